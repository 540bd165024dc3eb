//! What all players learn at set-up, and what they estimate.

use super::Plan;
use crate::error::{Error, Result};
use crate::linalg::{Csr, combine};
use crate::method::Method;
use crate::model::{Layout, Quantity, Reads};
use crate::problem::{Local, Problem};
use crate::team::Phase;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Common {
    pub players: f64,
    /// The sum of the two ends of the [spectrum](crate::game::Graph::spectrum).
    pub spectrum_ends: f64,
    /// The quantities whose totals are estimated, each with its place among all totals; or `None` if the profile is.
    pub tracked: Option<Vec<(Quantity, Range<usize>)>>,
    /// What turns each estimate into the user's units. That of a mean total gives the whole total.
    pub units: Vec<f64>,
    /// The sign that each estimated number keeps, or 0; empty if no cost needs to be protected.
    pub signs: Vec<f64>,
    /// Each player's share of the scaled bounds, cᵢ.
    pub share: Vec<f64>,
    /// See [`Plan::responds_on_own_set`].
    pub responds_on_own_set: bool,
}

impl Common {
    /// For the problem's present units. All ranks must ask at once.
    pub fn new(problem: &mut Problem, plan: Plan, spectrum: (f64, f64)) -> Result<Self> {
        let (setting, players) = (problem.context.setting, problem.context.setting.layout.players() as f64);
        let shares =
            setting.shared.rows.iter().zip(&problem.row_scale).map(|(row, factor)| row.bound * factor / players);
        let mut common = Self {
            players,
            spectrum_ends: spectrum.0 + spectrum.1,
            tracked: None,
            units: problem.scale.clone(),
            signs: signs(problem),
            share: shares.collect(),
            responds_on_own_set: plan.responds_on_own_set(),
        };
        if plan.method == Method::Totals {
            common.track(&setting.layout, totals_read(problem)?);
        }
        Ok(common)
    }

    /// Goes from estimates of the profile to those of these totals. Like a shared row, each gets the scaled length 1.
    fn track(&mut self, layout: &Layout, quantities: Vec<Quantity>) {
        let spans = quantities.into_iter().filter_map(|it| Some((it, layout.quantities[it.0].total.clone()?)));
        let (tracked, mut units, mut signs) = (Vec::from_iter(spans), Vec::new(), Vec::new());
        for (quantity, span) in &tracked {
            for entry in 0..span.len() {
                let terms = layout.quantities[quantity.0].parts.iter().flat_map(|(player, map)| {
                    map.matrix().row(entry).map(|(j, v)| (layout.span(*player).start + j, v))
                });
                let length = terms.clone().map(|(j, v)| (v * self.units[j]).powi(2)).sum::<f64>().sqrt();
                units.push(self.players * if length.is_normal() { length } else { 1.0 });
                if !self.signs.is_empty() {
                    let sides = terms.filter(|term| term.1 != 0.0).map(|(j, v)| v.signum() * self.signs[j]);
                    signs.push(sides.reduce(|a, b| if a == b { a } else { 0.0 }).unwrap_or(0.0));
                }
            }
        }
        (self.tracked, self.units, self.signs) = (Some(tracked), units, signs);
    }

    /// The numbers of estimates and of prices.
    #[inline(always)]
    pub fn sizes(&self) -> [usize; 2] {
        [self.units.len(), self.share.len()]
    }

    /// The place of each estimated total among all totals.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.tracked.iter().flatten().flat_map(|tracked| tracked.1.clone())
    }

    /// The true value of what is estimated, in the user's units.
    pub fn truth(&self, layout: &Layout, profile: &[f64]) -> Vec<f64> {
        if self.tracked.is_none() {
            return profile.to_vec();
        }
        let mut totals = layout.zero_totals();
        layout.sum(profile, &mut totals);
        self.places().map(|place| totals[place]).collect()
    }

    /// The scaled matrix of a player's part in the estimated totals, Qᵢ.
    pub fn part_of(&self, Local { player, span, objective, .. }: &Local) -> Csr {
        let mut matrix = Csr::new(span.len());
        for (quantity, entries) in self.tracked.iter().flatten() {
            let part = objective.layout.part(*quantity, *player);
            for entry in 0..entries.len() {
                let (terms, factor) =
                    (part.iter().flat_map(|part| part.matrix().row(entry)), self.players / self.units[matrix.rows()]);
                matrix.push(terms.map(|(j, v)| (j, v * objective.scale[j] * factor)));
            }
        }
        matrix
    }
}

/// The sign that each variable keeps in its box, if some cost is not defined for all rivals.
fn signs(problem: &Problem) -> Vec<f64> {
    let context = problem.context;
    if context.setting.is_polynomial() {
        return Vec::new();
    }
    let mut signs = vec![0.0; problem.scale.len()];
    for local in &problem.locals {
        let set = &local.objective.description.set;
        combine(&mut signs[local.span.clone()], &set.lower, &set.upper, |lower, upper| {
            f64::from(lower >= 0.0) - f64::from(upper <= 0.0)
        });
    }
    context.team.gather(&mut signs, |player| context.setting.layout.span(player));
    signs
}

/// The quantities whose totals some cost reads. Fails if one reads single rivals. All ranks must ask at once.
pub(crate) fn totals_read(problem: &mut Problem) -> Result<Vec<Quantity>> {
    let (team, layout) = (&problem.context.team, &problem.context.setting.layout);
    let mut reads = vec![Reads::default(); problem.locals.len()];
    problem.each(Phase::Rare, &mut reads, |local, reads, public| {
        *reads = local.objective.survey(public.rivals(local.player));
        Ok(())
    })?;
    let refusal = team.local.clone().zip(&reads).find_map(|(player, reads)| {
        let (player, quantity) = (&layout.names[player], &layout.quantities[reads.single?.0].name);
        let problem = format!(
            "totals gives a player only sums over its rivals, and `{player}` reads `{quantity}` of single ones"
        );
        Some(Error::option("method", format!("{problem}; use dr or the central method")))
    });
    team.agree(refusal.map_or(Ok(()), Err))?;
    let mut is_read = vec![false; layout.quantities.len()];
    reads.iter().flat_map(|reads| &reads.totals).for_each(|quantity| is_read[quantity.0] = true);
    let ranks = team.share(is_read)?;
    Ok((0..layout.quantities.len()).filter(|&number| ranks.iter().any(|rank| rank[number])).map(Quantity).collect())
}
