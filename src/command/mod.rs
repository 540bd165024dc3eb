//! `solve` and `check`, for any models. The `sgne` command is this with two more subcommands.

mod arguments;
mod files;
#[cfg(feature = "mpi")]
mod ranks;
mod signals;
mod solve;
mod sweep;
mod terminal;

pub use terminal::{note, print, report};

use crate::job::{Catalogue, Failure};
use arguments::Task;
use clap::{ArgMatches, FromArgMatches, Subcommand};
use std::process::ExitCode;

/// The whole of a model crate's command.
pub fn main(name: &'static str, version: &'static str, about: &'static str, catalogue: &Catalogue) -> ExitCode {
    let line = line(name, version, catalogue);
    run(catalogue, &if about.is_empty() { line } else { line.about(about) }.get_matches())
}

/// The command line, to which a program may add subcommands.
pub fn line(name: &'static str, version: &'static str, catalogue: &Catalogue) -> clap::Command {
    let examples = |lines: &[&str]| lines.iter().map(|line| format!("\n  {name} {line}")).collect::<String>();
    let solving = examples(&[
        "solve game.json --report report.html --csv result.csv",
        "solve game.json --method central --tol 1e-8 --json > result.json",
        "solve game.json --expectation sampled --tol 1e-2 --seed 7",
        "solve game.json --sweep KEY=1:5:9 --report sweep.html    (a KEY such as 'players[0].cost')",
        "solve game.json --checkpoint run.ckpt    (later: add --resume run.ckpt)",
    ]);
    let checking = examples(&["check game.json result.json --tol 1e-4"]);
    let game = |command: clap::Command| match catalogue.games("or") {
        Some(games) => command.mut_args(|it| {
            if it.get_id() == "game" { it.help(format!("A game file, or a built-in game: {games}")) } else { it }
        }),
        None => command,
    };
    Task::augment_subcommands(clap::Command::new(name))
        .version(version)
        .about("Finds and certifies the equilibria of games with uncertain costs and shared resources")
        .subcommand_required(true)
        .arg_required_else_help(true)
        .after_help(format!(
            "Examples:{}{checking}\n\n{EXIT_CODES}",
            examples(&["solve game.json --report report.html"])
        ))
        .mut_subcommands(|command| match command.get_name() {
            "solve" => {
                game(command).after_help(format!("Examples:{solving}\n  mpirun -n 4 {name} solve game.json --mpi"))
            }
            _ => game(command).after_help(format!("Example:{checking}")),
        })
}

/// The last line of the help.
pub const EXIT_CODES: &str = "Exit codes: 0 converged, 1 not converged, 2 bad input, 3 infeasible.";

/// Runs `solve` or `check`.
pub fn run(catalogue: &Catalogue, matches: &ArgMatches) -> ExitCode {
    let outcome = match Task::from_arg_matches(matches).unwrap_or_else(|error| error.exit()) {
        Task::Check(arguments) => solve::check(catalogue, &arguments),
        #[cfg(feature = "mpi")]
        Task::Solve(arguments) if arguments.mpi => ranks::solve(catalogue, &arguments),
        Task::Solve(arguments) if arguments.mpi => Err(Failure::new(
            "this program was built without MPI. Install an MPI library and libclang (on Debian: libopenmpi-dev, \
             openmpi-bin and libclang-dev), then build it with `--features mpi`, or in a model crate `--features sgne/mpi`",
        )),
        Task::Solve(arguments) => match &arguments.sweep {
            Some(range) => sweep::solve(catalogue, &arguments, range),
            None => solve::solve(catalogue, &arguments),
        },
    };
    outcome.unwrap_or_else(report)
}
