//! Where solutions are many: finds a second one, one near a given point, or one with small multipliers.

use super::finish::{Finished, Guess, SOLVED};
use super::{Interior, Role, System};
use crate::linalg::direct::Workers;
use crate::linalg::{axpy, generic_vector};

/// The solves that leave of a move only what changes no row.
const PASSES: usize = 3;
/// Nothing is left once a pass has kept only this part.
const VANISHED: f64 = 1e-4;
/// Another solution differs by at least this part of the decisions' length.
const DIFFERENT: f64 = 1e-5;
/// Multipliers this many times the marginal costs have cost the solution as many digits.
const SWOLLEN: f64 = 1e5;

pub(super) fn on_bounds(system: &System, point: &[f64]) -> Vec<bool> {
    point.iter().enumerate().map(|(j, &x)| system.is_held(j, x)).collect()
}

impl Interior<'_> {
    /// Where solutions are many, moves from the one found to one near these decisions, and says whether it has.
    /// What is pushed against a bound in one solution of a monotone game stands there in all.
    pub fn approach(&mut self, decisions: &[f64], workers: &dyn Workers) -> bool {
        let Some(mut found) = self.course.finished.take_if(|_| self.widths.is_empty()) else { return false };
        let wanted = self.system.replaced(&found.unknowns, decisions);
        self.system.evaluate(&mut found.unknowns, &mut self.rhs);
        let is_pushed = |j: usize| self.rhs[j].abs() * self.units.row_weights[j] > SOLVED;
        let point: Vec<f64> =
            (0..wanted.len()).map(|j| if is_pushed(j) { found.unknowns[j] } else { wanted[j] }).collect();
        let held = on_bounds(&self.system, &point);
        let near = self
            .finish(Guess { point, held, corrections: 8 }, workers)
            .map(|near| Finished { error: found.error, ..near });
        let distance =
            |to: &Finished| self.length(&Vec::from_iter(to.unknowns.iter().zip(&wanted).map(|(a, b)| a - b)));
        let near = near.filter(|near| distance(near) < distance(&found));
        let has_moved = near.is_some();
        self.course.finished = near.or(Some(found));
        has_moved
    }

    /// On rows that depend on each other, multipliers stay as large as the start has made them. If they are
    /// swollen, solves for them again from zero, which gives the smallest. `rhs` must hold the sizes of the
    /// rows' constants, as a finish leaves them.
    pub(super) fn shrink_multipliers(&mut self, found: Finished, workers: &dyn Workers) -> Finished {
        let Self { system, units, rhs: costs, .. } = self;
        let (unknowns, is_multiplier) = (&found.unknowns, |j: usize| system.roles[j] == Role::Multiplier);
        let held = on_bounds(system, unknowns);
        let (mut cost, mut multiplier) = (0.0f64, 0.0f64);
        for j in (0..held.len()).filter(|&j| !held[j] && units.counts[j] > 0.0) {
            if is_multiplier(j) {
                multiplier = multiplier.max(unknowns[j].abs() / units.scale[j]);
            } else if !system.roles[j].is_negated() {
                let own = costs[j] + (system.jacobian().diagonal()[j] * unknowns[j]).abs();
                cost = cost.max(own * units.scale[j]);
            }
        }
        if cost == 0.0 || multiplier <= SWOLLEN * cost {
            return found;
        }
        let point = (0..held.len()).map(|j| if is_multiplier(j) { 0.0 } else { unknowns[j] }).collect();
        self.finish(Guess { point, held, corrections: 8 }, workers).unwrap_or(found)
    }

    /// Whether the solution can be moved and stay one. The last factors have only their proximal term
    /// along such moves, so solving for that term keeps them and shrinks all others.
    pub fn is_one_of_many(&mut self) -> bool {
        let Some(Finished { unknowns, .. }) = self.course.finished.clone() else { return false };
        let (len, magnitude) = (unknowns.len(), self.magnitude(&unknowns));
        let held = on_bounds(&self.system, &unknowns);
        let mut step = generic_vector(len);
        (0..len).for_each(|j| step[j] *= self.is_decision[j] / self.units.relative_move(j, 1.0));
        for _ in 0..PASSES {
            let before = self.length(&step);
            (0..len)
                .for_each(|j| self.rhs[j] = if held[j] { 0.0 } else { self.newton.proximal(&self.units, j) * step[j] });
            self.newton.solve(&self.system, &self.units, &self.rhs, None, &mut step);
            (0..len).filter(|&j| held[j]).for_each(|j| step[j] = 0.0);
            if !(VANISHED * before..f64::INFINITY).contains(&self.length(&step)) {
                return false;
            }
        }

        // Halfway to where a bound is met, or no longer pushed against.
        let (mut guess, mut values) = (Guess { point: unknowns, held, corrections: 0 }, vec![0.0; len]);
        self.system.evaluate(&mut guess.point, &mut values);
        self.system.multiply(&step, &mut self.rhs);
        let reach = |side: &super::barrier::Side| match (side.at(), side.room(&guess.point)) {
            (j, 0.0) => (side.signed(values[j]) + SOLVED * self.units.sizes[j]) / -side.signed(self.rhs[j]),
            (j, room) => room / -side.signed(step[j]),
        };
        let longest = magnitude / self.length(&step);
        let length = 0.5 * self.barrier.sides.iter().map(reach).filter(|&reach| reach >= 0.0).fold(longest, f64::min);
        axpy(&mut guess.point, length, &step);
        let is_defined = self.system.evaluate(&mut guess.point, &mut values);
        let misses = |j: usize| {
            self.wrongness(&guess, &values, j)
                .max(f64::from(!guess.held[j]) * values[j].abs() * self.units.row_weights[j])
        };
        is_defined && length > DIFFERENT * longest && (0..len).all(|j| misses(j) <= SOLVED)
    }
}
