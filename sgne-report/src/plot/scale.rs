//! Round numbers for axes, and classes for shading.

use crate::text::digits;

/// A tick may lie beyond its axis by this part, which is rounding.
const SLACK: f64 = 1e-9;

/// The least round step of which no more than `most` fit in a length.
pub(super) fn step(length: f64, most: u32) -> f64 {
    let least = length / f64::from(most);
    let unit = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * unit).into_iter().find(|&step| step >= least).unwrap_or(10.0 * unit)
}

/// Round values from 0 to at most `top`, in no more than `most` equal steps.
pub(super) fn ticks(top: f64, most: u32) -> Vec<f64> {
    let step = step(top, most);
    (0..=most).map(|k| f64::from(k) * step).filter(|&tick| tick <= top * (1.0 + SLACK)).collect()
}

/// Round values from `low` to `high`, in no more than `most` equal steps, each with its label.
pub(super) fn levels(low: f64, high: f64, most: u32) -> Vec<(f64, String)> {
    let step = step(high - low, most);
    let figures = (low.abs().max(high.abs()) / step).log10().ceil().clamp(0.0, 15.0) as usize + 2;
    let levels = (0..=most).map(|k| ((low / step - SLACK).ceil() + f64::from(k)) * step);
    levels.filter(|&level| level - high <= SLACK * step).map(|level| (level, digits(level, figures))).collect()
}

/// From the least to the most.
const SHADES: [u32; 5] = [0xa8dba8, 0x5cc0c0, 0x2b93c4, 0x235aa6, 0x0b1f5c];

/// Five shades, each for values about twice those of the last.
pub(super) struct Shading {
    /// The least value of each shade: 1, 2 or 5 times a power of ten. Empty if nothing is positive.
    floors: Vec<f64>,
}

impl Shading {
    pub fn new(values: impl IntoIterator<Item = f64>) -> Self {
        let largest = values.into_iter().filter(|value| value.is_finite()).fold(0.0, f64::max);
        if largest < 1e-300 {
            return Self { floors: Vec::new() };
        }
        let floor = |third: i32| 10f64.powi(third.div_euclid(3)) * [1.0, 2.0, 5.0][third.rem_euclid(3) as usize];
        let top = (3.0 * largest.log10() - 0.3).floor() as i32;
        Self { floors: (top - 4..=top).map(floor).collect() }
    }

    /// The class of a value; `None` for one too small to shade.
    pub fn class(&self, value: f64) -> Option<usize> {
        self.floors.iter().rposition(|&floor| value >= floor)
    }

    pub fn colour(&self, value: f64) -> Option<u32> {
        SHADES.get(self.class(value)?).copied()
    }

    /// Each class's colour and label.
    pub fn classes(&self) -> Vec<(u32, String)> {
        SHADES.into_iter().zip(&self.floors).map(|(shade, &floor)| (shade, format!("≥ {}", digits(floor, 1)))).collect()
    }

    /// The label of what is too small to shade.
    pub fn rest(&self) -> &'static str {
        if self.floors.is_empty() { "none" } else { "less" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round() {
        assert_eq!(ticks(3000.0, 6), [0.0, 500.0, 1000.0, 1500.0, 2000.0, 2500.0, 3000.0]);
        assert_eq!(Vec::from_iter(levels(-0.25, 0.2, 3).into_iter().map(|level| level.1)), ["-0.2", "0", "0.2"]);
        assert_eq!(levels(1000.01, 1000.05, 4)[1].1, "1000.02");
        assert_eq!(ticks(7.3, 5), [0.0, 2.0, 4.0, 6.0]);
    }

    #[test]
    fn the_largest_value_gets_the_darkest_shade() {
        for largest in [1e-9, 0.99, 1.0, 3.0, 3.2, 47.0, 1e12] {
            let shading = Shading::new([0.0, largest, f64::NAN]);
            assert_eq!([largest, 0.0, f64::NAN].map(|value| shading.class(value)), [Some(4), None, None]);
        }
    }
}
