//! The `sgne` command.

mod arguments;
mod failure;
mod input;
mod models;
mod new;
mod output;
mod signals;
mod solve;

use arguments::{Arguments, Command};
use clap::Parser;
use failure::Failure;
use std::process::ExitCode;

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Solve(arguments) => solve::solve(&arguments),
        Command::Check(arguments) => solve::check(&arguments),
        Command::New(model) => new::write(&model),
        Command::Paper(arguments) => paper(&arguments),
    };
    outcome.unwrap_or_else(Failure::report)
}

fn paper(arguments: &arguments::Paper) -> Result<ExitCode, Failure> {
    let mut study = sgne::report::Study::new().seed(arguments.seed);
    if let Some(game) = &arguments.game {
        study = study.game(input::study_game(game)?);
    }
    if let Some(rounds) = arguments.rounds {
        study = study.rounds(rounds);
    }
    study.write(&arguments.out, output::note)?;
    output::print(&format!("{}\n", arguments.out.join("index.html").display()))?;
    Ok(ExitCode::SUCCESS)
}
