//! Delimited tables as people save them: finding the separator, the header and the rows.

mod header;
mod numbers;

use crate::error::{Checked, Fault, counted, quoted};
use crate::limits::{CELLS, COLUMNS, ROWS};

pub(crate) use numbers::is_number;

/// In order of preference where two fit equally well: a comma may be a decimal mark.
const SEPARATORS: [u8; 4] = *b"\t;|,";

/// The separator and the header are chosen from this many rows.
const SAMPLE: usize = 200;

/// The trimmed cells of a row that is not empty, without the empty cells at its end.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Row {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

/// A header and at least one row below it, none longer than the header.
pub(crate) struct Table {
    pub header: Row,
    pub rows: Vec<Row>,
    /// `None` for a table of one column.
    separator: Option<u8>,
}

impl Table {
    /// Reads clean text. `expected` tells the names, if any, that mark a row as the header.
    pub fn parse(text: &str, expected: &dyn Fn(&str) -> bool) -> Checked<Self> {
        let separator = declared_separator(text).or_else(|| guess_separator(text, expected));
        let mut rows = split(text, separator, ROWS + 1)?;
        if rows.len() > ROWS {
            return Err(Fault::new(format!("the table has more than the limit of {ROWS} rows")));
        }
        let Some(at) = header::find(&rows[..rows.len().min(SAMPLE)], expected) else {
            let cause = "found no header with numbers below it; a table needs a row of names and \
                         then rows of data, separated by commas, semicolons or tabs";
            return Err(Fault::on_line(rows.first().map_or(1, |row| row.line), cause));
        };
        let mut header = rows.remove(at);
        rows.drain(..at);
        // NumPy writes the header as a comment.
        if let Some(first) = header.cells.first_mut().filter(|name| name.starts_with("# ")) {
            first.drain(..2);
        }
        // Files that were joined end to end repeat their header. One of numbers alone may just as well be data.
        let has_words = !header.cells.iter().all(|name| name.is_empty() || is_number(name));
        rows.retain(|row| !has_words || row.cells != header.cells);
        let table = Self { header, rows, separator };
        table.check_shape()?;
        Ok(table)
    }

    /// Reads a table whose columns are numbered from 0 or 1, as hours are, perhaps after one of labels.
    pub fn parse_numbered(text: &str) -> Option<Self> {
        /// Fewer numbers in a row could be data by chance.
        const FEWEST: usize = 3;
        let table = Self::parse(text, &|name| name.parse::<u32>().is_ok() || !is_number(name)).ok()?;
        let names = &table.header.cells[usize::from(!is_number(table.header.cell(0)))..];
        let numbers = Vec::from_iter(names.iter().map_while(|name| name.parse::<usize>().ok()));
        let counts =
            numbers.len() >= FEWEST && numbers[0] <= 1 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
        (counts && !names[numbers.len()..].iter().any(|name| is_number(name))).then_some(table)
    }

    /// A mistake in one cell.
    pub fn fault(&self, row: &Row, column: usize, cause: impl Into<String>) -> Fault {
        cell_fault(row.line, self.header.cell(column), cause)
    }

    fn check_shape(&self) -> Checked {
        let width = self.header.cells.len();
        if self.rows.is_empty() {
            return Err(Fault::on_line(self.header.line, "there is no row below the header"));
        }
        if width.saturating_mul(self.rows.len()) > CELLS {
            return Err(too_many_cells());
        }
        let Some(row) = self.rows.iter().find(|row| row.cells.len() > width) else {
            return Ok(());
        };
        let advice = match self.separator {
            Some(b',') => "; with decimal commas, separate the columns by semicolons",
            _ => "",
        };
        let (found, line) = (counted(row.cells.len(), "cell"), self.header.line);
        let cause = format!("the row has {found} but the header on line {line} has {width}{advice}");
        Err(Fault::on_line(row.line, cause))
    }
}

pub(crate) fn cell_fault(line: usize, column: &str, cause: impl Into<String>) -> Fault {
    Fault::at(format!("line {line}, column {}", quoted(column)), cause)
}

fn too_many_cells() -> Fault {
    Fault::new(format!("the table has more than the limit of {CELLS} cells"))
}

/// Excel's `sep=;` on the first line.
fn declared_separator(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator] => Some(*separator),
        _ => None,
    }
}

/// The separator that gives a header of several columns and the most rows as wide as it.
fn guess_separator(text: &str, expected: &dyn Fn(&str) -> bool) -> Option<u8> {
    let score = |separator: u8| {
        let rows = match split(text, Some(separator), SAMPLE) {
            Ok(rows) => rows,
            // Without a rival it is chosen, and the mistake is reported.
            Err(_) => return Some((0, 0)),
        };
        let at = header::find(&rows, expected)?;
        let header = &rows[at].cells;
        let fitting = rows[at..].iter().filter(|row| row.cells.len() == header.len());
        let known = header.iter().filter(|name| expected(name)).count();
        (header.len() > 1).then(|| (known, fitting.count()))
    };
    let present = SEPARATORS.into_iter().filter(|s| text.as_bytes().contains(s));
    let best = present.rev().filter_map(|s| Some((score(s)?, s))).max_by_key(|&(score, _)| score);
    // One column in a spreadsheet's wider range still has separators at the ends of its lines.
    let padding = || {
        let last = text.trim_end_matches(['\n', ' ']).bytes().last();
        last.filter(|byte| SEPARATORS.contains(byte))
    };
    best.map(|(_, separator)| separator).or_else(padding)
}

/// The first `most` rows that are neither empty nor comments.
fn split(text: &str, separator: Option<u8>, most: usize) -> Checked<Vec<Row>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        // Clean text has no zero byte, so that one separates nothing.
        .delimiter(separator.unwrap_or(0))
        .from_reader(text.as_bytes());
    let (mut rows, mut total) = (Vec::new(), 0);
    let mut record = csv::StringRecord::new();
    while rows.len() < most {
        let start = reader.position().clone();
        if !reader.read_record(&mut record).map_err(|error| Fault::new(error.to_string()))? {
            break;
        }
        let source = &text.as_bytes()[start.byte() as usize..reader.position().byte() as usize];
        // The reader's position lies before any blank lines that it skips.
        let line = start.line() as usize + source.iter().take_while(|&&byte| byte == b'\n').count();
        let spans_lines = record.as_slice().contains('\n');
        if spans_lines && source.iter().filter(|&&byte| byte == b'"').count() % 2 == 1 {
            return Err(Fault::on_line(line, "a quote opens here and is not closed"));
        }
        if record.len() > COLUMNS {
            let cause = format!("the row has more than the limit of {COLUMNS} columns");
            return Err(Fault::on_line(line, cause));
        }
        let mut cells: Vec<String> = record.iter().map(|cell| trim(cell).to_owned()).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        total += cells.len();
        if total > CELLS {
            return Err(too_many_cells());
        }
        let comment = matches!(&cells[..], [only] if only.starts_with("# ")) && !rows.is_empty();
        if !cells.is_empty() && !comment {
            rows.push(Row { line, cells });
        }
    }
    Ok(rows)
}

/// Also takes off the quotes that the reader leaves on a cell with a space before them.
fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'));
    let inside = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    inside.filter(|inside| !inside.contains('"')).map_or(cell, str::trim)
}
