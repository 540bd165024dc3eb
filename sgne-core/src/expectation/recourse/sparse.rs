//! One scenario of a large second stage, by the interior method.

use super::{Extensive, Failure};

/// The optimal value after the decision `x`; adds `weight` times a subgradient to `slope`.
pub(super) fn solve(stage: &Extensive, x: &[f64], weight: f64, slope: &mut [f64]) -> Result<f64, Failure> {
    let (mut set, costs) = (stage.set.clone(), stage.direct_costs(&[]));
    set.lower[..x.len()].copy_from_slice(x);
    set.upper[..x.len()].copy_from_slice(x);
    let Some(unknowns) = set.minimise(&costs) else {
        return Err(if set.inner_point(x).is_some() { Failure::Unbounded } else { Failure::Infeasible });
    };
    let (variables, multipliers) = unknowns.split_at(set.len());
    crate::linalg::axpy(slope, weight, &costs[..x.len()]);
    for (row, multiplier) in multipliers.iter().enumerate() {
        set.rows.row(row).filter(|term| term.0 < x.len()).for_each(|(j, v)| slope[j] += weight * multiplier * v);
    }
    Ok(stage.expected_cost(x, &variables[x.len()..]))
}
