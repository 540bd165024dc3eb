//! The communication graph.

use super::canvas::{Anchor, Canvas, MARGIN, WIDTH, fit, width_of};
use super::{Figure, MOST_COLOURS, Point, colour, layout};
use crate::text::whole;
use std::f64::consts::TAU;

/// The most players that stand on a circle with their names.
const MOST_NAMED: usize = 60;
/// Beyond these, a picture shows no more.
const MOST_LINKS: usize = 5000;
pub(crate) const MOST_NODES: usize = 500;

pub(crate) fn graph(names: &[&str], links: &[(usize, usize)]) -> Figure {
    let mut canvas = Canvas::new("Who talks to whom");
    let places = if names.len() <= MOST_NAMED {
        circle(&mut canvas, names)
    } else {
        let (places, height) = layout::frame(&layout::arrange(names.len(), links), canvas.y, MARGIN);
        canvas.y += height;
        places
    };
    let stride = links.len().div_ceil(MOST_LINKS).max(1);
    let lines = links.iter().step_by(stride).filter_map(|&(a, b)| Some((*places.get(a)?, *places.get(b)?)));
    canvas.lines(lines, 0x8a949e, (12.0 / (links.len() as f64).sqrt()).clamp(0.2, 1.5));
    let radius = (40.0 / (names.len() as f64).sqrt()).clamp(2.5, 10.0);
    for (index, (name, &at)) in names.iter().zip(&places).enumerate() {
        canvas.tip(name, |canvas| canvas.circle(at, radius, colour(index, names.len()), 0xffffff));
    }
    let thinned = format!("One link in {} is drawn.", whole(stride));
    canvas.finish().saying(if stride > 1 { &thinned } else { "" })
}

/// Writes the names around a circle, clockwise from the top, and returns the players' places.
fn circle(canvas: &mut Canvas, names: &[&str]) -> Vec<Point> {
    let level = names.len() <= MOST_COLOURS;
    let labels: Vec<_> = names.iter().map(|name| fit(name, if level { 110.0 } else { 80.0 })).collect();
    let room = labels.iter().map(|label| width_of(label)).fold(0.0, f64::max) + 10.0;
    let radius = if level { 100.0 } else { WIDTH / 2.0 - MARGIN - room };
    let half = radius + if level { 32.0 } else { room };
    let centre = (WIDTH / 2.0, canvas.y + half);
    canvas.y += 2.0 * half;
    let mut places = Vec::new();
    for (index, label) in labels.iter().enumerate() {
        let angle = TAU * (index as f64 / names.len() as f64 - 0.25);
        let at = |radius: f64| (centre.0 + radius * angle.cos(), centre.1 + radius * angle.sin());
        match angle.cos() {
            side if level && side.abs() < 0.1 => canvas.text(at(radius + 22.0), Anchor::Middle, label),
            side if level && side > 0.0 => canvas.text(at(radius + 18.0), Anchor::Start, label),
            _ if level => canvas.text(at(radius + 18.0), Anchor::End, label),
            side if side >= 0.0 => canvas.turned_text(at(radius + 12.0), angle.to_degrees(), Anchor::Start, label),
            _ => canvas.turned_text(at(radius + 12.0), angle.to_degrees() + 180.0, Anchor::End, label),
        }
        places.push(at(radius));
    }
    places
}
