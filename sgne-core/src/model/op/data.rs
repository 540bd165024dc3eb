//! Data that a cost reads, copied once into the forms that the operations use.

use super::product::{Scratch, multiplies, product};
use super::shape::Table;
use super::value::own;
use crate::error::{Error, Result};
use crate::linalg::{Csr, Map, Sparse};
use nalgebra::{Dim, Dyn, RawStorage, U1};

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be used in a formula",
    label = "read a decision as `x.name` and a random field as `xi.name`; convert a whole number with `as f64`",
    note = "data is an `f64`, a `Vector`, a `Vec<f64>`, an array, a `Matrix` or a `Sparse`"
)]
pub trait Data {
    type Stored: Numeric;

    fn stored(&self) -> Self::Stored;
}

pub trait Numeric {
    fn numbers(&self) -> &[f64];
}

impl Numeric for f64 {
    fn numbers(&self) -> &[f64] {
        std::slice::from_ref(self)
    }
}

impl Numeric for Vec<f64> {
    fn numbers(&self) -> &[f64] {
        self
    }
}

impl Numeric for Map {
    fn numbers(&self) -> &[f64] {
        self.matrix().values()
    }
}

macro_rules! data {
    ($([$($generics:tt)*] $data:ty => $stored:ty, |$this:ident| $convert:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Data for $data {
            type Stored = $stored;

            fn stored(&self) -> $stored {
                let $this = self;
                $convert
            }
        }
    )*};
}

data! {
    [] f64 => f64, |number| *number;
    [] [f64] => Vec<f64>, |list| list.to_vec();
    [] Vec<f64> => Vec<f64>, |list| list.clone();
    [const N: usize] [f64; N] => Vec<f64>, |list| list.to_vec();
    [R: Dim, S: RawStorage<f64, R, U1>] nalgebra::Matrix<f64, R, U1, S> => Vec<f64>, |vector| vector.iter().copied().collect();
    [R: Dim, S: RawStorage<f64, R, Dyn>] nalgebra::Matrix<f64, R, Dyn, S> => Map, |matrix| Csr::from(matrix).into();
    [] Sparse => Map, |matrix| Csr::from(matrix).into();
    [] Map => Map, |matrix| matrix.clone();
    [T: Data + ?Sized] &T => T::Stored, |inner| (**inner).stored();
    [T: Data + ?Sized] Box<T> => T::Stored, |inner| (**inner).stored();
    [T: Data + ?Sized] std::sync::Arc<T> => T::Stored, |inner| (**inner).stored();
}

pub fn data<D: Data + ?Sized>(data: &D, source: &str) -> Result<D::Stored> {
    let stored = data.stored();
    match stored.numbers().iter().any(|number| number.is_nan()) {
        true => Err(Error::field(source, "it is NaN, or has an entry that is")),
        false => Ok(stored),
    }
}

/// Data that is read entry by entry.
#[diagnostic::on_unimplemented(
    message = "a number or a vector is needed here",
    label = "a matrix can only multiply a vector from the left, as in `self.matrix * x.block`",
    note = "one of its rows is a vector as `self.matrix.row(i).transpose()`"
)]
pub trait Entries {
    type Same;

    fn same(self) -> Self::Same;
}

macro_rules! entries {
    ($($stored:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Entries for $stored {
            type Same = Self;

            fn same(self) -> Self {
                self
            }
        }
    )*};
}
entries!(f64, Vec<f64>);

/// A matrix fails here and has no type afterwards, which spares the user an error at each use.
pub fn not_matrix<T: Entries>(data: T) -> T::Same {
    data.same()
}

/// Data beside a decision, where a matrix is a table.
pub trait Tabulated {
    type Entries;

    fn tabulated(self) -> Self::Entries;
}

impl<T: Entries> Tabulated for T {
    type Entries = T::Same;

    fn tabulated(self) -> T::Same {
        self.same()
    }
}

impl Tabulated for Map {
    type Entries = Table;

    fn tabulated(self) -> Table {
        let (rows, mut entries) = (self.rows(), vec![0.0; self.rows() * self.columns()]);
        (0..rows).for_each(|i| self.matrix().row(i).for_each(|(j, value)| entries[i + rows * j] += value));
        Table { entries, rows }
    }
}

pub fn by_entries<T: Tabulated>(data: T) -> T::Entries {
    data.tabulated()
}

/// The product of two pieces of data, which may be a matrix.
#[diagnostic::on_unimplemented(
    message = "these two cannot be multiplied here",
    label = "a matrix multiplies a number, or a vector on its right; write `a * (b * vector)`"
)]
pub trait Times<B> {
    type Product;

    fn multiplied(&self, other: &B, source: &str) -> Result<Self::Product>;
}

macro_rules! products {
    ($($left:ty, $right:ty => $product:ty;)*) => {$(
        impl Times<$right> for $left {
            type Product = $product;

            fn multiplied(&self, other: &$right, source: &str) -> Result<$product> {
                multiplies(self, other, source)?;
                Ok(own(product(self, other, &mut Scratch::default())))
            }
        }
    )*};
}

products! {
    f64, f64 => f64;
    f64, Vec<f64> => Vec<f64>;
    Vec<f64>, f64 => Vec<f64>;
    Vec<f64>, Vec<f64> => Vec<f64>;
    Map, Vec<f64> => Vec<f64>;
}

impl Times<f64> for Map {
    type Product = Map;

    fn multiplied(&self, factor: &f64, _: &str) -> Result<Map> {
        Ok(self.matrix().mapped(|_, _, value| factor * value).into())
    }
}

impl Times<Map> for f64 {
    type Product = Map;

    fn multiplied(&self, matrix: &Map, source: &str) -> Result<Map> {
        matrix.multiplied(self, source)
    }
}

pub fn times<A: Times<B>, B>(a: &A, b: &B, source: &str) -> Result<A::Product> {
    a.multiplied(b, source)
}
