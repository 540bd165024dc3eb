//! How the players share limited things: the markets of one model, and the parts of the other.

use super::Exhibit;
use crate::plot::MOST_COLOURS;
use crate::plot::bars::{self, Row};
use crate::text::{count, digits, whole};
use sgne_core::Solution;
use sgne_files::CsvWriter;

const MOST_ROWS: usize = 30;
const MOST_PLAYERS: usize = 60;

/// What a model calls things.
pub(super) struct Words {
    /// Of the bars and of the grid.
    pub files: [&'static str; 2],
    pub titles: [&'static str; 2],
    pub row: &'static str,
    pub player: &'static str,
    pub amount: &'static str,
    pub limit: &'static str,
}

pub(crate) struct Shares<'a> {
    words: &'static Words,
    pub(super) players: Vec<&'a str>,
    rows: Vec<Row<'a>>,
}

impl<'a> Shares<'a> {
    /// Starts with every amount at zero.
    pub(super) fn new(words: &'static Words, solution: &'a Solution, mut rows: Vec<Row<'a>>) -> Self {
        let players: Vec<_> = solution.players().iter().map(|player| player.name()).collect();
        rows.iter_mut().for_each(|row| row.amounts = vec![0.0; players.len()]);
        Self { words, players, rows }
    }

    pub(super) fn add(&mut self, row: usize, player: usize, amount: f64) {
        if let Some(sum) = self.rows.get_mut(row).and_then(|row| row.amounts.get_mut(player)) {
            *sum += amount;
        }
    }

    pub(super) fn summary(&self) -> String {
        let Words { row, player, amount, limit, .. } = self.words;
        format!(
            "The game has {} and {}. Total {amount}: {}. Total {limit}: {}.",
            count(self.players.len(), player),
            count(self.rows.len(), row),
            digits(self.rows.iter().map(Row::total).sum(), 4),
            digits(self.rows.iter().map(|row| row.limit).sum(), 4),
        )
    }

    /// Bars; and a grid as well if the players are too many to split the bars by.
    pub(super) fn exhibits(&self) -> Vec<Exhibit> {
        let Words { files, titles, row, player, amount, limit } = self.words;
        let rows = largest(self.rows.iter().map(|row| (row, row.total())), MOST_ROWS);
        let selection = |shown: usize, all: usize, noun: &str| match shown < all {
            true => format!("Shown are the {shown} of {} {noun}s with the most {amount}.", whole(all)),
            false => String::new(),
        };
        let chosen_rows = selection(rows.len(), self.rows.len(), row);
        let figure = bars::stacked(titles[0], limit, &self.players, &rows)
            .saying(&format!("Each bar is a {row}; one that reaches its mark is at the limit."))
            .saying(&chosen_rows);
        let mut exhibits = vec![Exhibit { name: files[0], figure, csv: self.csv() }];
        if self.players.len() > MOST_COLOURS {
            let total = |player: usize| self.rows.iter().filter_map(|row| row.amounts.get(player)).sum();
            let players = self.players.iter().copied().enumerate().map(|player| (player, total(player.0)));
            let players = largest(players, MOST_PLAYERS);
            let figure = bars::grid(titles[1], &players, &rows)
                .saying(&format!("Each line is a {player}, and each column a {row}."))
                .saying(&chosen_rows)
                .saying(&selection(players.len(), self.players.len(), player));
            exhibits.push(Exhibit { name: files[1], figure, csv: self.csv() });
        }
        exhibits
    }

    fn csv(&self) -> String {
        let mut table = CsvWriter::with_header([self.words.row, self.words.limit, "total"].iter().chain(&self.players));
        for row in &self.rows {
            table.text(row.name).number(row.limit).number(row.total());
            for &amount in &row.amounts {
                table.number(amount);
            }
            table.end_row();
        }
        table.finish()
    }
}

/// All items in their order if they are few enough, or else the largest first.
fn largest<T>(sized: impl Iterator<Item = (T, f64)>, most: usize) -> Vec<T> {
    let mut sized: Vec<_> = sized.collect();
    if sized.len() > most {
        sized.sort_by(|a, b| b.1.total_cmp(&a.1));
    }
    sized.into_iter().take(most).map(|(item, _)| item).collect()
}
