//! Preconditioned primal-dual steps, accelerated by Anderson's method.
//!
//! The state is each player's point before its proximal step, and the multipliers:
//!
//! ```text
//! x  = prox(w)                          on the player's own set, exact at its kinks
//! λ⁺ = max(0, λ + σ (A x - c))
//! w⁺ = x - t (F(x) + Aᵀ (2λ⁺ - λ))
//! ```
//!
//! Costs are thus only evaluated at feasible points, however far the state is extrapolated. The
//! careful variant is the extragradient step, which also converges where F only rotates.

use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::{Map, all_finite, axpy, combine, dot, norm, reduce, squared_distance, update, vectorised};
use crate::problem::{Anderson, History, Local, Point, Problem, Public};
use crate::sets::Effort;
use crate::team::Phase;
use serde::{Deserialize, Serialize};

/// What one iteration measured, in scaled units unless it says otherwise.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub residual: f64,
    pub user_residual: f64,
    /// The length of the point.
    pub size: f64,
    /// The length of the point, its gradient and the start together: the size of rounding errors.
    pub natural: f64,
    pub user_natural: f64,
    /// How many times too long the step was for the slope of F that it met.
    pub overshoot: f64,
    /// Every proximal step was exact, so the residual is the game's own.
    pub exact: bool,
}

impl Reading {
    pub fn relative(&self) -> f64 {
        if self.residual == 0.0 { 0.0 } else { self.residual / self.natural }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Tuning {
    /// The primal step t.
    step: f64,
    careful: bool,
    /// The squared norm of the scaled shared rows.
    coupling: f64,
    /// The steepest secant of F since the units were last looked at.
    steepest: f64,
    /// The length of the first point, scaled and in the user's units.
    start: Option<(f64, f64)>,
    /// The iterations since kinks were last looked at thoroughly, and the residual then.
    verified: (u32, f64),
}

struct Part {
    state: Vec<f64>,
    point: Vec<f64>,
    gradient: Vec<f64>,
    /// The point and the gradient of the iteration before, or of the extragradient's first half.
    earlier: [Vec<f64>; 2],
    history: History,
    terms: [f64; 7],
    /// The last proximal step stopped before it had all its cuts.
    inexact: bool,
    /// If set, F(x) is x plus this: the iteration then projects on the joint feasible set.
    frozen: Option<Vec<f64>>,
}

pub(crate) struct PrimalDual<'g> {
    pub problem: Problem<'g>,
    pub reading: Reading,
    parts: Vec<Part>,
    tuning: Tuning,
    anderson: Anderson,
    multipliers: Vec<f64>,
    history: History,
    /// λ⁺, the multipliers in the primal step, and room for the excess.
    raised: Vec<f64>,
    pull: Vec<f64>,
    excess: Vec<f64>,
    sums: Vec<f64>,
}

impl Part {
    fn differentiate(&mut self, local: &mut Local, public: &Public) {
        match &self.frozen {
            Some(offset) => combine(&mut self.gradient, &self.point, offset, |x, offset| x + offset),
            None => {
                local.objective.prepare(public.rivals(local.player));
                local.objective.gradient(&self.point, &mut self.gradient);
            }
        }
    }

    /// `from - step · (gradient + Aᵀ multipliers)`, into the history's residual.
    fn descend(&mut self, from_earlier: bool, step: f64, coupling: &Map, multipliers: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                let from = if from_earlier { &self.earlier[0] } else { &self.point };
                combine(&mut self.history.residual, from, &self.gradient, |x, slope| x - step * slope);
                coupling.add_transposed(-step, multipliers, &mut self.history.residual);
            },
        );
    }

    fn shift(&mut self) {
        std::mem::swap(&mut self.point, &mut self.earlier[0]);
        std::mem::swap(&mut self.gradient, &mut self.earlier[1]);
    }
}

impl<'g> PrimalDual<'g> {
    pub fn new(problem: Problem<'g>) -> Self {
        let anderson = Anderson::new(if problem.scale.len() <= 64 { 12 } else { 8 }, 4.0);
        let part = |local: &Local| {
            let zeros = || vec![0.0; local.span.len()];
            let history = History::new(local.span.len(), &anderson);
            Part {
                state: zeros(),
                point: zeros(),
                gradient: zeros(),
                earlier: [zeros(), zeros()],
                history,
                terms: [0.0; 7],
                inexact: false,
                frozen: None,
            }
        };
        let zeros = || vec![0.0; problem.row_scale.len()];
        let coupling = Map::from(problem.joint()).squared_norm().max(1.0);
        Self {
            parts: problem.locals.iter().map(part).collect(),
            tuning: Tuning { step: 1.0, careful: false, coupling, steepest: 0.0, start: None, verified: (0, 0.0) },
            history: History::new(problem.row_scale.len(), &anderson),
            sums: vec![0.0; anderson.width()],
            reading: Reading::default(),
            multipliers: zeros(),
            raised: zeros(),
            pull: zeros(),
            excess: zeros(),
            anderson,
            problem,
        }
    }

    /// The dual step σ. Plain steps converge while t σ |A|² + t L / 2 is about 1 at most, where L is
    /// how steep F is; among such pairs, a long σ and a short t took the fewest iterations.
    fn dual_step(&self) -> f64 {
        (if self.tuning.careful { 0.2 } else { 0.7 }) / (self.tuning.step * self.tuning.coupling)
    }

    /// Sets the state whose proximal step gives `point`, if that is an equilibrium.
    pub fn restart(&mut self, point: &Point) -> Result<()> {
        self.problem.public.set(&point.profile);
        self.problem.scaled_multipliers(&point.multipliers, &mut self.multipliers);
        self.raised.copy_from_slice(&self.multipliers);
        self.anderson.reset();
        let (step, multipliers) = (self.tuning.step, &self.multipliers);
        self.problem.each(Phase::Second, &mut self.parts, |local, part, public| {
            combine(&mut part.point, &public.profile[local.span.clone()], &local.objective.scale, |x, scale| x / scale);
            part.differentiate(local, public);
            part.descend(false, step, &local.coupling, multipliers);
            part.state.copy_from_slice(&part.history.residual);
            Ok(())
        })?;
        let size =
            || self.problem.stage.team.total(self.parts.iter().map(|part| [dot(&part.point, &part.point)]))[0].sqrt();
        self.tuning.start = self.tuning.start.or_else(|| Some((size(), norm(&point.profile))));
        Ok(())
    }

    pub fn write_point(&self, point: &mut Point) {
        point.profile.copy_from_slice(&self.problem.public.profile);
        combine(&mut point.multipliers, &self.raised, &self.problem.row_scale, |multiplier, factor| {
            multiplier * factor
        });
    }

    /// `λ⁺ = max(0, λ + σ · excess)` at the published points.
    fn raise(&mut self) {
        let dual_step = self.dual_step();
        self.problem.publish(self.parts.iter().map(|part| &part.point[..]));
        self.problem.excess(&mut self.excess);
        combine(&mut self.raised, &self.multipliers, &self.excess, |multiplier, excess| {
            multiplier + dual_step * excess
        });
        self.problem.stage.setting.shared.admit(&mut self.raised);
    }

    /// Kinks need only be resolved to the size of the steps, and only now and then for certain.
    fn effort(&mut self) -> Effort<'static> {
        let (Tuning { step, careful, verified, .. }, residual) = (&mut self.tuning, self.reading.residual);
        let thorough = verified.0 >= 2 || residual <= 0.1 * verified.1;
        *verified = if thorough { (0, residual) } else { (verified.0 + 1, verified.1) };
        let gap = 0.3 * (*step * residual).powi(2) / self.problem.stage.setting.layout.players() as f64;
        if *careful { Effort::EXACT } else { Effort { gap, from: &[], thorough } }
    }

    /// One iteration. Returns `None` if its result is not used.
    pub fn iterate(&mut self) -> Result<Option<Reading>> {
        let effort = self.effort();
        let (Tuning { step, careful, .. }, anderson) = (self.tuning, &self.anderson);
        self.history.advance(anderson, &mut self.multipliers);
        self.problem.each(Phase::First, &mut self.parts, |local, part, _| {
            part.history.advance(anderson, &mut part.state);
            part.shift();
            part.take_step(local, step, effort, false)
        })?;
        self.raise();
        if careful {
            let multipliers = &self.multipliers;
            self.problem.each(Phase::Mix, &mut self.parts, |local, part, public| {
                part.differentiate(local, public);
                part.descend(false, step, &local.coupling, multipliers);
                part.shift();
                part.take_step(local, step, effort, true)
            })?;
            self.pull.copy_from_slice(&self.raised);
            self.raise();
        } else {
            combine(&mut self.pull, &self.raised, &self.multipliers, |new, old| 2.0 * new - old);
        }

        let (pull, anderson) = (&self.pull, &self.anderson);
        self.problem.each(Phase::Second, &mut self.parts, |local, part, public| {
            part.differentiate(local, public);
            part.descend(careful, step, &local.coupling, pull);
            std::mem::swap(&mut part.state, &mut part.history.residual);
            update(&mut part.history.residual, &part.state, |old, new| new - old);
            part.history.record(anderson, &part.state);
            part.measure(&local.objective.scale);
            Ok(())
        })?;
        let weight = (step / self.dual_step()).sqrt();
        combine(&mut self.history.residual, &self.raised, &self.multipliers, |new, old| weight * (new - old));
        self.multipliers.copy_from_slice(&self.raised);
        self.history.record(&self.anderson, &self.multipliers);
        Ok(self.conclude())
    }

    /// Sums the players' terms, and shortens the step if F has proved steeper than it allows.
    fn conclude(&mut self) -> Option<Reading> {
        let team = &self.problem.stage.team;
        team.sum(self.parts.iter().map(|part| &part.history.sums[..]), &mut self.sums);
        axpy(&mut self.sums, 1.0, &self.history.sums);
        let [moved, turned, size, slope, user_step, user_slope, inexact] =
            team.total(self.parts.iter().map(|part| part.terms)).map(f64::sqrt);
        let (step, (start, user_start)) = (self.tuning.step, self.tuning.start.unwrap_or_default());
        let residual = self.anderson.decide(&self.sums)? / step;
        let user_natural = norm(&self.problem.public.profile) + user_slope + user_start;
        self.reading = Reading {
            residual,
            user_residual: user_step / step,
            size,
            natural: size + slope + start,
            user_natural,
            overshoot: 0.0,
            exact: inexact == 0.0,
        };
        let steepness = if moved > 1e-11 * self.reading.natural { (turned - self.jump()) / moved } else { 0.0 };
        self.tuning.steepest = self.tuning.steepest.max(steepness);
        self.reading.overshoot = step * steepness;
        let limit = if self.tuning.careful { 0.55 } else { 1.0 };
        if step * steepness > limit && residual.is_finite() {
            self.shorten((0.5 * limit / (step * steepness)).max(0.05));
        }
        Some(self.reading)
    }

    pub fn shorten(&mut self, factor: f64) {
        self.tuning.step *= factor;
        self.anderson.reset();
        self.parts.iter_mut().for_each(|part| update(&mut part.state, &part.point, |w, x| x + factor * (w - x)));
    }

    /// A generous size for the jumps of F, if it is a mean over draws of costs with inexact kinks.
    pub fn jump(&self) -> f64 {
        let Problem { stage, sampling, .. } = &self.problem;
        if stage.exact || stage.setting.rough_player().is_none() {
            0.0
        } else {
            self.reading.natural / sampling.size as f64
        }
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
            let (now, far) =
                (self.reading.residual * self.tuning.step, self.reading.size + weight * norm(&self.multipliers));
            escapes = travelled.is_ok() && along > 0.5 * now && now > 0.05 * length && far > 1e-3 * factor * length;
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

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        self.problem.persist(archive, true)?;
        archive.field(&mut self.reading);
        archive.field(&mut self.tuning);
        archive.field(&mut self.anderson);
        archive.field(&mut self.multipliers);
        archive.field(&mut self.raised);
        self.history.persist(archive);
        for Part { state, point, gradient, history, .. } in &mut self.parts {
            [state, point, gradient].into_iter().for_each(|vector| archive.field(vector));
            history.persist(archive);
        }
        Ok(())
    }
}

impl Part {
    /// The proximal step from the state, or from where [`Self::descend`] ended.
    fn take_step(&mut self, local: &mut Local, step: f64, effort: Effort, from_descent: bool) -> Result<()> {
        let target = if from_descent { &self.history.residual } else { &self.state };
        let effort = Effort { from: if from_descent { &[] } else { &self.earlier[0] }, ..effort };
        self.inexact = !local.set.approach(&mut local.objective, step, effort, target, &mut self.point)?;
        Ok(())
    }

    fn measure(&mut self, scale: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                let in_user_units = |value: f64, scale: f64| (value * scale) * (value * scale);
                self.terms = [
                    squared_distance(&self.point, &self.earlier[0]),
                    squared_distance(&self.gradient, &self.earlier[1]),
                    dot(&self.point, &self.point),
                    dot(&self.gradient, &self.gradient),
                    reduce(&self.history.residual, scale, in_user_units),
                    reduce(&self.gradient, scale, in_user_units),
                    f64::from(self.inexact),
                ];
            },
        );
    }
}
