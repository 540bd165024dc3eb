//! A second stage written out for every scenario.

use crate::error::Result;
use crate::expectation::{Kernel, Sample};
use crate::linalg::Csr;
use crate::model::Description;
use crate::model::op::linear::{Constraints, Row};
use crate::sets::Polytope;
use std::ops::Range;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// One linear program in the player's decision and then each scenario's plan.
#[derive(Debug, Clone)]
pub(crate) struct Extensive {
    pub set: Polytope,
    pub plans: Range<usize>,
    /// Each scenario's cost is its row times the variables, plus its constant.
    costs: Csr,
    scenarios: Vec<Scenario>,
}

#[derive(Debug, Clone)]
struct Scenario {
    probability: f64,
    constant: f64,
    first_row: usize,
}

impl Extensive {
    pub fn new((kernel, description): (&dyn Kernel, &Description), sample: &Sample) -> Result<Self> {
        let written = |xi| {
            let mut program = Constraints::new(description, xi);
            kernel.second_stage(&mut program).map(|()| program)
        };
        let (decisions, parameters) = (description.set.len(), description.set.len() + description.scenario_len());
        let mut set = Polytope::from_box(vec![FREE[0]; decisions], vec![FREE[1]; decisions]);
        let (shared, mut costs, mut scenarios) = (written(None).ok(), Csr::new(decisions), Vec::new());
        for (probability, xi) in sample.iter() {
            let own = shared.is_none().then(|| written(Some(xi))).transpose()?;
            let Some(program) = shared.as_ref().or(own.as_ref()) else { continue };
            let plan = set.len();
            (parameters..program.columns).for_each(|_| set.widen(FREE));
            costs.widen(set.len());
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
            let (terms, constant) = program.objective.as_ref().map(|cost| split(cost.row(0))).unwrap_or_default();
            costs.push(terms);
            scenarios.push(Scenario { probability, constant, first_row: set.bounds.len() });
            for group in &program.groups {
                for (terms, fixed) in group.excess.rows().map(split).filter(|row| row.1.is_finite()) {
                    match terms[..] {
                        [(j, value)] if j >= plan && narrow(&mut set, (j, value), -fixed, group.equal) => {}
                        _ => set.push(terms, -fixed, group.equal),
                    }
                }
            }
        }
        Ok(Self { plans: decisions..set.len(), set, costs, scenarios })
    }

    /// The number of the scenario that a row belongs to.
    pub fn scenario_of(&self, row: usize) -> usize {
        self.scenarios.partition_point(|scenario| scenario.first_row <= row) - 1
    }

    /// The expected cost of each variable; or zeros, if each scenario's cost is one of the `unknowns`.
    pub fn direct_costs(&self, unknowns: &[usize]) -> Vec<f64> {
        let mut costs = vec![0.0; self.set.len()];
        for (row, scenario) in self.scenarios.iter().enumerate().filter(|_| unknowns.is_empty()) {
            self.costs.row(row).for_each(|(j, value)| costs[j] += scenario.probability * value);
        }
        costs
    }

    /// The expected cost of a decision and plans.
    pub fn expected_cost(&self, decision: &[f64], plans: &[f64]) -> f64 {
        let variables = [decision, plans].concat();
        let term = |(row, scenario): (usize, &Scenario)| {
            scenario.probability * (scenario.constant + self.costs.row_dot(row, &variables))
        };
        self.scenarios.iter().enumerate().map(term).sum()
    }

    /// Gives each row's terms, its bound and whether it is an equation, where the decision starts at `first[0]`
    /// and the plans at `first[1]`. After the constraints come the equations of the `unknowns`.
    pub fn for_each_row(
        &self,
        first: [usize; 2],
        unknowns: &[usize],
        mut take: impl FnMut(&mut dyn Iterator<Item = (usize, f64)>, f64, bool),
    ) {
        let placed = |(j, v): (usize, f64)| (j.checked_sub(self.plans.start).map_or(first[0] + j, |k| first[1] + k), v);
        for (row, (&bound, &equal)) in self.set.bounds.iter().zip(&self.set.equal).enumerate() {
            take(&mut self.set.rows.row(row).map(placed), bound, equal);
        }
        for (row, (&unknown, scenario)) in unknowns.iter().zip(&self.scenarios).enumerate() {
            take(&mut self.costs.row(row).map(placed).chain([(unknown, -1.0)]), -scenario.constant, true);
        }
    }
}

/// Makes a row of one term a bound of its variable, unless that would leave the variable no value.
fn narrow(set: &mut Polytope, (j, value): (usize, f64), bound: f64, equal: bool) -> bool {
    let lower = set.lower[j].max(if equal || value < 0.0 { bound / value } else { FREE[0] });
    let upper = set.upper[j].min(if equal || value > 0.0 { bound / value } else { FREE[1] });
    (lower <= upper).then(|| (set.lower[j], set.upper[j]) = (lower, upper)).is_some()
}
