//! A risk measure from the player's compiled operators, without any further unknown.

use super::{Objective, Sample, Sampling};
use crate::error::Result;
use crate::linalg::axpy;
use crate::model::{Dependence, Judged, Risk, Usage};

/// An outcome depends on the whole distribution of every field that is read.
fn whole(usage: &Usage) -> Dependence {
    if usage.is_read() { Dependence::General } else { Dependence::Unused }
}

impl Objective<'_> {
    pub fn has_exact_outcomes(&self) -> bool {
        Sample::exact(&self.description.fields, whole).is_some()
    }

    /// The whole cost of a scaled decision in each scenario, and their probabilities.
    pub fn outcomes(&mut self, scaled: &[f64], sampling: Sampling) -> Result<[Vec<f64>; 2]> {
        let drawn = self.risk.is_none().then(|| self.samples([whole], sampling)).transpose()?;
        self.visit(scaled);
        let sample = drawn.as_ref().map_or(&*self.smooth, |[sample]| sample);
        Ok([self.kernel.outcomes(&mut self.work, sample, drawn.is_none())?, sample.weights().to_vec()])
    }

    /// Judges the outcomes of the decision that was last visited.
    pub(super) fn judge(&mut self, risk: Risk) -> Result<Judged> {
        Ok(risk.judge(&self.kernel.outcomes(&mut self.work, &self.smooth, true)?, self.smooth.weights()))
    }

    /// A subgradient there: the scenarios' gradients, with the measure's weights for their probabilities.
    pub(super) fn risk_gradient(&mut self, risk: Risk, out: &mut [f64]) -> Result<()> {
        let (weights, mut slope) = (self.judge(risk)?.weights, vec![0.0; out.len()]);
        let sample = self.smooth.reweighted(weights);
        self.kernel.mean_gradient(&mut self.work, &sample, out);
        self.kernel.mean_kinks(&mut self.work, &sample, &mut slope)?;
        axpy(out, 1.0, &slope);
        Ok(())
    }
}
