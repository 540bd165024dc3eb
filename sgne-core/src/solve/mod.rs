//! Options, and the one driver that runs every method.

mod check;
mod checkpoint;
mod choices;
mod driver;
mod handover;
mod memory;
mod methods;
mod options;
mod solution;
mod watcher;

pub use options::{Expectation, Method, Solver};
pub use solution::{Equilibrium, Solution, Status};

pub(crate) use crate::distributed::Warm;

use crate::alarm::Alarm;
use crate::error::Result;
use crate::expectation::Kernel;
use crate::game::{Game, Setting};
use crate::model::Player;
use crate::problem::Context;
use options::Options;

impl<P: Player> Game<P> {
    /// Solves to a relative distance of 1e-6, or of 1e-2 if an expectation must be sampled. It begins
    /// with Algorithm 1, and hands over to the central method where that does not suit the game.
    pub fn solve(&self) -> Result<Equilibrium<P::Decision>> {
        self.solver().solve()
    }

    /// Starts to choose options for solving the game, or for checking a point.
    pub fn solver(&self) -> Solver<'_, P> {
        Solver { game: self, options: Options::default() }
    }

    fn typed(&self, solution: Solution) -> Equilibrium<P::Decision> {
        let Setting { team, descriptions, .. } = &self.setting;
        let outcomes = self.players.iter().zip(descriptions).zip(&solution.players[team.local.clone()]);
        let decisions =
            outcomes.map(|((player, description), outcome)| player.decision(description, &outcome.decision)).collect();
        Equilibrium { solution, decisions: (team.local.start, decisions) }
    }
}

impl<P: Player> Solver<'_, P> {
    /// Runs the method. Look at the result's [`status`](Solution::status): a run that does not
    /// converge still returns its best point.
    pub fn solve(self) -> Result<Equilibrium<P::Decision>> {
        self.run(None)
    }

    /// Certifies anyone's point: all decisions, one player after another. The status is
    /// `Converged` only if it is within the tolerance of a variational equilibrium, and the prices
    /// are those that fit it best.
    pub fn check(self, profile: &[f64]) -> Result<Equilibrium<P::Decision>> {
        self.run(Some(profile))
    }

    fn run(self, point: Option<&[f64]>) -> Result<Equilibrium<P::Decision>> {
        let began = std::time::Instant::now();
        let alarm = Alarm::new(self.options.time_limit, self.options.stop_flag);
        let mut solution = set_up(&self.game.setting, self.game.kernels()?, alarm, self.options, point)?;
        solution.seconds = began.elapsed().as_secs_f64();
        Ok(self.game.typed(solution))
    }
}

/// Sets up the run, and solves or checks.
fn set_up(
    setting: &Setting,
    kernels: Vec<Box<dyn Kernel + '_>>,
    alarm: Alarm,
    options: Options,
    point: Option<&[f64]>,
) -> Result<Solution> {
    let choices = setting.team.agree(options.choose(setting, point.is_some()))?;
    setting.team.require_same("options", || {
        crate::archive::encode(&(
            &choices,
            &options.start,
            options.reference.is_some(),
            options.curves,
            options.checkpoint.is_some(),
            options.resume.is_some(),
            point,
        ))
    })?;
    let team = setting.team.for_run(&setting.layout.names, options.threads.or(setting.team.rank().map(|_| 1)));
    let context = Context {
        setting,
        kernels,
        team,
        alarm,
        exact: choices.exact,
        private: choices.plan.is_some() || !setting.team.is_whole(),
    };
    // A distributed method would take all its rounds to fail on an infeasible game.
    let is_open = setting.defers_feasibility && setting.team.is_whole();
    let is_searched_first = is_open && choices.plan.is_some() && !choices.may_hand_over;
    if is_searched_first {
        setting.require_feasible(setting.own_points()?)?;
    }
    let outcome = context.team.settle(match point {
        Some(profile) => check::check(&context, &choices, options, profile),
        None => driver::drive(&context, &choices, options),
    });
    let needs_no_search = |solution: &Solution| match solution.status {
        Status::Converged => setting.is_shown_feasible(&solution.profile()),
        status => matches!(status, Status::Interrupted | Status::TimeLimit),
    };
    if is_open && !is_searched_first && !outcome.as_ref().is_ok_and(needs_no_search) {
        setting.require_feasible(setting.own_points()?)?;
    }
    outcome
}
