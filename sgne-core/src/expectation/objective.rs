//! One player's expected cost, as a function of its scaled decision.

use super::sample::{Collector, Part, Sample};
use super::streams::{Independent, Stratified};
use crate::archive::Archive;
use crate::error::{Error, Result, sketch};
use crate::linalg::{all_finite, axpy, clip, combine, update, vectorised};
use crate::model::{Description, Operators, Rivals};
use crate::recourse::Recourse;
use crate::sets::Kinks;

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

pub(crate) struct Objective<'g, O> {
    operators: O,
    pub description: &'g Description,
    player: usize,
    /// The decision is `scale` times the variables that this type takes.
    pub scale: Vec<f64>,
    smooth: Sample,
    kinked: Sample,
    recourse: Option<Recourse>,
    pub draws: u64,
    x: Vec<f64>,
    xi: Vec<f64>,
    term: Vec<f64>,
}

impl<'g, O: Operators> Objective<'g, O> {
    pub fn new(operators: &O, description: &'g Description, player: usize, sampling: Sampling) -> Result<Self> {
        let (n, mut xi) = (description.set.len(), vec![0.0; description.scenario_len()]);
        operators.draw(&mut Independent::new(0, 0), &mut xi);
        check_draw(description, &xi)?;
        let mut objective = Self {
            recourse: Recourse::new(operators, description, &xi).map_err(|error| error.of(&description.name))?,
            operators: operators.clone(),
            description,
            player,
            scale: vec![1.0; n],
            smooth: Sample::default(),
            kinked: Sample::default(),
            draws: 0,
            x: vec![0.0; n],
            xi,
            term: vec![0.0; n],
        };
        objective.resample(sampling)?;
        Ok(objective)
    }

    /// Replaces the scenarios that the expectation runs over.
    pub fn resample(&mut self, sampling: Sampling) -> Result<()> {
        let [smooth, kinked] = self.samples([|usage| usage.gradient, |usage| usage.kinks], sampling)?;
        (self.smooth, self.kinked) = (smooth, kinked);
        let scenarios = self.kinked.iter().map(|scenario| scenario.1);
        let loaded = self
            .recourse
            .as_mut()
            .map_or(Ok(()), |recourse| recourse.load(&self.operators, self.description, scenarios));
        loaded.map_err(|error| error.of(&self.description.name))
    }

    fn samples<const N: usize>(&mut self, parts: [Part; N], sampling: Sampling) -> Result<[Sample; N]> {
        let description = self.description;
        let drawing = sampling.forced && !self.xi.is_empty();
        let mut samples = parts.map(|part| {
            match drawing.then_some(None).unwrap_or_else(|| Sample::exact(&description.fields, part)) {
                Some(exact) => Ok(exact),
                None => Err(Box::new(Collector::new(description, part))),
            }
        });
        if samples.iter().any(Result::is_err) {
            let mut source = Stratified::new(sampling.seed, self.player, sampling.stream, sampling.size);
            for _ in 0..sampling.size {
                self.operators.draw(&mut source, &mut self.xi);
                check_draw(description, &self.xi)?;
                samples
                    .iter_mut()
                    .filter_map(|sample| sample.as_mut().err())
                    .for_each(|collector| collector.add(&self.xi));
                source.next_draw();
            }
            self.draws += sampling.size as u64;
        }
        Ok(samples.map(|sample| sample.unwrap_or_else(|collector| collector.finish(!sampling.forced))))
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.draws);
        self.recourse.iter_mut().for_each(|recourse| recourse.persist(archive));
    }

    pub fn prepare(&mut self, rivals: Rivals) {
        self.operators.prepare(rivals);
    }

    /// Unscales a point. Clipping undoes any rounding across a bound, where a cost may have a pole.
    #[inline(always)]
    pub fn unscale(&self, scaled: &[f64], out: &mut [f64]) {
        combine(out, scaled, &self.scale, |x, scale| x * scale);
        self.description.set.clip(out);
    }

    #[inline(always)]
    fn visit(&mut self, scaled: &[f64]) {
        combine(&mut self.x, scaled, &self.scale, |x, scale| x * scale);
        self.description.set.clip(&mut self.x);
    }

    /// The gradient of all but the piecewise-linear terms.
    pub fn gradient(&mut self, scaled: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.visit(scaled);
                out.fill(0.0);
                for (weight, xi) in self.smooth.iter() {
                    self.operators.gradient(&self.x, xi, &mut self.term);
                    axpy(out, weight, &self.term);
                }
                update(out, &self.scale, |slope, scale| slope * scale);
            },
        );
    }

    /// All but the piecewise-linear terms, up to a constant that does not depend on the decision.
    pub fn smooth_value(&mut self, scaled: &[f64]) -> f64 {
        self.visit(scaled);
        self.smooth.iter().map(|(weight, xi)| weight * self.operators.cost(&self.x, xi)).sum()
    }

    fn kinked_value(&mut self, scaled: &[f64]) -> Result<f64> {
        Ok(self.evaluate(scaled, &mut vec![0.0; scaled.len()])?.unwrap_or(0.0))
    }

    /// The expected cost, up to a constant that does not depend on the decision.
    pub fn value(&mut self, scaled: &[f64]) -> Result<f64> {
        Ok(self.smooth_value(scaled) + self.kinked_value(scaled)?)
    }

    /// The expected cost itself, which may need draws even where its gradient does not.
    pub fn expected_cost(&mut self, scaled: &[f64], sampling: Sampling) -> Result<f64> {
        let kinked = self.kinked_value(scaled)?;
        let [sample] = self.samples([|usage| usage.value], sampling)?;
        self.visit(scaled);
        Ok(kinked + sample.iter().map(|(weight, xi)| weight * self.operators.cost(&self.x, xi)).sum::<f64>())
    }

    pub fn has_exact_value(&self) -> bool {
        Sample::exact(&self.description.fields, |usage| usage.value).is_some()
    }

    pub fn not_finite(&mut self, what: &str, scaled: &[f64]) -> Error {
        self.visit(scaled);
        Error::not_finite(format!("{what} at {}", sketch(&self.x))).of(&self.description.name)
    }

    /// Draws a scenario, and writes a subgradient of its whole cost at `self.x` into `self.term`.
    #[inline(always)]
    fn draw_subgradient(&mut self, source: &mut Independent) -> Result<()> {
        self.operators.draw(source, &mut self.xi);
        self.operators.gradient(&self.x, &self.xi, &mut self.term);
        if self.description.traits.kinked {
            check_draw(self.description, &self.xi)?;
            self.operators.kinks(&self.x, &self.xi, &mut self.term);
            if let Some(recourse) = &mut self.recourse {
                recourse.solve((&self.operators, self.description), (&self.x, &self.xi), None, 1.0, &mut self.term)?;
            }
        }
        Ok(())
    }

    fn count(&mut self, draws: u64) {
        self.draws += if self.xi.is_empty() { 0 } else { draws };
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
        vectorised(
            #[inline(always)]
            || {
                (0..count).try_for_each(
                    #[inline(always)]
                    |_| self.draw_subgradient(source).map(|()| axpy(out, 1.0, &self.term)),
                )
            },
        )?;
        update(out, &self.scale, |sum, scale| sum * scale / count as f64);
        Ok(())
    }

    /// Subroutine 1: `count` projected stochastic subgradient steps of length `2τ / (t + 2)`, but
    /// at most `longest`, on `cost(v) + |v - anchor|² / 2τ` over the box, from `scaled`. The
    /// anchor alone is in the user's units.
    pub fn stochastic_response(
        &mut self,
        anchor: &[f64],
        (tau, longest): (f64, f64),
        count: u64,
        source: &mut Independent,
        scaled: &mut [f64],
    ) -> Result<()> {
        self.count(count);
        self.visit(scaled);
        let (set, pull, mut own_source) = (&self.description.set, 1.0 / tau, source.clone());
        vectorised(
            #[inline(always)]
            || {
                for t in 0..count {
                    self.draw_subgradient(&mut own_source)?;
                    let (step, n) = (longest.min(2.0 * tau / (t + 2) as f64), self.x.len());
                    let (x, slope, scale, anchor) = (&mut self.x[..n], &self.term[..n], &self.scale[..n], &anchor[..n]);
                    let (lower, upper) = (&set.lower[..n], &set.upper[..n]);
                    for j in 0..n {
                        x[j] = clip(
                            x[j] - step * (scale[j] * scale[j] * slope[j] + pull * (x[j] - anchor[j])),
                            lower[j],
                            upper[j],
                        );
                    }
                }
                Ok(())
            },
        )?;
        *source = own_source;
        combine(scaled, &self.x, &self.scale, |x, scale| x / scale);
        Ok(())
    }
}

impl<O: Operators> Kinks for Objective<'_, O> {
    fn evaluate(&mut self, scaled: &[f64], slope: &mut [f64]) -> Result<Option<f64>> {
        if !self.description.traits.kinked {
            return Ok(None);
        }
        self.visit(scaled);
        slope.fill(0.0);
        let mut value = 0.0;
        for (number, (weight, xi)) in self.kinked.iter().enumerate() {
            self.term.fill(0.0);
            value += weight * self.operators.kinks(&self.x, xi, &mut self.term);
            axpy(slope, weight, &self.term);
            if let Some(recourse) = &mut self.recourse {
                value += weight
                    * recourse.solve(
                        (&self.operators, self.description),
                        (&self.x, xi),
                        Some(number),
                        weight,
                        slope,
                    )?;
            }
        }
        update(slope, &self.scale, |slope, scale| slope * scale);
        if value.is_finite() && all_finite(slope) { Ok(Some(value)) } else { Err(self.not_finite("the cost", scaled)) }
    }
}

fn check_draw(description: &Description, xi: &[f64]) -> Result<()> {
    match description.fields.iter().find(|field| !all_finite(&xi[field.span.clone()])) {
        Some(field) => Err(Error::not_finite(format!("a draw of `{}`", field.name)).of(&description.name)),
        None => Ok(()),
    }
}
