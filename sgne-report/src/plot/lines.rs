//! Profiles: values against hours, entries or a swept number, on linear axes.

use super::canvas::{Anchor, Canvas, INK, Key, MARGIN, RULE, WIDTH, fit, width_of};
use super::scale::levels;
use super::{FARTHEST_LIMIT, Figure, MOST_COLOURS, Point, colour};
use crate::text::whole;

const HEIGHT: f64 = 170.0;
/// Room for the last label of the horizontal axis.
const RIGHT: f64 = WIDTH - 2.0 * MARGIN;
/// A longer line keeps only its extremes in each of this many columns.
const COLUMNS: usize = 200;
/// Up to this many values get a dot each.
const MOST_DOTS: usize = 30;
/// Values that differ by less than this part of their size are drawn as level: the rest is the solver's error.
const LEVEL: f64 = 1e-4;
const PALE: u32 = 0xb9d8ec;

/// Where the values lie on the horizontal axis.
#[derive(Clone, Copy)]
pub(crate) enum Places<'a> {
    /// At 0, 1, 2 and so on.
    Counted,
    Named(&'a [String]),
    At(&'a [f64]),
}

pub(crate) struct Chart<'a> {
    pub title: &'a str,
    /// What the horizontal axis counts, and what each line belongs to.
    pub axis: &'a str,
    pub noun: &'a str,
    pub places: Places<'a>,
    /// Each after its name, which may be empty. A value that is not finite leaves a gap.
    pub lines: Vec<(String, Vec<f64>)>,
    pub limits: Vec<Vec<f64>>,
}

impl<'a> Chart<'a> {
    pub fn new(title: &'a str, axis: &'a str, noun: &'a str, lines: Vec<(String, Vec<f64>)>) -> Self {
        Self { title, axis, noun, places: Places::Counted, lines, limits: Vec::new() }
    }

    /// More lines than colours become their range and their median. `None` if no value can be drawn.
    pub fn draw(&self) -> Option<Figure> {
        let len = self.lines.iter().map(|line| line.1.len()).max()?;
        let (low, high) = span(self.lines.iter().flat_map(|line| &line.1).copied())?;
        let is_near = |limit: &f64| limit.abs() <= FARTHEST_LIMIT * low.abs().max(high.abs());
        let near = |limits: &Vec<f64>| limits.iter().map(|it| if is_near(it) { *it } else { f64::NAN }).collect();
        let limits: Vec<Vec<f64>> = self.limits.iter().filter(|limits| limits.iter().any(is_near)).map(near).collect();
        let (low, high) = padded(span(limits.iter().flatten().copied().chain([low, high]))?)?;
        let at = |place: usize| if let Places::At(places) = self.places { places[place] } else { place as f64 };
        let (first, last) = span((0..len).map(at))?;
        let (first, last) = if first < last { (first, last) } else { padded((first, last))? };

        let (mut canvas, is_crowd) = (Canvas::new(self.title), self.lines.len() > MOST_COLOURS);
        let named = self.lines.iter().enumerate().filter(|(_, line)| !line.0.is_empty());
        let keys = match is_crowd {
            true => vec![(Key::Line(colour(0, 1), 2.5), "median"), (Key::Square(PALE), "least to greatest")],
            false => named.map(|(index, line)| (Key::Line(colour(index, MOST_COLOURS), 2.5), &line.0[..])).collect(),
        };
        canvas.legend(keys.into_iter().chain((!limits.is_empty()).then_some((Key::Line(INK, 1.0), "limit"))));
        let (top, rungs) = (canvas.y + 8.0, levels(low, high, 7));
        let left = MARGIN + rungs.iter().map(|rung| width_of(&rung.1)).fold(0.0, f64::max) + 8.0;
        let x = |place: f64| left + (RIGHT - left) * ((place - first) / (last - first));
        let y = |value: f64| top + HEIGHT * ((high - value) / (high - low));
        canvas.lines(rungs.iter().map(|rung| ((left, y(rung.0)), (RIGHT, y(rung.0)))), RULE, 1.0);
        rungs.iter().for_each(|(level, label)| canvas.text((left - 8.0, y(*level)), Anchor::End, label));
        for (place, label) in self.ticks(first, last, RIGHT - left) {
            let half = width_of(&label) / 2.0 + 2.0;
            canvas.lines([((x(place), top), (x(place), top + HEIGHT + 4.0))], RULE, 1.0);
            canvas.text((x(place).clamp(half, WIDTH - half), top + HEIGHT + 15.0), Anchor::Middle, &label);
        }
        canvas.text(((left + RIGHT) / 2.0, top + HEIGHT + 33.0), Anchor::Middle, &fit(self.axis, RIGHT - left));

        let stretches = |values: &[f64]| -> Vec<Vec<Point>> {
            let placed = |stretch: Vec<usize>| stretch.into_iter().map(|k| (x(at(k)), y(values[k]))).collect();
            stretches(values).into_iter().map(placed).collect()
        };
        let line = |canvas: &mut Canvas, values: &[f64], ink: u32, thickness: f64, has_dots: bool| {
            for stretch in stretches(values) {
                let dots = stretch.iter().filter(|_| has_dots || stretch.len() == 1);
                dots.for_each(|&point| canvas.circle(point, 1.1 * thickness, ink, ink));
                canvas.path(stretch, &format!("fill=\"none\" stroke=\"#{ink:06x}\" stroke-width=\"{thickness}\""));
            }
        };
        let thickness = if len > COLUMNS { 1.0 } else { 1.8 };
        if is_crowd {
            let [least, median, most] = self.order_statistics(len);
            for (below, above) in stretches(&least).into_iter().zip(stretches(&most)) {
                let paint = format!("fill=\"#{PALE:06x}\" stroke=\"#{PALE:06x}\" stroke-width=\"2\"");
                canvas.path(above.into_iter().chain(below.into_iter().rev()), &paint);
            }
            line(&mut canvas, &median, colour(0, 1), thickness, len <= MOST_DOTS);
        }
        for (index, (name, values)) in self.lines.iter().enumerate().filter(|_| !is_crowd) {
            canvas.tip(name, |canvas| line(canvas, values, colour(index, MOST_COLOURS), thickness, len <= MOST_DOTS));
        }
        limits.iter().for_each(|limits| line(&mut canvas, limits, INK, 1.0, false));
        canvas.y = top + HEIGHT + 39.0;
        let crowd = format!("Over {} {}.", whole(self.lines.len()), self.noun);
        Some(canvas.finish().saying(if is_crowd { &crowd } else { "" }))
    }

    fn ticks(&self, first: f64, last: f64, width: f64) -> Vec<(f64, String)> {
        let Places::Named(names) = self.places else {
            let fits = |tick: &(f64, String)| matches!(self.places, Places::At(_)) || tick.0.fract() == 0.0;
            return levels(first, last, 6).into_iter().filter(fits).collect();
        };
        let labels = Vec::from_iter(names.iter().map(|name| fit(name, width / 4.0)));
        let room = labels.iter().map(|label| width_of(label)).fold(0.0, f64::max) + 2.0 * MARGIN;
        let stride = (room / width * (last - first)).ceil().max(1.0) as usize;
        labels.into_iter().enumerate().step_by(stride).map(|(place, label)| (place as f64, label)).collect()
    }

    /// The least, the median and the greatest of the lines at each place.
    fn order_statistics(&self, len: usize) -> [Vec<f64>; 3] {
        let mut found = [(); 3].map(|()| vec![f64::NAN; len]);
        for place in 0..len {
            let values = self.lines.iter().filter_map(|line| line.1.get(place).copied());
            let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
            values.sort_by(f64::total_cmp);
            if let Some(last) = values.len().checked_sub(1) {
                let median = values[last / 2].midpoint(values[values.len() / 2]);
                found.iter_mut().zip([values[0], median, values[last]]).for_each(|(line, value)| line[place] = value);
            }
        }
        found
    }
}

/// The least and the greatest finite value.
fn span(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.filter(|value| value.is_finite()).map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

fn padded((low, high): (f64, f64)) -> Option<(f64, f64)> {
    let size = low.abs().max(high.abs());
    let room = match high - low {
        _ if size == 0.0 => 1.0,
        length if length <= LEVEL * size => size / 2.0,
        length => length / 20.0,
    };
    Some((low - room, high + room)).filter(|(low, high)| (high - low).is_normal())
}

/// The places of a line's unbroken parts, thinned to the extremes of each column.
fn stretches(values: &[f64]) -> Vec<Vec<usize>> {
    let (group, mut stretches) = (values.len().div_ceil(COLUMNS).max(1), vec![Vec::new()]);
    for start in (0..values.len()).step_by(group) {
        let finite = (start..values.len().min(start + group)).filter(|&k| values[k].is_finite());
        let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
        match (finite.clone().min_by(by_value).zip(finite.max_by(by_value)), stretches.last_mut()) {
            (Some((a, b)), Some(stretch)) => {
                stretch.extend([a.min(b), a.max(b)].into_iter().take(1 + usize::from(a != b)))
            }
            _ => stretches.push(Vec::new()),
        }
    }
    stretches.retain(|stretch| !stretch.is_empty());
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plot(lines: &[Vec<f64>]) -> Option<Figure> {
        Chart::new("", "", "", lines.iter().map(|line| (String::new(), line.clone())).collect()).draw()
    }

    #[test]
    fn any_values_give_a_small_figure_or_none() {
        assert!([vec![], vec![f64::NAN], vec![f64::MAX, f64::MIN]].into_iter().all(|line| plot(&[line]).is_none()));
        let long = Vec::from_iter((0..100_000).map(|k| f64::from(k).sin()));
        for lines in [vec![vec![0.0]], vec![vec![1.0, f64::INFINITY, 2.0], vec![]], vec![long.clone()], vec![long; 11]]
        {
            let svg = plot(&lines).unwrap().svg;
            assert!(svg.len() < 20_000 && !svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }

    #[test]
    fn gaps_and_spikes_are_kept() {
        assert_eq!(stretches(&[1.0, f64::NAN, 2.0, 3.0]), [vec![0], vec![2, 3]]);
        assert!(stretches(&Vec::from_iter((0..9999).map(|k| f64::from(k == 777))))[0].contains(&777));
    }
}
