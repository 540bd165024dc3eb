//! Turns the predictor into a step that aims at the central path: Mehrotra's corrector, and then Gondzio's.

use super::Interior;
use crate::linalg::{combine, reduce};

/// Where G is not affine, a step aims at no less than this part of the gap.
const LEAST_CENTRING: f64 = 1e-3;
/// Where it is, and only the gap is left to close, at no more than this. Gondzio's correctors centre the few
/// products that need it.
const MOST_CENTRING: f64 = 0.1;
/// A corrector that goes less than this part of the predictor's way has tried to raise products that are
/// far below the mean. It then aims to lower the others only.
const JAMMED: f64 = 1e-2;
/// A step's equations are solved to this part of the residual, or of the relative gap.
const FORCING: [f64; 2] = [1e-3, 1e-2];
/// A step shorter than this gets up to so many of Gondzio's correctors, while each lengthens it by this factor.
/// Among many scenarios, some product nearly always blocks the way.
const SHORT: f64 = 0.7;
const CORRECTORS: usize = 3;
const LEAST_GAIN: f64 = 1.1;

impl Interior<'_> {
    /// The predictor went as far as `reach`. Returns the part of the gap that the step aims at, and how far it can go.
    pub(super) fn correct(&mut self, [gap, relative_gap]: [f64; 2], reach: [f64; 2]) -> (f64, [f64; 2]) {
        let left = if gap > 0.0 { (self.barrier.gap_after(&self.at, &self.step, reach) / gap).min(1.0) } else { 0.0 };
        let residual = reduce(&self.residual, &self.units.row_weights, |row, weight| (row * weight).powi(2)).sqrt();
        let (centring, second_order) = match (self.system.is_affine(), self.course.was_damped) {
            (true, _) if residual < relative_gap => (left.powi(3).min(MOST_CENTRING), 1.0),
            (true, _) => (left.powi(3), 1.0),
            (false, false) => (left.powi(3).max(LEAST_CENTRING), reach[0]),
            (false, true) => (1.0, 0.0),
        };
        let target = centring * gap / self.barrier.sides.len().max(1) as f64;
        combine(&mut self.barrier.targets, &self.step.slacks, &self.step.duals, |a, b| target - second_order * a * b);
        let accuracy = Some((FORCING[0] * residual).max(FORCING[1] * relative_gap));
        let mut longest = self.direction(accuracy);
        if longest[0].min(longest[1]) < JAMMED * reach[0].min(reach[1]) {
            combine(&mut self.barrier.targets, &self.at.slacks, &self.at.duals, |a, b| target.min(a * b));
            longest = self.direction(accuracy);
        }

        let worth = |lengths: [f64; 2]| lengths[0].min(1.0) * lengths[1].min(1.0);
        for _ in 0..CORRECTORS {
            if longest[0].min(longest[1]) >= SHORT {
                break;
            }
            self.barrier.centre(&self.at, &self.step, longest.map(|length| (1.5 * length + 0.2).min(1.0)), target);
            let (kept, longer) = (self.step.clone(), self.direction(accuracy));
            let gain = worth(longer) / worth(longest);
            if gain > 1.0 {
                longest = longer
            } else {
                self.step = kept
            }
            if gain.is_nan() || gain < LEAST_GAIN {
                break;
            }
        }
        (centring, longest)
    }
}
