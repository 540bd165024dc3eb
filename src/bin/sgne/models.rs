//! The models that the command reads, and the choice between them.

use crate::failure::Failure;
use crate::input::{self, Source};
use crate::solve::Task;
use sgne::files::{Document, GameFile, MatrixFile};
use sgne::models::Model;
use std::{path::Path, process::ExitCode};

const READERS: [Reader; 2] = [Reader::of::<GameFile>(), Reader::of::<MatrixFile>()];

/// A [`Model`] without its type.
struct Reader {
    names: &'static [&'static str],
    run: fn(Document, Task) -> Result<ExitCode, Failure>,
}

impl Reader {
    const fn of<M: Model>() -> Self {
        Self { names: M::NAMES, run: |document, task| task.run(M::decode(document)?) }
    }
}

/// Reads a game with the reader of its model, and does the task on it.
pub fn run(game: &Path, task: Task) -> Result<ExitCode, Failure> {
    let document = match input::game(game)? {
        Source::BuiltIn(file) => return task.run(file),
        Source::File(document) => document,
    };
    match READERS.iter().find(|reader| reader.names.contains(&document.model())) {
        Some(reader) => (reader.run)(document, task),
        None => {
            let known: Vec<_> = READERS.iter().flat_map(|reader| reader.names).copied().collect();
            Err(document.unknown_model(&known).into())
        }
    }
}
