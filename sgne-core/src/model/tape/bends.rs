//! Finds the kinks that bend a cost down.
//!
//! Any slope within a convex kink gives a subgradient. One within a concave kink need not, so an answer that sits on such
//! a kink must hold for all its slopes.

use super::kinks::{Kink, Shape};
use super::{Inputs, Lanes, Tape, Value};

/// What is known of the kink that an unknown slope belongs to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bend {
    /// It is zero on the kink.
    pub argument: f64,
    /// How many times the cost counts the kink, with those that are tied to it.
    pub factor: f64,
}

impl Tape<'_> {
    /// Notes that a value is a kink's slope.
    pub(super) fn slope_of(&mut self, kink: usize, slope: Value) -> Value {
        self.asked.push((slope.start, kink));
        slope
    }

    /// The cost counts the kink that has this slope `times · factor` times.
    pub fn add_bend(&mut self, slope: Value, factor: Value, times: f64) {
        self.next_count = None;
        let kink = self.asked.iter().find(|asked| asked.0 == slope.start).map(|asked| asked.1);
        self.bends.extend(kink.filter(|&kink| self.kinks[kink].unknowns.is_some()).map(|kink| (kink, factor, times)));
    }

    pub(crate) fn has_bends(&self) -> bool {
        !self.bends.is_empty()
    }

    /// From the values of [`Self::evaluate`]: adds to the bends, which start with the first common unknown's.
    pub(crate) fn add_bends(&self, at: Inputs, values: &[Lanes<1>], weight: f64, bends: &mut [Bend]) {
        let values = values.as_flattened();
        for &(kink, factor, times) in &self.bends {
            let (Kink { shape, argument, slopes, .. }, Some(place)) = (self.kinks[kink], self.place_of(kink)) else {
                continue;
            };
            let lead = (shape == Shape::Summit).then(|| lead(&values[argument.slots()]));
            for k in 0..if slopes.single { factor.len } else { slopes.len } {
                let (entry, factor) = (slopes.slot(k) - slopes.start, weight * times * values[factor.slot(k)]);
                let own = at.number(place) + entry - at.lifted[1];
                bends[own].argument = lead.unwrap_or(values[argument.slot(entry)]);
                match self.ties.class(kink, entry) {
                    Some(class) => class.for_each(|(it, ratio)| {
                        bends[at.number(it.place) - at.lifted[1]].factor += factor * ratio.abs()
                    }),
                    None => bends[own].factor += factor,
                }
            }
        }
    }
}

/// How far the largest entry is above the next.
fn lead(entries: &[f64]) -> f64 {
    let add = |[top, next]: [f64; 2], &entry: &f64| [top.max(entry), next.max(top.min(entry))];
    let [top, next] = entries.iter().fold([f64::NEG_INFINITY; 2], add);
    top - next
}
