//! A distribution, as the share of its outcomes that lie below each value.

use super::canvas::{Anchor, Canvas, INK, Key, MARGIN, RULE, WIDTH};
use super::scale::step;
use super::{Figure, MOST_COLOURS, colour};
use crate::text::digits;

const HEIGHT: f64 = 130.0;
const LEFT: f64 = MARGIN + 42.0;
const RIGHT: f64 = WIDTH - 3.0 * MARGIN;

/// From ascending, equally likely values of the `noun`, with some named values marked. `None` if they do not differ,
/// or one is not finite.
pub(crate) fn distribution(title: &str, noun: &str, values: &[f64], marks: &[(&str, f64)]) -> Option<Figure> {
    let all = || values.iter().copied().chain(marks.iter().map(|mark| mark.1));
    let (least, most) = (all().reduce(f64::min)?, all().reduce(f64::max)?);
    let room = 0.04 * (most - least);
    if !(room.is_normal() && room > 1e-10 * most.abs() && all().all(f64::is_finite)) {
        return None;
    }
    let (mut canvas, ink) = (Canvas::new(title), |mark: usize| colour(mark + 1, MOST_COLOURS));
    canvas.legend(marks.iter().enumerate().map(|(index, mark)| (Key::Line(ink(index), 1.5), mark.0)));
    let (top, low, high) = (canvas.y + 10.0, least - room, most + room);
    let (x, y) = (
        |value: f64| LEFT + (RIGHT - LEFT) * ((value - low) / (high - low)),
        |share: f64| top + HEIGHT * (1.0 - share),
    );

    for percent in [0, 25, 50, 75, 100] {
        let y = y(f64::from(percent) / 100.0);
        canvas.lines([((LEFT, y), (RIGHT, y))], if percent == 0 { INK } else { RULE }, 1.0);
        canvas.text((LEFT - 8.0, y), Anchor::End, &format!("{percent}%"));
    }
    let step = step(high - low, 5);
    for tick in (0..=5).map(|k| ((low / step).ceil() + f64::from(k)) * step).filter(|&tick| tick <= high) {
        canvas.lines([((x(tick), y(0.0)), (x(tick), y(0.0) + 4.0))], INK, 1.0);
        canvas.text((x(tick), y(0.0) + 15.0), Anchor::Middle, &digits(tick, 11));
    }
    for (index, mark) in marks.iter().enumerate() {
        canvas.lines([((x(mark.1), y(0.0)), (x(mark.1), y(1.0)))], ink(index), 1.5);
    }
    let (ends, share) =
        ([&[low], values, &[high]].concat(), |count: usize| y(count.min(values.len()) as f64 / values.len() as f64));
    let stair = |(k, pair): (usize, &[f64])| {
        let corner = (x(pair[1]), share(k));
        [((x(pair[0]), share(k)), corner), (corner, (corner.0, share(k + 1)))]
    };
    canvas.lines(ends.windows(2).enumerate().flat_map(stair), colour(0, 1), 2.0);
    canvas.text(((LEFT + RIGHT) / 2.0, y(0.0) + 33.0), Anchor::Middle, noun);
    canvas.y = y(0.0) + 39.0;
    Some(canvas.finish())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_values_give_a_figure_or_none() {
        for values in [&[][..], &[3.0; 4], &[1.0, f64::NAN, 2.0], &[0.0, f64::INFINITY], &[f64::MIN, f64::MAX]] {
            assert!(distribution("", "", values, &[]).is_none());
        }
        let svg = distribution("", "", &[-1000.25, -1000.0], &[("mean", -1000.5)]).unwrap().svg;
        assert!(svg.contains(">-1000.2<") && !svg.contains("NaN"), "{svg}");
    }
}
