//! Chooses the gains and sets the states, at the start of a run and after backing off.

use super::agent::Agent;
use super::steps::{Gains, Situation};
use super::{Distributed, Scheme, Tuning};
use crate::error::Result;
use crate::linalg::{all_finite, combine, generic_vector, norm, squared_distance, top_eigenvalue};
use crate::model::Rivals;
use crate::problem::{History, Point};
use crate::team::Phase;

impl Distributed<'_> {
    /// Builds the agents for the problem's present units. Each player measures its own cost, at
    /// the published profile, and only one number of it is summed.
    pub(super) fn tune(&mut self) -> Result<()> {
        let (stage, plan) = (self.problem.stage, self.plan);
        let (setting, n) = (stage.setting, self.problem.scale.len());
        let mut measures = vec![[0.0; 2]; self.problem.locals.len()];
        if plan.tuning == Tuning::Automatic {
            let (scale, nudge) = (self.problem.scale.clone(), generic_vector(n));
            let profile = &self.problem.public.profile;
            let step = 1e-5 * (1e-3 + (0..n).map(|j| (profile[j] / scale[j]).powi(2)).sum::<f64>() / n as f64).sqrt();
            let nudged: Vec<f64> = (0..n).map(|j| profile[j] + step * scale[j] * nudge[j].signum()).collect();
            self.problem.each(Phase::Rare, &mut measures, |local, [interaction, curvature], public| {
                let x: Vec<f64> = local.span.clone().map(|j| public.profile[j] / scale[j]).collect();
                let (mut base, mut changed, mut moved) = (x.clone(), x.clone(), x.clone());
                local.objective.prepare(Rivals { profile: &nudged, totals: None, ..public.rivals(local.player) });
                local.objective.gradient(&x, &mut changed);
                local.objective.prepare(Rivals { totals: None, ..public.rivals(local.player) });
                local.objective.gradient(&x, &mut base);
                *interaction = if all_finite(&changed) {
                    squared_distance(&changed, &base) / (step * step)
                } else {
                    x.len() as f64
                };
                let top = top_eigenvalue(x.len(), 8, |direction, out| {
                    out.fill(0.0);
                    // At a bound only one of the two moves is possible.
                    for sign in [1.0, -1.0] {
                        combine(&mut moved, &x, direction, |x, direction| x + sign * step * direction);
                        local.objective.gradient(&moved, &mut changed);
                        (0..x.len()).for_each(|j| out[j] += sign * (changed[j] - base[j]) / step);
                    }
                });
                *curvature = if top.is_finite() { top.max(1.0) } else { 1.0 };
                Ok(())
            })?;
        }
        let [interaction] = stage.team.total(measures.iter().map(|measure| [measure[0]]));
        let (players, spectrum) = (setting.layout.players() as f64, setting.graph.spectrum());
        let mean_degree = 2.0 * setting.graph.network.links().len() as f64 / players;
        let sources: Vec<_> = self.agents.drain(..).map(|agent| agent.source).collect();
        for (local, measure) in self.problem.locals.iter().zip(measures) {
            let (degree, coupling) =
                (setting.graph.neighbours(local.player).len() as f64, local.coupling.squared_norm().sqrt());
            let interaction = (interaction / n as f64).sqrt();
            let at = Situation {
                players,
                degree,
                spectrum,
                mean_degree,
                coupling,
                curvature: measure[1],
                interaction,
                caution: self.watch.caution,
            };
            let gains = match (plan.scheme, plan.tuning) {
                (Scheme::DouglasRachford, Tuning::Automatic) => Gains::douglas_rachford(&at),
                (Scheme::DouglasRachford, Tuning::Given(steps)) => Gains::given(steps, degree),
                (Scheme::ForwardBackward, Tuning::Automatic) => Gains::forward_backward(&at),
                (Scheme::ForwardBackward, Tuning::Given(_)) => Gains::uniform(4.0, 0.04),
            };
            let history = History::new(self.lengths().0, &self.anderson);
            self.agents.push(Agent::new(local, plan, gains, history, n, self.problem.sampling.seed));
        }
        self.agents.iter_mut().zip(sources).for_each(|(agent, source)| agent.source = source);
        self.share = setting
            .shared
            .rows
            .iter()
            .zip(&self.problem.row_scale)
            .map(|(row, factor)| row.bound * factor / players)
            .collect();
        Ok(())
    }

    /// Gives every player the same estimates and prices, with nothing on the edges.
    pub(super) fn restart(&mut self, point: &Point) {
        let (n, (state_len, message_len)) = (point.profile.len(), self.lengths());
        let mut start = vec![0.0; n + point.multipliers.len()];
        combine(&mut start[..n], &point.profile, &self.problem.scale, |x, scale| x / scale);
        self.problem.scaled_multipliers(&point.multipliers, &mut start[n..]);
        for (agent, local) in self.agents.iter_mut().zip(&self.problem.locals) {
            agent.current.copy_from_slice(&start);
            agent.response.project(&start[local.span.clone()], &mut agent.current[local.span.clone()]);
            agent.answer = [&agent.current[local.span.clone()], &start[n..]].concat();
            self.states[local.player].clone_from(&start);
            self.states[local.player].resize(state_len, 0.0);
            self.messages[local.player].resize(message_len, 0.0);
        }
        self.anderson.reset();
        self.watch.size = norm(&start);
        (self.watch.least, self.watch.reviewed) = (f64::INFINITY, f64::INFINITY);
        self.kept = self.agents.iter().map(|agent| agent.answer.clone()).collect();
    }

    /// The sign that each variable keeps in its box, if some cost is not defined for all rivals.
    pub(super) fn signs(&self) -> Vec<f64> {
        let (stage, mut signs) = (self.problem.stage, vec![0.0; self.problem.scale.len()]);
        if stage.setting.outlines.iter().all(|outline| outline.traits.polynomial) {
            return Vec::new();
        }
        for local in &self.problem.locals {
            let set = &local.objective.description.set;
            combine(&mut signs[local.span.clone()], &set.lower, &set.upper, |lower, upper| {
                f64::from(lower >= 0.0) - f64::from(upper <= 0.0)
            });
        }
        stage.team.gather(&mut signs, |player| stage.setting.layout.span(player));
        signs
    }
}
