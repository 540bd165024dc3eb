//! The game's Karush-Kuhn-Tucker conditions, as one sparse system.
//!
//! The unknowns are the profile; the multipliers of the shared rows and of each player's own; the
//! totals that costs read; and then each player's kinks, auxiliary unknowns and second stages.

use super::Problem;
use super::terms::{Term, Terms};
use crate::error::Result;
use crate::expectation::{Extensive, Jacobian};
use crate::interior::{Conditions, Nonlinear, Role, System};
use crate::linalg::{clip, generic_vector};
use crate::model::{Layout, Lifted, Quantity, Tangents};
use std::ops::Range;

/// Where a player's further unknowns are.
#[derive(Debug, Clone, Default)]
pub(crate) struct Places {
    /// Those of its kinks, for each part of its gradient.
    pub lifted: Vec<Range<usize>>,
    /// The plans of its second stage, and then their rows' multipliers.
    pub second_stage: Range<usize>,
}

/// Adds a second stage of the player whose decision starts at `first`.
fn add_second_stage(conditions: &mut Conditions, stage: &Extensive, first: usize) {
    let (Extensive { set, costs, plans, .. }, first) = (stage, [first, conditions.len()]);
    (0..plans.start).for_each(|j| conditions.constant[first[0] + j] += costs[j]);
    plans.clone().for_each(|j| _ = conditions.unknown(Role::Plan, [set.lower[j], set.upper[j]], costs[j]));
    (0..set.bounds.len()).for_each(|row| conditions.constrain(stage.row(row, first), set.bounds[row], set.equal[row]));
}

/// Adds a quantity's total as auxiliary unknowns, and returns the first.
fn add_total(conditions: &mut Conditions, layout: &Layout, quantity: Quantity) -> usize {
    let (shared, first) = (&layout.quantities[quantity.0], conditions.len());
    for entry in 0..shared.total.as_ref().map_or(0, |span| span.len()) {
        let total = conditions.auxiliary();
        conditions.enter(total, total, -1.0);
        for (player, map) in &shared.parts {
            let start = layout.span(*player).start;
            map.matrix().row(entry).for_each(|(j, value)| conditions.enter(total, start + j, value));
        }
    }
    first
}

/// Adds an unknown of a kink, and returns its first value.
fn add_lifted(conditions: &mut Conditions, lifted: Lifted) -> f64 {
    let (role, bounds, first) = match lifted {
        Lifted::Slope(ends, first) => (Role::Slope, ends, first),
        Lifted::Level => (Role::Plan, [f64::NEG_INFINITY, f64::INFINITY], 0.0),
    };
    conditions.unknown(role, bounds, 0.0);
    first
}

impl<'g> Problem<'g> {
    /// The published profile, moved a little within the boxes so that it has no special structure.
    pub(super) fn generic_profile(&self) -> Vec<f64> {
        let (mut profile, factors) = (self.public.profile.clone(), generic_vector(self.scale.len()));
        for local in &self.locals {
            let set = &local.objective.description.set;
            for (j, (&lower, &upper)) in local.span.clone().zip(set.lower.iter().zip(&set.upper)) {
                let size = if profile[j] == 0.0 { 1.0 } else { profile[j].abs() };
                let step = (0.2 + 0.1 * factors[j]) * size.min(upper - lower);
                profile[j] = clip(profile[j] + if profile[j] + step <= upper { step } else { -step }, lower, upper);
            }
        }
        profile
    }

    /// The conditions, analysed and with the published profile as their start, and each player's
    /// places in them. The process must hold all players.
    pub fn conditions(&self) -> Result<(System<'g>, Vec<Places>)> {
        let (layout, mut conditions) = (&self.context.setting.layout, self.context.setting.joint_set().conditions());
        let generic = std::cell::LazyCell::new(|| self.generic_profile());
        let (mut totals, mut terms, mut places) = (vec![usize::MAX; layout.quantities.len()], Vec::new(), Vec::new());
        let (mut room, mut jacobian, mut zeros) = (Tangents::default(), Jacobian::default(), Vec::new());
        let mut start = self.public.profile.clone();
        for (local, kernel) in self.locals.iter().zip(&self.context.kernels) {
            let mut lifted = Vec::new();
            for mut marginal in local.objective.marginals(&**kernel, layout, &|| &generic) {
                for quantity in marginal.totals() {
                    if totals[quantity.0] == usize::MAX {
                        start.resize(conditions.len(), 0.0);
                        start.extend(
                            &self.public.totals[layout.quantities[quantity.0].total.clone().unwrap_or_default()],
                        );
                        totals[quantity.0] = add_total(&mut conditions, layout, quantity);
                    }
                }
                let first = conditions.len();
                start.resize(first, 0.0);
                start.extend(marginal.lifted().into_iter().map(|lifted| add_lifted(&mut conditions, lifted)));
                lifted.extend((first < conditions.len()).then_some(first..conditions.len()));
                jacobian.assign(local.span.clone(), first..conditions.len());
                // An affine gradient is its value at zero and one Jacobian. Of any other, this finds the pattern.
                let is_affine = marginal.is_affine();
                zeros.resize(start.len(), 0.0);
                marginal.evaluate((if is_affine { &zeros } else { &start }, &totals), true, &mut room, &mut jacobian);
                jacobian.auxiliaries.clone().for_each(|_| _ = conditions.auxiliary());
                if is_affine {
                    conditions.extend(&jacobian.places, &jacobian.values);
                    jacobian.unknowns().zip(&jacobian.rows).for_each(|(row, value)| conditions.constant[row] += value);
                } else {
                    terms.push(Term { marginal, jacobian: std::mem::take(&mut jacobian), room: Tangents::default() });
                }
            }
            let first = conditions.len();
            local.objective.extensive()?.inspect(|stage| add_second_stage(&mut conditions, stage, local.span.start));
            places.push(Places { lifted, second_stage: first..conditions.len() });
        }
        let terms =
            (!terms.is_empty()).then(|| Box::new(Terms::new(terms, totals, &self.context.team)) as Box<dyn Nonlinear>);
        Ok((System::new(conditions, terms, &start), places))
    }
}
