//! Chooses the gains and sets the states, at the start of a run and after backing off.

use super::agent::Agent;
use super::probe::{Probed, probe};
use super::steps::{Gains, Situation};
use super::{Distributed, Scheme, Tuning};
use crate::error::Result;
use crate::linalg::{combine, norm};
use crate::problem::{History, Point};

impl Distributed<'_> {
    /// Builds the agents for the problem's present units. Each player measures its own cost, at
    /// the published profile, and only two numbers of it are summed.
    pub(super) fn tune(&mut self) -> Result<()> {
        let (context, plan) = (self.problem.context, self.plan);
        let (setting, n) = (context.setting, self.problem.scale.len());
        let measures = match plan.tuning {
            Tuning::Automatic => probe(&mut self.problem)?,
            Tuning::Given(_) => vec![Probed::default(); self.problem.locals.len()],
        };
        let [interaction, stiffness] = context.team.total(measures.iter().map(|own| [own.interaction, own.stiffness]));
        let (players, spectrum) = (setting.layout.players() as f64, setting.graph.spectrum());
        let mean_degree = 2.0 * setting.graph.network.links().len() as f64 / players;
        let sources: Vec<_> = self.agents.drain(..).map(|agent| agent.source).collect();
        for (local, measure) in self.problem.locals.iter().zip(measures) {
            let (degree, coupling) =
                (setting.graph.neighbours[local.player].len() as f64, local.coupling.squared_norm().sqrt());
            let interaction = (interaction / n as f64).sqrt();
            let at = Situation {
                players,
                degree,
                spectrum,
                mean_degree,
                coupling,
                curvature: measure.curvature,
                stiffness: stiffness.max(1.0),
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
            agent.set.project(&start[local.span.clone()], &mut agent.current[local.span.clone()]);
            agent.answer = [&agent.current[local.span.clone()], &start[n..]].concat();
            self.states[local.player].clone_from(&start);
            self.states[local.player].resize(state_len, 0.0);
            self.messages[local.player].resize(message_len, 0.0);
        }
        self.anderson.reset();
        self.watch.size = norm(&start);
        self.watch.pace.forget();
        self.kept = self.agents.iter().map(|agent| agent.answer.clone()).collect();
    }

    /// The sign that each variable keeps in its box, if some cost is not defined for all rivals.
    pub(super) fn signs(&self) -> Vec<f64> {
        let (context, mut signs) = (self.problem.context, vec![0.0; self.problem.scale.len()]);
        if context.setting.is_polynomial() {
            return Vec::new();
        }
        for local in &self.problem.locals {
            let set = &local.objective.description.set;
            combine(&mut signs[local.span.clone()], &set.lower, &set.upper, |lower, upper| {
                f64::from(lower >= 0.0) - f64::from(upper <= 0.0)
            });
        }
        context.team.gather(&mut signs, |player| context.setting.layout.span(player));
        signs
    }
}
