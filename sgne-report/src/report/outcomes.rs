//! What each player does and earns, and which shared constraints bind.

use crate::model::Model;
use crate::page::Page;
use crate::text::{clip, count, margin, number, small, whole};
use sgne_core::{ConstraintOutcome, PlayerOutcome, Solution};

const MOST_PLAYERS: usize = 300;
/// Players that show before the reader asks for the rest.
const OPEN_PLAYERS: usize = 12;
/// About how many entries of decisions a page lists, over all players.
const MOST_ENTRIES: usize = 1500;
/// A block this short is listed whole, with its zeros.
const SHORT_BLOCK: usize = 24;
const MOST_CONSTRAINTS: usize = 200;
const LONGEST_NAME: usize = 120;

pub(super) fn players(page: &mut Page, solution: &Solution, model: &Model) {
    let players = solution.players();
    let profits = players.iter().filter(|player| player.maximises()).count();
    let mixed = 0 < profits && profits < players.len();
    let objective = match profits {
        0 => "Expected cost",
        _ if mixed => "Expected cost or profit",
        _ => "Expected profit",
    };
    let shown: Vec<_> = players.iter().enumerate().take(MOST_PLAYERS).collect();
    let entries = (MOST_ENTRIES / shown.len().max(1)).clamp(8, 100);
    let open = players.len() <= 6 && players.iter().map(|player| player.decision().len()).sum::<usize>() <= 60;
    let list = |page: &mut Page, players: &[(usize, &PlayerOutcome)]| {
        for &(index, player) in players {
            let gain = small(player.gain().value()) + &margin(player.gain());
            let cells = [&clip(player.name(), LONGEST_NAME)[..], &expectation(player, mixed), &gain];
            page.drawer(cells, open, |page| decision(page, player, entries, |entry| model.entry_name(index, entry)));
        }
    };

    page.heading("Players");
    let earns = |player: &PlayerOutcome| !player.maximises() && player.expected_cost().is_some_and(|c| c.value() < 0.0);
    let hints = [
        (!open, "Open a row to see the player's decision."),
        (players.iter().any(earns), "A negative cost is a profit."),
    ];
    let hints: Vec<_> = hints.into_iter().filter_map(|(applies, hint)| applies.then_some(hint)).collect();
    if !hints.is_empty() {
        page.paragraph(&hints.join(" "));
    }
    page.drawer_titles(["Player", objective, "Gain by deviating"]);
    let (first, rest) = shown.split_at(if shown.len() > OPEN_PLAYERS + 4 { OPEN_PLAYERS } else { shown.len() });
    list(page, first);
    if !rest.is_empty() {
        page.fold(&count(rest.len(), "more player"), |page| list(page, rest));
    }
    if shown.len() < players.len() {
        page.aside(&format!("Only the first {} of {} players are listed.", shown.len(), whole(players.len())));
    }
}

/// The expected cost, or the profit of a player that maximises.
fn expectation(player: &PlayerOutcome, labelled: bool) -> String {
    let (word, sign) = if player.maximises() { ("profit ", -1.0) } else { ("cost ", 1.0) };
    match player.expected_cost() {
        Some(cost) => format!("{}{}{}", if labelled { word } else { "" }, number(sign * cost.value()), margin(cost)),
        None => "private".into(),
    }
}

/// Lists each block: a short one whole, and of a long one the `most` largest entries.
fn decision(page: &mut Page, player: &PlayerOutcome, most: usize, name_of: impl Fn(usize) -> Option<String>) {
    let mut start = 0;
    for (block, values) in player.blocks().filter(|(_, values)| !values.is_empty()) {
        let mut entries: Vec<_> = values.iter().copied().enumerate().collect();
        if values.len() > SHORT_BLOCK.min(most) {
            entries.retain(|entry| entry.1 != 0.0);
            entries.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let listed = match entries.len() {
                0 => "All are zero.".into(),
                nonzero if nonzero > most => format!("These are the {most} largest."),
                nonzero if nonzero < values.len() => "Zeros are left out, and the largest come first.".into(),
                _ => "The largest come first.".into(),
            };
            let (len, sum) = (whole(values.len()), number(values.iter().sum()));
            page.aside(&format!("{block}: {len} entries that sum to {sum}. {listed}"));
            entries.truncate(most);
        } else if name_of(start).is_some() {
            page.aside(&format!("{block}:"));
        }
        let plain = |entry: usize| if values.len() == 1 { block.to_owned() } else { format!("{block}[{entry}]") };
        let name = |entry: usize| clip(&name_of(start + entry).unwrap_or_else(|| plain(entry)), LONGEST_NAME);
        page.pairs(entries.into_iter().map(|(entry, value)| (name(entry), number(value))));
        start += values.len();
    }
}

pub(super) fn constraints(page: &mut Page, solution: &Solution, title: &str) {
    page.heading("Shared constraints");
    let all = solution.constraints();
    let (mut binding, mut slack): (Vec<_>, Vec<_>) = all.iter().partition(|constraint| constraint.is_binding());
    binding.sort_by(|a, b| b.price().abs().total_cmp(&a.price().abs()));
    let room = |c: &ConstraintOutcome| (c.upper() - c.usage()).min(c.usage() - c.lower());
    slack.sort_by(|a, b| room(a).total_cmp(&room(b)));
    match binding.len() {
        _ if all.is_empty() => page.paragraph("The game has none."),
        0 => page.paragraph("No shared constraint binds."),
        bind => {
            page.paragraph(&format!(
                "{} of {} {}. A constraint's price is the charge on each unit of usage at which the players would \
                 keep to its limit of their own accord.",
                whole(bind),
                whole(all.len()),
                if bind == 1 { "binds" } else { "bind" },
            ));
            table(page, title, &binding);
        }
    }
    if !slack.is_empty() {
        page.fold(&format!("{} not at a limit, the nearest first", whole(slack.len())), |page| {
            table(page, title, &slack)
        });
    }
}

fn table(page: &mut Page, title: &str, constraints: &[&ConstraintOutcome]) {
    let row = |constraint: &&ConstraintOutcome| {
        let limit = match (constraint.lower(), constraint.upper()) {
            (lower, upper) if lower == upper => format!("= {}", number(upper)),
            (f64::NEG_INFINITY, f64::INFINITY) => "none".into(),
            (f64::NEG_INFINITY, upper) => format!("≤ {}", number(upper)),
            (lower, f64::INFINITY) => format!("≥ {}", number(lower)),
            (lower, upper) => format!("{} to {}", number(lower), number(upper)),
        };
        vec![clip(constraint.name(), LONGEST_NAME), number(constraint.usage()), limit, number(constraint.price())]
    };
    let rows: Vec<_> = constraints.iter().take(MOST_CONSTRAINTS).map(row).collect();
    page.table(&[title, "Usage", "Limit", "Price"], &rows);
    if rows.len() < constraints.len() {
        page.aside(&format!("Only the first {} of {} are listed.", rows.len(), whole(constraints.len())));
    }
}
