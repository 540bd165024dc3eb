//! Reads games and points.

use crate::failure::Failure;
use sgne::files::{Document, GameFile, SolutionFile};
use sgne::models::Model;
use std::collections::{HashMap, HashSet};
use std::path::Path;

/// What the name of a game on the command line stands for.
pub enum Source {
    BuiltIn(GameFile),
    File(Document),
}

/// A file, or else the built-in game of that name.
pub fn game(game: &Path) -> Result<Source, Failure> {
    match game.to_str().filter(|_| !game.is_file()).and_then(sgne::models::builtin) {
        Some(file) => Ok(Source::BuiltIn(file)),
        None if game.extension().is_none() && !game.exists() => Err(Failure::new(format!(
            "{}: there is no such file, and the built-in games are cournot and assembly",
            game.display()
        ))),
        None => Ok(Source::File(Document::read(game)?)),
    }
}

/// A game that the paper's study can run on.
pub fn study_game(path: &Path) -> Result<GameFile, Failure> {
    match game(path)? {
        Source::BuiltIn(file) => Ok(file),
        Source::File(document) if GameFile::NAMES.contains(&document.model()) => Ok(GameFile::decode(document)?),
        Source::File(document) => {
            Err(document.refuse_model(format!("the study takes only {}", GameFile::NAMES.join(", "))).into())
        }
    }
}

/// A solution file's decisions in the game's order of players, and its prices.
pub fn point(path: &Path, game: &impl Model) -> Result<(Vec<f64>, Option<Vec<f64>>), Failure> {
    let (solution, shapes, mut profile) = (SolutionFile::read(path)?, game.shapes(), Vec::new());
    let refuse = |problem: String| Failure::new(format!("{}: players: {problem}", path.display()));
    let names: HashSet<&str> = shapes.iter().map(|shape| shape.0).collect();
    if let Some(stranger) = solution.players.iter().find(|player| !names.contains(&*player.name)) {
        return Err(refuse(format!("the game has no player `{}`", stranger.name)));
    }
    let decisions: HashMap<_, _> = solution.players.iter().map(|player| (&*player.name, &player.decision)).collect();
    for (name, len) in shapes {
        let decision = *decisions.get(name).ok_or_else(|| refuse(format!("`{name}` is missing")))?;
        if decision.len() != len {
            return Err(refuse(format!("`{name}` has {} decisions here, and {len} in the game", decision.len())));
        }
        profile.extend(decision);
    }
    Ok((profile, solution.prices))
}
