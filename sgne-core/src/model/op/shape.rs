//! The shapes of values. The compiler knows which one each has, but for one that is known only at set-up.

use super::value::Value;
use crate::error::{Error, Result};
use crate::linalg::{Matrix, Vector};

/// One number.
#[derive(Debug, Clone, Copy)]
pub struct Single;

/// A vector of this length.
#[derive(Debug, Clone, Copy)]
pub struct Many(pub(crate) usize);

/// A table, column after column; or what only rivals have, which may also be a vector or a number.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Any {
    len: usize,
    /// 0 unless it is a table.
    rows: usize,
}

/// The entries of a value of [`Any`] shape.
#[derive(Debug, Clone)]
pub struct Table {
    pub(crate) entries: Vec<f64>,
    pub(crate) rows: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct TableView<'a> {
    pub(super) entries: &'a [f64],
    pub(super) rows: usize,
}

pub trait Shape: Copy + Send + Sync + 'static {
    const SINGLE: bool = false;
    const ANY: bool = false;
    /// The shapes that broadcasting gives with `S`, and with a vector.
    type With<S: Shape>: Shape;
    type WithMany: Shape;
    type Stored: Clone + Send + Sync;
    type View<'a>: Value<Shape = Self>;
    /// What users get.
    type Public;

    fn new(len: usize, rows: usize) -> Self;
    fn size(self) -> usize;
    fn zeros(self) -> Self::Stored;
    fn slots(stored: &mut Self::Stored) -> &mut [f64];
    fn view(self, slots: &[f64]) -> Self::View<'_>;
    fn public(self, slots: Vec<f64>) -> Self::Public;

    /// 0 unless it is a table.
    #[inline(always)]
    fn rows(self) -> usize {
        0
    }

    /// Whether it is repeated beside a vector.
    #[inline(always)]
    fn is_single(self) -> bool {
        Self::SINGLE || Self::ANY && self.size() == 1
    }

    /// Where the entry lies that stands beside this one of a vector.
    #[inline(always)]
    fn place(self, index: usize) -> usize {
        if Self::ANY && self.size() == 1 { 0 } else { index }
    }
}

/// A shape with several entries.
#[diagnostic::on_unimplemented(
    message = "this needs a vector, and has one number",
    label = "use a number as it is, without an index or a matrix"
)]
pub trait Listed: Shape {}

#[diagnostic::do_not_recommend]
impl Listed for Many {}

#[diagnostic::do_not_recommend]
impl Listed for Any {}

impl Shape for Single {
    const SINGLE: bool = true;
    type With<S: Shape> = S;
    type WithMany = Many;
    type Stored = f64;
    type View<'a> = f64;
    type Public = f64;

    #[inline(always)]
    fn new(_: usize, _: usize) -> Self {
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
    fn view(self, slots: &[f64]) -> f64 {
        slots[0]
    }

    fn public(self, slots: Vec<f64>) -> f64 {
        slots[0]
    }
}

impl Shape for Many {
    type With<S: Shape> = S::WithMany;
    type WithMany = Many;
    type Stored = Vec<f64>;
    type View<'a> = &'a [f64];
    type Public = Vector;

    #[inline(always)]
    fn new(len: usize, _: usize) -> Self {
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
    fn view(self, slots: &[f64]) -> &[f64] {
        slots
    }

    fn public(self, slots: Vec<f64>) -> Vector {
        Vector::from_vec(slots)
    }
}

impl Shape for Any {
    const ANY: bool = true;
    type With<S: Shape> = Any;
    type WithMany = Any;
    type Stored = Table;
    type View<'a> = TableView<'a>;
    type Public = Matrix;

    #[inline(always)]
    fn new(len: usize, rows: usize) -> Self {
        Self { len, rows }
    }

    #[inline(always)]
    fn size(self) -> usize {
        self.len
    }

    #[inline(always)]
    fn rows(self) -> usize {
        self.rows
    }

    fn zeros(self) -> Table {
        Table { entries: vec![0.0; self.len], rows: self.rows }
    }

    #[inline(always)]
    fn slots(stored: &mut Table) -> &mut [f64] {
        &mut stored.entries
    }

    #[inline(always)]
    fn view(self, entries: &[f64]) -> TableView<'_> {
        TableView { entries, rows: self.rows }
    }

    fn public(self, slots: Vec<f64>) -> Matrix {
        Matrix::from_vec(self.height(), self.columns(), slots)
    }
}

impl Any {
    #[inline(always)]
    pub(crate) fn of(shape: impl Shape) -> Self {
        Self::new(shape.size(), shape.rows())
    }

    /// The length of a column; a vector is one.
    #[inline(always)]
    pub(crate) fn height(self) -> usize {
        if self.rows == 0 { self.len } else { self.rows }
    }

    #[inline(always)]
    pub(crate) fn columns(self) -> usize {
        self.len.checked_div(self.rows).unwrap_or(1)
    }

    /// A vector fits a table with as many entries.
    pub(super) fn agree(self, other: Self, source: &str) -> Result<()> {
        match self.len == other.len && (self.rows == other.rows || self.rows.min(other.rows) == 0) {
            true => Ok(()),
            false if self.rows.max(other.rows) == 0 => {
                Err(Error::field(source, format!("one side has {self} and the other has {}", other.len)))
            }
            false => Err(Error::field(source, format!("one side has {self} and the other has {other}"))),
        }
    }
}

impl std::fmt::Display for Any {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.rows == 0 {
            write!(f, "{} entries", self.len)
        } else {
            write!(f, "{} × {} entries", self.rows, self.columns())
        }
    }
}
