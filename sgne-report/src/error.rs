//! The crate's one error type.

/// Why a [`Study`](crate::Study) could not be run or written.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A game file is unusable, or the output cannot be written.
    #[error(transparent)]
    File(#[from] sgne_files::Error),
    /// The game is infeasible, or a solver refused it.
    #[error(transparent)]
    Game(#[from] sgne_core::Error),
    /// The file does not make a game, for another reason.
    #[error(transparent)]
    Model(sgne_models::Error),
    /// The study has nothing to measure: no rounds, or no equilibrium to measure distances from.
    #[error("{0}")]
    Study(String),
}

/// The message, so that `?` in `main` prints something readable.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

/// A cause has one variant, whichever step met it.
impl From<sgne_models::Error> for Error {
    fn from(error: sgne_models::Error) -> Self {
        match error {
            sgne_models::Error::File(error) => Self::File(error),
            sgne_models::Error::Game(error) => Self::Game(error),
            error => Self::Model(error),
        }
    }
}
