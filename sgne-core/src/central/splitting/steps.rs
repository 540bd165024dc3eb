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
//! Costs are thus only evaluated at feasible points, however far the state is extrapolated.

use super::part::Part;
use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::{Map, axpy, combine, dot, norm, update};
use crate::problem::{Anderson, History, Local, Point, Problem, Subgradient, Witness};
use crate::sets::Effort;
use crate::team::Phase;
use serde::{Deserialize, Serialize};

/// The shortest useful step, where costs have curvature 1.
const SHORTEST: f64 = 1e-6;
/// See [`Steps::has_run_away`].
const FAR: f64 = 1e4;

/// What one iteration measured, in scaled units unless it says otherwise.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Reading {
    pub residual: f64,
    pub user_residual: f64,
    /// The length of the point.
    pub size: f64,
    /// The length of the point, its gradient, its residual and the start together: the size of rounding errors.
    pub terms: f64,
    pub user_terms: f64,
    /// A further length whose rounding errors are in the residual: prices that balance steep kinks,
    /// and in an affine game the steepness that a very short step shows.
    pub coarseness: f64,
    /// A generous size for the jumps of F, if it is a mean over draws of costs with inexact kinks.
    pub jump: f64,
    /// How far off the point may be for its excess. Prices far above the force that they exert
    /// mean rows that nearly cancel, and magnify it.
    pub hidden: f64,
    /// Every proximal step was exact, so the residual is the game's own.
    pub exact: bool,
}

impl Reading {
    pub fn relative(&self) -> f64 {
        if self.residual == 0.0 { 0.0 } else { self.residual / self.terms }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Tuning {
    /// The primal step t.
    step: f64,
    /// The squared norm of the scaled shared rows.
    coupling: f64,
    /// The length of the first point, scaled and in the user's units.
    start: Option<(f64, f64)>,
    /// The iterations since kinks were last looked at thoroughly, and the residual then.
    verified: (u32, f64),
}

pub(super) struct Steps {
    pub reading: Reading,
    parts: Vec<Part>,
    tuning: Tuning,
    /// The step of the last iteration, which may have been shortened since.
    last_step: f64,
    anderson: Anderson,
    multipliers: Vec<f64>,
    history: History,
    /// λ⁺, the multipliers in the primal step, and room for the excess.
    raised: Vec<f64>,
    pull: Vec<f64>,
    excess: Vec<f64>,
    sums: Vec<f64>,
}

impl Steps {
    pub fn new(problem: &Problem) -> Self {
        let anderson = Anderson::new(if problem.scale.len() <= 64 { 12 } else { 8 }, 4.0);
        let zeros = || vec![0.0; problem.row_scale.len()];
        let coupling = Map::from(problem.joint()).squared_norm().max(1.0);
        Self {
            parts: problem.locals.iter().map(|local| Part::new(local.span.len(), &anderson)).collect(),
            tuning: Tuning { step: 1.0, coupling, start: None, verified: (0, 0.0) },
            history: History::new(problem.row_scale.len(), &anderson),
            sums: vec![0.0; anderson.width()],
            reading: Reading::default(),
            last_step: 1.0,
            multipliers: zeros(),
            raised: zeros(),
            pull: zeros(),
            excess: zeros(),
            anderson,
        }
    }

    /// The dual step σ. Plain steps converge while t σ |A|² + t L / 2 is about 1 at most, where L is
    /// how steep F is; among such pairs, a long σ and a short t took the fewest iterations.
    fn dual_step(&self) -> f64 {
        0.7 / (self.tuning.step * self.tuning.coupling)
    }

    /// Sets the state whose proximal step gives `point`, if that is an equilibrium.
    pub fn restart(&mut self, problem: &mut Problem, point: &Point) -> Result<()> {
        problem.public.set(&point.profile);
        problem.scaled_multipliers(&point.multipliers, &mut self.multipliers);
        self.raised.copy_from_slice(&self.multipliers);
        self.anderson.reset();
        let (step, multipliers) = (self.tuning.step, &self.multipliers);
        problem.each(Phase::Second, &mut self.parts, |local, part, public| {
            combine(&mut part.point, &public.profile[local.span.clone()], &local.objective.scale, |x, scale| x / scale);
            part.differentiate(local, public);
            part.descend(step, &local.coupling, multipliers);
            part.state.copy_from_slice(&part.history.residual);
            Ok(())
        })?;
        let size =
            || problem.context.team.total(self.parts.iter().map(|part| [dot(&part.point, &part.point)]))[0].sqrt();
        self.tuning.start = self.tuning.start.or_else(|| Some((size(), norm(&point.profile))));
        Ok(())
    }

    pub fn write_point(&self, problem: &Problem, point: &mut Point) {
        point.profile.copy_from_slice(&problem.public.profile);
        combine(&mut point.multipliers, &self.raised, &problem.row_scale, |multiplier, factor| multiplier * factor);
    }

    /// The last iteration's point, with what its proximal steps found.
    pub fn witness(&self, problem: &Problem) -> Witness {
        let mut point = Point { profile: problem.public.profile.clone(), multipliers: self.raised.clone() };
        self.write_point(problem, &mut point);
        for (local, part) in problem.locals.iter().zip(&self.parts) {
            local.objective.keep_on_bounds(&part.point, &mut point.profile[local.span.clone()]);
        }
        problem.context.team.gather(&mut point.profile, |player| problem.context.setting.layout.span(player));
        let evidence = |local: &Local| Subgradient::of_step(&local.set, self.last_step, &local.objective.scale);
        Witness { point, players: problem.locals.iter().map(evidence).collect(), stated: Vec::new() }
    }

    /// `λ⁺ = max(0, λ + σ · excess)` at the published points.
    fn raise(&mut self, problem: &mut Problem) {
        let dual_step = self.dual_step();
        problem.publish(self.parts.iter().map(|part| &part.point[..]));
        problem.excess(&mut self.excess);
        combine(&mut self.raised, &self.multipliers, &self.excess, |multiplier, excess| {
            multiplier + dual_step * excess
        });
        problem.context.setting.shared.project(&mut self.raised);
    }

    /// Kinks need only be resolved to the size of the steps, and only now and then for certain.
    fn effort(&mut self, players: usize) -> Effort<'static> {
        let (Tuning { step, verified, .. }, residual) = (&mut self.tuning, self.reading.residual);
        let thorough = verified.0 >= 2 || residual <= 0.1 * verified.1;
        *verified = if thorough { (0, residual) } else { (verified.0 + 1, verified.1) };
        let gap = 0.3 * (*step * residual).powi(2) / players as f64;
        Effort { gap, from: &[], thorough }
    }

    /// One iteration. Returns `None` if its result is not used.
    pub fn iterate(&mut self, problem: &mut Problem) -> Result<Option<Reading>> {
        let effort = self.effort(problem.context.setting.layout.players());
        let (Tuning { step, .. }, anderson) = (self.tuning, &self.anderson);
        self.last_step = step;
        self.history.advance(anderson, &mut self.multipliers);
        problem.each(Phase::First, &mut self.parts, |local, part, _| {
            part.history.advance(anderson, &mut part.state);
            part.shift();
            part.take_step(local, step, effort)
        })?;
        self.raise(problem);
        combine(&mut self.pull, &self.raised, &self.multipliers, |new, old| 2.0 * new - old);

        let (pull, anderson) = (&self.pull, &self.anderson);
        problem.each(Phase::Second, &mut self.parts, |local, part, public| {
            part.differentiate(local, public);
            part.descend(step, &local.coupling, pull);
            std::mem::swap(&mut part.state, &mut part.history.residual);
            update(&mut part.history.residual, &part.state, |old, new| new - old);
            part.history.record(anderson, &part.state);
            part.measure(&local.objective.scale);
            Ok(())
        })?;
        let weight = (step / self.dual_step()).sqrt();
        // Not from the difference of the multipliers, in which a large one would round the excess away.
        let (dual_step, rows) = (self.dual_step(), &problem.context.setting.shared.rows);
        for (row, residual) in self.history.residual.iter_mut().enumerate() {
            let change = dual_step * self.excess[row];
            *residual = weight * if rows[row].equal { change } else { change.max(-self.multipliers[row]) };
        }
        self.multipliers.copy_from_slice(&self.raised);
        self.history.record(&self.anderson, &self.multipliers);
        Ok(self.conclude(problem))
    }

    /// Sums the players' terms, and shortens the step if F has proved steeper than it allows.
    fn conclude(&mut self, problem: &Problem) -> Option<Reading> {
        let team = &problem.context.team;
        team.sum(self.parts.iter().map(|part| &part.history.sums[..]), &mut self.sums);
        axpy(&mut self.sums, 1.0, &self.history.sums);
        let [moved, turned, size, slope, user_step, user_slope, push, inexact] =
            team.total(self.parts.iter().map(|part| part.terms)).map(f64::sqrt);
        let (step, (start, user_start)) = (self.tuning.step, self.tuning.start.unwrap_or_default());
        let residual = self.anderson.decide(&self.sums)? / step;
        let user_terms = norm(&problem.public.profile) + user_slope + user_start;
        let (terms, excess) =
            (size + slope + start + residual, (self.history.sums[0] / (step * self.dual_step())).sqrt());
        let (setting, force) = (problem.context.setting, push / step);
        let is_jumpy = !problem.context.exact && setting.nonsmooth_player().is_some();
        self.reading = Reading {
            residual,
            user_residual: user_step / step,
            size,
            terms,
            user_terms,
            coarseness: (2e-4 * force).min(1e3 * terms) + if setting.is_quadratic() { 1e-3 * size / step } else { 0.0 },
            jump: if is_jumpy { terms / problem.sampling.size as f64 } else { 0.0 },
            hidden: excess * norm(&self.multipliers) / (force + terms).max(f64::MIN_POSITIVE),
            exact: inexact == 0.0,
        };
        let steepness = if moved > 1e-11 * terms { (turned - self.reading.jump) / moved } else { 0.0 };
        if step * steepness > 1.0 && residual.is_finite() {
            self.shorten((0.5 / (step * steepness)).max(0.05));
        }
        Some(self.reading)
    }

    /// Returns false if the step has become too short to get anywhere.
    pub fn shorten(&mut self, factor: f64) -> bool {
        self.tuning.step *= factor;
        self.anderson.reset();
        self.parts.iter_mut().for_each(|part| update(&mut part.state, &part.point, |w, x| x + factor * (w - x)));
        self.tuning.step > SHORTEST
    }

    /// Lengthens a step that the jumps of other draws have shortened. The caller must restart.
    pub fn revive(&mut self) {
        if self.reading.jump > 0.0 {
            self.tuning.step = self.tuning.step.max(0.25);
        }
    }

    /// Whether the point or its prices are [`FAR`] times its start and its residual, which only a drift
    /// without end brings about.
    pub fn has_run_away(&self) -> bool {
        self.reading.size + norm(&self.multipliers)
            > FAR * (self.reading.residual + self.tuning.start.unwrap_or_default().0)
    }

    /// Fixes F at its value at the present point plus the move from there, or releases it.
    pub fn freeze(&mut self, frozen: bool) {
        for part in &mut self.parts {
            part.frozen = frozen.then(|| part.gradient.iter().zip(&part.point).map(|(slope, x)| slope - x).collect());
        }
    }

    pub fn is_frozen(&self) -> bool {
        self.parts.iter().any(|part| part.frozen.is_some())
    }

    pub fn persist(&mut self, problem: &mut Problem, archive: &mut Archive) -> Result<()> {
        problem.persist(archive)?;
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
