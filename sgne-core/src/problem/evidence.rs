//! Evaluates the players' own formulas, in the user's units, for the checker.

use super::probes::{Probe, Seen};
use super::slopes::Kinks;
use super::{Local, Point, Problem};
use crate::checker::{Change, Claim, Comparison, Sum, Verified};
use crate::error::Result;
use crate::expectation::Extensive;
use crate::linalg::{clip, norm, update};
use crate::sets::{Cut, Prox};
use crate::team::Phase;
use serde::{Deserialize, Serialize};

/// A cut's offset may be off by this part of the terms that it was learnt from, times the accuracy. It may
/// have been learnt far away, so that counts only up to what it rises over the point's length, or over 1.
const LEARNT: f64 = 1e-5;

/// What a method offers as proof of an equilibrium.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Witness {
    pub point: Point,
    /// For each local player: the multipliers of its own rows, and its subgradient.
    pub players: Vec<(Vec<f64>, Subgradient)>,
    /// For each constraint that is a formula: its multipliers, among the unknowns of its kinks.
    pub stated: Vec<Vec<f64>>,
}

/// Which of the slopes at a cost's kinks is meant.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Subgradient {
    /// A mean of tangents that the formula gave at other points, in the user's units.
    Cuts(Vec<Cut>),
    /// The unknowns of the kinks and the risk measure; the sizes of rounded kinks; and the second stage's plans,
    /// followed by their rows' multipliers.
    Unknowns { slopes: Vec<f64>, sizes: Vec<f64>, second_stage: Vec<f64> },
}

impl Subgradient {
    /// The own rows' multipliers and the subgradient of a proximal step of this length, in these units.
    pub fn of_step(set: &Prox, length: f64, scale: &[f64]) -> (Vec<f64>, Self) {
        let (multipliers, mut cuts) = set.evidence(length);
        cuts.iter_mut().for_each(|cut| update(&mut cut.slope, scale, |slope, scale| slope / scale));
        (multipliers, Self::Cuts(cuts))
    }

    /// Whether the player's whole gradient follows from these unknowns.
    fn sets_gradient(&self, local: &Local) -> bool {
        matches!(self, Self::Unknowns { slopes, .. } if !slopes.is_empty() || local.objective.description.traits.piecewise)
    }
}

/// A witness that the checker has passed.
#[derive(Debug, Clone)]
pub(crate) struct Confirmed {
    verified: Verified,
    pub point: Point,
    /// The number of shared and own rows.
    rows: usize,
    /// Each local player's cost of its second stage, if the witness has the plans.
    pub second_stages: Vec<Option<f64>>,
}

/// Adds a variable to a claim. A free one says that its marginal cost is zero.
pub(super) fn add_variable(claim: &mut Claim, ends: [f64; 2], value: f64, marginal: Sum) {
    claim.set.widen(ends);
    claim.point.push(value);
    claim.marginals.push(marginal);
}

pub(super) const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A mean of tangents is a subgradient if its weights add up to 1 and it touches the cost.
fn add_cuts(claim: &mut Claim, local: &mut Local, cuts: &[Cut]) -> Result<()> {
    let [mut weights, mut gap] = [Sum::default(); 2];
    let length = norm(&claim.point[local.span.clone()]).max(1.0);
    weights.add(-1.0);
    gap.add(-local.objective.kinks_at(&claim.point[local.span.clone()])?);
    for cut in cuts {
        weights.add(cut.weight);
        gap.add(cut.weight * cut.offset);
        gap.size += cut.weight * (LEARNT * cut.size).min(norm(&cut.slope) * length);
        for (j, slope) in local.span.clone().zip(&cut.slope) {
            claim.marginals[j].add(cut.weight * slope);
            gap.add(cut.weight * slope * claim.point[j]);
        }
    }
    [weights, gap].into_iter().for_each(|sum| add_variable(claim, FREE, 0.0, sum));
    Ok(())
}

/// A second stage is more variables and rows of its player, whose decision starts at `first`. `stage_costs` are
/// the variables that stand for its cost in each scenario, if any do. Returns its expected cost.
fn add_second_stage(
    claim: &mut Claim,
    stage: &Extensive,
    (first, stage_costs): (usize, &[usize]),
    unknowns: &[f64],
) -> f64 {
    let (Extensive { set, plans, .. }, first) = (stage, [first, claim.point.len()]);
    let ((values, multipliers), costs) = (unknowns.split_at(plans.len()), stage.direct_costs(stage_costs));
    (0..plans.start).for_each(|j| claim.marginals[first[0] + j].add(costs[j]));
    for (j, &value) in plans.clone().zip(values) {
        add_variable(claim, [set.lower[j], set.upper[j]], value, Sum { value: costs[j], size: costs[j].abs() });
    }
    stage.for_each_row(first, stage_costs, |terms, bound, equal| claim.set.push(terms, bound, equal));
    claim.multipliers.extend(multipliers);
    stage.expected_cost(&claim.point[first[0]..][..plans.start], values)
}

impl Problem<'_> {
    /// Has the checker judge a witness, to `accuracy` times the terms of each condition, and with rounded
    /// kinks no more [blurred](crate::expectation::Marginal::blur) than this. All ranks must ask at once.
    pub fn confirm(&mut self, witness: &Witness, [accuracy, most_blur]: [f64; 2]) -> Result<Option<Confirmed>> {
        let (context, Point { profile, multipliers }) = (self.context, &witness.point);
        let multipliers = multipliers.iter().chain(witness.players.iter().flat_map(|player| &player.0)).copied();
        let (set, here) = (context.setting.joint_set(), Seen::new(&context.setting.layout, profile.clone()));
        let (marginals, responses) = (vec![Sum::default(); profile.len()], vec![[0.0; 2]; profile.len()]);
        let mut claim = Claim {
            set,
            point: profile.clone(),
            multipliers: multipliers.collect(),
            marginals,
            responses,
            pulls: Vec::new(),
        };
        // Other ranks judge their own decisions.
        let own = self.locals[0].span.start..self.locals[self.locals.len() - 1].span.end;
        for j in (0..profile.len()).filter(|j| !own.contains(j)) {
            (claim.set.lower[j], claim.set.upper[j]) = (profile[j], profile[j]);
        }
        let probes = Probe::around(&context.setting.layout, profile, &claim.set, accuracy);
        self.add_smooth_marginals(&mut claim, witness, &here, &probes)?;

        let (rows, mut second_stages) = (claim.multipliers.len(), vec![None; self.locals.len()]);
        let all_points =
            || Vec::from_iter([&here].into_iter().chain(probes.iter().map(|probe| &probe.seen)).map(Seen::unknowns));
        let (mut points, mut blur) = (None, 0.0f64);
        for (place, (_, subgradient)) in witness.players.iter().enumerate() {
            let local = &mut self.locals[place];
            match subgradient {
                Subgradient::Cuts(cuts) if local.objective.is_kinked() => {
                    let description = local.objective.description;
                    context.team.guard(&description.name, || add_cuts(&mut claim, local, cuts))?
                }
                Subgradient::Cuts(_) => {}
                Subgradient::Unknowns { slopes, sizes, second_stage } => {
                    let mut kinks = Kinks::default();
                    if subgradient.sets_gradient(local) {
                        let points = points.get_or_insert_with(all_points);
                        kinks = self.add_kinks(&mut claim, place, [slopes, sizes], &probes, points);
                    }
                    let local = &self.locals[place];
                    let first = local.span.start;
                    let add = |stage| add_second_stage(&mut claim, &stage, (first, &kinks.stage_costs), second_stage);
                    // Plans are free to be bad in scenarios to which a risk measure gives no weight.
                    second_stages[place] =
                        local.objective.extensive()?.map(add).filter(|_| kinks.stage_costs.is_empty());
                    blur = blur.max(kinks.blur);
                }
            }
        }
        for (statement, unknowns) in context.statements.iter().zip(&witness.stated) {
            self.add_statement(&mut claim, statement, unknowns, &probes, points.get_or_insert_with(all_points));
        }
        let verified = claim.verify(accuracy).filter(|_| blur <= most_blur);
        let verified = if context.team.any(verified.is_none()) { None } else { verified };
        Ok(verified.map(|verified| Confirmed { verified, point: witness.point.clone(), rows, second_stages }))
    }

    /// The gradients of the smooth terms, with their responses; NaN where a cost is undefined.
    fn add_smooth_marginals(
        &mut self,
        claim: &mut Claim,
        witness: &Witness,
        here: &Seen,
        probes: &[Probe],
    ) -> Result<()> {
        let (layout, first) = (&self.context.setting.layout, self.locals[0].span.start);
        let mut rest = (&mut claim.marginals[first..], &mut claim.responses[first..]);
        let split = |len: usize| rest.0.split_off_mut(..len).zip(rest.1.split_off_mut(..len));
        let mut parts: Vec<_> = self.locals.iter().map(|local| local.span.len()).filter_map(split).collect();
        let first = self.locals[0].player;
        self.each(Phase::Rare, &mut parts, |local, (sums, responses), _| {
            let [mut base, mut near] = [(); 2].map(|()| vec![0.0; sums.len()]);
            let is_needed = !witness.players[local.player - first].1.sets_gradient(local);
            if is_needed {
                here.gradient(layout, local, &mut base)
            } else {
                here.prepare(layout, local)
            }
            let is_defined = local.objective.is_defined_at(&here.profile[local.span.clone()]);
            sums.iter_mut().zip(&base).for_each(|(sum, &slope)| sum.add(if is_defined { slope } else { f64::NAN }));
            for probe in probes.iter().filter(|_| is_needed) {
                probe.seen.gradient(layout, local, &mut near);
                probe.note(&base, &near, responses);
            }
            Ok(())
        })
    }

    /// Has the checker compare a profile with a confirmed equilibrium. All ranks must ask at once.
    pub fn compare(&mut self, confirmed: &Confirmed, profile: &[f64], magnitude: f64) -> Result<Comparison> {
        let (layout, team) = (&self.context.setting.layout, &self.context.team);
        let none =
            |local: &Local| Change { span: local.span.clone(), marginals: vec![0.0; local.span.len()], cost: None };
        let mut changes: Vec<Change> = self.locals.iter().map(none).collect();
        if profile != confirmed.point.profile {
            // Costs are read only within the bounds, so a step across one is judged by its mirror image.
            let mut inside = profile.to_vec();
            for local in &self.locals {
                let set = &local.objective.description.set;
                for ((x, &lower), &upper) in inside[local.span.clone()].iter_mut().zip(&set.lower).zip(&set.upper) {
                    *x += 2.0 * (clip(*x, lower, upper) - *x);
                }
            }
            let [here, there] = [inside, confirmed.point.profile.clone()].map(|profile| Seen::new(layout, profile));
            self.each(Phase::Rare, &mut changes, |local, change, _| {
                let (mut before, is_smooth) = (change.marginals.clone(), !local.objective.description.traits.nonsmooth);
                there.gradient(layout, local, &mut before);
                here.gradient(layout, local, &mut change.marginals);
                update(
                    &mut change.marginals,
                    &before,
                    |new, old| if is_smooth && new != old { new - old } else { 0.0 },
                );
                if !is_smooth || local.objective.is_kinked() {
                    // Within the tolerance, a point may be just outside what its second stage allows.
                    let mut cost = |x: &[f64]| Some(local.objective.smooth_at(x) + local.objective.kinks_at(x).ok()?);
                    let costs = cost(&here.profile[change.span.clone()]).zip(cost(&there.profile[change.span.clone()]));
                    change.cost = costs.map(|(here, there)| here - there);
                }
                Ok(())
            })?;
        }
        let rows = [confirmed.point.multipliers.len(), confirmed.rows];
        let mut comparison = confirmed.verified.compare(profile, &changes, rows, magnitude);
        let all = team.share([comparison.error, comparison.residual])?;
        [comparison.error, comparison.residual] = [0, 1].map(|k| all.iter().map(|rank| rank[k]).fold(0.0, f64::max));
        team.gather(&mut comparison.units, |player| layout.span(player));
        Ok(comparison)
    }
}
