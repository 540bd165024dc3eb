//! The `sgne` command: `solve` and `check` as any model crate has them, with `new` and `paper`.

mod arguments;
mod new;
mod scaffold;

use arguments::{Command, EXAMPLES, Paper};
use clap::{FromArgMatches, Subcommand};
use sgne::command::{self, EXIT_CODES, note, print};
use sgne::files::{GameFile, MatrixFile};
use sgne::job::{Catalogue, Failure};
use std::process::ExitCode;

fn main() -> ExitCode {
    let catalogue = sgne::catalogue!(GameFile, MatrixFile);
    let line = Command::augment_subcommands(command::line("sgne", env!("CARGO_PKG_VERSION"), &catalogue));
    let matches = line.after_help(format!("{EXAMPLES}\n\n{EXIT_CODES}")).get_matches();
    if !matches.subcommand_name().is_some_and(Command::has_subcommand) {
        return command::run(&catalogue, &matches);
    }
    let outcome = match Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit()) {
        Command::New(model) => new::write(&model),
        Command::Paper(arguments) => paper(&catalogue, &arguments),
    };
    outcome.map_or_else(command::report, |()| ExitCode::SUCCESS)
}

fn paper(catalogue: &Catalogue, arguments: &Paper) -> Result<(), Failure> {
    let mut study = sgne::report::Study::new().seed(arguments.seed);
    if let Some(game) = &arguments.game {
        let document = catalogue.open(game)?;
        if !GameFile::MODELS.contains(&document.model()) {
            return Err(document
                .error("model", format!("the study takes only {}", GameFile::MODELS.join(", ")))
                .into());
        }
        study = study.game(GameFile::decode(document)?);
    }
    if let Some(rounds) = arguments.rounds {
        study = study.rounds(rounds);
    }
    study.write(&arguments.out, note).map_err(Failure::new)?;
    print(&format!("{}\n", arguments.out.join("index.html").display()))
}
