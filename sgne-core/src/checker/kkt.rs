//! Verifies the Karush-Kuhn-Tucker conditions:
//!
//! 1. every variable is within its bounds;
//! 2. every row holds, and with equality unless its multiplier is zero;
//! 3. no inequality has a negative multiplier;
//! 4. every marginal cost, with the multipliers' terms, is zero or pushes against a bound.
//!
//! A constraint that is a formula brings its multipliers as variables, whose marginal costs are its slacks.
//!
//! If each player's cost and constraints are convex, such a point is a variational equilibrium.

use super::{Sum, dust, groups::Groups};
use crate::sets::Polytope;
use std::cell::LazyCell;

/// Rounding leaves this much in a number, relative to the largest of its group.
pub(super) const ROUNDING: f64 = 1e-14;
/// A sum's terms should all be zero only if they are no more than this many times that.
const NEARLY: f64 = 1e3;
/// On rows that depend on each other, multipliers can be of any size and cancel. So whatever their terms, a
/// marginal cost must be within the accuracy, or this part, of the largest costs in its group.
const PRICED: f64 = 1e-7;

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
    pub pulls: Vec<Pull>,
}

/// The terms that one formula's multipliers add to marginal costs, each after its variable.
#[derive(Debug, Clone)]
pub(crate) struct Pull(pub Vec<(usize, Sum)>);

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
    multiplier: impl Fn(usize) -> f64,
    accuracy: f64,
) -> Option<Groups> {
    let ties = |row: &usize| Groups::ties(set, *row, excesses[*row], multiplier(*row));
    let group = |ties: &dyn Fn(&usize) -> bool| {
        let groups = Groups::tied_by(set, (0..excesses.len()).filter(ties));
        (groups.fold(point.iter().map(|x| x.abs()), f64::max), groups)
    };
    // Dust passes through rows with a bound of zero even if they are slack, as in a network without flow.
    let (tight, wide) = (group(&ties), LazyCell::new(|| group(&|row| ties(row) || set.bounds[*row] == 0.0)));
    let dust = LazyCell::new(|| dust(set));
    let holds = |(row, excess): (usize, &Sum)| {
        let terms = || {
            let (largest, groups) = if set.bounds[row] == 0.0 { &*wide } else { &tight };
            set.rows.row(row).map(|(j, v)| v.abs() * largest[groups.leader(j)]).reduce(f64::min)
        };
        // So small a row is within the rounding of the user's data.
        let is_dust = || set.rows.row(row).map(|(j, v)| v.abs() * dust[j]).reduce(f64::min) >= Some(excess.size);
        let may_be_slack = !set.equal[row] && multiplier(row) == 0.0;
        may_be_slack && excess.value <= 0.0 || excess.is_zero(accuracy, || terms().unwrap_or(0.0)) || is_dust()
    };
    let is_within = |j: usize| point[j].is_finite() && set.lower[j] <= point[j] && point[j] <= set.upper[j];
    ((0..set.len()).all(is_within) && excesses.iter().enumerate().all(holds)).then_some(tight.1)
}

/// Whether a point satisfies all constraints, to `accuracy` times each one's terms.
pub(crate) fn admits(set: &Polytope, point: &[f64], accuracy: f64) -> bool {
    feasible_groups((set, point), &excesses(set, point), |_| 0.0, accuracy).is_some()
}

impl Claim {
    /// Passes if every condition holds to `accuracy` times its own terms.
    pub fn verify(mut self, accuracy: f64) -> Option<Verified> {
        let Self { set, point, multipliers, marginals, responses, pulls } = &mut self;
        let excesses = excesses(set, point);
        let groups = feasible_groups((set, point), &excesses, |row| multipliers[row], accuracy)?;

        let mut costs = Vec::from_iter(marginals.iter().map(|sum| sum.size));
        for (row, &multiplier) in multipliers.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            (set.equal[row] || multiplier > 0.0).then_some(())?;
            set.rows.row(row).for_each(|(j, coefficient)| marginals[j].add(coefficient * multiplier));
        }
        for (j, pull) in pulls.iter().flat_map(|pull| &pull.0) {
            marginals[*j] = Sum { value: marginals[*j].value + pull.value, size: marginals[*j].size + pull.size };
        }
        for ((sum, cost), sides) in marginals.iter_mut().zip(&mut costs).zip(&*responses) {
            let response = sides[usize::from(sum.value > 0.0)];
            (sum.size, *cost) = (sum.size + response, *cost + response);
        }

        let is_held = |j: usize| {
            let (push, rounding) = (marginals[j].value, f64::EPSILON * marginals[j].size);
            point[j] == set.lower[j] && push >= rounding || point[j] == set.upper[j] && push <= -rounding
        };
        // What stands at a bound may be a huge penalty that is never paid, so of those only the cheapest counts.
        let is_inside = |j: usize| set.lower[j] < point[j] && point[j] < set.upper[j];
        // Like a row, a formula passes costs on between the variables that it pulls at.
        for Pull(terms) in pulls.iter().chain(pulls.iter().rev()) {
            let most = terms.iter().filter(|term| is_inside(term.0)).map(|term| costs[term.0]).fold(0.0, f64::max);
            terms.iter().for_each(|term| costs[term.0] = costs[term.0].max(most));
        }
        let largest = groups.fold((0..set.len()).map(|j| if is_held(j) { 0.0 } else { marginals[j].size }), f64::max);
        let dearest = groups.fold((0..set.len()).map(|j| if is_inside(j) { costs[j] } else { 0.0 }), f64::max);
        let cheapest = groups.fold(costs.iter().copied(), |a, b| if a == 0.0 || 0.0 < b && b < a { b } else { a });
        let vanishes = |j: usize| {
            let (sum, group) = (marginals[j], groups.leader(j));
            let most = accuracy.max(PRICED) * dearest[group].max(cheapest[group]).max(costs[j]);
            sum.is_zero(accuracy, || largest[group])
                && (most == 0.0 || sum.value.abs() + f64::EPSILON * sum.size <= most)
        };
        (0..set.len()).all(|j| is_held(j) || vanishes(j)).then_some(())?;
        let largest = (0..set.len()).map(|j| largest[groups.leader(j)]).collect();
        Some(Verified { claim: self, excesses, largest })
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
            pulls: Vec::new(),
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

    #[test]
    fn multipliers_that_cancel_hide_nothing() {
        for huge in [0.0, 1e8, 1e17] {
            let paired = |point: [f64; 2], price: f64, second: f64| {
                let mut claim = claim(point, [price + huge, second, 0.0]);
                claim.set.push([(0, -1.0), (1, -1.0)], -5.0, false);
                claim.multipliers.push(huge);
                claim.verify(1e-7).is_some()
            };
            assert!(!paired([1.0, 4.0], 2.5, 0.0) && paired([3.0, 2.0], 1.0, 1.0) == (huge < 1e17));
        }
    }
}
