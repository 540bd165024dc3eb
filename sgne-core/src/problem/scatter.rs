//! Points to search from, where a game or a best response may have several solutions.

use crate::linalg::{clip, lower_median, scramble};
use crate::sets::Polytope;

/// Points lie in turn within these multiples of each variable's size around the centre. Every second one is anywhere
/// between two finite bounds.
const REACHES: [f64; 5] = [2.0, 0.2, 20.0, 0.02, 200.0];
/// A point overshoots its range by up to this part, and then stands on a bound. Solutions often do.
const OVERSHOOT: f64 = 0.15;

/// The point with this number, in the box of `set`.
pub(crate) fn scattered(set: &Polytope, centre: &[f64], seed: u64, number: usize) -> Vec<f64> {
    let key = scramble(scramble(seed) ^ number as u64);
    let usual = lower_median(&Vec::from_iter(centre.iter().map(|x| x.abs()))).unwrap_or(1.0).max(1.0);
    let entry = |j: usize| {
        let (lower, upper, x) = (set.lower[j], set.upper[j], centre[j]);
        let is_anywhere = number.is_multiple_of(2) && (upper - lower).is_finite();
        let size = if x == 0.0 || (number / REACHES.len()).is_multiple_of(2) { usual.max(x.abs()) } else { x.abs() };
        let reach = if is_anywhere { f64::INFINITY } else { REACHES[number % REACHES.len()] * size };
        let (low, high) = (lower.max(x - reach), upper.min(x + reach));
        let share = scramble(key.wrapping_add(j as u64)) as f64 / u64::MAX as f64;
        clip(low + (high - low) * ((1.0 + 2.0 * OVERSHOOT) * share - OVERSHOOT), lower, upper)
    };
    (0..centre.len()).map(entry).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_keep_to_the_box_and_cover_it() {
        let set = Polytope::from_box(vec![-10.0, 0.0, 3.0], vec![10.0, f64::INFINITY, 3.0]);
        let points = Vec::from_iter((0..200).map(|number| scattered(&set, &[0.0, 0.0, 3.0], 7, number)));
        assert!(points.iter().all(|x| x[0].abs() <= 10.0 && x[1] >= 0.0 && x[2] == 3.0));
        assert!([-10.0, 10.0].iter().all(|end| points.iter().any(|x| x[0] == *end)));
        assert!([1e-3..2e-2, 100.0..1e3].iter().all(|range| points.iter().any(|x| range.contains(&x[1]))));
    }
}
