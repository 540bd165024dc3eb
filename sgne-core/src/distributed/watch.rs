//! Follows a run's residual, and restarts the run when its units or its steps prove wrong.

use super::{Distributed, Tuning, agent::Agent};
use crate::error::Result;
use crate::linalg::dot;
use crate::problem::Reached;
use serde::{Deserialize, Serialize};

/// The course of the residual, from which the run decides to back off.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    pub caution: f64,
    /// The largest length of a player's state so far.
    pub size: f64,
    pub least: f64,
    /// The least residual at the last review, and the round of the next.
    pub reviewed: f64,
    pub next_review: u64,
    pub last: f64,
}

/// What a measured round showed.
pub(crate) struct Measure {
    /// The residual, relative to the largest state so far.
    pub residual: f64,
    /// The residual, relative to this round's state.
    pub step: f64,
    /// The run has made no progress for a long time, or has blown up.
    pub troubled: bool,
}

impl Distributed<'_> {
    /// The last round's residual, and the length of the players' estimates and prices.
    fn lengths_of_round(&self) -> (f64, f64) {
        let terms =
            |agent: &Agent| [agent.history.sums[0] * agent.gains.estimates.step, dot(&agent.current, &agent.current)];
        let [residual, size] = self
            .problem
            .stage
            .team
            .total(self.agents.iter().map(terms))
            .map(|sum| (sum / self.states.len() as f64).sqrt());
        (residual, size)
    }

    /// The last step relative to the iterate, without any effect on the run.
    pub fn relative_step(&self) -> f64 {
        let (residual, size) = self.lengths_of_round();
        if residual == 0.0 { 0.0 } else { residual / size }
    }

    /// Sums the residual over the players, and keeps the best answer.
    pub fn measure(&mut self, round: u64) -> Result<Measure> {
        let (residual, size) = self.lengths_of_round();
        let (watch, noisy) = (&mut self.watch, self.plan.draws.is_some());
        let blown_up = !self.anderson.is_retreating()
            && (!residual.is_finite()
                || residual > 1e3 * watch.least + 1e-6 * watch.size && !noisy
                || residual > 1e6 * watch.least + watch.size);
        watch.last = if self.anderson.is_retreating() { f64::INFINITY } else { residual };
        if watch.last < watch.least {
            (watch.least, watch.size) = (residual, watch.size.max(size));
            self.kept.iter_mut().zip(&self.agents).for_each(|(kept, agent)| kept.copy_from_slice(&agent.answer));
        }
        let relative = |length: f64| if residual == 0.0 { 0.0 } else { residual / length };
        let mut measure = Measure {
            residual: if watch.last.is_finite() { relative(watch.size) } else { f64::INFINITY },
            step: relative(size),
            troubled: blown_up,
        };
        if round >= watch.next_review && !blown_up {
            let stalled = watch.least > 0.9 * std::mem::replace(&mut watch.reviewed, watch.least);
            watch.next_review = 2 * round;
            measure.troubled = stalled && round > 300 && !noisy && watch.least > 1e-11 * watch.size;
            if self.renew_units()? {
                measure.residual = f64::INFINITY;
            }
        }
        Ok(measure)
    }

    /// Measures the curvatures again at the present answer, and restarts there if they have
    /// changed much. A restart loses the edge variables, so small changes are not worth it.
    fn renew_units(&mut self) -> Result<bool> {
        if self.plan.tuning != Tuning::Automatic || self.problem.stage.setting.is_quadratic() {
            return Ok(false);
        }
        let (mut point, safe) = (self.point(), self.problem.public.profile.clone());
        let usable = self.problem.move_towards(&safe, &point.profile)? != Reached::Nowhere;
        let scale = if usable { self.problem.measure()? } else { self.problem.scale.clone() };
        if !self.problem.differs(&scale, 2.9) {
            self.problem.public.set(&safe);
            return Ok(false);
        }
        point.profile.clone_from(&self.problem.public.profile);
        self.problem.rescale(scale, true)?;
        self.tune()?;
        self.restart(&point);
        Ok(true)
    }

    /// Restarts from the best answer with stronger consensus and shorter steps. Returns false if
    /// the steps are the user's, or have been shortened too often.
    pub fn back_off(&mut self) -> Result<bool> {
        if self.plan.tuning != Tuning::Automatic || self.watch.caution > 1e4 {
            return Ok(false);
        }
        let point = self.point();
        self.watch.caution *= 4.0;
        self.tune()?;
        self.restart(&point);
        Ok(true)
    }

    pub fn is_blown_up(&self) -> bool {
        !self.anderson.is_retreating() && (!self.watch.last.is_finite() || self.watch.last > 1e3 * self.watch.least)
    }
}
