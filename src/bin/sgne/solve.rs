//! `sgne solve` and `sgne check`

use crate::arguments::{self, Check, Common, Solve};
use crate::failure::Failure;
use crate::{input, models, output, signals};
use indicatif::{ProgressBar, ProgressStyle};
use sgne::files::Output;
use sgne::models::Model;
use sgne::{Expectation, Game, Method, Solution, Solver, Status};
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
            Self::Solve(arguments) => {
                run(arguments, file, true, |job, whole| whole.map_or_else(|| job.build(false), Ok))
            }
            #[cfg(feature = "mpi")]
            Self::SolveOnRanks(arguments, mpi, joined) => run(arguments, file, mpi.rank() == 0, |job, whole| {
                *joined = true;
                drop(whole);
                spread(job, mpi)
            }),
        }
    }
}

/// A game file that has been read, and where its result goes.
struct Job<'a, M> {
    arguments: &'a Common,
    file: M,
    /// The time that building has taken.
    seconds: f64,
    method: Method,
    report: Option<Output>,
    /// Whether this process speaks; on MPI only the first does.
    speaks: bool,
}

impl<'a, M: Model> Job<'a, M> {
    fn new(arguments: &'a Common, file: M, method: Method, speaks: bool) -> Result<Self, Failure> {
        let report = arguments.report.as_ref().map(Output::check).transpose()?;
        Ok(Self { arguments, file, seconds: 0.0, method, report, speaks })
    }

    /// The whole game. Unless it is `searched` for a conflict now, a run does that if it fails.
    fn build(&mut self, searched: bool) -> Result<Game<M::Player>, Failure> {
        self.timed(|file| {
            let (players, builder) = file.parts()?;
            Ok(if searched { builder } else { builder.defer_feasibility() }.players(players).build()?)
        })
    }

    fn timed<T>(&mut self, build: impl FnOnce(&M) -> Result<T, sgne::models::Error>) -> Result<T, Failure> {
        let (began, built) = (Instant::now(), build(&self.file));
        self.seconds += began.elapsed().as_secs_f64();
        built.map_err(|error| self.blame(error))
    }

    fn solver<'g>(&self, game: &'g Game<M::Player>) -> Solver<'g, M::Player> {
        let Common { tol, expectation, seed, threads, .. } = *self.arguments;
        let expectation = if matches!(expectation, arguments::Expectation::Sampled) {
            Expectation::Sampled
        } else {
            Expectation::Auto
        };
        let solver = game.solver().expectation(expectation).seed(seed);
        given(given(solver, tol, Solver::tolerance), threads, Solver::threads)
    }

    /// The failure that an error is. With `--json`, a process that speaks prints a conflict as a result.
    fn blame(&self, error: impl Into<sgne::models::Error>) -> Failure {
        let failure = Failure::in_game(&self.arguments.game, error);
        let conflict = failure.conflict.as_ref().filter(|_| self.speaks && self.arguments.json);
        let printed = conflict.map(|conflict| output::print(&output::infeasible_json(self.method, conflict)?));
        printed.and_then(Result::err).unwrap_or(failure)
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
    let mut job = Job::new(common, file, Method::Central, true)?;
    let game = job.build(false)?;
    let checked = job.solver(&game).check(&input::point(solution, &job.file)?.0).map_err(|error| job.blame(error))?;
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

/// This rank's part of the game.
#[cfg(feature = "mpi")]
fn spread<M: Model>(job: &mut Job<M>, mpi: &sgne::Mpi) -> Result<Game<M::Player>, Failure> {
    mpi.agree(None)?;
    mpi.require_same("game files", job.file.canonical().as_bytes())?;
    let (ranks, count) = (mpi.ranks(), job.file.shapes().len());
    if ranks > count {
        return Err(Failure::new(format!(
            "there are {ranks} ranks for {count} players; start at most one rank a player"
        )));
    }
    job.timed(|file| {
        let (players, builder) = file.parts()?;
        let own = mpi.share(count);
        Ok(builder.players(players.into_iter().take(own.end).skip(own.start)).on(mpi).build()?)
    })
}

/// `part` gives this process's part of the game, from the whole game if that has been built.
fn run<M: Model>(
    arguments: &Solve,
    file: M,
    speaks: bool,
    part: impl FnOnce(&mut Job<M>, Option<Game<M::Player>>) -> Result<Game<M::Player>, Failure>,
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
    let mut job = Job::new(common, file, method.unwrap_or_default(), speaks)?;
    let start = start.as_ref().map(|path| input::point(path, &job.file)).transpose()?;
    let interrupted = signals::interruption();
    let has_curves = trace.is_some() || job.report.is_some();
    // No rank can search a game for a conflict once it is spread. That may cost more than the method of totals, which has it
    // done only if it fails.
    let [is_searched_first, is_searched_last] =
        [false, true].map(|last| arguments.mpi && last == (job.method == Method::Totals));
    let whole = (is_searched_first || has_curves).then(|| job.build(is_searched_first)).transpose()?;
    let reference = whole.as_ref().filter(|_| has_curves).and_then(|whole| {
        let solver = whole.solver().method(Method::Central).tolerance(1e-10).max_rounds(10_000);
        let solver = given(solver, common.threads, Solver::threads);
        // All ranks must find the same reference, so none may stop by itself.
        let solver = if arguments.mpi {
            solver
        } else {
            given(solver.stop_flag(&interrupted), time_left().map(|left| left / 2), Solver::time_limit)
        };
        solver.solve().ok().filter(|reference| reference.converged()).map(|reference| reference.profile())
    });
    let game = part(&mut job, whole)?;

    let bar = if speaks { progress_bar(common.tol == Some(0.0), arguments.max_rounds) } else { ProgressBar::hidden() };
    let mut solver = job.solver(&game).stop_flag(&interrupted).observer(|progress| {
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
    let solved = solved.map_err(|error| job.blame(error))?;
    if is_searched_last && !matches!(solved.status(), Status::Converged | Status::Interrupted | Status::TimeLimit) {
        job.build(true)?;
    }
    job.finish(&solved, true, trace)
}

/// A bar if the number of rounds is known, and else a spinner. It shows only on a terminal.
fn progress_bar(runs_to_limit: bool, limit: Option<u64>) -> ProgressBar {
    let (bar, template) = match limit.filter(|_| runs_to_limit) {
        Some(rounds) => (ProgressBar::new(rounds), "{bar:30} round {pos} of {len}, {msg}, {eta} left"),
        None => (ProgressBar::no_length(), "{spinner} round {pos}, {msg}, {elapsed}"),
    };
    bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}
