//! Lazy numbers and vectors, and where they are stored.

use crate::error::{Error, Result};
use crate::linalg::Vector;

/// One number.
#[derive(Debug, Clone, Copy)]
pub struct Single;

/// A vector of this length.
#[derive(Debug, Clone, Copy)]
pub struct Many(pub(crate) usize);

pub trait Shape: Copy + Send + Sync + 'static {
    const SINGLE: bool;
    /// The shape that broadcasting with `S` gives.
    type With<S: Shape>: Shape;
    type Stored: Clone + Send + Sync;
    type View<'a>: Value<Shape = Self>;
    /// What users get.
    type Public;

    fn new(len: usize) -> Self;
    fn size(self) -> usize;
    fn zeros(self) -> Self::Stored;
    fn slots(stored: &mut Self::Stored) -> &mut [f64];
    fn view(slots: &[f64]) -> Self::View<'_>;
    fn public(slots: Vec<f64>) -> Self::Public;
}

impl Shape for Single {
    const SINGLE: bool = true;
    type With<S: Shape> = S;
    type Stored = f64;
    type View<'a> = f64;
    type Public = f64;

    #[inline(always)]
    fn new(_: usize) -> Self {
        Self
    }

    #[inline(always)]
    fn size(self) -> usize {
        1
    }

    fn zeros(self) -> f64 {
        0.0
    }

    #[inline(always)]
    fn slots(stored: &mut f64) -> &mut [f64] {
        std::slice::from_mut(stored)
    }

    #[inline(always)]
    fn view(slots: &[f64]) -> f64 {
        slots[0]
    }

    fn public(slots: Vec<f64>) -> f64 {
        slots[0]
    }
}

impl Shape for Many {
    const SINGLE: bool = false;
    type With<S: Shape> = Many;
    type Stored = Vec<f64>;
    type View<'a> = &'a [f64];
    type Public = Vector;

    #[inline(always)]
    fn new(len: usize) -> Self {
        Self(len)
    }

    #[inline(always)]
    fn size(self) -> usize {
        self.0
    }

    fn zeros(self) -> Vec<f64> {
        vec![0.0; self.0]
    }

    #[inline(always)]
    fn slots(stored: &mut Vec<f64>) -> &mut [f64] {
        stored
    }

    #[inline(always)]
    fn view(slots: &[f64]) -> &[f64] {
        slots
    }

    fn public(slots: Vec<f64>) -> Vector {
        Vector::from_vec(slots)
    }
}

/// A number or a vector whose entries are computed on demand.
pub trait Value: Copy {
    type Shape: Shape;

    fn shape(&self) -> Self::Shape;

    /// An entry; a number is the same at every index.
    fn at(&self, index: usize) -> f64;

    /// Cuts every slice inside to `len`, which lets the compiler drop the bounds checks.
    fn cut(self, len: usize) -> Self;

    /// The entries, if they already lie in memory.
    #[inline(always)]
    fn stored(&self) -> Option<&[f64]> {
        None
    }
}

impl Value for f64 {
    type Shape = Single;

    #[inline(always)]
    fn shape(&self) -> Single {
        Single
    }

    #[inline(always)]
    fn at(&self, _: usize) -> f64 {
        *self
    }

    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }
}

impl Value for &[f64] {
    type Shape = Many;

    #[inline(always)]
    fn shape(&self) -> Many {
        Many(self.len())
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        self[index]
    }

    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        &self[..len]
    }

    #[inline(always)]
    fn stored(&self) -> Option<&[f64]> {
        Some(self)
    }
}

/// A value, or a reference to a stored one.
#[diagnostic::on_unimplemented(
    message = "a number or a vector is needed here",
    label = "a matrix can only multiply a vector from the left, as in `self.matrix * x.block`"
)]
pub trait Operand: Copy {
    type Shape: Shape;
    type Value: Value<Shape = Self::Shape>;

    fn value(self) -> Self::Value;
}

#[diagnostic::do_not_recommend]
impl<V: Value> Operand for V {
    type Shape = V::Shape;
    type Value = V;

    #[inline(always)]
    fn value(self) -> V {
        self
    }
}

impl Operand for &f64 {
    type Shape = Single;
    type Value = f64;

    #[inline(always)]
    fn value(self) -> f64 {
        *self
    }
}

impl<'a> Operand for &'a Vec<f64> {
    type Shape = Many;
    type Value = &'a [f64];

    #[inline(always)]
    fn value(self) -> &'a [f64] {
        self
    }
}

#[inline(always)]
pub fn shape<A: Operand>(a: A) -> A::Shape {
    a.value().shape()
}

pub fn len(a: impl Operand) -> usize {
    shape(a).size()
}

#[inline(always)]
#[allow(clippy::needless_range_loop)] // The one index into all slices is what drops their bounds checks.
pub(super) fn write(value: impl Value, out: &mut [f64], store: impl Fn(&mut f64, f64)) {
    let value = value.cut(out.len());
    for index in 0..out.len() {
        store(&mut out[index], value.at(index));
    }
}

/// Computes a value into its storage.
#[inline(always)]
pub fn keep<A: Operand>(a: A, stored: &mut <A::Shape as Shape>::Stored) -> <A::Shape as Shape>::View<'_> {
    let slots = <A::Shape>::slots(stored);
    write(a.value(), slots, |slot, value| *slot = value);
    <A::Shape>::view(slots)
}

/// Computes a value into new storage.
pub fn own<A: Operand>(a: A) -> <A::Shape as Shape>::Stored {
    let mut stored = shape(a).zeros();
    keep(a, &mut stored);
    stored
}

#[inline(always)]
pub fn sum(a: impl Operand) -> f64 {
    let len = shape(a).size();
    let (value, mut lanes) = (a.value().cut(len), [0.0; 4]);
    for first in (0..len - len % 4).step_by(4) {
        (0..4).for_each(|k| lanes[k] += value.at(first + k));
    }
    (len - len % 4..len).fold((lanes[0] + lanes[1]) + (lanes[2] + lanes[3]), |sum, index| sum + value.at(index))
}

/// The index of the first largest entry.
#[inline(always)]
pub(super) fn top(value: impl Value) -> usize {
    (1..value.shape().size()).fold(0, |top, index| if value.at(index) > value.at(top) { index } else { top })
}

#[inline(always)]
pub fn largest(a: impl Operand) -> f64 {
    if len(a) == 0 { f64::NEG_INFINITY } else { a.value().at(top(a.value())) }
}

/// Checks that two operands broadcast against each other.
pub fn agree<A: Operand, B: Operand>(a: A, b: B, source: &str) -> Result<()> {
    match A::Shape::SINGLE || B::Shape::SINGLE || len(a) == len(b) {
        true => Ok(()),
        false => Err(mismatch(len(a), len(b), source)),
    }
}

pub(super) fn mismatch(left: usize, right: usize, source: &str) -> Error {
    Error::field(source, format!("one side has {left} entries and the other has {right}"))
}

#[diagnostic::on_unimplemented(
    message = "this is a vector, and a cost must be one number",
    label = "reduce it with `.sum()` or `.dot(...)`"
)]
pub trait IsNumber {}

#[diagnostic::do_not_recommend]
impl IsNumber for f64 {}

pub fn require_number(_: &impl IsNumber) {}
