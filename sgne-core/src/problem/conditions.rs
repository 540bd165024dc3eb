//! The game's Karush-Kuhn-Tucker conditions, as one sparse system.
//!
//! The unknowns are the profile; the multipliers of the shared rows and of each player's own; the
//! totals that costs read; and then each player's kinks, auxiliary unknowns and second stages; and last those of
//! the constraints that are formulas, with their multipliers.

use super::terms::{Term, Terms};
use super::{Problem, Subgradient};
use crate::error::Result;
use crate::expectation::{Extensive, Jacobian, Marginal, Objective, Room};
use crate::interior::{Conditions, Nonlinear, Role, System};
use crate::linalg::{clip, direct::Workers, generic_vector};
use crate::model::{Layout, Lifted, Quantity, Rounds, Statement};
use crate::sets::Polytope;
use std::ops::Range;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Where a player's further unknowns are.
#[derive(Debug, Clone, Default)]
pub(crate) struct Places {
    /// Those of its kinks and its risk measure, for each part of its gradient.
    pub lifted: Vec<Range<usize>>,
    /// The sizes of its rounded kinks.
    pub sizes: Vec<f64>,
    /// The plans of its second stage, and then their rows' multipliers.
    pub second_stage: Range<usize>,
    /// For each constraint that it states as a formula: all its unknowns, and its multipliers.
    pub stated: Vec<[Range<usize>; 2]>,
}

impl Places {
    /// Which slopes a solution has taken at the player's kinks.
    pub fn subgradient(&self, unknowns: &[f64]) -> Subgradient {
        let slopes = self.lifted.iter().flat_map(|span| &unknowns[span.clone()]).copied().collect();
        let (sizes, second_stage) = (self.sizes.clone(), unknowns[self.second_stage.clone()].to_vec());
        Subgradient::Unknowns { slopes, sizes, second_stage }
    }
}

/// An unknown's role, and its bounds.
fn role(kind: Lifted) -> (Role, [f64; 2]) {
    match kind {
        Lifted::Slope(ends, _) => (Role::Slope, ends),
        Lifted::Width => (Role::Width, [0.0, f64::INFINITY]),
        Lifted::Tolerance => (Role::Plan, [0.0, f64::INFINITY]),
        Lifted::Level(least) => (Role::Level, [least, f64::INFINITY]),
        Lifted::SecondStage | Lifted::Threshold => (Role::Plan, FREE),
        Lifted::Share => (Role::Multiplier, [0.0, f64::INFINITY]),
        Lifted::Epigraph(least) => (Role::Plan, [least, f64::INFINITY]),
        Lifted::Multiplier(equal) => (Role::Multiplier, if equal { FREE } else { [0.0, f64::INFINITY] }),
    }
}

/// Conditions before their analysis.
pub(crate) struct Written<'g> {
    pub conditions: Conditions,
    pub terms: Option<Box<dyn Nonlinear + 'g>>,
    start: Vec<f64>,
}

impl<'g> Written<'g> {
    pub fn analysed(self) -> System<'g> {
        System::new(self.conditions, self.terms, &self.start)
    }
}

/// Conditions to which players are added one by one.
pub(super) struct Assembly<'a, 'g> {
    layout: &'g Layout,
    conditions: Conditions,
    /// The first value of each unknown so far.
    start: Vec<f64>,
    /// The totals there.
    sums: &'a [f64],
    /// A profile near it without special structure, followed by its totals.
    generic: &'a dyn Fn() -> &'a [f64],
    /// For each quantity, the first unknown of its total.
    totals: Vec<usize>,
    terms: Vec<Term<'g>>,
    room: Room,
    jacobian: Jacobian,
    zeros: Vec<f64>,
}

impl<'a, 'g> Assembly<'a, 'g> {
    /// `conditions` begin with the profile. `start` is a profile and its totals.
    pub fn new(
        layout: &'g Layout,
        conditions: Conditions,
        (start, sums): (&[f64], &'a [f64]),
        generic: &'a dyn Fn() -> &'a [f64],
    ) -> Self {
        let (start, totals) = (start.to_vec(), vec![usize::MAX; layout.quantities.len()]);
        let (terms, room, jacobian, zeros) = Default::default();
        Self { layout, conditions, start, sums, generic, totals, terms, room, jacobian, zeros }
    }

    pub fn add_player<'o: 'g>(&mut self, objective: &Objective<'o>, seat: usize) -> Result<Places> {
        let (own, mut places, mut stage_costs) = (self.layout.span(seat), Places::default(), Vec::new());
        for mut marginal in objective.marginals_in((self.layout, seat), self.generic) {
            marginal.totals().into_iter().for_each(|quantity| self.add_total(quantity));
            places.sizes.extend(marginal.measure_kinks(self.generic));
            let (first, kinds) = (self.conditions.len(), marginal.lifted());
            stage_costs.extend((first..).zip(&kinds).filter(|kind| *kind.1 == Lifted::SecondStage).map(|kind| kind.0));
            places.lifted.extend((!kinds.is_empty()).then(|| first..first + kinds.len()));
            self.add_marginal(marginal, own.clone(), &kinds);
        }
        let first = self.conditions.len();
        objective.extensive()?.inspect(|stage| self.add_second_stage(stage, own.start, &stage_costs));
        Ok(Places { second_stage: first..self.conditions.len(), ..places })
    }

    /// Adds a constraint, whose entries may exceed it by their `allowances` if there are any. One without kinks may be
    /// `linearised` at the start.
    pub fn add_statement(
        &mut self,
        statement: &'g Statement,
        allowances: &[f64],
        linearised: bool,
    ) -> [Range<usize>; 2] {
        let marginal = Marginal::stated(statement, self.layout, Rounds::None);
        marginal.totals().into_iter().for_each(|quantity| self.add_total(quantity));
        let (first, kinds, span, multipliers) =
            (self.conditions.len(), marginal.lifted(), marginal.span(), marginal.multipliers());
        if linearised && kinds.len() == multipliers.len() {
            self.add_tangent(marginal, span, &kinds)
        } else {
            self.add_marginal(marginal, span, &kinds)
        }
        let multipliers = first + multipliers.start..first + multipliers.end;
        multipliers.clone().zip(allowances).for_each(|(row, allowance)| self.conditions.constant[row] -= allowance);
        [first..first + kinds.len(), multipliers]
    }

    /// Adds a quantity's total as auxiliary unknowns, unless it has them.
    fn add_total(&mut self, quantity: Quantity) {
        let Self { layout, conditions, start, totals, .. } = self;
        let shared = &layout.quantities[quantity.0];
        let Some(span) = shared.total.clone().filter(|_| totals[quantity.0] == usize::MAX) else { return };
        totals[quantity.0] = conditions.len();
        start.resize(conditions.len(), 0.0);
        start.extend(&self.sums[span.clone()]);
        for entry in 0..span.len() {
            let total = conditions.auxiliary();
            conditions.enter(total, total, -1.0);
            for (player, map) in &shared.parts {
                let first = layout.span(*player).start;
                map.matrix().row(entry).for_each(|(j, value)| conditions.enter(total, first + j, value));
            }
        }
    }

    fn add_marginal(&mut self, mut marginal: Marginal<'g>, own: Range<usize>, kinds: &[Lifted]) {
        let Self { conditions, start, totals, room, jacobian, zeros, .. } = self;
        let first = conditions.len();
        kinds.iter().map(|&kind| role(kind)).for_each(|(role, bounds)| _ = conditions.unknown(role, bounds, 0.0));
        start.resize(first, 0.0);
        marginal.start(start, totals, room);
        jacobian.assign(own.clone(), first..conditions.len());
        // An affine gradient is its value at zero and one Jacobian. Of any other, this finds the pattern.
        let is_affine = marginal.is_affine();
        zeros.resize(start.len(), 0.0);
        marginal.evaluate((if is_affine { zeros } else { start }, totals), true, room, jacobian);
        jacobian.auxiliaries.clone().for_each(|_| _ = conditions.auxiliary());
        // A width is priced at the size of its player's cost, so that it falls in step with the barrier.
        if let Some(width) = kinds.iter().position(|&kind| kind == Lifted::Width) {
            let money = (self.generic)()[own].iter().zip(&jacobian.sizes).map(|(x, size)| x.abs() * size).sum();
            conditions.constant[first + width] = Some(money).filter(|money: &f64| money.is_normal()).unwrap_or(1.0);
        }
        if is_affine {
            conditions.extend(&jacobian.places, &jacobian.values);
            jacobian.unknowns().zip(&jacobian.rows).for_each(|(row, value)| conditions.constant[row] += value);
        } else {
            self.terms.push(Term { marginal, jacobian: std::mem::take(jacobian), room: Room::default() });
        }
    }

    fn add_tangent(&mut self, mut marginal: Marginal<'g>, span: Range<usize>, kinds: &[Lifted]) {
        let Self { conditions, start, totals, room, jacobian, .. } = self;
        let first = conditions.len();
        kinds.iter().map(|&kind| role(kind)).for_each(|(role, bounds)| _ = conditions.unknown(role, bounds, 0.0));
        // Multipliers of zero leave out the curvature.
        start.resize(conditions.len(), 0.0);
        jacobian.assign(span, first..conditions.len());
        marginal.evaluate((start, totals), true, room, jacobian);
        jacobian.auxiliaries.clone().for_each(|_| _ = conditions.auxiliary());
        conditions.extend(&jacobian.places, &jacobian.values);
        jacobian.unknowns().zip(&jacobian.rows).for_each(|(row, value)| conditions.constant[row] += value);
        start.resize(conditions.len(), 0.0);
        for (place, value) in jacobian.places.iter().zip(&jacobian.values).filter(|([row, column], _)| row != column) {
            let [row, column] = place.map(|j| j as usize);
            let term = value * start[column];
            if jacobian.auxiliaries.contains(&row) { start[row] += term } else { conditions.constant[row] -= term }
        }
    }

    /// Adds a second stage of the player whose decision starts at `first`. If its cost in each scenario is
    /// one of the `unknowns`, an equation says so, and else its mean is charged directly.
    fn add_second_stage(&mut self, stage: &Extensive, first: usize, unknowns: &[usize]) {
        let (Extensive { set, plans, .. }, conditions) = (stage, &mut self.conditions);
        let (first, costs) = ([first, conditions.len()], stage.direct_costs(unknowns));
        (0..plans.start).for_each(|j| conditions.constant[first[0] + j] += costs[j]);
        plans.clone().for_each(|j| _ = conditions.unknown(Role::Plan, [set.lower[j], set.upper[j]], costs[j]));
        stage.for_each_row(first, unknowns, |terms, bound, equal| conditions.constrain(terms, bound, equal));
    }

    pub fn finish(self, workers: &'g dyn Workers) -> Written<'g> {
        let terms = Some(self.terms).filter(|terms| !terms.is_empty());
        let terms = terms.map(|terms| Box::new(Terms::new(terms, self.totals, workers)) as Box<dyn Nonlinear>);
        Written { conditions: self.conditions, terms, start: self.start }
    }
}

/// The profile, with the decisions in these boxes moved a little so that they have no special structure; and
/// then its totals.
pub(super) fn generic_point<'a>(
    layout: &Layout,
    profile: &[f64],
    boxes: impl Iterator<Item = (Range<usize>, &'a Polytope)>,
) -> Vec<f64> {
    let (mut profile, factors, mut totals) = (profile.to_vec(), generic_vector(profile.len()), layout.zero_totals());
    for (span, set) in boxes {
        for (j, (&lower, &upper)) in span.zip(set.lower.iter().zip(&set.upper)) {
            let size = if profile[j] == 0.0 { 1.0 } else { profile[j].abs() };
            let step = (0.2 + 0.1 * factors[j]) * size.min(upper - lower);
            profile[j] = clip(profile[j] + if profile[j] + step <= upper { step } else { -step }, lower, upper);
        }
    }
    layout.sum(&profile, &mut totals);
    [profile, totals].concat()
}

impl<'g> Problem<'g> {
    /// See [`generic_point`]; from the published profile.
    pub(super) fn generic_point(&self) -> Vec<f64> {
        let boxes = self.locals.iter().map(|local| (local.span.clone(), &local.objective.description.set));
        generic_point(&self.context.setting.layout, &self.public.profile, boxes)
    }

    /// The conditions, analysed and with the published profile as their start, and each player's
    /// places in them. The process must hold all players.
    pub fn conditions(&self) -> Result<(System<'g>, Vec<Places>)> {
        self.written().map(|(written, places)| (written.analysed(), places))
    }

    pub fn written(&self) -> Result<(Written<'g>, Vec<Places>)> {
        let (setting, point) = (self.context.setting, std::cell::LazyCell::new(|| self.generic_point()));
        let (start, generic) = ((&self.public.profile[..], &self.public.totals[..]), || &point[..]);
        let mut assembly = Assembly::new(&setting.layout, setting.joint_set().conditions(), start, &generic);
        let mut places: Vec<_> = self
            .locals
            .iter()
            .map(|local| assembly.add_player(&local.objective, local.player))
            .collect::<Result<_>>()?;
        for statement in &self.context.statements {
            places[statement.player].stated.push(assembly.add_statement(statement, &[], false));
        }
        Ok((assembly.finish(&self.context.team), places))
    }
}
