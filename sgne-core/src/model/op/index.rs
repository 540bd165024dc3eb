//! Indexing, as a matrix that selects.

use super::entrywise::spike;
use super::linear::Affine;
use super::product::{AffineFactor, Factor, Scratch};
use super::shape::{Any, Listed, Shape, Single};
use super::value::Value;
use crate::error::{Error, Result};
use crate::linalg::{Csr, Map};
use std::ops::{Bound, Range, RangeBounds};

/// Selects one entry.
#[derive(Debug, Clone)]
pub struct Entry(pub(crate) usize);

#[diagnostic::do_not_recommend]
impl<S: Listed> Factor<S> for Entry {
    type Shape = Single;

    fn check(&self, _: impl Value<Shape = S>, _: &str) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn times<'a>(&'a self, operand: impl Value<Shape = S>, _: &'a mut Scratch) -> impl Value<Shape = Single> {
        operand.at(self.0)
    }

    #[inline(always)]
    fn back<'a>(&'a self, slope: impl Value, shape: &S, _: &'a mut Scratch) -> impl Value<Shape = S> {
        spike(*shape, self.0, slope.at(0))
    }
}

impl AffineFactor for Entry {
    fn times_affine(&self, operand: &Affine, _: &str) -> Result<Affine> {
        Ok(operand.entry(self.0))
    }
}

/// What may stand between square brackets.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot index a vector",
    label = "write a `usize`, a range, or a `Vec<usize>` of entries; with two indices, `(row, column)`"
)]
pub trait Index {
    type Factor;

    fn factor(&self, shape: Any, source: &str) -> Result<Self::Factor>;
}

/// What picks several entries, rows or columns.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot pick rows or columns",
    label = "write a range, or a `Vec<usize>`"
)]
pub trait Picks {
    fn picks(&self, len: usize) -> impl Iterator<Item = usize>;
}

/// `place`, if there is such an entry, row or column among `len`.
pub(super) fn within(place: usize, len: usize, [one, many]: [&str; 2], source: &str) -> Result<usize> {
    if place < len {
        Ok(place)
    } else {
        Err(Error::field(source, format!("there is no {one} {place} among {len} {many}")))
    }
}

pub(super) const ROWS: [&str; 2] = ["row", "rows"];
pub(super) const COLUMNS: [&str; 2] = ["column", "columns"];

/// The rows and columns of a table.
pub(super) fn sides(shape: Any, source: &str) -> Result<[usize; 2]> {
    match shape.rows() {
        0 if shape.size() > 0 => Err(Error::field(source, "this needs two indices, and has one")),
        rows => Ok([rows, shape.columns()]),
    }
}

fn require_list(shape: Any, source: &str) -> Result<usize> {
    let problem = "it has two indices; write `[(row, column)]`, `.row(i)`, `.column(j)`, `.rows(…)` or `.columns(…)`";
    if shape.rows() == 0 { Ok(shape.size()) } else { Err(Error::field(source, problem)) }
}

impl Index for usize {
    type Factor = Entry;

    fn factor(&self, shape: Any, source: &str) -> Result<Entry> {
        within(*self, require_list(shape, source)?, ["entry", "entries"], source).map(Entry)
    }
}

impl Index for (usize, usize) {
    type Factor = Entry;

    fn factor(&self, shape: Any, source: &str) -> Result<Entry> {
        let [rows, columns] = sides(shape, source)?;
        Ok(Entry(within(self.0, rows, ROWS, source)? + rows * within(self.1, columns, COLUMNS, source)?))
    }
}

impl<I: Index + ?Sized> Index for &I {
    type Factor = I::Factor;

    fn factor(&self, shape: Any, source: &str) -> Result<I::Factor> {
        (**self).factor(shape, source)
    }
}

fn span(range: &impl RangeBounds<usize>, len: usize) -> Range<usize> {
    let start = if let Bound::Included(&start) = range.start_bound() { start } else { 0 };
    match range.end_bound() {
        Bound::Included(end) => start..end.saturating_add(1),
        Bound::Excluded(&end) => start..end,
        Bound::Unbounded => start..len,
    }
}

fn listed(list: &[usize], _: usize) -> impl Iterator<Item = usize> {
    list.iter().copied()
}

fn selection(index: &(impl Picks + ?Sized), shape: Any, source: &str) -> Result<Map> {
    let mut matrix = Csr::new(require_list(shape, source)?);
    for entry in index.picks(shape.size()) {
        matrix.push([(entry.factor(shape, source)?.0, 1.0)]);
    }
    Ok(matrix.into())
}

macro_rules! selections {
    ($entries:expr; $([$($generics:tt)*] $index:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Picks for $index {
            fn picks(&self, len: usize) -> impl Iterator<Item = usize> {
                $entries(self, len)
            }
        }

        impl<$($generics)*> Index for $index {
            type Factor = Map;

            fn factor(&self, shape: Any, source: &str) -> Result<Map> {
                selection(self, shape, source)
            }
        }
    )*};
}
selections!(span; [] Range<usize>, [] std::ops::RangeFrom<usize>, [] std::ops::RangeTo<usize>,
    [] std::ops::RangeInclusive<usize>, [] std::ops::RangeToInclusive<usize>, [] std::ops::RangeFull);
selections!(listed; [] Vec<usize>, [] [usize], [const N: usize] [usize; N]);

pub fn index<I: Index + ?Sized>(index: &I, shape: impl Shape, source: &str) -> Result<I::Factor> {
    index.factor(Any::of(shape), source)
}
