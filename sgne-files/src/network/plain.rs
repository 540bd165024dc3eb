//! The formats with values between spaces and numbered nodes: TNTP, cedge and cnode.

use super::{Listed, Listing};
use crate::error::{Checked, Fault, quoted};
use crate::limits::{COLUMNS, ROWS};
use crate::names::fold;
use crate::table::is_number;

/// The values of one line.
struct Record<'a> {
    line: usize,
    values: Vec<&'a str>,
}

impl Record<'_> {
    fn value(&self, column: usize, what: &str) -> Checked<&str> {
        let missing = || Fault::on_line(self.line, format!("the line ends before its {what}"));
        self.values.get(column).copied().ok_or_else(missing)
    }

    fn node(&self, column: usize) -> Checked<String> {
        let value = self.value(column, "node number")?;
        match value.strip_suffix(".0").unwrap_or(value).parse::<u64>() {
            Ok(number) => Ok(number.to_string()),
            Err(_) => Err(self.wrong(value, "a node number")),
        }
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
    let record = |(i, line): (usize, _)| Record { line: i + 1, values: values(line) };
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
    text.lines().take(20).any(is_tag)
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
        [_, x, y] => (fold(x), fold(y)) == ("x".into(), "y".into()),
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
    let columns = [0, 1, tntp_length_column(text)?];
    let mut listing = Listing::default();
    let mut width = None;
    for record in records(text)? {
        // Values are known by position, so a missing one would shift the length.
        let (expected, found) = (*width.get_or_insert(record.values.len()), record.values.len());
        listing.roads.push(record.road(columns, false)?);
        if found != expected {
            let cause = format!("the link has {found} values but the first one has {expected}");
            return Err(Fault::on_line(record.line, cause));
        }
    }
    let mut tags = text.lines().take(20).filter_map(metadata);
    let declared = tags.find(|(tag, _)| tag == "number of links");
    let declared = declared.and_then(|(_, count)| count.parse::<usize>().ok());
    if let Some(declared) = declared.filter(|&declared| declared != listing.roads.len()) {
        let found = listing.roads.len();
        listing.notes.push(format!("the file declares {declared} links but lists {found}"));
    }
    Ok(listing)
}

/// The fourth, unless the `~` line of column names says otherwise.
fn tntp_length_column(text: &str) -> Checked<usize> {
    for (i, line) in text.lines().enumerate().take(50) {
        let Some(names) = line.trim().strip_prefix('~') else {
            continue;
        };
        let names = names.split('\t').map(fold).filter(|name| !name.is_empty());
        let names: Vec<String> = names.collect();
        if names.len() > 2 {
            let column = names.iter().position(|name| name.starts_with("length"));
            return column.ok_or_else(|| Fault::on_line(i + 1, "no column is named \"length\""));
        }
    }
    Ok(3)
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
