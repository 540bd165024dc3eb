//! Puts the slopes that a witness claims at a player's kinks before the checker.

use super::Problem;
use super::evidence::{FREE, add_variable};
use super::probes::Probe;
use crate::checker::{Claim, Sum};
use crate::expectation::{Jacobian, Marginal, Room};
use crate::linalg::axpy;
use crate::model::Lifted;

/// A point counts as on a concave kink within this many times the probes' reach. That covers every convex kink at the
/// same place, which counts within that reach.
const NEAR_KINK: f64 = 10.0;

/// What a player's kinks leave to be judged.
#[derive(Default)]
pub(super) struct Kinks {
    pub blur: f64,
    /// The claim's variables for the second stage's cost in each scenario.
    pub stage_costs: Vec<usize>,
}

/// The places among `slopes` of those of the concave kinks that the first point is on. The others are its probes.
fn on_concave_kinks(
    marginals: &[Marginal],
    (points, totals): (&mut [Vec<f64>], &[usize]),
    slopes: &[f64],
) -> Vec<usize> {
    let mut room = Room::default();
    let mut bends_at = |point: &mut Vec<f64>| {
        let (known, mut bends) = (point.len(), Vec::new());
        point.extend(slopes);
        marginals
            .iter()
            .for_each(|marginal| bends.extend(marginal.bends((point, totals), known + bends.len(), &mut room)));
        point.truncate(known);
        bends
    };
    let base = bends_at(&mut points[0]);
    let mut concave = Vec::from_iter((0..base.len()).filter(|&k| base[k].factor < 0.0));
    let near = Vec::from_iter(points[1..].iter_mut().filter(|_| !concave.is_empty()).map(bends_at));
    let reach = |k: usize| near.iter().map(|near| (near[k].argument - base[k].argument).abs()).fold(0.0, f64::max);
    concave.retain(|&k| base[k].argument.abs() <= NEAR_KINK * reach(k));
    concave
}

/// The slopes with the `chosen` ones at their ends, in so many ways that each two take all four pairs of ends.
fn extremes(slopes: &[f64], chosen: &[usize]) -> impl Iterator<Item = Vec<f64>> {
    let bits = if chosen.is_empty() { 0 } else { (2 * chosen.len() - 1).ilog2() + 1 };
    (0..2 * bits).map(move |way| {
        let mut slopes = slopes.to_vec();
        chosen.iter().enumerate().for_each(|(k, &j)| slopes[j] = f64::from((k >> (way / 2)) % 2 == way as usize % 2));
        slopes
    })
}

impl Problem<'_> {
    /// Replaces a player's gradient by the one with these slopes at its kinks. Each slope is a variable
    /// that its kink's argument must push against a bound. `points` are the profile and then each probe,
    /// with their totals.
    pub(super) fn add_kinks(
        &self,
        claim: &mut Claim,
        place: usize,
        [slopes, mut sizes]: [&[f64]; 2],
        probes: &[Probe],
        points: &mut [Vec<f64>],
    ) -> Kinks {
        let (layout, local, known) = (&self.context.setting.layout, &self.locals[place], points[0].len());
        let (totals, own, mut jacobian) = (layout.totals_after_profile(), local.span.len(), Jacobian::default());
        let (mut marginals, mut kinks, mut room) =
            (local.objective.marginals(&|| &points[0]), Kinks::default(), Room::default());
        let (unknowns, mut first, is_rounded) = ([&points[0], slopes].concat(), known, !sizes.is_empty());
        for marginal in &mut marginals {
            let true_sizes = marginal.measure_kinks(&|| &points[0]);
            marginal.restore_values();
            let own_sizes = marginal.sizes();
            own_sizes.copy_from_slice(sizes.split_off(..own_sizes.len()).unwrap_or_default());
            kinks.blur = kinks.blur.max(marginal.blur((&unknowns, &totals), first, &true_sizes, &mut room));
            first += marginal.lifted().len();
        }
        let concave = on_concave_kinks(&marginals, (points, &totals), slopes);
        // The own rows, and then the slopes' rows.
        let mut rows_at = |point: &mut Vec<f64>, slopes: &[f64]| {
            let mut rows = vec![0.0; own];
            point.extend(slopes);
            for marginal in &mut marginals {
                let first = known + rows.len() - own;
                jacobian.assign(local.span.clone(), first..first + marginal.lifted().len());
                marginal.evaluate((point, &totals), false, &mut room, &mut jacobian);
                axpy(&mut rows[..own], 1.0, &jacobian.rows[..own]);
                rows.extend(&jacobian.rows[own..]);
            }
            point.truncate(known);
            rows
        };
        let mut base = rows_at(&mut points[0], slopes);
        let mut responses = vec![[0.0; 2]; base.len()];
        for (probe, point) in probes.iter().zip(&mut points[1..]) {
            probe.note(&base, &rows_at(point, &probe.moved(slopes)), &mut responses);
        }

        // On a concave kink, each marginal cost is taken at its worst.
        let claimed = base[..own].to_vec();
        for rows in extremes(slopes, &concave).map(|slopes| rows_at(&mut points[0], &slopes)) {
            for (k, j) in local.span.clone().enumerate() {
                let badness = |row: f64| match [claim.set.lower[j], claim.set.upper[j]].map(|end| end == claim.point[j])
                {
                    [true, _] => -row,
                    [_, true] => row,
                    _ => (row - claimed[k]).abs(),
                };
                base[k] = if badness(rows[k]) <= badness(base[k]) { base[k] } else { rows[k] };
            }
        }

        if is_rounded {
            // The probes then cross many narrow corners, and which way a row goes is chance.
            responses.iter_mut().for_each(|sides| *sides = [sides[0].max(sides[1]); 2]);
        }

        for (sum, &slope) in claim.marginals[local.span.clone()].iter_mut().zip(&base) {
            // What is undefined stays so.
            *sum = Sum { value: 0.0 * sum.value + slope, size: slope.abs() };
        }
        claim.responses[local.span.clone()].copy_from_slice(&responses[..own]);
        let kinds = marginals.iter().flat_map(Marginal::lifted);
        for ((kind, &value), (&row, [rise, fall])) in kinds.zip(slopes).zip(base.iter().zip(responses).skip(own)) {
            let size = row.abs() + if row > 0.0 { fall } else { rise };
            match kind {
                Lifted::Slope(ends, _) => add_variable(claim, ends, value, Sum { value: -row, size }),
                Lifted::Level(least) => add_variable(claim, [least, FREE[1]], value, Sum { value: row, size }),
                // Its row compares a mean of weights with the measure's share.
                Lifted::Threshold => {
                    let share = local.objective.risk.map_or(0.0, |risk| risk.weight);
                    add_variable(claim, FREE, value, Sum { value: row, size: size + share })
                }
                Lifted::SecondStage => {
                    kinks.stage_costs.push(claim.point.len());
                    add_variable(claim, FREE, value, Sum { value: row, size });
                }
                Lifted::Tolerance => add_variable(claim, [0.0, FREE[1]], value, Sum { value: row, size }),
                Lifted::Width => {}
            }
        }
        kinks
    }
}
