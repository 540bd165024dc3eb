//! A second stage written out for every scenario, as further unknowns of the game's conditions.

use crate::error::Result;
use crate::expectation::{Kernel, Sample};
use crate::interior::{Conditions, Role};
use crate::model::Description;
use crate::model::op::linear::{Constraints, Row};

/// A second stage's expected cost, as an affine function of the unknowns.
#[derive(Debug, Clone, Default)]
pub(crate) struct PlanCost {
    terms: Vec<(usize, f64)>,
    constant: f64,
}

impl PlanCost {
    pub fn at(&self, unknowns: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant, |sum, &(j, cost)| sum + cost * unknowns[j])
    }
}

/// Adds each scenario's variables and rows. The player's decision is the unknowns from `first` on.
pub(crate) fn write_out(
    (kernel, description): (&dyn Kernel, &Description),
    sample: &Sample,
    first: usize,
    conditions: &mut Conditions,
) -> Result<PlanCost> {
    let written = |xi| {
        let mut program = Constraints::new(description, xi);
        kernel.second_stage(&mut program).map(|()| program)
    };
    let (decisions, parameters) = (description.set.len(), description.set.len() + description.scenario_len());
    let (shared, mut cost) = (written(None).ok(), PlanCost::default());
    for (weight, xi) in sample.iter() {
        let own = shared.is_none().then(|| written(Some(xi))).transpose()?;
        let Some(program) = shared.as_ref().or(own.as_ref()) else { continue };
        let plan = conditions.len();
        (parameters..program.columns)
            .for_each(|_| _ = conditions.unknown(Role::Plan, [f64::NEG_INFINITY, f64::INFINITY], 0.0));
        // A row's terms in the unknowns, and its constant in this scenario.
        let split = |row: Row| {
            let (mut terms, mut constant) = (Vec::with_capacity(row.terms.len()), row.constant);
            for &(j, value) in row.terms {
                match j {
                    _ if j < decisions => terms.push((first + j, value)),
                    _ if j < parameters => constant += value * xi[j - decisions],
                    _ => terms.push((plan + j - parameters, value)),
                }
            }
            (terms, constant)
        };
        for (terms, constant) in program.objective.iter().map(|objective| split(objective.row(0))) {
            terms.iter().for_each(|&(j, value)| conditions.constant[j] += weight * value);
            cost.terms.extend(terms.into_iter().map(|(j, value)| (j, weight * value)));
            cost.constant += weight * constant;
        }
        for group in &program.groups {
            for (terms, constant) in group.excess.rows().map(split).filter(|row| row.1.is_finite()) {
                let is_bound = match terms[..] {
                    [(j, value)] if j >= plan => {
                        let (end, none) = (-constant / value, f64::INFINITY);
                        conditions.narrow(
                            j,
                            [
                                if group.equal || value < 0.0 { end } else { -none },
                                if group.equal || value > 0.0 { end } else { none },
                            ],
                        )
                    }
                    _ => false,
                };
                if !is_bound {
                    conditions.constrain(terms, -constant, group.equal);
                }
            }
        }
    }
    Ok(cost)
}
