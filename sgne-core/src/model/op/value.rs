//! Lazy numbers and vectors, and where they are stored.

use super::shape::{Any, Many, Shape, Single, Table, TableView};
use crate::error::{Error, Result};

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

impl Value for TableView<'_> {
    type Shape = Any;

    #[inline(always)]
    fn shape(&self) -> Any {
        Any::new(self.entries.len(), self.rows)
    }

    #[inline(always)]
    fn at(&self, index: usize) -> f64 {
        self.entries[self.shape().place(index)]
    }

    #[inline(always)]
    fn cut(self, _: usize) -> Self {
        self
    }

    #[inline(always)]
    fn stored(&self) -> Option<&[f64]> {
        Some(self.entries)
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

impl<'a> Operand for &'a Table {
    type Shape = Any;
    type Value = TableView<'a>;

    #[inline(always)]
    fn value(self) -> TableView<'a> {
        TableView { entries: &self.entries, rows: self.rows }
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
    shape(a).view(slots)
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
    let (a, b) = (shape(a), shape(b));
    if a.is_single() || b.is_single() { Ok(()) } else { Any::of(a).agree(Any::of(b), source) }
}

pub fn require_count(shape: impl Shape, count: usize, source: &str) -> Result<()> {
    let problem = || format!("a value has {} entries, and must have {count} here", shape.size());
    if shape.size() == count { Ok(()) } else { Err(Error::field(source, problem())) }
}

#[diagnostic::on_unimplemented(
    message = "this is a vector, and a cost must be one number",
    label = "reduce it with `.sum()` or `.dot(...)`"
)]
pub trait IsNumber {
    fn count(&self) -> usize;
}

#[diagnostic::do_not_recommend]
impl IsNumber for f64 {
    fn count(&self) -> usize {
        1
    }
}

#[diagnostic::do_not_recommend]
impl IsNumber for Table {
    fn count(&self) -> usize {
        self.entries.len()
    }
}

pub fn require_number(cost: &impl IsNumber) -> Result<()> {
    let problem =
        |count| format!("it has {count} entries, and must be one number; reduce it with `.sum()` or `.dot(...)`");
    if cost.count() == 1 { Ok(()) } else { Err(Error::field("the cost", problem(cost.count()))) }
}

/// A stored value of the shape `S`.
#[diagnostic::on_unimplemented(
    message = "this value is not of the kind that its function declares",
    label = "a number is `f64`, a vector is `Vector`, and a value with two indices is `Matrix`"
)]
pub trait Is<S> {
    fn extent(&self) -> Any;
}

macro_rules! stored {
    ($($stored:ty => $shape:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Is<$shape> for $stored {
            fn extent(&self) -> Any {
                Any::of(shape(self))
            }
        }
    )*};
}
stored!(f64 => Single, Vec<f64> => Many, Table => Any);

pub fn declared<S, T: Is<S>>(value: &T) -> Any {
    value.extent()
}
