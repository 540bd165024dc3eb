//! One second-stage program, split into blocks that share no variable.

use super::{Failure, block::Block};
use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::expectation::Sample;
use crate::linalg::{Csr, axpy, dot, update};
use crate::model::op::linear::{Constraints, Row};
use petgraph::unionfind::UnionFind;

#[derive(Debug, Clone)]
pub(crate) struct Program {
    blocks: Vec<Block>,
    /// The objective's terms in the parameters.
    direct: Vec<f64>,
    /// The mean of those that are not the decision's, over the loaded scenarios.
    mean_constant: f64,
    /// The decision, the scenario and a final 1.
    parameters: Vec<f64>,
}

impl Program {
    /// `None` if no objective was written.
    pub fn new(written: Constraints, decisions: usize, scenario_len: usize) -> Result<Option<Self>> {
        let Some(objective) = written.objective.as_ref().map(|objective| objective.row(0)) else { return Ok(None) };
        let first = decisions + scenario_len;
        let variables = |row: Row| {
            row.terms.iter().filter(|term| term.0 >= first).map(|&(j, v)| (j - first, v)).collect::<Vec<_>>()
        };
        let parameters = |row: Row| {
            row.terms.iter().copied().filter(|term| term.0 < first).chain([(first, row.constant)]).collect::<Vec<_>>()
        };

        // An equality becomes two inequalities, and a row with an infinite bound none.
        let mut rows = Vec::new();
        for group in &written.groups {
            for row in group.excess.rows().filter(|row| group.equal || row.constant != f64::NEG_INFINITY) {
                check(row, group.name)?;
                rows.extend([(1.0, row), (-1.0, row)].into_iter().take(1 + usize::from(group.equal)));
            }
        }
        check(objective, "the second stage's objective")?;

        // The last set holds the rows without variables.
        let count = written.columns - first;
        let mut sets = UnionFind::new(count + 1);
        for &(_, row) in &rows {
            variables(row).windows(2).for_each(|pair| _ = sets.union(pair[0].0, pair[1].0));
        }
        let (labels, mut costs, mut place) = (sets.into_labeling(), vec![Vec::new(); count + 1], vec![0; count]);
        for j in 0..count {
            place[j] = costs[labels[j]].len();
            costs[labels[j]].push(0.0);
        }
        variables(objective).into_iter().for_each(|(j, v)| costs[labels[j]][place[j]] = v);
        let mut sides: Vec<_> = costs.iter().map(|costs| (Csr::new(costs.len()), Csr::new(first + 1))).collect();
        for (sign, row) in rows {
            let terms = variables(row);
            let size = terms.iter().map(|term| term.1.abs()).reduce(f64::max).unwrap_or(1.0);
            let (left, right) = &mut sides[terms.first().map_or(count, |term| labels[term.0])];
            left.push(terms.iter().map(|&(j, v)| (place[j], sign * v / size)));
            right.push(parameters(row).into_iter().map(|(j, v)| (j, -sign * v / size)));
        }

        let used = costs.into_iter().zip(sides).filter(|(costs, (left, _))| !costs.is_empty() || left.rows() > 0);
        let mut direct = vec![0.0; first + 1];
        parameters(objective).into_iter().for_each(|(j, v)| direct[j] = v);
        let blocks = used.map(|(costs, (left, right))| Block::new(costs, left, right, decisions)).collect();
        Ok(Some(Self { blocks, direct, mean_constant: 0.0, parameters: vec![1.0; first + 1] }))
    }

    pub fn size(&self) -> usize {
        self.blocks.iter().map(Block::size).sum()
    }

    /// The most variables in a block.
    pub fn largest_block(&self) -> usize {
        self.blocks.iter().map(Block::variables).max().unwrap_or(0)
    }

    /// Prepares for a list of scenarios.
    pub fn load(&mut self, sample: &Sample) {
        let scenarios: Vec<&[f64]> = sample.iter().map(|scenario| scenario.1).collect();
        self.blocks.iter_mut().for_each(|block| block.load(&scenarios));
        let direct =
            |xi: &[f64]| dot(xi, &self.direct[self.direct.len() - 1 - xi.len()..]) + self.direct[self.direct.len() - 1];
        self.mean_constant = sample.iter().map(|(weight, xi)| weight * direct(xi)).sum();
    }

    /// A linear function below the mean value over the loaded scenarios, which have these weights.
    pub fn underestimate(&mut self, x: &[f64], weights: &[f64], slope: &mut [f64]) -> Option<f64> {
        let mass: f64 = weights.iter().sum();
        update(slope, &self.direct, |_, direct| mass * direct);
        let direct = dot(slope, x) + self.mean_constant;
        self.blocks.iter_mut().try_fold(direct, |sum, block| Some(sum + block.underestimate(x, weights, slope)?))
    }

    pub(super) fn solve(
        &mut self,
        x: &[f64],
        xi: &[f64],
        number: Option<usize>,
        weight: f64,
        slope: &mut [f64],
    ) -> Result<f64, Failure> {
        self.parameters[..x.len()].copy_from_slice(x);
        self.parameters[x.len()..x.len() + xi.len()].copy_from_slice(xi);
        axpy(slope, weight, &self.direct);
        let mut value = dot(&self.direct, &self.parameters);
        for block in &mut self.blocks {
            value += block.solve(&self.parameters, number, weight, slope)?;
        }
        Ok(value)
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.blocks.iter_mut().for_each(|block| block.persist(archive));
    }
}

fn check(row: Row, name: &str) -> Result<()> {
    match row.constant.is_finite() && row.terms.iter().all(|term| term.1.is_finite()) {
        true => Ok(()),
        false => Err(Error::field(name, "a coefficient or a bound is not a finite number")),
    }
}
