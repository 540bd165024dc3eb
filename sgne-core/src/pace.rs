//! How fast a residual falls. Every method judges its progress by this.

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Pace {
    round: u64,
    /// The least residual so far.
    pub least: f64,
    /// The round and the least residual at the last two reviews, which come at doubling intervals.
    reviews: [(u64, f64); 2],
    /// The same when the residual was last halved.
    halved: (u64, f64),
}

impl Pace {
    pub fn new(first_review: u64) -> Self {
        let unknown = (first_review / 2, f64::INFINITY);
        Self { round: 0, least: f64::INFINITY, reviews: [unknown; 2], halved: (0, f64::INFINITY) }
    }

    /// Forgets the residuals, after a change that makes them incomparable.
    pub fn forget(&mut self) {
        *self = Self { round: self.round, halved: (self.round, f64::INFINITY), ..Self::new(2 * self.reviews[1].0) };
    }

    /// Takes in a round's residual, and says whether a review is due.
    pub fn observe(&mut self, round: u64, residual: f64) -> bool {
        (self.round, self.least) = (round, self.least.min(residual));
        if residual < 0.5 * self.halved.1 {
            self.halved = (round, residual);
        }
        let is_due = round >= 2 * self.reviews[1].0;
        if is_due {
            self.reviews = [self.reviews[1], (round, self.least)];
        }
        is_due
    }

    /// The rounds since the residual was last halved.
    pub fn idle(&self) -> u64 {
        self.round - self.halved.0
    }

    /// The same as a part of all rounds.
    pub fn idle_part(&self) -> f64 {
        self.idle() as f64 / self.round.max(1) as f64
    }

    /// The factor by which the residual has fallen over the later half of the run, or a little more
    /// of it; 0 if that is not known yet.
    pub fn fall(&self) -> f64 {
        if self.reviews[0].1.is_finite() && self.least > 0.0 { self.least / self.reviews[0].1 } else { 0.0 }
    }

    /// The further rounds in which it would reach `goal` at that rate.
    pub fn rounds_to(&self, goal: f64) -> f64 {
        let halvings = |ratio: f64| -crate::linalg::log2(ratio);
        match self.fall() {
            fall if fall == 0.0 || self.least <= goal => 0.0,
            fall => (self.round - self.reviews[0].0) as f64 * halvings(goal / self.least) / halvings(fall).abs(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_rate_is_extrapolated_and_a_stall_is_seen() {
        let (mut steady, mut stalled) = (Pace::new(8), Pace::new(8));
        let reviews: Vec<u64> = (1..=40).filter(|&round| steady.observe(round, 0.5f64.powi(round as i32))).collect();
        (1..=40).for_each(|round| _ = stalled.observe(round, 0.25f64.powi(round.min(10) as i32)));
        assert_eq!((reviews, steady.rounds_to(0.5f64.powi(100))), (vec![8, 16, 32], 60.0));
        assert_eq!((stalled.idle(), stalled.fall(), stalled.rounds_to(1e-9)), (30, 1.0, f64::INFINITY));
        stalled.forget();
        assert_eq!((stalled.idle(), stalled.rounds_to(1e-9)), (0, 0.0));
    }
}
