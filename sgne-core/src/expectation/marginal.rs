//! One part of a player's expected gradient, with its sparse Jacobian in everyone's decisions.

use super::differences::Differences;
use super::sample::Sample;
use crate::model::{Entries, Inputs, Lifted, Quantity, Tangents, Tape};
use std::{ops::Range, sync::Arc};

/// Rows of the game's conditions, with their derivatives. There is one for each own decision, then
/// for each unknown of a kink in each scenario, and then for each auxiliary unknown.
#[derive(Debug, Clone, Default)]
pub(crate) struct Jacobian {
    /// The numbers of those three kinds of unknown.
    pub own: Range<usize>,
    pub lifted: Range<usize>,
    pub auxiliaries: Range<usize>,
    /// The rows' values, without the auxiliary ones, which are zero.
    pub rows: Vec<f64>,
    /// For each row, the size of the numbers that it is computed from.
    pub sizes: Vec<f64>,
    /// Each derivative's row and column among all unknowns. They are found by the first evaluation.
    pub places: Vec<[u32; 2]>,
    pub values: Vec<f64>,
    /// The next entry, and the present scenario's weight in the own rows and in the others.
    next: usize,
    weights: [f64; 2],
}

impl Jacobian {
    /// Empties it for other unknowns. The auxiliary ones will follow the `lifted`.
    pub fn assign(&mut self, own: Range<usize>, lifted: Range<usize>) {
        self.places.clear();
        self.values.clear();
        self.rows.resize(own.len() + lifted.len(), 0.0);
        self.sizes.resize(self.rows.len(), 0.0);
        (self.own, self.auxiliaries, self.lifted) = (own, lifted.end..lifted.end, lifted);
    }

    /// The number of each row among all unknowns.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.own.clone().chain(self.lifted.start..self.auxiliaries.end)
    }

    /// The present weight times a number. One that is not finite belongs to a branch that is not
    /// taken, or to an unknown that a bound holds.
    #[inline(always)]
    fn weighted(&self, row: usize, number: f64) -> f64 {
        if number.is_finite() { self.weights[usize::from(row >= self.lifted.start)] * number } else { 0.0 }
    }
}

impl Entries for Jacobian {
    #[inline(always)]
    fn enter(&mut self, row: usize, column: usize, derivative: f64) {
        if self.next == self.values.len() {
            self.places.push([row as u32, column as u32]);
            self.values.push(0.0);
        }
        self.values[self.next] += self.weighted(row, derivative);
        self.next += 1;
    }

    #[inline(always)]
    fn add_size(&mut self, row: usize, size: f64) {
        let place = row.checked_sub(self.lifted.start).map_or_else(|| row - self.own.start, |k| self.own.len() + k);
        if place == self.sizes.len() {
            self.sizes.push(0.0);
        }
        self.sizes[place] += self.weighted(row, size);
    }
}

pub(super) enum Formula<'g> {
    Recorded(Tape<'g>),
    Unknown(Box<Differences<'g>>),
}

pub(crate) struct Marginal<'g> {
    pub(super) formula: Formula<'g>,
    pub(super) sample: Arc<Sample>,
}

impl<'g> Marginal<'g> {
    pub fn recorded(tape: Tape<'g>, sample: Sample) -> Self {
        Self { formula: Formula::Recorded(tape), sample: Arc::new(sample) }
    }

    /// The quantities whose totals it needs as unknowns.
    pub fn totals(&self) -> Vec<Quantity> {
        match &self.formula {
            Formula::Recorded(tape) => tape.totals().collect(),
            Formula::Unknown(differences) => differences.totals.clone(),
        }
    }

    /// The unknowns of its kinks, one scenario after another.
    pub fn lifted(&self) -> Vec<Lifted> {
        match &self.formula {
            Formula::Recorded(tape) => Vec::from_iter(tape.lifted()).repeat(self.sample.weights().len()),
            Formula::Unknown(_) => Vec::new(),
        }
    }

    /// See [`Tape::restore_values`]. It has no derivatives after that.
    pub fn restore_values(&mut self) {
        if let Formula::Recorded(tape) = &mut self.formula {
            tape.restore_values();
        }
    }

    /// Whether its Jacobian is the same everywhere.
    pub fn is_affine(&self) -> bool {
        matches!(&self.formula, Formula::Recorded(tape) if tape.is_affine())
    }

    /// For each logarithm and root in each scenario: how far its argument is inside its domain, and the
    /// derivatives of that. `unknowns` has room for those of one scenario's kinks from `lifted` on.
    pub fn domain(&self, (unknowns, totals): (&[f64], &[usize]), lifted: usize) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (Formula::Recorded(tape), mut room) = (&self.formula, Tangents::default()) else { return Vec::new() };
        self.sample
            .iter()
            .flat_map(|(_, scenario)| room.domain(tape, Inputs { unknowns, totals, scenario, lifted }))
            .collect()
    }

    /// Writes the rows at `unknowns`, and their derivatives if they are wanted. `totals` says where
    /// each quantity's total starts among the unknowns.
    pub fn evaluate(
        &mut self,
        (unknowns, totals): (&[f64], &[usize]),
        derivatives: bool,
        room: &mut Tangents,
        out: &mut Jacobian,
    ) {
        let at = Inputs { unknowns, totals, scenario: &[], lifted: out.lifted.start };
        let mut rows = std::mem::take(&mut out.rows);
        rows.fill(0.0);
        let (gradient, lifted) = rows.split_at_mut(out.own.len());
        if derivatives {
            out.values.fill(0.0);
            out.sizes.fill(0.0);
            (out.next, out.weights, out.auxiliaries.end) = (0, [1.0; 2], out.auxiliaries.start);
        }
        match &mut self.formula {
            Formula::Unknown(differences) if derivatives => differences.differentiate(at, &self.sample, out, gradient),
            Formula::Unknown(differences) => differences.write(at, &self.sample, gradient),
            Formula::Recorded(tape) => {
                // Without kinks all scenarios have the same unknowns, and their entries are averaged.
                let (scenarios, count) = (self.sample.weights().len(), lifted.len() / self.sample.weights().len());
                let is_averaged = scenarios > 1 && count == 0;
                for (number, (weight, scenario)) in self.sample.iter().enumerate() {
                    let at = Inputs { scenario, lifted: at.lifted + number * count, ..at };
                    tape.evaluate(at, &mut room.values);
                    tape.add_rows(&room.values, weight, gradient, &mut lifted[number * count..][..count]);
                    if derivatives {
                        out.weights = [weight, if is_averaged { weight } else { 1.0 }];
                        if is_averaged {
                            (out.next, out.auxiliaries.end) = (0, out.auxiliaries.start);
                        }
                        out.auxiliaries.end = room.differentiate(tape, at, out.auxiliaries.end, is_averaged, out);
                    }
                }
            }
        }
        out.rows = rows;
    }
}
