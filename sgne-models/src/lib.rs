//! Games from files: those of your own players ([`load`]) or your own [`Model`], and the ones that the `sgne` command reads,
//! which are written with `#[game]` like any other.

mod assembly;
mod cournot;
mod listed;
mod matrix;
mod model;
mod quadratic;
mod table;

pub use assembly::{Assembler, AssemblerDecision};
pub use cournot::{Firm, FirmDecision};
#[doc(hidden)]
pub use listed::Listed;
pub use listed::load;
pub use matrix::{MatrixPlayer, MatrixPlayerDecision, matrix_game};
pub use model::{Model, Parts};
pub use quadratic::{Quadratic, QuadraticDecision};
pub use table::Table;

use sgne_core::rand_distr::Uniform;
use sgne_core::{Game, GameBuilder, Network};
use sgne_files::GameFile;
use sgne_macros::game;

/// Why a game file does not make a game.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file does not follow its format.
    #[error(transparent)]
    File(#[from] sgne_files::Error),
    /// The game that it describes is unusable or infeasible.
    #[error(transparent)]
    Game(#[from] sgne_core::Error),
    /// The range of a random number is unusable.
    #[error("`{field}`: no uniform distribution lies between {low:e} and {high:e}")]
    #[non_exhaustive]
    Range {
        /// The key in the file.
        field: &'static str,
        /// The range's lower end.
        low: f64,
        /// The range's upper end.
        high: f64,
    },
}

/// The message, so that `?` in `main` prints something readable.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

/// A player of any of the models of a [`GameFile`].
#[game]
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum ModelPlayer {
    /// A firm of the Cournot game.
    Firm(Firm),
    /// A manufacturer of the assembly game.
    Assembler(Assembler),
    /// A player of a quadratic game.
    Quadratic(Quadratic),
}

/// The game that a file describes.
///
/// ```
/// let file = sgne_models::builtin("assembly").unwrap();
/// assert!(sgne_models::game(&file)?.solve()?.converged());
/// # Ok::<(), sgne_models::Error>(())
/// ```
pub fn game(file: &GameFile) -> Result<Game<ModelPlayer>, Error> {
    file.game()
}

/// A file's players, and a builder that holds everything else, for those who want to change the
/// game or to spread its players over ranks.
pub fn parts(file: &GameFile) -> Result<(Vec<ModelPlayer>, GameBuilder<ModelPlayer>), Error> {
    file.validate()?;
    let (players, builder) = match file {
        GameFile::Cournot(file) => cournot::parts(file)?,
        GameFile::Assembly(file) => assembly::parts(file)?,
        GameFile::Quadratic(file) => quadratic::parts(file)?,
    };
    let network =
        file.links()?.map_or_else(|| Network::ring(players.len()), |links| Network::new(players.len(), links));
    Ok((players, builder.network(network)))
}

/// A game that comes with sgne: `cournot`, on a generated town, or `assembly`.
pub fn builtin(name: &str) -> Option<GameFile> {
    GameFile::parse(BUILT_IN.iter().find(|game| game.0 == name)?.1, name).ok()
}

/// The name and the text of each game that comes with sgne.
#[doc(hidden)]
pub const BUILT_IN: [(&str, &str); 2] =
    [("cournot", include_str!("../games/cournot-town.json")), ("assembly", include_str!("../games/assembly.json"))];

fn uniform(field: &'static str, low: f64, high: f64) -> Result<Uniform<f64>, Error> {
    Uniform::new_inclusive(low, high).map_err(|_| Error::Range { field, low, high })
}
