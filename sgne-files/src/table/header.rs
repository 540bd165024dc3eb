//! Telling a table's header from a title above it and the data below it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::{Row, is_number};

/// What programs write for a missing value.
const MISSING: [&str; 9] = ["na", "n/a", "#n/a", "nan", "null", "none", "-", "?", "inf"];

/// The index of the header: the row with the most `expected` names, or else the one shaped like it.
pub(super) fn find(rows: &[Row], expected: &dyn Fn(&str) -> bool) -> Option<usize> {
    by_names(rows, expected).or_else(|| by_shape(rows))
}

fn by_names(rows: &[Row], expected: &dyn Fn(&str) -> bool) -> Option<usize> {
    let known = |row: &Row| row.cells.iter().filter(|name| expected(name)).count();
    // The header is no later than the first full row of data, where a label might match too.
    let width = usual_width(rows);
    let full = |row: &Row| row.cells.len() >= width && has_number(row);
    let end = rows.iter().skip(1).position(full).map_or(rows.len(), |i| i + 3);
    let ranked = rows.iter().take(end).enumerate();
    let rank = |(i, row): (usize, &Row)| (known(row), row.cells.len() >= width, Reverse(i));
    let (count, _, Reverse(at)) = ranked.map(rank).max()?;
    (count > 0).then_some(at)
}

/// The first row without numbers that has data right below it.
fn by_shape(rows: &[Row]) -> Option<usize> {
    let width = usual_width(rows);
    let mut preamble_with_numbers = 0;
    for (i, pair) in rows.windows(2).enumerate() {
        let (row, next) = (&pair[0], &pair[1]);
        if has_number(row) {
            // One line such as "Year,2024" may precede a header; more are data without one.
            let all_numbers = row.cells.iter().all(|cell| is_number(cell));
            preamble_with_numbers += usize::from(row.cells.len() >= width);
            if preamble_with_numbers > 1 || (all_numbers && row.cells.len() >= width) {
                return None;
            }
        } else if is_data(next) && could_name(row, width) && !is_preamble(&rows[i + 1..]) {
            return Some(i);
        }
    }
    None
}

/// A lone cell is a title above a wider table. Without a letter it is data split at the wrong mark.
fn could_name(row: &Row, width: usize) -> bool {
    row.cells.len() > 1 || (width == 1 && row.cell(0).contains(char::is_alphabetic))
}

/// Whether the first of `rows`, although it has a number, is followed by a wider header.
fn is_preamble(rows: &[Row]) -> bool {
    matches!(rows, [row, next, ..] if next.cells.len() > row.cells.len() && !is_data(next))
}

/// The most common number of cells in a row; the larger of two that tie.
fn usual_width(rows: &[Row]) -> usize {
    let mut counts = BTreeMap::new();
    for row in rows {
        *counts.entry(row.cells.len()).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(width, _)| width)
}

fn has_number(row: &Row) -> bool {
    row.cells.iter().any(|cell| is_number(cell))
}

/// Mistyped and missing numbers count, so that a bad first row is reported and not taken for names.
fn is_data(row: &Row) -> bool {
    let spoilt = |cell: &String| {
        cell.starts_with(|c: char| c.is_ascii_digit() || "$€£".contains(c))
            || MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
    };
    has_number(row) || row.cells.last().is_some_and(spoilt)
}
