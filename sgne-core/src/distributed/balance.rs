//! Adapts the gains to where the residual lies.
//!
//! A gain that is too strong holds its copies back, and the residual gathers in them. One that is too weak leaves it in the
//! edge variables, and in the decisions whose steps it shortens. A run is quickest near where the two sides are equal.

use crate::linalg::axpy;
use serde::{Deserialize, Serialize};

/// Sides whose ratio is within this are equal enough.
const EQUAL: f64 = 4.0;
/// A side counts for at least this part of the whole residual, so a gain that plays no part stays.
const LEAST_PART: f64 = 0.01;
/// No gain is moved further than this factor from where the game put it.
const RANGE: f64 = 1e4;
/// A run that has blown up or stalled goes on with this many times the consensus of the estimates.
const BACK_OFF: f64 = 4.0;
/// A residual that has grown by this factor is blowing up, which weaker gains would hasten.
const GROWN: f64 = 2.0;
/// The reviews before the first change. Every second change adds one.
const FIRST_WAIT: u32 = 3;

/// For the estimates and for the prices: the squared residual of the copies, and that of the other side.
pub(super) type Sides = [[f64; 2]; 2];

/// What the residuals have made of the gains of the estimates and of the prices.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Factors {
    pub estimates: f64,
    pub prices: f64,
    /// The first stays above this, since a weaker one has failed.
    floor: f64,
}

impl Default for Factors {
    fn default() -> Self {
        Self { estimates: 1.0, prices: 1.0, floor: RANGE.recip() }
    }
}

impl Factors {
    /// Strengthens the consensus for good, and returns false if it was too strong already.
    pub fn back_off(&mut self) -> bool {
        let has_room = self.estimates <= RANGE;
        self.estimates = BACK_OFF * self.estimates.max(BACK_OFF.recip());
        self.floor = self.estimates;
        has_room
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Balance {
    /// The sides' parts in the residual, summed over the reviews since the last decision.
    parts: Sides,
    reviews: u32,
    changes: u32,
    /// The residual at the first and at the last of those reviews.
    residuals: [f64; 2],
}

impl Balance {
    pub fn observe(&mut self, sides: Sides) {
        let whole: f64 = sides.as_flattened().iter().sum();
        if whole.is_normal() {
            axpy(self.parts.as_flattened_mut(), whole.recip(), sides.as_flattened());
            self.residuals = [if self.reviews == 0 { whole.sqrt() } else { self.residuals[0] }, whole.sqrt()];
            self.reviews += 1;
        }
    }

    /// Moves the factors if it has seen enough, and returns whether it has.
    pub fn adjust(&mut self, factors: &mut Factors) -> bool {
        if self.reviews < FIRST_WAIT + self.changes / 2 {
            return false;
        }
        let (least, before) = (LEAST_PART * f64::from(self.reviews), *factors);
        let [estimates, prices] = self.parts.map(|[copies, other]| match (other + least) / (copies + least) {
            ratio if (EQUAL.recip()..EQUAL).contains(&ratio) || self.residuals[1] > GROWN * self.residuals[0] => 1.0,
            // The ratio swings far more than the gain that causes it. Roots have the same bits on every machine.
            ratio => ratio.sqrt().sqrt().sqrt(),
        });
        factors.estimates = (factors.estimates * estimates).clamp(factors.floor, RANGE.max(factors.floor));
        factors.prices = (factors.prices * prices).clamp(RANGE.recip(), RANGE);
        *self = Self { changes: self.changes + u32::from(*factors != before), ..Self::default() };
        *factors != before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(mut factors: Factors, sides: impl Fn(f64) -> Sides) -> Factors {
        let mut balance = Balance::default();
        for review in 1..=FIRST_WAIT {
            assert!(!balance.adjust(&mut factors));
            balance.observe(sides(review.into()));
        }
        balance.adjust(&mut factors);
        factors
    }

    #[test]
    fn a_gain_moves_away_from_the_side_that_has_the_residual() {
        let start = Factors::default();
        let moved = after(start, |_| [[1.0, 0.0], [0.0, 1.0]]);
        assert!(moved.estimates < 0.7 && moved.prices > 1.5);
        assert_eq!(after(start, |_| [[1.0, 2.0], [1e-4, 1e-9]]), start);
        assert_eq!(after(start, |review| [[review.powi(4), 0.0], [0.0; 2]]), start);
    }

    #[test]
    fn a_gain_that_has_failed_is_not_tried_again() {
        let mut factors = Factors::default();
        assert!(factors.back_off());
        assert_eq!(after(factors, |_| [[1.0, 0.0], [0.0; 2]]).estimates, BACK_OFF);
        assert_eq!((0..20).filter(|_| factors.back_off()).count(), 6);
    }
}
