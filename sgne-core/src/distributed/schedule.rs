//! Parameters that change with the round.

/// The value `base + factor · k^exponent` in round k = 1, 2, …
///
/// ```
/// # use sgne_core::Schedule;
/// let draws = Schedule::power(1e-4, 2.1).plus(20.0);
/// assert_eq!(draws.at(1000).ceil(), 220.0);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Schedule {
    base: f64,
    factor: f64,
    exponent: f64,
}

impl Schedule {
    /// The same value in every round.
    pub fn constant(value: f64) -> Self {
        Self::power(0.0, 0.0).plus(value)
    }

    /// `factor · k^exponent`
    pub fn power(factor: f64, exponent: f64) -> Self {
        Self { base: 0.0, factor, exponent }
    }

    /// The schedule with `base` added in every round.
    #[must_use]
    pub fn plus(self, base: f64) -> Self {
        Self { base: self.base + base, ..self }
    }

    /// The value in a round.
    pub fn at(&self, round: u64) -> f64 {
        self.base + self.factor * (round as f64).powf(self.exponent)
    }

    /// The value rounded up, as a number of draws.
    pub(crate) fn count(&self, round: u64) -> u64 {
        self.at(round).ceil() as u64
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.factor == 0.0 || self.exponent == 0.0
    }
}
