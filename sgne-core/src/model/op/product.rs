//! Products with data on the left: scaling, matrices, and indexing as a matrix that selects.

use super::entrywise::{mul, shaped, spike};
use super::linear::Affine;
use super::value::{Many, Operand, Shape, Single, Value, agree, len, shape, write};
use crate::error::{Error, Result};
use crate::linalg::{Csr, Map};
use std::ops::{Bound, RangeBounds};

/// Room for an operation's argument and result. It grows at the first use, during set-up.
#[derive(Debug, Clone, Default)]
pub struct Scratch {
    pub(super) input: Vec<f64>,
    pub(super) output: Vec<f64>,
}

/// The entries of `value` as a slice, computed into `room` unless they already are one.
#[inline(always)]
pub(super) fn entries<'a>(value: &'a impl Value, room: &'a mut Vec<f64>) -> &'a [f64] {
    if let Some(slice) = value.stored() {
        return slice;
    }
    write(*value, sized(room, value.shape().size()), |slot, entry| *slot = entry);
    room
}

#[inline(always)]
pub(super) fn sized(room: &mut Vec<f64>, len: usize) -> &mut [f64] {
    #[cold]
    fn resize(room: &mut Vec<f64>, len: usize) {
        room.resize(len, 0.0);
    }
    if room.len() != len {
        resize(room, len);
    }
    room
}

/// Data that multiplies a value of shape `S` from the left.
#[diagnostic::on_unimplemented(
    message = "this needs a vector, and has one number",
    label = "use a number as it is, without an index or a matrix"
)]
pub trait Factor<S: Shape> {
    type Shape: Shape;

    fn check(&self, operand: impl Value<Shape = S>, source: &str) -> Result<()>;

    fn times<'a>(&'a self, operand: impl Value<Shape = S>, scratch: &'a mut Scratch)
    -> impl Value<Shape = Self::Shape>;

    /// Carries the derivative in the product back to the operand.
    fn back<'a>(&'a self, slope: impl Value, shape: &S, scratch: &'a mut Scratch) -> impl Value<Shape = S>;
}

macro_rules! entrywise {
    ($($data:ty => $shape:ty),*) => {$(
        impl<S: Shape> Factor<S> for $data {
            type Shape = $shape;

            fn check(&self, operand: impl Value<Shape = S>, source: &str) -> Result<()> {
                agree(self, operand, source)
            }

            #[inline(always)]
            fn times<'a>(&'a self, operand: impl Value<Shape = S>, _: &'a mut Scratch) -> impl Value<Shape = $shape> {
                mul(self, operand)
            }

            #[inline(always)]
            fn back<'a>(&'a self, slope: impl Value, shape: &S, _: &'a mut Scratch) -> impl Value<Shape = S> {
                shaped(mul(self, slope), shape)
            }
        }
    )*};
}
entrywise!(f64 => S, Vec<f64> => Many);

pub(super) fn fits(matrix: &Map, len: usize, source: &str) -> Result<()> {
    match matrix.columns() == len {
        true => Ok(()),
        false => Err(Error::field(
            source,
            format!("the matrix has {} columns and the vector has {len} entries", matrix.columns()),
        )),
    }
}

impl Factor<Many> for Map {
    type Shape = Many;

    fn check(&self, operand: impl Value<Shape = Many>, source: &str) -> Result<()> {
        fits(self, len(operand), source)
    }

    #[inline(always)]
    fn times<'a>(&'a self, operand: impl Value<Shape = Many>, scratch: &'a mut Scratch) -> impl Value<Shape = Many> {
        let out = sized(&mut scratch.output, self.rows());
        self.apply(entries(&operand, &mut scratch.input), out);
        &*out
    }

    #[inline(always)]
    fn back<'a>(&'a self, slope: impl Value, _: &Many, scratch: &'a mut Scratch) -> impl Value<Shape = Many> {
        let out = sized(&mut scratch.output, self.columns());
        self.apply_transposed(entries(&slope, &mut scratch.input), out);
        &*out
    }
}

/// Selects one entry.
#[derive(Debug, Clone)]
pub struct Entry(pub(crate) usize);

impl Factor<Many> for Entry {
    type Shape = Single;

    fn check(&self, _: impl Value<Shape = Many>, _: &str) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn times<'a>(&'a self, operand: impl Value<Shape = Many>, _: &'a mut Scratch) -> impl Value<Shape = Single> {
        operand.at(self.0)
    }

    #[inline(always)]
    fn back<'a>(&'a self, slope: impl Value, shape: &Many, _: &'a mut Scratch) -> impl Value<Shape = Many> {
        spike(*shape, self.0, slope.at(0))
    }
}

pub fn multiplies<A: Operand>(factor: &impl Factor<A::Shape>, a: A, source: &str) -> Result<()> {
    factor.check(a.value(), source)
}

#[inline(always)]
pub fn product<'a, A: Operand, F: Factor<A::Shape>>(
    factor: &'a F,
    a: A,
    scratch: &'a mut Scratch,
) -> impl Value<Shape = F::Shape> {
    factor.times(a.value(), scratch)
}

#[inline(always)]
pub fn transposed<'a, S: Shape>(
    factor: &'a impl Factor<S>,
    slope: impl Operand,
    shape: &S,
    scratch: &'a mut Scratch,
) -> impl Value<Shape = S> {
    factor.back(slope.value(), shape, scratch)
}

/// Data that multiplies an affine expression from the left.
pub trait AffineFactor {
    fn times_affine(&self, operand: &Affine, source: &str) -> Result<Affine>;
}

impl AffineFactor for Entry {
    fn times_affine(&self, operand: &Affine, _: &str) -> Result<Affine> {
        Ok(operand.entry(self.0))
    }
}

/// What may stand between square brackets.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot index a vector",
    label = "write a `usize`, a range, or a `Vec<usize>` of entries"
)]
pub trait Index {
    type Factor;

    fn factor(&self, len: usize, source: &str) -> Result<Self::Factor>;
}

impl Index for usize {
    type Factor = Entry;

    fn factor(&self, len: usize, source: &str) -> Result<Entry> {
        match *self < len {
            true => Ok(Entry(*self)),
            false => Err(Error::field(source, format!("there is no entry {self} among {len} entries"))),
        }
    }
}

fn selection(entries: impl IntoIterator<Item = usize>, len: usize, source: &str) -> Result<Map> {
    let mut matrix = Csr::new(len);
    for entry in entries {
        matrix.push([(entry.factor(len, source)?.0, 1.0)]);
    }
    Ok(matrix.into())
}

fn span(range: &impl RangeBounds<usize>, len: usize) -> std::ops::Range<usize> {
    let start = if let Bound::Included(&start) = range.start_bound() { start } else { 0 };
    match range.end_bound() {
        Bound::Included(end) => start..end.saturating_add(1),
        Bound::Excluded(&end) => start..end,
        Bound::Unbounded => start..len,
    }
}

macro_rules! selections {
    ($entries:expr; $([$($generics:tt)*] $index:ty),*) => {$(
        impl<$($generics)*> Index for $index {
            type Factor = Map;

            fn factor(&self, len: usize, source: &str) -> Result<Map> {
                selection($entries(self, len), len, source)
            }
        }
    )*};
}
selections!(span; [] std::ops::Range<usize>, [] std::ops::RangeFrom<usize>, [] std::ops::RangeTo<usize>,
    [] std::ops::RangeInclusive<usize>, [] std::ops::RangeToInclusive<usize>, [] std::ops::RangeFull);
selections!(|list: &[usize], _| list.to_vec(); [] Vec<usize>, [] [usize], [const N: usize] [usize; N]);

pub fn index<I: Index + ?Sized>(index: &I, len: usize, source: &str) -> Result<I::Factor> {
    index.factor(len, source)
}

/// The matrix of running sums.
pub fn running_sums(len: usize) -> Map {
    Csr::from_rows(len, (0..len).map(|row| (0..=row).map(|j| (j, 1.0)))).into()
}

/// The matrix of the differences between neighbouring entries.
pub fn differences(len: usize) -> Map {
    Csr::from_rows(len, (1..len).map(|j| [(j - 1, -1.0), (j, 1.0)])).into()
}

/// The value of a user's function that also gives its slope, at each entry.
#[inline(always)]
pub fn mapped<A: Operand>(f: &impl Fn(f64) -> (f64, f64), a: A) -> impl Value<Shape = A::Shape> {
    super::each(a, move |x| f(x).0)
}

#[inline(always)]
pub fn mapped_slope<A: Operand>(f: &impl Fn(f64) -> (f64, f64), a: A) -> impl Value<Shape = A::Shape> {
    super::each(a, move |x| f(x).1)
}

/// The value of a user's function of a whole vector, which leaves its subgradient in `scratch`.
#[inline(always)]
pub fn applied(f: &impl Fn(&[f64], &mut [f64]) -> f64, a: impl Operand, scratch: &mut Scratch) -> f64 {
    let slope = sized(&mut scratch.output, shape(a).size());
    slope.fill(0.0);
    f(entries(&a.value(), &mut scratch.input), slope)
}

#[inline(always)]
pub fn applied_slope<'a, A: Operand>(
    f: &impl Fn(&[f64], &mut [f64]) -> f64,
    a: A,
    scratch: &'a mut Scratch,
) -> <A::Shape as Shape>::View<'a> {
    applied(f, a, scratch);
    <A::Shape>::view(&scratch.output)
}

/// These two give a user's closure its argument types.
pub fn entry_function<F: Fn(f64) -> (f64, f64)>(f: F) -> F {
    f
}

pub fn vector_function<F: Fn(&[f64], &mut [f64]) -> f64>(f: F) -> F {
    f
}
