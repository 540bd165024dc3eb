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
/// A slide ends where this part of its first slope is left, or once it knows its length to the second part.
const LEVEL: [f64; 2] = [0.3, 0.01];

/// A point along a step, with G and the slope there.
struct Stop {
    length: f64,
    slope: f64,
    point: Vec<f64>,
    values: Vec<f64>,
}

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

    /// Newton's decrement: how fast the step goes downhill at first. Leaves the change of G along it in `rhs`.
    pub(super) fn decrement(&mut self) -> f64 {
        self.system.multiply(&self.step.unknowns, &mut self.rhs);
        let terms = self.step.unknowns.iter().zip(&self.rhs).zip(&self.newton.diagonal);
        terms.map(|((step, change), diagonal)| step * (change + diagonal * step)).sum::<f64>().abs()
    }

    /// Moves the unknowns along the step to where it stops going downhill, or climbs by `uphill`. Returns the length.
    ///
    /// Across a rounded kink the residual jumps and then stays, so it cannot tell a step that is a little too long
    /// from one that is far too long. The residual's product with the step can: that rises all the way, if G is
    /// monotone. Where G is a gradient, this is a line search on its potential.
    pub(super) fn slide(&mut self, longest: f64, uphill: f64) -> f64 {
        let decrement = self.decrement();
        let Self { system, at, step, rhs: promised, values: before, .. } = self;
        let mut try_length = |length: f64| {
            let [mut point, mut values] = [(); 2].map(|()| vec![0.0; before.len()]);
            combine(&mut point, &at.unknowns, &step.unknowns, |x, step| x + length * step);
            let is_finite = system.evaluate(&mut point, &mut values);
            let missed = (0..values.len()).map(|j| step.unknowns[j] * (values[j] - before[j] - length * promised[j]));
            let slope =
                if is_finite { missed.sum::<f64>() - (1.0 - length) * decrement - uphill } else { f64::INFINITY };
            Stop { length, slope, point, values }
        };
        let mut low = Stop { length: 0.0, slope: -decrement, point: at.unknowns.clone(), values: before.clone() };
        let mut high = try_length(longest);
        for _ in 0..HALVINGS {
            // The slope rises, so this is at least what the way to `high` has lost.
            let loss = low.length * low.slope + (high.length - low.length) * high.slope;
            if high.slope <= LEVEL[0] * decrement && loss <= 0.0 {
                low = high;
                break;
            } else if low.length > 0.0
                && (-low.slope <= LEVEL[0] * decrement || low.length >= (1.0 - LEVEL[1]) * high.length)
            {
                break;
            }
            let is_far = low.length == 0.0 && high.length < longest;
            let middle = try_length(if is_far { 0.25 } else { 0.5 } * (low.length + high.length));
            if middle.slope <= 0.0 { low = middle } else { high = middle }
        }
        (at.unknowns, *before) = (low.point, low.values);
        low.length
    }
}
