//! Plain spellings of a player's fields, for serde.
//!
//! [`Interval`](crate::Interval), [`Bounds`](crate::Bounds), [`MatrixBounds`](crate::MatrixBounds),
//! [`Scenarios`](crate::Scenarios), [`Iid`](crate::Iid), [`WithMean`](crate::WithMean) and [`Risk`](crate::Risk) implement
//! `Deserialize`. Vectors, matrices and distributions are other crates' types, and get theirs from this module.
//! `#[game(serde)]` applies it by itself, and the manual's page on files lists the spellings.
//!
//! ```
//! use sgne_core::{Interval, Matrix, rand_distr::Normal};
//!
//! #[derive(serde::Deserialize)]
//! struct Data {
//!     range: Interval,
//!     #[serde(with = "sgne_core::plain")]
//!     gains: Matrix,
//!     #[serde(with = "sgne_core::plain")]
//!     noise: Vec<Normal<f64>>,
//! }
//!
//! let text = r#"{"range": [0, null], "gains": [[1, 2], [3, 4]], "noise": [{"normal": [20, 3]}]}"#;
//! let data: Data = serde_json::from_str(text)?;
//! assert_eq!((data.range.upper(), data.gains[(0, 1)], data.noise[0].mean()), (f64::INFINITY, 2.0, 20.0));
//! # Ok::<(), serde_json::Error>(())
//! ```

mod bounds;
mod distributions;
mod form;
mod matrices;
mod uncertainty;

#[doc(hidden)]
pub use form::Form;

use serde::{Deserialize, Deserializer, de};
use std::sync::Arc;

/// The most numbers that a `len` or a `shape` may ask for, so that a slip of the finger does not exhaust the memory.
const MOST_ENTRIES: usize = 20_000_000;

/// Reads a vector, a matrix or a distribution, or a `Vec`, an array, an `Option` or an `Arc` of them.
pub fn deserialize<'de, D: Deserializer<'de>, T: Plain>(reader: D) -> Result<T, D::Error> {
    T::read(reader)
}

/// The default of a `#[weight]`.
#[doc(hidden)]
pub fn one() -> f64 {
    1.0
}

/// A type that has a plain spelling.
#[doc(hidden)]
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no plain spelling in a game file",
    label = "give the field a `#[serde(with = \"…\")]` of its own"
)]
pub trait Plain: Sized {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error>;
}

struct Spelt<T>(T);

impl<'de, T: Plain> Deserialize<'de> for Spelt<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        T::read(reader).map(Self)
    }
}

impl<T: Plain> Plain for Vec<T> {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Ok(Vec::<Spelt<T>>::deserialize(reader)?.into_iter().map(|item| item.0).collect())
    }
}

impl<T: Plain, const N: usize> Plain for [T; N] {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        let wrong = |items: Vec<T>| de::Error::custom(format!("expected a list of {N}, found {}", items.len()));
        Vec::<T>::read(reader)?.try_into().map_err(wrong)
    }
}

impl<T: Plain> Plain for Option<T> {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Ok(Option::<Spelt<T>>::deserialize(reader)?.map(|item| item.0))
    }
}

impl<T: Plain> Plain for Arc<T> {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        T::read(reader).map(Arc::new)
    }
}

/// Refuses a size before anything is allocated for it. A side without entries still takes memory.
fn require_room<E: de::Error>(rows: usize, columns: usize) -> Result<(), E> {
    match rows.max(1).saturating_mul(columns.max(1)) {
        entries if entries > MOST_ENTRIES => {
            Err(E::custom(format!("this asks for {entries} entries; the limit is {MOST_ENTRIES}")))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
fn parse<T: Plain>(text: &str) -> Result<T, String> {
    own::<Spelt<T>>(text).map(|found| found.0)
}

#[cfg(test)]
fn own<T: de::DeserializeOwned>(text: &str) -> Result<T, String> {
    serde_json::from_str(text).map_err(|error| error.to_string())
}
