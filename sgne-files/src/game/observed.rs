//! Numbers that a game file takes from a table: `{"csv": "history.csv", "column": "demand"}`.

use std::collections::hash_map::{Entry, HashMap};

use serde::Deserialize;

use super::Folder;
use crate::Observations;
use crate::error::{Checked, Error, Fault};
use crate::json::Value;
use crate::limits::CELLS;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Source {
    csv: String,
    column: Option<String>,
    columns: Option<Vec<String>>,
}

/// Replaces each object that names a table by the table's numbers.
pub(super) fn fill_in(tree: &mut Value, folder: &Folder) -> Checked {
    let mut wanted = HashMap::new();
    survey(tree, &mut wanted);
    Tables { folder, wanted, read: HashMap::new(), cells: 0 }.fill_in(tree)
}

/// Collects the columns that are named in each table. Thousands of players may share one, which is read once.
fn survey(value: &Value, wanted: &mut HashMap<String, Vec<String>>) {
    match value {
        _ if value.get("csv").is_some() => {
            if let Ok(Source { csv, column, columns }) = Source::deserialize(value) {
                wanted.entry(csv).or_default().extend(column.into_iter().chain(columns.into_iter().flatten()));
            }
        }
        Value::List(items) => items.iter().for_each(|item| survey(item, wanted)),
        Value::Object(entries) => entries.iter().for_each(|entry| survey(&entry.1, wanted)),
        _ => {}
    }
}

struct Tables<'a> {
    folder: &'a Folder,
    wanted: HashMap<String, Vec<String>>,
    /// By the path as it is written, and by whether all columns are taken.
    read: HashMap<(String, bool), Observations>,
    cells: usize,
}

impl Tables<'_> {
    fn fill_in(&mut self, value: &mut Value) -> Checked {
        if value.get("csv").is_some() {
            *value = self.load(Source::deserialize(&*value)?)?;
            return Ok(());
        }
        match value {
            Value::List(items) => (0..)
                .zip(items)
                .try_for_each(|(i, item)| self.fill_in(item).map_err(|fault| fault.in_item("", i, item.name()))),
            Value::Object(entries) => {
                entries.iter_mut().try_for_each(|(key, item)| self.fill_in(item).map_err(|fault| fault.under(key)))
            }
            _ => Ok(()),
        }
    }

    fn load(&mut self, Source { csv, column, columns }: Source) -> Checked<Value> {
        if column.is_some() && columns.is_some() {
            return Err(Fault::new(r#"give "column" or "columns", not both"#));
        }
        let (has_rows, path) = (columns.is_some(), self.folder.locate(&csv)?);
        let names = columns.or(column.map(|name| vec![name]));
        let in_table = |error: Error| Fault::new(error.to_string());
        let table = match self.read.entry((csv.clone(), names.is_none())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) if names.is_none() => new.insert(Observations::read(&path).map_err(in_table)?),
            Entry::Vacant(new) => {
                let wanted = Vec::from_iter(self.wanted.get(&csv).into_iter().flatten().map(String::as_str));
                new.insert(Observations::read_only(&path, &wanted).map_err(in_table)?)
            }
        };
        let numbers = numbers(table, names.as_deref(), has_rows).map_err(in_table)?;
        self.cells += numbers.size();
        if self.cells > CELLS {
            return Err(Fault::new(format!("the game reads more than the limit of {CELLS} values from tables")));
        }
        Ok(numbers)
    }
}

/// All columns, in the order of the file. Those such as `h1` to `h24` must rise, though they may start again once, as from
/// noon to noon. Any other order is most likely that of a pivot table, which puts `h10` before `h2`.
fn all_columns(table: &Observations) -> Result<Vec<usize>, Error> {
    let names = table.columns();
    let numbered = |name: &String| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        Some((stem.to_owned(), name[stem.len()..].parse::<u64>().ok()?))
    };
    let parts = names.iter().map(numbered).collect::<Option<Vec<_>>>().unwrap_or_default();
    let mut falls = (0..parts.len()).filter(|&k| parts[k].1 > parts[(k + 1) % parts.len()].1);
    match (falls.next(), falls.next()) {
        (Some(k), Some(_)) if parts.iter().all(|part| part.0 == parts[0].0) => {
            let cause = r#"the numbered columns are out of order here; sort them, or list them under "columns""#;
            Err(table.column_error(&names[k], cause))
        }
        _ => Ok((0..names.len()).collect()),
    }
}

/// One column is a list of numbers, unless it `has_rows` as several do.
fn numbers(table: &Observations, names: Option<&[String]>, has_rows: bool) -> Result<Value, Error> {
    table.refuse_odd_last_row()?;
    let columns = names.map_or_else(|| all_columns(table), |names| table.positions(names))?;
    let row = |row: &Vec<f64>| match columns[..] {
        [only] if !has_rows => Value::Number(row[only]),
        _ => Value::List(columns.iter().map(|&column| Value::Number(row[column])).collect()),
    };
    let rows = Value::List(table.rows().iter().map(row).collect());
    Ok(match table.weights() {
        Some(weights) => {
            Value::Weighted(Box::new([rows, Value::List(weights.iter().copied().map(Value::Number).collect())]))
        }
        None => rows,
    })
}
