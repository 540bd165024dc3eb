//! What a user can choose about a run.

use crate::distributed::{Plan, Schedule, Scheme, Steps, Tuning, Warm};
use crate::error::{Error, Result};
use crate::expectation::Sampling;
use crate::game::{Game, Network, Setting};
use crate::linalg::all_finite;
use crate::solution::{Progress, Solution};
use std::{fmt, ops::ControlFlow, path::PathBuf, sync::Arc, time::Duration};

/// How the equilibrium is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, serde::Serialize)]
#[non_exhaustive]
pub enum Method {
    /// Algorithm 1 of Huang and Hu, in which players talk only to their neighbours.
    #[default]
    DouglasRachford,
    /// The distributed baseline that the paper compares with.
    ForwardBackward,
    /// The fastest, when one machine has all the data.
    Central,
}

/// The method's name on the command line.
impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::DouglasRachford => "dr",
            Self::ForwardBackward => "fb",
            Self::Central => "central",
        })
    }
}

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

type Observer<'a> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + 'a>;

#[derive(Default)]
pub(super) struct Options<'a> {
    method: Method,
    expectation: Expectation,
    tolerance: Option<f64>,
    max_rounds: Option<u64>,
    seed: u64,
    pub threads: Option<usize>,
    acceleration: Option<bool>,
    paper: bool,
    steps: Option<Steps>,
    relaxation: Option<Schedule>,
    samples: Option<Schedule>,
    /// A profile, and prices if they are known.
    pub start: Option<(Vec<f64>, Option<Vec<f64>>)>,
    pub warm: Option<(Arc<Warm>, Network)>,
    pub reference: Option<Vec<f64>>,
    pub curves: bool,
    pub observer: Option<Observer<'a>>,
    pub checkpoint: Option<(PathBuf, Duration)>,
    pub resume: Option<PathBuf>,
    pub memory_limit: Option<u64>,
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

    /// The method; the default is Algorithm 1.
    pub fn method(self, method: Method) -> Self {
        self.with(|options| options.method = method)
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

    /// Calls `observer` every ten rounds, or every round if curves or a reference are asked for.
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

/// The options with every default filled in.
#[derive(Debug, Clone, serde::Serialize)]
pub(super) struct Settled {
    pub method: Method,
    /// `None` for the central method.
    pub plan: Option<Plan>,
    pub exact: bool,
    /// The first batch of draws.
    pub sampling: Sampling,
    /// The largest batch that fits in memory.
    pub largest_batch: usize,
    /// 0 is never to stop early.
    pub tolerance: f64,
    /// What the certificate judges by.
    pub standard: f64,
    pub max_rounds: u64,
    pub notes: Vec<String>,
}

impl Options<'_> {
    pub(super) fn settle(&self, setting: &Setting, checking: bool) -> Result<Settled> {
        self.validate(setting)?;
        let method = if checking { Method::Central } else { self.method };
        let paper_draws = self.paper.then(|| Schedule::power(1e-4, 2.1).plus(20.0));
        let widest = setting.outlines.iter().map(|outline| outline.scenario_len).max().unwrap_or(0);
        let draws = self.samples.or(paper_draws).filter(|_| widest > 0);
        let forced = widest > 0 && (self.expectation == Expectation::Sampled || draws.is_some());
        let exact = !forced && setting.outlines.iter().all(|outline| outline.exact);
        // An exact best response cannot be found where the gradient of a batch jumps.
        let needs_fresh_draws = !exact && setting.rough_player().is_some() && self.acceleration != Some(true);
        let draws = draws.or(needs_fresh_draws.then(|| Schedule::power(0.1, 1.5).plus(20.0)));
        let default_tolerance = if exact { 1e-6 } else { 1e-2 };
        let tolerance = self.tolerance.unwrap_or(default_tolerance);

        let mut notes = Vec::new();
        let plan = match method {
            Method::Central => None,
            Method::DouglasRachford => Some(self.plan(Scheme::DouglasRachford, draws, setting, &mut notes)?),
            Method::ForwardBackward => Some(self.plan(Scheme::ForwardBackward, draws, setting, &mut notes)?),
        };
        Ok(Settled {
            method,
            plan,
            exact,
            sampling: Sampling { forced, seed: self.seed, stream: 0, size: 16 },
            largest_batch: ((1usize << 23) / widest.max(8)).max(1024).next_power_of_two(),
            tolerance,
            standard: if tolerance > 0.0 { tolerance } else { default_tolerance },
            max_rounds: self.max_rounds.unwrap_or(if plan.is_some_and(|plan| plan.draws.is_some()) {
                3000
            } else {
                100_000
            }),
            notes,
        })
    }

    fn plan(
        &self,
        scheme: Scheme,
        draws: Option<Schedule>,
        setting: &Setting,
        notes: &mut Vec<String>,
    ) -> Result<Plan> {
        let tuning = match (self.steps, self.paper, scheme) {
            (Some(steps), ..) => steps.check(setting).map(|()| Tuning::Given(steps))?,
            (None, true, Scheme::DouglasRachford) => Tuning::Given(Steps::paper().fitted(setting)),
            (None, true, Scheme::ForwardBackward) => Tuning::Given(Steps::paper()),
            (None, false, _) => Tuning::Automatic,
        };
        if self.steps.is_none() && matches!(tuning, Tuning::Given(steps) if steps != Steps::paper()) {
            notes.push("the paper's steps τ₁ and τ₂ were shortened, since they make Φ indefinite in this game".into());
        }
        let can_accelerate = scheme == Scheme::DouglasRachford
            && draws.is_none()
            && self.relaxation.is_none_or(|gamma| gamma.is_constant());
        if self.acceleration == Some(true) && !can_accelerate {
            return Err(Error::option(
                "acceleration",
                "it needs Algorithm 1 with a constant relaxation and no schedule of draws",
            ));
        }
        let accelerated =
            self.acceleration.unwrap_or(can_accelerate && tuning == Tuning::Automatic && self.relaxation.is_none());
        let gamma = if tuning == Tuning::Automatic && draws.is_none() { 0.9 } else { 0.5 };
        Ok(Plan {
            scheme,
            tuning,
            relaxation: self.relaxation.unwrap_or(Schedule::constant(gamma)),
            draws,
            memory: if accelerated { 10 } else { 0 },
        })
    }

    fn validate(&self, setting: &Setting) -> Result<()> {
        let require =
            |holds: bool, option, problem: &str| if holds { Ok(()) } else { Err(Error::option(option, problem)) };
        let ends = |schedule: Schedule| [1, self.max_rounds.unwrap_or(100_000).max(1)].map(|round| schedule.at(round));
        require(
            self.tolerance.is_none_or(|tolerance| (0.0..1.0).contains(&tolerance)),
            "tolerance",
            "it must be at least 0 and less than 1",
        )?;
        require(self.threads != Some(0), "threads", "there must be at least one")?;
        require(
            self.relaxation.is_none_or(|gamma| ends(gamma).iter().all(|&gamma| 0.0 < gamma && gamma < 1.0)),
            "relaxation",
            "it must stay between 0 and 1",
        )?;
        require(
            self.samples.is_none_or(|draws| ends(draws).iter().all(|&draws| 0.0 < draws && draws < 1e18)),
            "samples",
            "every round needs a positive, finite number of draws",
        )?;
        let is_algorithm_1 = self.method == Method::DouglasRachford;
        require(is_algorithm_1 || self.steps.is_none(), "steps", "only Algorithm 1 takes them")?;
        require(is_algorithm_1 || self.relaxation.is_none(), "relaxation", "only Algorithm 1 takes it")?;
        require(
            self.method != Method::Central || self.samples.is_none(),
            "samples",
            "the central method chooses its own draws",
        )?;
        let (n, m) = (setting.layout.len(), setting.shared.limits.len());
        let (profile, prices) =
            self.start.as_ref().map_or((None, None), |start| (Some(&start.0[..]), start.1.as_deref()));
        let vectors = [
            ("start", profile, n, "decisions"),
            ("start", prices, m, "prices"),
            ("reference", self.reference.as_deref(), n, "decisions"),
        ];
        vectors.into_iter().try_for_each(|(option, values, len, what)| {
            values.map_or(Ok(()), |values| require_vector(option, values, len, what))
        })
    }
}

pub(super) fn require_vector(option: &'static str, values: &[f64], len: usize, what: &str) -> Result<()> {
    if values.len() != len {
        Err(Error::option(option, format!("it has {} {what}, and the game has {len}", values.len())))
    } else if !all_finite(values) {
        Err(Error::option(option, format!("one of its {what} is not a finite number")))
    } else {
        Ok(())
    }
}
