//! Games whose gradients are affine.

use crate::{Error, ModelPlayer, Parts, uniform};
use sgne_core::rand_distr::Uniform;
use sgne_core::{Bounds, Game, Iid, Matrix, Vector};
use sgne_files::QuadraticFile;
use sgne_macros::game;

/// A player whose cost is quadratic in everyone's decisions.
#[game]
#[derive(Debug, Clone)]
pub struct Quadratic {
    #[name]
    name: String,
    #[decision]
    x: Bounds,
    #[coupling(usage, x)]
    coupling: Matrix,
    #[random]
    noise: Iid<Uniform<f64>>,
    own: Matrix,
    cross: Matrix,
    linear: Vector,
    rows: Matrix,
    limits: Vector,
}

#[game]
impl Quadratic {
    #[local]
    fn constraints(&self, decision: Decision) {
        self.rows * decision.x <= self.limits;
    }

    #[cost]
    fn cost(&self, decision: Decision, rivals: Rivals, xi: Scenario) -> f64 {
        let linear = self.linear + self.cross * rivals.x + xi.noise;
        decision.x.dot(0.5 * (self.own * decision.x) + linear)
    }
}

pub(crate) fn parts(file: &QuadraticFile) -> Result<Parts<ModelPlayer>, Error> {
    let total: usize = file.players.iter().map(|player| player.linear.len()).sum();
    let (mut players, mut start) = (Vec::new(), 0);
    for player in &file.players {
        let (n, (lower, upper), rules) = (player.linear.len(), player.bounds(), &player.constraints);
        players.push(ModelPlayer::Quadratic(Quadratic {
            name: player.name.clone(),
            x: Bounds::new(lower, upper),
            coupling: Matrix::from_fn(file.shared.len(), n, |row, j| player.coupling[row][j]),
            noise: Iid::new(n, uniform("noise", -player.noise, player.noise)?),
            own: Matrix::from_fn(n, n, |i, j| player.rows[i][start + j]),
            cross: Matrix::from_fn(n, total - n, |i, j| player.rows[i][if j < start { j } else { j + n }]),
            linear: player.linear.clone().into(),
            rows: Matrix::from_fn(rules.len(), n, |row, j| rules[row].coefficients[j]),
            limits: Vector::from_iterator(rules.len(), rules.iter().map(|rule| rule.at_most)),
        }));
        start += n;
    }
    let lower: Vec<f64> = file.shared.iter().map(|shared| shared.equal.unwrap_or(f64::NEG_INFINITY)).collect();
    let upper: Vec<f64> = file.shared.iter().map(|shared| shared.bound()).collect();
    Ok((
        players,
        Game::builder().between("usage", lower, upper).labels("usage", file.shared.iter().map(|shared| &shared.name)),
    ))
}
