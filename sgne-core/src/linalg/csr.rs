//! A compact sparse matrix that grows row by row.

use super::Sparse;
use nalgebra::{Dim, Dyn, Matrix, RawStorage};
use serde::{Deserialize, Serialize};

/// Compressed rows with 32-bit columns.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Csr {
    columns: usize,
    starts: Vec<u32>,
    index: Vec<u32>,
    values: Vec<f64>,
}

impl Csr {
    pub(crate) fn new(columns: usize) -> Self {
        Self { columns, starts: vec![0], index: Vec::new(), values: Vec::new() }
    }

    pub(crate) fn from_rows<R: IntoIterator<Item = (usize, f64)>>(
        columns: usize,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        let rows = rows.into_iter();
        let mut matrix = Self::with_capacity(columns, rows.size_hint().0, rows.size_hint().0);
        rows.for_each(|row| matrix.push(row));
        matrix
    }

    pub(crate) fn with_capacity(columns: usize, rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { columns, starts, index: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    /// Makes room for so many more rows and entries.
    pub(crate) fn reserve(&mut self, rows: usize, entries: usize) {
        self.starts.reserve(rows);
        self.index.reserve(entries);
        self.values.reserve(entries);
    }

    /// Appends a row, leaving out its zeros.
    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = (usize, f64)>) {
        row.into_iter().filter(|entry| entry.1 != 0.0).for_each(|(column, value)| {
            self.index.push(column as u32);
            self.values.push(value);
        });
        self.starts.push(self.index.len() as u32);
    }

    pub(crate) fn widen(&mut self, columns: usize) {
        self.columns = columns;
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn columns(&self) -> usize {
        self.columns
    }

    pub(crate) fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + Clone + use<'_> {
        let span = self.starts[row] as usize..self.starts[row + 1] as usize;
        self.index[span.clone()].iter().zip(&self.values[span]).map(|(&j, &v)| (j as usize, v))
    }

    #[inline(always)]
    pub(crate) fn row_dot(&self, row: usize, x: &[f64]) -> f64 {
        self.row(row).fold(0.0, |sum, (j, v)| sum + v * x[j])
    }

    /// The matrix with each entry replaced by `f(row, column, value)`.
    pub(crate) fn mapped(&self, f: impl Fn(usize, usize, f64) -> f64) -> Self {
        let mut matrix = self.clone();
        for row in 0..self.rows() {
            for at in self.starts[row] as usize..self.starts[row + 1] as usize {
                matrix.values[at] = f(row, self.index[at] as usize, self.values[at]);
            }
        }
        matrix
    }

    /// The transpose, whose rows are sorted by column.
    pub(crate) fn transpose(&self) -> Self {
        let mut starts = vec![0; self.columns + 1];
        self.index.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.columns).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut index, mut values) = (starts.clone(), self.index.clone(), self.values.clone());
        for row in 0..self.rows() {
            for (j, value) in self.row(row) {
                (index[next[j] as usize], values[next[j] as usize]) = (row as u32, value);
                next[j] += 1;
            }
        }
        Self { columns: self.rows(), starts, index, values }
    }

    /// The largest sum of magnitudes in a row.
    pub(crate) fn row_sum_norm(&self) -> f64 {
        (0..self.rows()).map(|r| self.row(r).map(|(_, v)| v.abs()).sum()).fold(0.0, f64::max)
    }
}

impl From<&Sparse> for Csr {
    fn from(matrix: &Sparse) -> Self {
        let mut csr = Self::with_capacity(matrix.ncols(), matrix.nrows(), matrix.nnz());
        let (starts, columns, values) = matrix.csr_data();
        for span in starts.windows(2).map(|ends| ends[0]..ends[1]) {
            csr.push(columns[span.clone()].iter().copied().zip(values[span].iter().copied()));
        }
        csr
    }
}

impl<R: Dim, S: RawStorage<f64, R, Dyn>> From<&Matrix<f64, R, Dyn, S>> for Csr {
    fn from(matrix: &Matrix<f64, R, Dyn, S>) -> Self {
        let (rows, columns) = matrix.shape();
        let (mut starts, mut index, mut values, mut end) =
            (vec![0], vec![0; rows * columns], vec![0.0; rows * columns], 0);
        for i in 0..rows {
            // A zero is written too, and then overwritten, which saves a branch.
            for j in 0..columns {
                (index[end], values[end]) = (j as u32, matrix[(i, j)]);
                end += usize::from(values[end] != 0.0);
            }
            starts.push(end as u32);
        }
        index.truncate(end);
        values.truncate(end);
        index.shrink_to_fit();
        values.shrink_to_fit();
        Self { columns, starts, index, values }
    }
}
