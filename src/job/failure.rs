//! Errors as the user is told them.

use crate::{Error, files, models};

#[derive(Debug)]
pub struct Failure {
    pub message: String,
    pub cause: Cause,
}

/// What an exit code or an exception's class tells apart.
#[derive(Debug)]
pub enum Cause {
    /// The content of a file, or an option.
    Input,
    /// A file cannot be read or written.
    File,
    /// These constraints conflict.
    Infeasible(Vec<String>),
    /// A cost or a second stage turned out to be unusable.
    Model,
    Memory,
}

impl Failure {
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), cause: Cause::Input }
    }

    /// An error of the library, told with the game's file if the game is at fault.
    pub(super) fn in_game(file: &str, error: models::Error) -> Self {
        let cause = match error {
            models::Error::File(error) => return error.into(),
            models::Error::Game(Error::Option { .. } | Error::Checkpoint { .. } | Error::Cluster(_)) => {
                return Self::new(error);
            }
            models::Error::Game(Error::Infeasible { ref constraints, .. }) => Cause::Infeasible(constraints.clone()),
            models::Error::Game(Error::NotFinite { .. } | Error::NotConvex { .. } | Error::Recourse { .. }) => {
                Cause::Model
            }
            models::Error::Game(Error::Memory { .. }) => Cause::Memory,
            _ => Cause::Input,
        };
        Self { message: format!("{file}: {error}"), cause }
    }

    pub fn conflict(&self) -> Option<&[String]> {
        if let Cause::Infeasible(conflict) = &self.cause { Some(conflict) } else { None }
    }
}

impl From<files::Error> for Failure {
    fn from(error: files::Error) -> Self {
        let is_about_access = matches!(error, files::Error::Read { .. } | files::Error::Write { .. });
        Self { message: error.to_string(), cause: if is_about_access { Cause::File } else { Cause::Input } }
    }
}
