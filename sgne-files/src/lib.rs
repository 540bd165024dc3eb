//! The files of sgne: games, solutions, road networks and observed data.
//!
//! | To | Use |
//! |---|---|
//! | Read, check or write a game | [`GameFile`] |
//! | Read a game of sparse matrices | [`MatrixFile`] |
//! | Read a game of your own model | [`Document`] |
//! | Read a point of a game | [`SolutionFile`] |
//! | Read a table of scenarios | [`Observations`] |
//! | Read roads | [`RoadNetwork`] |
//! | Draw a game to start from | [`generate`] |
//!
//! Every reader takes UTF-8, UTF-16 and Windows-1252 with any line ends, keeps to the [`limits`],
//! and fails with an [`Error`] that gives the file, the place and the cause.
//!
//! ```
//! use sgne_files::GameFile;
//!
//! let text = r#"{"version": 1, "model": "quadratic", "players": [{"name": "ann", "lowr": [0]}]}"#;
//! assert_eq!(
//!     GameFile::parse(text, "game.json").unwrap_err().to_string(),
//!     r#"game.json: players[0] (in "ann"): unknown key "lowr"; did you mean "lower"?"#,
//! );
//! ```

mod csv_writer;
mod error;
mod game;
pub mod generate;
mod json;
pub mod limits;
mod names;
mod network;
mod observations;
mod output;
mod solution;
mod table;
mod text;

#[doc(hidden)]
pub use csv_writer::CsvWriter;
pub use error::Error;
pub use game::Document;
#[doc(hidden)]
pub use game::Folder;
pub use game::assembly::{AssemblyFile, AssemblyPlayer, Part, Product, Scenario};
pub use game::cournot::{CournotFile, CournotPlayer, Factory, Market, Road};
pub use game::matrix::MatrixFile;
pub use game::quadratic::{LocalConstraint, QuadraticFile, QuadraticPlayer, SharedConstraint};
pub use game::{GameFile, PerVariable};
#[doc(hidden)]
pub use json::Value;
pub use network::{Edge, Node, RoadNetwork};
pub use observations::Observations;
#[doc(hidden)]
pub use output::Output;
pub use solution::{PlayerDecision, SolutionFile};

/// The parts of a [`MatrixFile`], for sgne-models.
#[doc(hidden)]
pub mod matrix {
    pub use crate::game::matrix::{Compressed, Player};
}

/// The version of game and solution files that this crate writes, and the newest that it reads.
pub const VERSION: u32 = 1;
