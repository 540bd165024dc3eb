//! A box cut by linear inequalities and equalities.

use crate::linalg::{Csr, clip};

/// `lower ≤ x ≤ upper`, and `rows · x ≤ bounds` with equality where marked.
#[derive(Debug, Clone, serde::Serialize)]
pub(crate) struct Polytope {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub rows: Csr,
    pub bounds: Vec<f64>,
    pub equal: Vec<bool>,
}

impl Polytope {
    pub fn from_box(lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self { rows: Csr::new(lower.len()), lower, upper, bounds: Vec::new(), equal: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.lower.len()
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>, bound: f64, equal: bool) {
        self.rows.push(row);
        self.bounds.push(bound);
        self.equal.push(equal);
    }

    /// The same set in the variables `x / scale`.
    pub fn scaled(&self, scale: &[f64]) -> Self {
        let divided = |ends: &[f64]| ends.iter().zip(scale).map(|(end, s)| end / s).collect();
        Self {
            lower: divided(&self.lower),
            upper: divided(&self.upper),
            rows: self.rows.mapped(|_, j, value| value * scale[j]),
            bounds: self.bounds.clone(),
            equal: self.equal.clone(),
        }
    }

    #[inline(always)]
    pub fn clip(&self, x: &mut [f64]) {
        for ((x, &lower), &upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = clip(*x, lower, upper);
        }
    }

    /// By how much `x` breaks a row, and the size of the row's terms.
    pub fn excess(&self, row: usize, x: &[f64]) -> (f64, f64) {
        let over = self.rows.row_dot(row, x) - self.bounds[row];
        let size = self.rows.row(row).map(|(j, v)| (v * x[j]).abs()).sum::<f64>() + self.bounds[row].abs();
        (if self.equal[row] { over.abs() } else { over.max(0.0) }, size)
    }

    /// Whether `x`, a point of the box, satisfies every row up to rounding.
    pub fn holds(&self, x: &[f64]) -> bool {
        (0..self.bounds.len()).map(|row| self.excess(row, x)).all(|(over, size)| over <= 1e-12 * size)
    }
}
