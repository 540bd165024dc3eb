//! An SVG picture that grows downwards, on its own white ground so that it shows on any page.

use super::{Figure, Point};
use crate::text::{clip, escape};

/// Every figure is this wide: half a desktop page, and still legible on a phone.
pub(super) const WIDTH: f64 = 480.0;
pub(super) const MARGIN: f64 = 12.0;
pub(super) const INK: u32 = 0x1f2933;
pub(super) const RULE: u32 = 0xdde2e7;
const FONT: f64 = 13.0;

/// A generous guess at the width of a label, as no font is at hand to measure it.
pub(super) fn width_of(text: &str) -> f64 {
    let ems = |c: char| match c {
        '\u{2e80}'.. | 'm' | 'w' | 'M' | 'W' | '…' => 1.0,
        'i' | 'j' | 'l' | 'f' | 't' | 'r' | ' ' | '-' | '.' | ',' => 0.4,
        _ if c.is_uppercase() => 0.75,
        _ => 0.64,
    };
    FONT * text.chars().map(ems).sum::<f64>()
}

/// As much of a name as fits in `room`.
pub(super) fn fit(name: &str, room: f64) -> String {
    let name = clip(name, 60);
    (2..=60).rev().map(|most| clip(&name, most)).find(|label| width_of(label) <= room).unwrap_or_default()
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// A sample in a legend.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Square(u32),
    /// With a thickness.
    Line(u32, f64),
    /// The mark of a limit on a bar.
    Limit,
}

pub(super) struct Canvas {
    title: String,
    body: String,
    /// Where the free space starts.
    pub y: f64,
}

impl Canvas {
    pub fn new(title: &str) -> Self {
        let title = escape(title);
        let body = format!("<text x=\"{MARGIN}\" y=\"24\" font-size=\"15\" font-weight=\"bold\">{title}</text>\n");
        Self { title, body, y: 36.0 }
    }

    /// Adds markup that holds no names.
    pub fn markup(&mut self, markup: &str) {
        self.body += markup;
    }

    /// Groups what `content` draws under a tooltip.
    pub fn tip(&mut self, text: &str, content: impl FnOnce(&mut Self)) {
        self.body += &format!("<g><title>{}</title>", escape(&clip(text, 160)));
        content(self);
        self.body += "</g>\n";
    }

    /// A label whose middle is at the height of `at`.
    pub fn text(&mut self, at: Point, anchor: Anchor, text: &str) {
        self.label(at, anchor, "", text);
    }

    /// A label turned clockwise about `at`.
    pub fn turned_text(&mut self, at: Point, degrees: f64, anchor: Anchor, text: &str) {
        self.label(at, anchor, &format!(" transform=\"rotate({degrees:.1} {:.1} {:.1})\"", at.0, at.1), text);
    }

    /// A label with a white rim, for use over lines.
    pub fn rimmed_text(&mut self, at: Point, size: f64, text: &str) {
        let style = format!(" font-size=\"{size}\" stroke=\"#fff\" stroke-width=\"3\" stroke-linejoin=\"round\"");
        self.label(at, Anchor::Middle, &(style + " paint-order=\"stroke\""), text);
    }

    pub fn rectangle(&mut self, (x, y): Point, (width, height): Point, fill: u32) {
        let size = format!("width=\"{:.1}\" height=\"{height:.1}\"", width.max(0.0));
        self.body += &format!("<rect x=\"{x:.1}\" y=\"{y:.1}\" {size} fill=\"#{fill:06x}\"/>");
    }

    pub fn circle(&mut self, (x, y): Point, radius: f64, fill: u32, rim: u32) {
        let paint = format!("fill=\"#{fill:06x}\" stroke=\"#{rim:06x}\"");
        self.body += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" {paint}/>");
    }

    /// Straight lines as one path, in which lines that would look the same are drawn once.
    pub fn lines(&mut self, lines: impl IntoIterator<Item = (Point, Point)>, colour: u32, thickness: f64) {
        let snap = |(x, y): Point| ((2.0 * x).round() as i64, (2.0 * y).round() as i64);
        let mut lines: Vec<_> = lines.into_iter().map(|(from, to)| (snap(from), snap(to))).collect();
        lines.sort_unstable();
        lines.dedup();
        if lines.is_empty() {
            return;
        }
        let path: String = lines.iter().map(|((x, y), to)| format!("M{x} {y}l{} {}", to.0 - x, to.1 - y)).collect();
        let stroke =
            format!("stroke=\"#{colour:06x}\" stroke-width=\"{:.1}\" stroke-linecap=\"round\"", 2.0 * thickness);
        self.body += &format!("<path transform=\"scale(.5)\" fill=\"none\" {stroke} d=\"{path}\"/>\n");
    }

    /// One line through the points, in this SVG paint.
    pub fn path(&mut self, points: impl IntoIterator<Item = Point>, paint: &str) {
        let points: Vec<_> = points.into_iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
        self.body += &format!("<path {paint} stroke-linejoin=\"round\" d=\"M{}\"/>\n", points.join("L"));
    }

    /// Adds a legend below what is there, in as many lines as it needs.
    pub fn legend<'a>(&mut self, entries: impl IntoIterator<Item = (Key, &'a str)>) {
        let mut x = MARGIN;
        for (key, name) in entries {
            let label = fit(name, 200.0);
            let indent = if matches!(key, Key::Line(..)) { 23.0 } else { 16.0 };
            if x + indent + width_of(&label) > WIDTH - MARGIN {
                (x, self.y) = (MARGIN, self.y + 19.0);
            }
            let y = self.y + 9.0;
            match key {
                Key::Square(colour) => self.rectangle((x, y - 6.0), (12.0, 12.0), colour),
                Key::Line(colour, thickness) => self.lines([((x + 2.0, y), (x + 16.0, y))], colour, thickness),
                Key::Limit => self.rectangle((x + 8.0, y - 7.0), (2.0, 14.0), INK),
            }
            self.text((x + indent, y), Anchor::Start, &label);
            x += indent + width_of(&label) + 10.0;
        }
        if x > MARGIN {
            self.y += 21.0;
        }
    }

    pub fn finish(self) -> Figure {
        let (Self { title, body, .. }, height) = (&self, (self.y + 8.0).ceil());
        let svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" role=\"img\" aria-label=\"{title}\" font-family=\"sans-serif\" \
             font-size=\"{FONT}\" fill=\"#{INK:06x}\">\n\
             <rect width=\"{WIDTH}\" height=\"{height}\" rx=\"8\" fill=\"#fff\"/>\n{body}</svg>\n"
        );
        Figure { svg, caption: String::new(), detailed: false }
    }

    fn label(&mut self, (x, y): Point, anchor: Anchor, attributes: &str, text: &str) {
        let anchor = match anchor {
            Anchor::Start => "",
            Anchor::Middle => " text-anchor=\"middle\"",
            Anchor::End => " text-anchor=\"end\"",
        };
        self.body +=
            &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" dy=\".35em\"{anchor}{attributes}>{}</text>\n", escape(text));
    }
}
