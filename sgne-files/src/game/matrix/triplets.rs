//! Sparse matrices: as a file lists their entries, and compressed by rows.

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error as _, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use crate::error::{Checked, Fault, counted};
use crate::game::check::length;

/// A size, or a position that counts from 0.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
struct Whole(u32);

impl TryFrom<f64> for Whole {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        match number as u32 {
            whole if f64::from(whole) == number => Ok(Self(whole)),
            _ => Err(format!("expected a whole number from 0 to {}, found {number:?}", u32::MAX)),
        }
    }
}

impl Whole {
    fn get(self) -> usize {
        self.0 as usize
    }
}

/// The size that one side of a matrix must have, and what there is one row or column for.
pub(super) type Side<'a> = (usize, &'a str);

/// A matrix as a file states it.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, remote = "Self")]
pub(super) struct Triplets {
    shape: [Whole; 2],
    #[serde(default)]
    row: Vec<Whole>,
    #[serde(default)]
    col: Vec<Whole>,
    #[serde(default)]
    value: Vec<f64>,
}

impl<'de> Deserialize<'de> for Triplets {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_any(EntriesOrRows)
    }
}

struct EntriesOrRows;

impl<'de> Visitor<'de> for EntriesOrRows {
    type Value = Triplets;

    fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("an object in { }, or a list of rows")
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Triplets, A::Error> {
        Triplets::deserialize(MapAccessDeserializer::new(object))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Triplets, A::Error> {
        let rows = Vec::<Vec<f64>>::deserialize(SeqAccessDeserializer::new(list))?;
        let width = rows.first().map_or(0, Vec::len);
        if let Some(odd) = rows.iter().position(|row| row.len() != width) {
            return Err(A::Error::custom(format!(
                "row {odd} has {}, and row 0 has {width}",
                counted(rows[odd].len(), "number")
            )));
        }
        let entries =
            (0..).zip(&rows).flat_map(|(i, row)| (0..).zip(row).map(move |(j, &value)| (Whole(i), (Whole(j), value))));
        let (row, (col, value)) = entries.filter(|entry| entry.1.1 != 0.0).unzip();
        Ok(Triplets { shape: [rows.len(), width].map(|side| Whole(side as u32)), row, col, value })
    }
}

/// A matrix in compressed rows. Each row's columns ascend, and no entry is zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Compressed {
    /// The number of columns.
    pub width: usize,
    /// Where each row's entries begin, and where the last row's end.
    pub starts: Vec<usize>,
    /// The column of each entry.
    pub columns: Vec<usize>,
    /// The value of each entry.
    pub values: Vec<f64>,
}

/// The matrix under `key`. One that is left out, or has no rows, is zero.
pub(super) fn or_zero(key: &str, matrix: Option<&Triplets>, rows: Side, columns: Side) -> Checked<Compressed> {
    match matrix.filter(|matrix| !matrix.is_void()) {
        Some(matrix) => matrix.compress(rows, columns).map_err(|fault| fault.under(key)),
        None => Ok(Compressed { width: columns.0, starts: vec![0; rows.0 + 1], columns: vec![], values: vec![] }),
    }
}

/// The matrix under `key`, which may be left out only if it needs no rows.
pub(super) fn required(key: &str, matrix: Option<&Triplets>, rows: Side, columns: Side) -> Checked<Compressed> {
    if rows.0 > 0 && matrix.is_none_or(Triplets::is_void) {
        let cause = format!("needs {}, one for each {}", counted(rows.0, "row"), rows.1);
        return Err(Fault::at(key, cause));
    }
    or_zero(key, matrix, rows, columns)
}

impl Triplets {
    pub fn rows(&self) -> usize {
        self.shape[0].get()
    }

    fn is_void(&self) -> bool {
        self.rows() == 0 && self.row.is_empty() && self.col.is_empty() && self.value.is_empty()
    }

    /// Nothing is allocated before the shape is known to be the expected one.
    fn check(&self, rows: Side, columns: Side) -> Checked {
        let sides = [("row", "row", &self.row, rows), ("col", "column", &self.col, columns)];
        for ((key, noun, places, (expected, what)), size) in sides.into_iter().zip(self.shape.map(Whole::get)) {
            if size != expected {
                let cause = format!("has {} but needs {expected}, one for each {what}", counted(size, noun));
                return Err(Fault::at("shape", cause));
            }
            length(key, places, "number", self.value.len(), "number in \"value\"")?;
            if let Some(entry) = places.iter().position(|place| place.get() >= size) {
                let (place, size) = (places[entry].get(), counted(size, noun));
                let cause = format!("is {place}, but the matrix has {size}, counted from 0");
                return Err(Fault::at(format!("{key}[{entry}]"), cause));
            }
        }
        Ok(())
    }

    fn compress(&self, rows: Side, columns: Side) -> Checked<Compressed> {
        self.check(rows, columns)?;
        let place = |entry: &usize| (self.row[*entry].get(), self.col[*entry].get());
        let mut order: Vec<usize> = (0..self.value.len()).collect();
        // A stable sort is linear on entries that come in order, and adds repeated ones in the file's order.
        order.sort_by_key(place);
        let mut matrix = Compressed {
            width: columns.0,
            starts: vec![0; rows.0 + 1],
            columns: Vec::with_capacity(order.len()),
            values: Vec::with_capacity(order.len()),
        };
        for repeats in order.chunk_by(|a, b| place(a) == place(b)) {
            let (row, column) = place(&repeats[0]);
            let sum: f64 = repeats.iter().map(|&entry| self.value[entry]).sum();
            if !sum.is_finite() {
                let cause = format!("the entries in row {row} and column {column} add up to {sum}");
                return Err(Fault::at("value", cause));
            } else if sum != 0.0 {
                matrix.starts[row + 1] += 1;
                matrix.columns.push(column);
                matrix.values.push(sum);
            }
        }
        (0..rows.0).for_each(|row| matrix.starts[row + 1] += matrix.starts[row]);
        Ok(matrix)
    }
}
