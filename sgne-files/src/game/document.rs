//! A game file that is parsed, and waits for the reader of its model.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Checked, Error, Fault};
use crate::json::Value;
use crate::names::unknown;
use crate::text;

/// The JSON of a game file whose `version` is ours and whose `model` is known by name only.
#[derive(Debug)]
pub struct Document {
    file: String,
    /// Where the paths in the file start from; `None` if it may name no other file.
    folder: Option<PathBuf>,
    model: String,
    /// All keys but `version` and `model`.
    tree: Value,
}

impl Document {
    /// Reads and parses a file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Self::new(&text::read(path)?, path.display().to_string(), Some(folder.into()))
    }

    /// Parses the text of a file. Errors call it `name`.
    pub fn parse(text: &str, name: &str) -> Result<Self, Error> {
        Self::new(&text::clean(text).map_err(|fault| fault.in_file(name))?, name.into(), None)
    }

    /// The file's `model`.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// The error for a model that is none of the `known` ones.
    pub fn unknown_model(&self, known: &[&str]) -> Error {
        self.refuse_model(unknown("model", &self.model, known))
    }

    /// An error about the file's `model`.
    pub fn refuse_model(&self, cause: String) -> Error {
        Fault::at("model", cause).in_file(&self.file)
    }

    /// Hands the keys and the folder to a model's reader, and names the file in its error.
    pub(super) fn decode<T>(self, reader: impl FnOnce(Value, Option<&Path>) -> Checked<T>) -> Result<T, Error> {
        reader(self.tree, self.folder.as_deref()).map_err(|fault| fault.in_file(&self.file))
    }

    fn new(text: &str, file: String, folder: Option<PathBuf>) -> Result<Self, Error> {
        let mut tree = Value::parse(text).map_err(|fault| fault.in_file(&file))?;
        let model = take_model(&mut tree).map_err(|fault| fault.in_file(&file))?;
        Ok(Self { file, folder, model, tree })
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
