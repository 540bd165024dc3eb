//! Finds constraints that cannot hold together.

use super::Polytope;
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};

/// One constraint of a polytope.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Limit {
    Row(usize),
    Lower(usize),
    Upper(usize),
}

/// A constraint as `terms · x ≤ bound`.
struct Half {
    limit: Limit,
    terms: Vec<(usize, f64)>,
    bound: f64,
}

/// A set of conflicting constraints from which none can be dropped, or `None` if the polytope has
/// a point.
///
/// By Farkas' lemma a conflict is a weighting of constraints that adds up to `0 ≤ -1`, and the
/// vertices of the set of such weightings are exactly the irreducible conflicts. Of the vertices
/// that several objectives lead to, the one with the fewest constraints is returned.
pub(crate) fn conflict(set: &Polytope) -> Option<Vec<Limit>> {
    let halves = halves(set);
    let mut costs = vec![1.0; halves.len()];
    let mut smallest: Option<Vec<Limit>> = None;
    for _ in 0..if halves.len() <= 2000 { 6 } else { 1 } {
        let Some(weights) = farkas(&halves, set.len(), &costs) else { break };
        let heaviest = crate::linalg::largest(&weights);
        let used: Vec<usize> = (0..halves.len()).filter(|&k| weights[k] > 1e-10 * heaviest).collect();
        used.iter().for_each(|&k| costs[k] *= 30.0);
        let is_proof = proves(used.iter().map(|&k| (&halves[k], weights[k])), set.len());
        if is_proof && smallest.as_ref().is_none_or(|found| used.len() < found.len()) {
            smallest = Some(used.iter().map(|&k| halves[k].limit).collect());
        }
    }
    smallest.map(|mut limits| (limits.sort(), limits).1)
}

/// Whether the weighted constraints add up to `0 ≤` a negative number, since the LP solver also
/// accepts what only nearly does.
fn proves<'a>(weighted: impl Iterator<Item = (&'a Half, f64)>, variables: usize) -> bool {
    /// Relative to the terms of each sum.
    const ROUNDING: f64 = 1e-9;
    let mut sums = vec![[0.0; 2]; variables + 1];
    for (half, weight) in weighted {
        for &(j, value) in half.terms.iter().chain(&[(variables, half.bound)]) {
            sums[j] = [sums[j][0] + weight * value, sums[j][1] + (weight * value).abs()];
        }
    }
    let [bound, size] = sums[variables];
    bound < -1e-3 * ROUNDING * size && sums[..variables].iter().all(|[sum, size]| sum.abs() <= ROUNDING * size)
}

/// The constraints with balanced rows and columns, since the LP solver's tolerances are absolute.
fn halves(set: &Polytope) -> Vec<Half> {
    let (mut rows, mut scale) = (set.rows.clone(), vec![1.0; set.len()]);
    for _ in 0..8 {
        let size = |matrix: &crate::linalg::Csr, k| matrix.row(k).map(|e| e.1.abs()).reduce(f64::max).unwrap_or(1.0);
        let row_sizes: Vec<f64> = (0..rows.rows()).map(|r| size(&rows, r)).collect();
        let columns = rows.mapped(|r, _, v| v / row_sizes[r]).transpose();
        (0..scale.len()).for_each(|j| scale[j] /= size(&columns, j).sqrt());
        rows = set.rows.mapped(|_, j, v| v * scale[j]);
    }
    let mut halves = Vec::new();
    for (row, (&bound, &equal)) in set.bounds.iter().zip(&set.equal).enumerate() {
        let size = rows.row(row).map(|e| e.1.abs()).reduce(f64::max).unwrap_or(1.0);
        for sign in [1.0, -1.0].into_iter().take(1 + usize::from(equal)) {
            let terms = rows.row(row).map(|(j, v)| (j, sign * v / size)).collect();
            halves.push(Half { limit: Limit::Row(row), terms, bound: sign * bound / size });
        }
    }
    for (j, scale) in scale.iter().enumerate() {
        for (limit, sign, end) in [(Limit::Lower(j), -1.0, set.lower[j]), (Limit::Upper(j), 1.0, set.upper[j])] {
            if end.is_finite() {
                halves.push(Half { limit, terms: vec![(j, sign)], bound: sign * end / scale });
            }
        }
    }
    halves
}

fn farkas(halves: &[Half], variables: usize, costs: &[f64]) -> Option<Vec<f64>> {
    let unit = halves.iter().map(|half| -half.bound).fold(0.0, f64::max);
    if unit == 0.0 {
        return None;
    }
    let mut problem = ProblemVariables::new();
    let weights = problem.add_vector(variable().min(0.0), halves.len());
    let (mut columns, mut total) = (vec![Expression::default(); variables], Expression::default());
    for (half, &weight) in halves.iter().zip(&weights) {
        half.terms.iter().for_each(|&(j, v)| columns[j].add_mul(v, weight));
        total.add_mul(half.bound / unit, weight);
    }
    let objective: Expression = weights.iter().zip(costs).map(|(&weight, &cost)| cost * weight).sum();
    let model = problem.minimise(objective).using(microlp).with(constraint::eq(total, -1.0));
    let solution = model.with_all(columns.into_iter().map(|column| constraint::eq(column, 0.0))).solve().ok()?;
    Some(weights.iter().map(|&weight| solution.value(weight)).collect())
}
