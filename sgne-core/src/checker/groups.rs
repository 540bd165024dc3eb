//! The variables that constraints tie together.
//!
//! Where all terms of a sum should be zero, rounding leaves dust that is as large as the sum's own
//! terms. That dust comes from the variables that it is tied to, and from no others.

use super::Sum;
use crate::sets::Polytope;
use petgraph::unionfind::UnionFind;

/// A row without a multiplier ties nothing if more than this part of its terms is slack.
const SLACK: f64 = 1e-13;
/// A coefficient is dust, and ties nothing, up to this part of its row's largest.
const DUST: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(super) struct Groups {
    /// For each variable, the one that stands for its group.
    leaders: Vec<u32>,
}

impl Groups {
    pub fn tied_by(set: &Polytope, rows: impl Iterator<Item = usize>) -> Self {
        let mut groups = UnionFind::<u32>::new(set.len());
        for row in rows {
            let least = DUST * set.rows.row(row).fold(0.0, |largest, entry| entry.1.abs().max(largest));
            let mut columns = set.rows.row(row).filter(|entry| entry.1.abs() > least).map(|entry| entry.0 as u32);
            if let Some(first) = columns.next() {
                columns.for_each(|other| _ = groups.union(first, other));
            }
        }
        Self { leaders: groups.into_labeling() }
    }

    /// Whether a row ties its variables at a point where it has this excess and this multiplier.
    pub fn ties(set: &Polytope, row: usize, excess: Sum, multiplier: f64) -> bool {
        set.equal[row] || multiplier != 0.0 || -excess.value <= SLACK * excess.size
    }

    /// Folds one number for each variable into one for each group, which stands at its leader.
    pub fn fold(&self, numbers: impl Iterator<Item = f64>, join: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut folded = vec![0.0; self.leaders.len()];
        self.leaders.iter().zip(numbers).for_each(|(&k, number)| folded[k as usize] = join(folded[k as usize], number));
        folded
    }

    #[inline(always)]
    pub fn leader(&self, variable: usize) -> usize {
        self.leaders[variable] as usize
    }
}
