//! How far the players' estimates lie from each other and from a reference.

use super::{Distributed, agent::Agent};
use crate::linalg::norm;

impl Distributed<'_> {
    fn estimate_error(&self, agent: &Agent, reference: &[f64]) -> f64 {
        let errors =
            agent.current.iter().zip(&self.problem.scale).zip(reference).map(|((y, scale), x)| (y * scale - x).powi(2));
        errors.sum::<f64>().sqrt()
    }

    /// The mean over players of the distance from their estimates to `reference`, relative to its
    /// length unless that is zero.
    pub fn distance_to(&self, reference: &[f64]) -> f64 {
        let [sum] =
            self.problem.context.team.total(self.agents.iter().map(|agent| [self.estimate_error(agent, reference)]));
        sum / self.states.len() as f64 / Some(norm(reference)).filter(|&length| length > 0.0).unwrap_or(1.0)
    }

    /// The standard deviations between players, summed over the estimates and over the prices.
    /// The process must hold all players.
    pub fn spreads(&self) -> (f64, f64) {
        let (problem, players) = (&self.problem, self.states.len() as f64);
        let (n, len) = (problem.scale.len(), problem.scale.len() + problem.row_scale.len());
        let rows = || self.agents.iter().map(|agent| &agent.current);
        let (mut mean, mut variance) = (vec![0.0; len], vec![0.0; len]);
        rows().for_each(|row| crate::linalg::axpy(&mut mean, 1.0 / players, row));
        rows().for_each(|row| (0..len).for_each(|j| variance[j] += (row[j] - mean[j]).powi(2) / players));
        let total = |variances: &[f64], units: &[f64]| {
            variances.iter().zip(units).fold(0.0, |sum, (variance, unit)| sum + variance.sqrt() * unit)
        };
        (total(&variance[..n], &problem.scale), total(&variance[n..], &problem.row_scale))
    }
}
