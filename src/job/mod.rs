//! One run on one game file, whatever its model. The command and the Python module are two fronts to this.

mod catalogue;
mod failure;
mod point;
mod result;
mod settings;

pub use catalogue::{Built, Catalogue, Entry, Placement, Reader};
pub use failure::{Cause, Failure};
pub use point::Point;
pub use result::{Outcome, Written, shape};
pub use settings::{Settings, Start};

use crate::files::Document;
use crate::{Method, Solution, models};
use catalogue::Loaded;
use std::time::Instant;

/// A game file that has been read.
pub struct Job {
    /// What errors call the file.
    file: String,
    model: Box<dyn Loaded>,
    /// The time that building has taken.
    seconds: f64,
}

impl Job {
    /// Reads a game with the reader of its model.
    pub fn new(catalogue: &Catalogue, document: Document) -> Result<Self, Failure> {
        let file = document.file().to_owned();
        let model = catalogue.read(document).map_err(|error| Failure::in_game(&file, error))?;
        Ok(Self { file, model, seconds: 0.0 })
    }

    pub fn build(&mut self, placement: Placement) -> Result<Box<dyn Built>, Failure> {
        let (began, built) = (Instant::now(), self.model.build(placement));
        self.seconds += began.elapsed().as_secs_f64();
        built.map_err(|error| self.blame(error))
    }

    /// Starts from the `point`, unless the settings have a start.
    pub fn solve(&self, game: &dyn Built, settings: &Settings, point: Option<&Point>) -> Result<Outcome, Failure> {
        let point = point.filter(|_| settings.start.is_none());
        let profile = point.map(|point| point.profile(game)).transpose()?;
        let start = profile.as_deref().map(|profile| Start::At(profile, point.and_then(Point::prices)));
        game.solve(&Settings { start: settings.start.or(start), ..*settings })
            .map(|solution| self.outcome(solution))
            .map_err(|error| self.blame(error))
    }

    pub fn check(&self, game: &dyn Built, settings: &Settings, point: &Point) -> Result<Outcome, Failure> {
        let checked = game.check(settings, &point.profile(game)?);
        checked.map(|solution| self.outcome(solution)).map_err(|error| self.blame(error))
    }

    fn outcome(&self, solution: Solution) -> Outcome {
        let (seconds, tables) = (self.seconds + solution.seconds(), self.model.tables(&solution));
        let title = std::path::Path::new(&self.file).file_stem().unwrap_or_default().to_string_lossy().into();
        Outcome { solution, seconds, tables, title, file: self.model.game_file().cloned() }
    }

    fn blame(&self, error: impl Into<models::Error>) -> Failure {
        Failure::in_game(&self.file, error.into())
    }
}

/// The equilibrium from which curves measure their distance, if the central method finds it in half of the time left.
pub fn reference(whole: &dyn Built, &Settings { threads, stop, time_limit, .. }: &Settings) -> Option<Vec<f64>> {
    /// Four digits more than a run has by default.
    const TOLERANCE: f64 = 1e-10;
    const MOST_ROUNDS: u64 = 10_000;
    let time_limit = time_limit.map(|(began, limit)| (Instant::now(), limit.saturating_sub(began.elapsed()) / 2));
    let (method, tolerance, max_rounds) = (Some(Method::Central), Some(TOLERANCE), Some(MOST_ROUNDS));
    let found =
        whole.solve(&Settings { method, tolerance, max_rounds, threads, stop, time_limit, ..Settings::default() });
    found.ok().filter(Solution::converged).map(|reference| reference.profile())
}
