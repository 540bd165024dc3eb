//! Measures each variable's scale from its player's own cost.

use super::{Local, Problem, Seen};
use crate::error::Result;
use crate::game::Shared;
use crate::linalg::{clip, generic_entry, largest, lower_median, norm, scramble, step_within, update};
use crate::model::Rivals;
use crate::sets::Kinks;
use crate::team::Phase;

/// Up to this many variables are probed one by one; more are probed in this many groups.
const GROUPS: usize = 32;

/// A scaled row's bound is at most this many times the reach.
const LOOSE: f64 = 30.0;
/// Limits on a variable that are this many times further than its nearest are idle.
const IDLE: f64 = 1e4;
/// A bound that is this small beside the row's coefficient is rounding dust, and stands for zero.
const DUST: f64 = 1e-14;

/// The units of a problem.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Metric {
    pub scale: Vec<f64>,
    /// For each shared row, the scaled length of its variables after a first move. Without it, rows keep
    /// the user's units.
    pub reach: Option<Vec<f64>>,
}

impl Metric {
    fn row_length(&self, shared: &Shared, row: usize) -> f64 {
        shared.joint.row(row).map(|(j, v)| (v * self.scale[j]).powi(2)).sum::<f64>().sqrt()
    }

    /// Gives each shared row the length 1, or less if its bound would then drown all other numbers.
    pub(super) fn row_scale(&self, shared: &Shared) -> Vec<f64> {
        let factor = |row: usize| {
            let (length, bound) = (self.row_length(shared, row), shared.rows[row].bound);
            let factor = self.reach.as_ref().map(|reach| length.max(bound / (LOOSE * reach[row])).recip());
            factor.filter(|factor| factor.is_normal()).unwrap_or(1.0)
        };
        (0..shared.rows.len()).map(factor).collect()
    }
}

impl Problem<'_> {
    /// Units with one over the root of each variable's curvature, at the published profile.
    pub fn measure(&mut self) -> Result<Metric> {
        let context = self.context;
        let shaken = self.public.profile.iter().enumerate().map(|(j, x)| x * (1.0 + 0.5 * generic_entry(j)));
        let shaken = Seen::new(&context.setting.layout, shaken.collect());
        let mut parts: Vec<_> = self.split(&self.public.profile).into_iter().map(|x| (x, Vec::new())).collect();
        self.each(Phase::Rare, &mut parts, |local, (x, sizes), public| {
            (*x, *sizes) = stiffness(local, x, (public.rivals(local.player), &shaken), &context.setting.shared)?;
            Ok(())
        })?;
        let mut all = vec![0.0; self.scale.len()];
        for (local, (part, _)) in self.locals.iter().zip(&parts) {
            let published = part.iter().map(|&value| if context.private { value.log2().round().exp2() } else { value });
            all[local.span.clone()].iter_mut().zip(published).for_each(|(slot, value)| *slot = value);
        }
        context.team.gather(&mut all, |player| context.setting.layout.span(player));
        // A variable that the costs say nothing about gets the typical value.
        let usable = |value: &f64| value.is_normal();
        let known = all.iter().copied().filter(usable);
        let typical = (known.clone().map(f64::ln).sum::<f64>() / known.count().max(1) as f64).exp();
        let scale = all.into_iter().map(|value| if usable(&value) { value } else { typical }.sqrt().recip()).collect();

        let metric = Metric { scale, reach: None };
        Ok(Metric { reach: Some(self.reach(&metric, parts.into_iter().map(|part| part.1))), ..metric })
    }

    /// From the local players' sizes after a first move. A row's variables may be idle so far, so all rows
    /// also get what a typical player moves, and what any row demands.
    fn reach(&self, metric: &Metric, sizes: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
        let (shared, team) = (&self.context.setting.shared, &self.context.team);
        let (mut squares, mut medians, mut reach) = (Vec::new(), Vec::new(), vec![0.0; shared.rows.len()]);
        for (local, mut sizes) in self.locals.iter().zip(sizes) {
            update(&mut sizes, &metric.scale[local.span.clone()], |size, scale| size / scale);
            let square = |row: usize| shared.couplings[local.player].row(row).map(|(j, _)| sizes[j] * sizes[j]).sum();
            squares.push(Vec::<f64>::from_iter((0..reach.len()).map(square)));
            medians.push([lower_median(&sizes).unwrap_or(0.0)]);
        }
        team.sum(squares.iter().map(Vec::as_slice), &mut reach);
        let demands = shared.rows.iter().enumerate().map(|(index, row)| {
            (if row.equal { row.bound.abs() } else { -row.bound }) / metric.row_length(shared, index)
        });
        let typical = lower_median(&team.table(1, medians.iter().map(|median| &median[..])));
        let least = demands.fold(typical.unwrap_or(1.0), f64::max);
        reach.into_iter().map(|square| square.sqrt() + least).collect()
    }

    /// The first variable whose marginal cost stays the same when its player moves, as its player and
    /// its place there. The game is then not strongly monotone. The units must be the user's.
    pub fn flat_variable(&mut self) -> Option<(usize, usize)> {
        let generic = self.generic_point();
        for Local { player, span, objective, .. } in &mut self.locals {
            objective.prepare(self.public.rivals(*player));
            let [here, there] = [&self.public.profile, &generic].map(|profile| {
                let mut gradient = vec![0.0; span.len()];
                objective.gradient(&profile[span.clone()], &mut gradient);
                gradient
            });
            let set = &objective.description.set;
            if let Some(j) = (0..span.len()).find(|&j| here[j] == there[j] && set.lower[j] < set.upper[j]) {
                return Some((*player, j));
            }
        }
        None
    }

    /// Whether a newly measured scale is anywhere off the present one by more than `factor`.
    pub fn differs(&self, Metric { scale, .. }: &Metric, factor: f64) -> bool {
        self.scale.iter().zip(scale).any(|(old, new)| !(1.0 / factor..factor).contains(&(new / old)))
    }
}

/// Each variable's curvature in the user's units, or where it has little, its slope over its range;
/// and its size after the first move that this suggests.
/// `shaken` is the profile after all have moved.
fn stiffness(
    local: &mut Local,
    x: &[f64],
    (rivals, shaken): (Rivals, &Seen),
    shared: &Shared,
) -> Result<(Vec<f64>, Vec<f64>)> {
    local.objective.prepare(rivals);
    let (set, scale) = (&local.objective.description.set, local.objective.scale.clone());
    // How far a variable must move to use up a constraint by itself.
    let (mut nearest, mut reach) = (vec![f64::INFINITY; x.len()], vec![0.0f64; x.len()]);
    let own_rows = (0..set.bounds.len()).map(|row| (set.rows.row(row), set.bounds[row]));
    let shared_rows =
        shared.rows.iter().enumerate().map(|(index, row)| (shared.couplings[local.player].row(index), row.bound));
    let limits = own_rows.chain(shared_rows).flat_map(|(row, bound)| row.map(move |(j, v)| (j, (bound / v).abs())));
    limits.clone().filter(|limit| limit.1 > DUST).for_each(|(j, limit)| nearest[j] = nearest[j].min(limit));
    limits
        .filter(|&(j, limit)| DUST < limit && limit <= IDLE * nearest[j])
        .for_each(|(j, limit)| reach[j] = reach[j].max(limit));
    let ranges: Vec<(f64, f64)> = (0..x.len())
        .map(|j| {
            let known = [set.upper[j] - set.lower[j], reach[j]].into_iter().filter(|range| range.is_normal());
            let guess = if x[j] == 0.0 { 1.0 } else { (x[j] * scale[j]).abs() };
            (known.clone().reduce(f64::min).unwrap_or(guess), known.reduce(f64::max).unwrap_or(f64::INFINITY))
        })
        .collect();

    let (mut slope, mut kinked) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    local.objective.gradient(x, &mut slope);
    if let Err(error) = local.objective.evaluate(x, &mut kinked) {
        error.is_unserved().then(|| kinked.fill(0.0)).ok_or(error)?;
    }
    let fraction = if local.objective.description.traits.quadratic { 1.0 } else { 1e-3 };
    // Variables that move together take equal steps, or one that is near zero would be drowned.
    let common = if x.len() > GROUPS { norm(x) / (x.len() as f64).sqrt() } else { 0.0 };
    let first_step = |j: usize| {
        fraction * [common, x[j].abs()].into_iter().find(|&size| size > 0.0).unwrap_or(ranges[j].0.min(1.0) / scale[j])
    };
    let mut curvature = probe(local, x, &slope, (0..x.len()).map(first_step).collect());
    // In a group, a variable in small units drowns the others, until the steps are in proportion.
    for _ in 0..if x.len() > GROUPS { 4 } else { 0 } {
        let (least, most) = curvature
            .iter()
            .filter(|&&c| c > 0.0)
            .fold((f64::INFINITY, 0.0f64), |(least, most), &c| (least.min(c), most.max(c)));
        if most < 100.0 * least {
            break;
        }
        let length = (0..x.len())
            .map(|j| first_step(j) * curvature[j].sqrt())
            .filter(|&l| l > 0.0)
            .fold(f64::INFINITY, f64::min);
        curvature = probe(
            local,
            x,
            &slope,
            (0..x.len())
                .map(|j| if curvature[j] > 0.0 { length / curvature[j].sqrt() } else { first_step(j) })
                .collect(),
        );
    }
    // Kinks bend a cost too, by about their slope over the range. A steep penalty that is never
    // paid does not, hence the cap.
    let curved = || (0..x.len()).filter(|&j| curvature[j] > 0.0 && ranges[j].1.is_finite());
    let steepness: f64 = curved().map(|j| kinked[j].powi(2) / curvature[j]).sum();
    let extent: f64 = curved().map(|j| (ranges[j].0 / scale[j]).powi(2) * curvature[j]).sum();
    let bend = if steepness > 0.0 { (3.5 * (steepness / extent).sqrt()).clamp(1.0, 20.0) } else { 1.0 };
    // Near an equilibrium a linear cost may have no slope either; it gets one if the rivals move.
    let mut swayed = slope.clone();
    if (0..x.len()).any(|j| curvature[j] == 0.0 && set.lower[j] < set.upper[j]) {
        shaken.prepare(rivals.layout, local);
        local.objective.gradient(x, &mut swayed);
    }
    let size = largest(&x.iter().zip(&scale).map(|(x, scale)| x * scale).collect::<Vec<_>>());
    let sway = |j: usize| {
        let range = if size > 0.0 { ranges[j].0.min(100.0 * size) } else { ranges[j].0 };
        Some((swayed[j] - slope[j]).abs() / scale[j] / range).filter(|sway| sway.is_finite()).unwrap_or(0.0)
    };
    let slopes: Vec<f64> = (0..x.len()).map(|j| (slope[j].abs() + kinked[j].abs()) / scale[j]).collect();
    let stiffness = |j: usize| {
        let (curvature, slope) = (curvature[j] / (scale[j] * scale[j]), slopes[j]);
        if curvature > 0.0 {
            (bend * curvature).max(0.02 * slope / ranges[j].1)
        } else {
            (slope / ranges[j].0).max(sway(j))
        }
    };
    let mut stiffness: Vec<f64> = (0..x.len()).map(stiffness).collect();
    // A variable that is held at zero must not seem to respond more than the others.
    let stiffest = largest(&stiffness);
    (0..x.len()).filter(|&j| set.lower[j] == 0.0 && set.upper[j] == 0.0).for_each(|j| stiffness[j] = stiffest);
    let moved = |j: usize| {
        let (x, length) = (x[j] * scale[j], if stiffness[j] > 0.0 { slopes[j] / stiffness[j] } else { 0.0 });
        x.abs().max(clip(x - length.copysign(slope[j] + kinked[j]), set.lower[j], set.upper[j]).abs())
    };
    let sizes = (0..x.len()).map(moved).collect();
    Ok((stiffness, sizes))
}

/// The diagonal of the Hessian by differences; a step grows until it shows above rounding.
fn probe(local: &mut Local, x: &[f64], slope: &[f64], mut steps: Vec<f64>) -> Vec<f64> {
    let (n, set, scale) = (x.len(), &local.objective.description.set, local.objective.scale.clone());
    let mut groups = vec![Vec::new(); n.min(GROUPS)];
    (0..n)
        .filter(|&j| set.lower[j] < set.upper[j])
        .for_each(|j| groups[(j + scramble((j / GROUPS) as u64) as usize % GROUPS) % n.min(GROUPS)].push(j));
    let (mut curvature, mut moved, mut changed) = (vec![0.0; n], x.to_vec(), vec![0.0; n]);
    for group in &mut groups {
        for _ in 0..5 {
            if group.is_empty() {
                break;
            }
            let ends = |j: usize| [set.lower[j] / scale[j], set.upper[j] / scale[j]];
            group.iter().for_each(|&j| moved[j] = step_within(x[j], steps[j], ends(j)));
            local.objective.gradient(&moved, &mut changed);
            group.retain(|&j| {
                let (step, change) = (std::mem::replace(&mut moved[j], x[j]) - x[j], changed[j] - slope[j]);
                let shows = change.abs() > 1e-11 * slope[j].abs() && step != 0.0;
                curvature[j] = if shows && change.is_finite() { (change / step).abs() } else { 0.0 };
                let can_grow = ends(j).iter().any(|end| steps[j] < 0.5 * (end - x[j]).abs());
                steps[j] *= 1e4;
                !shows && can_grow
            });
        }
    }
    curvature
}
