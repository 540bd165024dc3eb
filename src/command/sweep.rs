//! `solve --sweep`

use super::arguments::Solve;
use super::signals;
use super::solve::Run;
use super::terminal::{INFEASIBLE, note, print, printable};
use crate::files::{CsvWriter, VERSION};
use crate::job::{Built, Catalogue, Failure, Job, Outcome, Placement, Settings, Start, Written};
use crate::report::{Record, Sweep, records};
use crate::{Solution, Status};
use serde_json::json;
use std::process::ExitCode;

const MOST_STEPS: usize = 10_000;

/// A key path, and the values that it takes in turn.
#[derive(Clone)]
pub struct Range {
    key: String,
    values: Vec<f64>,
}

impl std::str::FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let form = || "write KEY=FROM:TO:STEPS, such as 'players[0].cost=1:5:9'".to_owned();
        let (key, range) = text.rsplit_once('=').ok_or_else(form)?;
        let [from, to, steps] = Vec::from_iter(range.split(':').map(str::trim))[..] else { return Err(form()) };
        let end = |text: &str| {
            text.parse().ok().filter(|end: &f64| end.is_finite()).ok_or(format!("{text:?} is not a number"))
        };
        let (from, to) = (end(from)?, end(to)?);
        let steps = steps.parse().ok().filter(|steps| (2..=MOST_STEPS).contains(steps));
        let last =
            steps.ok_or(format!("STEPS counts the values with both ends: a whole number from 2 to {MOST_STEPS}"))? - 1;
        let value = |step: usize| match (step, step as f64 / last as f64) {
            (0, _) => from,
            (_, 1.0) => to,
            (_, share) => without_rounding_error(from * (1.0 - share) + to * share, from.abs().max(to.abs())),
        };
        Ok(Self { key: key.trim().into(), values: (0..=last).map(value).collect() })
    }
}

/// Keeps the digits that a sum of terms of this `size` has, so that 0.3 and whole numbers come out as they are written.
fn without_rounding_error(value: f64, size: f64) -> f64 {
    let digits = 14.0 - (size.log10().floor() - value.abs().log10().floor());
    if digits >= 0.0 { format!("{value:.*e}", digits as usize).parse().unwrap_or(value) } else { 0.0 }
}

/// The steps so far, in each form that was asked for.
struct Log<'a> {
    arguments: &'a Solve,
    key: &'a str,
    page: Sweep,
    csv: CsvWriter,
    json: Vec<String>,
    /// An infeasible step counts only if all others converged.
    code: u8,
}

impl Log<'_> {
    fn add(&mut self, value: f64, ended: Result<&Outcome, &[String]>) -> Result<(), Failure> {
        self.page.add(value, ended.ok().map(|outcome| (&outcome.solution, &outcome.tables[..])));
        self.code = match ended {
            Ok(outcome) if outcome.solution.converged() => self.code,
            Err(_) if self.code != 1 => INFEASIBLE,
            _ => 1,
        };
        if let Some(Outcome { solution, tables, .. }) = ended.ok().filter(|_| self.arguments.common.csv.is_some()) {
            let status = solution.status().to_string();
            records(solution, tables, &mut |record| record.write(self.csv.number(value).text(&status)));
        }
        if !self.arguments.common.json {
            return print(&printable(&self.page.last_line(self.key)));
        }
        let method = self.arguments.settings().method.unwrap_or_default();
        let result = ended.map_or_else(|conflict| Written::infeasible(method, conflict), Written::new);
        self.json.push(format!(r#"{{"value":{},"result":{}}}"#, json!(value), result.text()));
        Ok(())
    }
}

pub(super) fn solve(
    catalogue: &Catalogue,
    arguments: &Solve,
    Range { key, values }: &Range,
) -> Result<ExitCode, Failure> {
    let mut document = catalogue.open(&arguments.common.game)?;
    document.require_effect(key)?;
    let mut at = |value: f64| document.set(key, value).map(|()| document.clone());
    let (mut run, stop) = (Run::new(catalogue, arguments, at(values[0])?)?, signals::interruption());
    let settings = Settings { stop: Some(&stop), ..arguments.settings() };
    let csv = CsvWriter::with_header(["sweep", "status"].into_iter().chain(Record::COLUMNS));
    let mut log = Log { arguments, key, page: Sweep::default(), csv, json: Vec::new(), code: 0 };
    let (mut last, mut failure) = (None::<Solution>, None);
    for (step, &value) in values.iter().enumerate() {
        let mut solve = || {
            if step > 0 {
                run.job = Job::new(catalogue, at(value)?)?;
            }
            let game = run.job.build(Placement::WHOLE)?;
            let start = last.as_ref().filter(|last| has_shape_of(last, &*game)).map(Start::From);
            run.solve(&*game, Settings { start, ..settings }, true)
        };
        match solve() {
            Ok(outcome) => {
                log.add(value, Ok(&outcome))?;
                match outcome.solution.status() {
                    Status::Converged => (last, run.start) = (Some(outcome.solution), None),
                    Status::Interrupted | Status::TimeLimit => break,
                    _ => outcome.solution.notes().iter().for_each(|text| note(&format!("note: at {value}, {text}"))),
                }
            }
            Err(failed) => {
                let message = format!("at {key} = {value}: {}", failed.message);
                let Some(conflict) = failed.conflict() else {
                    failure = Some(Failure { message, ..failed });
                    break;
                };
                log.add(value, Err(conflict))?;
                note(&format!("note: {message}"));
            }
        }
    }
    // The steps before a mistake are not lost.
    if !log.page.is_empty() {
        if arguments.common.json {
            print(&format!("{{\"version\":{VERSION},\"sweep\":{},\"steps\":[{}]}}\n", json!(key), log.json.join(",")))?;
        }
        let title = arguments.common.game.file_stem().unwrap_or_default().to_string_lossy();
        run.outputs.write([&|| log.page.html(&title, key), &|| log.csv.clone().finish_marked(), &String::new])?;
    }
    failure.map_or(Ok(ExitCode::from(log.code)), Err)
}

/// The swept number may be a length, or a number of players.
fn has_shape_of(solution: &Solution, game: &dyn Built) -> bool {
    let shapes = solution.players().iter().map(|player| (player.name(), player.decision().len()));
    shapes.eq(game.shapes()) && solution.constraints().len() == game.price_count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_values_are_those_that_a_person_would_write() {
        let values = |text: &str| text.parse::<Range>().map(|range| range.values);
        assert_eq!(values("a=-0.2:0.4:7").unwrap(), [-0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4]);
        assert_eq!(values("a=24:1:24").unwrap(), Vec::from_iter((1..=24).rev().map(f64::from)));
        assert_eq!(values("a=0:0:3").unwrap(), [0.0; 3]);
        assert!(
            ["a", "a=1:2", "a=1:2:1", "a=1:2:0.5", "a=1:inf:3", "a=1,5:2:3"].iter().all(|text| values(text).is_err())
        );
    }
}
