//! The runs of the study on one game.

use crate::Error;
use crate::text::{capital, count, small};
use crate::trace::DISTANCE;
use sgne_core::{Game, Method, Schedule, Solution};
use sgne_files::GameFile;
use sgne_models::ModelPlayer;

pub(super) const FULL_ROUNDS: u64 = 3000;
/// The most decisions that a default run may update, over all inner steps and all estimates.
const WORK: f64 = 4e9;
/// The accuracy asked of the reference, and the least that is still far below any curve.
const REFERENCE_TOLERANCE: f64 = 1e-8;
const REFERENCE_LIMIT: f64 = 1e-5;

/// What is compared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Methods,
    Schedules,
}

struct Plan {
    id: &'static str,
    name: &'static str,
    method: Method,
    draws: Schedule,
}

pub(super) struct Run {
    /// In CSV files.
    pub id: &'static str,
    pub name: &'static str,
    /// Whether it is Algorithm 1 with the paper's schedule.
    pub is_papers: bool,
    pub solution: Solution,
    pub distances: Vec<(u64, f64)>,
}

impl Run {
    /// The draws of all players up to and including a round, without the certificate's.
    pub fn draws_by(&self, round: u64) -> u64 {
        let curves = self.solution.curves();
        curves[..curves.partition_point(|progress| progress.round <= round)].last().map_or(0, |last| last.samples)
    }

    /// The first round in which the distance is at most `level`.
    pub fn reaches(&self, level: f64) -> Option<u64> {
        self.distances.iter().find(|point| point.1 <= level).map(|point| point.0)
    }

    pub fn last_distance(&self) -> f64 {
        self.distances.last().map_or(f64::NAN, |point| point.1)
    }
}

pub(super) struct Outcome {
    pub reference: Solution,
    pub rounds: u64,
    /// Whether the rounds were cut for the game's size.
    pub shortened: bool,
    pub runs: Vec<Run>,
}

pub(super) struct Experiment<'a> {
    pub file: &'a GameFile,
    pub kind: Kind,
    game: Game<ModelPlayer>,
}

impl<'a> Experiment<'a> {
    pub fn new(file: &'a GameFile) -> Result<Self, Error> {
        let kind = if matches!(file, GameFile::Assembly(_)) { Kind::Schedules } else { Kind::Methods };
        Ok(Self { file, kind, game: sgne_models::game(file)? })
    }

    pub fn heading(&self) -> String {
        let subject = match self.kind {
            Kind::Methods => "Algorithm 1 against forward-backward",
            Kind::Schedules => "how fast the draws must grow",
        };
        format!("{}: {subject}", capital(self.file.model()))
    }

    /// Of the moving average, as in the paper.
    pub fn window(&self) -> usize {
        match self.kind {
            Kind::Methods => 30,
            Kind::Schedules => 20,
        }
    }

    pub fn run(&self, rounds: Option<u64>, seed: u64, log: &mut impl FnMut(&str)) -> Result<Outcome, Error> {
        let model = self.file.model();
        log(&format!("{model}: the reference, by the central method"));
        let reference = self.reference()?;
        let profile = reference.profile();
        let affordable = affordable_rounds(reference.players().len(), profile.len());
        let (shortened, rounds) = (rounds.is_none() && affordable < FULL_ROUNDS, rounds.unwrap_or(affordable));
        let mut runs = Vec::new();
        for Plan { id, name, method, draws } in self.plans() {
            log(&format!("{model}: {name}, {}", count(rounds, "round")));
            let solver = self.game.solver().method(method).paper_preset().samples(draws).seed(seed);
            let solution =
                solver.tolerance(0.0).max_rounds(rounds).reference(&profile).curves().solve()?.into_solution();
            let is_papers = method == Method::DouglasRachford && draws == paper_draws();
            let run = Run { id, name, is_papers, distances: DISTANCE.points(&solution), solution };
            log(&format!("  distance {} after {}", small(run.last_distance()), count(run.draws_by(rounds), "draw")));
            runs.push(run);
        }
        Ok(Outcome { reference, rounds, shortened, runs })
    }

    fn reference(&self) -> Result<Solution, Error> {
        let found = self.game.solver().method(Method::Central).tolerance(REFERENCE_TOLERANCE).solve()?.into_solution();
        if found.certificate().distance().is_some_and(|distance| distance <= REFERENCE_LIMIT) {
            return Ok(found);
        }
        let notes: String = found.notes().iter().map(|note| format!("; {note}")).collect();
        let status = found.status();
        Err(Error::Study(format!(
            "the central method found no equilibrium to measure distances from ({status}){notes}"
        )))
    }

    fn plans(&self) -> Vec<Plan> {
        let (method, draws) = (Method::DouglasRachford, paper_draws());
        match self.kind {
            Kind::Methods => vec![
                Plan { id: "dr", name: "Algorithm 1", method, draws },
                Plan { id: "fb", name: "Forward-backward", method: Method::ForwardBackward, draws },
            ],
            Kind::Schedules => vec![
                Plan { id: "power", name: "T ∝ k^2.1", method, draws },
                Plan { id: "linear", name: "T ∝ k", method, draws: Schedule::power(0.1, 1.0).plus(20.0) },
                Plan { id: "constant", name: "T = 20", method, draws: Schedule::constant(20.0) },
            ],
        }
    }
}

fn paper_draws() -> Schedule {
    Schedule::power(1e-4, 2.1).plus(20.0)
}

/// The rounds that fit the budget, in hundreds. Counting work, not time, keeps a study repeatable.
fn affordable_rounds(players: usize, decisions: usize) -> u64 {
    let mut work = 0.0;
    let fits = |&round: &u64| {
        work += decisions as f64 * (paper_draws().at(round) + 4.0 * players as f64);
        work <= WORK
    };
    ((1..=FULL_ROUNDS).take_while(fits).count() as u64 / 100).max(1) * 100
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_large_games_are_cut_short() {
        assert_eq!(affordable_rounds(5, 345), FULL_ROUNDS);
        assert!((500..1500).contains(&affordable_rounds(5, 70_850)));
        assert_eq!(affordable_rounds(10_000, 10_000_000), 100);
    }
}
