//! A quadratic game that is strongly monotone and feasible by construction.

use super::draws::{Draws, rounded};
use super::{Generated, check_option, numbered};
use crate::{Error, GameFile, LocalConstraint, QuadraticFile, QuadraticPlayer, SharedConstraint};

/// The matrix is written in full, so the file grows with the square of this.
const MOST_PLAYERS: usize = 1_000;

/// The variables of each player.
const OWN: usize = 2;

const SHARED: usize = 2;

/// The choices for [`quadratic`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct QuadraticOptions {
    /// The number of players; 3 by default.
    pub players: usize,
    /// The seed of the draws; 0 by default.
    pub seed: u64,
}

impl Default for QuadraticOptions {
    fn default() -> Self {
        Self { players: 3, seed: 0 }
    }
}

/// A quadratic game in which players with two variables each compete for two resources.
///
/// Its matrix is diagonally dominant by at least 1, and deciding 0 meets every constraint.
pub fn quadratic(options: &QuadraticOptions) -> Result<Generated, Error> {
    check_option("players", options.players, 1..=MOST_PLAYERS)?;
    let mut draws = Draws::new(options.seed);
    let names = numbered("player", options.players);
    let matrix = matrix(OWN * options.players, &mut draws);
    let players = names.iter().zip(matrix.chunks(OWN));
    let players = players.map(|(name, rows)| player(name, rows, &mut draws)).collect();
    let resource = |name| SharedConstraint {
        name,
        at_most: Some(rounded(options.players as f64 * draws.uniform(1.5, 2.5))),
        equal: None,
    };
    let game = GameFile::Quadratic(QuadraticFile {
        shared: numbered("resource", SHARED).into_iter().map(resource).collect(),
        players,
        links: Some(draws.links(&names)),
    });
    let notes = Vec::new();
    Ok(Generated { game, notes })
}

fn matrix(size: usize, draws: &mut Draws) -> Vec<Vec<f64>> {
    // Off the diagonal, the sizes of the entries in any row or column sum to less than 2.
    let reach = 2.0 / size as f64;
    let mut matrix: Vec<Vec<f64>> = (0..size).map(|_| draws.uniforms(size, -reach, reach)).collect();
    for (i, j) in (0..size).flat_map(|i| (i - i % OWN..=i).map(move |j| (i, j))) {
        matrix[i][j] = if i == j { draws.uniform(3.1, 4.0) } else { matrix[j][i] };
    }
    matrix
}

fn player(name: &str, rows: &[Vec<f64>], draws: &mut Draws) -> QuadraticPlayer {
    QuadraticPlayer {
        name: name.to_owned(),
        lower: vec![Some(0.0); OWN],
        upper: vec![Some(5.0); OWN],
        rows: rows.to_vec(),
        linear: draws.uniforms(OWN, -8.0, -4.0),
        noise: 0.5,
        coupling: (0..SHARED).map(|_| draws.uniforms(OWN, 0.5, 1.5)).collect(),
        constraints: vec![LocalConstraint { coefficients: vec![1.0; OWN], at_most: draws.uniform(2.0, 4.0) }],
    }
}
