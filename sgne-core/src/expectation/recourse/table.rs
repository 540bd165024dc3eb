//! The cached bases' values in all scenarios of a list.
//!
//! A basis's value is linear in the decision and never above the optimum. The largest in each
//! scenario therefore gives a cut below the expected value, without any test of feasibility.

use crate::linalg::{Csr, axpy, dot, vectorised};

/// Longer lists get no table, to bound the memory.
const LONGEST: usize = 1 << 15;

#[derive(Debug, Clone, Default)]
pub(super) struct Table {
    /// For each row, the scenarios' parts of its bound.
    shifts: Vec<f64>,
    /// For each basis, its values in the scenarios at a decision of zero.
    values: Vec<f64>,
    /// For each scenario, the largest value and the basis that has it.
    best: Vec<f64>,
    places: Vec<u64>,
}

impl Table {
    /// `right` has a column for each decision, then for each entry of a scenario, then for 1.
    pub fn new(right: &Csr, decisions: usize, scenarios: &[&[f64]]) -> Self {
        let scenarios = if scenarios.len() <= LONGEST { scenarios } else { &[] };
        let shift = |row: usize, xi: &[f64]| {
            let terms = right.row(row).filter(|term| term.0 >= decisions);
            terms.map(|(j, v)| v * xi.get(j - decisions).unwrap_or(&1.0)).sum::<f64>()
        };
        let shifts = (0..right.rows()).flat_map(|row| scenarios.iter().map(move |xi| shift(row, xi))).collect();
        Self { shifts, values: Vec::new(), best: vec![0.0; scenarios.len()], places: vec![0; scenarios.len()] }
    }

    /// Enters the basis at `place`, by its rows and their multipliers.
    pub fn enter(&mut self, place: usize, rows: &[usize], multipliers: &[f64]) {
        let len = self.best.len();
        self.values.resize(self.values.len().max((place + 1) * len), 0.0);
        let values = &mut self.values[place * len..][..len];
        values.fill(0.0);
        for (row, multiplier) in rows.iter().zip(multipliers) {
            axpy(values, -multiplier, self.shifts.get(row * len..).unwrap_or_default());
        }
    }

    /// The weighted sum of the largest values at `x`, and the basis that gives each. `None` if
    /// the table is empty.
    pub fn best<'a>(
        &mut self,
        slopes: impl Iterator<Item = &'a [f64]>,
        x: &[f64],
        weights: &[f64],
    ) -> Option<(f64, &[u64])> {
        if self.values.is_empty() {
            return None;
        }
        let Self { values, best, places, .. } = self;
        best.fill(f64::NEG_INFINITY);
        places.fill(0);
        vectorised(
            #[inline(always)]
            || {
                for ((place, slope), values) in (0..).zip(slopes).zip(values.chunks_exact(best.len())) {
                    raise(best, places, values, dot(slope, x), place);
                }
            },
        );
        Some((dot(best, weights), places))
    }
}

#[inline(always)]
fn raise(best: &mut [f64], places: &mut [u64], values: &[f64], level: f64, place: u64) {
    for ((best, holder), value) in best.iter_mut().zip(places).zip(values) {
        // Places ascend, so a maximum picks the new one without a branch.
        let (value, old) = (level + value, *best);
        *holder = (*holder as i64).max(if value > old { place as i64 } else { 0 }) as u64;
        *best = if value > old { value } else { old };
    }
}
