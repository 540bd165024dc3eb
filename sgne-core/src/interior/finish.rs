//! Ends on the active set: holds some unknowns at their bounds, and solves for the others.
//!
//! That gives exact zeros, and a test that needs no trust in the way there: the rows of the free
//! unknowns vanish, and those of the held ones push against their bounds. Each row is judged against
//! the size of its own terms.

use super::newton::{HELD, REGULARITY};
use super::units::may_be_zero;
use super::{Interior, Role};
use crate::linalg::direct::Workers;
use crate::linalg::{axpy, clip};

/// A row this small is only rounding, and asks for no step; steps on noise would drift along the
/// directions in which solutions are many.
const NOISE: f64 = 1e-15;
/// Refinement stops once all rows are this small, and must have brought them below `SOLVED`.
const REFINED: f64 = 1e-14;
pub(super) const SOLVED: f64 = 1e-11;
/// An unknown may be a zero if it is this small beside the largest of its class at the start.
const DUST: f64 = 1e-12;
/// No row may be larger than this part of the largest constant, however large its own terms are.
const BALANCED: f64 = 1e-4;
/// The most steps on one guess. Each must halve the residual.
const STEPS: usize = 8;
/// A guess is given up at once for an unknown that is wrong by this many times the residual.
const PLAINLY: f64 = 1e3;
/// A suggested unknown is held within this part of its own unit from a bound.
const AT_BOUND: f64 = 1e-6;
/// The error is estimated as this many times the step that the last residual asks for.
const MARGIN: f64 = 3.0;

/// A point, and which of its unknowns stand at a bound that holds them.
pub(super) struct Guess {
    pub point: Vec<f64>,
    pub held: Vec<bool>,
    /// How many times it may be corrected.
    pub corrections: usize,
}

/// A solution, in the order of elimination.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(super) struct Finished {
    pub unknowns: Vec<f64>,
    /// An estimate of the decisions' distance from a solution, relative to their length.
    pub error: f64,
}

impl Interior<'_> {
    /// Holds what the predictor takes more than halfway to its bound. That test needs no units.
    pub(super) fn predicted(&self) -> Guess {
        let mut guess = Guess { point: self.at.unknowns.clone(), held: vec![false; self.system.len()], corrections: 2 };
        for ((side, step), slack) in self.barrier.sides.iter().zip(&self.step.slacks).zip(&self.at.slacks) {
            if self.system.roles[side.at()] == Role::Width {
                guess.held[side.at()] = true;
            } else if *step < -0.5 * slack {
                (guess.point[side.at()], guess.held[side.at()]) = (side.end, true);
            }
        }
        guess
    }

    /// Has the first iteration try to finish from these, the author's first unknowns, with zeros for
    /// the other multipliers. Nothing is known of second stages and kinks, so with those it is not tried.
    pub fn suggest(&mut self, first: &[f64]) {
        if self.system.roles.iter().all(|role| !matches!(role, Role::Plan | Role::Slope | Role::Width)) {
            self.course.suggestion = Some(self.system.replaced(&vec![0.0; self.system.len()], first));
        }
    }

    /// The same from all the author's unknowns, if they are as many: the solution of similar conditions. With
    /// `other_draws`, rounded kinks have moved too far for that, and it only starts there.
    pub fn follow(&mut self, unknowns: &[f64], other_draws: bool) {
        if unknowns.len() != self.system.authors_len() {
            return;
        }
        let mut point = self.system.replaced(&vec![0.0; self.system.len()], unknowns);
        self.course.suggestion = (self.widths.is_empty() || !other_draws).then(|| point.clone());
        if !self.widths.is_empty() {
            self.widths.iter().for_each(|&j| point[j] *= super::rounding::REOPENING);
            self.start_near(point);
        }
    }

    pub(super) fn suggested(&mut self) -> Option<Guess> {
        let mut point = self.course.suggestion.take()?;
        self.units.measure(&mut self.system, &point);
        self.system.evaluate(&mut point, &mut self.rhs).then_some(())?;
        let mut held = vec![false; point.len()];
        for side in &self.barrier.sides {
            let (j, room) = (side.at(), self.units.relative_move(side.at(), side.room(&point)));
            let push = side.signed(self.rhs[j]) * self.units.row_weights[j];
            match self.system.roles[j] {
                Role::Width => held[j] = true,
                Role::Multiplier if push > room.max(AT_BOUND) => (point[j], held[j]) = (side.end, true),
                role if role != Role::Multiplier && room <= AT_BOUND => (point[j], held[j]) = (side.end, true),
                _ => {}
            }
        }
        Some(Guess { point, held, corrections: 3 })
    }

    /// Solves for a guess, and corrects that for as long as fewer and fewer unknowns are wrong.
    pub(super) fn finish(&mut self, mut guess: Guess, workers: &dyn Workers) -> Option<Finished> {
        // Without the barrier the matrix is singular wherever solutions are many.
        let regularity = self.newton.regularity;
        self.newton.regularity = regularity.max(REGULARITY);
        self.units.leave_out(&self.system, &guess.held);
        let (mut values, mut before, mut finished) = (vec![0.0; guess.point.len()], usize::MAX, None);
        for _ in 0..=guess.corrections {
            let Some(error) = self.solve_free(&mut guess, &mut values, workers) else { break };
            let wrong: Vec<usize> =
                (0..values.len()).filter(|&j| self.wrongness(&guess, &values, j) > SOLVED).collect();
            guess
                .point
                .iter_mut()
                .zip(&self.system.bounds)
                .for_each(|(x, &[lower, upper])| *x = clip(*x, lower, upper));
            let is_solved =
                self.round_to_zero(&mut guess, &mut values) || wrong.is_empty() && self.is_met(&guess, &values);
            if is_solved && self.is_balanced(&guess, &values) {
                self.units.sweep(&self.system, &mut guess.point, SOLVED);
                finished = Some(Finished {
                    error: (error / self.magnitude(&guess.point)).max(f64::EPSILON),
                    unknowns: guess.point,
                });
                break;
            } else if wrong.is_empty() || wrong.len() >= std::mem::replace(&mut before, wrong.len()) {
                break;
            }
            wrong.into_iter().for_each(|j| guess.held[j] = !guess.held[j]);
        }
        self.newton.regularity = regularity;
        finished
    }

    fn is_met(&self, guess: &Guess, values: &[f64]) -> bool {
        (0..values.len()).all(|j| guess.held[j] || self.units.is_met(&self.system, j, values[j], SOLVED))
    }

    /// Sets the unknowns to zero that are dust beside the start, if that leaves a solution. Newton's method
    /// never gets there, and where whole rows are zero nothing else shows that it is done.
    fn round_to_zero(&mut self, guess: &mut Guess, values: &mut Vec<f64>) -> bool {
        let Self { system, units, .. } = self;
        let rounded = |(j, &x): (usize, &f64)| {
            let least = DUST * units.first_extent[system.roles[j].class()];
            if x.abs() < least * units.scale[j] && may_be_zero(system, j, x) { 0.0 } else { x }
        };
        let point = Vec::from_iter(guess.point.iter().enumerate().map(rounded));
        if point == guess.point {
            return false;
        }
        let (mut trial, mut rows) = (Guess { point, held: guess.held.clone(), corrections: 0 }, values.clone());
        let is_solved = self.system.evaluate(&mut trial.point, &mut rows)
            && self.is_met(&trial, &rows)
            && (0..rows.len()).all(|j| self.wrongness(&trial, &rows, j) <= SOLVED);
        if is_solved {
            (guess.point, *values) = (trial.point, rows);
        }
        is_solved
    }

    /// Newton's method on the free unknowns. Leaves G in `values`, and returns the estimated error,
    /// unless G is not finite.
    fn solve_free(&mut self, guess: &mut Guess, values: &mut [f64], workers: &dyn Workers) -> Option<f64> {
        let (len, is_affine) = (values.len(), self.system.is_affine());
        self.newton
            .diagonal
            .iter_mut()
            .zip(&guess.held)
            .for_each(|(entry, &held)| *entry = if held { HELD } else { 0.0 });
        let (mut step, mut residual, mut step_per_residual) = (vec![0.0; len], f64::INFINITY, 0.0);
        for count in 0..=STEPS {
            self.system.evaluate(&mut guess.point, values).then_some(())?;
            if count < 2 || !is_affine {
                self.units.measure_rows(&mut self.system, &guess.point);
            }
            let before = std::mem::replace(&mut residual, 0.0);
            for (((rhs, value), weight), &held) in
                self.rhs.iter_mut().zip(&*values).zip(&self.units.row_weights).zip(&guess.held)
            {
                let relative = if held { 0.0 } else { value.abs() * weight };
                (*rhs, residual) = (
                    if relative > NOISE { -value } else { 0.0 },
                    if relative > residual { relative } else { residual },
                );
            }
            let is_wrong = || count > 0 && (0..len).any(|j| self.wrongness(guess, values, j) > PLAINLY * residual);
            if residual <= REFINED || residual > 0.5 * before || count == STEPS || is_wrong() {
                break;
            } else if count == 0 || !is_affine || self.newton.is_unstable() {
                self.newton.factor(&self.system, &self.units, workers);
            }
            self.newton.solve(&self.system, &self.units, &self.rhs, (count > 0).then_some(1e-3 * residual), &mut step);
            step.iter_mut().zip(&guess.held).for_each(|(step, &held)| *step = if held { 0.0 } else { *step });
            axpy(&mut guess.point, 1.0, &step);
            step_per_residual = self.length(&step) / residual;
        }
        Some(MARGIN * step_per_residual * residual.max(f64::EPSILON))
    }

    /// Whether the rows are small beside the constants that drive the answer. Far out on a ray along
    /// which a cost falls without end, the terms that cancel are so large that they hide its slope.
    fn is_balanced(&mut self, Guess { point, held, .. }: &Guess, values: &[f64]) -> bool {
        self.system.differentiate(point, &mut self.rhs);
        let (mut constant, mut row) = (0.0f64, 0.0f64);
        for (j, &scale) in self.units.scale.iter().enumerate() {
            let is_idle = held[j] && self.system.roles[j] == Role::Multiplier;
            constant = constant.max(if is_idle { 0.0 } else { self.rhs[j] * scale });
            match held[j] {
                true => constant = constant.max(point[j].abs() / scale),
                false => row = row.max(values[j].abs() * scale),
            }
        }
        constant == 0.0 || row <= BALANCED * constant
    }

    /// By how much a held unknown is pulled off its bound, or a free one has crossed a bound or is
    /// pushed against it, relative to the size of a row.
    #[inline(always)]
    pub(super) fn wrongness(&self, Guess { point, held, .. }: &Guess, values: &[f64], j: usize) -> f64 {
        /// Moving an unknown back to its bound changes the rows, which must still be solved then.
        const CROSSING: f64 = 100.0;
        let ([lower, upper], x) = (self.system.bounds[j], point[j]);
        let push = (f64::from(x == lower) - f64::from(x == upper)) * values[j] * self.units.row_weights[j];
        if held[j] { -push } else { push.max(CROSSING * self.units.relative_move(j, (lower - x).max(x - upper))) }
    }

    /// Whether the iterate satisfies every bound and constraint as closely as a solution must.
    pub fn is_feasible(&self) -> bool {
        (0..self.system.len()).all(|j| {
            let ([lower, upper], x, row) =
                (self.system.bounds[j], self.at.unknowns[j], self.values[j] * self.units.row_weights[j]);
            SOLVED
                >= match self.system.roles[j] {
                    Role::Multiplier if lower == 0.0 => -row,
                    Role::Multiplier => row.abs(),
                    _ => self.units.relative_move(j, (lower - x).max(x - upper)),
                }
        })
    }
}
