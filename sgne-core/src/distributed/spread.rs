//! How far the players' estimates lie from each other and from a reference.

use super::frame::{Agent, Frame};
use super::scheme::Scheme;
use crate::linalg::{axpy, norm};

/// The squared distance from scaled numbers to some in the user's units.
fn squared_error(scaled: &[f64], units: &[f64], reference: &[f64]) -> f64 {
    scaled.iter().zip(units).zip(reference).map(|((y, unit), x)| (y * unit - x).powi(2)).sum()
}

fn relative(distance: f64, reference: &[f64]) -> f64 {
    distance / Some(norm(reference)).filter(|&length| length > 0.0).unwrap_or(1.0)
}

impl<S: Scheme> Frame<'_, S> {
    /// The mean over players of the distance from their estimates to what those should be at `profile`, relative to the length
    /// of that unless it is zero.
    pub fn disagreement(&self, profile: &[f64]) -> f64 {
        let (context, truth) = (self.problem.context, self.common.truth(&self.problem.context.setting.layout, profile));
        let error = |agent: &Agent<S>| [squared_error(agent.scheme.estimates(), &self.common.units, &truth).sqrt()];
        relative(context.team.total(self.agents.iter().map(error))[0] / self.common.players, &truth)
    }

    /// The same where the players estimate the profile, and else the distance of their decisions.
    pub fn distance_to(&self, reference: &[f64]) -> f64 {
        if self.common.tracked.is_none() {
            return self.disagreement(reference);
        }
        let errors = self.agents.iter().zip(&self.problem.locals).map(|(agent, local)| {
            [squared_error(agent.scheme.answer(&local.span)[0], &local.objective.scale, &reference[local.span.clone()])]
        });
        relative(self.problem.context.team.total(errors)[0].sqrt(), reference)
    }

    /// The standard deviations between players, summed over the estimates and over the prices.
    /// The process must hold all players.
    pub fn spreads(&self) -> (f64, f64) {
        let ([n, m], players) = (self.common.sizes(), self.common.players);
        let rows = || self.agents.iter().map(|agent| agent.scheme.estimates());
        let (mut mean, mut variance) = (vec![0.0; n + m], vec![0.0; n + m]);
        rows().for_each(|row| axpy(&mut mean, 1.0 / players, row));
        rows().for_each(|row| (0..n + m).for_each(|j| variance[j] += (row[j] - mean[j]).powi(2) / players));
        let total = |variances: &[f64], units: &[f64]| {
            variances.iter().zip(units).fold(0.0, |sum, (variance, unit)| sum + variance.sqrt() * unit)
        };
        (total(&variance[..n], &self.common.units), total(&variance[n..], &self.problem.row_scale))
    }
}
