//! Sparse systems with a symmetric pattern, solved by L D U factors in a fixed order.
//!
//! The order depends on the pattern alone, so one analysis serves every iteration and tells their
//! cost beforehand. `benches/factors` measures this kernel against faer's.

mod analysis;
mod factors;
mod ordering;
mod pattern;
mod square;

pub(crate) use analysis::Analysis;
pub(crate) use factors::{Alone, Factors, Workers};
pub(crate) use square::Square;
