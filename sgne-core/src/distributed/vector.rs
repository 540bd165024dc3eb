//! Vectors that are written as in the formulas. `a + t * b` is only a recipe, and becomes one loop where it is stored.

use crate::linalg::{Map, axpy};
use std::ops::{Add, Div, Mul, Range, Sub};

pub(super) trait Entries: Copy {
    fn at(self, index: usize) -> f64;

    fn part(self, span: Range<usize>) -> Self;

    fn as_slice(&self) -> Option<&[f64]> {
        None
    }
}

#[derive(Clone, Copy)]
pub(super) struct Vector<E>(pub E);

pub(super) type View<'a> = Vector<&'a [f64]>;

impl Entries for &[f64] {
    #[inline(always)]
    fn at(self, index: usize) -> f64 {
        self[index]
    }

    #[inline(always)]
    fn part(self, span: Range<usize>) -> Self {
        &self[span]
    }

    #[inline(always)]
    fn as_slice(&self) -> Option<&[f64]> {
        Some(self)
    }
}

/// A multiple.
impl<E: Entries> Entries for (f64, E) {
    #[inline(always)]
    fn at(self, index: usize) -> f64 {
        self.0 * self.1.at(index)
    }

    #[inline(always)]
    fn part(self, span: Range<usize>) -> Self {
        (self.0, self.1.part(span))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sum<A, B, const SUBTRACTS: bool>(A, B);

impl<A: Entries, B: Entries, const SUBTRACTS: bool> Entries for Sum<A, B, SUBTRACTS> {
    #[inline(always)]
    fn at(self, index: usize) -> f64 {
        if SUBTRACTS { self.0.at(index) - self.1.at(index) } else { self.0.at(index) + self.1.at(index) }
    }

    #[inline(always)]
    fn part(self, span: Range<usize>) -> Self {
        Self(self.0.part(span.clone()), self.1.part(span))
    }
}

impl<A, B> Add<Vector<B>> for Vector<A> {
    type Output = Vector<Sum<A, B, false>>;

    #[inline(always)]
    fn add(self, other: Vector<B>) -> Self::Output {
        Vector(Sum(self.0, other.0))
    }
}

impl<A, B> Sub<Vector<B>> for Vector<A> {
    type Output = Vector<Sum<A, B, true>>;

    #[inline(always)]
    fn sub(self, other: Vector<B>) -> Self::Output {
        Vector(Sum(self.0, other.0))
    }
}

impl<E> Mul<Vector<E>> for f64 {
    type Output = Vector<(f64, E)>;

    #[inline(always)]
    fn mul(self, vector: Vector<E>) -> Self::Output {
        Vector((self, vector.0))
    }
}

impl<E> Div<f64> for Vector<E> {
    type Output = Vector<(f64, E)>;

    #[inline(always)]
    fn div(self, divisor: f64) -> Self::Output {
        Vector((divisor.recip(), self.0))
    }
}

impl<E: Entries> Vector<E> {
    #[inline(always)]
    pub fn part(self, span: &Range<usize>) -> Self {
        Self(self.0.part(span.clone()))
    }

    /// The entries, which are written into `room` unless they are stored already.
    #[inline(always)]
    fn stored_in<'a>(&'a self, room: &'a mut [f64]) -> &'a [f64] {
        match self.0.as_slice() {
            Some(entries) => entries,
            None => self.store(room).0,
        }
    }

    /// Writes the entries into `out`, and reads them from there.
    #[inline(always)]
    pub fn store(self, out: &mut [f64]) -> View<'_> {
        // Cutting all operands to one length lets the loop go without bounds checks.
        let entries = self.0.part(0..out.len());
        for (j, out) in out.iter_mut().enumerate() {
            *out = entries.at(j);
        }
        Vector(out)
    }
}

/// The consecutive parts of these lengths.
#[inline(always)]
pub(super) fn split<const N: usize>(mut all: &[f64], lengths: [usize; N]) -> [View<'_>; N] {
    lengths.map(|len| Vector(all.split_off(..len).unwrap_or_default()))
}

#[inline(always)]
pub(super) fn split_mut<const N: usize>(mut all: &mut [f64], lengths: [usize; N]) -> [&mut [f64]; N] {
    lengths.map(|len| all.split_off_mut(..len).unwrap_or_default())
}

/// Holds a product with a matrix.
pub(super) struct Product {
    /// The product, and then any operand that is a formula.
    entries: Vec<f64>,
}

impl Product {
    /// With room for so many entries of both.
    pub fn new(room: usize) -> Self {
        Self { entries: vec![0.0; room] }
    }

    /// `matrix · operand`
    #[inline(always)]
    pub fn of(&mut self, matrix: &Map, operand: Vector<impl Entries>) -> View<'_> {
        let [product, room] = split_mut(&mut self.entries, [matrix.rows(), matrix.columns()]);
        matrix.apply(operand.stored_in(room), product);
        Vector(product)
    }

    /// `matrixᵀ · operand`
    #[inline(always)]
    pub fn of_transposed(&mut self, matrix: &Map, operand: View) -> View<'_> {
        matrix.apply_transposed(operand.0, &mut self.entries);
        Vector(&self.entries)
    }
}

/// What a player and its neighbours have sent in one exchange.
#[derive(Clone, Copy)]
pub(super) struct Heard<'a> {
    pub own: &'a [f64],
    pub neighbours: &'a [usize],
    /// Every player's; only the neighbours' are read.
    pub mailboxes: &'a [Vec<f64>],
}

impl Heard<'_> {
    /// The number of neighbours, or 1 for a player who has none.
    pub fn degree(self) -> f64 {
        self.neighbours.len().max(1) as f64
    }

    /// The player's row of the Laplacian times the messages: its degree times its own, less its neighbours'.
    #[inline(always)]
    pub fn laplacian(self, out: &mut [f64]) -> &[f64] {
        (self.neighbours.len() as f64 * Vector(self.own)).store(out);
        for &other in self.neighbours {
            axpy(out, -1.0, &self.mailboxes[other]);
        }
        out
    }
}

/// A part of a player's state, which a round changes once. The change, weighted, is the round's residual.
pub(super) struct Changing<'a> {
    pub state: &'a mut [f64],
    pub residual: &'a mut [f64],
    /// The residual is that of several rounds together, and this is not the first.
    pub goes_on: bool,
}

impl<'a> Changing<'a> {
    #[inline(always)]
    pub fn split<const N: usize>(self, lengths: [usize; N]) -> [Self; N] {
        let mut residuals = split_mut(self.residual, lengths).into_iter();
        split_mut(self.state, lengths).map(|state| Self {
            state,
            residual: residuals.next().unwrap_or_default(),
            goes_on: self.goes_on,
        })
    }

    #[inline(always)]
    pub fn now(&self) -> View<'_> {
        Vector(self.state)
    }

    #[inline(always)]
    pub fn add(&mut self, change: Vector<impl Entries>, weight: f64) {
        self.change(change, weight, |_, change| change);
    }

    /// Goes this part of the way to `target`.
    #[inline(always)]
    pub fn approach(&mut self, part: f64, target: Vector<impl Entries>, weight: f64) {
        self.change(target, weight, |state, target| part * (target - state));
    }

    #[inline(always)]
    fn change(&mut self, given: Vector<impl Entries>, weight: f64, change: impl Fn(f64, f64) -> f64) {
        let (len, goes_on) = (self.state.len(), self.goes_on);
        let (given, residual) = (given.0.part(0..len), &mut self.residual[..len]);
        for (j, (state, residual)) in self.state.iter_mut().zip(residual).enumerate() {
            let change = change(*state, given.at(j));
            (*state, *residual) = (*state + change, weight * change + if goes_on { *residual } else { 0.0 });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_have_their_values() {
        let ([a, b], mut out) = (split(&[1.0, 2.0, 3.0, 10.0, 20.0, 30.0], [3, 3]), [0.0; 2]);
        assert_eq!((3.0 * a - (b + a) / 2.0).part(&(1..3)).store(&mut out).0, [-5.0, -7.5]);

        let mailboxes = [vec![1.0, 5.0], vec![f64::NAN; 2], vec![4.0, 0.0]];
        assert_eq!(
            Heard { own: &[2.0, 2.0], neighbours: &[0, 2], mailboxes: &mailboxes }.laplacian(&mut out),
            [-1.0, -1.0]
        );

        let (mut state, mut residual) = ([1.0; 3], [0.0; 3]);
        let [_, mut rest] = Changing { state: &mut state, residual: &mut residual, goes_on: false }.split([1, 2]);
        rest.add(a, 0.5);
        assert_eq!([state, residual], [[1.0, 2.0, 3.0], [0.0, 0.5, 1.0]]);
    }
}
