//! Measures each variable's scale from its player's own cost.

use super::{Local, Problem};
use crate::error::Result;
use crate::game::Shared;
use crate::linalg::{generic_vector, largest, norm, scramble, step_within};
use crate::model::Rivals;
use crate::sets::Kinks;
use crate::team::Phase;

/// Up to this many variables are probed one by one; more are probed in this many groups.
const GROUPS: usize = 32;

impl Problem<'_> {
    /// One over the root of each variable's curvature, at the published profile.
    pub fn measure(&mut self) -> Result<Vec<f64>> {
        let (context, mut parts) = (self.context, self.split(&self.public.profile));
        self.each(Phase::Rare, &mut parts, |local, x, public| {
            *x = stiffness(local, x, public.rivals(local.player), &context.setting.shared)?;
            Ok(())
        })?;
        let mut all = vec![0.0; self.scale.len()];
        for (local, part) in self.locals.iter().zip(parts) {
            let published =
                part.into_iter().map(|value| if context.private { value.log2().round().exp2() } else { value });
            all[local.span.clone()].iter_mut().zip(published).for_each(|(slot, value)| *slot = value);
        }
        context.team.gather(&mut all, |player| context.setting.layout.span(player));
        // A variable that the costs say nothing about gets the typical value.
        let usable = |value: &f64| value.is_normal();
        let known = all.iter().copied().filter(usable);
        let typical = (known.clone().map(f64::ln).sum::<f64>() / known.count().max(1) as f64).exp();
        Ok(all.into_iter().map(|value| if usable(&value) { value } else { typical }.sqrt().recip()).collect())
    }

    /// The first variable whose marginal cost stays the same when its player moves, as its player and
    /// its place there. The game is then not strongly monotone. The units must be the user's.
    pub fn flat_variable(&mut self) -> Option<(usize, usize)> {
        let generic = self.generic_profile();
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
    pub fn differs(&self, scale: &[f64], factor: f64) -> bool {
        self.scale.iter().zip(scale).any(|(old, new)| !(1.0 / factor..factor).contains(&(new / old)))
    }
}

/// Each variable's curvature in the user's units, or where it has little, its slope over its range.
fn stiffness(local: &mut Local, x: &[f64], rivals: Rivals, shared: &Shared) -> Result<Vec<f64>> {
    local.objective.prepare(rivals);
    let (set, scale) = (&local.objective.description.set, local.objective.scale.clone());
    // How far a variable must move to use up a constraint by itself.
    let mut reach = vec![0.0f64; x.len()];
    let own_rows = (0..set.bounds.len()).map(|row| (set.rows.row(row), set.bounds[row]));
    let shared_rows =
        shared.rows.iter().enumerate().map(|(index, row)| (shared.couplings[local.player].row(index), row.bound));
    own_rows
        .chain(shared_rows)
        .for_each(|(row, bound)| row.for_each(|(j, v)| reach[j] = reach[j].max((bound / v).abs())));
    let ranges: Vec<(f64, f64)> = (0..x.len())
        .map(|j| {
            let known = [set.upper[j] - set.lower[j], reach[j]].into_iter().filter(|range| range.is_normal());
            let guess = if x[j] == 0.0 { 1.0 } else { (x[j] * scale[j]).abs() };
            (known.clone().reduce(f64::min).unwrap_or(guess), known.reduce(f64::max).unwrap_or(f64::INFINITY))
        })
        .collect();

    let (mut slope, mut kinked) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    local.objective.gradient(x, &mut slope);
    local.objective.evaluate(x, &mut kinked)?;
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
        let factors = generic_vector(rivals.profile.len());
        let profile: Vec<f64> =
            rivals.profile.iter().zip(factors).map(|(x, factor)| x * (1.0 + 0.5 * factor)).collect();
        local.objective.prepare(Rivals { profile: &profile, totals: None, ..rivals });
        local.objective.gradient(x, &mut swayed);
    }
    let size = largest(&x.iter().zip(&scale).map(|(x, scale)| x * scale).collect::<Vec<_>>());
    let sway = |j: usize| {
        let range = if size > 0.0 { ranges[j].0.min(100.0 * size) } else { ranges[j].0 };
        Some((swayed[j] - slope[j]).abs() / scale[j] / range).filter(|sway| sway.is_finite()).unwrap_or(0.0)
    };
    let stiffness = |j: usize| {
        let (curvature, slope) = (curvature[j] / (scale[j] * scale[j]), (slope[j].abs() + kinked[j].abs()) / scale[j]);
        if curvature > 0.0 {
            (bend * curvature).max(0.02 * slope / ranges[j].1)
        } else {
            (slope / ranges[j].0).max(sway(j))
        }
    };
    Ok((0..x.len()).map(stiffness).collect())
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
