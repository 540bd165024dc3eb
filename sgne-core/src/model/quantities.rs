//! Quantities that are formulas.
//!
//! A linear one is a matrix like any coupled quantity. To keep it so, the decision is followed by variables
//! that users never see: a fixed 1 for constants, the states of long running sums, and the entries of each
//! quantity that is not linear. Equalities tie those to the decision.

use super::op::linear::{Affine, Constraints};
use super::op::{Any, Shape};
use super::{Description, Layout, Rivals};
use crate::error::{Error, Result};
use crate::linalg::{Csr, all_finite};
use std::ops::Range;

/// The name of the variable that is fixed at 1.
const ONE: &str = "1";

impl Description {
    /// The number of variables that users see.
    pub(crate) fn decisions(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.1.end)
    }

    fn hide(&mut self, name: &str, len: usize, [lower, upper]: [f64; 2]) -> Range<usize> {
        let span = self.append(&vec![lower; len], &vec![upper; len]);
        self.hidden.push((name.into(), span.clone()));
        span
    }

    /// The variables of the first hidden block of this name.
    pub(crate) fn hidden(&self, name: &str) -> Option<Range<usize>> {
        self.hidden.iter().find(|block| block.0 == name).map(|block| block.1.clone())
    }

    fn name_quantity(mut self, name: &str, matrix: Csr, shape: Any) -> Result<Self> {
        if self.quantities.iter().any(|known| known.0 == name) {
            return Err(self.refuse(name, "this name is already in use"));
        } else if !all_finite(matrix.values()) {
            return Err(self.refuse(name, "a coefficient or a constant is not a finite number"));
        }
        self.quantities.push((name.into(), matrix));
        self.tables.extend((shape.rows() > 0).then(|| (name.into(), shape.rows())));
        self.formulas += 1;
        Ok(self)
    }

    /// Adds a `#[quantity]` that is not linear. `measure` checks its formula, and finds its shape.
    #[doc(hidden)]
    pub fn nonlinear_quantity(
        mut self,
        name: &str,
        measure: impl FnOnce(&Self, Rivals) -> Result<Any>,
    ) -> Result<Self> {
        let layout = Layout::new([self.public()]);
        let zeros = vec![0.0; layout.len()];
        let alone = Rivals::new(&layout, 0, &zeros, None);
        let shape = measure(&self, alone).map_err(|error| error.of(&self.name))?;
        let span = self.hide(name, shape.size(), [f64::NEG_INFINITY, f64::INFINITY]);
        self.name_quantity(name, Csr::from_rows(span.end, span.map(|j| [(j, 1.0)])), shape)
    }

    /// Adds one that is. Only the compiler looks at `_measure`, for the types in it.
    #[doc(hidden)]
    pub fn linear_quantity(
        self,
        name: &str,
        _measure: impl FnOnce(&Self, Rivals) -> Result<Any>,
        write: impl FnOnce(&mut Constraints) -> Result<()>,
    ) -> Result<Self> {
        let mut program = Constraints::new(&self, None);
        program.has_states = true;
        write(&mut program).map_err(|error| error.of(&self.name))?;
        let formula = program.objective.ok_or_else(|| Error::field(name, "it has no value"))?;
        let states = Vec::from_iter(program.groups.into_iter().map(|group| group.excess));
        self.take_formula(name, &formula, &states)
    }

    fn take_formula(mut self, name: &str, formula: &Affine, states: &[Affine]) -> Result<Self> {
        let (known, scenario) = (self.set.len(), self.scenario_len());
        let column = |&(j, value): &(usize, f64)| (if j < known { j } else { j - scenario }, value);
        for equalities in states {
            let span =
                self.hide(&format!("a running sum in {name}"), equalities.size(), [f64::NEG_INFINITY, f64::INFINITY]);
            let rows = Csr::from_rows(span.end, equalities.rows().map(|row| row.terms.iter().map(column)));
            self.states.extend((self.set.bounds.len()..).zip(span));
            self = self.rows(name, &rows, &Vec::from_iter(equalities.rows().map(|row| -row.constant)), true)?;
        }
        // A parameter must not change the number of variables.
        let has_constant = formula.rows().any(|row| row.constant != 0.0) || !self.parameters.is_empty();
        let one = has_constant.then(|| self.hidden(ONE).unwrap_or_else(|| self.hide(ONE, 1, [1.0; 2])).start);
        let rows = formula.rows().map(|row| {
            let mut terms = Vec::from_iter(row.terms.iter().map(column).chain(one.map(|one| (one, row.constant))));
            terms.sort_by_key(|term| term.0);
            terms
        });
        let matrix = Csr::from_rows(self.set.len(), rows);
        self.name_quantity(name, matrix, formula.shape())
    }

    /// Gives the fixed 1 and the states the values that follow from the other variables.
    pub(crate) fn complete(&self, x: &mut [f64]) {
        self.hidden(ONE).into_iter().for_each(|one| x[one.start] = 1.0);
        for &(row, state) in &self.states {
            x[state] = 0.0;
            x[state] = self.set.rows.row_dot(row, x) - self.set.bounds[row];
        }
    }

    /// Each `#[quantity]` at a decision, after its name.
    pub(crate) fn formulas_at(&self, x: &[f64]) -> Vec<(String, Vec<f64>)> {
        let at = |(name, matrix): &(String, Csr)| {
            (name.clone(), (0..matrix.rows()).map(|row| matrix.row_dot(row, x)).collect())
        };
        self.quantities[self.quantities.len() - self.formulas..].iter().map(at).collect()
    }
}
