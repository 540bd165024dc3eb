//! A point to check, or to start from.

use super::{Built, Failure};
use crate::files::SolutionFile;
use std::collections::{HashMap, HashSet};
use std::path::Path;

pub enum Point {
    /// All decisions in the game's order.
    Profile(Vec<f64>),
    /// With what errors call it.
    ByName(SolutionFile, String),
}

impl Point {
    pub fn read(path: &Path) -> Result<Self, Failure> {
        Ok(Self::ByName(SolutionFile::read(path)?, path.display().to_string()))
    }

    pub fn prices(&self) -> Option<&[f64]> {
        if let Self::ByName(solution, _) = self { solution.prices.as_deref() } else { None }
    }

    /// The decisions in the game's order of players.
    pub fn profile(&self, game: &dyn Built) -> Result<Vec<f64>, Failure> {
        let (solution, file) = match self {
            Self::Profile(profile) => return Ok(profile.clone()),
            Self::ByName(solution, file) => (solution, file),
        };
        let (shapes, mut profile) = (game.shapes(), Vec::new());
        let refuse = |problem: String| Failure::new(format!("{file}: players: {problem}"));
        let names: HashSet<&str> = shapes.iter().map(|shape| shape.0).collect();
        if let Some(stranger) = solution.players.iter().find(|player| !names.contains(&*player.name)) {
            return Err(refuse(format!("the game has no player `{}`", stranger.name)));
        }
        let decisions: HashMap<_, _> =
            solution.players.iter().map(|player| (&*player.name, &player.decision)).collect();
        for (name, len) in shapes {
            let decision = *decisions.get(name).ok_or_else(|| refuse(format!("`{name}` is missing")))?;
            if decision.len() != len {
                return Err(refuse(format!("`{name}` has {} decisions here, and {len} in the game", decision.len())));
            }
            profile.extend(decision);
        }
        Ok(profile)
    }
}
