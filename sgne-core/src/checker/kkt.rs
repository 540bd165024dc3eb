//! Verifies the Karush-Kuhn-Tucker conditions:
//!
//! 1. every variable is within its bounds;
//! 2. every row holds, and with equality unless its multiplier is zero;
//! 3. no inequality has a negative multiplier;
//! 4. every marginal cost, with the multipliers' terms, is zero or pushes against a bound.
//!
//! If each player's cost is convex, such a point is a variational equilibrium.

use super::{Sum, groups::Groups};
use crate::sets::Polytope;
use std::cell::LazyCell;

/// Rounding leaves this much in a number, relative to the largest of its group.
pub(super) const ROUNDING: f64 = 1e-14;
/// A sum's terms should all be zero only if they are no more than this many times that.
const NEARLY: f64 = 1e3;

#[derive(Debug, Clone)]
pub(crate) struct Claim {
    pub set: Polytope,
    pub point: Vec<f64>,
    /// One for each row.
    pub multipliers: Vec<f64>,
    /// Each variable's marginal cost, from its player's formula.
    pub marginals: Vec<Sum>,
    /// How steeply the first of those rise and fall under a relative change of the decisions. That shows
    /// the size of terms that cancel. At a corner, only the side on which the zero lies counts.
    pub responses: Vec<[f64; 2]>,
}

/// A claim that has passed. Its marginal costs include the multipliers' terms.
#[derive(Debug, Clone)]
pub(crate) struct Verified {
    pub(super) claim: Claim,
    pub(super) excesses: Vec<Sum>,
    /// For each variable, the largest terms of a marginal cost in its group.
    pub(super) largest: Vec<f64>,
}

impl Sum {
    /// Whether its terms are no more than what rounding leaves of numbers of this size.
    pub(super) fn is_dust(self, largest: f64) -> bool {
        self.size <= NEARLY * ROUNDING * largest
    }

    fn is_zero(self, accuracy: f64, largest: impl Fn() -> f64) -> bool {
        let is_rounding = || self.value.abs() <= ROUNDING * largest() && self.is_dust(largest());
        self.size.is_finite() && (self.value.abs() <= accuracy * self.size || is_rounding())
    }
}

fn excesses(set: &Polytope, point: &[f64]) -> Vec<Sum> {
    (0..set.bounds.len()).map(|row| Sum::excess(set.rows.row(row), set.bounds[row], point)).collect()
}

/// The groups at a point, if it meets conditions 1 and 2 to `accuracy` times each row's terms.
fn feasible_groups(
    (set, point): (&Polytope, &[f64]),
    excesses: &[Sum],
    must_bind: impl Fn(usize) -> bool,
    accuracy: f64,
) -> Option<Groups> {
    let ties = |row: &usize| must_bind(*row) || Groups::ties(set, *row, excesses[*row]);
    let group = |ties: &dyn Fn(&usize) -> bool| {
        let groups = Groups::tied_by(set, (0..excesses.len()).filter(ties));
        (groups.fold(point.iter().map(|x| x.abs()), f64::max), groups)
    };
    // Dust passes through rows with a bound of zero even if they are slack, as in a network without flow.
    let (tight, wide) = (group(&ties), LazyCell::new(|| group(&|row| ties(row) || set.bounds[*row] == 0.0)));
    let holds = |(row, excess): (usize, &Sum)| {
        let terms = || {
            let (largest, groups) = if set.bounds[row] == 0.0 { &*wide } else { &tight };
            set.rows.row(row).map(|(j, v)| v.abs() * largest[groups.leader(j)]).reduce(f64::min)
        };
        let may_be_slack = !set.equal[row] && !must_bind(row);
        may_be_slack && excess.value <= 0.0 || excess.is_zero(accuracy, || terms().unwrap_or(0.0))
    };
    let is_within = |j: usize| point[j].is_finite() && set.lower[j] <= point[j] && point[j] <= set.upper[j];
    ((0..set.len()).all(is_within) && excesses.iter().enumerate().all(holds)).then_some(tight.1)
}

/// Whether a point satisfies all constraints, to `accuracy` times each one's terms.
pub(crate) fn admits(set: &Polytope, point: &[f64], accuracy: f64) -> bool {
    feasible_groups((set, point), &excesses(set, point), |_| false, accuracy).is_some()
}

impl Claim {
    /// Passes if every condition holds to `accuracy` times its own terms.
    pub fn verify(mut self, accuracy: f64) -> Option<Verified> {
        let Self { set, point, multipliers, marginals, responses } = &mut self;
        let excesses = excesses(set, point);
        let groups = feasible_groups((set, point), &excesses, |row| multipliers[row] != 0.0, accuracy)?;

        for (row, &multiplier) in multipliers.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            (set.equal[row] || multiplier > 0.0).then_some(())?;
            set.rows.row(row).for_each(|(j, coefficient)| marginals[j].add(coefficient * multiplier));
        }

        marginals.iter_mut().zip(&*responses).for_each(|(sum, sides)| sum.size += sides[usize::from(sum.value > 0.0)]);

        let is_held = |j: usize| {
            point[j] == set.lower[j] && marginals[j].value >= 0.0
                || point[j] == set.upper[j] && marginals[j].value <= 0.0
        };
        // What a bound holds may be a huge penalty that is never paid, and leaves no dust.
        let largest = groups.fold((0..set.len()).map(|j| if is_held(j) { 0.0 } else { marginals[j].size }), f64::max);
        let largest = Vec::from_iter((0..set.len()).map(|j| largest[groups.leader(j)]));
        let is_balanced = (0..set.len()).all(|j| is_held(j) || marginals[j].is_zero(accuracy, || largest[j]));
        is_balanced.then_some(Verified { claim: self, excesses, largest })
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Profits 3 x₀ and 2 x₁ with x₀ + x₁ ≤ 5 and 2 x₀ + x₁ ≤ 8, beside a loose row and a bystander.
    pub fn claim(point: [f64; 2], multipliers: [f64; 3]) -> Claim {
        let mut set = Polytope::from_box(vec![0.0; 3], vec![1e30; 3]);
        set.push([(0, 1.0), (1, 1.0)], 5.0, false);
        set.push([(0, 2.0), (1, 1.0)], 8.0, false);
        set.push([(0, 1.0), (2, 1.0)], 1e30, false);
        let marginals = [(-3.0, 3.0), (-2.0, 2.0), (0.0, 2e20)].map(|(value, size)| Sum { value, size }).to_vec();
        Claim {
            set,
            point: vec![point[0], point[1], 1e20],
            multipliers: multipliers.to_vec(),
            marginals,
            responses: Vec::new(),
        }
    }

    #[test]
    fn each_condition_can_fail_whatever_stands_by() {
        assert!(claim([3.0, 2.0 + 1e-9], [1.0, 1.0, 0.0]).verify(1e-7).is_some());
        for (point, multipliers) in [
            ([3.0, 2.00001], [1.0, 1.0, 0.0]),
            ([3.0, 1.99999], [1.0, 1.0, 0.0]),
            ([3.0, 2.0], [1.0, 1.00001, 0.0]),
            ([3.0, 2.0], [2.0, 0.0, 1.0]),
            ([0.0, 0.0], [0.0; 3]),
            ([3.0, f64::NAN], [1.0, 1.0, 0.0]),
            ([3.0, 2.0], [1.0, f64::NAN, 0.0]),
        ] {
            assert!(claim(point, multipliers).verify(1e-7).is_none(), "{point:?} {multipliers:?}");
        }
        let mut negative = claim([3.0, 2.0], [-1.0, 3.0, 0.0]);
        negative.marginals[0].value = -5.0;
        assert!(negative.clone().verify(1e-7).is_none());
        negative.set.equal[0] = true;
        assert!(negative.verify(1e-7).is_some());
    }
}
