//! Solution files: a decision for each player.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{Checked, Error, Fault};
use crate::json::Value;
use crate::names::{Index, closest};
use crate::text;

/// A point of a game. A solver's result is one: its other keys are ignored.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SolutionFile {
    /// The decisions, in the order of the file, which need not be the game's.
    pub players: Vec<PlayerDecision>,
    /// A price for each shared constraint, where the file gives them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub prices: Option<Vec<f64>>,
}

/// One player's part of a solution.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlayerDecision {
    /// The player's name in the game; unique in the file.
    pub name: String,
    /// The value of each of its variables.
    pub decision: Vec<f64>,
}

impl SolutionFile {
    /// Reads a solution file or a result.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::decode(&text::read(path)?).map_err(|fault| fault.in_file(path.display()))
    }

    /// Reads the text of a solution file or a result. Errors call it `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        let solution = text::clean(text).and_then(|text| Self::decode(&text));
        solution.map_err(|fault| fault.in_file(name))
    }

    fn decode(text: &str) -> Checked<Self> {
        Self::of_tree(Value::parse(text)?)
    }

    /// Reads what a program has built. Errors call it `name`.
    #[doc(hidden)]
    pub fn from_tree(tree: Value, name: &str) -> Result<Self, Error> {
        Self::of_tree(tree).map_err(|fault| fault.in_file(name))
    }

    fn of_tree(mut tree: Value) -> Checked<Self> {
        tree.check_version()?;
        check_keys(&mut tree)?;
        keep(&mut tree, ["players", "prices"]);
        tree.items_mut("players").iter_mut().for_each(|player| keep(player, ["name", "decision"]));
        let solution = Self::deserialize(&tree)?;
        if solution.players.is_empty() {
            return Err(Fault::at("players", "needs at least one player"));
        }
        Index::new("players", "player", solution.players.iter().map(|p| &p.name))?;
        Ok(solution)
    }
}

fn keep(object: &mut Value, keys: [&str; 2]) {
    if let Value::Object(entries) = object {
        entries.retain(|entry| keys.contains(&&*entry.0));
    }
}

/// Other keys are allowed, so a misspelt one shows only by the absence of the right one.
fn check_keys(tree: &mut Value) -> Checked {
    if tree.get("players").is_none() {
        return Err(tree.missing("players"));
    }
    if let Value::Object(entries) = &*tree {
        for key in ["prices", "version"] {
            let resembles = |typed: &str| closest(typed, &[key]).is_some();
            if tree.get(key).is_none() && entries.iter().any(|(typed, _)| resembles(typed)) {
                return Err(tree.missing(key));
            }
        }
    }
    let has_model = tree.get("model").is_some();
    let players = &*tree.items_mut("players");
    if has_model && !players.is_empty() && players.iter().all(|p| p.get("decision").is_none()) {
        return Err(Fault::new("this is a game, not a solution"));
    }
    for (i, player) in players.iter().enumerate() {
        if let Some(key) = ["name", "decision"].into_iter().find(|key| player.get(key).is_none()) {
            return Err(player.missing(key).in_item("players", i, player.name()));
        }
    }
    Ok(())
}
