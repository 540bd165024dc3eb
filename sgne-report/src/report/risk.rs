//! How each player's outcome is spread.

use super::LONGEST_NAME;
use crate::page::Page;
use crate::plot::distribution::distribution;
use crate::text::{clip, margin, number, whole};
use sgne_core::{PlayerOutcome, RiskOutcome, Solution};

const MOST_ROWS: usize = 300;
const MOST_FIGURES: usize = 12;
/// The characters of a name that fit above a figure.
const LONGEST_TITLE: usize = 40;

/// What the player's outcome is called, and its sign beside a cost.
fn kind(player: &PlayerOutcome) -> (&'static str, f64) {
    if player.maximises() { ("profit", -1.0) } else { ("cost", 1.0) }
}

pub(super) fn write(page: &mut Page, solution: &Solution) {
    let players: Vec<_> = solution.players().iter().filter_map(|player| Some((player, player.risk()?))).collect();
    if players.is_empty() {
        return;
    }
    page.heading("Risk");
    page.paragraph(
        "An outcome is worse than the value at risk with a probability of at most one less the level, and the CVaR is \
         the mean of that worst part. Each curve gives the probability of an outcome up to a value.",
    );
    let row = |&(player, risk): &(&PlayerOutcome, &RiskOutcome)| {
        let ((noun, sign), figures) = (kind(player), [risk.mean(), risk.value_at_risk(), risk.cvar()]);
        let words = [
            format!("{}: {noun}", clip(player.name(), LONGEST_NAME)),
            risk.attitude().to_string(),
            number(risk.level()),
        ];
        words.into_iter().chain(figures.map(|figure| number(sign * figure.value()) + &margin(figure))).collect()
    };
    let rows: Vec<_> = players.iter().take(MOST_ROWS).map(row).collect();
    page.table(&["Outcome", "Attitude", "Level", "Mean", "Value at risk", "CVaR"], &rows);
    page.figures(|page| {
        for &(player, risk) in players.iter().take(MOST_FIGURES) {
            let (noun, sign) = kind(player);
            let mut values: Vec<f64> = risk.quantiles().iter().map(|cost| sign * cost).collect();
            values.sort_by(f64::total_cmp);
            let marks = [("mean", risk.mean()), ("value at risk", risk.value_at_risk()), ("CVaR", risk.cvar())];
            let marks = marks.map(|(name, figure)| (name, sign * figure.value()));
            distribution(&clip(player.name(), LONGEST_TITLE), noun, &values, &marks)
                .iter()
                .for_each(|figure| page.figure(figure, &[]));
        }
    });
    if players.len() > MOST_FIGURES {
        page.aside(&format!(
            "Of {} players, the first {} are listed and {MOST_FIGURES} are drawn.",
            whole(players.len()),
            rows.len()
        ));
    }
}
