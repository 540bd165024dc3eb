//! Checks the options, and fills in their defaults.

use super::options::{Expectation, Options};
use crate::distributed::{Plan, Schedule, Steps, Tuning};
use crate::error::{Error, Result};
use crate::expectation::Sampling;
use crate::game::Setting;
use crate::linalg::all_finite;
use crate::method::Method;

/// The options with every default filled in.
#[derive(Debug, Clone, serde::Serialize)]
pub(super) struct Choices {
    pub method: Method,
    /// No method was named, and nothing was asked that only a distributed one has.
    pub may_hand_over: bool,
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
    pub(super) fn choose(&self, setting: &Setting, checking: bool) -> Result<Choices> {
        self.validate(setting)?;
        let method = if checking { Method::Central } else { self.method.unwrap_or_default() };
        let paper_draws = self.paper.then(|| Schedule::power(1e-4, 2.1).plus(20.0));
        let widest = setting.outlines.iter().map(|outline| outline.scenario_len).max().unwrap_or(0);
        let draws = self.samples.or(paper_draws).filter(|_| widest > 0);
        let forced = widest > 0 && (self.expectation == Expectation::Sampled || draws.is_some());
        let exact = !forced && setting.outlines.iter().all(|outline| outline.exact);
        if let Some(player) = setting
            .descriptions
            .iter()
            .find(|player| player.risk().is_some() && draws.is_some() && method != Method::Central)
        {
            let problem = format!("steps on single draws minimise the mean, and `{}` minds risk", player.name);
            return Err(Error::option(if self.samples.is_some() { "samples" } else { "paper_preset" }, problem));
        }
        let default_tolerance = if exact { 1e-6 } else { 1e-2 };
        let tolerance = self.tolerance.unwrap_or(default_tolerance);

        let may_hand_over = self.method.is_none() && !self.are_distributed() && setting.team.rank().is_none();
        if let (Some(first), false) = (&setting.stated.first, may_hand_over || method == Method::Central) {
            let problem = format!("{method} is not known to converge where {first}; use the central method");
            return Err(Error::option("method", problem));
        }
        let method = if setting.is_general() { Method::Central } else { method };

        let mut notes = Vec::new();
        let plan = (method != Method::Central).then(|| self.plan(method, draws, setting, &mut notes)).transpose()?;
        Ok(Choices {
            method,
            may_hand_over,
            plan,
            exact,
            sampling: Sampling { forced, seed: self.seed, stream: 0, size: 0 }.first(),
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

    /// Whether any is set that only a distributed method has.
    pub(super) fn are_distributed(&self) -> bool {
        let schedules = self.relaxation.is_some() || self.samples.is_some();
        self.paper || schedules || self.steps.is_some() || self.acceleration.is_some() || self.memory_limit.is_some()
    }

    fn plan(
        &self,
        method: Method,
        draws: Option<Schedule>,
        setting: &Setting,
        notes: &mut Vec<String>,
    ) -> Result<Plan> {
        let tuning = match (self.steps, self.paper, method) {
            (Some(steps), ..) => steps.check(setting).map(|()| Tuning::Given(steps))?,
            (None, true, Method::DouglasRachford) => Tuning::Given(Steps::paper().fitted(setting)),
            (None, true, _) => Tuning::Given(Steps::paper()),
            (None, false, _) => Tuning::Automatic,
        };
        if self.steps.is_none() && matches!(tuning, Tuning::Given(steps) if steps != Steps::paper()) {
            notes.push("the paper's steps τ₁ and τ₂ were shortened, since they make Φ indefinite in this game".into());
        }
        let can_accelerate = method != Method::ForwardBackward
            && draws.is_none()
            && self.relaxation.is_none_or(|gamma| gamma.is_constant());
        if self.acceleration == Some(true) && !can_accelerate {
            return Err(Error::option(
                "acceleration",
                "it needs totals, or Algorithm 1 with a constant relaxation and no schedule of draws",
            ));
        }
        let accelerated =
            self.acceleration.unwrap_or(can_accelerate && tuning == Tuning::Automatic && self.relaxation.is_none());
        let (gamma, memory) = if method == Method::Totals { (0.85, 5) } else { (0.9, 10) };
        let gamma = if tuning == Tuning::Automatic && draws.is_none() { gamma } else { 0.5 };
        Ok(Plan {
            method,
            tuning,
            relaxation: self.relaxation.unwrap_or(Schedule::constant(gamma)),
            draws,
            memory: if accelerated { memory } else { 0 },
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
        let is_algorithm_1 = self.method.unwrap_or_default() == Method::DouglasRachford;
        require(is_algorithm_1 || self.steps.is_none(), "steps", "only Algorithm 1 takes them")?;
        require(is_algorithm_1 || self.relaxation.is_none(), "relaxation", "only Algorithm 1 takes it")?;
        require(
            self.method != Some(Method::Central) || self.samples.is_none(),
            "samples",
            "the central method chooses its own draws",
        )?;
        let is_totals = self.method == Some(Method::Totals);
        require(!is_totals || self.samples.is_none(), "samples", "totals chooses its own draws")?;
        require(!is_totals || !self.paper, "paper_preset", "the paper has no experiments with totals")?;
        let (n, m) = (setting.decisions(), setting.prices());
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
