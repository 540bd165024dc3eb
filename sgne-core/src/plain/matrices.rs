//! Vectors and matrices.

use super::{Plain, form::Form, require_room};
use crate::{Matrix, Sparse, Vector, sparse};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

impl Plain for Vector {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Vec::deserialize(reader).map(Self::from_vec)
    }
}

/// A matrix by its entries. Positions count from 0, and repeated ones add up.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Triplets {
    shape: [usize; 2],
    #[serde(default)]
    row: Vec<usize>,
    #[serde(default)]
    col: Vec<usize>,
    #[serde(default)]
    value: Vec<f64>,
}

impl Triplets {
    fn matrix<E: Error>(self) -> Result<Sparse, E> {
        let Self { shape: [rows, columns], row, col, value } = self;
        require_room(rows.max(columns), 1)?;
        if row.len() != value.len() || col.len() != value.len() {
            let lengths = format!("{}, {} and {}", row.len(), col.len(), value.len());
            return Err(E::custom(format!(r#""row", "col" and "value" need the same length, and have {lengths}"#)));
        }
        let entries = row.into_iter().zip(col).zip(value).map(|((row, column), value)| (row, column, value));
        sparse(rows, columns, entries).map_err(E::custom)
    }
}

fn dense<E: Error>(rows: &[Vec<f64>]) -> Result<Matrix, E> {
    let columns = rows.first().map_or(0, Vec::len);
    match rows.iter().position(|row| row.len() != columns) {
        Some(odd) => Err(E::custom(format!("row {odd} has {} numbers, and row 0 has {columns}", rows[odd].len()))),
        None => Ok(Matrix::from_fn(rows.len(), columns, |row, column| rows[row][column])),
    }
}

const EXPECTED: &str = r#"a list of rows, or "shape", "row", "col" and "value""#;

impl Plain for Matrix {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        match Form::<Vec<Vec<f64>>, Triplets>::deserialize(reader)? {
            Form::List(rows) => dense(&rows),
            Form::Object(triplets) => {
                require_room(triplets.shape[0], triplets.shape[1])?;
                triplets.matrix().map(|matrix| Self::from(&matrix))
            }
            other => Err(other.refuse(EXPECTED)),
        }
    }
}

impl Plain for Sparse {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        match Form::<Vec<Vec<f64>>, Triplets>::deserialize(reader)? {
            Form::List(rows) => dense(&rows).map(|matrix| Self::from(&matrix)),
            Form::Object(triplets) => triplets.matrix(),
            other => Err(other.refuse(EXPECTED)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{super::parse, *};

    #[test]
    fn both_kinds_of_matrix_take_both_spellings() {
        let expected = Matrix::from_row_slice(2, 3, &[0.0, 1.0, 0.0, 2.0, 0.0, 0.0]);
        let triplets = r#"{"shape": [2, 3], "row": [1, 0, 1], "col": [0, 1, 0], "value": [0.5, 1, 1.5]}"#;
        for text in ["[[0, 1, 0], [2, 0, 0]]", triplets] {
            assert_eq!(parse::<Matrix>(text).unwrap(), expected);
            assert_eq!(Matrix::from(&parse::<Sparse>(text).unwrap()), expected);
        }
    }

    #[test]
    fn a_misshapen_matrix_is_refused() {
        for (text, cause) in [
            ("[[1, 2], [3]]", "row 1 has 1 numbers"),
            (r#"{"shape": [1, 1], "row": [1], "col": [0], "value": [1]}"#, "lies outside"),
            (r#"{"shape": [1, 1], "row": [0], "value": [1]}"#, "the same length"),
            (r#"{"shape": [100000, 100000]}"#, "the limit is"),
        ] {
            assert!(parse::<Matrix>(text).unwrap_err().contains(cause), "{text}");
        }
        assert!(parse::<Sparse>(r#"{"shape": [100000, 100000]}"#).is_ok());
    }
}
