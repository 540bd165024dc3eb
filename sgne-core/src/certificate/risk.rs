//! How a player's outcome is spread over the scenarios.

use super::Estimate;
use crate::model::{Description, Measure, Risk};

/// The level of the value at risk and the CVaR of a player who names none.
const USUAL_LEVEL: f64 = 0.95;
/// The distribution is cut into this many parts of equal probability.
const PARTS: usize = 200;

/// The distribution of a player's cost with its second stage; for a player that maximises, of minus its profit.
#[derive(Debug, Clone, PartialEq)]
pub struct RiskOutcome {
    attitude: Risk,
    /// The value, the mean, the value at risk and the CVaR.
    figures: [Estimate; 4],
    quantiles: Vec<f64>,
}

/// The same for one batch.
pub(super) struct Spread {
    figures: [f64; 4],
    quantiles: Vec<f64>,
}

fn level(attitude: Risk) -> f64 {
    if let Measure::Cvar(level) = attitude.measure { level } else { USUAL_LEVEL }
}

impl Spread {
    pub fn new(player: &Description, costs: &[f64], probabilities: &[f64]) -> Self {
        let attitude = player.attitude.unwrap_or_default();
        let [own, mean, tail] =
            [attitude, Risk::neutral(), Risk::cvar(level(attitude))].map(|risk| risk.judge(costs, probabilities));
        let mut outcomes = Vec::from_iter(costs.iter().copied().zip(probabilities.iter().copied()));
        outcomes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        (1..outcomes.len()).for_each(|k| outcomes[k].1 += outcomes[k - 1].1);
        let quantile = |part: usize| {
            let below = outcomes.partition_point(|outcome| outcome.1 < (part as f64 + 0.5) / PARTS as f64);
            outcomes[below.min(outcomes.len() - 1)].0
        };
        Self {
            figures: [own.value, mean.value, tail.threshold, tail.value],
            quantiles: (0..PARTS).map(quantile).collect(),
        }
    }
}

impl RiskOutcome {
    /// From one exact spread, or one for each of the independent batches.
    pub(super) fn new(player: &Description, spreads: &[Spread]) -> Option<Self> {
        let over = |of: &dyn Fn(&Spread) -> f64| Estimate::from_batches(&Vec::from_iter(spreads.iter().map(of)));
        (!spreads.is_empty()).then(|| Self {
            attitude: player.attitude.unwrap_or_default(),
            figures: std::array::from_fn(|k| over(&|spread| spread.figures[k])),
            quantiles: (0..PARTS).map(|k| over(&|spread| spread.quantiles[k]).value).collect(),
        })
    }

    /// The player's attitude to risk.
    pub fn attitude(&self) -> Risk {
        self.attitude
    }

    /// What that attitude makes of the cost, which is what the player minimises.
    pub fn value(&self) -> Estimate {
        self.figures[0]
    }

    /// The mean.
    pub fn mean(&self) -> Estimate {
        self.figures[1]
    }

    /// The level of the next two: that of the player's own CVaR, and else 0.95.
    pub fn level(&self) -> f64 {
        level(self.attitude)
    }

    /// The least cost that is exceeded with a probability of at most `1 - level`.
    pub fn value_at_risk(&self) -> Estimate {
        self.figures[2]
    }

    /// The mean of the worst `1 - level` of the outcomes.
    pub fn cvar(&self) -> Estimate {
        self.figures[3]
    }

    /// Ascending costs, each from the middle of one of as many equally likely parts of the distribution.
    pub fn quantiles(&self) -> &[f64] {
        &self.quantiles
    }
}
