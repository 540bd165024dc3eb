//! The inner loops, compiled for each type of player.
//!
//! Every loop over scenarios or over stochastic steps is in this file, with the player's
//! operators inlined into it. The rest of a solver reaches a loop through one indirect call, and
//! so is compiled once, here, instead of again in the user's crate after each change to a cost.

use super::Recourse;
use super::sample::Sample;
use super::streams::{Independent, Stratified};
use crate::error::{Error, Result};
use crate::linalg::{all_finite, axpy, clip, vectorised};
use crate::model::op::linear::Constraints;
use crate::model::{Description, Operators, Rivals, Tape};

/// What the loops work on, in the user's units.
pub(crate) struct Workspace<'g> {
    pub description: &'g Description,
    pub recourse: Option<Recourse>,
    pub x: Vec<f64>,
    pub xi: Vec<f64>,
    /// One scenario's gradient.
    pub term: Vec<f64>,
}

/// Subroutine 1: the projected stochastic subgradient steps `from..to`, of length `2τ / (t + 2)`, but at
/// most `longest`, on `cost(v) + |(v - anchor) / scale|² / 2τ` over the box.
#[derive(Clone, Copy)]
pub(crate) struct Subroutine<'a> {
    pub anchor: &'a [f64],
    pub tau: f64,
    pub longest: f64,
    pub from: u64,
    pub to: u64,
}

pub(crate) trait Kernel: Send + Sync {
    fn fork<'a>(&self) -> Box<dyn Kernel + 'a>
    where
        Self: 'a;

    fn prepare(&mut self, rivals: Rivals);

    fn second_stage(&self, program: &mut Constraints) -> Result<()>;

    fn record<'t>(&'t self, kinks: bool, tape: &mut Tape<'t>) -> bool;

    fn draw(&self, source: &mut Independent, xi: &mut [f64]);

    fn draw_stratified(&self, source: &mut Stratified, xi: &mut [f64]);

    fn mean_cost(&mut self, x: &[f64], sample: &Sample) -> f64;

    /// The whole cost in each scenario, with the second stage if the workspace has one, which may have this
    /// sample loaded.
    fn outcomes(&mut self, work: &mut Workspace, sample: &Sample, is_loaded: bool) -> Result<Vec<f64>>;

    fn mean_gradient(&mut self, work: &mut Workspace, sample: &Sample, out: &mut [f64]);

    /// The mean of the piecewise-linear terms and the second stage, with a subgradient.
    fn mean_kinks(&mut self, work: &mut Workspace, sample: &Sample, slope: &mut [f64]) -> Result<f64>;

    /// Adds `count` sampled subgradients to `out`.
    fn add_subgradients(
        &mut self,
        work: &mut Workspace,
        count: u64,
        source: &mut Independent,
        out: &mut [f64],
    ) -> Result<()>;

    /// Moves `work.x`.
    fn descend(
        &mut self,
        work: &mut Workspace,
        steps: Subroutine,
        scale: &[f64],
        source: &mut Independent,
    ) -> Result<()>;
}

impl<O: Operators> Kernel for O {
    fn fork<'a>(&self) -> Box<dyn Kernel + 'a>
    where
        Self: 'a,
    {
        Box::new(self.clone())
    }

    fn prepare(&mut self, rivals: Rivals) {
        Operators::prepare(self, rivals);
    }

    fn second_stage(&self, program: &mut Constraints) -> Result<()> {
        Operators::second_stage(self, program)
    }

    fn record<'t>(&'t self, kinks: bool, tape: &mut Tape<'t>) -> bool {
        Operators::record(self, kinks, tape)
    }

    fn draw(&self, source: &mut Independent, xi: &mut [f64]) {
        Operators::draw(self, source, xi);
    }

    fn draw_stratified(&self, source: &mut Stratified, xi: &mut [f64]) {
        Operators::draw(self, source, xi);
    }

    fn mean_cost(&mut self, x: &[f64], sample: &Sample) -> f64 {
        sample.iter().map(|(weight, xi)| weight * self.cost(x, xi)).sum()
    }

    fn outcomes(&mut self, work: &mut Workspace, sample: &Sample, is_loaded: bool) -> Result<Vec<f64>> {
        let (mut outcomes, Workspace { description, recourse, x, term, .. }) = (sample.weights().to_vec(), work);
        for (number, (outcome, (_, xi))) in outcomes.iter_mut().zip(sample.iter()).enumerate() {
            *outcome = self.cost(x, xi) + self.kinks(x, xi, term);
            if let Some(recourse) = recourse {
                *outcome += recourse.solve((self, description), (x, xi), is_loaded.then_some(number), 0.0, term)?;
            }
        }
        Ok(outcomes)
    }

    fn mean_gradient(&mut self, work: &mut Workspace, sample: &Sample, out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                let is_single = sample.weights() == [1.0];
                if !is_single {
                    out.fill(0.0);
                }
                for (weight, xi) in sample.iter() {
                    self.gradient(&work.x, xi, if is_single { out } else { &mut work.term });
                    if !is_single {
                        axpy(out, weight, &work.term);
                    }
                }
            },
        );
    }

    fn mean_kinks(&mut self, work: &mut Workspace, sample: &Sample, slope: &mut [f64]) -> Result<f64> {
        slope.fill(0.0);
        let mut value = 0.0;
        for (weight, xi) in sample.iter().filter(|_| work.description.traits.piecewise) {
            work.term.fill(0.0);
            value += weight * self.kinks(&work.x, xi, &mut work.term);
            axpy(slope, weight, &work.term);
        }
        if let Some(recourse) = &mut work.recourse {
            for (number, (weight, xi)) in sample.iter().enumerate() {
                value +=
                    weight * recourse.solve((self, work.description), (&work.x, xi), Some(number), weight, slope)?;
            }
        }
        Ok(value)
    }

    fn add_subgradients(
        &mut self,
        work: &mut Workspace,
        count: u64,
        source: &mut Independent,
        out: &mut [f64],
    ) -> Result<()> {
        for _ in 0..count {
            draw_subgradient(self, work, source)?;
            axpy(out, 1.0, &work.term);
        }
        Ok(())
    }

    fn descend(
        &mut self,
        work: &mut Workspace,
        steps: Subroutine,
        scale: &[f64],
        source: &mut Independent,
    ) -> Result<()> {
        let Subroutine { anchor, tau, longest, from, to } = steps;
        let (set, pull) = (&work.description.set, 1.0 / tau);
        vectorised(
            #[inline(always)]
            || {
                for t in from..to {
                    draw_subgradient(self, work, source)?;
                    let (step, n) = (longest.min(2.0 * tau / (t + 2) as f64), work.x.len());
                    let (x, slope, scale, anchor) = (&mut work.x[..n], &work.term[..n], &scale[..n], &anchor[..n]);
                    let (lower, upper) = (&set.lower[..n], &set.upper[..n]);
                    for j in 0..n {
                        let direction = scale[j] * scale[j] * slope[j] + pull * (x[j] - anchor[j]);
                        x[j] = clip(x[j] - step * direction, lower[j], upper[j]);
                    }
                }
                Ok(())
            },
        )
    }
}

/// Draws a scenario, and writes a subgradient of its whole cost into `work.term`.
#[inline(always)]
fn draw_subgradient(operators: &mut impl Operators, work: &mut Workspace, source: &mut Independent) -> Result<()> {
    // A copy of the generator can stay in registers.
    let mut local = source.clone();
    Operators::draw(operators, &mut local, &mut work.xi);
    *source = local;
    operators.gradient(&work.x, &work.xi, &mut work.term);
    if work.description.traits.piecewise {
        operators.kinks(&work.x, &work.xi, &mut work.term);
    }
    if let Some(recourse) = &mut work.recourse {
        check_draw(work.description, &work.xi)?;
        recourse.solve((operators, work.description), (&work.x, &work.xi), None, 1.0, &mut work.term)?;
    }
    Ok(())
}

pub(super) fn check_draw(description: &Description, xi: &[f64]) -> Result<()> {
    match description.fields.iter().find(|field| !all_finite(&xi[field.span.clone()])) {
        Some(field) => Err(Error::not_finite(format!("a draw of `{}`", field.name)).of(&description.name)),
        None => Ok(()),
    }
}
