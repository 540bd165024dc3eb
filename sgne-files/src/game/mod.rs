//! Game files: what the three models share.

pub(crate) mod assembly;
mod check;
pub(crate) mod cournot;
mod demand;
pub(crate) mod quadratic;

use std::fmt;
use std::path::Path;

use serde::de::value::SeqAccessDeserializer;
use serde::de::{SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::error::{Checked, Error, Fault};
use crate::json::{self, Value};
use crate::names::unknown;
use crate::{AssemblyFile, CournotFile, QuadraticFile, VERSION, text};

/// A game as its file states it.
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
    /// Reads and checks a game file, and any demand tables that it names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new(""));
        let game = Self::decode(&text::read(path)?, Some(folder));
        game.map_err(|fault| fault.in_file(path.display()))
    }

    /// Reads and checks the text of a game file. Errors call it `name`.
    ///
    /// This opens no file, so it refuses a game that takes its demand from a table.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        let game = text::clean(text).and_then(|text| Self::decode(&text, None));
        game.map_err(|fault| fault.in_file(name))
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

    fn decode(text: &str, folder: Option<&Path>) -> Checked<Self> {
        let mut tree = Value::parse(text)?;
        tree.check_version()?;
        let model = take_model(&mut tree)?;
        let game = match model.as_str() {
            "cournot" => Self::Cournot(CournotFile::deserialize(&tree)?),
            "assembly" => Self::Assembly(demand::decode(tree, folder)?),
            "quadratic" => Self::Quadratic(QuadraticFile::decode(tree)?),
            _ => {
                let cause = unknown("model", &model, &["cournot", "assembly", "quadratic"]);
                return Err(Fault::at("model", cause));
            }
        };
        game.check()?;
        Ok(game)
    }

    fn check(&self) -> Checked {
        match self {
            Self::Cournot(game) => game.check(),
            Self::Assembly(game) => game.check(),
            Self::Quadratic(game) => game.check(),
        }
    }
}

/// Takes `model` and `version` out of the tree, which leaves the keys of the model's own struct.
fn take_model(tree: &mut Value) -> Checked<String> {
    let mut players = tree.items_mut("players").iter();
    let has_decisions = players.any(|player| player.get("decision").is_some());
    let model = match tree.get("model") {
        Some(model) => String::deserialize(model).map_err(|fault| fault.under("model"))?,
        None if has_decisions => return Err(Fault::new("this is a solution, not a game")),
        None => return Err(tree.missing("model")),
    };
    if tree.get("version").is_none() {
        return Err(tree.missing("version"));
    }
    tree.remove("model");
    tree.remove("version");
    Ok(model)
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
