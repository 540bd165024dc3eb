//! A long list of numbers, each as a stem from zero at its position.

use super::canvas::{Anchor, Canvas, INK, MARGIN, RULE, WIDTH, width_of};
use super::scale::{levels, ticks};
use super::{Figure, colour};
use crate::text::whole;

const HEIGHT: f64 = 130.0;
/// Stems any closer could not be told apart, so neighbours in a longer list share one.
const MOST_STEMS: usize = 400;
/// Room for the last label of the horizontal axis.
const RIGHT: f64 = WIDTH - 2.0 * MARGIN;

/// `noun` says what a position stands for. `None` if all values are zero, or any is not finite.
pub(crate) fn stems(title: &str, noun: &str, values: &[f64]) -> Option<Figure> {
    let (low, high) = span(values);
    if !(high - low).is_normal() || values.iter().any(|value| value.is_nan()) {
        return None;
    }
    let mut canvas = Canvas::new(title);
    let top = canvas.y + 10.0;
    let y = |value: f64| top + HEIGHT * ((high - value) / (high - low));

    let levels = Vec::from_iter(levels(low, high, 5).into_iter().map(|(level, label)| (y(level), label)));
    let left = MARGIN + levels.iter().map(|level| width_of(&level.1)).fold(0.0, f64::max) + 8.0;
    canvas.lines(levels.iter().map(|level| ((left, level.0), (RIGHT, level.0))), RULE, 1.0);
    levels.iter().for_each(|(y, label)| canvas.text((left - 8.0, *y), Anchor::End, label));

    let pitch = (RIGHT - left) / values.len() as f64;
    let group = values.len().div_ceil(MOST_STEMS);
    let stem = |(index, values): (usize, &[f64])| {
        let ((low, high), x) = (span(values), left + pitch * ((index * group) as f64 + values.len() as f64 / 2.0));
        (low < high).then(|| ((x, y(low)), (x, y(high))))
    };
    let thickness = (0.6 * pitch).clamp(1.0, 4.0);
    canvas.lines(values.chunks(group).enumerate().filter_map(stem), colour(0, 1), thickness);
    canvas.lines([((left, y(0.0)), (RIGHT, y(0.0)))], INK, 1.0);

    for position in ticks(values.len() as f64 - 1.0, 6).into_iter().filter(|tick| tick.fract() == 0.0) {
        canvas.text((left + pitch * (position + 0.5), top + HEIGHT + 14.0), Anchor::Middle, &whole(position));
    }
    canvas.text(((left + RIGHT) / 2.0, top + HEIGHT + 32.0), Anchor::Middle, noun);
    canvas.y = top + HEIGHT + 38.0;
    let grouped = format!("Each line spans the values of {} neighbours.", whole(group));
    Some(canvas.finish().saying(if group > 1 { &grouped } else { "" }))
}

/// The least and the greatest of the values and zero.
fn span(values: &[f64]) -> (f64, f64) {
    values.iter().fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_list_gives_a_small_figure_or_none() {
        for values in [&[][..], &[0.0; 3], &[1.0, f64::NAN], &[f64::INFINITY], &[f64::MAX, f64::MIN], &[5e-324]] {
            assert!(stems("", "", values).is_none());
        }
        for values in [vec![-2.0], vec![f64::MAX, 1.0], (0..100_000).map(|k| f64::from(k).sin()).collect()] {
            let svg = stems("", "", &values).unwrap().svg;
            assert!(svg.len() < 10_000 && !svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }
}
