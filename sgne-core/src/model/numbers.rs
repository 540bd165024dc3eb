//! Arguments that take a number or a list of numbers.

use crate::linalg::Vector;

/// One number, or a list of them: `f64`, a [`Vector`], a `Vec`, an array or a slice.
pub trait Numbers {
    /// `f64` for one number, and [`Vector`] for a list.
    type Kind;

    #[doc(hidden)]
    const SINGLE: bool = false;

    #[doc(hidden)]
    fn numbers(&self) -> &[f64];

    /// The numbers, with a single one repeated `len` times.
    #[doc(hidden)]
    fn broadcast(&self, len: usize) -> Vec<f64> {
        if Self::SINGLE { self.numbers().repeat(len) } else { self.numbers().to_vec() }
    }
}

impl Numbers for f64 {
    type Kind = f64;
    const SINGLE: bool = true;

    fn numbers(&self) -> &[f64] {
        std::slice::from_ref(self)
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        impl<$($generics)*> Numbers for $list {
            type Kind = Vector;

            fn numbers(&self) -> &[f64] {
                self.as_slice()
            }
        }
    )*};
}
lists!([] Vector, [] Vec<f64>, [const N: usize] [f64; N]);

impl Numbers for [f64] {
    type Kind = Vector;

    fn numbers(&self) -> &[f64] {
        self
    }
}

impl<T: Numbers + ?Sized> Numbers for &T {
    type Kind = T::Kind;
    const SINGLE: bool = T::SINGLE;

    fn numbers(&self) -> &[f64] {
        (**self).numbers()
    }
}
