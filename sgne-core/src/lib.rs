//! The solvers of sgne, generic over the type of the players.
//!
//! Most users want the `sgne` crate, which adds the `#[game]` macro. This one is usable without it:
//! see [`Player`]. It knows no model, no file format and no terminal.

mod alarm;
mod archive;
mod central;
mod certificate;
mod checker;
mod distributed;
mod error;
mod expectation;
mod game;
mod gauge;
mod interior;
mod linalg;
mod method;
mod model;
mod pace;
pub mod plain;
mod problem;
mod sets;
mod solve;
mod team;
mod workbench;

pub use certificate::{Certificate, ConstraintOutcome, Estimate, PlayerOutcome, RiskOutcome, TotalOutcome};
pub use checker::Verdict;
pub use distributed::{Schedule, Steps};
pub use error::Error;
pub use game::{Game, GameBuilder, Network, Parameter};
pub use linalg::{Matrix, Sparse, Vector, sparse};
pub use method::{Method, Progress};
#[doc(hidden)]
pub use model::op;
pub use model::{
    Bounds, Description, Iid, Interval, MatrixBounds, Numbers, Operators, Player, Quantity, Risk, Rivals, Scenarios,
    Source, WithMean,
};
#[cfg(feature = "mpi")]
pub use mpi;
pub use solve::{Derivatives, Design, Designer, Equilibrium, Expectation, Sensitivity, Solution, Solver, Status};
#[cfg(feature = "mpi")]
pub use team::Mpi;
#[doc(hidden)]
pub use team::Transport;
pub use {nalgebra, petgraph, rand, rand_distr, serde};
