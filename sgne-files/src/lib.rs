//! The files of sgne: games, solutions, road networks and observed data.

mod error;
mod game;
mod json;
pub mod limits;
mod names;
mod observations;
mod solution;
mod table;
mod text;

pub use error::Error;
pub use game::assembly::{AssemblyFile, AssemblyPlayer, Part, Product, Scenario};
pub use game::cournot::{CournotFile, CournotPlayer, Factory, Market, Road};
pub use game::quadratic::{LocalConstraint, QuadraticFile, QuadraticPlayer, SharedConstraint};
pub use game::{GameFile, PerVariable};
pub use observations::Observations;
pub use solution::{PlayerDecision, SolutionFile};

/// The version of game and solution files that this crate writes, and the newest that it reads.
pub const VERSION: u32 = 1;
