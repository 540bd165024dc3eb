//! What a player could gain by deviating alone.

use crate::checker::admits;
use crate::error::Result;
use crate::expectation::Accuracy;
use crate::game::Shared;
use crate::linalg::{distance, dot};
use crate::model::Rivals;
use crate::problem::{Local, Response};
use crate::sets::Prox;

/// A deviation counts only if it keeps each row to this part of its terms.
pub(super) const FEASIBLE: f64 = 1e-7;
pub(super) const ACCURACY: Accuracy = Accuracy { reduction: 1e-3, floor: 1e-9, steps: 2000 };

/// A player's best deviation, in scaled units.
#[derive(Debug, Clone, Default)]
pub(super) struct Deviation {
    pub to: Vec<f64>,
    /// To be added to the fall in cost, if the shared constraints were priced and not enforced.
    pub allowance: f64,
    /// The search has converged.
    pub complete: bool,
}

/// The scaled shared rows at the point.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub shared: &'a Shared,
    pub multipliers: &'a [f64],
    pub excess: &'a [f64],
    /// The worth of all slack, at those prices.
    pub unused: f64,
}

impl<'a> Rows<'a> {
    pub fn new(shared: &'a Shared, multipliers: &'a [f64], excess: &'a [f64]) -> Self {
        let rows = Self { shared, multipliers, excess, unused: 0.0 };
        Self { unused: (0..excess.len()).map(|row| multipliers[row] * rows.slack(row)).sum(), ..rows }
    }

    fn slack(&self, row: usize) -> f64 {
        if self.shared.rows[row].equal { 0.0 } else { (-self.excess[row]).max(0.0) }
    }

    /// A player's own set, with what the rivals leave of the shared rows if it decides `x`.
    pub fn restricted(&self, local: &Local, x: &[f64]) -> Prox {
        let (mut set, coupling) = (local.set.set.clone(), local.coupling.matrix());
        for row in (0..coupling.rows()).filter(|&row| coupling.row(row).len() > 0) {
            set.push(coupling.row(row), coupling.row_dot(row, x) + self.slack(row), self.shared.rows[row].equal);
        }
        Prox::new(set)
    }
}

/// Minimises the player's cost against the `rivals`, from `x`.
///
/// If `priced`, the shared constraints are charged at their prices instead of being enforced. By
/// duality that gives an upper bound on the gain, which is tight at a variational equilibrium and
/// needs no new factorisation. A bound that `x` already breaks is moved to where `x` is.
pub(super) fn deviate(local: &mut Local, (rivals, x): (Rivals, &[f64]), rows: Rows, priced: bool) -> Result<Deviation> {
    let (mut reward, mut to, mut restricted) = (vec![0.0; x.len()], x.to_vec(), None);
    if priced {
        local.coupling.add_transposed(-1.0, rows.multipliers, &mut reward);
    } else {
        restricted = Some(rows.restricted(local, x));
    }
    let set = restricted.as_mut().unwrap_or(&mut local.set);
    let found =
        Response::new(x.len()).minimise((&mut local.objective, set), rivals, (0.0, &reward), ACCURACY, &mut to)?;
    if !distance(&to, x).is_finite() || !admits(&set.set, &to, FEASIBLE) {
        return Ok(Deviation { to: x.to_vec(), allowance: 0.0, complete: false });
    }
    let allowance = if priced { dot(&reward, &to) - dot(&reward, x) + rows.unused } else { 0.0 };
    Ok(Deviation { to, allowance, complete: found == Some(true) })
}
