//! The distributed methods, in which each player keeps an estimate of all decisions and talks
//! only to its neighbours.

mod agent;
mod douglas_rachford;
mod forward_backward;
mod probe;
mod schedule;
mod setup;
mod spread;
mod steps;
mod watch;

pub use schedule::Schedule;
pub use steps::Steps;

use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::{Accuracy, Sampling};
use crate::game::Setting;
use crate::linalg::combine;
use crate::method::{Algorithm, Ending, Progress, Review, Standing};
use crate::pace::Pace;
use crate::problem::{Anderson, History, Metric, Point, Problem};
use crate::team::{Phase, nothing};
use agent::{Agent, Rules};
use serde::Serialize;
use watch::Watch;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) enum Scheme {
    DouglasRachford,
    ForwardBackward,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) enum Tuning {
    Automatic,
    /// Forward-backward reads this as the paper's parameters.
    Given(Steps),
}

/// How a distributed run goes.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Plan {
    pub scheme: Scheme,
    pub tuning: Tuning,
    pub relaxation: Schedule,
    /// Fresh draws in each round, if the steps are stochastic.
    pub draws: Option<Schedule>,
    /// Anderson's memory; 0 is no acceleration.
    pub memory: usize,
}

impl Plan {
    /// Whether best responses respect all of a player's own constraints, which makes the second
    /// half's projection needless. The paper's split into a box and a projection is there for
    /// Subroutine 1; it crawls where a constraint is only just active.
    fn responds_on_own_set(&self) -> bool {
        self.tuning == Tuning::Automatic && self.draws.is_none()
    }

    /// The multiplications of a round in this process, without the best responses.
    pub fn least_work(&self, setting: &Setting) -> f64 {
        let (len, players) = (setting.layout.len() + setting.shared.rows.len(), setting.team.local.len());
        let degree = 2 * setting.graph.network.links().len() / setting.layout.players();
        (players * (1000 + len * (12 + 2 * degree + 3 * self.memory))) as f64
    }

    /// The bytes that this process needs for its players' estimates.
    pub fn bytes(&self, setting: &Setting) -> u64 {
        let len = setting.layout.len() + setting.shared.rows.len();
        8 * (setting.team.local.len() * len) as u64 * (6 + 2 * History::vectors(self.memory) as u64)
    }
}

/// The players' states at the end of a run, from which a similar game starts well.
#[derive(Debug)]
pub(crate) struct Warm {
    metric: Metric,
    rows: usize,
    scheme: Scheme,
    caution: f64,
    /// Each local player's state, and its last estimates and prices.
    pub states: Vec<(Vec<f64>, Vec<f64>)>,
}

pub(crate) struct Distributed<'g> {
    problem: Problem<'g>,
    plan: Plan,
    agents: Vec<Agent>,
    /// Each player's state and second message; for another rank's player, what it last sent.
    states: Vec<Vec<f64>>,
    messages: Vec<Vec<f64>>,
    anderson: Anderson,
    sums: Vec<f64>,
    watch: Watch,
    /// The answers of the round with the least residual.
    kept: Vec<Vec<f64>>,
    signs: Vec<f64>,
    share: Vec<f64>,
}

impl<'g> Distributed<'g> {
    /// `problem` is in the user's units, with its start published.
    pub fn new(mut problem: Problem<'g>, plan: Plan, start: Option<&Point>, warm: Option<&Warm>) -> Result<Self> {
        let context = problem.context;
        let (setting, automatic) = (context.setting, plan.tuning == Tuning::Automatic);
        problem.enter_own_sets()?;
        let n = problem.scale.len();
        let warm = warm.filter(|warm| {
            automatic && (warm.scheme, warm.metric.scale.len(), warm.rows) == (plan.scheme, n, problem.row_scale.len())
        });
        let metric = match warm {
            Some(warm) => warm.metric.clone(),
            None if automatic => problem.measure()?,
            None => problem.metric(),
        };
        problem.rescale(metric)?;
        let polynomial = setting.is_polynomial();
        if automatic && start.is_none() && !polynomial {
            problem.approach_pole()?;
        }
        let multipliers = start.map_or_else(|| vec![0.0; problem.row_scale.len()], |point| point.multipliers.clone());
        let from_zero = !automatic && start.is_none() && polynomial;
        let start =
            Point { profile: if from_zero { vec![0.0; n] } else { problem.public.profile.clone() }, multipliers };
        let (anderson, mailboxes) = (Anderson::new(plan.memory, 2.0), vec![Vec::new(); setting.layout.players()]);
        let caution = warm.map_or(1.0, |warm| warm.caution);
        let mut run = Self {
            problem,
            plan,
            agents: Vec::new(),
            states: mailboxes.clone(),
            messages: mailboxes,
            sums: vec![0.0; anderson.width()],
            anderson,
            watch: Watch { caution, size: 0.0, pace: Pace::new(20), last: f64::INFINITY },
            kept: Vec::new(),
            signs: Vec::new(),
            share: Vec::new(),
        };
        run.signs = run.signs();
        run.tune()?;
        run.restart(&start);
        for (state, (saved, _)) in
            run.states[context.team.local.clone()].iter_mut().zip(warm.iter().flat_map(|warm| &warm.states))
        {
            state.copy_from_slice(saved);
        }
        Ok(run)
    }

    /// The lengths of a state and of a second message.
    fn lengths(&self) -> (usize, usize) {
        let (n, m) = (self.problem.scale.len(), self.problem.row_scale.len());
        match self.plan.scheme {
            Scheme::DouglasRachford => (2 * (n + m), n + m),
            Scheme::ForwardBackward => (n + 2 * m, m),
        }
    }

    fn take_work(&mut self) -> f64 {
        let of_agent = |agent: &mut Agent| agent.set.take_work() + std::mem::take(&mut agent.response.spent);
        self.problem.take_work() + self.agents.iter_mut().map(of_agent).sum::<f64>()
    }
}

impl<'g> Algorithm<'g> for Distributed<'g> {
    fn problem(&mut self) -> &mut Problem<'g> {
        &mut self.problem
    }

    /// Only acceleration makes a round use anything but the two exchanges with neighbours.
    fn round(&mut self, round: u64) -> Result<f64> {
        self.take_work();
        let message_len = self.lengths().1;
        let Self { problem, plan, agents, states, messages, anderson, .. } = self;
        let (setting, team, len) =
            (problem.context.setting, &problem.context.team, problem.scale.len() + problem.row_scale.len());
        let exact =
            Accuracy { reduction: if plan.tuning == Tuning::Automatic { 1e-2 } else { 0.0 }, floor: 2e-15, steps: 200 };
        let rules = Rules {
            setting,
            scale: &problem.scale,
            safe: &problem.public.profile,
            signs: &self.signs,
            share: &self.share,
            relaxation: plan.relaxation.at(round),
            draws: plan.draws.map(|schedule| schedule.count(round)),
            accuracy: exact,
            on_own_set: plan.responds_on_own_set(),
        };
        let neighbours = |player: usize| setting.graph.neighbours[player].iter();

        team.exchange(&setting.graph.neighbours, states, len);
        let divisible = plan.scheme == Scheme::DouglasRachford && rules.draws.is_some_and(|draws| draws >= 100);
        team.each_in_slices(
            divisible,
            (agents, &mut problem.locals, &mut messages[team.local.clone()]),
            |agent, local, message, slice| {
                let (state, heard) =
                    (&states[local.player], neighbours(local.player).map(|&other| &states[other][..len]));
                match plan.scheme {
                    Scheme::DouglasRachford => {
                        douglas_rachford::first_half((agent, local), rules, state, heard, message, slice)
                    }
                    Scheme::ForwardBackward => {
                        forward_backward::first_half((agent, local), rules, state, heard, message)
                    }
                }
            },
        )?;
        team.exchange(&setting.graph.neighbours, messages, message_len);
        team.each(
            Phase::Second,
            (agents, &mut problem.locals, &mut states[team.local.clone()]),
            |agent, local, state| {
                let (message, heard) =
                    (&messages[local.player], neighbours(local.player).map(|&other| &messages[other][..]));
                match plan.scheme {
                    Scheme::DouglasRachford => {
                        douglas_rachford::second_half((agent, local), rules, message, heard, state)
                    }
                    Scheme::ForwardBackward => {
                        forward_backward::second_half((agent, local), rules, message, heard, state)
                    }
                }
                agent.history.record(anderson, state);
                Ok(())
            },
        )?;
        if plan.memory > 0 {
            team.sum(agents.iter().map(|agent| &agent.history.sums[..]), &mut self.sums);
            anderson.decide(&self.sums);
            team.each(
                Phase::Mix,
                (agents, &mut states[team.local.clone()], &mut nothing(team.local.len())),
                |agent, state, ()| {
                    agent.history.advance(anderson, state);
                    Ok(())
                },
            )?;
        }
        Ok(self.take_work() + self.plan.least_work(self.problem.context.setting))
    }

    fn review(&mut self, round: u64, scheduled: bool) -> Result<Review> {
        if scheduled {
            self.measure(round)
        } else {
            Ok(Review { standing: Standing::Running, residual: None, step: None })
        }
    }

    fn rounds_to(&self, residual: f64) -> f64 {
        self.watch.pace.rounds_to(residual * self.watch.size)
    }

    fn recover(&mut self) -> Result<Standing> {
        self.back_off()
    }

    fn observe(&mut self, progress: &mut Progress, reference: Option<&[f64]>, spreads: bool) {
        (progress.step, progress.distance) = (self.relative_step(), reference.map(|x| self.distance_to(x)));
        (progress.estimate_spread, progress.price_spread) = spreads.then(|| self.spreads()).unzip();
    }

    fn is_noisy(&self) -> bool {
        self.plan.draws.is_some()
    }

    /// Each player's own decision and the mean of their prices: from the last round, unless an
    /// earlier one was clearly better.
    fn point(&mut self) -> Point {
        let (problem, slack) = (&self.problem, if self.plan.draws.is_some() { 100.0 } else { 2.0 });
        let latest = self.watch.last <= slack * self.watch.pace.least;
        let answers = self.agents.iter().zip(&self.kept).map(|(agent, kept)| if latest { &agent.answer } else { kept });
        let mut point =
            Point { profile: vec![0.0; problem.scale.len()], multipliers: vec![0.0; problem.row_scale.len()] };
        problem
            .locals
            .iter()
            .zip(answers.clone())
            .for_each(|(local, answer)| local.objective.unscale(answer, &mut point.profile[local.span.clone()]));
        problem.context.team.gather(&mut point.profile, |player| problem.context.setting.layout.span(player));
        let mut sum = point.multipliers.clone();
        problem
            .context
            .team
            .sum(problem.locals.iter().zip(answers).map(|(local, answer)| &answer[local.span.len()..]), &mut sum);
        combine(&mut point.multipliers, &sum, &problem.row_scale, |sum, factor| {
            sum * factor / self.states.len() as f64
        });
        point
    }

    fn resample(&mut self, sampling: Sampling) -> Result<()> {
        self.agents.iter_mut().for_each(|agent| agent.set.forget());
        self.anderson.reset();
        self.watch.pace.forget();
        self.problem.resample(sampling)
    }

    fn end(self: Box<Self>, point: &Point) -> Result<Ending<'g>> {
        let (draws, disagreement) = (self.problem.draws(), Some(self.distance_to(&point.profile)));
        let (metric, rows) = (self.problem.metric(), self.problem.row_scale.len());
        let Problem { context, sampling, .. } = self.problem;
        let states = self
            .states
            .into_iter()
            .skip(context.team.local.start)
            .zip(self.agents)
            .map(|(state, agent)| (state, agent.current));
        let warm =
            Warm { metric, rows, scheme: self.plan.scheme, caution: self.watch.caution, states: states.collect() };
        let problem = Problem::balanced(context, sampling.first(), Some(&point.profile))?;
        Ok(Ending {
            problem,
            draws,
            disagreement,
            unknowns: 0,
            was_trapped: false,
            warm: Some(std::sync::Arc::new(warm)),
        })
    }

    fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        archive.field(&mut self.watch);
        self.problem.persist(archive)?;
        if archive.restoring() {
            self.tune()?;
        }
        archive.field(&mut self.anderson);
        archive.field(&mut self.kept);
        for (agent, state) in self.agents.iter_mut().zip(&mut self.states[self.problem.context.team.local.clone()]) {
            archive.field(state);
            archive.field(&mut agent.gains);
            agent.persist(archive);
        }
        Ok(())
    }
}
