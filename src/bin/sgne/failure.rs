//! Errors, and the exit codes that they lead to.

use std::{path::Path, process::ExitCode};

#[derive(Debug)]
pub struct Failure {
    pub message: String,
    /// The conflicting constraints, if the game is infeasible.
    pub conflict: Option<Vec<String>>,
}

impl Failure {
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), conflict: None }
    }

    /// An error of the library, told with the game's file if the game is at fault.
    pub fn in_game(game: &Path, error: impl Into<sgne::models::Error>) -> Self {
        use sgne::{Error, models::Error::Game};
        let error = error.into();
        let conflict =
            if let Game(Error::Infeasible { constraints, .. }) = &error { Some(constraints.clone()) } else { None };
        match error {
            Game(Error::Option { .. } | Error::Checkpoint { .. } | Error::Cluster(_)) => Self::new(error),
            _ => Self { message: format!("{}: {error}", game.display()), conflict },
        }
    }

    pub fn code(&self) -> ExitCode {
        ExitCode::from(if self.conflict.is_some() { 3 } else { 2 })
    }

    pub fn report(self) -> ExitCode {
        crate::output::note(&format!("error: {}", self.message));
        self.code()
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::new(error)
    }
}
