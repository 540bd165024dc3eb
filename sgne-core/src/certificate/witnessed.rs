//! Judges a player by multipliers that a method has proposed, which needs no search.

use super::gains::Rows;
use crate::linalg::{clip, dot};
use crate::problem::{Local, Witness};

/// A player's part of the KKT conditions, in scaled units.
pub(super) struct Stationarity {
    /// The squared length of the residual.
    pub residual: f64,
    /// What the player could gain at most, if its cost is convex, by moving each variable by up to
    /// its size or a typical one's.
    pub gain: f64,
}

/// `gradient` is that of the smooth terms at `x`, and `own` are the multipliers of the player's rows.
/// Only a subgradient at a kink is taken on trust.
pub(super) fn stationarity(
    local: &Local,
    (x, mut gradient): (&[f64], Vec<f64>),
    (witness, own): (&Witness, &[f64]),
    shared: Rows,
    typical: f64,
) -> Stationarity {
    let (set, objective) = (&local.set.set, &local.objective);
    local.coupling.add_transposed(1.0, shared.multipliers, &mut gradient);
    let (mut residual, mut gain) = (0.0, 0.0);
    for (row, &multiplier) in own.iter().enumerate() {
        let length = set.rows.row(row).map(|entry| entry.1 * entry.1).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
        let slack = set.bounds[row] - set.rows.row_dot(row, x);
        set.rows.row(row).for_each(|(j, value)| gradient[j] += multiplier * value);
        residual += if set.equal[row] { slack / length } else { (slack / length).min(multiplier * length) }.powi(2);
        gain += multiplier * slack;
    }
    if objective.is_kinked() || objective.description.traits.nonsmooth {
        crate::linalg::combine(
            &mut gradient,
            &witness.marginal_costs[local.span.clone()],
            &objective.scale,
            |g, scale| g * scale,
        );
    }
    let mut moves = gradient.clone();
    for (j, (&x, &slope)) in x.iter().zip(&gradient).enumerate() {
        residual += (clip(x - slope, set.lower[j], set.upper[j]) - x).powi(2);
        moves[j] = x - clip(x - (x.abs() + typical).copysign(slope), set.lower[j], set.upper[j]);
    }
    Stationarity { residual, gain: gain + dot(&gradient, &moves) + shared.unused }
}
