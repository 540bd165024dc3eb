//! The types of `#[parameter]` fields.

use crate::linalg::{Matrix, Vector};

#[diagnostic::on_unimplemented(
    message = "a `#[parameter]` field cannot have the type `{Self}`",
    label = "write `f64`, `Vector`, `Matrix`, `Vec<f64>` or an array"
)]
pub trait Adjustable {
    fn entries(&self) -> &[f64];

    fn entries_mut(&mut self) -> &mut [f64];
}

#[diagnostic::do_not_recommend]
impl Adjustable for f64 {
    fn entries(&self) -> &[f64] {
        std::slice::from_ref(self)
    }

    fn entries_mut(&mut self) -> &mut [f64] {
        std::slice::from_mut(self)
    }
}

macro_rules! lists {
    ($([$($generics:tt)*] $list:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Adjustable for $list {
            fn entries(&self) -> &[f64] {
                self.as_slice()
            }

            fn entries_mut(&mut self) -> &mut [f64] {
                self.as_mut_slice()
            }
        }
    )*};
}
lists!([] Vector, [] Matrix, [] Vec<f64>, [const N: usize] [f64; N]);
