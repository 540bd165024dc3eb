//! Looks far and wide for a better response.
//!
//! Where a player's problem is not convex, a point that meets its conditions is only a candidate: it may be a local
//! minimum, a saddle or a maximum. Newton's method is drawn to all three. So a local search replaces each constraint that
//! is not convex by its tangent, again and again, which leads downhill.

use super::curvature::require_convex;
use super::formulas::Formulas;
use super::gains::{ACCURACY, Deviation, FEASIBLE, Rows};
use crate::checker::admits;
use crate::error::Result;
use crate::expectation::Objective;
use crate::linalg::{distance, norm, update};
use crate::model::Kind;
use crate::model::Rivals;
use crate::problem::{Local, Response, Treatment, scattered};
use crate::sets::Prox;

/// The directions that are tried from the point, and the halvings of the way along each: where nothing was seen against
/// convexity, and where something was. Only then does a local search start in each direction.
const DIRECTIONS: [usize; 2] = [6, 24];
const HALVINGS: [usize; 2] = [3, 12];
/// Those start in turn at the far end, and this part of the way there from the point and from the best response without the
/// constraints that are not convex.
const NEARBY: f64 = 0.02;
/// The most tangents of one search. It ends sooner once a step is this part of the decision.
const TANGENTS: usize = 12;
const SETTLED: f64 = 1e-3;
/// A better response ends the searches, from this many on.
const FEWEST_SEARCHES: usize = 6;
/// A response is another one from this many tolerances away.
const OTHER: f64 = 10.0;
/// It is better by more than this part of the cost, which may be rounding.
const ROUNDING: f64 = 1e-12;

/// What was searched, for a note.
pub(super) fn effort() -> String {
    format!("{} points and {} local searches", DIRECTIONS[1] * HALVINGS[1], DIRECTIONS[1])
}

fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

/// One player's responses to a profile, in scaled units.
struct Search<'a, 'g> {
    objective: &'a mut Objective<'g>,
    set: Prox,
    formulas: Formulas<'g>,
    profile: &'a [f64],
    /// Its decision, with the cost and the gradient there.
    x: &'a [f64],
    cost: f64,
    gradient: Vec<f64>,
    tolerance: f64,
    /// The best response that is plainly better, after its gain.
    best: Option<(f64, Vec<f64>)>,
}

impl Search<'_, '_> {
    fn consider(&mut self, mut y: Vec<f64>) {
        let is_feasible = self.formulas.admit(self.objective, &mut y) && admits(&self.set.set, &y, FEASIBLE);
        let (x, gain) =
            (self.x, if is_feasible { self.objective.value(&y).map_or(0.0, |there| self.cost - there) } else { 0.0 });
        let terms: f64 = (0..x.len()).map(|j| self.gradient[j].abs() * (x[j].abs() + y[j].abs())).sum();
        let least = self.best.as_ref().map_or(self.tolerance * terms + ROUNDING * self.cost.abs(), |best| best.0);
        if gain > least && distance(x, &y) > OTHER * self.tolerance * norm(x).max(norm(&y)) {
            self.best = Some((gain, y));
        }
    }

    /// Searches from `y`, and returns where that ends.
    fn descend(&mut self, mut y: Vec<f64>, treatments: &[Treatment]) -> Result<Vec<f64>> {
        for _ in 0..if treatments.contains(&Treatment::Linearised) { TANGENTS } else { 1 } {
            let rivals = Rivals::new(self.objective.layout, self.objective.seat(), self.profile, None);
            let (before, problem, zeros) = (y.clone(), (&mut *self.objective, &mut self.set), vec![0.0; y.len()]);
            let found =
                Response::local(y.len(), treatments).minimise(problem, rivals, (0.0, &zeros), ACCURACY, &mut y)?;
            self.consider(y.clone());
            if found != Some(true) || distance(&before, &y) <= SETTLED * norm(&y) {
                break;
            }
        }
        Ok(y)
    }
}

/// Whether the player's problem is seen not to be convex, and a response that is plainly better than the scaled decision
/// `x`, if one is found. `size` is that of a typical scaled variable.
pub(super) fn explore<'g>(
    (local, mut formulas): (&mut Local<'g>, Formulas<'g>),
    (profile, x): (&[f64], &[f64]),
    rows: Rows,
    [size, tolerance]: [f64; 2],
) -> Result<(bool, Option<Deviation>)> {
    let (description, is_concave) = (local.objective.description, require_convex(local, x, size, true).is_err());
    if description.traits.quadratic && !description.traits.piecewise && formulas.are_affine() && !is_concave {
        return Ok((false, None));
    }
    let (set, objective) = (rows.restricted(local, x), &mut local.objective);
    let target = |number: usize| {
        let mut target = scattered(&description.set, &profile[objective.span()], 0, number);
        description.complete(&mut target);
        update(&mut target, &objective.scale, |x, scale| x / scale);
        target
    };
    let mut targets = Vec::from_iter((0..DIRECTIONS[1]).map(target));
    let bends = formulas.bends(objective, &set.set, (x, size), &targets[..DIRECTIONS[0]]);
    let is_in_doubt = is_concave || bends.iter().any(|bend| bend[0]);
    let is_bent = Vec::from_iter(
        objective.statements.iter().zip(bends).map(|(it, bend)| it.kind != Kind::Quantity && bend.contains(&true)),
    );
    let treated = |treatment: Treatment| {
        Vec::from_iter(is_bent.iter().map(|&is_bent| if is_bent { treatment } else { Treatment::Kept }))
    };

    let (cost, mut gradient, effort) = (objective.value(x)?, x.to_vec(), usize::from(is_in_doubt));
    objective.gradient(x, &mut gradient);
    let mut search = Search { objective, set, formulas, profile, x, cost, gradient, tolerance, best: None };
    for target in &mut targets[..DIRECTIONS[effort]] {
        if !search.set.set.holds(target) {
            search.set.project(&target.clone(), target);
        }
        (0..HALVINGS[effort]).for_each(|halvings| search.consider(between(x, target, 0.5f64.powi(halvings as i32))));
    }
    if is_in_doubt {
        let (relaxed, treatments) =
            (search.descend(x.to_vec(), &treated(Treatment::Dropped))?, treated(Treatment::Linearised));
        for (number, target) in targets.iter().enumerate() {
            let (from, share) = [(&relaxed[..], NEARBY), (x, NEARBY), (x, 1.0)][number % 3];
            search.descend(between(from, target, share), &treatments)?;
            if search.best.is_some() && number + 1 >= FEWEST_SEARCHES {
                break;
            }
        }
    }
    if let Some((_, best)) = search.best.clone() {
        search.descend(best, &treated(Treatment::Linearised))?;
    }
    Ok((is_in_doubt, search.best.map(|(_, to)| Deviation { to, allowance: 0.0, complete: true })))
}
