//! One player's expected cost, as a function of its scaled decision.

use super::differences::Differences;
use super::kernel::{Kernel, Subroutine, Workspace, check_draw};
use super::marginal::{Formula, Marginal};
use super::recourse::{Extensive, Recourse, Stage};
use super::sample::{Collector, Part, Sample};
use super::streams::{Independent, Stratified};
use crate::alarm::Alarm;
use crate::archive::Archive;
use crate::error::{Error, Result, sketch};
use crate::linalg::{all_finite, combine, update, vectorised};
use crate::model::{Description, Layout, Risk, Rivals, Rounds, Tape};
use crate::sets::Kinks;
use std::sync::Arc;

/// A guess at the multiplications for each entry of a hand-written gradient.
const HAND_WRITTEN: usize = 20;

/// The draws with which a run starts.
const FIRST_BATCH: usize = 16;
/// The error of n evenly spread draws falls like n^(-3/4) across a kink. A batch is solved to this part of that,
/// if that is more than the tolerance.
const RESOLUTION: f64 = 0.25;
/// For each factorisation of the interior method: the solves and products with it, and the operations on each unknown.
const SOLVES: f64 = 4.0;
const PER_UNKNOWN: f64 = 80.0;
/// A gradient that is not affine is evaluated and differentiated at this many times its own work.
const PER_GRADIENT: f64 = 20.0;

/// The multiplications of one iteration of the interior method, from those of a factorisation, the numbers
/// that a solve reads, and the number of unknowns; and those of the gradients that are not affine.
pub(crate) fn iteration_work([factorisation, solve, unknowns]: [f64; 3], gradients: f64) -> f64 {
    0.5 * factorisation + SOLVES * solve + PER_UNKNOWN * unknowns + PER_GRADIENT * gradients
}

/// Which draws stand in for an expectation that is not computed exactly.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sampling {
    /// Draw even where the expectation is known.
    pub forced: bool,
    pub seed: u64,
    /// Batches of different streams are independent.
    pub stream: u64,
    /// Draws in a batch, a power of two.
    pub size: usize,
}

impl Sampling {
    /// The small batch with which a run starts.
    pub fn first(self) -> Self {
        Self { stream: 0, size: FIRST_BATCH, ..self }
    }
}

pub(crate) struct Objective<'g> {
    /// The player's operators as they were built, and a copy that follows the rivals.
    original: &'g dyn Kernel,
    pub(super) kernel: Box<dyn Kernel + 'g>,
    pub(super) work: Workspace<'g>,
    pub layout: &'g Layout,
    pub description: &'g Description,
    player: usize,
    /// The decision is `scale` times the variables that this type takes.
    pub scale: Vec<f64>,
    /// The attitude to risk, unless that is the mean. It judges the whole cost, which then counts as smooth terms.
    pub risk: Option<Risk>,
    pub(super) smooth: Arc<Sample>,
    kinked: Arc<Sample>,
    /// Some decision has left the second stage infeasible, which cuts cannot tell.
    restricts: bool,
    /// The draws in a batch, if one stands in for an expectation.
    batch: Option<usize>,
    pub draws: u64,
    /// The multiplications in one scenario of the smooth gradient, and of the piecewise-linear terms.
    sizes: [f64; 2],
    /// A running count of such multiplications.
    pub spent: f64,
    alarm: &'g Alarm<'g>,
}

impl<'g> Objective<'g> {
    pub fn new(
        kernel: &'g (dyn Kernel + 'g),
        description: &'g Description,
        (layout, player): (&'g Layout, usize),
        sampling: Sampling,
        alarm: &'g Alarm<'g>,
    ) -> Result<Self> {
        let (n, mut xi) = (description.set.len(), vec![0.0; description.scenario_len()]);
        kernel.draw(&mut Independent::new(0, 0), &mut xi);
        check_draw(description, &xi)?;
        let recourse = Recourse::new(kernel, description, &xi).map_err(|error| error.of(&description.name))?;
        let sizes = [false, true].map(|kinks| {
            let mut tape = Tape::new(layout, player);
            (if kernel.record(kinks, &mut tape) { tape.work() } else { HAND_WRITTEN * n }) as f64
        });
        let mut objective = Self {
            original: kernel,
            kernel: kernel.fork(),
            layout,
            risk: description.risk(),
            batch: None,
            restricts: false,
            work: Workspace { description, recourse, x: vec![0.0; n], xi, term: vec![0.0; n] },
            description,
            player,
            scale: vec![1.0; n],
            smooth: Arc::default(),
            kinked: Arc::default(),
            draws: 0,
            sizes,
            spent: 0.0,
            alarm,
        };
        objective.resample(sampling)?;
        Ok(objective)
    }

    /// Replaces the scenarios that the expectation runs over.
    pub fn resample(&mut self, sampling: Sampling) -> Result<()> {
        let [smooth, kinked] = self.samples([|usage| usage.gradient, |usage| usage.kinks], sampling)?;
        self.batch = (smooth.is_drawn || kinked.is_drawn).then_some(sampling.size);
        (self.smooth, self.kinked) = (Arc::new(smooth), Arc::new(kinked));
        let loaded = self
            .work
            .recourse
            .as_mut()
            .map_or(Ok(()), |recourse| recourse.load(&*self.kernel, self.description, &self.kinked));
        loaded.map_err(|error| error.of(&self.description.name))
    }

    pub(super) fn samples<const N: usize>(&mut self, parts: [Part; N], sampling: Sampling) -> Result<[Sample; N]> {
        let description = self.description;
        let drawing = sampling.forced && !self.work.xi.is_empty();
        let mut samples =
            parts.map(|part| match if drawing { None } else { Sample::exact(&description.fields, part) } {
                Some(exact) => Ok(exact),
                None => Err(Box::new(Collector::new(description, part))),
            });
        if samples.iter().any(Result::is_err) {
            let mut source = Stratified::new(sampling.seed, self.player, sampling.stream);
            for _ in 0..sampling.size {
                self.kernel.draw_stratified(&mut source, &mut self.work.xi);
                check_draw(description, &self.work.xi)?;
                samples
                    .iter_mut()
                    .filter_map(|sample| sample.as_mut().err())
                    .for_each(|collector| collector.add(&self.work.xi));
                source.next_draw();
            }
            self.draws += sampling.size as u64;
        }
        Ok(samples.map(|sample| sample.unwrap_or_else(|collector| collector.finish(!sampling.forced))))
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.work.recourse.iter_mut().for_each(|recourse| recourse.persist(archive));
        archive.field(&mut self.restricts);
    }

    /// The gradient for the interior method: its smooth and its piecewise-linear part, where there is one, or
    /// that of the risk measure. `generic` starts with a profile without special structure.
    pub fn marginals<'p>(&self, generic: &dyn Fn() -> &'p [f64]) -> Vec<Marginal<'g>> {
        let (&Self { original: kernel, layout, player, risk, .. }, two_stage) = (self, self.work.recourse.is_some());
        // The first batch is too small to be smooth, and finds the sizes that later ones are rounded by.
        let rounds =
            |is_drawn: bool| if is_drawn && self.batch > Some(FIRST_BATCH) { Rounds::Random } else { Rounds::None };
        if let Some(attitude) = risk {
            // A second stage has unknowns in each scenario anyway.
            let mut tape = Tape::new(layout, player).with(rounds(self.smooth.is_drawn && !two_stage), true);
            [false, true].into_iter().for_each(|kinks| _ = kernel.record(kinks, &mut tape));
            tape.weigh(attitude, two_stage, self.smooth.weights().len());
            return vec![Marginal { formula: Formula::Recorded(Box::new(tape)), sample: self.smooth.clone(), risk }];
        }
        let part = |(kinks, sample): (bool, &Arc<Sample>)| {
            let mut tape = Tape::new(layout, player).with(rounds(sample.is_drawn), false);
            let formula = match kernel.record(kinks, &mut tape) {
                true => (!tape.is_empty()).then(|| Formula::Recorded(Box::new(tape)))?,
                false if kinks => return None,
                false => {
                    let Workspace { description, x, term, .. } = &self.work;
                    let work =
                        Workspace { description, recourse: None, x: x.clone(), xi: Vec::new(), term: term.clone() };
                    let (operators, profile) = ((kernel.fork(), work), &generic()[..layout.len()]);
                    Formula::Unknown(Box::new(Differences::new(operators, (layout, player), sample, profile)))
                }
            };
            Some(Marginal { formula, sample: sample.clone(), risk })
        };
        [(false, &self.smooth), (true, &self.kinked)].into_iter().filter_map(part).collect()
    }

    /// The second stage written out for all scenarios, if there is one.
    pub fn extensive(&self) -> Result<Option<Extensive>> {
        let written =
            self.work.recourse.as_ref().map(|_| Extensive::new((&*self.kernel, self.description), &self.kinked));
        written.transpose().map_err(|error| error.of(&self.description.name))
    }

    /// The same, with what names its scenarios, for a decision that starts at the variable `first`.
    pub fn stage(&self, first: usize) -> Result<Option<Stage<'_>>> {
        Ok(self.extensive()?.map(|written| Stage {
            description: self.description,
            sample: &self.kinked,
            written,
            first,
        }))
    }

    /// The multiplications of the smooth gradient, of the piecewise-linear terms, and of the second stage.
    pub fn work(&self) -> [f64; 3] {
        let [smooth, kinked] = [&self.smooth, &self.kinked].map(|sample| sample.weights().len() as f64);
        [self.sizes[0] * smooth, self.sizes[1] * kinked, 2.0 * self.second_stage_size()]
    }

    /// About how many entries the smooth gradient's Jacobian has. Each takes a few multiplications.
    pub fn jacobian_entries(&self) -> f64 {
        0.25 * self.sizes[0]
    }

    /// The multiplications of the gradient's terms that are not affine.
    pub fn nonlinear_work(&self) -> f64 {
        let ([smooth, kinked, _], traits) = (self.work(), self.description.traits);
        f64::from(!traits.quadratic) * smooth + f64::from(traits.piecewise) * kinked
    }

    /// The number of coefficients in the second stages of all scenarios.
    pub fn second_stage_size(&self) -> f64 {
        self.work.recourse.as_ref().map_or(0, |recourse| recourse.size() * self.kinked.weights().len()) as f64
    }

    /// Whether the cost has piecewise-linear terms or a second stage.
    pub fn is_kinked(&self) -> bool {
        self.risk.is_none() && (self.description.traits.piecewise || self.work.recourse.is_some())
    }

    /// Whether only the interior method can be trusted to minimise the cost.
    pub fn needs_interior(&self) -> bool {
        self.obstacle().is_some()
    }

    /// The reason for that, to follow the player's name.
    pub fn obstacle(&self) -> Option<&'static str> {
        let traits = self.description.traits;
        let reasons = [
            (self.risk.is_some(), "minds risk"),
            (traits.piecewise || traits.nonsmooth, "has a kink in its cost"),
            (matches!(self.work.recourse, Some(Recourse::Large(_))), "has a large second stage"),
            (self.restricts, "has a second stage that restricts its decision"),
        ];
        reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
    }

    pub fn span(&self) -> std::ops::Range<usize> {
        self.layout.span(self.player)
    }

    /// The relative error that the present batch cannot tell from its own; 0 for an exact expectation.
    pub fn resolution(&self) -> f64 {
        self.batch.map_or(0.0, |size| RESOLUTION / (size as f64).powf(0.75))
    }

    /// [`iteration_work`] for this player alone.
    pub fn interior_work(&self, system: [f64; 3]) -> f64 {
        iteration_work(system, self.nonlinear_work())
    }

    /// Whether the run has been told to stop.
    pub fn is_overdue(&self) -> bool {
        self.alarm.is_overdue()
    }

    pub fn prepare(&mut self, rivals: Rivals) {
        self.kernel.prepare(rivals);
    }

    /// Unscales a point. Clipping undoes any rounding across a bound, where a cost may have a pole.
    #[inline(always)]
    pub fn unscale(&self, scaled: &[f64], out: &mut [f64]) {
        combine(out, scaled, &self.scale, |x, scale| x * scale);
        self.description.set.clip(out);
    }

    /// Puts on its bound each unscaled variable whose scaled one is on it, which rounding may have undone.
    pub fn keep_on_bounds(&self, scaled: &[f64], unscaled: &mut [f64]) {
        let set = &self.description.set;
        for (j, x) in unscaled.iter_mut().enumerate() {
            *x = [set.lower[j], set.upper[j]].into_iter().find(|end| end / self.scale[j] == scaled[j]).unwrap_or(*x);
        }
    }

    #[inline(always)]
    pub(super) fn visit(&mut self, scaled: &[f64]) {
        combine(&mut self.work.x, scaled, &self.scale, |x, scale| x * scale);
        self.description.set.clip(&mut self.work.x);
    }

    /// The gradient of all but the piecewise-linear terms at a decision in the user's units, which is moved
    /// into its box.
    pub fn gradient_at(&mut self, x: &[f64], out: &mut [f64]) {
        self.visit_unscaled(x);
        self.smooth_gradient(out);
    }

    #[inline(always)]
    fn smooth_gradient(&mut self, out: &mut [f64]) {
        match self.risk {
            None => self.kernel.mean_gradient(&mut self.work, &self.smooth, out),
            Some(risk) => self.risk_gradient(risk, out).unwrap_or_else(|_| out.fill(f64::NAN)),
        }
    }

    fn smooth_cost(&mut self) -> f64 {
        match self.risk {
            None => self.kernel.mean_cost(&self.work.x, &self.smooth),
            Some(risk) => self.judge(risk).map_or(f64::NAN, |judged| judged.value),
        }
    }

    /// Whether the smooth terms as the user wrote them are finite at a decision in the user's units.
    pub fn is_defined_at(&mut self, x: &[f64]) -> bool {
        self.visit_unscaled(x);
        self.kernel.mean_cost(&self.work.x, &self.smooth).is_finite()
    }

    /// The same with their gradient, at a scaled decision.
    pub fn is_differentiable(&mut self, scaled: &[f64]) -> bool {
        let mut gradient = vec![0.0; scaled.len()];
        self.visit(scaled);
        self.kernel.mean_gradient(&mut self.work, &self.smooth, &mut gradient);
        all_finite(&gradient) && self.kernel.mean_cost(&self.work.x, &self.smooth).is_finite()
    }

    /// Likewise the value of those terms, up to a constant that does not depend on the decision,
    pub fn smooth_at(&mut self, x: &[f64]) -> f64 {
        self.visit_unscaled(x);
        self.smooth_cost()
    }

    /// and the value of the piecewise-linear terms and the second stage.
    pub fn kinks_at(&mut self, x: &[f64]) -> Result<f64> {
        if !self.is_kinked() {
            return Ok(0.0);
        }
        self.visit_unscaled(x);
        self.kernel.mean_kinks(&mut self.work, &self.kinked, &mut vec![0.0; x.len()])
    }

    fn visit_unscaled(&mut self, x: &[f64]) {
        self.work.x.copy_from_slice(x);
        self.description.set.clip(&mut self.work.x);
    }

    /// The gradient of all but the piecewise-linear terms.
    pub fn gradient(&mut self, scaled: &[f64], out: &mut [f64]) {
        self.spent += self.work()[0];
        vectorised(
            #[inline(always)]
            || {
                self.visit(scaled);
                self.smooth_gradient(out);
                update(out, &self.scale, |slope, scale| slope * scale);
            },
        );
    }

    /// The mean of the player's formula up to a constant, with a subgradient; without any second stage or risk.
    pub fn formula(&mut self, scaled: &[f64], out: &mut [f64]) -> impl FnOnce() -> f64 {
        self.visit(scaled);
        self.kernel.mean_gradient(&mut self.work, &self.smooth, out);
        let mut kinked = 0.0;
        if self.description.traits.piecewise {
            let (set_aside, mut slope) = (self.work.recourse.take(), out.to_vec());
            kinked = self.kernel.mean_kinks(&mut self.work, &self.kinked, &mut slope).unwrap_or(f64::NAN);
            self.work.recourse = set_aside;
            update(out, &slope, |smooth, slope| smooth + slope);
        }
        update(out, &self.scale, |slope, scale| slope * scale);
        move || kinked + self.kernel.mean_cost(&self.work.x, &self.smooth)
    }

    fn kinked_value(&mut self, scaled: &[f64]) -> Result<f64> {
        Ok(self.evaluate(scaled, &mut vec![0.0; scaled.len()])?.unwrap_or(0.0))
    }

    /// The expected cost, up to a constant that does not depend on the decision.
    pub fn value(&mut self, scaled: &[f64]) -> Result<f64> {
        self.visit(scaled);
        match self.risk {
            Some(risk) => Ok(self.judge(risk)?.value),
            None => Ok(self.smooth_cost() + self.kinked_value(scaled)?),
        }
    }

    /// The expected cost itself, which may need draws even where its gradient does not. The second
    /// stage is solved unless its cost is given.
    pub fn expected_cost(&mut self, scaled: &[f64], sampling: Sampling, second_stage: Option<f64>) -> Result<f64> {
        let set_aside = second_stage.and_then(|_| self.work.recourse.take());
        self.visit(scaled);
        let kinked = self.kernel.mean_kinks(&mut self.work, &self.kinked, &mut vec![0.0; scaled.len()]);
        let kinked = kinked.map(|value| value + second_stage.unwrap_or(0.0));
        self.work.recourse = set_aside.or(self.work.recourse.take());
        let kinked = kinked?;
        let [sample] = self.samples([|usage| usage.value], sampling)?;
        Ok(kinked + self.kernel.mean_cost(&self.work.x, &sample))
    }

    pub fn has_exact_value(&self) -> bool {
        Sample::exact(&self.description.fields, |usage| usage.value).is_some()
    }

    pub fn not_finite(&mut self, what: &str, scaled: &[f64]) -> Error {
        self.visit(scaled);
        Error::not_finite(format!("{what} at {}", sketch(&self.work.x))).of(&self.description.name)
    }

    fn count(&mut self, draws: u64) {
        let second_stage = self.work.recourse.as_ref().map_or(0, Recourse::size) as f64;
        self.spent += draws as f64 * (self.sizes[0] + self.sizes[1] + second_stage);
        self.draws += if self.work.xi.is_empty() { 0 } else { draws };
    }

    /// The mean of `count` sampled subgradients.
    pub fn sampled_gradient(
        &mut self,
        scaled: &[f64],
        count: u64,
        source: &mut Independent,
        out: &mut [f64],
    ) -> Result<()> {
        self.count(count);
        self.visit(scaled);
        out.fill(0.0);
        self.kernel.add_subgradients(&mut self.work, count, source, out)?;
        update(out, &self.scale, |sum, scale| sum * scale / count as f64);
        Ok(())
    }

    /// Runs Subroutine 1 from `scaled`, or goes on where the last call stopped. Its anchor is in the user's units.
    pub fn stochastic_response(
        &mut self,
        steps: Subroutine,
        source: &mut Independent,
        scaled: &mut [f64],
    ) -> Result<()> {
        self.count(steps.to - steps.from);
        if steps.from == 0 {
            self.visit(scaled);
        }
        self.kernel.descend(&mut self.work, steps, &self.scale, source)?;
        combine(scaled, &self.work.x, &self.scale, |x, scale| x / scale);
        Ok(())
    }
}

impl Kinks for Objective<'_> {
    fn player(&self) -> &str {
        &self.description.name
    }

    fn is_overdue(&self) -> bool {
        self.alarm.is_overdue()
    }

    fn evaluate(&mut self, scaled: &[f64], slope: &mut [f64]) -> Result<Option<f64>> {
        if !self.is_kinked() {
            return Ok(None);
        }
        self.visit(scaled);
        self.spent += self.work()[1..].iter().sum::<f64>();
        let value = self.kernel.mean_kinks(&mut self.work, &self.kinked, slope);
        let value = value.inspect_err(|error| self.restricts |= error.is_unserved())?;
        update(slope, &self.scale, |slope, scale| slope * scale);
        if value.is_finite() && all_finite(slope) { Ok(Some(value)) } else { Err(self.not_finite("the cost", scaled)) }
    }

    fn underestimate(&mut self, scaled: &[f64], slope: &mut [f64]) -> Option<f64> {
        if self.work.recourse.is_none() || self.description.traits.piecewise {
            return None;
        }
        self.visit(scaled);
        let value = self.work.recourse.as_mut()?.underestimate(&self.work.x, &self.kinked, slope)?;
        update(slope, &self.scale, |slope, scale| slope * scale);
        Some(value)
    }
}
