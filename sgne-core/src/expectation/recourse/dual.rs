//! Solves a block from nothing, with good_lp.
//!
//! The pure-Rust back end returns vertices but no multipliers, so it is given the dual program.

use super::Failure;
use crate::linalg::{Csr, axpy, dot, largest, norm};
use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolverModel, constraint, microlp, variable};

/// Optimal multipliers π ≥ 0 for: minimise `costs · z` subject to `rows · z ≤ bounds`.
fn multipliers(costs: &[f64], rows: &Csr, bounds: &[f64]) -> Result<Vec<f64>, ResolutionError> {
    let unit = |values| Some(largest(values)).filter(|&size| size > 0.0).unwrap_or(1.0);
    let (cost_unit, bound_unit) = (unit(costs), unit(bounds));
    let mut problem = ProblemVariables::new();
    let multipliers = problem.add_vector(variable().min(0.0), rows.rows());
    let (mut columns, mut objective) = (vec![Expression::default(); costs.len()], Expression::default());
    for (row, &multiplier) in multipliers.iter().enumerate() {
        rows.row(row).for_each(|(j, v)| columns[j].add_mul(v, multiplier));
        objective.add_mul(bounds[row] / bound_unit, multiplier);
    }
    let balances = columns.into_iter().zip(costs).map(|(column, cost)| constraint::eq(column, -cost / cost_unit));
    let solution = problem.minimise(objective).using(microlp).with_all(balances).solve()?;
    Ok(multipliers.iter().map(|&multiplier| solution.value(multiplier)).collect())
}

/// Independent rows, one a variable, whose multipliers are optimal. Where the rows leave a
/// direction free, `rows.rows() + j` stands for fixing variable `j` at zero.
pub(super) fn optimal_rows(costs: &[f64], rows: &Csr, bounds: &[f64]) -> Result<Vec<usize>, Failure> {
    let (m, k) = (rows.rows(), costs.len());
    let weights = match multipliers(costs, rows, bounds) {
        Ok(weights) => weights,
        Err(ResolutionError::Unbounded) => return Err(Failure::Infeasible),
        Err(ResolutionError::Infeasible) => {
            let feasible = multipliers(&vec![0.0; k], rows, bounds).is_ok();
            return Err(if feasible { Failure::Unbounded } else { Failure::Infeasible });
        }
        Err(_) => return Err(Failure::Numerical),
    };
    let mut candidates: Vec<usize> = (0..m).collect();
    candidates.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    let (mut chosen, mut span) = (Vec::new(), Vec::<Vec<f64>>::new());
    for row in candidates.into_iter().chain(m..m + k) {
        if chosen.len() == k {
            break;
        }
        let mut rest = dense_row(rows, row);
        for unit in &span {
            let along = dot(&rest, unit);
            axpy(&mut rest, -along, unit);
        }
        let length = norm(&rest);
        if length > 1e-9 {
            span.push(rest.iter().map(|v| v / length).collect());
            chosen.push(row);
        }
    }
    Ok(chosen)
}

pub(super) fn dense_row(rows: &Csr, row: usize) -> Vec<f64> {
    let mut dense = vec![0.0; rows.columns()];
    match row.checked_sub(rows.rows()) {
        Some(j) => dense[j] = 1.0,
        None => rows.row(row).for_each(|(j, v)| dense[j] = v),
    }
    dense
}
