//! A matrix laid out for fast products with it and with its transpose.

use super::{Csr, dot, groups::Groups};
use std::sync::{Arc, OnceLock};

/// A linear map. Clones share their storage.
#[derive(Debug, Clone)]
pub struct Map(Arc<Stored>);

#[derive(Debug)]
struct Stored {
    matrix: Csr,
    transpose: OnceLock<Csr>,
    kernel: Kernel,
}

#[derive(Debug)]
enum Kernel {
    /// Picks consecutive entries from this one on.
    Window(usize),
    /// The matrix's values are its diagonal.
    Diagonal,
    /// All entries, row by row.
    Dense(Vec<f64>),
    /// The matrix and its transpose. Each is laid out at its first product, which many never see.
    Sparse([OnceLock<Groups>; 2]),
}

impl From<Csr> for Map {
    fn from(matrix: Csr) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let first = (rows > 0).then(|| matrix.row(0).next()).flatten().map_or(0, |entry| entry.0);
        let kernel = if (0..rows).all(|r| matrix.row(r).eq([(first + r, 1.0)])) {
            Kernel::Window(first)
        } else if rows == columns && (0..rows).all(|r| matrix.row(r).map(|entry| entry.0).eq([r])) {
            Kernel::Diagonal
        } else if columns >= 8 && 3 * matrix.values().len() >= rows * columns {
            let mut values = vec![0.0; rows * columns];
            (0..rows).for_each(|r| matrix.row(r).for_each(|(j, v)| values[r * columns + j] += v));
            Kernel::Dense(values)
        } else {
            Kernel::Sparse(Default::default())
        };
        Self(Arc::new(Stored { matrix, transpose: OnceLock::new(), kernel }))
    }
}

impl Map {
    pub(crate) fn matrix(&self) -> &Csr {
        &self.0.matrix
    }

    pub(crate) fn transpose(&self) -> &Csr {
        match self.0.kernel {
            Kernel::Diagonal => self.matrix(),
            _ => self.0.transpose.get_or_init(|| self.0.matrix.transpose()),
        }
    }

    #[inline]
    pub(crate) fn rows(&self) -> usize {
        self.0.matrix.rows()
    }

    #[inline]
    pub(crate) fn columns(&self) -> usize {
        self.0.matrix.columns()
    }

    /// The entries that the map picks, if that is all it does.
    #[inline(always)]
    pub(crate) fn window(&self) -> Option<std::ops::Range<usize>> {
        match self.0.kernel {
            Kernel::Window(first) => Some(first..first + self.rows()),
            _ => None,
        }
    }

    #[inline(always)]
    fn forward(&self, x: &[f64], out: &mut [f64], store: impl Fn(&mut f64, f64)) {
        match &self.0.kernel {
            Kernel::Window(first) => out.iter_mut().zip(&x[*first..]).for_each(|(out, &x)| store(out, x)),
            Kernel::Dense(values) => {
                for (out, row) in out.iter_mut().zip(values.chunks_exact(self.columns())) {
                    store(out, dot(row, x));
                }
            }
            Kernel::Diagonal => {
                out.iter_mut().zip(self.matrix().values()).zip(x).for_each(|((out, entry), x)| store(out, entry * x))
            }
            Kernel::Sparse([groups, _]) => groups.get_or_init(|| Groups::new(self.matrix())).apply(x, out, store),
        }
    }

    #[inline(always)]
    fn backward<'a>(&self, groups: &'a OnceLock<Groups>) -> &'a Groups {
        groups.get_or_init(|| Groups::new(&self.matrix().transpose()))
    }

    /// `out = M x`
    #[inline(always)]
    pub(crate) fn apply(&self, x: &[f64], out: &mut [f64]) {
        self.forward(x, out, |out, value| *out = value);
    }

    /// `out += factor · M x`
    #[inline(always)]
    pub(crate) fn add(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        self.forward(x, out, |out, value| *out += factor * value);
    }

    /// `out += factor · Mᵀ y`
    #[inline(always)]
    pub(crate) fn add_transposed(&self, factor: f64, y: &[f64], out: &mut [f64]) {
        match &self.0.kernel {
            Kernel::Window(first) => super::axpy(&mut out[*first..], factor, y),
            Kernel::Dense(values) => {
                for (y, row) in y.iter().zip(values.chunks_exact(self.columns())) {
                    super::axpy(out, factor * y, row);
                }
            }
            Kernel::Diagonal => self.add(factor, y, out),
            Kernel::Sparse([_, groups]) => self.backward(groups).apply(y, out, |out, value| *out += factor * value),
        }
    }

    /// `out = Mᵀ y`
    #[inline(always)]
    pub(crate) fn apply_transposed(&self, y: &[f64], out: &mut [f64]) {
        if let Kernel::Sparse([_, groups]) = &self.0.kernel {
            return self.backward(groups).apply(y, out, |out, value| *out = value);
        }
        out.fill(0.0);
        self.add_transposed(1.0, y, out);
    }

    /// The product of the matrix, or of its transpose, with each column of a table.
    pub(crate) fn apply_to_columns(&self, transposed: bool, table: &[f64], out: &mut [f64]) {
        let (from, to) = if transposed { (self.rows(), self.columns()) } else { (self.columns(), self.rows()) };
        for (column, out) in out.chunks_mut(to.max(1)).enumerate() {
            let x = &table[column * from..][..from];
            if transposed { self.apply_transposed(x, out) } else { self.apply(x, out) }
        }
    }

    /// The square of the spectral norm, estimated from above.
    pub(crate) fn squared_norm(&self) -> f64 {
        let mut image = vec![0.0; self.rows()];
        1.1 * super::top_eigenvalue(self.columns(), 15, |x, out| {
            self.apply(x, &mut image);
            self.apply_transposed(&image, out);
        })
    }
}
