//! What a user can choose about a run.

use super::Solution;
use crate::distributed::{Schedule, Steps, Warm};
use crate::game::{Game, Network};
use crate::method::{Method, Progress};
use std::sync::atomic::AtomicBool;
use std::{ops::ControlFlow, path::PathBuf, sync::Arc, time::Duration};

/// How expected costs are computed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum Expectation {
    /// Exactly where the model allows it, and otherwise from draws.
    #[default]
    Auto,
    /// From draws only.
    Sampled,
}

pub(super) type Observer<'a> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + 'a>;

#[derive(Default)]
pub(super) struct Options<'a> {
    pub method: Option<Method>,
    pub expectation: Expectation,
    pub tolerance: Option<f64>,
    pub max_rounds: Option<u64>,
    pub seed: u64,
    pub threads: Option<usize>,
    pub acceleration: Option<bool>,
    pub paper: bool,
    pub steps: Option<Steps>,
    pub relaxation: Option<Schedule>,
    pub samples: Option<Schedule>,
    /// A profile, and prices if they are known.
    pub start: Option<(Vec<f64>, Option<Vec<f64>>)>,
    /// The start is one of many, and the run is to find a solution near it or give up.
    pub is_scattered: bool,
    pub warm: Option<(Arc<Warm>, Network)>,
    pub reference: Option<Vec<f64>>,
    pub curves: bool,
    pub observer: Option<Observer<'a>>,
    pub checkpoint: Option<(PathBuf, Duration)>,
    pub resume: Option<PathBuf>,
    pub memory_limit: Option<u64>,
    pub time_limit: Option<Duration>,
    pub stop_flag: Option<&'a AtomicBool>,
}

/// A game with options, from [`Game::solver`]. No option needs tuning.
#[must_use]
pub struct Solver<'a, P> {
    pub(super) game: &'a Game<P>,
    pub(super) options: Options<'a>,
}

impl<'a, P> Solver<'a, P> {
    fn with(mut self, change: impl FnOnce(&mut Options<'a>)) -> Self {
        change(&mut self.options);
        self
    }

    /// The method, which is then never changed. Without this a run begins with Algorithm 1, and hands
    /// over to the central method where its assumptions fail or it would not finish soon.
    pub fn method(self, method: Method) -> Self {
        self.with(|options| options.method = Some(method))
    }

    /// Whether expectations that are known exactly are used.
    pub fn expectation(self, expectation: Expectation) -> Self {
        self.with(|options| options.expectation = expectation)
    }

    /// The wanted |x - x*| / |x*|; 0 runs to the round limit. The default is 1e-6, or 1e-2 if an
    /// expectation is sampled.
    pub fn tolerance(self, tolerance: f64) -> Self {
        self.with(|options| options.tolerance = Some(tolerance))
    }

    /// The most rounds to run. The default is 100,000, or 3,000 with a schedule of draws.
    pub fn max_rounds(self, rounds: u64) -> Self {
        self.with(|options| options.max_rounds = Some(rounds))
    }

    /// Ends the run as [`TimeLimit`](crate::Status::TimeLimit), with its best point, at the first
    /// round or factorisation that ends after this time.
    pub fn time_limit(self, limit: Duration) -> Self {
        self.with(|options| options.time_limit = Some(limit))
    }

    /// Ends the run as [`Interrupted`](crate::Status::Interrupted) once another thread or a signal
    /// handler sets this flag. Unlike an observer, it also cuts a long round short.
    pub fn stop_flag(self, flag: &'a AtomicBool) -> Self {
        self.with(|options| options.stop_flag = Some(flag))
    }

    /// The seed of all draws. It gives the same bits on any number of threads or ranks.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|options| options.seed = seed)
    }

    /// The most threads to use. The default is all cores where they pay, and one on MPI.
    pub fn threads(self, threads: usize) -> Self {
        self.with(|options| options.threads = Some(threads))
    }

    /// Whether Algorithm 1 is accelerated, at the price of one sum over all players a round. It is
    /// by default, unless steps, a relaxation or a schedule of draws are given.
    pub fn acceleration(self, on: bool) -> Self {
        self.with(|options| options.acceleration = Some(on))
    }

    /// The paper's experiments: its steps (shortened if Φ needs it), its schedule of plain
    /// independent draws, and no acceleration.
    pub fn paper_preset(self) -> Self {
        self.with(|options| options.paper = true)
    }

    /// Algorithm 1's gains and steps, in place of the automatic ones. Steps that make Φ indefinite
    /// are refused.
    pub fn steps(self, steps: Steps) -> Self {
        self.with(|options| options.steps = Some(steps))
    }

    /// Algorithm 1's relaxation γ, between 0 and 1.
    pub fn relaxation(self, schedule: Schedule) -> Self {
        self.with(|options| options.relaxation = Some(schedule))
    }

    /// Makes each player take this many fresh independent draws in each round, rounded up, for
    /// the paper's Subroutine 1 or for forward-backward's gradient.
    pub fn samples(self, schedule: Schedule) -> Self {
        self.with(|options| options.samples = Some(schedule))
    }

    /// Starts from the solution of a game of the same shape, with its prices.
    pub fn start_from(self, earlier: &Solution) -> Self {
        let warm = earlier.warm.clone().filter(|_| earlier.converged()).map(|warm| (warm, earlier.network.clone()));
        self.start_at(&earlier.profile(), Some(&earlier.prices())).with(|options| options.warm = warm)
    }

    /// Starts from all decisions, one player after another, and perhaps from prices.
    pub fn start_at(self, profile: &[f64], prices: Option<&[f64]>) -> Self {
        self.with(|options| {
            (options.start, options.warm) = (Some((profile.to_vec(), prices.map(<[f64]>::to_vec))), None)
        })
    }

    /// A known equilibrium, to which [`Progress::distance`] is measured. It does not affect the run.
    pub fn reference(self, profile: &[f64]) -> Self {
        self.with(|options| options.reference = Some(profile.to_vec()))
    }

    /// Records every round's [`Progress`] in [`Solution::curves`].
    pub fn curves(self) -> Self {
        self.with(|options| options.curves = true)
    }

    /// Calls `observer` every ten rounds, or every round if curves or a reference are asked for or
    /// the interior method runs; and in slow rounds and stopping tests, ten times a second.
    /// It ends the run as [`Interrupted`](crate::Status::Interrupted) by returning `Break`.
    pub fn observer(self, observer: impl FnMut(&Progress) -> ControlFlow<()> + 'a) -> Self {
        self.with(|options| options.observer = Some(Box::new(observer)))
    }

    /// Saves the run to `path` at this interval, and when it stops short of converging.
    pub fn checkpoint(self, path: impl Into<PathBuf>, interval: Duration) -> Self {
        self.with(|options| options.checkpoint = Some((path.into(), interval)))
    }

    /// Continues a saved run, to the same bits as if it had not been broken. The game and the
    /// options must be the same, apart from the round limit and the threads.
    pub fn resume(self, path: impl Into<PathBuf>) -> Self {
        self.with(|options| options.resume = Some(path.into()))
    }

    /// Refuses a distributed run that needs more bytes than this. The default is what the system
    /// says is available.
    pub fn memory_limit(self, bytes: u64) -> Self {
        self.with(|options| options.memory_limit = Some(bytes))
    }
}
