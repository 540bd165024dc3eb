//! Numbers with a decimal point or a decimal comma, and deciding which a table uses.

use super::{Row, Table};
use crate::error::{Checked, quoted};

/// Marks between thousands that are never a decimal mark.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Whether a cell is a number with either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    parse(cell, '.').or_else(|| parse(cell, ',')).is_some()
}

/// The finite number in `cell` if `mark` is the decimal mark; the other may group thousands.
fn parse(cell: &str, mark: char) -> Option<f64> {
    let (sign, digits) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, cell.strip_prefix('+').unwrap_or(cell)),
    };
    if !digits.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let other = if mark == '.' { ',' } else { '.' };
    let groups = |c: char| c == other || SPACERS.contains(&c);
    let (whole, fraction) = digits.split_at(digits.find(mark).unwrap_or(digits.len()));
    if whole.contains(groups) {
        let mut parts = whole.split(groups);
        let first = parts.next()?;
        let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
        let all_digits = whole.chars().all(|c| c.is_ascii_digit() || groups(c));
        if !(leads && all_digits && parts.all(|part| part.len() == 3)) {
            return None;
        }
    }
    let plain = whole.replace(groups, "") + &fraction.replacen(mark, ".", 1);
    let number: f64 = plain.parse().ok()?;
    number.is_finite().then_some(sign * number)
}

impl Table {
    /// The numbers in `columns`, row by row. Every cell must hold one.
    pub fn numbers(&self, columns: &[usize]) -> Checked<Vec<Vec<f64>>> {
        let parse = self.reader(columns)?;
        let number = |row: &Row, column: usize| {
            let cell = row.cell(column);
            parse(cell).ok_or_else(|| match cell {
                "" => self.fault(row, column, "the number is missing"),
                _ => self.fault(row, column, format!("{} is not a number", quoted(cell))),
            })
        };
        let row = |row| columns.iter().map(|&column| number(row, column)).collect();
        self.rows.iter().map(row).collect()
    }

    /// Reads a cell with the decimal mark that these columns use.
    pub fn reader(&self, columns: &[usize]) -> Checked<impl Fn(&str) -> Option<f64> + use<>> {
        self.decimal_mark(columns).map(|mark| move |cell: &str| parse(cell, mark))
    }

    /// The mark that the cells prove, or else the one that the separator implies.
    fn decimal_mark(&self, columns: &[usize]) -> Checked<char> {
        let mut proof: Option<(char, &Row, usize)> = None;
        let mut doubts = Vec::new();
        for (row, column) in self.rows.iter().flat_map(|row| columns.iter().map(move |&c| (row, c))) {
            let cell = row.cell(column);
            let mark = match (parse(cell, '.'), parse(cell, ',')) {
                (Some(_), None) => '.',
                (None, Some(_)) => ',',
                (point, comma) => {
                    if point != comma {
                        doubts.push((row, column));
                    }
                    continue;
                }
            };
            let (proven, first, first_column) = *proof.get_or_insert((mark, row, column));
            if proven != mark {
                let cause = format!(
                    "{} and {} on line {} use different decimal marks; use one throughout",
                    quoted(cell),
                    quoted(first.cell(first_column)),
                    first.line
                );
                return Err(self.fault(row, column, cause));
            }
        }
        let usual = if self.separator == Some(b';') { ',' } else { '.' };
        let mark = proof.map_or(usual, |(mark, ..)| mark);
        // Thousands are read as such only where another cell shows the decimal mark.
        let grouped = doubts.iter().find(|(row, column)| !row.cell(*column).contains(mark));
        match (proof, grouped) {
            (None, Some(&(row, column))) => Err(self.fault(row, column, ambiguous(row.cell(column)))),
            _ => Ok(mark),
        }
    }
}

fn ambiguous(cell: &str) -> String {
    format!(
        "{} is ambiguous: its mark may be a decimal mark or separate thousands; write {} or {cell}0",
        quoted(cell),
        cell.replace(['.', ','], "")
    )
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn each_mark_reads_its_own_spellings() {
        for (cell, point, comma) in [
            ("12", Some(12.0), Some(12.0)),
            ("-1.5e2", Some(-150.0), None),
            ("−1,5E+2", None, Some(-150.0)),
            ("1,234", Some(1234.0), Some(1.234)),
            ("0,234", None, Some(0.234)),
            ("1.234,5", None, Some(1234.5)),
            ("1\u{a0}234.5", Some(1234.5), None),
            (".5", Some(0.5), None),
            ("01.02.2024", None, None),
            ("1e999", None, None),
            ("--1", None, None),
            ("nan", None, None),
            ("", None, None),
        ] {
            assert_eq!((parse(cell, '.'), parse(cell, ',')), (point, comma), "{cell}");
        }
    }
}
