//! Chooses the gains and sets the states, at the start of a run and when they prove wrong.

use super::balance::Factors;
use super::common::Common;
use super::frame::{Agent, Frame};
use super::gains::{Gains, Situation};
use super::probe::{Probed, probe};
use super::proof::Proof;
use super::responder::Responder;
use super::scheme::{Scheme, Start};
use super::watch::Watch;
use super::{Plan, Tuning, Warm};
use crate::central::Goal;
use crate::error::Result;
use crate::linalg::{combine, dot};
use crate::method::Method;
use crate::problem::{Anderson, History, Local, Point, Problem};
use crate::team::{Phase, Routes};

/// See [`Anderson::slack`].
const SLACK: f64 = 2.0;

impl<'g, S: Scheme> Frame<'g, S> {
    /// `problem` is in the user's units, with its start published. With a `goal`, the run tests itself.
    pub fn new(
        mut problem: Problem<'g>,
        plan: Plan,
        goal: Option<Goal>,
        (start, warm): (Option<&Point>, Option<&Warm>),
    ) -> Result<Self> {
        let context = problem.context;
        let (setting, automatic, n) = (context.setting, plan.tuning == Tuning::Automatic, problem.scale.len());
        problem.enter_own_sets()?;
        let warm = warm.filter(|warm| {
            automatic && (warm.method, warm.metric.scale.len(), warm.rows) == (plan.method, n, problem.row_scale.len())
        });
        let metric = match warm {
            Some(warm) => warm.metric.clone(),
            None if automatic => problem.measure()?,
            None => problem.metric(),
        };
        problem.rescale(metric)?;
        if automatic && start.is_none() && !setting.is_polynomial() {
            problem.approach_pole()?;
        }
        let multipliers = start.map_or_else(|| vec![0.0; problem.row_scale.len()], |point| point.multipliers.clone());
        let from_zero = !automatic && start.is_none() && setting.is_polynomial();
        let start =
            Point { profile: if from_zero { vec![0.0; n] } else { problem.public.profile.clone() }, multipliers };
        let (anderson, mailboxes) = (Anderson::new(plan.memory, SLACK), vec![Vec::new(); setting.layout.players()]);
        let mut run = Self {
            common: Common::default(),
            problem,
            plan,
            agents: Vec::new(),
            states: mailboxes.clone(),
            messages: mailboxes,
            routes: Routes::new(&context.team, &setting.graph.neighbours),
            spectrum: setting.graph.spectrum(),
            sums: Vec::new(),
            anderson,
            watch: Watch::new(plan, warm.map_or(Factors::default(), |warm| warm.factors)),
            proof: goal.map(Proof::new),
        };
        run.seat_agents()?;
        run.tune()?;
        run.restart(&start)?;
        let saved = warm.iter().flat_map(|warm| &warm.states).map(|saved| &saved.0);
        for (state, saved) in
            run.states[context.team.local.clone()].iter_mut().zip(saved).filter(|it| it.0.len() == it.1.len())
        {
            state.copy_from_slice(saved);
        }
        Ok(run)
    }

    /// Builds the agents for the problem's present units. They go on with their streams of draws.
    pub fn seat_agents(&mut self) -> Result<()> {
        self.common = Common::new(&mut self.problem, self.plan, self.spectrum)?;
        let (Self { common, anderson, plan, .. }, seed) = (&*self, self.problem.sampling.seed);
        let (is_linearised, mut agents) = (plan.method == Method::ForwardBackward, Vec::new());
        let agent = |local: &Local| Agent {
            scheme: S::new(common, local),
            situation: Situation::default(),
            gains: Gains::default(),
            responder: Responder::new(local, common, is_linearised, seed),
            history: History::new(S::lengths(common, local.span.len()).state, anderson),
            kept: Default::default(),
            work: 0.0,
        };
        agents.extend(self.problem.locals.iter().map(agent));
        agents.iter_mut().zip(self.agents.drain(..)).for_each(|(new, old)| new.responder.source = old.responder.source);
        self.agents = agents;
        Ok(())
    }

    /// Chooses the gains. Each player measures its own cost, at the published profile, and only four numbers of it are summed.
    pub fn tune(&mut self) -> Result<()> {
        let (context, plan, players) = (self.problem.context, self.plan, self.common.players);
        let (graph, n) = (&context.setting.graph, self.problem.scale.len() as f64);
        let measures = match plan.tuning {
            Tuning::Automatic => probe(&mut self.problem, plan.method)?,
            Tuning::Given(_) => vec![Probed::default(); self.agents.len()],
        };
        let terms = measures.iter().map(|own| [own.interaction, own.stiffness, own.feedback, own.coupling.powi(2)]);
        let [interaction, stiffness, crowding, responsiveness] = context.team.total(terms);
        for ((agent, player), own) in self.agents.iter_mut().zip(context.team.local.clone()).zip(measures) {
            agent.situation = Situation {
                players,
                degree: graph.neighbours[player].len() as f64,
                spectrum: self.spectrum,
                mean_degree: 2.0 * graph.network.links().len() as f64 / players,
                own,
                stiffness: stiffness.max(1.0),
                interaction: (interaction / n).sqrt(),
                crowding,
                responsiveness,
            };
        }
        self.apply_factors();
        Ok(())
    }

    pub fn apply_factors(&mut self) {
        for agent in &mut self.agents {
            agent.gains = Gains::choose(self.plan, &agent.situation, self.watch.factors);
            agent.responder.longest = agent.gains.longest_inner;
        }
    }

    /// Gives every player the same estimates and prices.
    pub fn restart(&mut self, point: &Point) -> Result<()> {
        let (Self { problem, common, agents, states, messages, .. }, Point { profile, multipliers }) =
            (&mut *self, point);
        let (setting, team, truth) =
            (problem.context.setting, &problem.context.team, common.truth(&problem.context.setting.layout, profile));
        let (mut scaled, mut estimates, mut prices) = (profile.clone(), truth.clone(), multipliers.clone());
        combine(&mut scaled, profile, &problem.scale, |x, scale| x / scale);
        combine(&mut estimates, &truth, &common.units, |value, unit| value / unit);
        problem.scaled_multipliers(multipliers, &mut prices);
        let mean_usage =
            |row: usize| setting.shared.joint.row_dot(row, profile) * problem.row_scale[row] / common.players;
        let usage = Vec::from_iter((0..prices.len()).map(mean_usage));
        let start = Start { profile: &scaled, estimates: &estimates, prices: &prices, usage: &usage };
        team.each(
            Phase::Rare,
            (agents, &mut problem.locals, &mut states[team.local.clone()]),
            |agent, local, state| {
                *state = vec![0.0; S::lengths(common, local.span.len()).state];
                agent.scheme.start(local, &start, state);
                agent.responder.start(local, &scaled[local.span.clone()]);
                agent.kept = [agent.responder.decision.clone(), prices.clone()];
                Ok(())
            },
        )?;
        messages[team.local.clone()].fill(vec![0.0; S::lengths(common, 0).messages[1]]);
        self.forget();
        self.watch.size = (dot(&scaled, &scaled) + dot(&prices, &prices)).sqrt();
        Ok(())
    }

    /// Gives acceleration the longest memory that the plan allows.
    pub fn lengthen_memory(&mut self) {
        self.anderson = Anderson::new(self.plan.later_memory(self.problem.context.setting), SLACK);
        for Agent { history, .. } in &mut self.agents {
            *history = History::new(history.residual.len(), &self.anderson);
        }
    }

    /// Forgets the residuals, after a change that makes them incomparable.
    fn forget(&mut self) {
        self.anderson.reset();
        self.watch.pace.forget();
        self.proof.iter_mut().for_each(Proof::lift);
    }
}
