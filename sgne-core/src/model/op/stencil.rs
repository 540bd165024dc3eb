//! Linear operations that are made for the shape of their operand. A table lies column after column.

use super::index::{COLUMNS, Picks, ROWS, sides, within};
use super::linear::Affine;
use super::product::{AffineFactor, Factor, Scratch, entries, sized};
use super::shape::{Any, Listed, Many, Shape};
use super::value::{Value, write};
use crate::error::Result;
use crate::linalg::{Csr, Map};
use std::borrow::Borrow;

/// A matrix on all entries of its operand, and the shape of the product.
#[derive(Debug, Clone)]
pub struct Linear<R>(pub(crate) Map, R);

impl<R: Shape, S: Shape> Factor<S> for Linear<R> {
    type Shape = R;

    fn check(&self, _: impl Value<Shape = S>, _: &str) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn times<'a>(&'a self, operand: impl Value<Shape = S>, scratch: &'a mut Scratch) -> impl Value<Shape = R> {
        let out = sized(&mut scratch.output, self.0.rows());
        self.0.apply(entries(&operand, &mut scratch.input), out);
        self.1.view(out)
    }

    #[inline(always)]
    fn back<'a>(&'a self, slope: impl Value, shape: &S, scratch: &'a mut Scratch) -> impl Value<Shape = S> {
        let out = sized(&mut scratch.output, self.0.columns());
        self.0.apply_transposed(entries(&slope, &mut scratch.input), out);
        shape.view(out)
    }
}

impl<R: Shape> AffineFactor for Linear<R> {
    fn times_affine(&self, operand: &Affine, _: &str) -> Result<Affine> {
        Ok(operand.mapped(self.0.matrix(), Any::of(self.1)))
    }
}

/// Running sums of the entries that lie so far apart.
#[derive(Debug, Clone)]
pub struct RunningSums(pub(crate) usize);

impl<S: Shape> Factor<S> for RunningSums {
    type Shape = S;

    fn check(&self, _: impl Value<Shape = S>, _: &str) -> Result<()> {
        Ok(())
    }

    #[inline(always)]
    fn times<'a>(&'a self, operand: impl Value<Shape = S>, scratch: &'a mut Scratch) -> impl Value<Shape = S> {
        let out = sized(&mut scratch.output, operand.shape().size());
        write(operand, out, |out, entry| *out = entry);
        (self.0..out.len()).for_each(|k| out[k] += out[k - self.0]);
        operand.shape().view(out)
    }

    #[inline(always)]
    fn back<'a>(&'a self, slope: impl Value, shape: &S, scratch: &'a mut Scratch) -> impl Value<Shape = S> {
        let out = sized(&mut scratch.output, shape.size());
        write(slope, out, |out, entry| *out = entry);
        (self.0..out.len()).rev().for_each(|k| out[k - self.0] += out[k]);
        shape.view(out)
    }
}

/// Along a vector, or along each row of a table.
pub fn running_sums(shape: impl Listed, _: &str) -> Result<RunningSums> {
    Ok(RunningSums(shape.rows().max(1)))
}

/// Between neighbours along a vector, or along each row of a table.
pub fn differences<S: Listed>(shape: S, _: &str) -> Result<Linear<S>> {
    let (len, stride) = (shape.size(), shape.rows().max(1));
    let matrix = Csr::from_rows(len, (stride..len).map(|j| [(j - stride, -1.0), (j, 1.0)]));
    Ok(Linear(matrix.into(), S::new(len.saturating_sub(stride), shape.rows())))
}

/// Puts a part into a list of `len` entries, after the first `before`.
pub fn embedding(part: impl Shape, before: f64, len: f64) -> Linear<Many> {
    let own = |row: usize| row.checked_sub(before as usize).filter(|&j| j < part.size()).map(|j| (j, 1.0));
    Linear(Csr::from_rows(part.size(), (0..len as usize).map(own)).into(), Many(len as usize))
}

#[diagnostic::on_unimplemented(
    message = "this needs a value with two indices",
    label = "declare its block as `MatrixBounds`; for a vector's product with a matrix, write `a.dot(matrix * b)`"
)]
pub trait Tabular: Shape {}

#[diagnostic::do_not_recommend]
impl Tabular for Any {}

/// Each entry of the result is the sum of some entries of the table.
fn summing<R: Shape, P: IntoIterator<Item = usize>>(
    table: impl Shape,
    rows: usize,
    sums: impl Iterator<Item = P>,
) -> Linear<R> {
    let matrix = Csr::from_rows(table.size(), sums.map(|places| places.into_iter().map(|j| (j, 1.0))));
    let shape = R::new(matrix.rows(), rows);
    Linear(matrix.into(), shape)
}

fn picked<R: Shape>(
    table: Any,
    rows: impl Iterator<Item = usize>,
    columns: impl Iterator<Item = usize>,
    source: &str,
) -> Result<Linear<R>> {
    let [height, width] = sides(table, source)?;
    let rows: Vec<usize> = rows.map(|i| within(i, height, ROWS, source)).collect::<Result<_>>()?;
    let columns: Vec<usize> = columns.map(|j| within(j, width, COLUMNS, source)).collect::<Result<_>>()?;
    Ok(summing(table, rows.len(), columns.iter().flat_map(|j| rows.iter().map(move |i| [i + height * j]))))
}

pub fn row(table: impl Tabular, row: &impl Borrow<usize>, source: &str) -> Result<Linear<Many>> {
    picked(Any::of(table), [*row.borrow()].into_iter(), 0..Any::of(table).columns(), source)
}

pub fn column(table: impl Tabular, column: &impl Borrow<usize>, source: &str) -> Result<Linear<Many>> {
    picked(Any::of(table), 0..table.rows(), [*column.borrow()].into_iter(), source)
}

pub fn rows(table: impl Tabular, rows: &(impl Picks + ?Sized), source: &str) -> Result<Linear<Any>> {
    picked(Any::of(table), rows.picks(table.rows()), 0..Any::of(table).columns(), source)
}

pub fn columns(table: impl Tabular, columns: &(impl Picks + ?Sized), source: &str) -> Result<Linear<Any>> {
    picked(Any::of(table), 0..table.rows(), columns.picks(Any::of(table).columns()), source)
}

pub fn row_sums(table: impl Tabular, source: &str) -> Result<Linear<Many>> {
    let [rows, columns] = sides(Any::of(table), source)?;
    Ok(summing(table, 0, (0..rows).map(|i| (0..columns).map(move |j| i + rows * j))))
}

pub fn column_sums(table: impl Tabular, source: &str) -> Result<Linear<Many>> {
    let [rows, columns] = sides(Any::of(table), source)?;
    Ok(summing(table, 0, (0..columns).map(|j| rows * j..rows * (j + 1))))
}

pub fn transpose(table: impl Tabular, source: &str) -> Result<Linear<Any>> {
    let [rows, columns] = sides(Any::of(table), source)?;
    Ok(summing(table, columns, (0..rows).flat_map(|i| (0..columns).map(move |j| [i + rows * j]))))
}
