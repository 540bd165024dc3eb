//! Game files: what the models share.

pub(crate) mod assembly;
mod check;
pub(crate) mod cournot;
mod demand;
mod document;
mod folder;
pub(crate) mod matrix;
mod observed;
pub(crate) mod quadratic;
mod roster;

use std::fmt;
use std::path::Path;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::{Checked, Error, Fault};
use crate::json::{self, Value};
use crate::{AssemblyFile, CournotFile, MatrixFile, QuadraticFile, VERSION};

pub use document::Document;
pub use folder::Folder;

/// A game as its file states it. The model `matrix` has a type of its own, [`MatrixFile`].
///
/// Reading checks that the file is complete and consistent. Whether the game is feasible, convex
/// and monotone, and its players connected, is for a solver to say.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(tag = "model", rename_all = "lowercase")]
pub enum GameFile {
    /// Firms that make a good and ship it over roads to markets.
    Cournot(CournotFile),
    /// Plants that order parts before they know the demand for their products.
    Assembly(AssemblyFile),
    /// Players whose gradients are affine in everyone's decisions.
    Quadratic(QuadraticFile),
}

impl GameFile {
    #[doc(hidden)]
    pub const MODELS: &[&str] = &["cournot", "assembly", "quadratic"];

    /// Reads and checks a game file, and any demand tables that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::decode(Document::read(path)?)
    }

    /// Reads and checks the text of a game file. Errors call it `name`.
    ///
    /// This opens no file, so it refuses a game that takes its demand from a table.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        Self::decode(Document::parse(text, name)?)
    }

    /// Repeats the checks of [`read`](Self::read), for a game that was changed in memory.
    pub fn validate(&self) -> Result<(), Error> {
        self.check().map_err(Fault::in_memory)
    }

    /// The text of the file, with one market, road, scenario or matrix row a line.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Versioned<'a> {
            version: u32,
            #[serde(flatten)]
            game: &'a GameFile,
        }
        let file = Versioned { version: VERSION, game: self };
        // Structs of strings and numbers always serialise, and their JSON always parses.
        let compact = serde_json::to_string(&file).unwrap_or_default();
        Value::parse(&compact).map_or(compact, |tree| json::to_text(&tree))
    }

    /// The file's `model`: `"cournot"`, `"assembly"` or `"quadratic"`.
    pub fn model(&self) -> &'static str {
        match self {
            Self::Cournot(_) => "cournot",
            Self::Assembly(_) => "assembly",
            Self::Quadratic(_) => "quadratic",
        }
    }

    /// The communication graph as pairs of player indices; `None` where the file gives none.
    pub fn links(&self) -> Result<Option<Vec<(usize, usize)>>, Error> {
        match self {
            Self::Cournot(game) => game.links(),
            Self::Assembly(game) => game.links(),
            Self::Quadratic(game) => game.links(),
        }
    }

    #[doc(hidden)]
    pub fn decode(document: Document) -> Result<Self, Error> {
        let reader: fn(Value, &Folder) -> Checked<Self> = match document.model() {
            "cournot" => |tree, _| CournotFile::deserialize(&tree).map(Self::Cournot),
            "assembly" => |tree, folder| demand::decode(tree, folder).map(Self::Assembly),
            "quadratic" => |tree, _| QuadraticFile::decode(tree).map(Self::Quadratic),
            MatrixFile::MODEL => {
                return Err(document.error("model", "a matrix game is no `GameFile`; read it as a `MatrixFile`"));
            }
            _ => return Err(document.unknown_model(Self::MODELS)),
        };
        document.decode_with(|tree, folder| reader(tree, folder).and_then(|game| game.check().map(|()| game)))
    }

    fn check(&self) -> Checked {
        match self {
            Self::Cournot(game) => game.check(),
            Self::Assembly(game) => game.check(),
            Self::Quadratic(game) => game.check(),
        }
    }
}

/// A coefficient of a player's variables: one number for all of them, or one each.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum PerVariable {
    /// The same number for every variable.
    Same(f64),
    /// A number for each variable, in the order of the decision.
    Each(Vec<f64>),
}

impl PerVariable {
    /// A number for each of `variables` variables. Reading has checked the length of a list.
    pub fn to_vec(&self, variables: usize) -> Vec<f64> {
        match self {
            Self::Same(number) => vec![*number; variables],
            Self::Each(numbers) => numbers.clone(),
        }
    }
}

// An untagged derive would lose the position of a wrong entry in the list.
impl<'de> Deserialize<'de> for PerVariable {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_any(NumberOrList)
    }
}

struct NumberOrList;

impl<'de> Visitor<'de> for NumberOrList {
    type Value = PerVariable;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number or a list of numbers")
    }

    fn visit_f64<E>(self, number: f64) -> Result<PerVariable, E> {
        Ok(PerVariable::Same(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<PerVariable, E> {
        Ok(PerVariable::Same(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<PerVariable, E> {
        Ok(PerVariable::Same(number as f64))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<PerVariable, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(PerVariable::Each)
    }
}
