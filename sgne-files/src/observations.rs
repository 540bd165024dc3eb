//! Observed data: a table with a scenario a row.

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::error::{Checked, Error, Fault, quoted};
use crate::names::{closest, fold, listed};
use crate::table::{Row, Table, cell_fault, is_number};
use crate::text;

const WEIGHTS: [&str; 2] = ["weight", "weights"];
const PROBABILITIES: [&str; 3] = ["probability", "probabilities", "prob"];

/// Names of columns that say which observation a row is, whatever their cells look like.
const LABELS: [&str; 15] = [
    "label",
    "id",
    "name",
    "scenario",
    "index",
    "date",
    "timestamp",
    "period",
    "day",
    "week",
    "month",
    "quarter",
    "year",
    "note",
    "comment",
];

/// Labels of a last row that sums up the others.
const SUMMARIES: [&str; 7] = ["total", "totals", "grand total", "sum", "summe", "average", "mean"];

/// How far a `probability` column may sum from 1. A spreadsheet saves the digits that it shows.
const PROBABILITY_TOLERANCE: f64 = 1e-3;

/// The numbers of a table with a header, such as a history of demand.
///
/// Columns of text are left out, and so are labels such as `date`, `week` and `id`. A column
/// `weight` or `probability` weighs the rows.
///
/// ```
/// let text = "Week;Bikes;Trailers;Weight\nW1;2,5;1;3\nW2;4;0,5;1\n";
/// let history = sgne_files::Observations::parse(text, "history.csv")?;
/// let trailers = history.select(&["trailers"])?;
/// assert_eq!(trailers.rows(), [[1.0], [0.5]]);
/// assert_eq!(trailers.probabilities(), [0.75, 0.25]);
/// # Ok::<(), sgne_files::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Observations {
    file: String,
    columns: Vec<String>,
    rows: Vec<Vec<f64>>,
    weights: Option<Vec<f64>>,
    /// The line of each row.
    lines: Vec<usize>,
    /// The names in the file, with those of text columns and the weights.
    header: Vec<String>,
    /// The last row has a word or nothing where all others have a year, a date or a number.
    ends_oddly: bool,
}

impl Observations {
    /// Reads a table separated by commas, semicolons or tabs.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_expecting(path.as_ref(), &[])
    }

    /// Reads the text of a table. Errors call it `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        let table = text::clean(text).and_then(|text| Self::decode(&text, name, &[], false));
        table.map_err(|fault| fault.in_file(name))
    }

    /// The names of the columns of numbers, as the header spells them.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// At least one row, each with a finite number for each of the [`columns`](Self::columns).
    pub fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// The weight of each row, where the file gives them: at least 0, and not all 0.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The weights scaled to sum to 1; equal where the file has none.
    pub fn probabilities(&self) -> Vec<f64> {
        let mut weights = self.weights.clone().unwrap_or_else(|| vec![1.0; self.rows.len()]);
        let sum: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= sum);
        weights
    }

    /// The named columns in the given order, with the same weights.
    ///
    /// Letter case, spaces, hyphens and underscores count only to tell two columns apart.
    pub fn select(&self, names: &[impl AsRef<str>]) -> Result<Self, Error> {
        let picked = self.positions(names)?;
        let pick = |row: &Vec<f64>| picked.iter().map(|&column| row[column]).collect();
        Ok(Self {
            file: self.file.clone(),
            columns: picked.iter().map(|&column| self.columns[column].clone()).collect(),
            rows: self.rows.iter().map(pick).collect(),
            weights: self.weights.clone(),
            lines: self.lines.clone(),
            header: self.header.clone(),
            ends_oddly: self.ends_oddly,
        })
    }

    /// Reads a table in which `expected` name columns of numbers, whatever else they may look like.
    pub(crate) fn read_expecting(path: &Path, expected: &[&str]) -> Result<Self, Error> {
        let file = path.display().to_string();
        Self::decode(&text::read(path)?, &file, expected, false).map_err(|fault| fault.in_file(&file))
    }

    /// Reads those columns and the weights alone, so that a gap in another does no harm.
    pub(crate) fn read_only(path: &Path, wanted: &[&str]) -> Result<Self, Error> {
        let file = path.display().to_string();
        Self::decode(&text::read(path)?, &file, wanted, true).map_err(|fault| fault.in_file(&file))
    }

    /// The columns, except a first one that rises from row to row as a week number does.
    pub(crate) fn measured_columns(&self) -> &[String] {
        let comes_first = self.header.first() == self.columns.first();
        let rises = self.rows.is_sorted_by(|a, b| a.first() < b.first());
        &self.columns[usize::from(comes_first && rises)..]
    }

    pub(crate) fn column_error(&self, name: &str, cause: &str) -> Error {
        Fault::at(format!("column {}", quoted(name)), cause).in_file(&self.file)
    }

    /// Such a row most likely sums up the others, in words that no list could hold.
    pub(crate) fn refuse_odd_last_row(&self) -> Result<(), Error> {
        let cause = "the last row is not labelled like the others; remove it if it sums them up, or else relabel it";
        let line = self.lines.last().filter(|_| self.ends_oddly);
        line.map_or(Ok(()), |&line| Err(Fault::on_line(line, cause).in_file(&self.file)))
    }

    pub(crate) fn refuse_negative(&self) -> Result<(), Error> {
        for (row, &line) in self.rows.iter().zip(&self.lines) {
            if let Some((number, name)) = row.iter().zip(&self.columns).find(|(n, _)| **n < 0.0) {
                let cause = format!("must be at least 0, but is {number}");
                return Err(cell_fault(line, name, cause).in_file(&self.file));
            }
        }
        Ok(())
    }

    pub(crate) fn positions(&self, names: &[impl AsRef<str>]) -> Result<Vec<usize>, Error> {
        let folded = OnceCell::new();
        names.iter().map(|name| self.position(name.as_ref(), &folded)).collect()
    }

    fn position(&self, name: &str, folded: &OnceCell<Vec<String>>) -> Result<usize, Error> {
        if let Some(exact) = self.columns.iter().position(|column| column == name) {
            return Ok(exact);
        }
        let (wanted, folded) =
            (fold(name), folded.get_or_init(|| self.columns.iter().map(|name| fold(name)).collect()));
        let mut matches = (0..folded.len()).filter(|&column| folded[column] == wanted);
        let header: Vec<&str> = self.header.iter().map(String::as_str).collect();
        let cause = match (matches.next(), matches.next(), closest(name, &header)) {
            (Some(column), None, _) => return Ok(column),
            (Some(a), Some(b), _) => {
                format!("ambiguous between {}", listed(&[&self.columns[a], &self.columns[b]]))
            }
            (.., Some(found)) if fold(found) == wanted => "holds labels or weights, not observed numbers".to_owned(),
            _ => format!("not found; the header has {}", listed(&header)),
        };
        Err(self.column_error(name, &cause))
    }

    fn decode(text: &str, file: &str, expected: &[&str], skips_others: bool) -> Checked<Self> {
        let expected: HashSet<String> = expected.iter().map(|n| fold(n)).collect();
        let is_expected = |name: &str| !expected.is_empty() && expected.contains(&fold(name));
        let classified = |table: Table| classify(&table, &is_expected).map(|columns| (table, columns));
        let named = Table::parse(text, &is_expected).and_then(classified);
        let (table, (mut columns, weight)) =
            named.or_else(|fault| Table::parse_numbered(text).map_or(Err(fault), classified))?;
        columns.retain(|&column| !skips_others || is_expected(table.header.cell(column)));
        refuse_summary(&table)?;
        let is_dated = |row: &Row| row.cell(0).starts_with(|c: char| c.is_ascii_digit());
        let ends_oddly = !columns.contains(&0)
            && matches!(&table.rows[..], [rest @ .., last] if rest.len() > 1 && rest.iter().all(is_dated) && !is_dated(last));
        let names = columns.iter().map(|&c| table.header.cell(c).to_owned()).collect();
        columns.extend(weight);
        let mut rows = table.numbers(&columns)?;
        let weights = weight.map(|column| {
            let weights: Vec<f64> = rows.iter_mut().filter_map(Vec::pop).collect();
            check_weights(&table, column, &weights).map(|()| weights)
        });
        Ok(Self {
            file: file.to_owned(),
            columns: names,
            weights: weights.transpose()?,
            rows,
            lines: table.rows.iter().map(|row| row.line).collect(),
            header: table.header.cells,
            ends_oddly,
        })
    }
}

/// The columns of observed numbers, and the column of weights.
fn classify(table: &Table, expected: &dyn Fn(&str) -> bool) -> Checked<(Vec<usize>, Option<usize>)> {
    let (mut columns, mut weight, mut seen) = (Vec::new(), None, HashMap::new());
    for (column, name) in table.header.cells.iter().enumerate() {
        let refuse = |cause: String| Err(table.fault(&table.header, column, cause));
        let folded = fold(name);
        let numbers = table.rows.iter().filter(|row| is_number(row.cell(column))).count();
        let weighs = WEIGHTS.contains(&&*folded) || PROBABILITIES.contains(&&*folded);
        if !expected(name) {
            if weighs {
                if weight.replace(column).is_some() {
                    return refuse("a second column of weights; keep one".to_owned());
                }
                continue;
            }
            // An unnamed first column is the row index of a data frame.
            let is_label = LABELS.contains(&&*folded);
            if numbers == 0 || is_label || (name.is_empty() && column == 0) {
                continue;
            }
            if name.is_empty() {
                return refuse(format!("column {} has numbers but no name", column + 1));
            }
            if let Some(meant) = misspelt_weight(&folded) {
                return refuse(format!("did you mean {meant:?}? If not, rename the column"));
            }
        }
        if let Some(first) = seen.insert(name, column + 1) {
            return refuse(format!("columns {first} and {} have the same name", column + 1));
        }
        columns.push(column);
    }
    if columns.is_empty() {
        return Err(Fault::on_line(table.header.line, "no column holds observed numbers"));
    }
    Ok((columns, weight))
}

/// The first letter must agree, which keeps "height" and "freight" out.
fn misspelt_weight(folded: &str) -> Option<&'static str> {
    [("weight", 1), ("probability", 2)]
        .into_iter()
        .filter(|(word, _)| folded.len() < 16 && folded.starts_with(&word[..1]))
        .find(|&(word, edits)| strsim::osa_distance(folded, word) <= edits)
        .map(|(word, _)| word)
}

pub(crate) fn refuse_summary(table: &Table) -> Checked {
    let is_summary = |cell: &str| SUMMARIES.contains(&fold(cell).trim_end_matches(':'));
    let labels = (0..).zip(&table.header.cells).filter(|(column, name)| *column == 0 || fold(name) == "name");
    let Some(row) = table.rows.last() else { return Ok(()) };
    match labels.map(|(column, _)| row.cell(column)).find(|cell| is_summary(cell)) {
        Some(label) => {
            let cause = format!("the row {} sums up the others; remove it, or relabel it", quoted(label));
            Err(Fault::on_line(row.line, cause))
        }
        None => Ok(()),
    }
}

fn check_weights(table: &Table, column: usize, weights: &[f64]) -> Checked {
    if let Some((row, weight)) = table.rows.iter().zip(weights).find(|(_, w)| **w < 0.0) {
        return Err(table.fault(row, column, format!("must be at least 0, but is {weight}")));
    }
    let sum: f64 = weights.iter().sum();
    let name = fold(table.header.cell(column));
    let cause = if !(sum > 0.0 && sum.is_finite()) {
        format!("the weights sum to {sum}; they need a positive, finite sum")
    } else if PROBABILITIES.contains(&&*name) && (sum - 1.0).abs() > PROBABILITY_TOLERANCE {
        let sum = sum as f32;
        format!("the probabilities sum to {sum}, not 1; call the column \"weight\" to have it scaled")
    } else {
        return Ok(());
    };
    Err(table.fault(&table.header, column, cause))
}
