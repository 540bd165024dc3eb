//! Pictures of any game's decision blocks and totals.

use crate::page::Page;
use crate::plot::Figure;
use crate::plot::bars::{Row, stacked};
use crate::plot::lines::{Chart, Places};
use crate::text::{clip, whole};
use sgne_core::{PlayerOutcome, Solution, TotalOutcome};

/// A vector up to this long gets a bar for each entry, and a longer one a profile.
const SHORT: usize = 12;
const MOST_BARS: usize = 30;
pub(crate) const MOST_FIGURES: usize = 24;
/// The characters of a name that fit above a figure, with the words around it.
pub(crate) const LONGEST_TITLE: usize = 22;

/// A total with the least and the greatest value that each entry may have.
pub(crate) struct Limited<'a> {
    pub total: &'a TotalOutcome,
    limits: [Vec<f64>; 2],
}

/// One player's part of a block.
type Part<'a> = (&'a PlayerOutcome, &'a [f64]);

pub(super) fn write(page: &mut Page, solution: &Solution) {
    let (mut totals, mut figures) = (limited(solution), Vec::new());
    for (name, parts) in blocks(solution) {
        let total = totals.iter().position(|it| it.total.name() == name).map(|place| totals.remove(place));
        figures.extend(block(name, &parts, total.as_ref()).into_iter().flatten());
    }
    figures.extend(totals.iter().filter_map(Limited::figure));
    if figures.is_empty() {
        return;
    }
    page.heading("Decisions and totals");
    page.figures(|page| figures.iter().take(MOST_FIGURES).for_each(|figure| page.figure(figure, &[])));
    if figures.len() > MOST_FIGURES {
        page.aside(&format!("These are the first {MOST_FIGURES} of {} figures.", whole(figures.len())));
    }
}

/// Each block's name, with the players who have it.
pub(crate) fn blocks(solution: &Solution) -> Vec<(&str, Vec<Part<'_>>)> {
    let mut blocks: Vec<(&str, Vec<Part>)> = Vec::new();
    for player in solution.players() {
        for (name, values) in player.blocks().filter(|block| !block.1.is_empty()) {
            match blocks.iter_mut().find(|block| block.0 == name) {
                Some(block) => block.1.push((player, values)),
                None => blocks.push((name, vec![(player, values)])),
            }
        }
    }
    blocks
}

pub(crate) fn limited(solution: &Solution) -> Vec<Limited<'_>> {
    let free = |total: &TotalOutcome| [f64::NEG_INFINITY, f64::INFINITY].map(|none| vec![none; total.values().len()]);
    let mut totals = Vec::from_iter(solution.totals().iter().map(|total| Limited { total, limits: free(total) }));
    for constraint in solution.constraints() {
        if let Some((total, entry)) = constraint.total() {
            let [lower, upper] = &mut totals[total].limits;
            (lower[entry], upper[entry]) = (constraint.lower().max(lower[entry]), constraint.upper().min(upper[entry]));
        }
    }
    totals
}

/// The players' parts, and then their total if that shows more.
fn block(name: &str, parts: &[Part], total: Option<&Limited>) -> [Option<Figure>; 2] {
    let (title, entries) = (clip(name, LONGEST_TITLE), parts.iter().map(|part| part.1.len()).sum::<usize>());
    let is_table = parts.iter().all(|part| part.0.block_rows(name).is_some_and(|rows| part.1.len() > rows));
    let longest = parts.iter().map(|part| part.1.len()).max().unwrap_or(0);
    let whole_total = || total.filter(|it| parts.len() > 1 || it.is_limited()).and_then(Limited::figure);
    match total {
        Some(total) if longest <= SHORT && !is_table && (longest > 1 || total.is_limited()) => {
            let players = Vec::from_iter(parts.iter().map(|part| part.0.name()));
            let split = total.bars(&title, &players, |entry| parts.iter().map(|part| part.1[entry]).collect());
            [Some(split), (longest == 1 && parts.len() > 1).then(|| each(name, parts)).flatten()]
        }
        _ if longest == 1 || (longest <= SHORT && entries <= MOST_BARS && !is_table) => [each(name, parts), None],
        Some(total) if is_table && parts.len() == 1 => [total.figure(), None],
        _ => {
            let profile = |&(player, values): &Part| {
                let rows = player.block_rows(name).filter(|_| is_table).unwrap_or(1);
                (player.name().to_owned(), values.chunks(rows).map(|column| column.iter().sum()).collect())
            };
            let (title, axis) = (format!("{title}, by player"), if is_table { "column" } else { "entry" });
            let places = total.filter(|_| !is_table).map_or(Places::Counted, Limited::places);
            let chart = Chart { places, ..Chart::new(&title, axis, "players", parts.iter().map(profile).collect()) };
            let note = if is_table { "Each player's rows are summed." } else { "" };
            [chart.draw().map(|figure| figure.saying(note)), whole_total()]
        }
    }
}

/// A bar for each entry of each player, or for a crowd their values in order.
fn each(name: &str, parts: &[Part]) -> Option<Figure> {
    let title = format!("{}, by player", clip(name, LONGEST_TITLE));
    if parts.len() > MOST_BARS {
        let mut values = Vec::from_iter(parts.iter().map(|part| part.1[0]));
        values.sort_by(|a, b| b.total_cmp(a));
        return Chart::new(&title, "players, the largest first", "", vec![(String::new(), values)]).draw();
    }
    let mut bars = Vec::new();
    for (player, values) in parts {
        let name =
            |entry| if values.len() == 1 { player.name().into() } else { format!("{} [{entry}]", player.name()) };
        bars.extend(values.iter().enumerate().map(|(entry, &value)| (name(entry), value)));
    }
    let rows =
        Vec::from_iter(bars.iter().map(|(name, value)| Row { name, limit: f64::INFINITY, amounts: vec![*value] }));
    Some(stacked(&title, "", &[""], &Vec::from_iter(&rows)))
}

impl Limited<'_> {
    fn is_limited(&self) -> bool {
        self.limits.iter().flatten().any(|limit| limit.is_finite())
    }

    fn places(&self) -> Places<'_> {
        self.total.labels().map_or(Places::Counted, Places::Named)
    }

    fn bars(&self, title: &str, players: &[&str], amounts: impl Fn(usize) -> Vec<f64>) -> Figure {
        let (values, [lower, upper]) = (self.total.values(), &self.limits);
        let name = |entry: usize| match self.total.labels() {
            Some(labels) => labels[entry].clone(),
            None if values.len() == 1 => "total".into(),
            None => format!("entry {entry}"),
        };
        let names = Vec::from_iter((0..values.len()).map(name));
        let rows = names.iter().enumerate().map(|(entry, name)| {
            let is_nearer_top = upper[entry] - values[entry] <= values[entry] - lower[entry];
            Row { name, limit: if is_nearer_top { upper[entry] } else { lower[entry] }, amounts: amounts(entry) }
        });
        stacked(title, "limit", players, &Vec::from_iter(&Vec::from_iter(rows)))
    }

    /// Whether equalities hold most of it at one value. A picture of such a balance shows only rounding.
    pub fn is_balance(&self) -> bool {
        let [lower, upper] = &self.limits;
        let fixed = Vec::from_iter(lower.iter().zip(upper).filter(|ends| ends.0 == ends.1).map(|ends| *ends.0));
        2 * fixed.len() >= lower.len() && fixed.iter().all(|&value| value == fixed[0])
    }

    fn figure(&self) -> Option<Figure> {
        let values = self.total.values();
        let title = format!("{}, summed over all players", clip(self.total.name(), LONGEST_TITLE));
        if self.is_balance() {
            return None;
        }
        match self.total.rows().filter(|&rows| 1 < rows && rows < values.len()) {
            Some(rows) => {
                let row = |row: usize| (format!("row {row}"), values.iter().skip(row).step_by(rows).copied().collect());
                Chart::new(&title, "column", "rows", (0..rows).map(row).collect()).draw()
            }
            None if values.len() <= SHORT => Some(self.bars(&title, &[""], |entry| vec![values[entry]])),
            None => {
                let chart = Chart::new(&title, "entry", "", vec![(String::new(), values.to_vec())]);
                Chart { places: self.places(), limits: self.limits.to_vec(), ..chart }.draw()
            }
        }
    }
}
