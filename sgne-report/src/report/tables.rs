//! The tables that a model adds.

use super::LONGEST_NAME;
use crate::page::Page;
use crate::plot::lines::{Chart, Places};
use crate::text::{clip, count, number, whole};
use sgne_models::Table;

const MOST_ROWS: usize = 200;
const MOST_PRINTED_ROWS: usize = 8;
/// More would not fit across the page.
const MOST_COLUMNS: usize = 6;

fn rows(table: &Table) -> impl Iterator<Item = (String, Vec<f64>)> {
    table.rows().iter().cloned().zip(table.values().row_iter().map(|row| row.iter().copied().collect()))
}

/// The header and the rows as text. A long profile is summed up.
fn cells(table: &Table) -> (Vec<String>, impl Iterator<Item = Vec<String>>) {
    let is_summed_up = table.axis().is_some() && table.columns().len() > MOST_COLUMNS;
    let title = |name: &String| table.axis().map_or_else(|| name.clone(), |axis| format!("{axis} {name}"));
    let header = match is_summed_up {
        true => ["least", "mean", "greatest"].map(String::from).into(),
        false => Vec::from_iter(table.columns().iter().take(MOST_COLUMNS).map(title)),
    };
    let row = move |(name, mut values): (String, Vec<f64>)| {
        if is_summed_up {
            let [least, greatest] = [f64::min, f64::max].map(|pick| values.iter().copied().fold(f64::NAN, pick));
            values = vec![least, values.iter().sum::<f64>() / values.len() as f64, greatest];
        }
        [clip(&name, LONGEST_NAME)].into_iter().chain(values.into_iter().take(MOST_COLUMNS).map(number)).collect()
    };
    ([vec![String::new()], header].concat(), rows(table).map(row))
}

pub(super) fn write(page: &mut Page, table: &Table) {
    let (title, values) = (table.title(), table.values());
    page.heading(&title);
    if !table.note().is_empty() {
        page.paragraph(table.note());
    }
    if values.is_empty() {
        return page.paragraph("There are none.");
    }
    if let Some(axis) = table.axis() {
        let (axis, places, lines) = match values.ncols() {
            1 => ("", table.rows(), vec![(String::new(), values.as_slice().into())]),
            _ => (axis, table.columns(), rows(table).collect()),
        };
        let chart = Chart { places: Places::Named(places), ..Chart::new(&title, axis, "rows", lines) };
        page.figures(|page| chart.draw().iter().for_each(|figure| page.figure(figure, &[])));
    }
    let (header, cells) = cells(table);
    page.table(&Vec::from_iter(header.iter().map(String::as_str)), &Vec::from_iter(cells.take(MOST_ROWS)));
    if values.nrows() > MOST_ROWS || (values.ncols() > MOST_COLUMNS && table.axis().is_none()) {
        let (rows, columns) = (whole(values.nrows()), count(values.ncols(), "column"));
        page.aside(&format!("This is the start of {rows} rows and {columns}; the CSV and JSON results have all."));
    }
}

/// The start of a table, for a terminal.
pub fn table_text(table: &Table) -> String {
    if table.values().is_empty() {
        return format!("\n{}: none\n", table.title());
    }
    let (header, cells) = cells(table);
    let lines = Vec::from_iter([header].into_iter().chain(cells.take(MOST_PRINTED_ROWS)));
    let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let mut text = format!("\n{}\n", table.title());
    for line in &lines {
        text += &format!("  {:1$}", line[0], width(0));
        text.extend((1..line.len()).map(|column| format!("  {:>1$}", line[column], width(column))));
        text += "\n";
    }
    match table.rows().len().saturating_sub(MOST_PRINTED_ROWS) {
        0 => text,
        more => format!("{text}  and {more} more\n"),
    }
}
