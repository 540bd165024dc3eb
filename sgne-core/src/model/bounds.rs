//! Decision blocks, and the matrices that couple them.

use super::Numbers;
use crate::linalg::{Csr, Matrix, Sparse, Vector};
use crate::model::op::{Any, Many, Shape, Single};
use std::sync::Arc;

/// The box of a vector of decisions, which also gives its length. Ends may be infinite.
///
/// ```
/// # use sgne_core::Bounds;
/// let output = Bounds::new(0.0, [10.0, 12.5]);
/// let charging = Bounds::uniform(24, 0.0, 7.0);
/// assert_eq!((output.upper(), charging.lower().len()), (&[10.0, 12.5][..], 24));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Bounds {
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Bounds {
    /// A box with these ends. A single number stands for all entries of its end.
    pub fn new<L: Numbers, U: Numbers>(lower: L, upper: U) -> Self {
        let len = if L::SINGLE { upper.numbers().len() } else { lower.numbers().len() };
        Self { lower: lower.broadcast(len), upper: upper.broadcast(len) }
    }

    /// `len` decisions, each between the same two numbers.
    pub fn uniform(len: usize, lower: f64, upper: f64) -> Self {
        Self::new(vec![lower; len], upper)
    }

    /// `len` decisions that are at least zero.
    pub fn non_negative(len: usize) -> Self {
        Self::uniform(len, 0.0, f64::INFINITY)
    }

    /// `len` decisions without bounds.
    pub fn free(len: usize) -> Self {
        Self::uniform(len, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The number of decisions.
    pub fn len(&self) -> usize {
        self.lower.len()
    }

    /// Whether there are no decisions.
    pub fn is_empty(&self) -> bool {
        self.lower.is_empty()
    }

    /// The lower ends.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The upper ends.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }
}

/// The box of decisions with two indices, such as plants by hours. Ends may be infinite.
///
/// In a profile the decisions lie column after column, as in a [`Matrix`].
///
/// ```
/// # use sgne_core::MatrixBounds;
/// let output = MatrixBounds::by_row(24, 0.0, [400.0, 150.0]);
/// assert_eq!((output.nrows(), output.ncols(), output.upper()[(1, 23)]), (2, 24, 150.0));
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct MatrixBounds {
    lower: Matrix,
    upper: Matrix,
}

impl MatrixBounds {
    /// A box with these ends.
    pub fn new(lower: Matrix, upper: Matrix) -> Self {
        Self { lower, upper }
    }

    /// So many columns, each with these ends for its rows. A single number stands for all rows.
    pub fn by_row(columns: usize, lower: impl Numbers, upper: impl Numbers) -> Self {
        let Bounds { lower, upper } = Bounds::new(lower, upper);
        let [lower, upper] = [lower, upper].map(|ends| Matrix::from_fn(ends.len(), columns, |row, _| ends[row]));
        Self { lower, upper }
    }

    /// Decisions that are all between the same two numbers.
    pub fn uniform(rows: usize, columns: usize, lower: f64, upper: f64) -> Self {
        Self::by_row(columns, vec![lower; rows], upper)
    }

    /// Decisions that are at least zero.
    pub fn non_negative(rows: usize, columns: usize) -> Self {
        Self::uniform(rows, columns, 0.0, f64::INFINITY)
    }

    /// Decisions without bounds.
    pub fn free(rows: usize, columns: usize) -> Self {
        Self::uniform(rows, columns, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.lower.nrows()
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.lower.ncols()
    }

    /// The lower ends.
    pub fn lower(&self) -> &Matrix {
        &self.lower
    }

    /// The upper ends.
    pub fn upper(&self) -> &Matrix {
        &self.upper
    }
}

/// The range of a decision that is one number. Ends may be infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    lower: f64,
    upper: f64,
}

impl Interval {
    /// A decision between two numbers.
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// A decision with no upper bound.
    pub fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    /// A decision without bounds.
    pub fn free() -> Self {
        Self::at_least(f64::NEG_INFINITY)
    }

    /// The lower end.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The upper end.
    pub fn upper(&self) -> f64 {
        self.upper
    }
}

/// The type of a `#[decision]` field of shape `S`.
#[diagnostic::on_unimplemented(
    message = "a `#[decision]` field cannot have the type `{Self}`",
    label = "write `Interval` for one number, `Bounds` for a vector, or `MatrixBounds` for two indices"
)]
pub trait Block<S> {
    fn ends(&self) -> (&[f64], &[f64]);

    /// 0 unless it has two indices.
    fn rows(&self) -> Result<usize, String> {
        Ok(0)
    }
}

#[diagnostic::do_not_recommend]
impl Block<Any> for MatrixBounds {
    fn ends(&self) -> (&[f64], &[f64]) {
        (self.lower.as_slice(), self.upper.as_slice())
    }

    fn rows(&self) -> Result<usize, String> {
        let [lower, upper] = [&self.lower, &self.upper].map(|ends| format!("{} × {}", ends.nrows(), ends.ncols()));
        if lower == upper {
            Ok(self.nrows())
        } else {
            Err(format!("there are {lower} lower bounds and {upper} upper bounds"))
        }
    }
}

#[diagnostic::do_not_recommend]
impl Block<Many> for Bounds {
    fn ends(&self) -> (&[f64], &[f64]) {
        (&self.lower, &self.upper)
    }
}

#[diagnostic::do_not_recommend]
impl Block<Single> for Interval {
    fn ends(&self) -> (&[f64], &[f64]) {
        (self.lower.numbers(), self.upper.numbers())
    }
}

/// The type of a `#[coupling]` field that multiplies a block of shape `B`.
#[diagnostic::on_unimplemented(
    message = "a `#[coupling]` field cannot have the type `{Self}`",
    label = "write `Sparse` or `Matrix`, a `Vector` of weights, or an `f64` factor"
)]
pub trait Coupling<B> {
    /// The shape of the product.
    type Shape: Shape;

    /// The field as a matrix on the block.
    fn matrix(&self, block_len: usize) -> Csr;
}

impl<B> Coupling<B> for Sparse {
    type Shape = Many;

    fn matrix(&self, _: usize) -> Csr {
        self.into()
    }
}

impl<B> Coupling<B> for Matrix {
    type Shape = Many;

    fn matrix(&self, _: usize) -> Csr {
        self.into()
    }
}

impl<B: Shape> Coupling<B> for f64 {
    type Shape = B;

    fn matrix(&self, block_len: usize) -> Csr {
        Csr::from_rows(block_len, (0..block_len).map(|j| [(j, *self)]))
    }
}

/// Weights on a vector make one number.
impl Coupling<Many> for Vector {
    type Shape = Single;

    fn matrix(&self, _: usize) -> Csr {
        Csr::from_rows(self.len(), [self.iter().copied().enumerate()])
    }
}

/// Weights on one number make a vector.
impl Coupling<Single> for Vector {
    type Shape = Many;

    fn matrix(&self, _: usize) -> Csr {
        Csr::from_rows(1, self.iter().map(|&weight| [(0, weight)]))
    }
}

impl<B, T: Coupling<B>> Coupling<B> for Arc<T> {
    type Shape = T::Shape;

    fn matrix(&self, block_len: usize) -> Csr {
        (**self).matrix(block_len)
    }
}
