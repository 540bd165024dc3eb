//! Verifies that constraints conflict.

use super::{Sum, groups::Groups};
use crate::sets::{Limit, Polytope};

/// A variable has cancelled if this part of its terms is left, and a bound is negative from there on.
const CANCELLED: f64 = 1e-12;
/// A larger size leaves no more dust, for it may be a bystander's.
const LARGEST: f64 = 1e5;

/// How far the rounding in the user's data may have moved each variable. A bound that should be zero is
/// often dust from numbers of the size that the constraints force on the variables tied to it. A bound
/// that forces nothing may stand for no bound at all, and counts only up to 1.
pub(crate) fn dust(set: &Polytope) -> Vec<f64> {
    let size = |bound: f64, equal: bool| match bound.abs() {
        f64::INFINITY => 0.0,
        size => {
            if equal || bound < 0.0 {
                size
            } else {
                size.min(1.0)
            }
        }
    };
    let mut sizes: Vec<f64> =
        (0..set.len()).map(|j| size(-set.lower[j], false).max(size(set.upper[j], false))).collect();
    for (row, (&bound, &equal)) in set.bounds.iter().zip(&set.equal).enumerate() {
        if let Some((j, largest)) = set.rows.row(row).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            sizes[j] = sizes[j].max(size(bound / largest.abs(), equal));
        }
    }
    let groups = Groups::tied_by(set, 0..set.bounds.len());
    let largest = groups.fold(sizes.into_iter(), f64::max);
    (0..set.len()).map(|j| CANCELLED * largest[groups.leader(j)].min(LARGEST)).collect()
}

/// Whether the constraints, times their weights, add up to `0 ≤` a negative number that is more than
/// dust (Farkas' lemma). Only an equality may have a negative weight.
pub(crate) fn proves_conflict(set: &Polytope, weights: &[(Limit, f64)]) -> bool {
    let (mut left, mut right) = (vec![Sum::default(); set.len()], Sum::default());
    for &(limit, weight) in weights {
        match limit {
            _ if weight < 0.0 && !matches!(limit, Limit::Row(row) if set.equal[row]) => return false,
            Limit::Row(row) => {
                set.rows.row(row).for_each(|(j, coefficient)| left[j].add(weight * coefficient));
                right.add(weight * set.bounds[row]);
            }
            Limit::Lower(j) => {
                left[j].add(-weight);
                right.add(-weight * set.lower[j]);
            }
            Limit::Upper(j) => {
                left[j].add(weight);
                right.add(weight * set.upper[j]);
            }
        }
    }
    let dust: f64 = left.iter().zip(dust(set)).map(|(sum, dust)| sum.size * dust).sum();
    right.value < -(CANCELLED * right.size + dust) && left.iter().all(|sum| sum.value.abs() <= CANCELLED * sum.size)
}

/// Whether a point rules out a conflict among the first `rows` rows: each holds to a small part of its
/// bound, or to dust, even after rounding. A point can be so large that its terms drown the bounds.
pub(crate) fn rules_out_conflict(set: &Polytope, rows: usize, point: &[f64]) -> bool {
    /// The part of a bound by which its row may miss.
    const SMALL: f64 = 1e-7;
    let dust = dust(set);
    (0..rows).all(|row| {
        let (bound, dust) = (set.bounds[row], set.rows.row(row).map(|(j, v)| v.abs() * dust[j]).sum::<f64>());
        let Sum { value, size } = Sum::excess(set.rows.row(row), bound, point);
        let miss = if set.equal[row] { value.abs() } else { value };
        bound.abs() <= dust || miss + f64::EPSILON * size <= SMALL * bound.abs() + dust
    })
}

#[cfg(test)]
mod tests {
    use super::{Limit::*, *};

    #[test]
    fn only_weights_that_cancel_are_a_proof() {
        let mut set = Polytope::from_box(vec![0.0, 1e-4, 1e7], vec![f64::INFINITY; 3]);
        set.push([(0, 1.0), (1, 1.0)], 0.0, false);
        assert!(proves_conflict(&set, &[(Row(0), 2.0), (Lower(0), 2.0), (Lower(1), 2.0)]));
        assert!(!proves_conflict(&set, &[(Row(0), 2.0), (Lower(0), 2.0), (Lower(1), 2.0), (Lower(2), 1e-20)]));
        assert!(!proves_conflict(&set, &[(Row(0), 2.0), (Lower(1), 2.0)]) && !proves_conflict(&set, &[]));
        set.bounds[0] = 1.0;
        assert!(!proves_conflict(&set, &[(Row(0), -1.0), (Lower(0), -1.0), (Lower(1), -1.0)]));
    }

    #[test]
    fn dust_is_no_conflict() {
        let proof = [(Row(0), 1.0), (Lower(0), 1.0), (Lower(1), 1.0)];
        let set = |bound: f64, third: [f64; 2], is_tied: bool| {
            let mut set = Polytope::from_box(vec![0.0, 0.0, third[0]], vec![f64::INFINITY, f64::INFINITY, third[1]]);
            set.push([(0, 1.0), (1, 1.0)], bound, false);
            set.push([(0, 1.0), (2, -1.0)].into_iter().skip(usize::from(!is_tied)), 0.0, false);
            set
        };
        assert!(!proves_conflict(&set(-1e-10, [1e4, 1e5], true), &proof));
        assert!(!proves_conflict(&set(-1e-16, [0.0, 1e5], true), &proof));
        assert!(proves_conflict(&set(-1e-10, [0.0, 1e30], true), &proof));
        assert!(proves_conflict(&set(-1e-16, [1e4, 1e5], false), &proof));
    }
}
