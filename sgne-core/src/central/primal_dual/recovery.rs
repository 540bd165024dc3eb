//! What is done to the iteration when it is in trouble, or is used to judge a point.

use super::{PrimalDual, Tuning};
use crate::error::Result;
use crate::linalg::{Map, all_finite, axpy, dot, norm};
use crate::problem::{Point, Problem};

impl PrimalDual<'_> {
    /// A generous size for the jumps of F, if it is a mean over draws of costs with inexact kinks.
    pub fn jump(&self) -> f64 {
        let Problem { stage, sampling, .. } = &self.problem;
        if stage.exact || stage.setting.rough_player().is_none() {
            0.0
        } else {
            self.reading.natural / sampling.size as f64
        }
    }

    /// A further length whose rounding errors are in the residual: prices that balance steep kinks,
    /// and in an affine game the steepness that a very short step shows.
    pub fn coarseness(&self) -> f64 {
        let prices = (2e-4 * self.reading.force).min(1e3 * self.reading.natural);
        prices
            + if self.problem.stage.setting.is_quadratic() { 1e-3 * self.reading.size / self.tuning.step } else { 0.0 }
    }

    /// Whether a jump of the gradient has shortened the step to nothing.
    pub fn has_collapsed(&self) -> bool {
        self.tuning.step < 1e-6 && self.problem.stage.setting.rough_player().is_some()
    }

    /// Undoes that. The caller must restart.
    pub fn revive(&mut self) {
        if self.problem.stage.setting.rough_player().is_some() {
            self.tuning.step = self.tuning.step.max(0.25);
        }
    }

    /// Switches to extragradient steps, and says whether that is a change.
    pub fn take_care(&mut self) -> bool {
        self.anderson.slack = 1.0;
        self.anderson.reset();
        !std::mem::replace(&mut self.tuning.careful, true)
    }

    /// Measures the units again at the published profile. If they change, the caller must restart.
    pub fn rescale(&mut self) -> Result<bool> {
        let scale = self.problem.measure()?;
        let differs = self.problem.differs(&scale, 2.5) && self.parts.iter().all(|part| part.frozen.is_none());
        if differs {
            self.problem.rescale(scale, true)?;
            let coupling = Map::from(self.problem.joint()).squared_norm().max(1.0);
            self.tuning = Tuning { step: 0.5, coupling, start: None, ..self.tuning };
        }
        Ok(differs)
    }

    /// The same, but a step that has become too short is lengthened even if the units hold.
    pub fn renew_units(&mut self) -> Result<bool> {
        let (step, steepest) = (self.tuning.step, std::mem::take(&mut self.tuning.steepest));
        let timid = steepest > 0.0 && step * steepest < 0.05 && step < 0.1;
        self.tuning.step *= if timid { 8.0 } else { 1.0 };
        Ok(self.rescale()? || timid)
    }

    pub fn residual_at(&mut self, point: &Point) -> Result<f64> {
        self.restart(point)?;
        Ok(self.iterate()?.map_or(f64::INFINITY, |reading| reading.residual))
    }

    /// Whether the iteration drifts off for good: a hundred million times further along its
    /// drift, it still drifts the same way. The caller must restart afterwards.
    pub fn escapes(&mut self, point: &Point) -> Result<bool> {
        let (tuning, reading) = (self.tuning, self.reading);
        self.restart(point)?;
        let plain = |steps: &mut Self, count| {
            (0..count).try_for_each(|_| (steps.iterate().map(drop), steps.anderson.reset()).0)
        };
        plain(self, 30)?;
        let drifts: Vec<Vec<f64>> = self
            .parts
            .iter()
            .map(|part| &part.history)
            .chain([&self.history])
            .map(|history| history.residual.clone())
            .collect();
        let length = self.reading.residual * self.tuning.step;
        let (factor, weight) = (
            1e8 * reading.natural.min(1e4 * self.reading.residual) / length,
            (self.tuning.step / self.dual_step()).sqrt(),
        );
        let mut escapes = false;
        if factor.is_finite() {
            self.parts.iter_mut().zip(&drifts).for_each(|(part, drift)| axpy(&mut part.state, factor, drift));
            axpy(&mut self.multipliers, factor / weight, &drifts[self.parts.len()]);
            // Far outside its intended range, a model may fail; that proves nothing.
            let travelled = (0..200)
                .try_for_each(|_| self.iterate().map(drop))
                .and_then(|()| (self.anderson.reset(), plain(self, 5)).1);
            if !self.problem.stage.team.is_whole() {
                travelled.clone()?;
            }
            let [along] = self
                .problem
                .stage
                .team
                .total(self.parts.iter().zip(&drifts).map(|(part, drift)| [dot(&part.history.residual, drift)]));
            let along = (along + dot(&self.history.residual, &drifts[self.parts.len()])) / length;
            // Prices alone run away only from constraints that conflict, which one process has ruled out.
            let weight = if self.problem.stage.team.is_whole() { 0.0 } else { weight };
            let (now, far) =
                (self.reading.residual * self.tuning.step, self.reading.size + weight * norm(&self.multipliers));
            escapes = travelled.is_ok()
                && along > 0.5 * now
                && now > 0.05 * length
                && far > 1e-3 * factor * length
                && far > 2.0 * reading.size;
        }
        (self.tuning, self.reading) = (tuning, reading);
        Ok(escapes)
    }

    /// Fixes F at its value at the present point plus the move from there, or releases it.
    pub fn freeze(&mut self, frozen: bool) {
        for part in &mut self.parts {
            part.frozen = frozen.then(|| part.gradient.iter().zip(&part.point).map(|(slope, x)| slope - x).collect());
        }
    }

    /// The error of a player whose gradient is not finite at its point, if there is one.
    pub fn blame(&mut self) -> Result<()> {
        let mut players = self.problem.locals.iter_mut().zip(&self.parts);
        let found = players.find(|(_, part)| all_finite(&part.point) && !all_finite(&part.gradient));
        self.problem.stage.team.agree(
            found.map_or(Ok(()), |(local, part)| Err(local.objective.not_finite("the cost's gradient", &part.point))),
        )
    }
}
