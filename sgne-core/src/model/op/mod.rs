//! What the code that `#[game]` generates calls. Nothing here is part of the public interface.
//!
//! The macro sees syntax, not types: `self.slope * x.ship` may scale, multiply entry by entry or
//! apply a matrix. These functions settle that by traits, at compile time. Entrywise operations
//! are lazy, so a chain of them compiles to one loop.

mod compiled;
mod data;
mod entrywise;
mod index;
mod inputs;
pub mod linear;
mod product;
mod shape;
pub mod stencil;
mod value;

pub use crate::model::{
    Adjustable, Coupling, Dependence, Either, Kind, Rule, Scenarios, Statements, Tape, Traits, Usage,
};
pub use compiled::*;
pub use data::*;
pub use entrywise::*;
pub use index::*;
pub use inputs::*;
pub use product::*;
pub use shape::*;
pub use value::*;
