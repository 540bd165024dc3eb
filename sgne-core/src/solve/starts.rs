//! Runs from many starts: to find one equilibrium of a game that is not monotone, or to list all that can be found.

use super::choices::Choices;
use super::driver::drive;
use super::options::{Observer, Options};
use super::{Method, Solution, Status};
use crate::error::{Error, Result};
use crate::linalg::{distance, norm};
use crate::problem::{Context, scattered};

/// A run that fails is followed by so many others that they have about this many unknowns together, within this range.
const UNKNOWNS: usize = 20_000;
const RESTARTS: [usize; 2] = [2, 100];
/// Better responses may go round in circles, so only this many are followed in a row.
const IMPROVEMENTS: usize = 4;
/// Two equilibria are distinct from this many tolerances apart.
const DISTINCT: f64 = 10.0;

pub(super) struct Starts<'g, 'a> {
    context: &'g Context<'g>,
    choices: Choices,
    options: Options<'a>,
    observer: Option<Observer<'a>>,
    /// The given start, or else the default one.
    centre: Vec<f64>,
    /// Where the last run has found that a player should go, and how many runs in a row have started at such a place.
    improved: (Option<Vec<f64>>, usize),
}

fn was_stopped(solution: &Solution) -> bool {
    matches!(solution.status, Status::Interrupted | Status::TimeLimit | Status::RoundLimit)
}

impl<'g, 'a> Starts<'g, 'a> {
    pub fn new(context: &'g Context<'g>, choices: Choices, mut options: Options<'a>) -> Self {
        for profile in options.start.iter_mut().map(|start| &mut start.0).chain(&mut options.reference) {
            *profile = context.extended(profile);
        }
        let centre =
            options.start.as_ref().map_or_else(|| vec![0.0; context.setting.layout.len()], |start| start.0.clone());
        Self { context, choices, observer: options.observer.take(), options, centre, improved: (None, 0) }
    }

    fn run(&mut self) -> Result<Solution> {
        let observer = self.observer.as_mut().map(|observer| Box::new(observer) as Observer);
        let mut outcome = drive(self.context, &self.choices, &self.options, observer);
        self.improved.0 = outcome.as_mut().ok().and_then(|solution| solution.improved.take());
        outcome
    }

    /// Runs from a better response, or else from the start with this number. `None` if a formula is undefined there, or where the run ends.
    fn run_from(&mut self, number: usize) -> Result<Option<Solution>> {
        let set = self.context.setting.joint_set();
        set.clip(&mut self.centre);
        let improved = self.improved.0.take().filter(|_| self.improved.1 < IMPROVEMENTS);
        self.improved.1 = if improved.is_some() { self.improved.1 + 1 } else { 0 };
        let start = improved.unwrap_or_else(|| scattered(&set, &self.centre, self.options.seed, number));
        (self.options.start, self.options.is_scattered, self.options.resume) = (Some((start, None)), true, None);
        self.run()
            .map(Some)
            .or_else(|error| if matches!(error, Error::NotFinite { .. }) { Ok(None) } else { Err(error) })
    }

    /// The first run's result; or where that shows that another start may do better, the first equilibrium from one.
    pub fn solve(mut self) -> Result<Solution> {
        let (mut first, setting) = (self.run(), self.context.setting);
        let has_failed = match &first {
            Ok(Solution {
                status: Status::Stalled | Status::Diverged,
                method: Method::Central,
                depends_on_start,
                ..
            }) => setting.is_general() || *depends_on_start,
            Ok(_) => false,
            Err(error) => setting.is_general() && matches!(error, Error::NotFinite { .. }),
        };
        if !has_failed || self.choices.tolerance == 0.0 {
            return first;
        }
        let unknowns = first.as_ref().map_or(0, |first| first.unknowns).max(setting.layout.len());
        let (count, most_rounds) = ((UNKNOWNS / unknowns).clamp(RESTARTS[0], RESTARTS[1]), self.choices.max_rounds);
        let (mut rounds, mut samples) = first.as_ref().map_or((0, 0), |first| (first.rounds, first.samples));
        let (mut tried, mut stop) = (0, None);
        while tried < count && stop.is_none() {
            (self.choices.max_rounds, tried) = (most_rounds.saturating_sub(rounds), tried + 1);
            let Some(mut next) = self.run_from(tried - 1)? else { continue };
            (rounds, samples, stop) =
                (rounds + next.rounds, samples + next.samples, was_stopped(&next).then_some(next.status));
            if next.converged() {
                next.notes.push(format!("the first start led to no equilibrium; this one is from start {}", tried + 1));
                return Ok(Solution { rounds, samples, ..next });
            }
        }
        if let Ok(first) = &mut first {
            (first.rounds, first.samples, first.status) = (rounds, samples, stop.unwrap_or(first.status));
            first.notes.push(format!("{tried} more starts led to no equilibrium either"));
        }
        first
    }

    /// The distinct equilibria from the given or the default start and from others, `count` in all.
    pub fn search(mut self, count: usize) -> Result<Vec<Solution>> {
        let (mut found, mut undefined) = (Vec::<(Vec<f64>, Solution)>::new(), None);
        for number in 0..count {
            let solution = match if number == 0 { self.run().map(Some) } else { self.run_from(number - 1) } {
                Ok(Some(solution)) => solution,
                Ok(None) => continue,
                Err(error @ Error::NotFinite { .. }) => {
                    undefined = Some(error);
                    continue;
                }
                Err(error) => return Err(error),
            };
            let profile = solution.profile();
            let differs = |other: &[f64]| {
                distance(&profile, other) > DISTINCT * self.choices.standard * norm(&profile).max(norm(other))
            };
            if matches!(solution.status, Status::Interrupted | Status::TimeLimit) {
                break;
            } else if solution.converged() && found.iter().all(|known| differs(&known.0)) {
                found.push((profile, solution));
            }
        }
        undefined.filter(|_| found.is_empty()).map_or_else(|| Ok(found.into_iter().map(|found| found.1).collect()), Err)
    }
}
