//! The expected cost and its gradient, from the compiled operators.

use super::{Objective, Sampling};
use crate::error::{Error, Result, sketch};
use crate::expectation::Sample;
use crate::linalg::{all_finite, generic_entry, update, vectorised};
use crate::model::Description;
use crate::sets::Kinks;

/// A relative move that is just beyond the rounding in a kink's argument.
const HAIR: f64 = 1e-14;

impl Objective<'_> {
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

    /// At a decision in the user's units: the value of those terms, up to a constant that does not depend on it,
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

    /// Moves the decision a hair's breadth. Exactly on several kinks, each takes a side of its own, and if one is
    /// concave their slopes add up to no subgradient.
    fn step_off_kinks(&mut self) {
        let Description { traits, set, .. } = self.description;
        for (j, x) in self.work.x.iter_mut().enumerate().filter(|_| traits.piecewise || traits.nonsmooth) {
            let step = HAIR * (2.0 + generic_entry(j)) * if *x == 0.0 { self.scale[j] } else { x.abs() };
            *x = [*x + step, *x - step].into_iter().find(|x| (set.lower[j]..=set.upper[j]).contains(x)).unwrap_or(*x);
        }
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
        self.step_off_kinks();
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
        if self.description.traits.piecewise {
            self.step_off_kinks();
        }
        self.spent += self.work()[1..].iter().sum::<f64>();
        let value = self.kernel.mean_kinks(&mut self.work, &self.kinked, slope);
        let value = value.inspect_err(|error| self.restricts |= error.is_unserved())?;
        let step = |j: usize| self.work.x[j] - scaled[j] * self.scale[j];
        let steps = (0..slope.len()).filter(|_| self.description.traits.piecewise);
        let value = value - steps.map(|j| slope[j] * step(j)).sum::<f64>();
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
