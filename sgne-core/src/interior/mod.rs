//! A primal-dual interior method, with Mehrotra's predictor and corrector.
//!
//! It solves one kind of problem: unknowns u between bounds, and a map G with
//!
//! ```text
//! G(u) = z_lower - z_upper      0 ≤ z_lower ⊥ u - lower ≥ 0      0 ≤ z_upper ⊥ upper - u ≥ 0
//! ```
//!
//! A decision's row of G is its marginal cost. A multiplier's is its constraint's slack, so an
//! inequality is a bound of zero on its multiplier. G' need not be symmetric nor have full rank; the
//! method is at home wherever G is monotone.

mod barrier;
mod conditions;
mod corrector;
mod finish;
mod local;
mod many;
mod newton;
mod rounding;
mod search;
mod start;
mod system;
mod tangent;
#[cfg(test)]
mod tests;
mod units;

pub(crate) use conditions::{Conditions, Nonlinear, Role};
pub(crate) use system::System;
pub(crate) use tangent::Anchor;

use crate::archive::Archive;
use crate::gauge::ZERO;
use crate::linalg::direct::Workers;
use crate::linalg::{dot, reduce, update};
use crate::pace::Pace;
use barrier::{Barrier, Iterate};
use finish::{Finished, Guess};
use newton::Newton;
use serde::{Deserialize, Serialize};
use units::Units;

/// A step goes at least this part of the way to the boundary, less `CAUTION` if it is very short.
const TO_BOUNDARY: f64 = 0.995;
const CAUTION: f64 = 0.1;
/// The first attempt to finish comes at this relative gap, and each further one at a hundredth.
const FIRST_ATTEMPT: f64 = 1e-5;
/// With kinks it comes at this part of the tolerance. Players who read one kink feel the same slope on the central
/// path, and a finish from further off would part them.
const SAME_SLOPE: f64 = 1e-2;
/// A predictor that can go this far has told the active bounds from the others. If it cannot, the
/// attempt waits for a gap that is `UNDECIDED` times smaller.
const DECIDED: f64 = 0.8;
const UNDECIDED: f64 = 1e-6;
/// A run is stalled if its later half has left this much of both the residual and the gap. That holds for each
/// `STRETCH` iterations of a longer run, so that one which only creeps comes to an end.
const STALLED: f64 = 0.9;
const STRETCH: f64 = 128.0;
/// A stalled run has diverged if it is this many times larger than its start, and any run at the second.
const DIVERGED: [f64; 2] = [1e8, 1e30];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    Running,
    /// The decisions are estimated to be `error` times `magnitude` from a solution.
    Solved {
        error: f64,
        magnitude: f64,
    },
    Diverged,
    Stalled,
}

/// What a run remembers besides its iterate.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Course {
    iterations: u64,
    /// Of the residual, and of the gap.
    paces: [Pace; 2],
    /// The relative gap at which the next attempt to finish is due; or with widths, their cost.
    next_attempt: f64,
    /// The last step was cut short by what the linearisation missed.
    was_damped: bool,
    /// The predictor's length, relative to the decisions.
    relative_step: f64,
    /// A point that is tried before the first iteration.
    suggestion: Option<Vec<f64>>,
    finished: Option<Finished>,
}

pub(crate) struct Interior<'a> {
    system: System<'a>,
    barrier: Barrier,
    newton: Newton,
    units: Units,
    at: Iterate,
    step: Iterate,
    /// G at the iterate, and G less the bounds' duals.
    values: Vec<f64>,
    residual: Vec<f64>,
    rhs: Vec<f64>,
    course: Course,
    tolerance: f64,
    /// The unknowns that are widths.
    widths: Vec<usize>,
    /// 1 for a decision, and else 0.
    is_decision: Vec<f64>,
    /// The length of the fixed decisions, and of the start with a first move from it.
    fixed_length: f64,
    first_length: f64,
}

impl<'a> Interior<'a> {
    /// The first `decisions` unknowns are the decisions, and `tolerance` is relative to their length.
    pub fn new(mut system: System<'a>, decisions: usize, tolerance: f64, workers: &dyn Workers) -> Self {
        let (barrier, zeros) = (Barrier::new(&system), vec![0.0; system.len()]);
        let sides = vec![0.0; barrier.sides.len()];
        let at = Iterate { unknowns: system.gather(), slacks: sides.clone(), duals: sides };
        let course = Course {
            iterations: 0,
            paces: [Pace::new(16); 2],
            next_attempt: match [Role::Width, Role::Slope].map(|role| system.roles.contains(&role)) {
                [true, _] => f64::INFINITY,
                [_, true] => FIRST_ATTEMPT.min(SAME_SLOPE * tolerance),
                _ => FIRST_ATTEMPT,
            },
            was_damped: false,
            relative_step: 1.0,
            suggestion: None,
            finished: None,
        };
        let mut interior = Self {
            units: Units::new(&mut system, &at.unknowns),
            newton: Newton::new(&system),
            is_decision: system.roles.iter().map(|&role| f64::from(role == Role::Decision)).collect(),
            widths: (0..system.len()).filter(|&j| system.roles[j] == Role::Width).collect(),
            fixed_length: system.fixed_length(decisions),
            first_length: 0.0,
            step: at.clone(),
            values: zeros.clone(),
            residual: zeros.clone(),
            rhs: zeros,
            system,
            barrier,
            at,
            course,
            tolerance,
        };
        let near = (!interior.widths.is_empty()).then(|| interior.at.unknowns.clone());
        interior.start(workers);
        // Rounded conditions follow a rougher solution. Far from that, their kinks would be out of sight.
        if let Some(mut point) = near {
            interior.widths.iter().for_each(|&j| point[j] = rounding::WIDE);
            interior.start_near(point);
        }
        interior
    }

    /// One factorisation and one step, and an attempt to finish if that is due.
    pub fn iterate(&mut self, workers: &dyn Workers) -> Outcome {
        if let Some(guess) = self.suggested() {
            return self.attempt(guess, workers);
        }
        self.units.measure(&mut self.system, &self.at.unknowns);
        self.residual.copy_from_slice(&self.values);
        self.barrier.eliminate(&self.at, &mut self.newton.diagonal, &mut self.residual);
        let gap = dot(&self.at.slacks, &self.at.duals);
        if let Some(outcome) = self.breakdown(gap) {
            return outcome;
        }
        self.newton.factor(&self.system, &self.units, workers);

        // The predictor aims straight at a solution.
        self.barrier.targets.fill(0.0);
        let reach = self.direction(None).map(|length| length.min(1.0));
        self.course.relative_step = self.length(&self.step.unknowns) / self.magnitude(&self.at.unknowns);
        if !self.widths.is_empty() {
            return self.narrow().map_or(Outcome::Running, |guess| self.attempt(guess, workers));
        }
        let relative_gap = gap / self.units.money(&self.at.unknowns);
        let guess = self.is_attempt_due(relative_gap, reach).then(|| self.predicted());

        let (centring, longest) = self.correct([gap, relative_gap], reach);
        let share = TO_BOUNDARY.max(1.0 - 10.0 * centring.max(1e-4));
        self.advance(longest.map(|length| ((share - CAUTION * (1.0 - length).max(0.0)) * length).min(1.0)), gap);
        guess.map_or(Outcome::Running, |guess| self.attempt(guess, workers))
    }

    /// Whether the run has stalled or diverged.
    fn breakdown(&mut self, gap: f64) -> Option<Outcome> {
        let (Course { iterations, paces, .. }, units) = (&mut self.course, &self.units);
        let residual = reduce(&self.residual, &units.scale, |row, scale| (row * scale).powi(2)).sqrt();
        // A gap that has passed far below rounding is no more progress.
        let measures = [residual, gap.max(f64::EPSILON.powi(2) * units.money(&self.at.unknowns))];
        *iterations += 1;
        let is_review = [0, 1].map(|k| paces[k].observe(*iterations, measures[k]))[0];
        let enough = STALLED.powf((*iterations as f64 / STRETCH).max(1.0));
        let is_stalled = is_review && paces.iter().all(|pace| pace.least == 0.0 || pace.fall() > enough);
        let is_over = is_stalled || !(residual + gap).is_finite();
        let has_diverged = units.extent[0] > DIVERGED[usize::from(!is_over)] * units.first_extent[0];
        if has_diverged { Some(Outcome::Diverged) } else { is_over.then_some(Outcome::Stalled) }
    }

    /// Newton's step towards the barrier's targets, solved to an accuracy or only roughly. Returns how
    /// far the variables and the multipliers can go along it.
    fn direction(&mut self, accuracy: Option<f64>) -> [f64; 2] {
        update(&mut self.rhs, &self.values, |_, value| -value);
        self.barrier.add_pull(&self.at, &mut self.rhs);
        self.newton.solve(&self.system, &self.units, &self.rhs, accuracy, &mut self.step.unknowns);
        let lengths = self.barrier.complete(&self.at, &mut self.step);
        // Separate lengths save iterations on programs, but in a game they can undo the progress.
        let is_program = self.system.is_affine() && self.system.jacobian().is_symmetric();
        if is_program { lengths } else { [lengths[0].min(lengths[1]); 2] }
    }

    fn is_attempt_due(&mut self, relative_gap: f64, reach: [f64; 2]) -> bool {
        let Course { next_attempt, relative_step, .. } = &mut self.course;
        let closeness = if self.system.is_affine() { relative_gap } else { relative_gap.max(relative_step.powi(2)) };
        let is_due = closeness <= *next_attempt * if reach[0].min(reach[1]) > DECIDED { 1.0 } else { UNDECIDED };
        *next_attempt = if is_due { 1e-2 * closeness } else { *next_attempt };
        is_due
    }

    fn advance(&mut self, mut lengths: [f64; 2], gap: f64) {
        if self.system.is_affine() {
            let moves = self.step.unknowns.iter().zip(&self.system.roles);
            self.at.unknowns.iter_mut().zip(moves).for_each(|(x, (step, role))| *x += lengths[role.class()] * step);
            self.system.evaluate(&mut self.at.unknowns, &mut self.values);
        } else {
            lengths = [self.search(lengths[0], gap); 2];
        }
        self.barrier.advance(&mut self.at, &self.step, lengths);
    }

    fn attempt(&mut self, guess: Guess, workers: &dyn Workers) -> Outcome {
        let Some(finished) = self.finish(guess, workers) else { return Outcome::Running };
        let mut finished = self.shrink_multipliers(finished, workers);
        finished.error += self.rounding_error(&finished.unknowns, workers);
        let (error, magnitude) = (finished.error, self.magnitude(&finished.unknowns));
        self.course.finished = Some(finished);
        if error <= self.tolerance { Outcome::Solved { error, magnitude } } else { Outcome::Running }
    }

    /// The length of the decisions in a vector of unknowns.
    fn length(&self, unknowns: &[f64]) -> f64 {
        reduce(unknowns, &self.is_decision, |x, counts| counts * x * x).sqrt()
    }

    /// What distances are relative to: the length of the decisions, unless that is zero.
    fn magnitude(&self, unknowns: &[f64]) -> f64 {
        let length = (self.length(unknowns).powi(2) + self.fixed_length.powi(2)).sqrt();
        if length > ZERO * self.first_length { length } else { self.first_length.max(f64::MIN_POSITIVE) }
    }

    pub fn has_finished(&self) -> bool {
        self.course.finished.is_some()
    }

    /// Whether G is finite at the iterate.
    pub fn is_defined(&self) -> bool {
        self.course.finished.is_some() || crate::linalg::all_finite(&self.values)
    }

    /// The solution, or else the iterate, in the author's numbers.
    pub fn point(&mut self) -> &[f64] {
        self.system.scatter(self.course.finished.as_ref().map_or(&self.at.unknowns, |finished| &finished.unknowns))
    }

    /// [`Units::stiffness`] of the author's first `len` unknowns, with zeros for fixed ones.
    pub fn stiffness(&self, len: usize) -> Vec<f64> {
        self.system.first_entries(&self.units.stiffness, len)
    }

    pub fn relative_step(&self) -> f64 {
        self.course.relative_step
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.at);
        archive.field(&mut self.course);
        archive.field(&mut self.units.extent);
        archive.field(&mut self.newton.regularity);
        if archive.restoring() {
            self.system.evaluate(&mut self.at.unknowns, &mut self.values);
        }
    }
}
