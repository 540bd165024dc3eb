//! What each player does and earns.

use super::LONGEST_NAME;
use crate::model::Model;
use crate::page::Page;
use crate::plot::stems::stems;
use crate::text::{clip, count, margin, number, small, spread, whole};
use sgne_core::{PlayerOutcome, Solution};

const MOST_PLAYERS: usize = 300;
/// Players that show before the reader asks for the rest.
const OPEN_PLAYERS: usize = 12;
/// About how many entries of decisions a page lists, over all players.
const MOST_ENTRIES: usize = 1500;
/// A block this short is listed whole, with its zeros.
const SHORT_BLOCK: usize = 24;
/// The characters of a block's name that fit above a figure.
const LONGEST_TITLE: usize = 40;
/// The entries that are listed below the figure of a block.
const BELOW_FIGURE: usize = 12;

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
    let drawn = players.len() <= OPEN_PLAYERS;
    let list = |page: &mut Page, players: &[(usize, &PlayerOutcome)]| {
        for &(index, player) in players {
            let gain = small(player.gain().value()) + &margin(player.gain());
            let cells = [&clip(player.name(), LONGEST_NAME)[..], &expectation(player, mixed), &gain];
            page.drawer(cells, open, |page| {
                decision(page, player, entries, drawn, |entry| model.entry_name(index, entry))
            });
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
        crowd(page, players);
    }
}

/// All players together, where there are too many to list.
fn crowd(page: &mut Page, players: &[PlayerOutcome]) {
    let costs: Option<Vec<_>> = players.iter().map(|player| Some(player.expected_cost()?.value())).collect();
    if let Some(costs) = costs {
        page.paragraph(&format!("The expected costs of all players are {}.", spread(&costs)));
    }
}

/// The expected cost, or the profit of a player that maximises.
fn expectation(player: &PlayerOutcome, labelled: bool) -> String {
    let (word, sign) = if player.maximises() { ("profit ", -1.0) } else { ("cost ", 1.0) };
    match player.expected_cost() {
        Some(cost) => format!("{}{}{}", if labelled { word } else { "" }, number(sign * cost.value()), margin(cost)),
        None => "unknown".into(),
    }
}

/// Lists each block: a short one whole, and of a long one the `most` largest entries.
/// If `drawn`, a figure takes the place of most of a longer list whose entries have no names.
fn decision(
    page: &mut Page,
    player: &PlayerOutcome,
    most: usize,
    drawn: bool,
    name_of: impl Fn(usize) -> Option<String>,
) {
    let mut start = 0;
    for (block, values) in player.blocks().filter(|(_, values)| !values.is_empty()) {
        let mut entries: Vec<_> = values.iter().copied().enumerate().collect();
        if values.len() > SHORT_BLOCK.min(most) {
            entries.retain(|entry| entry.1 != 0.0);
            let unnamed = drawn && entries.len() > most && name_of(start).is_none();
            let figure = unnamed.then(|| stems(&clip(block, LONGEST_TITLE), "entry", values)).flatten();
            let most = if figure.is_some() { BELOW_FIGURE } else { most };
            figure.iter().for_each(|figure| page.figure(figure, &[]));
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
