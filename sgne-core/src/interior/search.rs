//! The length of a step, where G is not affine.

use super::{Interior, Role};
use crate::linalg::combine;

/// The residual must fall by this part of what the linearisation promises,
const SUFFICIENT: f64 = 0.1;
/// or else be within this many roots of the gap: so near the central path that the next step mends it,
const NEAR_PATH: f64 = 0.3;
/// or be rounding, relative to the rows' sizes.
const ROUNDING: f64 = 1e-14;
/// A step that keeps less than this part of its length is followed by one that only centres.
const DAMPED: f64 = 0.3;
/// By then, a halved step is lost in rounding.
const HALVINGS: usize = 60;

impl Interior<'_> {
    /// Moves the unknowns by the step, which is halved until the residual allows it. Returns its length.
    ///
    /// Each row is divided by the root of its stiffness with the barrier's. The residual then has the
    /// units of the root of the gap, whatever the user's are.
    pub(super) fn search(&mut self, longest: f64, gap: f64) -> f64 {
        let Self { system, units, newton, at, step, residual, rhs: promised, course, .. } = self;
        let (len, counts) = (system.len(), |j: usize| f64::from(system.roles[j] != Role::Auxiliary));
        let weights: Vec<f64> = (0..len).map(|j| counts(j) / (units.stiffness[j] + newton.diagonal[j])).collect();
        let norm = |row: &dyn Fn(usize) -> f64| (0..len).map(|j| weights[j] * row(j).powi(2)).sum::<f64>().sqrt();
        let (before, allowed) = (norm(&|j| residual[j]), NEAR_PATH * gap.sqrt() + ROUNDING * norm(&|j| units.sizes[j]));
        system.multiply(&step.unknowns, promised);

        let (mut trial, mut values, mut length) = (vec![0.0; len], vec![0.0; len], longest);
        for _ in 0..HALVINGS {
            combine(&mut trial, &at.unknowns, &step.unknowns, |x, step| x + length * step);
            if system.evaluate(&mut trial, &mut values) {
                let missed = |j: usize| values[j] - self.values[j] - length * promised[j];
                if norm(&|j| (1.0 - length) * residual[j] + missed(j))
                    <= ((1.0 - SUFFICIENT * length) * before).max(allowed)
                {
                    (at.unknowns, self.values, course.was_damped) = (trial, values, length < DAMPED * longest);
                    return length;
                }
            }
            length *= 0.5;
        }
        course.was_damped = true;
        0.0
    }
}
