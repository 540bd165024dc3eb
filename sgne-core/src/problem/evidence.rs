//! Evaluates the players' own formulas, in the user's units, for the checker.

use super::{Local, Point, Problem};
use crate::checker::{Change, Claim, Comparison, Sum, Verified};
use crate::error::Result;
use crate::expectation::{Extensive, Jacobian};
use crate::linalg::{dot, generic_vector, update};
use crate::model::{Layout, Lifted, Rivals, Tangents};
use crate::sets::Cut;
use crate::team::Phase;
use serde::{Deserialize, Serialize};

/// The terms of a marginal cost show when all decisions change by random parts of up to this much. A flat
/// minimum or a jump that is so near adds to them, but then the point is as near to it.
const PROBE: f64 = 1e-8;
/// In one probe the terms may cancel by chance, but hardly in all of these.
const PROBES: usize = 3;
/// A cut's offset may be off by this part of the terms that it was learnt from, times the accuracy.
const LEARNT: f64 = 1e-5;

/// What a method offers as proof of an equilibrium.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Witness {
    pub point: Point,
    /// For each local player: the multipliers of its own rows, and its subgradient.
    pub players: Vec<(Vec<f64>, Subgradient)>,
}

/// Which of the slopes at a cost's kinks is meant.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) enum Subgradient {
    /// A mean of tangents that the formula gave at other points, in the user's units.
    Cuts(Vec<Cut>),
    /// The slope of each kink; and the second stage's plans, followed by their rows' multipliers.
    Unknowns { slopes: Vec<f64>, second_stage: Vec<f64> },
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

/// A profile with its totals.
struct Seen(Vec<f64>, Vec<f64>);

impl Seen {
    fn new(layout: &Layout, profile: Vec<f64>) -> Self {
        let mut totals = layout.zero_totals();
        layout.sum(&profile, &mut totals);
        Self(profile, totals)
    }

    /// A player's smooth gradient here, which leaves its cost prepared for these rivals.
    fn gradient(&self, layout: &Layout, local: &mut Local, out: &mut [f64]) {
        local.objective.prepare(Rivals { layout, player: local.player, profile: &self.0, totals: Some(&self.1) });
        local.objective.gradient_at(&self.0[local.span.clone()], out);
    }
}

/// Adds a variable to a claim. A free one says that its marginal cost is zero.
fn add_variable(claim: &mut Claim, ends: [f64; 2], value: f64, marginal: Sum) {
    claim.set.widen(ends);
    claim.point.push(value);
    claim.marginals.push(marginal);
}

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// A mean of tangents is a subgradient if its weights add up to 1 and it touches the cost.
fn add_cuts(claim: &mut Claim, local: &mut Local, cuts: &[Cut]) -> Result<()> {
    let [mut weights, mut gap] = [Sum::default(); 2];
    weights.add(-1.0);
    gap.add(-local.objective.kinks_at(&claim.point[local.span.clone()])?);
    for cut in cuts {
        weights.add(cut.weight);
        gap.add(cut.weight * cut.offset);
        gap.size += LEARNT * cut.weight * cut.size;
        for (j, slope) in local.span.clone().zip(&cut.slope) {
            claim.marginals[j].add(cut.weight * slope);
            gap.add(cut.weight * slope * claim.point[j]);
        }
    }
    [weights, gap].into_iter().for_each(|sum| add_variable(claim, FREE, 0.0, sum));
    Ok(())
}

/// A second stage is more variables and rows of its player. Returns its cost.
fn add_second_stage(claim: &mut Claim, stage: &Extensive, first: usize, unknowns: &[f64]) -> f64 {
    let (Extensive { set, costs, constant, plans }, first) = (stage, [first, claim.point.len()]);
    let (values, multipliers) = unknowns.split_at(plans.len());
    (0..plans.start).for_each(|j| claim.marginals[first[0] + j].add(costs[j]));
    for (j, &value) in plans.clone().zip(values) {
        add_variable(claim, [set.lower[j], set.upper[j]], value, Sum { value: costs[j], size: costs[j].abs() });
    }
    (0..set.bounds.len()).for_each(|row| claim.set.push(stage.row(row, first), set.bounds[row], set.equal[row]));
    claim.multipliers.extend(multipliers);
    constant + dot(&costs[..plans.start], &claim.point[first[0]..]) + dot(values, &costs[plans.start..])
}

impl Problem<'_> {
    /// Has the checker judge a witness, to `accuracy` times the terms of each condition. All ranks must
    /// ask at once.
    pub fn confirm(&mut self, witness: &Witness, accuracy: f64) -> Result<Option<Confirmed>> {
        let (context, Point { profile, multipliers }) = (self.context, &witness.point);
        let multipliers = multipliers.iter().chain(witness.players.iter().flat_map(|player| &player.0)).copied();
        let (set, here) = (context.setting.joint_set(), Seen::new(&context.setting.layout, profile.clone()));
        let mut claim =
            Claim { set, point: profile.clone(), multipliers: multipliers.collect(), marginals: Vec::new() };
        // Other ranks judge their own decisions.
        let own = self.locals[0].span.start..self.locals[self.locals.len() - 1].span.end;
        for j in (0..profile.len()).filter(|j| !own.contains(j)) {
            (claim.set.lower[j], claim.set.upper[j]) = (profile[j], profile[j]);
        }
        self.add_smooth_marginals(&mut claim, &here)?;

        let (rows, mut second_stages) = (claim.multipliers.len(), vec![None; self.locals.len()]);
        let mut unknowns = [here.0, here.1].concat();
        for (place, (_, subgradient)) in witness.players.iter().enumerate() {
            let local = &mut self.locals[place];
            match subgradient {
                Subgradient::Cuts(cuts) if local.objective.is_kinked() => {
                    let description = local.objective.description;
                    context.team.guard(&description.name, || add_cuts(&mut claim, local, cuts))?
                }
                Subgradient::Cuts(_) => {}
                Subgradient::Unknowns { slopes, second_stage } => {
                    if !slopes.is_empty() || local.objective.description.traits.piecewise {
                        self.add_kinks(&mut claim, place, &mut unknowns, slopes);
                    }
                    let local = &self.locals[place];
                    let add = |stage: Extensive| add_second_stage(&mut claim, &stage, local.span.start, second_stage);
                    second_stages[place] = local.objective.extensive()?.map(add);
                }
            }
        }
        let verified = claim.verify(accuracy);
        let verified = if context.team.any(verified.is_none()) { None } else { verified };
        Ok(verified.map(|verified| Confirmed { verified, point: witness.point.clone(), rows, second_stages }))
    }

    /// The gradients of the smooth terms, with the sizes of their terms; NaN where a cost is undefined.
    fn add_smooth_marginals(&mut self, claim: &mut Claim, here: &Seen) -> Result<()> {
        let (layout, n) = (&self.context.setting.layout, here.0.len());
        let probe = |parts: &[f64]| {
            let moved = |j: usize| {
                let ends = claim.set.lower[j]..=claim.set.upper[j];
                let [up, down] = [1.0, -1.0].map(|sign| here.0[j] * (1.0 + sign * PROBE * parts[j]));
                if ends.contains(&up) || ends.start() == ends.end() { up } else { down }
            };
            Seen::new(layout, (0..n).map(moved).collect())
        };
        let probes: Vec<Seen> = generic_vector(PROBES * n).chunks(n).map(probe).collect();
        claim.marginals = vec![Sum::default(); n];
        let mut rest = &mut claim.marginals[self.locals[0].span.start..];
        let mut parts: Vec<_> = self.locals.iter().filter_map(|local| rest.split_off_mut(..local.span.len())).collect();
        self.each(Phase::Rare, &mut parts, |local, sums, _| {
            let [mut base, mut near] = [(); 2].map(|()| vec![0.0; sums.len()]);
            here.gradient(layout, local, &mut base);
            let is_defined = local.objective.smooth_at(&here.0[local.span.clone()]).is_finite();
            sums.iter_mut().zip(&base).for_each(|(sum, &slope)| sum.add(if is_defined { slope } else { f64::NAN }));
            for probe in &probes {
                probe.gradient(layout, local, &mut near);
                for ((sum, near), base) in sums.iter_mut().zip(&near).zip(&base) {
                    sum.size = sum.size.max((near - base).abs() / PROBE);
                }
            }
            Ok(())
        })
    }

    /// Replaces a player's gradient by the one with these slopes at its kinks. Each slope is a variable
    /// that its kink's argument must push against a bound. `unknowns` are the profile and its totals.
    fn add_kinks(&self, claim: &mut Claim, place: usize, unknowns: &mut Vec<f64>, slopes: &[f64]) {
        let (layout, local, known) = (&self.context.setting.layout, &self.locals[place], unknowns.len());
        let (totals, mut jacobian, mut first) = (layout.totals_after_profile(), Jacobian::default(), known);
        unknowns.extend(slopes);
        claim.marginals[local.span.clone()].iter_mut().for_each(|sum| *sum = Sum { value: 0.0 * sum.value, size: 0.0 });
        for mut marginal in local.objective.marginals(&*self.context.kernels[place], layout, &|| unknowns) {
            let lifted = marginal.lifted();
            jacobian.assign(local.span.clone(), first..first + lifted.len());
            marginal.evaluate((unknowns, &totals), true, &mut Tangents::default(), &mut jacobian);
            let mut sums = jacobian.rows.iter().zip(&jacobian.sizes).map(|(&value, &size)| Sum { value, size });
            for (total, part) in claim.marginals[local.span.clone()].iter_mut().zip(&mut sums) {
                *total = Sum { value: total.value + part.value, size: total.size + part.size };
            }
            for ((kind, row), &value) in lifted.iter().zip(sums).zip(&unknowns[first..]) {
                match *kind {
                    Lifted::Slope(ends, _) => add_variable(claim, ends, value, Sum { value: -row.value, ..row }),
                    Lifted::Level => add_variable(claim, FREE, value, row),
                }
            }
            first += lifted.len();
        }
        unknowns.truncate(known);
    }

    /// Has the checker compare a profile with a confirmed equilibrium. All ranks must ask at once.
    pub fn compare(&mut self, confirmed: &Confirmed, profile: &[f64], magnitude: f64) -> Result<Comparison> {
        let (layout, team) = (&self.context.setting.layout, &self.context.team);
        let none =
            |local: &Local| Change { span: local.span.clone(), marginals: vec![0.0; local.span.len()], cost: None };
        let mut changes: Vec<Change> = self.locals.iter().map(none).collect();
        if profile != confirmed.point.profile {
            let [here, there] = [profile, &confirmed.point.profile].map(|profile| Seen::new(layout, profile.to_vec()));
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
                    let costs = cost(&here.0[change.span.clone()]).zip(cost(&there.0[change.span.clone()]));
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
