//! Values against rounds on a logarithmic axis, drawn by plotters.

use super::canvas::{Canvas, INK, Key, RULE, WIDTH};
use super::scale::ticks;
use super::{Figure, MOST_COLOURS, Point, colour};
use crate::text::whole;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::prelude::*;
use std::ops::Range;

const HEIGHT: f64 = 264.0;
/// Plotters rounds to whole pixels, so it draws this many times too large.
const ZOOM: u32 = 4;
/// A long curve keeps only its extremes in each of this many columns.
const COLUMNS: f64 = 400.0;
/// Longer runs get a logarithmic axis of rounds too, or their start would vanish.
const MOST_LINEAR_ROUNDS: u64 = 10_000;

pub(crate) struct Curve<'a> {
    /// For the legend; empty for none.
    pub name: &'a str,
    pub points: Vec<(u64, f64)>,
    /// If given, this is the sharp line, over a pale band of the points.
    pub average: Option<Vec<(u64, f64)>>,
}

/// Whether a logarithmic axis has a place for the value.
pub(crate) fn is_drawable(value: f64) -> bool {
    value > 0.0 && value.is_finite()
}

/// The curves in one chart; `None` if not one of their values can be drawn.
pub(crate) fn chart(title: &str, curves: &[Curve]) -> Option<Figure> {
    let points = || curves.iter().flat_map(|curve| &curve.points);
    let values = || points().map(|point| point.1).filter(|&value| is_drawable(value));
    let y = Axis::logarithmic(values().reduce(f64::min)?.log10().floor(), values().reduce(f64::max)?.log10().ceil());
    let x = match points().map(|point| point.0).max()? {
        last if last > MOST_LINEAR_ROUNDS => Axis::logarithmic(0.0, (last as f64).log10()),
        last => Axis::linear(last.max(2) as f64),
    };
    let mut drawing = String::new();
    draw(&mut drawing, curves, x, y).ok()?;

    let mut canvas = Canvas::new(title);
    let named = curves.iter().enumerate().filter(|(_, curve)| !curve.name.is_empty());
    canvas.legend(named.map(|(index, curve)| (Key::Line(colour(index, MOST_COLOURS), 2.5), curve.name)));
    let shrink = 1.0 / f64::from(ZOOM);
    let place = format!("transform=\"translate(0 {}) scale({shrink})\"", canvas.y);
    canvas.markup(&format!("<g {place} stroke-linejoin=\"round\">{drawing}</g>\n"));
    canvas.y += HEIGHT - 6.0;
    let gaps = values().count() < points().count();
    Some(canvas.finish().saying(if gaps { "Rounds in which it is zero or not finite are left out." } else { "" }))
}

fn draw(svg: &mut String, curves: &[Curve], x: Axis, y: Axis) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
    let rgb = |colour: u32| RGBColor((colour >> 16) as u8, (colour >> 8) as u8, colour as u8);
    let area = SVGBackend::with_string(svg, (WIDTH as u32 * ZOOM, HEIGHT as u32 * ZOOM)).into_drawing_area();
    let mut chart = ChartBuilder::on(&area)
        .margin_top(10 * ZOOM)
        .margin_right(26 * ZOOM)
        .margin_bottom(4 * ZOOM)
        .x_label_area_size(40 * ZOOM)
        .y_label_area_size(62 * ZOOM)
        .build_cartesian_2d(x.clone(), y)?;
    chart
        .configure_mesh()
        .bold_line_style(rgb(RULE).stroke_width(ZOOM))
        .axis_style(rgb(0x8a949e).stroke_width(ZOOM))
        .set_all_tick_mark_size(4 * ZOOM)
        .label_style(("sans-serif", 16 * ZOOM).into_font().color(&rgb(INK)))
        .x_desc("round")
        .draw()?;

    let (mut bands, mut lines) = (Vec::new(), Vec::new());
    for (index, curve) in curves.iter().enumerate() {
        let ink = rgb(colour(index, MOST_COLOURS));
        bands.extend(curve.average.is_some().then(|| (&curve.points, ink.mix(0.25).stroke_width(4 * ZOOM))));
        lines.push((curve.average.as_ref().unwrap_or(&curve.points), ink.stroke_width(3 * ZOOM / 2)));
    }
    for (points, style) in bands.into_iter().chain(lines) {
        for stretch in stretches(points, &x) {
            match stretch[..] {
                [alone] => chart.draw_series([Circle::new(alone, 2 * ZOOM, style.filled())])?,
                _ => chart.draw_series([PathElement::new(stretch, style)])?,
            };
        }
    }
    area.present()
}

/// The unbroken parts of a curve in the axes' coordinates, thinned to two points a column.
fn stretches(points: &[(u64, f64)], x: &Axis) -> Vec<Vec<Point>> {
    let column = |round: u64| (x.share(x.place(round)) * COLUMNS) as i64;
    let mut stretches = vec![Vec::new()];
    for group in points.chunk_by(|a, b| column(a.0) == column(b.0)) {
        let drawable = group.iter().filter(|point| is_drawable(point.1));
        let lowest = drawable.clone().min_by(|a, b| a.1.total_cmp(&b.1));
        let highest = drawable.max_by(|a, b| a.1.total_cmp(&b.1));
        let mut kept: Vec<_> = lowest.into_iter().chain(highest).collect();
        kept.sort_by_key(|point| point.0);
        kept.dedup();
        match stretches.last_mut() {
            Some(stretch) if !kept.is_empty() => stretch.extend(kept.iter().map(|p| (x.place(p.0), p.1.log10()))),
            _ => stretches.push(Vec::new()),
        }
    }
    stretches.retain(|stretch| !stretch.is_empty());
    stretches
}

/// An axis. A logarithmic one works on exponents, which no value can overflow.
#[derive(Clone)]
struct Axis {
    range: Range<f64>,
    ticks: Vec<f64>,
    logarithmic: bool,
}

impl Axis {
    fn linear(top: f64) -> Self {
        let ticks = ticks(top, 6).into_iter().filter(|tick| tick.fract() == 0.0).collect();
        Self { range: 0.0..top, ticks, logarithmic: false }
    }

    /// Between two exponents, of which the first is whole.
    fn logarithmic(low: f64, high: f64) -> Self {
        let high = high.max(low + 1.0);
        let step = ((high - low) / 8.0).ceil() as i32;
        let ticks = (low as i32..=high as i32).filter(|exponent| exponent % step == 0).map(f64::from).collect();
        Self { range: low..high, ticks, logarithmic: true }
    }

    fn place(&self, round: u64) -> f64 {
        if self.logarithmic { (round.max(1) as f64).log10() } else { round as f64 }
    }

    fn share(&self, place: f64) -> f64 {
        ((place - self.range.start) / (self.range.end - self.range.start)).clamp(0.0, 1.0)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.share(*place) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, place: &f64) -> String {
        match (self.logarithmic, *place as i64) {
            (false, round) => whole(round),
            (true, exponent @ 0..=3) => whole(10u32.pow(exponent as u32)),
            (true, exponent) => format!("1e{exponent}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plot(values: impl IntoIterator<Item = f64>) -> Option<Figure> {
        chart("test", &[Curve { name: "", points: (1..).zip(values).collect(), average: None }])
    }

    #[test]
    fn odd_values_leave_gaps() {
        let values = [1.0, 0.5, 0.0, 5e-324, f64::NAN, f64::MAX, 1.0, f64::INFINITY, -1.0];
        let points: Vec<_> = (1..).zip(values).collect();
        assert_eq!(stretches(&points, &Axis::linear(9.0)).iter().map(Vec::len).collect::<Vec<_>>(), [2, 1, 2]);
        let figure = plot(values).unwrap();
        assert!(figure.caption.contains("left out") && !figure.svg.contains("NaN"));
        assert!(plot([0.0, f64::NAN]).is_none() && plot([]).is_none() && plot([1.0]).is_some());
    }

    #[test]
    fn a_long_curve_is_small_and_keeps_its_spike() {
        let value = |round: u32| if round == 77_777 { 1e3 } else { f64::from(round % 3) / f64::from(round) };
        assert!(plot((1..=100_000).map(value)).unwrap().svg.len() < 20_000);
        let points: Vec<_> = (1..=100_000).map(|round| (round.into(), value(round))).collect();
        assert!(stretches(&points, &Axis::logarithmic(0.0, 5.0)).concat().iter().any(|point| point.1 == 3.0));
    }
}
