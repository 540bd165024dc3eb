//! What the command prints, and its exit codes.

use crate::Progress;
use crate::job::{Failure, Outcome};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

/// Prints on standard output. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(format!("standard output: {error}"))),
        _ => Ok(()),
    }
}

/// Prints a line on standard error, if that is still possible.
pub fn note(line: &str) {
    _ = writeln!(std::io::stderr(), "{}", printable(line));
}

/// Tells a failure, and gives its exit code.
pub fn report(failure: Failure) -> ExitCode {
    note(&format!("error: {}", failure.message));
    code(&failure)
}

pub(super) const INFEASIBLE: u8 = 3;

pub(super) fn code(failure: &Failure) -> ExitCode {
    ExitCode::from(if failure.conflict().is_some() { INFEASIBLE } else { 2 })
}

/// Names come from files, and must not steer the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

pub(super) fn summary(Outcome { solution, seconds, tables, .. }: &Outcome, was_solved: bool) -> String {
    let draws = if solution.samples() > 0 { format!(", {} draws", solution.samples()) } else { String::new() };
    let (status, method, rounds) = (solution.status(), solution.method(), solution.rounds());
    let run = format!("{status}: method {method}, {rounds} rounds{draws}, {seconds:.3} s\n");
    let tables: String = tables.iter().map(crate::report::table_text).collect();
    printable(&format!("{}{solution}{tables}", if was_solved { &run } else { "" }))
}

/// A bar if the number of rounds is known, and else a spinner. It shows only on a terminal, and until it is dropped.
pub(super) struct Meter(ProgressBar);

impl Meter {
    pub fn new(rounds: Option<u64>) -> Self {
        let (bar, template) = match rounds {
            Some(rounds) => (ProgressBar::new(rounds), "{bar:30} round {pos} of {len}, {msg}, {eta} left"),
            None => (ProgressBar::no_length(), "{spinner} round {pos}, {msg}, {elapsed}"),
        };
        Self(bar.with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    pub fn show(&self, progress: &Progress) {
        if !self.0.is_hidden() {
            self.0.set_position(progress.round);
            self.0.set_message(format!("relative step {:.1e}", progress.step));
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
