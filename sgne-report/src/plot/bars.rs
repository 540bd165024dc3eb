//! What each player takes of each limited thing: stacked bars, and a grid for many players.

use super::canvas::{Anchor, Canvas, INK, Key, MARGIN, RULE, WIDTH, fit, width_of};
use super::scale::{Shading, levels};
use super::{FARTHEST_LIMIT, Figure, MOST_COLOURS, colour};
use crate::text::digits;

const ROW: f64 = 16.0;
const LABEL_ROOM: f64 = 130.0;

/// A market, a part, or an entry of a quantity.
pub(crate) struct Row<'a> {
    pub name: &'a str,
    /// Infinite for none.
    pub limit: f64,
    /// One for each player.
    pub amounts: Vec<f64>,
}

impl Row<'_> {
    pub fn total(&self) -> f64 {
        self.amounts.iter().sum()
    }
}

/// A bar for each row, with a mark at its limit. It is split by player if the colours suffice, and
/// negative amounts lie to the left.
pub(crate) fn stacked(title: &str, limit_name: &str, players: &[&str], rows: &[&Row]) -> Figure {
    let split = players.len() <= MOST_COLOURS;
    let stacks = if split { players } else { &["all players"] };
    let mut canvas = Canvas::new(title);
    let keys = stacks.iter().enumerate().map(|(index, name)| (Key::Square(colour(index, stacks.len())), *name));
    let has_limits = rows.iter().any(|row| row.limit.is_finite());
    canvas.legend(keys.filter(|key| !key.1.is_empty()).chain(has_limits.then_some((Key::Limit, limit_name))));
    let amounts = |row: &Row| if split { row.amounts.clone() } else { vec![row.total()] };

    let reach = |sign: f64| {
        let side = |row: &&Row| amounts(row).iter().map(|amount| length(sign * amount)).sum();
        length(rows.iter().map(side).fold(0.0, f64::max))
    };
    let used = reach(-1.0).max(reach(1.0));
    let is_marked = |limit: f64| limit.is_finite() && (used == 0.0 || limit.abs() <= FARTHEST_LIMIT * used);
    let limits = rows.iter().map(|row| row.limit).filter(|&limit| is_marked(limit));
    let (low, high) = limits.fold((-reach(-1.0), reach(1.0)), |(low, high), limit| (limit.min(low), limit.max(high)));
    let (low, high) = if (high - low).is_normal() { (low, high) } else { (0.0, 1.0) };
    let left = MARGIN + room_for(rows.iter().map(|row| row.name)) + 6.0;
    let x = |value: f64| left + ((value - low) / (high - low)).clamp(0.0, 1.0) * (WIDTH - 2.0 * MARGIN - left);
    let (start, pitch) = (canvas.y + 4.0, if rows.len() <= 12 { 1.5 * ROW } else { ROW });
    let end = start + pitch * rows.len() as f64;
    for (tick, label) in levels(low, high, 6) {
        canvas.lines([((x(tick), start), (x(tick), end + 3.0))], RULE, 1.0);
        canvas.text((x(tick), end + 13.0), Anchor::Middle, &label);
    }
    for (place, row) in rows.iter().enumerate() {
        let y = start + pitch * place as f64;
        canvas.tip(row.name, |canvas| {
            canvas.text((left - 6.0, y + pitch / 2.0), Anchor::End, &fit(row.name, LABEL_ROOM))
        });
        let (mut below, mut above) = (0.0, 0.0);
        for (index, (name, amount)) in stacks.iter().zip(amounts(row)).enumerate() {
            let (from, to) =
                if amount < 0.0 { (below - length(-amount), below) } else { (above, above + length(amount)) };
            (below, above) = (from.min(below), to.max(above));
            if x(to) - x(from) >= 0.1 {
                let (size, fill) = ((x(to) - x(from), 0.75 * pitch), colour(index, stacks.len()));
                let tip = format!("{}: {}", if name.is_empty() { row.name } else { name }, digits(amount, 4));
                canvas.tip(&tip, |canvas| canvas.rectangle((x(from), y + pitch / 8.0), size, fill));
            }
        }
        if is_marked(row.limit) {
            let tip = format!("{limit_name}: {}", digits(row.limit, 4));
            canvas.tip(&tip, |canvas| canvas.rectangle((x(row.limit) - 1.0, y + 0.5), (2.0, pitch - 1.0), INK));
        }
    }
    canvas.y = end + 22.0;
    let off_scale = rows.iter().any(|row| row.limit.is_finite() && !is_marked(row.limit));
    canvas.finish().saying(&if off_scale {
        format!("A {limit_name} beyond the axis has no mark.")
    } else {
        String::new()
    })
}

/// A line for each of the chosen players, by index and name, and a shaded column for each row.
pub(crate) fn grid(title: &str, players: &[(usize, &str)], rows: &[&Row]) -> Figure {
    let amount = |row: &Row, player: usize| row.amounts.get(player).copied().unwrap_or_default();
    let shading = Shading::new(rows.iter().flat_map(|row| players.iter().map(|player| amount(row, player.0))));
    let mut canvas = Canvas::new(title);
    let (classes, blank) = (shading.classes(), 0xf0f2f4);
    let keys = classes.iter().rev().map(|(shade, label)| (Key::Square(*shade), label.as_str()));
    canvas.legend(keys.chain([(Key::Square(blank), shading.rest())]));

    let left = MARGIN + room_for(players.iter().map(|player| player.1)) + 6.0;
    let (start, pitch) = (canvas.y + room_for(rows.iter().map(|row| row.name)) + 8.0, 13.5);
    let width = ((WIDTH - MARGIN - left) / rows.len().max(1) as f64).min(40.0);
    for (column, row) in rows.iter().enumerate() {
        let at = (left + width * (column as f64 + 0.5), start - 4.0);
        canvas.turned_text(at, -90.0, Anchor::Start, &fit(row.name, LABEL_ROOM));
    }
    for (line, &(player, name)) in players.iter().enumerate() {
        let y = start + pitch * line as f64;
        canvas.text((left - 6.0, y + pitch / 2.0), Anchor::End, &fit(name, LABEL_ROOM));
        canvas.rectangle((left, y), (width * rows.len() as f64 - 1.0, pitch - 1.0), blank);
        for (column, row) in rows.iter().enumerate() {
            if let Some(shade) = shading.colour(amount(row, player)) {
                canvas.rectangle((left + width * column as f64, y), (width - 1.0, pitch - 1.0), shade);
            }
        }
    }
    canvas.y = start + pitch * players.len() as f64;
    canvas.finish()
}

/// What a bar shows of a value: nothing of a negative or unusable one.
fn length(value: f64) -> f64 {
    if value.is_finite() { value.max(0.0) } else { 0.0 }
}

fn room_for<'a>(names: impl Iterator<Item = &'a str>) -> f64 {
    names.map(|name| width_of(&fit(name, LABEL_ROOM))).fold(0.0, f64::max)
}
