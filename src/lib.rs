#![doc = include_str!("../README.md")]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod command;
#[cfg(any(feature = "cli", feature = "python"))]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod job;
#[cfg(any(feature = "cli", feature = "python"))]
mod macros;
#[cfg(feature = "python")]
#[doc(hidden)]
pub mod python;

pub use sgne_core::*;
#[cfg(feature = "files")]
pub use sgne_files as files;
pub use sgne_macros::{game, operators};
#[cfg(feature = "files")]
pub use sgne_models as models;
#[cfg(feature = "report")]
pub use sgne_report as report;

/// All that a game usually needs: `use sgne::prelude::*;`
pub mod prelude {
    pub use sgne_core::rand_distr::{Exp, LogNormal, Normal, Uniform};
    pub use sgne_core::{
        Bounds, Expectation, Game, Iid, Interval, Matrix, MatrixBounds, Method, Network, Parameter, Risk, Scenarios,
        Sparse, Status, Vector, Verdict, sparse,
    };
    pub use sgne_macros::game;
}

/// The manual's code is compiled and run as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/tutorial.md")]
#[doc = include_str!("../docs/language.md")]
#[doc = include_str!("../docs/sensitivities.md")]
#[doc = include_str!("../docs/uncertainty.md")]
#[doc = include_str!("../docs/solvers.md")]
#[doc = include_str!("../docs/distributed.md")]
#[doc = include_str!("../docs/command-line.md")]
#[doc = include_str!("../docs/files.md")]
mod manual {}
