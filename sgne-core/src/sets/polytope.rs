//! A box cut by linear inequalities and equalities.

use crate::checker::{Sum, admits};
use crate::interior::{Conditions, Interior, Outcome, Role, System};
use crate::linalg::{Csr, clip, direct::Alone};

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

    /// Makes room for so many more rows and entries.
    pub fn reserve(&mut self, rows: usize, entries: usize) {
        self.rows.reserve(rows, entries);
        self.bounds.reserve(rows);
        self.equal.reserve(rows);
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

    /// The conditions of a cost of zero on this set: its variables, and then its rows' multipliers.
    pub fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::with_capacity(self.len() + self.bounds.len(), 2 * self.rows.values().len());
        self.lower
            .iter()
            .zip(&self.upper)
            .for_each(|(&lower, &upper)| _ = conditions.unknown(Role::Decision, [lower, upper], 0.0));
        (0..self.bounds.len())
            .for_each(|row| conditions.constrain(self.rows.row(row), self.bounds[row], self.equal[row]));
        conditions
    }

    #[inline(always)]
    pub fn clip(&self, x: &mut [f64]) {
        for ((x, &lower), &upper) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = clip(*x, lower, upper);
        }
    }

    /// Adds a variable that no row has yet.
    pub fn widen(&mut self, [lower, upper]: [f64; 2]) {
        self.lower.push(lower);
        self.upper.push(upper);
        self.rows.widen(self.len());
    }

    /// By how much `x` breaks a row.
    pub fn excess(&self, row: usize, x: &[f64]) -> f64 {
        let over = self.rows.row_dot(row, x) - self.bounds[row];
        if self.equal[row] { over.abs() } else { over.max(0.0) }
    }

    /// Whether `x`, a point of the box, satisfies every row up to rounding.
    pub fn holds(&self, x: &[f64]) -> bool {
        /// Relative to the row's terms: thousands of them may each have been rounded.
        const ROUNDING: f64 = 1e-12;
        (0..self.bounds.len()).all(|row| {
            let Sum { value, size } = Sum::excess(self.rows.row(row), self.bounds[row], x);
            (if self.equal[row] { value.abs() } else { value }) <= ROUNDING * size
        })
    }

    /// A point of the set with the least cost, followed by the rows' multipliers, if the interior method finds one.
    pub fn minimise(&self, costs: &[f64]) -> Option<Vec<f64>> {
        let mut conditions = self.conditions();
        conditions.constant[..costs.len()].copy_from_slice(costs);
        let mut interior = Interior::new(System::new(conditions, None, &[]), self.len(), 1.0, &Alone);
        loop {
            match interior.iterate(&Alone) {
                Outcome::Running => {}
                outcome => return matches!(outcome, Outcome::Solved { .. }).then(|| interior.point().to_vec()),
            }
        }
    }

    /// A point well inside the set, by the interior method, if the checker admits one.
    pub fn inner_point(&self, start: &[f64]) -> Option<Vec<f64>> {
        /// Relative to each row's terms. A set that is empty by less is too thin to tell.
        const ACCURACY: f64 = 1e-10;
        let mut interior = Interior::new(System::new(self.conditions(), None, start), self.len(), 1.0, &Alone);
        loop {
            let outcome = interior.iterate(&Alone);
            if matches!(outcome, Outcome::Solved { .. }) || interior.is_feasible() {
                let point = &interior.point()[..self.len()];
                if admits(self, point, ACCURACY) {
                    return Some(point.to_vec());
                }
            }
            (outcome == Outcome::Running).then_some(())?;
        }
    }
}
