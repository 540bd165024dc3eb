//! Puts the slopes that a witness claims at a player's kinks before the checker, and its constraints' multipliers.

use super::Problem;
use super::evidence::{FREE, add_variable};
use super::probes::Probe;
use crate::checker::{Claim, Pull, Sum};
use crate::expectation::{Jacobian, Marginal, Room};
use crate::linalg::axpy;
use crate::model::{Lifted, Rounds, Statement};
use std::ops::Range;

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

/// Rows of the conditions, each with how steeply it rises and falls: first the decisions', and then the unknowns'.
struct Rows {
    values: Vec<f64>,
    responses: Vec<[f64; 2]>,
}

impl Rows {
    /// Adds the unknowns to the claim, each as a variable that its row must push against a bound. A threshold's row
    /// compares a mean of weights with the risk measure's `share`.
    fn add_unknowns(&self, claim: &mut Claim, marginals: &[Marginal], unknowns: &[f64], share: f64) -> Vec<usize> {
        let (kinds, mut stage_costs) = (marginals.iter().flat_map(Marginal::lifted), Vec::new());
        let rows = self.values.iter().zip(&self.responses).skip(self.values.len() - unknowns.len());
        for ((kind, &value), (&row, &[rise, fall])) in kinds.zip(unknowns).zip(rows) {
            let size = row.abs() + if row > 0.0 { fall } else { rise };
            stage_costs.extend((kind == Lifted::SecondStage).then_some(claim.point.len()));
            let (ends, row, size) = match kind {
                Lifted::Slope(ends, _) => (ends, -row, size),
                Lifted::Multiplier(equal) => (if equal { FREE } else { [0.0, FREE[1]] }, -row, size),
                Lifted::Share => ([0.0, FREE[1]], -row, size),
                Lifted::Level(least) | Lifted::Epigraph(least) => ([least, FREE[1]], row, size),
                Lifted::Threshold => (FREE, row, size + share),
                Lifted::SecondStage => (FREE, row, size),
                Lifted::Tolerance => ([0.0, FREE[1]], row, size),
                Lifted::Width => continue,
            };
            add_variable(claim, ends, value, Sum { value: row, size });
        }
        stage_costs
    }
}

impl Problem<'_> {
    /// The rows that marginals give the decisions of `span` and their own unknowns, which have the values `slopes`.
    /// `points` are the profile and then each probe, with their totals.
    fn rows(
        &self,
        claim: &Claim,
        (marginals, span): (&mut [Marginal], Range<usize>),
        slopes: &[f64],
        probes: &[Probe],
        points: &mut [Vec<f64>],
    ) -> Rows {
        let (totals, known, own) = (self.context.setting.layout.totals_after_profile(), points[0].len(), span.len());
        let (concave, mut jacobian, mut room) =
            (on_concave_kinks(marginals, (points, &totals), slopes), Jacobian::default(), Room::default());
        let mut rows_at = |point: &mut Vec<f64>, slopes: &[f64]| {
            let mut rows = vec![0.0; own];
            point.extend(slopes);
            for marginal in &mut *marginals {
                let first = known + rows.len() - own;
                jacobian.assign(span.clone(), first..first + marginal.lifted().len());
                marginal.evaluate((point, &totals), false, &mut room, &mut jacobian);
                axpy(&mut rows[..own], 1.0, &jacobian.rows[..own]);
                rows.extend(&jacobian.rows[own..]);
            }
            point.truncate(known);
            rows
        };
        let mut values = rows_at(&mut points[0], slopes);
        let mut responses = vec![[0.0; 2]; values.len()];
        for (probe, point) in probes.iter().zip(&mut points[1..]) {
            probe.note(&values, &rows_at(point, &probe.moved(slopes)), &mut responses);
        }

        // On a concave kink, each marginal cost is taken at its worst.
        let claimed = values[..own].to_vec();
        for rows in extremes(slopes, &concave).map(|slopes| rows_at(&mut points[0], &slopes)) {
            for (k, j) in span.clone().enumerate() {
                let badness = |row: f64| match [claim.set.lower[j], claim.set.upper[j]].map(|end| end == claim.point[j])
                {
                    [true, _] => -row,
                    [_, true] => row,
                    _ => (row - claimed[k]).abs(),
                };
                values[k] = if badness(rows[k]) <= badness(values[k]) { values[k] } else { rows[k] };
            }
        }
        Rows { values, responses }
    }

    /// Replaces a player's gradient by the one with these slopes at its kinks. Each slope is a variable
    /// that its kink's argument must push against a bound.
    pub(super) fn add_kinks(
        &self,
        claim: &mut Claim,
        place: usize,
        [slopes, mut sizes]: [&[f64]; 2],
        probes: &[Probe],
        points: &mut [Vec<f64>],
    ) -> Kinks {
        let (totals, local) = (self.context.setting.layout.totals_after_profile(), &self.locals[place]);
        let (mut marginals, mut blur, mut room) = (local.objective.marginals(&|| &points[0]), 0.0f64, Room::default());
        let (known, mut first, is_rounded) = (points[0].len(), points[0].len(), !sizes.is_empty());
        for marginal in &mut marginals {
            let true_sizes = marginal.measure_kinks(&|| &points[0]);
            marginal.restore_values();
            let own_sizes = marginal.sizes();
            own_sizes.copy_from_slice(sizes.split_off(..own_sizes.len()).unwrap_or_default());
            points[0].extend(slopes);
            blur = blur.max(marginal.blur((&points[0], &totals), first, &true_sizes, &mut room));
            points[0].truncate(known);
            first += marginal.lifted().len();
        }
        let mut rows = self.rows(claim, (&mut marginals, local.span.clone()), slopes, probes, points);
        if is_rounded {
            // The probes then cross many narrow corners, and which way a row goes is chance.
            rows.responses.iter_mut().for_each(|sides| *sides = [sides[0].max(sides[1]); 2]);
        }

        for (sum, &slope) in claim.marginals[local.span.clone()].iter_mut().zip(&rows.values) {
            // What is undefined stays so.
            *sum = Sum { value: 0.0 * sum.value + slope, size: slope.abs() };
        }
        claim.responses[local.span.clone()].copy_from_slice(&rows.responses[..local.span.len()]);
        let share = local.objective.risk.map_or(0.0, |risk| risk.weight);
        Kinks { blur, stage_costs: rows.add_unknowns(claim, &marginals, slopes, share) }
    }

    /// Adds a constraint that is a formula: its multipliers' terms, and for each of them its excess.
    pub(super) fn add_statement(
        &self,
        claim: &mut Claim,
        statement: &Statement,
        unknowns: &[f64],
        probes: &[Probe],
        points: &mut [Vec<f64>],
    ) {
        let mut marginal = [Marginal::stated(statement, &self.context.setting.layout, Rounds::None)];
        marginal[0].restore_values();
        let span = marginal[0].span();
        let rows = self.rows(claim, (&mut marginal, span.clone()), unknowns, probes, points);
        let terms = |(&value, [rise, fall]): (&f64, &[f64; 2])| Sum { value, size: value.abs() + rise.max(*fall) };
        let pulls = span.zip(rows.values.iter().zip(&rows.responses).map(terms));
        claim.pulls.push(Pull(pulls.filter(|pull| pull.1 != Sum::default()).collect()));
        rows.add_unknowns(claim, &marginal, unknowns, 0.0);
    }
}
