//! What the command needs of a kind of game file.

use crate::{Error, ModelPlayer};
use sgne_core::{Game, GameBuilder, Player};
use sgne_files::{Document, GameFile};

/// The players of a game, and a builder that holds everything else.
pub(crate) type Parts<P = ModelPlayer> = (Vec<P>, GameBuilder<P>);

/// A checked game file, and the game that it describes.
pub trait Model: Sized {
    /// The values of the key `model` that this type reads.
    const NAMES: &[&str];

    /// The type of the game's players.
    type Player: Player;

    /// Checks a file whose model is one of [`NAMES`](Self::NAMES).
    fn decode(document: Document) -> Result<Self, Error>;

    /// The players, and a builder that holds everything else.
    fn parts(&self) -> Result<Parts<Self::Player>, Error>;

    /// Each player's name and number of decisions.
    fn shapes(&self) -> Vec<(&str, usize)>;

    /// Text that differs between any two games, by which ranks know that they hold the same.
    fn canonical(&self) -> String;

    /// The file, if a report can draw pictures from it.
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
    const NAMES: &[&str] = Self::MODELS;

    type Player = ModelPlayer;

    fn decode(document: Document) -> Result<Self, Error> {
        Ok(GameFile::decode(document)?)
    }

    fn parts(&self) -> Result<Parts, Error> {
        crate::parts(self)
    }

    fn shapes(&self) -> Vec<(&str, usize)> {
        match self {
            Self::Cournot(file) => {
                file.players.iter().map(|firm| (&*firm.name, file.roads.len() + firm.factories.len())).collect()
            }
            Self::Assembly(file) => file.players.iter().map(|plant| (&*plant.name, plant.parts.len())).collect(),
            Self::Quadratic(file) => file.players.iter().map(|player| (&*player.name, player.linear.len())).collect(),
        }
    }

    fn canonical(&self) -> String {
        self.to_json()
    }

    fn game_file(&self) -> Option<&GameFile> {
        Some(self)
    }
}
