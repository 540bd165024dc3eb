//! Follows a run's residual, and restarts the run when its units or its steps prove wrong.

use super::{Distributed, Tuning, agent::Agent};
use crate::error::Result;
use crate::linalg::dot;
use crate::method::{Algorithm, Review, Standing};
use crate::pace::Pace;
use crate::problem::Reached;
use serde::{Deserialize, Serialize};

/// The course of the residual, from which the run decides to back off.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    pub caution: f64,
    /// The largest length of a player's state so far.
    pub size: f64,
    pub pace: Pace,
    pub last: f64,
}

impl Distributed<'_> {
    /// The last round's residual, and the length of the players' estimates and prices.
    fn lengths_of_round(&self) -> (f64, f64) {
        let terms =
            |agent: &Agent| [agent.history.sums[0] * agent.gains.estimates.step, dot(&agent.current, &agent.current)];
        let [residual, size] = self
            .problem
            .context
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

    /// Sums the residual over the players, and keeps the best answer. The review's residual is relative
    /// to the largest state so far, and its step to this round's.
    pub(super) fn measure(&mut self, round: u64) -> Result<Review> {
        let (residual, size) = self.lengths_of_round();
        let (watch, noisy) = (&mut self.watch, self.plan.draws.is_some());
        let blown_up = !self.anderson.is_retreating()
            && (!residual.is_finite()
                || residual > 1e3 * watch.pace.least + 1e-6 * watch.size && !noisy
                || residual > 1e6 * watch.pace.least + watch.size);
        watch.last = if self.anderson.is_retreating() { f64::INFINITY } else { residual };
        if watch.last < watch.pace.least {
            watch.size = watch.size.max(size);
            self.kept.iter_mut().zip(&self.agents).for_each(|(kept, agent)| kept.copy_from_slice(&agent.answer));
        }
        let relative = |length: f64| if residual == 0.0 { 0.0 } else { residual / length };
        let (mut measured, mut troubled) =
            (if watch.last.is_finite() { relative(watch.size) } else { f64::INFINITY }, blown_up);
        if watch.pace.observe(round, watch.last) && !blown_up {
            troubled = watch.pace.fall() > 0.9 && round > 300 && !noisy && watch.pace.least > 1e-11 * watch.size;
            if self.renew_units()? {
                measured = f64::INFINITY;
            }
        }
        let standing = if troubled { Standing::Troubled } else { Standing::Running };
        Ok(Review { standing, residual: Some(measured), step: Some(relative(size)) })
    }

    /// Measures the curvatures again at the present answer, and restarts there if they have
    /// changed much. A restart loses the edge variables, so small changes are not worth it.
    fn renew_units(&mut self) -> Result<bool> {
        if self.plan.tuning != Tuning::Automatic || self.problem.context.setting.is_quadratic() {
            return Ok(false);
        }
        let (mut point, safe) = (self.point(), self.problem.public.profile.clone());
        let usable = self.problem.move_towards(&safe, &point.profile)? != Reached::Nowhere;
        let metric = if usable { self.problem.measure()? } else { self.problem.metric() };
        if !self.problem.differs(&metric, 2.9) {
            self.problem.public.set(&safe);
            return Ok(false);
        }
        point.profile.clone_from(&self.problem.public.profile);
        self.problem.rescale(metric)?;
        self.tune()?;
        self.restart(&point);
        Ok(true)
    }

    /// Restarts from the best answer with stronger consensus and shorter steps, unless the steps are
    /// the user's or have been shortened too often. No step helps where a gradient jumps at the answer.
    pub(super) fn back_off(&mut self) -> Result<Standing> {
        let (Watch { caution, last, pace, .. }, context) = (&self.watch, self.problem.context);
        let is_blown_up = !self.anderson.is_retreating() && (!last.is_finite() || *last > 1e3 * pace.least);
        let (is_given, is_spent) = (self.plan.tuning != Tuning::Automatic, *caution > 1e4);
        if is_blown_up && (is_given || is_spent) {
            return Ok(Standing::Diverged);
        } else if is_given {
            return Ok(Standing::Running);
        } else if is_spent || (!is_blown_up && context.exact && context.setting.nonsmooth_player().is_some()) {
            return Ok(Standing::Stalled);
        }
        let point = self.point();
        self.watch.caution *= 4.0;
        self.tune()?;
        self.restart(&point);
        Ok(Standing::Running)
    }
}
