//! What the runs showed, in sentences and a table that are computed from them.

use super::experiment::{FULL_ROUNDS, Kind, Outcome, Run};
use crate::page::Page;
use crate::text::{count, digits, small, whole};
use crate::trace::mean;
use sgne_core::Status;
use sgne_files::GameFile;

const LEVELS: [f64; 3] = [1e-1, 1e-2, 1e-3];
/// Two noisy distances count as different beyond this ratio.
const CLEAR_RATIO: f64 = 1.2;

/// The game, the length of the runs and the reference.
pub(super) fn setting(file: &GameFile, built_in: bool, outcome: &Outcome) -> String {
    let players = outcome.reference.players().len();
    let size = match file {
        GameFile::Cournot(file) => {
            let (markets, roads) = (count(file.markets.len(), "market"), count(file.roads.len(), "one-way road"));
            format!(
                "{}, {markets} and {roads}{}",
                count(players, "firm"),
                if built_in { " in a generated town" } else { "" }
            )
        }
        GameFile::Assembly(file) => format!("{} and {}", count(players, "plant"), count(file.parts.len(), "part")),
        _ => format!("{} and {}", count(players, "player"), count(outcome.reference.profile().len(), "variable")),
    };
    let schedules = match file {
        GameFile::Assembly(_) => "T = ⌈k^2.1 / 10,000⌉ + 20, T = ⌈k / 10⌉ + 20 or T = 20",
        _ => "T = ⌈k^2.1 / 10,000⌉ + 20",
    };
    let cut =
        if outcome.shortened { format!(", not {}, for the game's size", whole(FULL_ROUNDS)) } else { String::new() };
    format!(
        "The {} game has {size}. Each run is given {}{cut}. In round k each player takes {schedules} draws. \
         Distances are to the central method's answer, whose own relative error is at most {}.",
        if built_in { "built-in" } else { "given" },
        count(outcome.rounds, "round"),
        small(outcome.reference.certificate().distance().unwrap_or(f64::NAN)),
    )
}

pub(super) fn write(page: &mut Page, kind: Kind, outcome: &Outcome, window: usize) {
    let runs = &outcome.runs;
    let mut findings = Vec::new();
    if let (Kind::Methods, [ours, baseline]) = (kind, &runs[..]) {
        findings.push(race((ours.name, ours.reaches(1e-2)), (baseline.name, baseline.reaches(1e-2))));
    }
    for run in runs {
        findings.push(match run.solution.status() {
            Status::Diverged => {
                format!("{}: the run diverged after {}.", run.name, count(run.solution.rounds(), "round"))
            }
            _ => format!("{}: {}", run.name, trend(&run.distances)),
        });
    }
    findings.extend(ranking(runs, window));
    page.list(&findings);
    for run in runs {
        run.solution.notes().iter().for_each(|note| page.note(&format!("{}: {note}.", run.name)));
    }

    let mut rows = Vec::new();
    let mut row = |label: &str, cell: &dyn Fn(&Run) -> String| {
        rows.push([label.to_owned()].into_iter().chain(runs.iter().map(cell)).collect());
    };
    let never = || "not reached".to_owned();
    for level in LEVELS {
        row(&format!("Rounds to {level:e}"), &|run| run.reaches(level).map_or_else(never, whole));
    }
    row("Draws to 1e-2", &|run| run.reaches(1e-2).map_or_else(never, |round| whole(run.draws_by(round))));
    row("Draws in all", &|run| whole(run.draws_by(outcome.rounds)));
    row("Last distance", &|run| small(run.last_distance()));
    row("Its moving average", &|run| small(settled(&run.distances, window)));
    let header: Vec<_> = ["Run"].into_iter().chain(runs.iter().map(|run| run.name)).collect();
    page.table(&header, &rows);
}

/// Which of two runs, each a name and a round, came within 1e-2 first.
fn race(a: (&str, Option<u64>), b: (&str, Option<u64>)) -> String {
    match (a, b) {
        ((_, None), (_, None)) => "Neither method comes within 1e-2 of the reference.".into(),
        ((name, Some(round)), (_, None)) | ((_, None), (name, Some(round))) => {
            format!("{name} alone comes within 1e-2 of the reference, in round {}.", whole(round))
        }
        ((_, Some(a)), (_, Some(b))) if a == b => format!("Both methods come within 1e-2 in round {}.", whole(a)),
        ((first, Some(a)), (second, Some(b))) => format!(
            "{} is the first to come within 1e-2 of the reference, in round {}. The other method needs {}, which is \
             {:.1} times as many.",
            if a < b { first } else { second },
            whole(a.min(b)),
            count(a.max(b), "round"),
            a.max(b) as f64 / a.min(b) as f64,
        ),
    }
}

/// Compares the mean distance in the tenth of the run before its middle with that in its last tenth.
fn trend(distances: &[(u64, f64)]) -> String {
    let (len, tenth) = (distances.len(), distances.len() / 10);
    let (middle, end) = (mean(&distances[len / 2 - tenth..len / 2]), mean(&distances[len - tenth..]));
    let (from, to) = (small(middle), small(end));
    match middle / end {
        _ if tenth == 0 => "the run is too short to show a trend.".into(),
        _ if end < 1e-12 => format!("the distance falls to the level of rounding, {to}."),
        ratio if ratio.is_nan() => "the distance is not finite.".into(),
        ratio if ratio > CLEAR_RATIO => {
            format!("the distance keeps falling, from {from} at mid-run to {to} at the end.")
        }
        ratio if ratio < 1.0 / CLEAR_RATIO => format!("the distance grows, from {from} at mid-run to {to} at the end."),
        _ => format!("the distance levels off: it is {from} at mid-run and {to} at the end."),
    }
}

/// Which run ends nearest.
fn ranking(runs: &[Run], window: usize) -> Option<String> {
    let finished = runs.iter().filter(|run| run.solution.status() != Status::Diverged);
    let mut ends: Vec<_> = finished.map(|run| (run.name, settled(&run.distances, window))).collect();
    ends.retain(|end| end.1.is_finite() && end.1 > 1e-12);
    ends.sort_by(|a, b| a.1.total_cmp(&b.1));
    let [(best, least), (next, second), ..] = ends[..] else { return None };
    Some(match second / least {
        _ if ends.len() < runs.len() => return None,
        ratio if ratio > CLEAR_RATIO => {
            format!("{best} ends nearest, by the moving average. The next is {} times as far away.", digits(ratio, 2))
        }
        _ => format!("“{best}” and “{next}” end about equally near, by the moving average."),
    })
}

/// The last value of the moving average.
fn settled(distances: &[(u64, f64)], window: usize) -> f64 {
    mean(&distances[distances.len().saturating_sub(window)..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_follows_the_numbers() {
        let of = |len: u64, value: fn(f64) -> f64| trend(&(1..=len).map(|k| (k, value(k as f64))).collect::<Vec<_>>());
        assert!(of(100, |k| 1.0 / k).contains("keeps falling"));
        assert!(of(100, |k| 1.0 + 1.0 / k).contains("levels off"));
        assert!(of(100, |k| k).contains("grows"));
        assert!(of(100, |_| 0.0).contains("rounding"));
        assert!(of(100, |_| f64::NAN).contains("not finite"));
        assert!(of(0, |k| k).contains("too short") && of(9, |k| k).contains("too short"));
    }

    #[test]
    fn either_method_can_win() {
        assert!(race(("A", Some(10)), ("B", Some(25))).starts_with("A is the first"));
        assert!(race(("A", Some(25)), ("B", Some(10))).starts_with("B is the first"));
        assert!(race(("A", Some(10)), ("B", Some(25))).contains("2.5 times"));
        assert!(race(("A", None), ("B", Some(10))).starts_with("B alone"));
        assert!(race(("A", None), ("B", None)).starts_with("Neither"));
    }
}
