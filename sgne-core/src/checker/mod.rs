//! Judges what the methods find. It is plain arithmetic on the user's numbers, and calls no method.
//!
//! | A method claims | It brings | Judged in |
//! |---|---|---|
//! | This is a variational equilibrium | Multipliers | [`kkt`] |
//! | That point is as good | | [`comparison`] |
//! | The game is infeasible | A weighting of its constraints | [`conflict`] |
//!
//! Every sum is judged against the size of its own terms, so a number that is not among them cannot
//! hide an error. The exception is a sum whose terms all should be zero: see [`groups`].

mod comparison;
mod conflict;
mod groups;
mod kkt;
mod verdict;

pub(crate) use comparison::{Change, Comparison, USERS_UNIT, Yardstick};
pub(crate) use conflict::{dust, proves_conflict, rules_out_conflict};
pub(crate) use kkt::{Claim, Pull, Verified, admits};
pub(crate) use verdict::Measurements;
pub use verdict::Verdict;

/// A number, with the size of the terms that it is the sum of.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Sum {
    pub value: f64,
    pub size: f64,
}

impl Sum {
    #[inline(always)]
    pub fn add(&mut self, term: f64) {
        *self = Self { value: self.value + term, size: self.size + term.abs() };
    }

    /// By how much `row · x` exceeds `bound`.
    #[inline(always)]
    pub fn excess(row: impl Iterator<Item = (usize, f64)>, bound: f64, x: &[f64]) -> Self {
        let mut sum = Self { value: -bound, size: bound.abs() };
        row.for_each(|(j, coefficient)| sum.add(coefficient * x[j]));
        sum
    }
}
