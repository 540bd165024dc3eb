//! Finds the size of each rounded kink's argument, to which its width is relative.
//!
//! That is how much the argument changes when each decision changes by its own size. Data does not count,
//! since it may cancel. A kink whose decisions are all near zero borrows a typical size, through its least
//! coefficient: too narrow a width costs only iterations.

use super::lanes::MANY;
use super::{Entries, Inputs, Tangents, Tape};

/// The part of a typical size that is borrowed. Other decisions may be in far larger units.
const BORROWED: f64 = 0.03;

/// What a linear function of the unknowns changes by, and the least that a typical move changes it.
#[derive(Clone, Copy)]
struct Reach {
    own: f64,
    borrowed: f64,
}

impl Reach {
    const NONE: Self = Self { own: 0.0, borrowed: f64::INFINITY };

    fn add(&mut self, coefficient: f64, unknown: Self) {
        if coefficient != 0.0 {
            self.own += coefficient.abs() * unknown.own;
            self.borrowed = self.borrowed.min(coefficient.abs() * unknown.borrowed);
        }
    }
}

/// The reach of each unknown, as the auxiliary ones are defined.
struct Reaches<'a> {
    decisions: &'a [f64],
    typical: f64,
    first_auxiliary: usize,
    auxiliaries: Vec<Reach>,
}

impl Reaches<'_> {
    fn of(&self, unknown: usize) -> Reach {
        match (self.decisions.get(unknown), unknown.checked_sub(self.first_auxiliary)) {
            (Some(value), _) => Reach { own: value.abs(), borrowed: self.typical },
            (_, Some(place)) => self.auxiliaries[place],
            _ => Reach::NONE,
        }
    }
}

impl Entries for Reaches<'_> {
    fn enter(&mut self, row: usize, column: usize, derivative: f64) {
        if let Some(place) = row.checked_sub(self.first_auxiliary).filter(|_| row != column) {
            self.auxiliaries.resize(place + 1, Reach::NONE);
            let unknown = self.of(column);
            self.auxiliaries[place].add(derivative, unknown);
        }
    }

    fn add_size(&mut self, _: usize, _: f64) {}
}

impl Tape<'_> {
    /// Sets the sizes from [`MANY`] draws, at a point with no special structure and next to no width.
    pub(crate) fn measure_kinks(&mut self, at: Inputs) {
        let (own, mut room) = (&at.unknowns[self.layout.span(self.player)], Tangents::<MANY>::default());
        let typical = crate::linalg::norm(own) / (own.len() as f64).sqrt();
        let (decisions, first_auxiliary) = (&at.unknowns[..at.lifted[1]], at.unknowns.len());
        let mut reaches = Reaches { decisions, typical, first_auxiliary, auxiliaries: Vec::new() };
        self.evaluate(at, &mut room.values);
        room.differentiate(self, (at, &[1.0 / MANY as f64; MANY]), first_auxiliary, true, &mut reaches);

        let mut sizes = vec![0.0f64; self.sizes.len()];
        for kink in &self.rounded {
            for (entry, slot) in kink.argument.slots().enumerate() {
                let mut reach = Reach::NONE;
                room.row(slot).for_each(|(j, slope)| reach.add(room.mean(&slope.map(f64::abs)), reaches.of(j)));
                // An argument that does not move here has only its value to go by.
                let found = [reach.own + BORROWED * reach.borrowed, room.mean(&room.values[slot].map(f64::abs))];
                let size = &mut sizes[kink.size_of(entry)];
                *size = size.max(found.into_iter().find(|size| size.is_normal()).unwrap_or(0.0));
            }
        }
        self.sizes = sizes.into_iter().map(|size| if size > 0.0 { size } else { 1.0 }).collect();
    }
}
