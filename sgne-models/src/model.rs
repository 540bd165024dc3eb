//! What the command and the Python module need of a kind of game file.

use crate::{Error, ModelPlayer, Table};
use sgne_core::{Game, GameBuilder, Player, Solution};
use sgne_files::{Document, GameFile};

/// The players of a game, and a builder that holds everything else.
pub type Parts<P> = (Vec<P>, GameBuilder<P>);

/// A kind of game file with keys of its own, from which the players are computed.
///
/// Players that a file lists field by field need none: see [`load`](crate::load).
pub trait Model: Sized {
    /// The type of the game's players.
    type Player: Player;

    /// An extension and a key, such as `("m", "grid")`. A file with that extension then stands for the game whose
    /// only key names it.
    const DATA_FILE: Option<(&str, &str)> = None;

    /// The values of the key `model` that this type reads.
    fn names() -> Vec<String>;

    /// Reads and checks a file, usually by [`Document::decode`].
    fn read(document: Document) -> Result<Self, Error>;

    /// The players, and a builder that holds everything else.
    fn parts(&self) -> Result<Parts<Self::Player>, Error>;

    /// What a solution of this game means in the model's own terms. Every kind of output shows these.
    fn tables(&self, _solution: &Solution) -> Vec<Table> {
        Vec::new()
    }

    /// The file, if a report can draw pictures from it.
    #[doc(hidden)]
    fn game_file(&self) -> Option<&GameFile> {
        None
    }

    /// The whole game, in one process.
    fn game(&self) -> Result<Game<Self::Player>, Error> {
        let (players, builder) = self.parts()?;
        Ok(builder.players(players).build()?)
    }
}

impl Model for GameFile {
    type Player = ModelPlayer;

    fn names() -> Vec<String> {
        Self::MODELS.iter().map(ToString::to_string).collect()
    }

    fn read(document: Document) -> Result<Self, Error> {
        Ok(GameFile::decode(document)?)
    }

    fn parts(&self) -> Result<Parts<ModelPlayer>, Error> {
        crate::parts(self)
    }

    fn game_file(&self) -> Option<&GameFile> {
        Some(self)
    }
}
