//! Reads games and points.

use crate::failure::Failure;
use sgne::files::{GameFile, SolutionFile};
use std::path::Path;

/// A file, or else the built-in game of that name.
pub fn game_file(game: &Path) -> Result<GameFile, Failure> {
    match game.to_str().filter(|_| !game.is_file()).and_then(sgne::models::builtin) {
        Some(file) => Ok(file),
        None if game.extension().is_none() && !game.exists() => Err(Failure::new(format!(
            "{}: there is no such file, and the built-in games are cournot and assembly",
            game.display()
        ))),
        None => Ok(GameFile::read(game)?),
    }
}

/// Each player's name and number of decisions.
fn shapes(game: &GameFile) -> Vec<(&str, usize)> {
    match game {
        GameFile::Cournot(file) => file
            .players
            .iter()
            .map(|player| (player.name.as_str(), file.roads.len() + player.factories.len()))
            .collect(),
        GameFile::Assembly(file) => {
            file.players.iter().map(|player| (player.name.as_str(), player.parts.len())).collect()
        }
        GameFile::Quadratic(file) => {
            file.players.iter().map(|player| (player.name.as_str(), player.linear.len())).collect()
        }
    }
}

/// A solution file's decisions in the game's order of players, and its prices.
pub fn point(path: &Path, game: &GameFile) -> Result<(Vec<f64>, Option<Vec<f64>>), Failure> {
    let (solution, shapes, mut profile) = (SolutionFile::read(path)?, shapes(game), Vec::new());
    let refuse = |problem: String| Failure::new(format!("{}: players: {problem}", path.display()));
    if let Some(stranger) = solution.players.iter().find(|player| shapes.iter().all(|shape| shape.0 != player.name)) {
        return Err(refuse(format!("the game has no player `{}`", stranger.name)));
    }
    for (name, len) in shapes {
        let player = solution
            .players
            .iter()
            .find(|player| player.name == name)
            .ok_or_else(|| refuse(format!("`{name}` is missing")))?;
        if player.decision.len() != len {
            return Err(refuse(format!(
                "`{name}` has {} decisions here, and {len} in the game",
                player.decision.len()
            )));
        }
        profile.extend(&player.decision);
    }
    Ok((profile, solution.prices))
}
