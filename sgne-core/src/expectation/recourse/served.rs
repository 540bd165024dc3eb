//! Finds out whether some decision leaves all second stages feasible.

use super::{Extensive, Failure, explain};
use crate::checker::proves_conflict;
use crate::error::Result;
use crate::expectation::Sample;
use crate::linalg::largest;
use crate::model::Description;
use crate::sets::{Limit, Polytope};

/// A multiplier is rounding if it is this small beside the largest, and so is a sum beside its terms.
const ROUNDING: f64 = 1e-12;

/// A player's second stage, for a decision that starts at the variable `first`.
pub(crate) struct Stage<'a> {
    pub description: &'a Description,
    pub sample: &'a Sample,
    pub written: Extensive,
    pub first: usize,
}

/// Fails if the checker confirms that no point of the set serves all scenarios, and names the one that
/// falls shortest.
///
/// Each row of a second stage may be broken at a price. The multipliers of the cheapest way are the proof.
pub(crate) fn require_served(mut set: Polytope, stages: &[Stage]) -> Result<()> {
    let (given, mut owners) = (set.bounds.len(), Vec::new());
    for stage @ Stage { written, first, .. } in stages {
        let plans = set.len();
        written.plans.clone().for_each(|j| set.widen([written.set.lower[j], written.set.upper[j]]));
        written.for_each_row([*first, plans], &[], |terms, bound, equal| set.push(terms, bound, equal));
        owners.extend((0..written.set.bounds.len()).map(|row| (stage, written.scenario_of(row))));
    }
    let (mut elastic, mut breakers) = (Polytope::from_box(set.lower.clone(), set.upper.clone()), Vec::new());
    for (row, (&bound, &equal)) in set.bounds.iter().zip(&set.equal).enumerate() {
        let (size, first) = (set.rows.row(row).map(|term| term.1.abs()).reduce(f64::max).unwrap_or(1.0), elastic.len());
        let ways = &[-size, size][..if row < given { 0 } else { 1 + usize::from(equal) }];
        ways.iter().for_each(|_| (elastic.widen([0.0, f64::INFINITY]), breakers.push(row - given)).0);
        elastic.push(set.rows.row(row).chain((first..).zip(ways.iter().copied())), bound, equal);
    }
    let costs = Vec::from_iter((0..elastic.len()).map(|j| f64::from(j >= set.len())));
    let Some(unknowns) = elastic.minimise(&costs) else { return Ok(()) };
    let (variables, multipliers) = unknowns.split_at(elastic.len());
    let worst = variables[set.len()..].iter().zip(breakers).max_by(|a, b| a.0.total_cmp(b.0));
    match worst.map(|worst| owners[worst.1]).filter(|_| proves_conflict(&set, &weights(&set, multipliers))) {
        Some((Stage { description, sample, .. }, scenario)) => Err(explain(
            Failure::Infeasible,
            description,
            sample.scenario(scenario),
            "and no decision serves all scenarios",
        )),
        None => Ok(()),
    }
}

/// The rows' multipliers, with those of the bounds that cancel what they leave.
fn weights(set: &Polytope, multipliers: &[f64]) -> Vec<(Limit, f64)> {
    let (least, mut left) = (ROUNDING * largest(multipliers), vec![crate::checker::Sum::default(); set.len()]);
    let mut weights = Vec::new();
    for (row, &multiplier) in multipliers.iter().enumerate().filter(|entry| entry.1.abs() > least) {
        weights.push((Limit::Row(row), multiplier));
        set.rows.row(row).for_each(|(j, coefficient)| left[j].add(multiplier * coefficient));
    }
    let rests = left.iter().enumerate().filter(|(_, sum)| sum.value.abs() > ROUNDING * sum.size);
    weights.extend(
        rests.map(|(j, sum)| (if sum.value > 0.0 { Limit::Lower(j) } else { Limit::Upper(j) }, sum.value.abs())),
    );
    weights
}
