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
pub(crate) static COUNT: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);
pub(crate) static KNOBS: std::sync::LazyLock<Vec<f64>> = std::sync::LazyLock::new(|| {
    [
        ("KB", 4.0),
        ("KG", 0.0),
        ("KT", 1.0),
        ("PI", 0.0),
        ("DS", 0.7),
        ("LI", 1.0),
        ("DE", 1e-3),
        ("SH", 0.5),
        ("KV", 0.0),
        ("V", 0.0),
        ("BF", 1.7),
        ("BC", 10.0),
        ("LF", 0.3),
        ("LM", 0.02),
    ]
    .iter()
    .map(|(n, d)| std::env::var(n).map_or(*d, |v| v.parse().unwrap()))
    .collect()
}); //DBG
