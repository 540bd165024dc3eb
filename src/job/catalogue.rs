//! The models that a program reads, and their games, without their types.

use super::{Failure, Settings};
use crate::files::{Document, GameFile};
use crate::models::{Error, Listed, Model, Table};
use crate::{Game, Player, Solution};
use std::{marker::PhantomData, path::Path};

/// All that a command or a Python module can read.
pub struct Catalogue {
    readers: Vec<Reader>,
    /// Games that have a name in place of a file, with their text.
    games: &'static [(&'static str, &'static str)],
}

/// A [`Model`] without its type.
pub struct Reader {
    names: Vec<String>,
    data_file: Option<(&'static str, &'static str)>,
    read: fn(Document) -> Result<Box<dyn Loaded>, Error>,
}

/// What the macros take. `Kind` only keeps the implementations apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read from a game file",
    label = "put `#[game(serde)]` on this player's struct or enum, or implement `sgne::models::Model`"
)]
pub trait Entry<Kind> {
    fn reader() -> Reader;
}

impl<M: Model + 'static> Entry<()> for M {
    fn reader() -> Reader {
        Reader { names: M::names(), data_file: M::DATA_FILE, read: |document| Ok(Box::new(M::read(document)?)) }
    }
}

impl<P: Player + serde::de::DeserializeOwned + 'static> Entry<PhantomData<P>> for P {
    fn reader() -> Reader {
        <Listed<P> as Entry<()>>::reader()
    }
}

impl Catalogue {
    pub fn new(readers: Vec<Reader>) -> Self {
        let has_games = readers.iter().any(|reader| reader.names == GameFile::names());
        Self { readers, games: if has_games { &crate::models::BUILT_IN } else { &[] } }
    }

    /// The values that `model` may have.
    pub fn names(&self) -> Vec<&str> {
        self.readers.iter().flat_map(|reader| &reader.names).map(String::as_str).collect()
    }

    /// The names of the built-in games, as "a and b" or "a or b".
    pub fn games(&self, conjunction: &str) -> Option<String> {
        let names = Vec::from_iter(self.games.iter().map(|game| game.0));
        (!names.is_empty()).then(|| names.join(&format!(" {conjunction} ")))
    }

    /// A game file, a model's file of data, or else the built-in game of that name.
    pub fn open(&self, path: &Path) -> Result<Document, Failure> {
        if let Some((name, text)) = self.games.iter().find(|game| path == Path::new(game.0) && !path.is_file()) {
            return Ok(Document::parse(text, name)?);
        } else if let Some(games) = self.games("and").filter(|_| path.extension().is_none() && !path.exists()) {
            let message = format!("{}: there is no such file, and the built-in games are {games}", path.display());
            return Err(Failure { message, cause: super::Cause::File });
        }
        let data = self.readers.iter().find_map(|reader| {
            let (extension, key) = reader.data_file?;
            path.extension()?.eq_ignore_ascii_case(extension).then_some((reader.names.first()?, key))
        });
        Ok(match data {
            Some((model, key)) => Document::naming(path, model, key),
            None => Document::read(path)?,
        })
    }

    pub(super) fn read(&self, document: Document) -> Result<Box<dyn Loaded>, Error> {
        match self.readers.iter().find(|reader| reader.names.iter().any(|name| name == document.model())) {
            Some(reader) => (reader.read)(document),
            None => Err(document.unknown_model(&self.names()).into()),
        }
    }
}

/// Which players a process holds.
#[derive(Clone, Copy)]
pub enum Placement<'a> {
    /// All. Unless the game `is_searched` for a conflict now, a run does that if it fails.
    Whole { is_searched: bool },
    /// Its share among the ranks.
    #[cfg(feature = "mpi")]
    On(&'a crate::Mpi),
    #[cfg(not(feature = "mpi"))]
    On(&'a std::convert::Infallible),
}

impl Placement<'_> {
    pub const WHOLE: Self = Self::Whole { is_searched: false };
}

pub(super) trait Loaded {
    fn build(&self, placement: Placement) -> Result<Box<dyn Built>, Error>;

    fn tables(&self, solution: &Solution) -> Vec<Table>;

    fn game_file(&self) -> Option<&GameFile>;
}

impl<M: Model<Player: 'static>> Loaded for M {
    fn build(&self, placement: Placement) -> Result<Box<dyn Built>, Error> {
        let (players, builder) = self.parts()?;
        let builder = match placement {
            Placement::Whole { is_searched: true } => builder.players(players),
            Placement::Whole { is_searched: false } => builder.players(players).defer_feasibility(),
            #[cfg(feature = "mpi")]
            Placement::On(mpi) => {
                let (ranks, count, own) = (mpi.ranks(), players.len(), mpi.share(players.len()));
                if ranks > count {
                    let problem =
                        format!("there are {ranks} ranks for {count} players; start at most one rank a player");
                    return Err(crate::Error::Cluster(problem).into());
                }
                builder.players(players.into_iter().take(own.end).skip(own.start)).on(mpi)
            }
            #[cfg(not(feature = "mpi"))]
            Placement::On(never) => match *never {},
        };
        Ok(Box::new(builder.build()?))
    }

    fn tables(&self, solution: &Solution) -> Vec<Table> {
        Model::tables(self, solution)
    }

    fn game_file(&self) -> Option<&GameFile> {
        Model::game_file(self)
    }
}

/// A [`Game`] without the type of its players.
pub trait Built {
    /// Each player's name and number of decisions.
    fn shapes(&self) -> Vec<(&str, usize)>;

    fn price_count(&self) -> usize;

    fn solve(&self, settings: &Settings) -> Result<Solution, crate::Error>;

    fn check(&self, settings: &Settings, profile: &[f64]) -> Result<Solution, crate::Error>;
}

impl<P: Player> Built for Game<P> {
    fn shapes(&self) -> Vec<(&str, usize)> {
        self.names().iter().map(String::as_str).zip(self.lengths()).collect()
    }

    fn price_count(&self) -> usize {
        Game::price_count(self)
    }

    fn solve(&self, settings: &Settings) -> Result<Solution, crate::Error> {
        Ok(settings.apply(self.solver()).solve()?.into_solution())
    }

    fn check(&self, settings: &Settings, profile: &[f64]) -> Result<Solution, crate::Error> {
        Ok(settings.apply(self.solver()).check(profile)?.into_solution())
    }
}
