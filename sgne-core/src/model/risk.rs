//! Attitudes to risk: how a player weighs the outcomes of its cost.

use crate::error::short;
use std::fmt;

/// What a player minimises in place of its expected cost. It is the type of a `#[risk]` field.
///
/// The outcome is the cost together with the second stage. For a `#[profit]` it is the loss, so the
/// worst outcomes are the lowest profits.
///
/// ```
/// # use sgne_core::Risk;
/// let worst_tenth = Risk::cvar(0.9);
/// let mostly_that = Risk::cvar(0.9).mixed(0.7);
/// let exponential_utility = Risk::entropic(0.01);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Risk {
    pub(crate) measure: Measure,
    /// The measure's share; the mean has the rest.
    pub(crate) weight: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) enum Measure {
    #[default]
    Mean,
    /// At this level.
    Cvar(f64),
    /// With this aversion.
    Entropic(f64),
}

impl Risk {
    /// The mean alone, as without a `#[risk]` field.
    pub fn neutral() -> Self {
        Self::default()
    }

    /// The conditional value at risk: the mean of the worst `1 - level` of the outcomes. The level is
    /// at least 0 and less than 1.
    pub fn cvar(level: f64) -> Self {
        Self { measure: Measure::Cvar(level), weight: 1.0 }
    }

    /// `ln E[exp(aversion · cost)] / aversion`, the certain cost that a player with exponential utility
    /// likes as well. For a normal cost that is its mean plus `aversion / 2` times its variance.
    pub fn entropic(aversion: f64) -> Self {
        Self { measure: Measure::Entropic(aversion), weight: 1.0 }
    }

    /// `weight` of this attitude and `1 - weight` of the mean.
    pub fn mixed(self, weight: f64) -> Self {
        // A wrong weight is kept as it is, for the error.
        let is_right = |weight: f64| (0.0..=1.0).contains(&weight);
        let weight =
            [self.weight, weight].into_iter().find(|&weight| !is_right(weight)).unwrap_or(self.weight * weight);
        Self { weight, ..self }
    }

    pub(crate) fn check(self) -> Result<(), String> {
        match self.measure {
            _ if !(0.0..=1.0).contains(&self.weight) => {
                Err(format!("the weight is {}, and must lie between 0 and 1", short(self.weight)))
            }
            Measure::Cvar(level) if !(0.0..1.0).contains(&level) => Err(format!(
                "the level is {}, and must be at least 0 and less than 1; 0.9 stands for the worst tenth",
                short(level)
            )),
            Measure::Entropic(aversion) if !(0.0..f64::INFINITY).contains(&aversion) => {
                Err(format!("the aversion is {}, and must be a finite number of at least 0", short(aversion)))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn is_neutral(self) -> bool {
        self.weight == 0.0 || matches!(self.measure, Measure::Mean | Measure::Cvar(0.0) | Measure::Entropic(0.0))
    }

    /// The share of the outcomes that a CVaR looks at, and else 1.
    pub(crate) fn tail(self) -> f64 {
        if let Measure::Cvar(level) = self.measure { 1.0 - level } else { 1.0 }
    }

    /// Numbers that tell it from any other.
    pub(crate) fn numbers(self) -> [f64; 3] {
        [self.weight, self.tail(), if let Measure::Entropic(aversion) = self.measure { aversion } else { 0.0 }]
    }

    /// The attitude that makes the same of this many times the cost.
    pub(crate) fn for_multiple(self, factor: f64) -> Self {
        match self.measure {
            Measure::Entropic(aversion) => Self { measure: Measure::Entropic(aversion / factor), ..self },
            _ => self,
        }
    }

    /// An entropic measure whose tolerance of risk, the reciprocal of its aversion, is greater by this much.
    pub(crate) fn tolerating(self, more: f64) -> Self {
        match self.measure {
            Measure::Entropic(aversion) => {
                Self { measure: Measure::Entropic((aversion.recip() + more).recip()), ..self }
            }
            _ => self,
        }
    }

    /// Judges outcomes with these probabilities.
    pub(crate) fn judge(self, costs: &[f64], probabilities: &[f64]) -> Judged {
        let mean = crate::linalg::dot(costs, probabilities);
        let mut judged = match self.measure {
            Measure::Cvar(level) => worst(1.0 - level, costs, probabilities),
            Measure::Entropic(aversion) if aversion > 0.0 => tilted(aversion, costs, probabilities),
            _ => Judged { value: mean, threshold: mean, weights: probabilities.to_vec() },
        };
        let mix = |measure: f64, mean: f64| self.weight * measure + (1.0 - self.weight) * mean;
        crate::linalg::update(&mut judged.weights, probabilities, mix);
        Judged { value: mix(judged.value, mean), ..judged }
    }
}

impl fmt::Display for Risk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let measure = match self.measure {
            Measure::Cvar(level) if !self.is_neutral() => format!("CVaR at {}", short(level)),
            Measure::Entropic(aversion) if !self.is_neutral() => format!("entropic, aversion {}", short(aversion)),
            _ => return f.pad("neutral"),
        };
        match self.weight {
            1.0 => f.pad(&measure),
            weight => f.pad(&format!("{} mean + {} {measure}", short(1.0 - weight), short(weight))),
        }
    }
}

/// What an attitude makes of a list of outcomes.
#[derive(Debug, Clone)]
pub(crate) struct Judged {
    pub value: f64,
    /// The value at risk of a CVaR, and the entropic measure itself.
    pub threshold: f64,
    /// The value's derivative in each outcome. They add up to 1.
    pub weights: Vec<f64>,
}

/// The mean of the worst `tail` of the outcomes.
fn worst(tail: f64, costs: &[f64], probabilities: &[f64]) -> Judged {
    /// Probabilities that should fill the tail may miss it by this part of it.
    const ROUNDING: f64 = 1e-10;
    let mut order = Vec::from_iter(0..costs.len());
    order.sort_unstable_by(|&a, &b| costs[b].total_cmp(&costs[a]).then(a.cmp(&b)));
    let (mut weights, mut left, mut threshold) = (vec![0.0; costs.len()], 1.0f64, f64::NAN);
    for scenario in order {
        let share = probabilities[scenario] / tail;
        (weights[scenario], threshold) = (share.min(left.max(0.0)), costs[scenario]);
        left -= share;
        if left < -ROUNDING {
            break;
        }
    }
    Judged { value: crate::linalg::dot(costs, &weights), threshold, weights }
}

fn tilted(aversion: f64, costs: &[f64], probabilities: &[f64]) -> Judged {
    let top = costs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let terms = || costs.iter().zip(probabilities).map(|(cost, p)| (aversion * (cost - top), p));
    // The sum less 1 keeps its digits for a slight aversion, and the sum itself for a rare worst case.
    let logarithm = match terms().map(|(power, p)| p * power.exp_m1()).sum::<f64>() {
        rest if rest > -0.5 => rest.ln_1p(),
        _ => terms().map(|(power, p)| p * power.exp()).sum::<f64>().ln(),
    };
    let (value, weights) = (top + logarithm / aversion, terms().map(|(power, p)| p * (power - logarithm).exp()));
    Judged { value, threshold: value, weights: weights.collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    const COSTS: [f64; 4] = [30.0, 10.0, 40.0, 20.0];
    const PROBABILITIES: [f64; 4] = [0.2, 0.4, 0.1, 0.3];

    #[test]
    fn the_tail_may_split_an_outcome() {
        for (level, value, threshold) in [(0.0, 20.0, 10.0), (0.8, 35.0, 30.0), (0.9, 40.0, 30.0), (0.95, 40.0, 40.0)] {
            let judged = Risk::cvar(level).judge(&COSTS, &PROBABILITIES);
            assert!((judged.value - value).abs() < 1e-12 && judged.threshold == threshold, "{level}: {judged:?}");
        }
        assert!((Risk::cvar(0.8).mixed(0.5).mixed(0.4).judge(&COSTS, &PROBABILITIES).value - 23.0).abs() < 1e-12);
    }

    #[test]
    fn the_entropic_measure_runs_from_the_mean_to_the_worst_case() {
        let value = |aversion| Risk::entropic(aversion).judge(&COSTS, &PROBABILITIES).value;
        assert!(
            (value(1e-12) - (20.0 + 50e-12)).abs() < 1e-13 && (value(1e3) - 40.0 - 0.1f64.ln() / 1e3).abs() < 1e-12
        );
    }

    #[test]
    fn the_weights_are_derivatives() {
        for risk in [Risk::cvar(0.8).mixed(0.7), Risk::entropic(0.1).mixed(0.6), Risk::neutral()] {
            let judged = risk.judge(&COSTS, &PROBABILITIES);
            for scenario in 0..4 {
                let mut moved = COSTS;
                moved[scenario] += 1e-6;
                let slope = (risk.judge(&moved, &PROBABILITIES).value - judged.value) / 1e-6;
                assert!((slope - judged.weights[scenario]).abs() < 1e-6, "{risk}");
            }
        }
    }
}
