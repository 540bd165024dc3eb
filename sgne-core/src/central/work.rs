//! The rule by which the central method chooses between first-order steps and the interior method.
//!
//! It counts multiplications and never reads a clock, so a seed gives the same bits on any machine.

use crate::expectation::iteration_work;
use crate::problem::Problem;

/// First-order steps seldom finish in fewer.
const FEWEST_STEPS: f64 = 100.0;
/// The interior method seldom needs more factorisations.
const FACTORISATIONS: f64 = 20.0;

/// Whether to hand over, when the steps have `spent` so much work, their rate promises `remaining`
/// more, and the interior method would take `interior`.
///
/// Early rates mislead, so the steps may always spend a quarter of the alternative. Promises that
/// are not kept cost at most twice the alternative.
pub(super) fn hands_over(spent: f64, remaining: f64, interior: f64) -> bool {
    spent > 2.0 * interior || (spent > 0.25 * interior && remaining > interior)
}

/// The work of the interior method, from that of its system.
pub(super) fn of_interior(problem: &Problem, system: [f64; 3]) -> f64 {
    let gradients: f64 = problem.locals.iter().map(|local| local.objective.nonlinear_work()).sum();
    FACTORISATIONS * iteration_work(system, gradients)
}

/// About the least that the interior method could take, known without an analysis: no fill at all,
/// and columns of equal length.
pub(super) fn of_interior_at_least(problem: &Problem) -> f64 {
    let shared = &problem.context.setting.shared.joint;
    let (mut entries, mut unknowns) = (shared.values().len() as f64, (shared.rows() + shared.columns()) as f64);
    for local in &problem.locals {
        let (rows, second_stage) = (&local.objective.description.set.rows, local.objective.second_stage_size());
        entries += rows.values().len() as f64 + second_stage + local.objective.jacobian_entries();
        unknowns += rows.rows() as f64 + second_stage / 3.0;
    }
    of_interior(problem, [0.5 * entries * entries / unknowns, 4.0 * (entries + unknowns), unknowns])
}

/// The work of a step, apart from gradients and proximal steps, which count their own.
pub(super) fn of_step(problem: &Problem) -> f64 {
    let shared = &problem.context.setting.shared.joint;
    (40 * (shared.rows() + shared.columns()) + 3 * shared.values().len() + 500 * problem.locals.len()) as f64
}

/// The work of a lucky run of first-order steps. An interior method that takes less starts at once.
pub(super) fn of_fewest_steps(problem: &Problem) -> f64 {
    let gradients: f64 = problem.locals.iter().flat_map(|local| local.objective.work()).sum();
    FEWEST_STEPS * (of_step(problem) + gradients)
}

#[cfg(test)]
mod tests {
    use super::hands_over;

    #[test]
    fn steps_go_on_while_they_promise_to_be_cheaper() {
        assert!(!hands_over(10.0, f64::INFINITY, 100.0) && hands_over(30.0, f64::INFINITY, 100.0));
        assert!(!hands_over(150.0, 90.0, 100.0) && hands_over(150.0, 110.0, 100.0) && hands_over(210.0, 1.0, 100.0));
    }
}
