//! The formats with values between spaces and numbered nodes: TNTP, cedge and cnode.

use std::collections::BTreeMap;

use super::{Listed, Listing, columns};
use crate::error::{Checked, Fault, quoted};
use crate::limits::{COLUMNS, ROWS};
use crate::names::fold;
use crate::table::is_number;

/// Tags stand within so many lines of the top.
const METADATA_LINES: usize = 50;

/// The values of one line.
struct Record<'a> {
    line: usize,
    text: &'a str,
    values: Vec<&'a str>,
}

impl<'a> Record<'a> {
    /// The values between tabs, with the empty ones.
    fn fields(&self) -> Vec<&'a str> {
        let inside = self.text.trim();
        let inside = inside.strip_suffix("\t;").or(inside.strip_suffix(';')).unwrap_or(inside);
        inside.split('\t').map(str::trim).take(COLUMNS).collect()
    }

    fn value(&self, column: usize, what: &str) -> Checked<&str> {
        let missing = || Fault::on_line(self.line, format!("the line ends before its {what}"));
        self.values.get(column).copied().ok_or_else(missing)
    }

    fn whole(&self, column: usize) -> Checked<u64> {
        let value = self.value(column, "node number")?;
        value.strip_suffix(".0").unwrap_or(value).parse().map_err(|_| self.wrong(value, "a node number"))
    }

    fn node(&self, column: usize) -> Checked<String> {
        self.whole(column).map(|number| number.to_string())
    }

    fn number(&self, column: usize, what: &str) -> Checked<f64> {
        let value = self.value(column, what)?;
        // These formats never group thousands, but a spreadsheet may have: 5,280.
        if let Some((whole, fraction)) = value.split_once(',')
            && fraction.len() == 3
            && (1..=3).contains(&whole.trim_start_matches(['-', '0']).len())
        {
            let cause = format!("{} is ambiguous; write the {what} without a comma", quoted(value));
            return Err(Fault::on_line(self.line, cause));
        }
        let number = value.replacen(',', ".", 1).parse::<f64>().ok();
        let number = number.filter(|number| number.is_finite());
        number.ok_or_else(|| self.wrong(value, &format!("a number for the {what}")))
    }

    fn road(&self, [from, to, length]: [usize; 3], two_way: bool) -> Checked<Listed> {
        Ok(Listed {
            line: self.line,
            from: self.node(from)?,
            to: self.node(to)?,
            length: Some(self.number(length, "length")?),
            two_way,
        })
    }

    fn expect_layout(&self, layout: &str) -> Checked {
        if self.values.len() != layout.split(' ').count() {
            let cause = format!("expected the values `{layout}`, found {}", self.values.len());
            return Err(Fault::on_line(self.line, cause));
        }
        Ok(())
    }

    fn wrong(&self, value: &str, expected: &str) -> Fault {
        Fault::on_line(self.line, format!("expected {expected}, found {}", quoted(value)))
    }

    fn starts_with_number(&self) -> bool {
        self.values.first().is_some_and(|value| is_number(value))
    }
}

/// The lines that have values and are neither metadata nor comments.
fn lines(text: &str) -> impl Iterator<Item = Record<'_>> {
    let record = |(i, text): (usize, _)| Record { line: i + 1, text, values: values(text) };
    let is_data = |record: &Record| {
        let first = record.values.first();
        first.is_some_and(|value| !value.starts_with(['<', '~', '#']))
    };
    text.lines().enumerate().map(record).filter(is_data)
}

fn values(line: &str) -> Vec<&str> {
    let values = line.split(|c: char| c.is_whitespace() || matches!(c, ';' | '"'));
    values.filter(|value| !value.is_empty()).take(COLUMNS).collect()
}

/// The lines from the first that starts with two numbers; a title or a header may precede them.
fn records(text: &str) -> Checked<impl Iterator<Item = Record<'_>>> {
    if text.lines().count() > ROWS {
        return Err(Fault::new(format!("the file has more than the limit of {ROWS} lines")));
    }
    Ok(lines(text).skip_while(is_heading))
}

fn is_heading(record: &Record) -> bool {
    record.values.iter().filter(|value| is_number(value)).count() < 2
        || !record.values.iter().take(2).any(|value| is_number(value))
}

pub(super) fn is_tntp(text: &str) -> bool {
    let is_tag = |line: &str| metadata(line).is_some_and(|(tag, _)| tag.starts_with("number of"));
    text.lines().take(METADATA_LINES).any(is_tag)
}

pub(super) fn starts_with_numbers(text: &str) -> bool {
    lines(text).take(3).any(|record| record.starts_with_number() && record.values.len() > 1)
}

/// Whether the file is `node x y` by position: under TNTP's header, or under none.
pub(super) fn is_node_list(text: &str) -> bool {
    let mut lines = lines(text).take(20).peekable();
    let mut header = None;
    while let Some(heading) = lines.next_if(is_heading) {
        header = Some(heading);
    }
    let in_order = |header: Record| match header.values[..] {
        [_, x, y] => columns::name_coordinates(x, y),
        _ => false,
    };
    let numbered = lines.all(|record| record.node(0).is_ok());
    numbered && starts_with_numbers(text) && header.is_none_or(in_order)
}

/// `<NUMBER OF LINKS> 76` as its folded tag and its value.
fn metadata(line: &str) -> Option<(String, &str)> {
    let (tag, value) = line.trim().strip_prefix('<')?.split_once('>')?;
    Some((fold(tag), value.trim()))
}

pub(super) fn tntp(text: &str) -> Checked<Listing> {
    let (columns, mut listing) = ([0, 1, tntp_length_column(text)?], Listing::default());
    let mut widths = BTreeMap::new();
    records(text)?.for_each(|record| *widths.entry(record.values.len()).or_insert(0) += 1);
    let usual = widths.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width);
    for record in records(text)? {
        // Values are known by position, so a missing one would shift the length, unless tabs keep its place.
        let fields = Record { values: record.fields(), ..record };
        let record = if record.values.len() < usual && fields.values.len() == usual { fields } else { record };
        listing.roads.push(record.road(columns, false)?);
        if record.values.len() != usual {
            let cause = format!("the link has {} values but most have {usual}", record.values.len());
            return Err(Fault::on_line(record.line, cause));
        }
    }
    let tag = |wanted: &str| {
        let tagged = |(i, line)| Some((i + 1, metadata(line).filter(|(tag, _)| tag == wanted)?.1));
        text.lines().enumerate().take(METADATA_LINES).find_map(tagged)
    };
    let declared = tag("number of links").and_then(|(_, count)| values(count).first()?.parse::<usize>().ok());
    if let Some(declared) = declared.filter(|&declared| declared != listing.roads.len()) {
        let found = listing.roads.len();
        listing.notes.push(format!("the file declares {declared} links but lists {found}"));
    }
    if let Some((line, text)) = tag("first thru node") {
        listing.first_through = Record { line, text, values: values(text) }.whole(0)?;
    }
    Ok(listing)
}

/// The fourth, unless a `~` line names the columns. Any other such line is a comment.
fn tntp_length_column(text: &str) -> Checked<usize> {
    let first_link = records(text)?.next().map_or(0, |record| record.line);
    let named = text.lines().enumerate().take(first_link).filter_map(|(i, line)| {
        let names = line.trim().strip_prefix('~')?.split('\t').map(fold).filter(|name| !name.is_empty());
        let names: Vec<String> = names.collect();
        let length = names.iter().skip(2).position(|name| name.starts_with("length")).map(|column| column + 2);
        (names.len() > 2 && (length.is_some() || columns::names_start(&names[0]))).then_some((i + 1, length))
    });
    named
        .last()
        .map_or(Ok(3), |(line, column)| column.ok_or_else(|| Fault::on_line(line, "no column is named \"length\"")))
}

pub(super) fn cedge(text: &str) -> Checked<Listing> {
    let mut listing = Listing::default();
    for record in records(text)? {
        record.expect_layout("id from to length")?;
        listing.roads.push(record.road([1, 2, 3], true)?);
    }
    Ok(listing)
}

pub(super) fn nodes(text: &str, listing: &mut Listing) -> Checked {
    for record in records(text)? {
        record.expect_layout("node x y")?;
        let position = [record.number(1, "x")?, record.number(2, "y")?];
        listing.place(record.line, &record.node(0)?, position)?;
    }
    Ok(())
}
