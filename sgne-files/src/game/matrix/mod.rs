//! The `matrix` model: quadratic costs and linear constraints, given as sparse matrices.

mod triplets;
mod written;

use std::path::Path;

use serde::Deserialize;

use super::Document;
use crate::error::{Error, quoted};
use written::WrittenGame;

pub use triplets::Compressed;

/// A checked game file of the model `matrix`.
///
/// ```
/// let text = r#"{"version": 1, "model": "matrix", "players": [{"name": "ann", "linear": [1], "b": [2]}]}"#;
/// assert_eq!(
///     sgne_files::MatrixFile::parse(text, "game.json").unwrap_err().to_string(),
///     r#"game.json: players[0].a (in "ann"): needs 1 row, one for each number in "b""#,
/// );
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct MatrixFile(Content);

impl MatrixFile {
    #[doc(hidden)]
    pub const MODEL: &str = "matrix";

    /// Reads and checks a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::decode(Document::read(path)?)
    }

    /// Reads and checks the text of a file. Errors call it `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        Self::decode(Document::parse(text, name)?)
    }

    #[doc(hidden)]
    pub fn decode(document: Document) -> Result<Self, Error> {
        if document.model() != Self::MODEL {
            let cause = format!("expected {:?}, found {}", Self::MODEL, quoted(document.model()));
            return Err(document.error("model", cause));
        }
        document.decode_with(|tree, _| {
            let written = WrittenGame::deserialize(&tree)?;
            // The tree is several times the size of the game, which can reuse its memory.
            drop(tree);
            written.checked().map(Self)
        })
    }

    #[doc(hidden)]
    pub fn content(&self) -> &Content {
        &self.0
    }
}

/// The file's keys, with all that it leaves out filled in.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct Content {
    pub slope: Compressed,
    pub at_most: Vec<f64>,
    pub equal: Vec<f64>,
    pub players: Vec<Player>,
    /// Pairs of player indices.
    pub links: Option<Vec<(usize, usize)>>,
}

/// A player's keys. A missing bound is infinite.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct Player {
    pub name: String,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub hessian: Compressed,
    pub linear: Vec<f64>,
    pub priced: Compressed,
    pub usage: Compressed,
    pub usage_eq: Compressed,
    pub a: Compressed,
    pub b: Vec<f64>,
    pub a_eq: Compressed,
    pub b_eq: Vec<f64>,
    pub second_stage: Option<Box<SecondStage>>,
}

/// The keys of a `second_stage`.
#[derive(Debug, Clone, PartialEq)]
#[doc(hidden)]
pub struct SecondStage {
    pub cost: Vec<f64>,
    pub scenarios: Vec<Vec<f64>>,
    pub w: Compressed,
    pub t: Compressed,
    pub h: Vec<f64>,
    pub shift: Compressed,
    pub w_eq: Compressed,
    pub t_eq: Compressed,
    pub h_eq: Vec<f64>,
    pub shift_eq: Compressed,
}
