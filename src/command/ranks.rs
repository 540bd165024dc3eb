//! `solve --mpi`

use super::arguments::Solve;
use super::solve::{self, Run};
use super::{signals, terminal};
use crate::job::{Catalogue, Failure, Outcome, Placement, Settings, reference};
use crate::{Method, Mpi, Status};
use std::process::ExitCode;

pub(super) fn solve(catalogue: &Catalogue, arguments: &Solve) -> Result<ExitCode, Failure> {
    let mpi = Mpi::init().map_err(Failure::new)?;
    let speaks = mpi.rank() == 0;
    let ended = match read(catalogue, arguments) {
        Ok((mut run, identity)) => match spread(&mut run, &identity, arguments, &mpi) {
            solved if speaks => run.finish(solved),
            solved => solved.map(|outcome| solve::code(&outcome)),
        },
        Err(failure) => Err(tell(&mpi, failure)),
    };
    // mpirun ends the job when the first rank fails, so the message must be out before any leaves.
    Ok(ended.unwrap_or_else(|failure| if speaks { terminal::report(failure) } else { terminal::code(&failure) }))
}

/// A rank that fails before it has met the others must still tell them.
fn tell(mpi: &Mpi, failure: Failure) -> Failure {
    mpi.agree(Some(&failure.message)).err().filter(|_| failure.conflict().is_none()).map_or(failure, Failure::new)
}

/// Also gives text by which the ranks know that they hold the same game file, and the same files that it names.
fn read<'a>(catalogue: &Catalogue, arguments: &'a Solve) -> Result<(Run<'a>, String), Failure> {
    let document = catalogue.open(&arguments.common.game)?;
    let (folder, text) = (document.folder().clone(), document.canonical());
    let run = Run::new(catalogue, arguments, document)?;
    Ok((run, [vec![text], folder.contents()?].concat().join("\0")))
}

fn spread(run: &mut Run, identity: &str, arguments: &Solve, mpi: &Mpi) -> Result<Outcome, Failure> {
    let (settings, stop, curves) = (arguments.settings(), signals::interruption(), run.has_curves());
    // No rank can search a game for a conflict once it is spread. That may cost more than the method of totals, which has it
    // done only if it fails.
    let is_searched = settings.method != Some(Method::Totals);
    let whole = (is_searched || curves).then(|| run.job.build(Placement::Whole { is_searched })).transpose();
    let whole = whole.map_err(|failure| tell(mpi, failure))?;
    // All ranks must find the same reference, so none may stop by itself.
    let reference =
        whole.filter(|_| curves).and_then(|whole| reference(&*whole, &Settings { time_limit: None, ..settings }));
    mpi.agree(None).and_then(|()| mpi.require_same("game files", identity.as_bytes())).map_err(Failure::new)?;

    let game = run.job.build(Placement::On(mpi))?;
    let settings = Settings { curves, reference: reference.as_deref(), stop: Some(&stop), ..settings };
    let solved = run.solve(&*game, settings, mpi.rank() == 0)?;
    if !is_searched && !matches!(solved.solution.status(), Status::Converged | Status::Interrupted | Status::TimeLimit)
    {
        run.job.build(Placement::Whole { is_searched: true })?;
    }
    Ok(solved)
}
