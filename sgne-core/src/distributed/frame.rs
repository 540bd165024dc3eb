//! Runs the rounds of any distributed method: the exchanges, the threads and the acceleration.

use super::common::Common;
use super::gains::{Gains, Situation};
use super::proof::Proof;
use super::responder::{Responder, Rules};
use super::scheme::{Known, Scheme};
use super::vector::{Changing, Heard};
use super::watch::Watch;
use super::{Plan, Tuning, Warm};
use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::Sampling;
use crate::linalg::{combine, vectorised};
use crate::method::{Algorithm, Ending, Found, Method, Progress, Review, Standing};
use crate::problem::{Anderson, History, Point, Problem};
use crate::team::{Phase, Routes, nothing};

/// Subroutine 1 is worth slicing for the threads' sake from this many draws on.
const DIVISIBLE: u64 = 100;

/// One player of this process.
pub(super) struct Agent<S> {
    pub scheme: S,
    pub situation: Situation,
    pub gains: Gains,
    pub responder: Responder,
    pub history: History,
    /// Its decision and its prices in the round with the least residual.
    pub kept: [Vec<f64>; 2],
    /// The multiplications of its last response.
    pub work: f64,
}

pub(super) struct Frame<'g, S> {
    pub problem: Problem<'g>,
    pub plan: Plan,
    pub common: Common,
    pub agents: Vec<Agent<S>>,
    /// Each player's state and second message; for another rank's player, what it last sent.
    pub states: Vec<Vec<f64>>,
    pub messages: Vec<Vec<f64>>,
    pub routes: Routes,
    /// See `Graph::spectrum`.
    pub spectrum: (f64, f64),
    pub anderson: Anderson,
    pub sums: Vec<f64>,
    pub watch: Watch,
    /// Of a method that finds out by itself when it is done.
    pub proof: Option<Proof>,
}

impl<S: Scheme> Frame<'_, S> {
    /// The two exchanges, each with the steps that follow it.
    fn step(&mut self, round: u64) -> Result<()> {
        let Self { problem: Problem { context, locals, public, .. }, plan, common, agents, states, messages, .. } =
            self;
        let (setting, team, anderson) = (context.setting, &context.team, &self.anderson);
        let (draws, is_exact) = (plan.draws.map(|schedule| schedule.count(round)), plan.tuning != Tuning::Automatic);
        let (rules, relaxation) = (Rules { setting, common, safe: public, draws, is_exact }, plan.relaxation.at(round));
        let (lengths, neighbours, shared) = (S::lengths(common, 0), &setting.graph.neighbours, &setting.shared);

        self.routes.exchange(team, states, lengths.messages[0]);
        let divisible = plan.method == Method::DouglasRachford && draws >= Some(DIVISIBLE);
        let players = (&mut agents[..], &mut locals[..], &mut messages[team.local.clone()]);
        team.each_in_slices(
            divisible,
            players,
            |Agent { scheme, gains, responder, work, .. }, local, message, slice| {
                let (known, own) = (Known { common, shared, gains, relaxation }, &states[local.player]);
                if slice.index == 0 {
                    let heard = Heard { own, neighbours: &neighbours[local.player], mailboxes: states };
                    vectorised(
                        #[inline(always)]
                        || scheme.prepare(known, local, heard),
                    );
                }
                responder.answer(local, rules, &scheme.question(known, &local.span, own), slice)?;
                if slice.is_last() {
                    vectorised(
                        #[inline(always)]
                        || scheme.announce(known, local, own, &responder.decision, message),
                    );
                    *work = responder.take_work() + local.take_work();
                }
                Ok(())
            },
        )?;

        self.watch.covered = (round - 1) % self.watch.stride + 1;
        let (goes_on, is_mixed) = (self.watch.covered > 1, plan.memory > 0 && self.watch.covered == self.watch.stride);
        self.routes.exchange(team, messages, lengths.messages[1]);
        let players = (&mut agents[..], &mut locals[..], &mut states[team.local.clone()]);
        team.each(Phase::Second, players, |Agent { scheme, gains, history, .. }, local, state| {
            let heard =
                Heard { own: &messages[local.player], neighbours: &neighbours[local.player], mailboxes: messages };
            let (known, changing) = (
                Known { common, shared, gains, relaxation },
                Changing { state, residual: &mut history.residual, goes_on },
            );
            vectorised(
                #[inline(always)]
                || scheme.conclude(known, local, heard, changing),
            );
            if is_mixed {
                history.record(anderson, state);
            }
            Ok(())
        })
    }

    /// Mixes the last rounds, with one sum over all players.
    fn accelerate(&mut self) -> Result<()> {
        let (team, Self { agents, states, anderson, sums, .. }) = (&self.problem.context.team, self);
        sums.resize(anderson.width(), 0.0);
        team.sum(agents.iter().map(|agent| &agent.history.sums[..]), sums);
        anderson.decide(sums);
        let players = (&mut agents[..], &mut states[team.local.clone()], &mut nothing(team.local.len())[..]);
        team.each(Phase::Mix, players, |agent, state, ()| {
            agent.history.advance(anderson, state);
            Ok(())
        })
    }

    /// Each player's own decision, and the mean of their prices: from the last round, or the kept ones.
    pub fn gather(&self, latest: bool) -> Point {
        let (problem, team) = (&self.problem, &self.problem.context.team);
        let answers = self.agents.iter().zip(&problem.locals).map(|(agent, local)| {
            if latest { agent.scheme.answer(&local.span) } else { agent.kept.each_ref().map(Vec::as_slice) }
        });
        let (mut profile, mut sum) = (vec![0.0; problem.scale.len()], vec![0.0; problem.row_scale.len()]);
        for (local, [decision, _]) in problem.locals.iter().zip(answers.clone()) {
            local.objective.unscale(decision, &mut profile[local.span.clone()]);
            local.objective.keep_on_bounds(decision, &mut profile[local.span.clone()]);
        }
        team.gather(&mut profile, |player| problem.context.setting.layout.span(player));
        team.sum(answers.map(|[_, prices]| prices), &mut sum);
        let mut multipliers = sum.clone();
        combine(&mut multipliers, &sum, &problem.row_scale, |sum, factor| sum * factor / self.common.players);
        Point { profile, multipliers }
    }
}

impl<'g, S: Scheme> Algorithm<'g> for Frame<'g, S> {
    fn problem(&mut self) -> &mut Problem<'g> {
        &mut self.problem
    }

    fn round(&mut self, round: u64) -> Result<f64> {
        self.step(round)?;
        if self.plan.memory > 0 && self.watch.covered == self.watch.stride {
            self.accelerate()?;
        }
        Ok(self.agents.iter().map(|agent| agent.work).sum::<f64>() + self.plan.least_work(self.problem.context.setting))
    }

    fn review(&mut self, round: u64, scheduled: bool) -> Result<Review> {
        match self.proof.as_ref().and_then(Proof::standing) {
            None if scheduled => self.measure(round),
            standing => Ok(Review { standing: standing.unwrap_or(Standing::Running), residual: None, step: None }),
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

    fn point(&mut self) -> Point {
        match self.proof.as_ref().and_then(Proof::confirmed) {
            Some(confirmed) => confirmed.point.clone(),
            None => self.gather(self.watch.is_latest_good(self.is_noisy())),
        }
    }

    fn found(&mut self, profile: &[f64], magnitude: f64) -> Result<Option<Found>> {
        let Some(confirmed) = self.proof.as_ref().and_then(Proof::confirmed) else { return Ok(None) };
        let comparison = self.problem.compare(confirmed, profile, magnitude)?;
        Ok(Some(Found { comparison, second_stages: confirmed.second_stages.clone(), is_one_of_many: false }))
    }

    fn resample(&mut self, sampling: Sampling) -> Result<()> {
        self.agents.iter_mut().flat_map(|agent| &mut agent.responder.set).for_each(|set| set.forget());
        self.anderson.reset();
        self.watch.pace.forget();
        self.problem.resample(sampling)
    }

    fn end(self: Box<Self>, point: &Point) -> Result<Ending<'g>> {
        let disagreement = Some(self.disagreement(&point.profile));
        let Self { mut problem, plan, agents, states, watch, proof, .. } = *self;
        let (context, metric, rows) = (problem.context, problem.metric(), problem.row_scale.len());
        let states = states.into_iter().skip(context.team.local.start).zip(agents);
        let states = states.map(|(state, agent)| (state, agent.scheme.estimates().to_vec())).collect();
        let warm = Warm { metric, rows, method: plan.method, factors: watch.factors, states };
        let mut draws = 0;
        if proof.as_ref().and_then(Proof::confirmed).is_none() {
            (draws, problem) =
                (problem.draws(), Problem::balanced(context, problem.sampling.first(), Some(&point.profile))?);
        }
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
        archive.field(&mut self.anderson);
        if archive.restoring() {
            self.seat_agents()?;
        }
        for (agent, state) in self.agents.iter_mut().zip(&mut self.states[self.problem.context.team.local.clone()]) {
            archive.field(state);
            archive.field(&mut agent.situation);
            archive.field(&mut agent.kept);
            agent.scheme.results().for_each(|result| archive.field(result));
            agent.responder.persist(archive);
            agent.history.persist(archive);
        }
        self.proof.iter_mut().for_each(|proof| proof.persist(archive));
        self.apply_factors();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::Schedule;
    use super::super::scheme::{Lengths, Question, Start};
    use super::*;
    use crate::problem::{Context, Local};
    use crate::{Description, Game, Interval, Network, Operators, Player, Rivals};
    use std::ops::Range;

    /// Its cost is x² / 2.
    #[derive(Clone)]
    struct Idle;

    impl Player for Idle {
        type Decision = ();

        fn describe(&self) -> Result<Description> {
            Description::new("").block("x", &Interval::free())
        }

        fn operators<'a>(&'a self, _: &'a Description, _: Rivals<'a>) -> Result<impl Operators> {
            Ok(Self)
        }

        fn decision(&self, _: &Description, _: &[f64]) {}
    }

    impl Operators for Idle {
        fn prepare(&mut self, _: Rivals) {}

        fn cost(&mut self, x: &[f64], _: &[f64]) -> f64 {
            0.5 * x[0] * x[0]
        }

        fn gradient(&mut self, x: &[f64], _: &[f64], out: &mut [f64]) {
            out[0] = x[0];
        }
    }

    /// The first player has news. Each passes on what it has heard, and asks for the response to an anchor of 6.
    struct Rumour {
        known: f64,
        response: Vec<f64>,
        estimates: Vec<f64>,
    }

    fn loudest(heard: Heard) -> f64 {
        heard.neighbours.iter().map(|&other| heard.mailboxes[other][0]).fold(heard.own[0], f64::max)
    }

    impl Scheme for Rumour {
        fn new(common: &Common, _: &Local) -> Self {
            Self { known: 0.0, response: vec![0.0], estimates: vec![0.0; common.units.len()] }
        }

        fn lengths(_: &Common, _: usize) -> Lengths {
            Lengths { state: 1, messages: [1, 1] }
        }

        fn start(&mut self, local: &Local, _: &Start, state: &mut [f64]) {
            state[0] = f64::from(local.player == 0);
        }

        fn prepare(&mut self, _: Known, _: &Local, heard: Heard) {
            self.known = loudest(heard);
        }

        fn question<'a>(&'a self, _: Known, _: &Range<usize>, own: &'a [f64]) -> Question<'a> {
            Question { rivals: &self.estimates, anchor: &[6.0], step: 2.0, own, is_linearised: false }
        }

        fn announce(&mut self, _: Known, _: &Local, _: &[f64], response: &[f64], message: &mut [f64]) {
            (self.response[0], message[0]) = (response[0], self.known);
        }

        fn conclude(&mut self, _: Known, _: &mut Local, heard: Heard, mut state: Changing) {
            state.approach(1.0, super::super::vector::Vector(&[loudest(heard)][..]), 1.0);
        }

        fn answer(&self, _: &Range<usize>) -> [&[f64]; 2] {
            [&self.response, &[]]
        }

        fn estimates(&self) -> &[f64] {
            &self.estimates
        }

        fn results(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
            [&mut self.response].into_iter()
        }
    }

    #[test]
    fn news_travels_two_links_a_round_and_questions_are_answered() {
        let path = Network::new(7, (1..7).map(|player| (player - 1, player)));
        let game = Game::builder().players(vec![Idle; 7]).network(path).build().unwrap();
        let (setting, kernels, alarm) = (&game.setting, game.kernels().unwrap(), crate::alarm::Alarm::new(None, None));
        let team = setting.team.for_run(&setting.layout.names, Some(2));
        let context = Context { setting, kernels, statements: Vec::new(), team, alarm, exact: true, private: true };
        let problem = Problem::new(&context, Sampling { forced: false, seed: 0, stream: 0, size: 16 }, None).unwrap();
        let relaxation = Schedule::constant(0.5);
        let plan =
            Plan { method: Method::DouglasRachford, tuning: Tuning::Automatic, relaxation, draws: None, memory: 0 };
        let mut frame = Frame::<Rumour>::new(problem, plan, None, (None, None)).unwrap();
        for round in 1..=3 {
            frame.round(round).unwrap();
            assert_eq!(frame.states.concat(), Vec::from_iter((0..7).map(|player| f64::from(player <= 2 * round))));
        }
        assert!(frame.gather(true).profile.iter().all(|x| (x - 2.0).abs() < 1e-12));
    }
}
