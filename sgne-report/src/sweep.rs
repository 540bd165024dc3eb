//! The page about the equilibria along one number of a game.

use crate::page::{Page, Tone};
use crate::plot::MOST_COLOURS;
use crate::plot::lines::{Chart, Places};
use crate::report::quantities::{LONGEST_TITLE, MOST_FIGURES, blocks, limited};
use crate::text::{clip, count, digits, number, whole};
use sgne_core::Solution;
use sgne_models::Table;
use std::collections::HashMap;

const MOST_ROWS: usize = 200;

/// Keeps what is drawn of each solution, and not the solution.
#[derive(Debug, Default)]
pub struct Sweep {
    values: Vec<f64>,
    /// The status and the rounds.
    runs: Vec<[String; 2]>,
    converged: usize,
    panels: Vec<Panel>,
}

#[derive(Debug)]
struct Panel {
    title: String,
    /// What a line belongs to.
    noun: &'static str,
    lines: Vec<(String, Vec<f64>)>,
    /// By name and by the number of namesakes before it, since a step may have other players or constraints than the last.
    places: HashMap<(String, usize), usize>,
}

const PRICES: &str = "constraints";

impl Sweep {
    /// Adds a step. One that is infeasible has no solution, and only one that converged is drawn.
    pub fn add(&mut self, value: f64, found: Option<(&Solution, &[Table])>) {
        self.values.push(value);
        self.runs.push(
            found.map_or(["infeasible".into(), String::new()], |it| [it.0.status().to_string(), whole(it.0.rounds())]),
        );
        let Some((solution, tables)) = found.filter(|it| it.0.converged()) else { return };
        self.converged += 1;
        for table in tables.iter().filter(|table| table.axis().is_some()) {
            let means = table.values().row_iter().map(|row| row.mean());
            let title = format!("{}, mean by {}", table.title(), table.axis().unwrap_or_default());
            let title = if table.columns().len() == 1 { table.title() } else { title };
            self.extend(title, "rows", table.rows().iter().map(String::as_str).zip(means));
        }
        self.extend(
            "Prices".into(),
            PRICES,
            solution.constraints().iter().map(|shared| (shared.name(), shared.price())),
        );
        for (title, sign) in [("Expected profit", -1.0), ("Expected cost", 1.0)] {
            let players = solution.players().iter().filter(|player| player.maximises() == (sign < 0.0));
            let outcomes = players.filter_map(|player| Some((player.name(), sign * player.expected_cost()?.value())));
            self.extend(title.into(), "players", outcomes);
        }
        for (name, parts) in blocks(solution) {
            let sums = parts.iter().map(|(player, values)| (player.name(), values.iter().sum()));
            self.extend(format!("{}, sum by player", clip(name, LONGEST_TITLE)), "players", sums);
        }
        for total in limited(solution)
            .iter()
            .filter(|it| !it.is_balance())
            .map(|it| it.total)
            .filter(|it| it.values().len() <= MOST_COLOURS)
        {
            let unnamed = |entry| if total.values().len() == 1 { String::new() } else { format!("entry {entry}") };
            let names = total.labels().map_or_else(|| (0..total.values().len()).map(unnamed).collect(), Vec::from);
            let title = format!("{}, summed over all players", clip(total.name(), LONGEST_TITLE));
            self.extend(title, "entries", names.iter().map(String::as_str).zip(total.values().iter().copied()));
        }
    }

    /// Whether no step has been added.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    fn extend<'a>(&mut self, title: String, noun: &'static str, values: impl Iterator<Item = (&'a str, f64)>) {
        let place = self.panels.iter().position(|panel| panel.title == title).unwrap_or(self.panels.len());
        if place == self.panels.len() {
            self.panels.push(Panel { title, noun, lines: Vec::new(), places: HashMap::new() });
        }
        let (Panel { lines, places, .. }, mut seen) = (&mut self.panels[place], HashMap::new());
        for (name, value) in values {
            let namesakes = *seen.entry(name).and_modify(|count| *count += 1).or_insert(0);
            let place = *places.entry((name.into(), namesakes)).or_insert(lines.len());
            if place == lines.len() {
                lines.push((name.into(), Vec::new()));
            }
            lines[place].1.resize(self.values.len() - 1, f64::NAN);
            lines[place].1.push(value);
        }
    }

    /// A line on the last step: how its run ended, and its largest prices.
    pub fn last_line(&self, key: &str) -> String {
        const SHOWN: usize = 3;
        let Some((value, [status, rounds])) = self.values.last().zip(self.runs.last()) else { return String::new() };
        let lines = self.panels.iter().filter(|panel| panel.noun == PRICES).flat_map(|panel| &panel.lines);
        let prices = lines.filter_map(|(name, prices)| Some((name, *prices.get(self.values.len() - 1)?)));
        let mut prices = Vec::from_iter(prices.filter(|price| price.1 != 0.0));
        prices.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let shown = Vec::from_iter(prices.iter().take(SHOWN).map(|(name, price)| format!("{name} {}", number(*price))));
        let rounds = if rounds.is_empty() { String::new() } else { format!(" in round {rounds}") };
        let prices = match prices.len() {
            0 => String::new(),
            len => format!("; prices: {}{}", shown.join(", "), if len > SHOWN { ", …" } else { "" }),
        };
        format!("{key} = {}: {status}{rounds}{prices}\n", digits(*value, 10))
    }

    /// The page, for a sweep along `key`.
    pub fn html(&self, title: &str, key: &str) -> String {
        let (mut page, steps) = (Page::new(title), count(self.values.len(), "value"));
        let (tone, explanation) = match self.converged {
            all if all == self.values.len() => (Tone::Good, "Each point below is a certified variational equilibrium."),
            0 => (Tone::Bad, "There is nothing to draw."),
            _ => (Tone::Doubtful, "The others leave gaps in the lines; the table says how their runs ended."),
        };
        page.verdict(
            tone,
            &format!("The game is solved at {} of {steps} of {key}.", whole(self.converged)),
            explanation,
        );
        page.figures(|page| {
            let is_blank = |panel: &Panel| !panel.lines.iter().flat_map(|line| &line.1).any(|value| value.abs() > 0.0);
            for panel in self.panels.iter().filter(|panel| !is_blank(panel)).take(MOST_FIGURES) {
                let is_drawn =
                    |line: &&(String, Vec<f64>)| panel.noun != PRICES || line.1.iter().any(|price| price.abs() > 0.0);
                let mut lines = Vec::from_iter(panel.lines.iter().filter(is_drawn).cloned());
                lines.iter_mut().for_each(|line| line.1.resize(self.values.len(), f64::NAN));
                let note = if lines.len() < panel.lines.len() { "Prices that stay at zero are left out." } else { "" };
                let chart =
                    Chart { places: Places::At(&self.values), ..Chart::new(&panel.title, key, panel.noun, lines) };
                chart.draw().into_iter().for_each(|figure| page.figure(&figure.saying(note), &[]));
            }
        });
        page.heading("Runs");
        let row = |(value, run): (&f64, &[String; 2])| [digits(*value, 10)].into_iter().chain(run.clone()).collect();
        page.table(
            &[key, "Status", "Rounds"],
            &Vec::from_iter(self.values.iter().zip(&self.runs).take(MOST_ROWS).map(row)),
        );
        if self.values.len() > MOST_ROWS {
            page.aside(&format!("Only the first {MOST_ROWS} are listed."));
        }
        page.finish()
    }
}
