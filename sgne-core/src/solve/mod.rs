//! Options, and the one driver that runs every method.

mod check;
mod checkpoint;
mod choices;
mod design;
mod driver;
mod forecast;
mod handover;
mod memory;
mod methods;
mod options;
mod sensitivity;
mod solution;
mod starts;
mod summary;
mod watcher;

pub use design::{Design, Designer};
pub use options::{Expectation, Solver};
pub use sensitivity::{Derivatives, Sensitivity};
pub use solution::{Equilibrium, Solution, Status};

pub(crate) use crate::distributed::Warm;

use crate::alarm::Alarm;
use crate::error::{Error, Result};
use crate::expectation::Kernel;
use crate::game::{Game, Setting};
use crate::method::Method;
use crate::model::{Player, Statement};
use crate::problem::Context;
use choices::Choices;
use options::Options;
use starts::Starts;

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

    /// Checks the options, and sets up a run with them. `point` is one that it will check.
    fn set_up<'g>(&'g self, options: &Options<'g>, point: Option<&[f64]>) -> Result<(Context<'g>, Choices)> {
        context(&self.setting, (&|| self.kernels(), &|| self.statements()), options, point)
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
        self.run(Task::Solve).map(|mut found| found.remove(0))
    }

    /// Lists the distinct equilibria that the central method finds from so many starts, in the order found. The first
    /// start is the given or the default one, and the others are scattered around it and between the bounds, by the seed.
    /// A time limit ends the list early. Nothing shows that it is complete.
    pub fn search(mut self, starts: usize) -> Result<Vec<Equilibrium<P::Decision>>> {
        let Options { method, checkpoint, resume, .. } = &self.options;
        let is_plain = !self.options.are_distributed() && checkpoint.is_none() && resume.is_none();
        if !(is_plain && method.is_none_or(|method| method == Method::Central) && self.game.setting.team.is_whole()) {
            return Err(Error::option("search", "it runs the central method in one process, without checkpoints"));
        }
        self.options.method = Some(Method::Central);
        self.run(Task::Search(starts))
    }

    /// Certifies anyone's point: all decisions, one player after another. The status is
    /// `Converged` only if it is within the tolerance of a variational equilibrium, and the prices
    /// are those that fit it best.
    pub fn check(self, profile: &[f64]) -> Result<Equilibrium<P::Decision>> {
        self.run(Task::Check(profile)).map(|mut found| found.remove(0))
    }

    fn run(self, task: Task) -> Result<Vec<Equilibrium<P::Decision>>> {
        let (game, mut found) = (self.game, Vec::new());
        let compiled: Compiled = (&|| game.kernels(), &|| game.statements());
        run_timed(&game.setting, compiled, self.options, task, &mut |solution| found.push(game.typed(solution)))?;
        Ok(found)
    }
}

/// The first two give one solution.
#[derive(Clone, Copy)]
enum Task<'a> {
    Solve,
    Check(&'a [f64]),
    Search(usize),
}

/// The parts of a run that are compiled for each type of player: its operators and its statements.
type Compiled<'c, 'g> = (&'c dyn Fn() -> Result<Vec<Box<dyn Kernel + 'g>>>, &'c dyn Fn() -> Result<Vec<Statement<'g>>>);

fn run_timed<'g>(
    setting: &'g Setting,
    compiled: Compiled<'_, 'g>,
    options: Options<'g>,
    task: Task,
    take: &mut dyn FnMut(Solution),
) -> Result<()> {
    let (began, point) = (std::time::Instant::now(), if let Task::Check(point) = task { Some(point) } else { None });
    let (context, choices) = context(setting, compiled, &options, point)?;
    let solutions = run(&context, choices, options, task)?;
    let seconds = began.elapsed().as_secs_f64();
    solutions.into_iter().for_each(|solution| take(Solution { seconds, ..solution }));
    Ok(())
}

fn context<'g>(
    setting: &'g Setting,
    (kernels, statements): Compiled<'_, 'g>,
    options: &Options<'g>,
    point: Option<&[f64]>,
) -> Result<(Context<'g>, Choices)> {
    setting.team.admit(options.threads.unwrap_or(1))?;
    let alarm = Alarm::new(options.time_limit, options.stop_flag);
    let (kernels, statements) = (kernels()?, statements()?);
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
    let private = choices.plan.is_some() || !setting.team.is_whole();
    Ok((Context { setting, kernels, statements, team, alarm, exact: choices.exact, private }, choices))
}

fn run<'g>(context: &'g Context<'g>, choices: Choices, options: Options, task: Task) -> Result<Vec<Solution>> {
    // A distributed method would take all its rounds to fail on an infeasible game. The search can cost more than all
    // rounds of the method of totals, which therefore leaves it until it is in trouble.
    let setting = context.setting;
    let is_open = setting.defers_feasibility && setting.team.is_whole();
    let is_searched_first =
        is_open && choices.plan.is_some() && !choices.may_hand_over && choices.method != Method::Totals;
    if is_searched_first {
        setting.require_feasible(setting.own_points()?)?;
    }
    let outcome = context.team.settle(match task {
        Task::Solve => Starts::new(context, choices, options).solve().map(|solution| vec![solution]),
        Task::Check(profile) => check::check(context, &choices, options, profile).map(|solution| vec![solution]),
        Task::Search(count) => Starts::new(context, choices, options).search(count),
    });
    let needs_no_search = |solution: &Solution| match solution.status {
        Status::Converged => setting.is_shown_feasible(&context.extended(&solution.profile())),
        status => matches!(status, Status::Interrupted | Status::TimeLimit),
    };
    if is_open && !is_searched_first && !outcome.as_ref().is_ok_and(|solutions| solutions.iter().any(needs_no_search)) {
        setting.require_feasible(setting.own_points()?)?;
    }
    outcome
}
