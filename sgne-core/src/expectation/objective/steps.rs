//! Steps on single fresh draws.

use super::Objective;
use crate::error::Result;
use crate::expectation::{Independent, Recourse, Subroutine};
use crate::linalg::{combine, update};

impl Objective<'_> {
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
