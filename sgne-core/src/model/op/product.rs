//! Products with data on the left: scaling and matrices; and the user's own functions.

use super::entrywise::{mul, shaped};
use super::linear::Affine;
use super::shape::{Any, Listed, Shape};
use super::value::{Operand, Value, agree, shape, write};
use crate::error::{Error, Result};
use crate::linalg::Map;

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
entrywise!(f64 => S, Vec<f64> => S::WithMany);

/// The shape of a matrix's product with a vector, or with each column of a table.
pub(super) fn fitted(matrix: &Map, operand: Any, source: &str) -> Result<Any> {
    let other = if operand.rows() == 0 { "the vector" } else { "the other" };
    match matrix.columns() == operand.height() {
        true => Ok(image(matrix, operand)),
        false => {
            Err(Error::field(source, format!("the matrix has {} columns and {other} has {operand}", matrix.columns())))
        }
    }
}

#[inline(always)]
fn image<S: Shape>(matrix: &Map, operand: S) -> S {
    S::new(matrix.rows() * Any::of(operand).columns(), matrix.rows() * operand.rows().min(1))
}

#[diagnostic::do_not_recommend]
impl<S: Listed> Factor<S> for Map {
    type Shape = S;

    fn check(&self, operand: impl Value<Shape = S>, source: &str) -> Result<()> {
        fitted(self, Any::of(operand.shape()), source).map(drop)
    }

    #[inline(always)]
    fn times<'a>(&'a self, operand: impl Value<Shape = S>, scratch: &'a mut Scratch) -> impl Value<Shape = S> {
        let shape = image(self, operand.shape());
        let (out, x) = (sized(&mut scratch.output, shape.size()), entries(&operand, &mut scratch.input));
        if S::ANY {
            self.apply_to_columns(false, x, out)
        } else {
            self.apply(x, out)
        }
        shape.view(out)
    }

    #[inline(always)]
    fn back<'a>(&'a self, slope: impl Value, shape: &S, scratch: &'a mut Scratch) -> impl Value<Shape = S> {
        let (out, y) = (sized(&mut scratch.output, shape.size()), entries(&slope, &mut scratch.input));
        if S::ANY {
            self.apply_to_columns(true, y, out)
        } else {
            self.apply_transposed(y, out)
        }
        shape.view(out)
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
    shape(a).view(&scratch.output)
}

/// These two give a user's closure its argument types.
pub fn entry_function<F: Fn(f64) -> (f64, f64)>(f: F) -> F {
    f
}

pub fn vector_function<F: Fn(&[f64], &mut [f64]) -> f64>(f: F) -> F {
    f
}
