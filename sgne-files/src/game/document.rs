//! A game file that is parsed, and waits for the reader of its model.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::Path;
use std::sync::atomic::Ordering;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{Folder, check, observed, roster};
use crate::error::{Checked, Error, Fault, quoted};
use crate::json::path::{self, Step};
use crate::json::{self, Value};
use crate::limits::ENTRIES;
use crate::names::unknown;
use crate::text;

/// A game file whose `version` is ours, and whose other keys are for its model to read.
///
/// ```
/// #[derive(serde::Deserialize, Debug)]
/// struct Auction { reserve: f64 }
///
/// let text = r#"{"version": 1, "model": "auction", "reserv": 5}"#;
/// let error = sgne_files::Document::parse(text, "game.json")?.decode::<Auction>().unwrap_err();
/// assert_eq!(error.to_string(), r#"game.json: unknown key "reserv"; did you mean "reserve"?"#);
/// # Ok::<(), sgne_files::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Document {
    file: String,
    folder: Folder,
    model: String,
    /// All keys but `version` and `model`.
    tree: Value,
    /// Those that the players have been given.
    defaults: Option<Value>,
}

impl Document {
    /// Reads and parses a file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, file) = (path.as_ref(), path.as_ref().display().to_string());
        let tree = Value::parse(&text::read(path)?).map_err(|fault| fault.in_file(&file))?;
        Self::new(tree, file, Folder::at(path.parent().unwrap_or(Path::new(""))))
    }

    /// Parses the text of a file, which can then name no other file. Errors call it `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        let tree = text::clean(text).and_then(|text| Value::parse(&text)).map_err(|fault| fault.in_file(name))?;
        Self::new(tree, name.into(), Folder::default())
    }

    /// The file's `model`.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// Reads the keys into a struct, and refuses any that it does not have.
    ///
    /// Tables that the file names are read first, and the `players` get the `defaults`.
    pub fn decode<T: DeserializeOwned>(&mut self) -> Result<T, Error> {
        self.read_tables()?;
        self.decode_again()
    }

    /// The text of a file that the game names under `key`, and what errors in it should call it.
    ///
    /// The path starts from the game file's folder. The text has `\n` for every line end, whatever its encoding.
    pub fn text(&self, key: &str, path: &str) -> Result<(String, String), Error> {
        let path = self.folder.locate(path).map_err(|fault| fault.under(key).in_file(&self.file))?;
        Ok((text::read(&path)?, path.display().to_string()))
    }

    /// An error about a key path of this file, such as `players[2].cost`.
    pub fn error(&self, key: &str, cause: impl Display) -> Error {
        Fault::at(key, cause.to_string()).in_file(&self.file)
    }

    fn new(mut tree: Value, file: String, folder: Folder) -> Result<Self, Error> {
        let model = take_model(&mut tree).map_err(|fault| fault.in_file(&file))?;
        Ok(Self { file, folder, model, tree, defaults: None })
    }

    /// Hands the keys and the folder to a built-in model's reader, and names the file in its error.
    pub(super) fn decode_with<T>(self, reader: impl FnOnce(Value, &Folder) -> Checked<T>) -> Result<T, Error> {
        reader(self.tree, &self.folder).map_err(|fault| fault.in_file(&self.file))
    }

    fn write_out_players(&mut self) -> Checked {
        self.defaults = roster::write_out(&mut self.tree, &self.folder)?.or(self.defaults.take());
        Ok(())
    }

    /// Moves a mistake in what a player was given to where it is written.
    fn traced(&self, fault: Fault) -> Fault {
        let steps = path::parse(fault.place()).unwrap_or_default();
        let ([_, Step::Index(i), Step::Key(key), ..], Some(Value::List(players))) =
            (&steps[..], self.tree.get("players"))
        else {
            return fault;
        };
        match self.defaults.as_ref().and_then(|defaults| defaults.get(key)) {
            Some(default) if players.get(*i).and_then(|player| player.get(key)) == Some(default) => {
                fault.moved(&format!("players[{i}]"), "defaults")
            }
            _ => fault,
        }
    }
}

/// For sgne's other crates.
#[doc(hidden)]
impl Document {
    /// What a program has built. Its paths start from the working folder.
    pub fn from_tree(tree: Value, name: &str) -> Result<Self, Error> {
        Self::new(tree, name.into(), Folder::at(Path::new("")))
    }

    /// The game whose only key names a file of data.
    pub fn naming(path: &Path, model: &str, key: &str) -> Self {
        let file = path.display().to_string();
        let tree = Value::Object(vec![(key.into(), Value::Text(file.clone()))]);
        Self { file, folder: Folder::at(Path::new("")), model: model.into(), tree, defaults: None }
    }

    pub fn file(&self) -> &str {
        &self.file
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// The error for a model that is none of the `known` ones.
    pub fn unknown_model(&self, known: &[&str]) -> Error {
        self.error("model", unknown("model", &self.model, known))
    }

    pub fn read_tables(&mut self) -> Result<(), Error> {
        let read = self.write_out_players().and_then(|()| observed::fill_in(&mut self.tree, &self.folder));
        read.map_err(|fault| self.traced(fault).in_file(&self.file))?;
        if self.tree.size() > ENTRIES {
            let cause =
                format!("with each \"len\" and \"shape\", the game has more than the limit of {ENTRIES} values");
            return Err(self.error("", cause));
        }
        Ok(())
    }

    /// Decodes a file whose tables have been read.
    pub fn decode_again<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let decoded = T::deserialize(&self.tree).map_err(|fault| self.traced(fault).in_file(&self.file))?;
        let players = if let Some(Value::List(players)) = self.tree.get("players") { &players[..] } else { &[] };
        let is_own = |key: &str| {
            players.iter().any(|it| it.get(key).is_some() && it.offers().iter().all(|offer| offer.key != key))
        };
        let mut untaken =
            players.iter().flat_map(Value::offers).filter(|offer| !offer.is_taken.load(Ordering::Relaxed));
        let mut seen = HashSet::new();
        match untaken.find(|offer| seen.insert(&offer.key) && !is_own(&offer.key)) {
            Some(offer) => {
                Err(self.error("defaults", format!("no kind of player here has the key {}", quoted(&offer.key))))
            }
            None => Ok(decoded),
        }
    }

    /// Checks the players' names, and gives the links by their places.
    pub fn links(&self, players: &[String], links: &[[String; 2]]) -> Result<Vec<(usize, usize)>, Error> {
        check::links(players, Some(links)).map(Option::unwrap_or_default).map_err(|fault| fault.in_file(&self.file))
    }

    /// Replaces the number at a key path, or adds it under a key that the file leaves out.
    pub fn set(&mut self, key: &str, number: f64) -> Result<(), Error> {
        self.replace(key, number).map_err(|fault| fault.in_file(&self.file))
    }

    /// Refuses a key under `defaults` that no player takes.
    pub fn require_effect(&self, key: &str) -> Result<(), Error> {
        let players = |number: f64| {
            let mut copy = self.clone();
            copy.replace(key, number).and_then(|()| copy.write_out_players()).ok().map(|()| copy.tree)
        };
        let is_default = path::parse(key).is_ok_and(|steps| steps[0] == Step::Key("defaults".into()));
        match is_default && players(0.0).is_some_and(|first| Some(first) == players(1.0)) {
            true => Err(self.error(key, "every player has a value of its own, so this default changes nothing")),
            false => Ok(()),
        }
    }

    fn replace(&mut self, key: &str, number: f64) -> Checked {
        let steps = path::parse(key)?;
        if steps[0] == Step::Key("players".into()) {
            self.write_out_players()?;
        }
        for len in 1..steps.len() {
            let on_the_way = self.tree.reach(&steps[..len], 0)?;
            if on_the_way.get("csv").is_some() {
                observed::fill_in(on_the_way, &self.folder)?;
            }
        }
        match self.tree.reach(&steps, 0)? {
            slot if *slot == Value::Null || slot.number().is_some() => *slot = Value::Number(number),
            other => return Err(other.mismatch("one number to vary").under(key)),
        }
        Ok(())
    }

    /// Text that differs between any two files that do, apart from their layout.
    pub fn canonical(&self) -> String {
        format!("{}\n{}", self.model, json::to_text(&self.tree))
    }
}

/// Takes `model` and `version` out of the tree, which leaves the keys of the model's own struct.
fn take_model(tree: &mut Value) -> Checked<String> {
    tree.check_version()?;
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
