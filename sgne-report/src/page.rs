//! An HTML page. Its methods take plain text and escape it, so that no caller handles markup.

use crate::plot::Figure;
use crate::text::{count, escape};

/// Rows of a table that show before the reader asks for the rest.
const OPEN_ROWS: usize = 12;

/// The colour of a verdict.
#[derive(Clone, Copy)]
pub(crate) enum Tone {
    Good,
    Doubtful,
    Bad,
}

pub(crate) struct Page(String);

impl Page {
    pub fn new(title: &str) -> Self {
        let (title, style) = (escape(title), include_str!("style.css"));
        Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\"/>\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\"/>\n\
             <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>\n<main>\n<h1>{title}</h1>\n"
        ))
    }

    pub fn heading(&mut self, text: &str) {
        self.element("h2", "", text);
    }

    pub fn subheading(&mut self, text: &str) {
        self.element("h3", "", text);
    }

    pub fn paragraph(&mut self, text: &str) {
        self.element("p", "", text);
    }

    /// Small print.
    pub fn aside(&mut self, text: &str) {
        self.element("p", "aside", text);
    }

    /// Something that the reader must not miss.
    pub fn note(&mut self, text: &str) {
        self.message("p", "note", text);
    }

    pub fn verdict(&mut self, tone: Tone, headline: &str, explanation: &str) {
        let class = match tone {
            Tone::Good => "verdict good",
            Tone::Doubtful => "verdict doubtful",
            Tone::Bad => "verdict bad",
        };
        self.within("div", class, |page| {
            page.element("strong", "", headline);
            page.paragraph(explanation);
        });
    }

    pub fn list(&mut self, items: &[String]) {
        self.within("ul", "", |page| items.iter().for_each(|item| page.element("li", "", item)));
    }

    /// Cards, each with a label, a value and what the value means.
    pub fn facts(&mut self, facts: &[(&str, String, String)]) {
        self.within("dl", "facts", |page| {
            for (label, value, meaning) in facts {
                page.within("div", "", |page| {
                    page.element("dt", "", label);
                    page.element("dd", "value", value);
                    page.message("dd", "aside", meaning);
                });
            }
        });
    }

    /// Many short pairs of a name and a value, in as many columns as fit.
    pub fn pairs(&mut self, pairs: impl IntoIterator<Item = (String, String)>) {
        self.within("dl", "pairs", |page| {
            for (name, value) in pairs {
                page.0 += &format!("<div><dt>{}</dt><dd>{}</dd></div>", escape(&name), escape(&value));
            }
        });
    }

    /// A table whose first column holds names and whose others hold numbers. A long one is folded.
    pub fn table(&mut self, header: &[&str], rows: &[Vec<String>]) {
        let (open, folded) = rows.split_at(if rows.len() > OPEN_ROWS + 4 { OPEN_ROWS } else { rows.len() });
        self.rows(header, open);
        if !folded.is_empty() {
            self.fold(&count(folded.len(), "more row"), |page| page.rows(header, folded));
        }
    }

    /// Content that shows when the reader asks for it.
    pub fn fold(&mut self, label: &str, content: impl FnOnce(&mut Self)) {
        self.within("details", "more", |page| {
            page.element("summary", "", label);
            content(page);
        });
    }

    /// The column titles over a run of [`Page::drawer`]s.
    pub fn drawer_titles(&mut self, titles: [&str; 3]) {
        self.within("div", "row titles", |page| titles.iter().for_each(|title| page.element("span", "", title)));
    }

    /// A row of three cells that opens to show more.
    pub fn drawer(&mut self, cells: [&str; 3], open: bool, content: impl FnOnce(&mut Self)) {
        self.0 += if open { "<details class=\"drawer\" open=\"\">" } else { "<details class=\"drawer\">" };
        self.within("summary", "row", |page| cells.iter().for_each(|cell| page.element("span", "", cell)));
        self.within("div", "", content);
        self.0 += "</details>\n";
    }

    /// Figures, side by side where there is room.
    pub fn figures(&mut self, content: impl FnOnce(&mut Self)) {
        self.within("div", "figures", content);
    }

    /// A figure, with links to the `files` beside the page.
    pub fn figure(&mut self, figure: &Figure, files: &[String]) {
        self.within("figure", if figure.detailed { "detailed" } else { "" }, |page| {
            page.0 += &figure.svg;
            page.within("figcaption", "aside", |page| {
                page.0 += &escape(&figure.caption);
                files.iter().for_each(|file| page.0 += &format!(" <a href=\"{0}\">{0}</a>", escape(file)));
            });
        });
    }

    pub fn finish(mut self) -> String {
        self.element("footer", "aside", concat!("Written by sgne ", env!("CARGO_PKG_VERSION"), "."));
        self.0 + "</main>\n</body>\n</html>\n"
    }

    fn rows(&mut self, header: &[&str], rows: &[Vec<String>]) {
        self.within("table", "", |page| {
            page.within("tr", "", |page| header.iter().for_each(|title| page.element("th", "", title)));
            for row in rows {
                page.within("tr", "", |page| row.iter().for_each(|cell| page.element("td", "", cell)));
            }
        });
    }

    fn element(&mut self, tag: &'static str, class: &'static str, text: &str) {
        self.within(tag, class, |page| page.0 += &escape(text));
    }

    /// Text from the solver, which has its names in backticks. A last one without a partner was cut off from it.
    fn message(&mut self, tag: &'static str, class: &'static str, text: &str) {
        self.within(tag, class, |page| {
            for (place, part) in text.split('`').map(escape).enumerate() {
                page.0 += &if place % 2 == 1 { format!("<code>{part}</code>") } else { part };
            }
        });
    }

    fn within(&mut self, tag: &'static str, class: &'static str, content: impl FnOnce(&mut Self)) {
        self.0 += &if class.is_empty() { format!("<{tag}>") } else { format!("<{tag} class=\"{class}\">") };
        content(self);
        self.0 += &format!("</{tag}>\n");
    }
}
