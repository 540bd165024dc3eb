//! The solvers of sgne, generic over the type of the players.
//!
//! Most users want the `sgne` crate, which adds the `#[game]` macro. This one is usable without it:
//! see [`Player`]. It knows no model, no file format and no terminal.

mod archive;
mod central;
mod certificate;
mod distributed;
mod error;
mod expectation;
mod game;
mod linalg;
mod model;
#[doc(hidden)]
pub mod op;
mod problem;
mod recourse;
mod sets;
mod solution;
mod solve;
mod team;
mod workbench;

pub use certificate::{Certificate, Estimate, Verdict};
pub use distributed::{Schedule, Steps};
pub use error::Error;
pub use game::{Game, GameBuilder, Network};
pub use linalg::{Matrix, Sparse, Vector, sparse};
pub use model::{
    Bounds, Description, Iid, Interval, Numbers, Operators, Player, Quantity, Rivals, Scenarios, Source, WithMean,
};
pub use solution::{ConstraintOutcome, Equilibrium, PlayerOutcome, Progress, Solution, Status};
pub use solve::{Expectation, Method, Solver};
#[cfg(feature = "mpi")]
pub use team::Mpi;
#[doc(hidden)]
pub use team::Transport;
pub use {nalgebra, petgraph, rand, rand_distr};
