//! Finds constraints that cannot hold together.

use super::Polytope;
use crate::checker::{dust, proves_conflict};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};

/// One constraint of a polytope.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Limit {
    Row(usize),
    Lower(usize),
    Upper(usize),
}

/// A conflict is sought among the bounds of one size at a time, with those up to this many times larger.
const SIZES: f64 = 1e4;
/// Up to so many constraints, several conflicts are found and the smallest is taken.
const FEW: usize = 2000;
/// A weight is rounding if it is this small beside the heaviest.
const NO_WEIGHT: f64 = 1e-13;

/// `factor` times a constraint, as `terms · x ≤ bound` in balanced units.
struct Half {
    limit: Limit,
    factor: f64,
    terms: Vec<(usize, f64)>,
    bound: f64,
    /// The part of the bound that may be dust.
    dust: f64,
}

/// A set of conflicting constraints from which none can be dropped, or `None` if the checker has
/// confirmed none.
///
/// By Farkas' lemma a conflict is a weighting of constraints that adds up to `0 ≤ -1`, and the
/// vertices of the set of such weightings are exactly the irreducible conflicts. The LP solver's
/// tolerances are absolute, so a large bound would drown a conflict among small ones. Hence the sizes.
pub(crate) fn conflict(set: &Polytope) -> Option<Vec<Limit>> {
    let halves = halves(set);
    let mut units: Vec<f64> = halves.iter().filter(|half| -half.bound > half.dust).map(|half| -half.bound).collect();
    units.sort_by(f64::total_cmp);
    units.dedup_by(|larger, kept| *larger < SIZES.sqrt() * *kept);
    let among = |unit: f64, most: f64| {
        smallest(set, &Vec::from_iter(halves.iter().filter(|half| half.bound.abs() <= most * unit)), unit)
    };
    units.iter().find_map(|&unit| among(unit, SIZES)).or_else(|| among(*units.last()?, SIZES * SIZES))
}

/// Of the vertices that several objectives lead to, the one with the fewest constraints.
fn smallest(set: &Polytope, halves: &[&Half], unit: f64) -> Option<Vec<Limit>> {
    let (mut costs, mut smallest) = (vec![1.0; halves.len()], None::<Vec<Limit>>);
    for _ in 0..if halves.len() <= FEW { 6 } else { 1 } {
        let Some(weights) = farkas(halves, set.len(), unit, &costs) else { break };
        let heaviest = crate::linalg::largest(&weights);
        let used: Vec<usize> = (0..halves.len()).filter(|&k| weights[k] > NO_WEIGHT * heaviest).collect();
        used.iter().for_each(|&k| costs[k] *= 30.0);
        let proof: Vec<_> = used.iter().map(|&k| (halves[k].limit, halves[k].factor * weights[k])).collect();
        if proves_conflict(set, &proof) && smallest.as_ref().is_none_or(|found| used.len() < found.len()) {
            smallest = Some(proof.iter().map(|weighted| weighted.0).collect());
        }
    }
    smallest.map(|mut limits| (limits.sort(), limits).1)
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
    let (mut halves, dust) = (Vec::new(), dust(set));
    for (row, (&bound, &equal)) in set.bounds.iter().zip(&set.equal).enumerate() {
        let size = rows.row(row).map(|e| e.1.abs()).reduce(f64::max).unwrap_or(1.0);
        let dust = set.rows.row(row).map(|(j, v)| v.abs() * dust[j] / size).sum();
        for sign in [1.0, -1.0].into_iter().take(1 + usize::from(equal)) {
            let terms = rows.row(row).map(|(j, v)| (j, sign * v / size)).collect();
            halves.push(Half { limit: Limit::Row(row), factor: sign / size, terms, bound: sign * bound / size, dust });
        }
    }
    for (j, scale) in scale.iter().enumerate() {
        for (limit, sign, end) in [(Limit::Lower(j), -1.0, set.lower[j]), (Limit::Upper(j), 1.0, set.upper[j])] {
            if end.is_finite() {
                halves.push(Half {
                    limit,
                    factor: 1.0 / scale,
                    terms: vec![(j, sign)],
                    bound: sign * end / scale,
                    dust: dust[j] / scale,
                });
            }
        }
    }
    halves
}

fn farkas(halves: &[&Half], variables: usize, unit: f64, costs: &[f64]) -> Option<Vec<f64>> {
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
