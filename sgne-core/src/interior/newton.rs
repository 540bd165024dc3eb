//! Solves Newton's equations `(G' + D) step = rhs`, for a diagonal D.
//!
//! What is factored has a small proximal term on every variable and every multiplier, so it is
//! regular whatever the rank of G'. Refinement against the true matrix takes that term out again
//! wherever a solution exists.

use super::{Role, System, units::Units};
use crate::linalg::direct::{Factors, Workers};
use crate::linalg::{axpy, combine, dot};

/// A diagonal so large that its unknown does not move.
pub(super) const HELD: f64 = 1e150;
/// The first proximal term, relative to each unknown's stiffness. Factors in a fixed order are stable
/// while its square is above the rounding unit.
pub(super) const REGULARITY: f64 = 5e-8;
/// The range in which it is then adapted,
const REGULARITIES: [f64; 2] = [1e-13, 1e-6];
/// so that it leaves this many times the residual that rounding does. Refinement removes the first
/// kind of error more surely.
const BALANCE: f64 = 100.0;
/// The most refinements of a step.
const REFINEMENTS: usize = 5;
/// One is refused unless it removes this part of the squared residual, and is at most `LONGEST` times
/// what the factors proposed. Others chase a residual that no step can remove.
const LEAST_GAIN: f64 = 0.05;
const LONGEST: f64 = 1e6;
/// Relative residuals are not refined below this.
const ROUNDING: f64 = 1e-13;

pub(super) struct Newton {
    factors: Factors,
    /// D
    pub diagonal: Vec<f64>,
    /// The relative proximal term of the next factorisation, and of the last.
    pub regularity: f64,
    factored: f64,
    shift: Vec<f64>,
    /// Each row's residual, relative to its size.
    residual: Vec<f64>,
    /// The corrections of one refinement, each with its image.
    directions: Vec<[Vec<f64>; 2]>,
}

impl Newton {
    pub fn new(system: &System) -> Self {
        let (zeros, factors) = (|| vec![0.0; system.len()], Factors::new(system.jacobian(), &system.analysis));
        Self {
            factors,
            diagonal: zeros(),
            regularity: REGULARITY,
            factored: 0.0,
            shift: zeros(),
            residual: zeros(),
            directions: Vec::new(),
        }
    }

    pub fn factor(&mut self, system: &System, units: &Units, workers: &dyn Workers) {
        let terms = system.roles.iter().zip(&system.signs).zip(self.diagonal.iter().zip(&units.stiffness));
        for (shift, ((&role, sign), (diagonal, stiffness))) in self.shift.iter_mut().zip(terms) {
            *shift =
                sign * (diagonal + stiffness * if role == Role::Auxiliary { f64::EPSILON } else { self.regularity });
        }
        self.factored = self.regularity;
        self.factors.factor(system.jacobian(), &self.shift, workers);
    }

    /// An unknown's proximal term in the present factors.
    pub fn proximal(&self, units: &Units, unknown: usize) -> f64 {
        self.factored * units.stiffness[unknown]
    }

    /// Whether a solve has shown that the present factors need a clearly larger proximal term.
    pub fn is_unstable(&self) -> bool {
        self.regularity > 3.0 * self.factored
    }

    /// Writes the regularised step. With an `accuracy`, refines it by conjugate residuals until the
    /// residual, with each row relative to its size, is below that or falls no further.
    pub fn solve(&mut self, system: &System, units: &Units, rhs: &[f64], accuracy: Option<f64>, step: &mut [f64]) {
        let Self { factors, diagonal, residual, directions, .. } = self;
        combine(step, rhs, &system.signs, |rhs, sign| sign * rhs);
        factors.solve(step);
        let Some(goal) = accuracy.map(|accuracy| accuracy.max(ROUNDING).powi(2)) else { return };
        let (len, weights) = (rhs.len(), &units.row_weights);
        let weight = |j: usize| if diagonal[j] == HELD { 0.0 } else { weights[j] };
        let multiply = |step: &[f64], out: &mut [f64]| {
            system.multiply(step, out);
            (0..len).for_each(|j| out[j] = weight(j) * (out[j] + diagonal[j] * step[j]));
        };
        multiply(step, residual);
        (0..len).for_each(|j| residual[j] = weight(j) * rhs[j] - residual[j]);
        let mut square = dot(residual, residual);
        if square > goal {
            let proximal = |j: usize| self.factored * weight(j) * units.stiffness[j] * step[j];
            let parts = (0..len)
                .filter(|&j| system.roles[j] != Role::Auxiliary)
                .map(|j| [proximal(j), residual[j] - proximal(j)]);
            self.regularity =
                balanced(self.factored, parts.fold([0.0; 2], |sums, part| [0, 1].map(|k| sums[k] + part[k] * part[k])));
        }
        for count in 0..REFINEMENTS {
            if square.is_nan() || square <= goal {
                break;
            }
            directions.extend((directions.len() == count).then(|| [rhs.to_vec(), rhs.to_vec()]));
            let (earlier, [[direction, image], ..]) = directions.split_at_mut(count) else { break };
            (0..len).for_each(|j| direction[j] = system.signs[j] * residual[j] / weights[j]);
            factors.solve(direction);
            multiply(direction, image);
            for [old, old_image] in earlier {
                let along = dot(image, old_image) / dot(old_image, old_image);
                axpy(image, -along, old_image);
                axpy(direction, -along, old);
            }
            let overlap = dot(image, residual);
            let length = overlap / dot(image, image);
            if !(length * overlap >= LEAST_GAIN * square && length.abs() <= LONGEST) {
                break;
            }
            axpy(step, length, direction);
            axpy(residual, -length, image);
            square = dot(residual, residual);
        }
    }
}

/// The next regularity, from the squared residuals that this one and rounding have left. The first
/// grows in proportion to it, and the second in inverse proportion.
fn balanced(regularity: f64, [proximal, rounding]: [f64; 2]) -> f64 {
    let factor = (BALANCE * (rounding / proximal).sqrt()).sqrt();
    if factor.is_nan() {
        regularity
    } else {
        (regularity * factor.clamp(0.1, 100.0)).clamp(REGULARITIES[0], REGULARITIES[1])
    }
}
