//! Games to start from, drawn by a seed. A seed gives the same file on every platform.
//!
//! ```
//! use sgne_files::generate::{self, CournotOptions};
//!
//! let town = generate::town(29, 1)?;
//! let options = CournotOptions { firms: 3, ..Default::default() };
//! let text = generate::cournot(&town, &options)?.game.to_json();
//! assert!(text.contains("firm-3"));
//! # Ok::<(), sgne_files::Error>(())
//! ```

mod assembly;
mod cournot;
mod draws;
mod quadratic;
mod spectrum;
mod town;

use std::ops::RangeInclusive;

use crate::{Error, GameFile};

pub use assembly::{AssemblyOptions, assembly};
pub use cournot::{CournotOptions, cournot};
pub use quadratic::{QuadraticOptions, quadratic};
pub use town::town;

/// A generated game.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Generated {
    /// The game, ready for [`GameFile::to_json`].
    pub game: GameFile,
    /// What the user should know about it, a sentence each. Includes the notes of its road network.
    pub notes: Vec<String>,
}

fn check_option(option: &'static str, value: usize, range: RangeInclusive<usize>) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let cause = format!("must be from {} to {}, but is {value}", range.start(), range.end());
    Err(Error::Options { option, cause })
}

/// `stem-1`, `stem-2` and so on.
fn numbered(stem: &str, count: usize) -> Vec<String> {
    (1..=count).map(|i| format!("{stem}-{i}")).collect()
}
