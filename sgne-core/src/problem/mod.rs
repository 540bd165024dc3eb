//! A game as the solvers see it: expected costs in balanced units.
//!
//! Each variable is scaled so that its player's cost has curvature near 1 in it, and each shared
//! row to length 1. That is what frees users from choosing steps, whatever their units.

mod anderson;
mod conditions;
mod context;
mod domain;
mod evidence;
mod metric;
mod probes;
mod response;
mod scatter;
mod slopes;
mod start;
mod terms;

pub(crate) use anderson::{Anderson, History};
pub(crate) use conditions::Places;
pub(crate) use context::{Context, define};
pub(crate) use evidence::{Confirmed, Subgradient, Witness};
pub(crate) use metric::Metric;
pub(crate) use probes::Seen;
pub(crate) use response::{Response, Treatment};
pub(crate) use scatter::scattered;
pub(crate) use start::Reached;

use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::{Objective, Sampling, require_served};
use crate::game::Setting;
use crate::linalg::{Map, combine};
use crate::model::Rivals;
use crate::sets::{Polytope, Prox};
use crate::team::{Phase, nothing};
use std::ops::Range;

/// Decisions, and multipliers of the shared rows, in the user's units.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Point {
    pub profile: Vec<f64>,
    pub multipliers: Vec<f64>,
}

/// One player of this process.
pub(crate) struct Local<'g> {
    pub player: usize,
    pub span: Range<usize>,
    pub objective: Objective<'g>,
    pub set: Prox,
    /// The player's columns of the shared rows.
    pub coupling: Map,
}

impl Local<'_> {
    /// The multiplications of its gradients and proximal steps since the last call.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.objective.spent) + self.set.take_work()
    }
}

/// A profile that all players know, with its totals.
pub(crate) struct Public<'g> {
    setting: &'g Setting,
    pub profile: Vec<f64>,
    pub totals: Vec<f64>,
}

impl Public<'_> {
    pub fn rivals(&self, player: usize) -> Rivals<'_> {
        Rivals::new(&self.setting.layout, player, &self.profile, Some(&self.totals))
    }

    /// The profile, followed by its totals.
    pub fn point(&self) -> Vec<f64> {
        [&self.profile[..], &self.totals].concat()
    }

    pub fn set(&mut self, profile: &[f64]) {
        self.profile.copy_from_slice(profile);
        self.setting.layout.sum(&self.profile, &mut self.totals);
    }
}

pub(crate) struct Problem<'g> {
    pub context: &'g Context<'g>,
    pub locals: Vec<Local<'g>>,
    /// A decision is `scale` times its scaled variable.
    pub scale: Vec<f64>,
    /// A scaled row is `row_scale` times the user's, and a multiplier that many times the scaled one.
    pub row_scale: Vec<f64>,
    /// See [`Metric::reach`].
    pub reach: Option<Vec<f64>>,
    pub public: Public<'g>,
    pub sampling: Sampling,
}

impl<'g> Problem<'g> {
    /// The game in the user's units, with a profile near `start` published at which all costs are
    /// defined. Call [`Self::rescale`] before using the players' sets.
    pub fn new(context: &'g Context<'g>, sampling: Sampling, start: Option<&[f64]>) -> Result<Self> {
        let mut problem = Self::unstarted(context, sampling)?;
        problem.find_start(start).map(|()| problem)
    }

    /// The same before [`Self::find_start`].
    pub fn unstarted(context: &'g Context<'g>, sampling: Sampling) -> Result<Self> {
        let (setting, team) = (context.setting, &context.team);
        let mut slots: Vec<_> = team.local.clone().map(|player| (player, None)).collect();
        let mut inputs: Vec<_> = context.kernels.iter().zip(&setting.descriptions).collect();
        team.each(
            Phase::Rare,
            (&mut slots, &mut inputs, &mut nothing(team.local.len())),
            |(player, slot), (kernel, description), ()| {
                let (objective, set) = (
                    Objective::new(&***kernel, description, (&setting.layout, *player), sampling, &context.alarm)?,
                    Prox::new(Polytope::from_box(Vec::new(), Vec::new())),
                );
                *slot = Some(Local {
                    player: *player,
                    span: setting.layout.span(*player),
                    objective,
                    set,
                    coupling: crate::linalg::Csr::new(0).into(),
                });
                Ok(())
            },
        )?;
        let (n, mut locals) = (setting.layout.len(), Vec::from_iter(slots.into_iter().filter_map(|slot| slot.1)));
        for statement in &context.statements {
            statement.binds.iter().for_each(|&player| locals[player].objective.statements.push(statement));
        }
        let public = Public { setting, profile: vec![0.0; n], totals: setting.layout.zero_totals() };
        Ok(Self {
            context,
            locals,
            scale: vec![1.0; n],
            row_scale: vec![1.0; setting.shared.rows.len()],
            reach: None,
            public,
            sampling,
        })
    }

    /// The same in balanced units.
    pub fn balanced(context: &'g Context<'g>, sampling: Sampling, start: Option<&[f64]>) -> Result<Self> {
        let mut problem = Self::new(context, sampling, start)?;
        problem.balance()?;
        Ok(problem)
    }

    /// Moves the start into the players' own sets, and balances the units there.
    pub fn balance(&mut self) -> Result<()> {
        self.enter_own_sets()?;
        let metric = self.measure()?;
        self.rescale(metric)
    }

    pub fn metric(&self) -> Metric {
        Metric { scale: self.scale.clone(), reach: self.reach.clone() }
    }

    /// Changes the units of the variables and of the shared rows.
    pub fn rescale(&mut self, metric: Metric) -> Result<()> {
        let shared = &self.context.setting.shared;
        (self.row_scale, self.scale, self.reach) = (metric.row_scale(shared), metric.scale, metric.reach);
        let (scale, row_scale, count) = (&self.scale, &self.row_scale, self.locals.len());
        self.context.team.each(
            Phase::Rare,
            (&mut self.locals, &mut nothing(count), &mut nothing(count)),
            |local, (), ()| {
                let scale = &scale[local.span.clone()];
                local.objective.scale.copy_from_slice(scale);
                local.set = Prox::new(local.objective.description.set.scaled(scale));
                local.coupling =
                    shared.couplings[local.player].mapped(|row, j, v| v * row_scale[row] * scale[j]).into();
                Ok(())
            },
        )
    }

    /// Runs `work` for each local player, with the published profile at hand.
    pub fn each<T: Send>(
        &mut self,
        phase: Phase,
        parts: &mut [T],
        work: impl Fn(&mut Local<'g>, &mut T, &Public) -> Result<()> + Sync,
    ) -> Result<()> {
        let public = &self.public;
        self.context.team.each(phase, (&mut self.locals, &mut nothing(parts.len()), parts), |local, (), part| {
            work(local, part, public)
        })
    }

    /// Makes the local players' scaled decisions known to all.
    pub fn publish<'a>(&mut self, decisions: impl Iterator<Item = &'a [f64]>) {
        let (Public { profile, totals, .. }, layout) = (&mut self.public, &self.context.setting.layout);
        self.locals
            .iter()
            .zip(decisions)
            .for_each(|(local, x)| local.objective.unscale(x, &mut profile[local.span.clone()]));
        self.context.team.gather(profile, |player| layout.span(player));
        layout.sum(profile, totals);
    }

    /// The local players' scaled parts of a profile.
    pub fn split(&self, profile: &[f64]) -> Vec<Vec<f64>> {
        self.locals.iter().map(|local| local.span.clone().map(|j| profile[j] / self.scale[j]).collect()).collect()
    }

    /// By how much the published profile exceeds each scaled shared row.
    pub fn excess(&self, out: &mut [f64]) {
        let shared = &self.context.setting.shared;
        (0..out.len()).for_each(|row| out[row] = self.row_scale[row] * shared.excess(row, &self.public.totals));
    }

    /// All players' scaled columns of the shared rows.
    pub fn joint(&self) -> crate::linalg::Csr {
        self.context.setting.shared.joint.mapped(|row, j, v| v * self.row_scale[row] * self.scale[j])
    }

    pub fn scaled_multipliers(&self, multipliers: &[f64], out: &mut [f64]) {
        combine(out, multipliers, &self.row_scale, |multiplier, factor| multiplier / factor);
    }

    /// Replaces the draws that stand in for the expectations.
    pub fn resample(&mut self, sampling: Sampling) -> Result<()> {
        self.sampling = sampling;
        self.each(Phase::Rare, &mut nothing(self.locals.len()), |local, (), _| {
            local.set.forget();
            local.objective.resample(sampling)
        })
    }

    /// The name of the first local player whose cost needs the interior method, with the reason.
    pub fn obstacle(&self) -> Option<(&str, &'static str)> {
        self.locals
            .iter()
            .find_map(|Local { objective, .. }| Some((&objective.description.name[..], objective.obstacle()?)))
    }

    /// Fails if no profile leaves all second stages feasible. The process must hold all players.
    pub fn require_served(&self) -> Result<()> {
        let stages = self.locals.iter().filter_map(|local| local.objective.stage(local.span.start).transpose());
        let stages: Vec<_> = stages.collect::<Result<_>>()?;
        if stages.is_empty() { Ok(()) } else { require_served(self.context.setting.joint_set(), &stages) }
    }

    /// Draws made by the local players.
    pub fn draws(&self) -> u64 {
        self.locals.iter().map(|local| local.objective.draws).sum()
    }

    pub fn take_work(&mut self) -> f64 {
        self.locals.iter_mut().map(Local::take_work).sum()
    }

    /// Saves or restores which draws stand in for the expectations, and how many were made.
    pub fn persist_draws(&mut self, archive: &mut Archive) -> Result<()> {
        let mut sampling = self.sampling;
        archive.field(&mut sampling);
        if archive.restoring() {
            self.resample(sampling)?;
        }
        self.locals.iter_mut().for_each(|local| archive.field(&mut local.objective.draws));
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        let (mut metric, mut profile) = (self.metric(), self.public.profile.clone());
        archive.field(&mut metric);
        archive.field(&mut profile);
        if archive.restoring() {
            self.rescale(metric)?;
            self.public.set(&profile);
        }
        self.persist_draws(archive)?;
        for local in &mut self.locals {
            local.objective.persist(archive);
            local.set.persist(archive);
        }
        Ok(())
    }
}
