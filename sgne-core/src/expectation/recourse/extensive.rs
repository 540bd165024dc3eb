//! A second stage written out for every scenario.

use crate::error::Result;
use crate::expectation::{Kernel, Sample};
use crate::model::Description;
use crate::model::op::linear::{Constraints, Row};
use crate::sets::Polytope;
use std::ops::Range;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// One linear program in the player's decision and then each scenario's plan.
#[derive(Debug, Clone)]
pub(crate) struct Extensive {
    pub set: Polytope,
    /// The expected cost is `costs · variables + constant`.
    pub costs: Vec<f64>,
    pub constant: f64,
    pub plans: Range<usize>,
}

impl Extensive {
    pub fn new((kernel, description): (&dyn Kernel, &Description), sample: &Sample) -> Result<Self> {
        let written = |xi| {
            let mut program = Constraints::new(description, xi);
            kernel.second_stage(&mut program).map(|()| program)
        };
        let (decisions, parameters) = (description.set.len(), description.set.len() + description.scenario_len());
        let mut set = Polytope::from_box(vec![FREE[0]; decisions], vec![FREE[1]; decisions]);
        let (shared, mut costs, mut constant) = (written(None).ok(), vec![0.0; decisions], 0.0);
        for (weight, xi) in sample.iter() {
            let own = shared.is_none().then(|| written(Some(xi))).transpose()?;
            let Some(program) = shared.as_ref().or(own.as_ref()) else { continue };
            let plan = set.len();
            (parameters..program.columns).for_each(|_| set.widen(FREE));
            costs.resize(set.len(), 0.0);
            // A row's terms in the variables, and its constant in this scenario.
            let split = |row: Row| {
                let (mut terms, mut constant) = (Vec::with_capacity(row.terms.len()), row.constant);
                for &(j, value) in row.terms {
                    match j {
                        _ if j < decisions => terms.push((j, value)),
                        _ if j < parameters => constant += value * xi[j - decisions],
                        _ => terms.push((plan + j - parameters, value)),
                    }
                }
                (terms, constant)
            };
            for (terms, fixed) in program.objective.iter().map(|objective| split(objective.row(0))) {
                terms.iter().for_each(|&(j, value)| costs[j] += weight * value);
                constant += weight * fixed;
            }
            for group in &program.groups {
                for (terms, fixed) in group.excess.rows().map(split).filter(|row| row.1.is_finite()) {
                    match terms[..] {
                        [(j, value)] if j >= plan && narrow(&mut set, (j, value), -fixed, group.equal) => {}
                        _ => set.push(terms, -fixed, group.equal),
                    }
                }
            }
        }
        Ok(Self { plans: decisions..set.len(), set, costs, constant })
    }

    /// A row's terms, where the decision starts at `first[0]` and the plans at `first[1]`.
    pub fn row(&self, row: usize, first: [usize; 2]) -> impl Iterator<Item = (usize, f64)> {
        let place = move |j: usize| j.checked_sub(self.plans.start).map_or(first[0] + j, |k| first[1] + k);
        self.set.rows.row(row).map(move |(j, value)| (place(j), value))
    }
}

/// Makes a row of one term a bound of its variable, unless that would leave the variable no value.
fn narrow(set: &mut Polytope, (j, value): (usize, f64), bound: f64, equal: bool) -> bool {
    let lower = set.lower[j].max(if equal || value < 0.0 { bound / value } else { FREE[0] });
    let upper = set.upper[j].min(if equal || value > 0.0 { bound / value } else { FREE[1] });
    (lower <= upper).then(|| (set.lower[j], set.upper[j]) = (lower, upper)).is_some()
}
