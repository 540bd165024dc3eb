//! A road map, shaded by flow, with the factories on it.

use super::canvas::{Canvas, INK, Key, MARGIN, WIDTH, fit, width_of};
use super::scale::Shading;
use super::{Figure, MOST_COLOURS, Point, colour, layout};
use std::collections::BTreeMap;

/// The most markets that get a dot and a name each, and their roads an arrow.
const MOST_NAMED: usize = 60;
/// The most factory sites that get a tooltip.
const MOST_TIPS: usize = 300;
const IDLE: u32 = 0xc3c9d0;

/// All indices are of `markets` and `firms`; any beyond them are ignored.
pub(crate) struct Map<'a> {
    /// Each market's name and place.
    pub markets: Vec<(&'a str, Point)>,
    /// The ends of each one-way road, and its flow.
    pub roads: Vec<((usize, usize), f64)>,
    pub firms: &'a [&'a str],
    /// The market and the firm of each factory.
    pub factories: Vec<(usize, usize)>,
}

/// All the roads between two markets, pointing the way in which more goes.
struct Street {
    ends: (Point, Point),
    flow: f64,
}

impl Map<'_> {
    pub fn draw(&self) -> Figure {
        let named = self.markets.len() <= MOST_NAMED;
        let mut canvas = Canvas::new("Roads, shaded by the total shipped");
        let places: Vec<_> = self.markets.iter().map(|market| market.1).collect();
        let (places, height) = layout::frame(&places, canvas.y, if named { 28.0 } else { MARGIN });
        canvas.y += height + 4.0;

        let streets = self.streets(&places);
        let shading = Shading::new(streets.iter().map(|street| street.flow));
        let classes = shading.classes();
        let weight = (12.0 / (streets.len() as f64).sqrt()).clamp(0.45, 1.0);
        let thickness = |class: usize| weight * (2.0 + 0.75 * class as f64);
        let in_class = |class: Option<usize>| {
            let shading = &shading;
            streets.iter().filter(move |street| shading.class(street.flow) == class).map(|street| street.ends)
        };
        canvas.lines(in_class(None), IDLE, weight * weight.max(0.8) * 1.2);
        for (class, (shade, _)) in classes.iter().enumerate() {
            canvas.lines(in_class(Some(class)), *shade, thickness(class));
            let arrows = in_class(Some(class)).filter(|_| named).flat_map(|ends| arrow(ends, 2.5 + thickness(class)));
            canvas.lines(arrows, *shade, 2.0);
        }
        for (market, &at) in self.markets.iter().zip(&places).filter(|_| named) {
            canvas.tip(market.0, |canvas| canvas.circle(at, 3.5, 0xffffff, INK));
        }
        let side = if named { 13.0 } else { (70.0 / (self.factories.len() as f64).sqrt()).clamp(3.0, 9.0) };
        let mut taken = self.draw_factories(&mut canvas, &places, side);
        if named {
            taken.extend(places.iter().map(|&at| (at, (4.0, 4.0))));
            self.draw_names(&mut canvas, &places, &streets, taken);
        }

        let keys = classes.iter().enumerate().rev();
        let keys = keys.map(|(class, (shade, label))| (Key::Line(*shade, thickness(class).max(2.0)), label.as_str()));
        canvas.legend(keys.chain([(Key::Line(IDLE, 1.2), shading.rest())]));
        let firms = if self.firms.len() <= MOST_COLOURS { self.firms } else { &["factory"] };
        canvas
            .legend(firms.iter().enumerate().map(|(firm, name)| (Key::Square(colour(firm, self.firms.len())), *name)));
        let figure = Figure { detailed: !named, ..canvas.finish() };
        let figure = figure.saying("Squares are factories. A line adds up all firms and both directions.");
        figure.saying(if named { "Its arrow points the way in which more goes." } else { "" })
    }

    fn streets(&self, places: &[Point]) -> Vec<Street> {
        let mut pairs = BTreeMap::<_, [f64; 2]>::new();
        for &((from, to), flow) in self.roads.iter().filter(|((from, to), _)| from != to) {
            pairs.entry((from.min(to), from.max(to))).or_default()[usize::from(from > to)] += flow;
        }
        let street = |((a, b), [there, back]): ((usize, usize), [f64; 2])| {
            let (a, b) = (*places.get(a)?, *places.get(b)?);
            Some(Street { ends: if there >= back { (a, b) } else { (b, a) }, flow: there + back })
        };
        pairs.into_iter().filter_map(street).collect()
    }

    /// A square at each site, in stripes if several firms share it. Returns the room that they take.
    fn draw_factories(&self, canvas: &mut Canvas, places: &[Point], side: f64) -> Vec<Patch> {
        let mut sites = BTreeMap::<usize, Vec<usize>>::new();
        self.factories.iter().for_each(|&(market, firm)| sites.entry(market).or_default().push(firm));
        let (tips, mut taken) = (sites.len() <= MOST_TIPS, Vec::new());
        for (market, mut firms) in sites {
            let (Some(&(x, y)), Some((name, _))) = (places.get(market), self.markets.get(market)) else { continue };
            firms.dedup();
            let mut stripes: Vec<_> = firms.iter().map(|&firm| colour(firm, self.firms.len())).collect();
            stripes.dedup();
            let (corner, width) = ((x - side / 2.0, y - side / 2.0), side / stripes.len() as f64);
            let square = |canvas: &mut Canvas| {
                let rim = side / 10.0;
                canvas.rectangle((corner.0 - rim, corner.1 - rim), (side + 2.0 * rim, side + 2.0 * rim), 0xffffff);
                for (place, &fill) in stripes.iter().enumerate() {
                    canvas.rectangle((corner.0 + width * place as f64, corner.1), (width, side), fill);
                }
            };
            let owners: Vec<_> = firms.iter().filter_map(|&firm| self.firms.get(firm).copied()).collect();
            if tips {
                canvas.tip(&format!("{name}: {}", owners.join(", ")), square);
            } else {
                square(canvas);
            }
            taken.push(((x, y), (side / 2.0, side / 2.0)));
        }
        taken
    }

    /// Puts each name on the side of its market with the fewest roads, if any side is free.
    fn draw_names(&self, canvas: &mut Canvas, places: &[Point], streets: &[Street], mut taken: Vec<Patch>) {
        let along = |&Street { ends: (a, b), .. }: &Street| {
            (1..20).map(move |k| (a.0 + (b.0 - a.0) * f64::from(k) / 20.0, a.1 + (b.1 - a.1) * f64::from(k) / 20.0))
        };
        let tarmac: Vec<Patch> = streets.iter().flat_map(along).map(|at| (at, (3.0, 3.0))).collect();
        for ((name, _), &(x, y)) in self.markets.iter().zip(places) {
            let label = fit(name, 90.0);
            let half = (width_of(&label) * 6.0 / 13.0, 5.5);
            let gap = 2.0 + taken.iter().filter(|patch| patch.0 == (x, y)).map(|patch| patch.1.0).fold(0.0, f64::max);
            let sides =
                [(0.0, -1.0), (1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9), (-0.9, -0.9)];
            let patches = sides.map(|(dx, dy)| ((x + dx * (half.0 + gap), y + dy * (half.1 + gap)), half));
            let inside = |patch: &Patch| (half.0..WIDTH - half.0).contains(&patch.0.0);
            let free = patches.into_iter().filter(|patch| inside(patch) && overlaps(patch, &taken) == 0);
            if let Some(patch) = free.min_by_key(|patch| overlaps(patch, &tarmac)) {
                canvas.rimmed_text(patch.0, 12.0, &label);
                taken.push(patch);
            }
        }
    }
}

/// A rectangle's centre, and half its width and height.
type Patch = (Point, Point);

fn overlaps(&((x, y), half): &Patch, others: &[Patch]) -> usize {
    others.iter().filter(|(at, size)| (at.0 - x).abs() < half.0 + size.0 && (at.1 - y).abs() < half.1 + size.1).count()
}

/// The two strokes of an arrowhead in the middle of a line that is long enough for one.
fn arrow((from, to): (Point, Point), size: f64) -> impl Iterator<Item = (Point, Point)> {
    let length = (to.0 - from.0).hypot(to.1 - from.1);
    let (dx, dy) = (size * (to.0 - from.0) / length, size * (to.1 - from.1) / length);
    let tip = ((from.0 + to.0 + dx) / 2.0, (from.1 + to.1 + dy) / 2.0);
    let sides = [0.8, -0.8].into_iter().filter(move |_| length > 16.0 + size);
    sides.map(move |side| (tip, (tip.0 - dx - side * dy, tip.1 - dy + side * dx)))
}
