//! One player's expected cost, as a function of its scaled decision.

mod conditions;
mod risk;
mod steps;
mod values;
mod work;

pub(crate) use work::iteration_work;

use super::kernel::{Kernel, Workspace, check_draw};
use super::recourse::Recourse;
use super::sample::{Collector, Part, Sample};
use super::streams::{Independent, Stratified};
use crate::alarm::Alarm;
use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::combine;
use crate::model::{Description, Layout, Reads, Risk, Rivals, Statement, Tape};
use std::sync::Arc;

/// A guess at the multiplications for each entry of a hand-written gradient.
const HAND_WRITTEN: usize = 20;

/// The draws with which a run starts.
const FIRST_BATCH: usize = 16;
/// The error of n evenly spread draws falls like n^(-3/4) across a kink. A batch is solved to this part of that,
/// if that is more than the tolerance.
const RESOLUTION: f64 = 0.25;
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
    kernel: Box<dyn Kernel + 'g>,
    work: Workspace<'g>,
    pub layout: &'g Layout,
    pub description: &'g Description,
    /// The constraints that are formulas and bind this player.
    pub statements: Vec<&'g Statement<'g>>,
    player: usize,
    /// The decision is `scale` times the variables that this type takes.
    pub scale: Vec<f64>,
    /// The attitude to risk, unless that is the mean. It judges the whole cost, which then counts as smooth terms.
    pub risk: Option<Risk>,
    smooth: Arc<Sample>,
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
            statements: Vec::new(),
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

    fn samples<const N: usize>(&mut self, parts: [Part; N], sampling: Sampling) -> Result<[Sample; N]> {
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

    /// Whether the cost has piecewise-linear terms or a second stage.
    pub fn is_kinked(&self) -> bool {
        self.risk.is_none() && (self.description.traits.piecewise || self.work.recourse.is_some())
    }

    pub fn seat(&self) -> usize {
        self.player
    }

    pub fn span(&self) -> std::ops::Range<usize> {
        self.layout.span(self.player)
    }

    /// The relative error that the present batch cannot tell from its own; 0 for an exact expectation.
    pub fn resolution(&self) -> f64 {
        self.batch.map_or(0.0, |size| RESOLUTION / (size as f64).powf(0.75))
    }

    /// Whether the run has been told to stop.
    pub fn is_overdue(&self) -> bool {
        self.alarm.is_overdue()
    }

    pub fn prepare(&mut self, rivals: Rivals) {
        self.kernel.prepare(rivals);
    }

    /// [`Self::prepare`], which also says what the cost reads.
    pub fn survey(&mut self, rivals: Rivals) -> Reads {
        rivals.watch(|rivals| self.kernel.prepare(rivals))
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
    fn visit(&mut self, scaled: &[f64]) {
        combine(&mut self.work.x, scaled, &self.scale, |x, scale| x * scale);
        self.description.set.clip(&mut self.work.x);
    }
}
