//! Has good_lp suggest a first basis for a block.
//!
//! The pure-Rust back end returns vertices but no multipliers, so it is given the dual program.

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

/// Independent rows, one a variable, whose multipliers good_lp takes for optimal; or any, if it finds
/// none. Where the rows leave a direction free, `rows.rows() + j` stands for fixing variable `j` at zero.
pub(super) fn suggested_rows(costs: &[f64], rows: &Csr, bounds: &[f64]) -> Vec<usize> {
    let (m, k) = (rows.rows(), costs.len());
    let weights = multipliers(costs, rows, bounds).unwrap_or_else(|_| vec![0.0; m]);
    let mut candidates: Vec<usize> = (0..m).collect();
    candidates.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]).then(bounds[a].abs().total_cmp(&bounds[b].abs())));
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
    chosen
}

pub(super) fn dense_row(rows: &Csr, row: usize) -> Vec<f64> {
    let mut dense = vec![0.0; rows.columns()];
    match row.checked_sub(rows.rows()) {
        Some(j) => dense[j] = 1.0,
        None => rows.row(row).for_each(|(j, v)| dense[j] = v),
    }
    dense
}
