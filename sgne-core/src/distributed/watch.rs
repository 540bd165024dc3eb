//! Follows a run's residual, and changes its units, its gains or its acceleration when they prove wrong.

use super::balance::{Balance, Factors};
use super::frame::{Agent, Frame};
use super::scheme::Scheme;
use super::{Plan, Tuning};
use crate::error::Result;
use crate::gauge::ROUNDING_IF_STUCK;
use crate::linalg::dot;
use crate::method::{Algorithm, Method, Review, Standing};
use crate::pace::Pace;
use crate::problem::Reached;
use serde::{Deserialize, Serialize};

/// A rate is judged from this round on.
const TELLING_ROUND: u64 = 300;
/// A run is slow, and has stalled, if the later half of its rounds has left more than these parts of the residual.
const SLOW: f64 = 0.03;
const STALLED: f64 = 0.9;
/// A restart is worth its price if more than so many rounds are promised before the relative residual is this fine.
const WORTH_A_RESTART: f64 = 3000.0;
const FINE: f64 = 1e-8;
/// A residual has blown up at this many times its least, or the second if it is noisy; and beyond that part of the iterate.
const BLOWN_UP: [[f64; 2]; 2] = [[1e3, 1e-6], [1e6, 1.0]];
/// An earlier round was clearly better than the last if its residual was so many times smaller; the second if it is noisy.
const CLEARLY: [f64; 2] = [2.0, 100.0];
/// Units are renewed when a variable's is off by this factor. Published curvatures are powers of two, so it is above 2 √2.
const UNITS_OFF: f64 = 2.9;
/// Acceleration may take this many rounds for one step. They damp the quick modes, and leave its memory to the slow ones.
const LONG_STRIDE: u64 = 5;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Watch {
    pub factors: Factors,
    balance: Balance,
    /// The rounds in a step of the acceleration, and those of them that the players' residuals cover so far.
    pub stride: u64,
    pub covered: u64,
    /// The largest length of the decisions and prices so far.
    pub size: f64,
    pub pace: Pace,
    last: f64,
}

impl Watch {
    pub fn new(plan: Plan, factors: Factors) -> Self {
        let stride = if plan.method == Method::Totals && plan.memory > 0 { LONG_STRIDE } else { 1 };
        Self {
            factors,
            balance: Balance::default(),
            stride,
            covered: 1,
            size: 0.0,
            pace: Pace::new(20),
            last: f64::INFINITY,
        }
    }

    /// Whether no earlier round was clearly better than the last.
    pub fn is_latest_good(&self, is_noisy: bool) -> bool {
        self.last <= self.pace.least * CLEARLY[usize::from(is_noisy)]
    }
}

impl<S: Scheme> Frame<'_, S> {
    /// A round's residual, and the length of the decisions and prices.
    fn lengths_of_round(&self) -> (f64, f64) {
        let terms = self.agents.iter().zip(&self.problem.locals).map(|(agent, local)| {
            let ([decision, prices], estimates) = (agent.scheme.answer(&local.span), agent.scheme.estimates());
            let size = match self.common.tracked {
                Some(_) => dot(decision, decision) + dot(prices, prices) / self.common.players,
                None => dot(estimates, estimates) / self.common.players,
            };
            [dot(&agent.history.residual, &agent.history.residual) * agent.gains.share, size]
        });
        let [residual, size] = self.problem.context.team.total(terms).map(f64::sqrt);
        (residual / self.watch.covered as f64, size)
    }

    /// The last step relative to the iterate, without any effect on the run.
    pub fn relative_step(&self) -> f64 {
        let (residual, size) = self.lengths_of_round();
        if residual == 0.0 { 0.0 } else { residual / size }
    }

    /// Sums the residual over the players, and keeps the best answer. The review's residual is relative
    /// to the largest state so far, and its step to this round's.
    pub fn measure(&mut self, round: u64) -> Result<Review> {
        let ((residual, size), is_noisy) = (self.lengths_of_round(), self.is_noisy());
        let (watch, [factor, part]) = (&mut self.watch, BLOWN_UP[usize::from(is_noisy)]);
        let is_blown_up = !self.anderson.is_retreating()
            && (!residual.is_finite() || residual > factor * watch.pace.least + part * watch.size);
        watch.last = if self.anderson.is_retreating() { f64::INFINITY } else { residual };
        if watch.last < watch.pace.least {
            watch.size = watch.size.max(size);
            for (agent, local) in self.agents.iter_mut().zip(&self.problem.locals) {
                agent
                    .kept
                    .iter_mut()
                    .zip(agent.scheme.answer(&local.span))
                    .for_each(|(kept, new)| kept.copy_from_slice(new));
            }
        }
        let relative = |length: f64| if residual == 0.0 { 0.0 } else { residual / length };
        let measured = if watch.last.is_finite() { relative(watch.size) } else { f64::INFINITY };
        let is_due = watch.pace.observe(round, watch.last) && !is_blown_up;
        let is_telling =
            is_due && round > TELLING_ROUND && !is_noisy && watch.pace.least > ROUNDING_IF_STUCK * watch.size;
        let [is_slow, has_stalled] = [SLOW, STALLED].map(|part| is_telling && watch.pace.fall() > part);

        let standing = if is_blown_up || has_stalled { Standing::Troubled } else { Standing::Running };
        let review = Review { standing, residual: Some(measured), step: Some(relative(size)) };
        let review = if standing == Standing::Running { self.prove(review, residual)? } else { review };
        let has_restarted = match review.standing {
            Standing::Solved { .. } => false,
            _ if self.plan.tuning != Tuning::Automatic => false,
            _ => is_due && self.renew_units()? || !is_noisy && !is_blown_up && self.adapt(is_slow, has_stalled)?,
        };
        Ok(if has_restarted { Review { residual: review.residual.map(|_| f64::INFINITY), ..review } } else { review })
    }

    /// Balances the gains, and returns whether that has restarted the run. The state of the method of totals means the same
    /// under any gains. That of Algorithm 1 does not, so its gains change only if it is slow.
    fn adapt(&mut self, is_slow: bool, has_stalled: bool) -> Result<bool> {
        let sides = |agent: &Agent<S>| S::sides(&self.common, &agent.gains, &agent.history.residual);
        if self.watch.last.is_finite() && sides(&self.agents[0]).is_some() {
            let terms = self.agents.iter().filter_map(sides).map(|[[a, b], [c, d]]| [a, b, c, d]);
            let [a, b, c, d] = self.problem.context.team.total(terms);
            self.watch.balance.observe([[a, b], [c, d]]);
        }
        if is_slow && self.plan.memory > 0 {
            self.watch.stride = LONG_STRIDE;
            self.lengthen_memory();
        }
        let is_free = self.common.tracked.is_some();
        let may_change = is_free || is_slow && self.rounds_to(FINE) > WORTH_A_RESTART;
        if has_stalled || !may_change || !self.watch.balance.adjust(&mut self.watch.factors) {
            return Ok(false);
        }
        self.apply_factors();
        self.anderson.reset();
        if !is_free {
            let point = self.point();
            self.restart(&point)?;
        }
        Ok(!is_free)
    }

    /// Measures the curvatures again at the present answer, and restarts there if they have
    /// changed much. A restart loses the edge variables, so small changes are not worth it.
    fn renew_units(&mut self) -> Result<bool> {
        if self.problem.context.setting.is_quadratic() {
            return Ok(false);
        }
        let (mut point, safe) = (self.point(), self.problem.public.profile.clone());
        let is_usable = self.problem.move_towards(&safe, &point.profile)? != Reached::Nowhere;
        let metric = if is_usable { self.problem.measure()? } else { self.problem.metric() };
        if !self.problem.differs(&metric, UNITS_OFF) {
            if is_usable && self.common.tracked.is_some() {
                self.tune()?;
            }
            self.problem.public.set(&safe);
            return Ok(false);
        }
        point.profile.clone_from(&self.problem.public.profile);
        self.problem.rescale(metric)?;
        self.seat_agents()?;
        self.tune()?;
        self.restart(&point).map(|()| true)
    }

    /// Restarts from the best answer with stronger consensus and shorter steps, unless the steps are
    /// the user's or have been shortened too often. No step helps where a gradient jumps at the answer.
    pub fn back_off(&mut self) -> Result<Standing> {
        let (Watch { last, pace, .. }, context) = (&self.watch, self.problem.context);
        let is_blown_up = !self.anderson.is_retreating() && (!last.is_finite() || *last > BLOWN_UP[0][0] * pace.least);
        let is_given = self.plan.tuning != Tuning::Automatic;
        if is_given || !self.watch.factors.back_off() {
            return Ok(if is_blown_up {
                Standing::Diverged
            } else if is_given {
                Standing::Running
            } else {
                Standing::Stalled
            });
        } else if !is_blown_up && context.exact && context.setting.nonsmooth_player().is_some() {
            return Ok(Standing::Stalled);
        }
        let point = self.point();
        self.seat_agents()?;
        self.tune()?;
        self.restart(&point).map(|()| Standing::Running)
    }
}
