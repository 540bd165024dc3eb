//! `sgne solve` and `sgne check`

use crate::arguments::{self, Check, Common, Solve};
use crate::failure::Failure;
use crate::{input, models, output, signals};
use indicatif::{ProgressBar, ProgressStyle};
use sgne::files::Output;
use sgne::models::Model;
use sgne::{Expectation, Game, Method, Solution, Solver};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

/// What to do with a game, whatever its model.
pub enum Task<'a> {
    Check(&'a Check),
    Solve(&'a Solve),
    /// The flag is raised once this rank has met the others.
    #[cfg(feature = "mpi")]
    SolveOnRanks(&'a Solve, &'a sgne::Mpi, &'a mut bool),
}

impl Task<'_> {
    pub fn run<M: Model>(self, file: M) -> Result<ExitCode, Failure> {
        match self {
            Self::Check(arguments) => certify(arguments, file),
            Self::Solve(arguments) => run(arguments, file, true, |_| Ok(())),
            #[cfg(feature = "mpi")]
            Self::SolveOnRanks(arguments, mpi, joined) => run(arguments, file, mpi.rank() == 0, |job| {
                *joined = true;
                spread(job, mpi)
            }),
        }
    }
}

/// A game that has been read and built, and where its result goes.
struct Job<'a, M: Model> {
    arguments: &'a Common,
    file: M,
    game: Game<M::Player>,
    /// The time that building took.
    seconds: f64,
    method: Method,
    report: Option<Output>,
    /// Whether this process speaks; on MPI only the first does.
    speaks: bool,
}

impl<'a, M: Model> Job<'a, M> {
    fn new(arguments: &'a Common, file: M, method: Method, speaks: bool, on_ranks: bool) -> Result<Self, Failure> {
        let report = arguments.report.as_ref().map(Output::check).transpose()?;
        let began = Instant::now();
        let built = file.parts().and_then(|(players, builder)| {
            // No rank can search the whole game once it is spread.
            let builder = if on_ranks { builder } else { builder.defer_feasibility() };
            Ok(builder.players(players).build()?)
        });
        let game = built.map_err(|error| blame(arguments, speaks.then_some(method), error))?;
        Ok(Self { arguments, file, game, seconds: began.elapsed().as_secs_f64(), method, report, speaks })
    }

    fn solver(&self) -> Solver<'_, M::Player> {
        let Common { tol, expectation, seed, threads, .. } = *self.arguments;
        let expectation = if matches!(expectation, arguments::Expectation::Sampled) {
            Expectation::Sampled
        } else {
            Expectation::Auto
        };
        let solver = self.game.solver().expectation(expectation).seed(seed);
        given(given(solver, tol, Solver::tolerance), threads, Solver::threads)
    }

    fn blame(&self, error: sgne::Error) -> Failure {
        blame(self.arguments, self.speaks.then_some(self.method), error)
    }

    /// The result is printed first, so that a file that cannot be written does not lose it.
    fn finish(&self, solution: &Solution, solved: bool, trace: Option<Output>) -> Result<ExitCode, Failure> {
        if self.speaks {
            let seconds = self.seconds + solution.seconds();
            output::print(&if self.arguments.json {
                output::json(solution, seconds)?
            } else {
                output::summary(solution, seconds, solved)
            })?;
            if self.arguments.json {
                solution.notes().iter().for_each(|note| output::note(&format!("note: {note}")));
            }
            if let Some(report) = &self.report {
                let title = self.arguments.game.file_stem().unwrap_or_default().to_string_lossy();
                let page = sgne::report::Report::new(solution).title(&title);
                report.write(given(page, self.file.game_file(), sgne::report::Report::game_file).html().as_bytes())?;
            }
            trace.map(|trace| trace.write(sgne::report::trace_csv(solution).as_bytes())).transpose()?;
        }
        Ok(ExitCode::from(u8::from(!solution.converged())))
    }
}

/// The failure that an error is. With `--json`, a process that speaks for a method prints a conflict as a result.
fn blame(arguments: &Common, method: Option<Method>, error: impl Into<sgne::models::Error>) -> Failure {
    let failure = Failure::in_game(&arguments.game, error);
    let result = failure.conflict.as_ref().zip(method).filter(|_| arguments.json);
    let printed = result.map(|(conflict, method)| output::print(&output::infeasible_json(method, conflict)?));
    printed.and_then(Result::err).unwrap_or(failure)
}

fn given<S, T>(solver: S, value: Option<T>, set: impl FnOnce(S, T) -> S) -> S {
    match value {
        Some(value) => set(solver, value),
        None => solver,
    }
}

/// Refuses to write a file that is read, or one file twice.
fn require_distinct(inputs: &[Option<&PathBuf>], outputs: &[Option<&PathBuf>]) -> Result<(), Failure> {
    let resolve =
        |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into());
    let mut seen: Vec<PathBuf> =
        inputs.iter().flatten().filter(|path| path.is_file()).map(|path| resolve(path)).collect();
    for path in outputs.iter().flatten().filter(|path| path.is_file() || !path.exists()) {
        if seen.contains(&resolve(path)) {
            return Err(Failure::new(format!(
                "{}: this file is named twice, and writing it would lose its other content",
                path.display()
            )));
        }
        seen.push(resolve(path));
    }
    Ok(())
}

pub fn check(arguments: &Check) -> Result<ExitCode, Failure> {
    models::run(&arguments.common.game, Task::Check(arguments))
}

fn certify(Check { common, solution }: &Check, file: impl Model) -> Result<ExitCode, Failure> {
    require_distinct(&[Some(&common.game), Some(solution)], &[common.report.as_ref()])?;
    let job = Job::new(common, file, Method::Central, true, false)?;
    let checked = job.solver().check(&input::point(solution, &job.file)?.0).map_err(|error| job.blame(error))?;
    job.finish(&checked, false, None)
}

pub fn solve(arguments: &Solve) -> Result<ExitCode, Failure> {
    if !arguments.mpi {
        return models::run(&arguments.common.game, Task::Solve(arguments));
    }
    #[cfg(not(feature = "mpi"))]
    return Err(Failure::new(
        "this sgne was built without MPI. Install an MPI library and libclang (on Debian: libopenmpi-dev, openmpi-bin \
         and libclang-dev), then build with `cargo install --path . --features mpi`",
    ));
    #[cfg(feature = "mpi")]
    on_ranks(arguments)
}

#[cfg(feature = "mpi")]
fn on_ranks(arguments: &Solve) -> Result<ExitCode, Failure> {
    let (mpi, mut joined) = (sgne::Mpi::init()?, false);
    let outcome = models::run(&arguments.common.game, Task::SolveOnRanks(arguments, &mpi, &mut joined));
    // A rank that failed before it met the others must still tell them.
    let outcome = match outcome {
        Err(failure) if !joined => Err(mpi
            .agree(Some(&failure.message))
            .err()
            .filter(|_| failure.conflict.is_none())
            .map_or(failure, Failure::new)),
        outcome => outcome,
    };
    // mpirun ends the job when the first rank fails, so the message must be out before any leaves.
    Ok(outcome.unwrap_or_else(|failure| if mpi.rank() == 0 { failure.report() } else { failure.code() }))
}

/// Replaces the job's game by this rank's part of it.
#[cfg(feature = "mpi")]
fn spread<M: Model>(job: &mut Job<M>, mpi: &sgne::Mpi) -> Result<(), Failure> {
    mpi.agree(None)?;
    mpi.require_same("game files", job.file.canonical().as_bytes())?;
    let (mut players, builder) = job.file.parts()?;
    if mpi.ranks() > players.len() {
        return Err(Failure::new(format!(
            "there are {} ranks for {} players; start at most one rank a player",
            mpi.ranks(),
            players.len()
        )));
    }
    let own = players.drain(mpi.share(players.len()));
    job.game = builder.players(own).on(mpi).build().map_err(|error| job.blame(error))?;
    Ok(())
}

/// `spread` may replace the job's game by this process's part of it.
fn run<M: Model>(
    arguments: &Solve,
    file: M,
    speaks: bool,
    spread: impl FnOnce(&mut Job<M>) -> Result<(), Failure>,
) -> Result<ExitCode, Failure> {
    let Solve { common, start, trace, checkpoint, resume, .. } = arguments;
    require_distinct(
        &[Some(&common.game), start.as_ref(), resume.as_ref().filter(|_| resume != checkpoint)],
        &[common.report.as_ref(), trace.as_ref(), checkpoint.as_ref()],
    )?;
    let method = arguments.method.map(|method| match method {
        arguments::Method::Dr => Method::DouglasRachford,
        arguments::Method::Fb => Method::ForwardBackward,
        arguments::Method::Central => Method::Central,
        arguments::Method::Totals => Method::Totals,
    });
    let trace = trace.as_ref().map(Output::check).transpose()?;
    let began = Instant::now();
    let time_left = || arguments.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
    let mut job = Job::new(common, file, method.unwrap_or_default(), speaks, arguments.mpi)?;
    let start = start.as_ref().map(|path| input::point(path, &job.file)).transpose()?;
    let interrupted = signals::interruption();
    let has_curves = trace.is_some() || job.report.is_some();
    let reference = has_curves.then(|| {
        let solver = job.game.solver().method(Method::Central).tolerance(1e-10).max_rounds(10_000);
        let solver = given(solver, common.threads, Solver::threads);
        // All ranks must find the same reference, so none may stop by itself.
        let solver = if arguments.mpi {
            solver
        } else {
            given(solver.stop_flag(&interrupted), time_left().map(|left| left / 2), Solver::time_limit)
        };
        solver.solve().ok().filter(|reference| reference.converged()).map(|reference| reference.profile())
    });
    let reference = reference.flatten();
    spread(&mut job)?;

    let bar = if speaks { progress_bar(common.tol == Some(0.0), arguments.max_rounds) } else { ProgressBar::hidden() };
    let mut solver = job.solver().stop_flag(&interrupted).observer(|progress| {
        if !bar.is_hidden() {
            bar.set_position(progress.round);
            bar.set_message(format!("relative step {:.1e}", progress.step));
        }
        ControlFlow::Continue(())
    });
    solver = given(solver, method, Solver::method);
    solver = given(solver, time_left(), Solver::time_limit);
    solver = given(solver, arguments.max_rounds, Solver::max_rounds);
    solver = given(solver, arguments.preset, |solver, _| solver.paper_preset());
    solver = given(solver, arguments.no_acceleration.then_some(false), Solver::acceleration);
    solver = given(solver, has_curves.then_some(()), |solver, ()| solver.curves());
    solver = given(solver, reference.as_deref(), Solver::reference);
    solver = given(solver, start, |solver, (profile, prices)| solver.start_at(&profile, prices.as_deref()));
    solver = given(solver, checkpoint.as_ref(), |solver, path| solver.checkpoint(path, arguments.checkpoint_every));
    let solved = given(solver, resume.as_ref(), Solver::resume).solve();
    bar.finish_and_clear();
    job.finish(&*solved.map_err(|error| job.blame(error))?, true, trace)
}

/// A bar if the number of rounds is known, and else a spinner. It shows only on a terminal.
fn progress_bar(runs_to_limit: bool, limit: Option<u64>) -> ProgressBar {
    let (bar, template) = match limit.filter(|_| runs_to_limit) {
        Some(rounds) => (ProgressBar::new(rounds), "{bar:30} round {pos} of {len}, {msg}, {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} round {pos}, {msg}, {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}
