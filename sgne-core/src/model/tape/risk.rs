//! A risk measure's gradient: each scenario's gradient, with a weight that depends on its outcome.

use super::{Lifted, Rule, Tape};
use crate::model::{Measure, Risk};

/// An entropic measure gives each second stage at least this weight, or nothing would settle its plans.
const LEAST_WEIGHT: f64 = 1e-9;

impl Tape<'_> {
    /// Turns the recorded gradient into the measure's. With the outcome L and a threshold t, the weight
    /// is `[L ≥ t] / (1 - level)` for a CVaR and `exp(aversion (L - t))` for the entropic measure, and the
    /// threshold makes its mean 1.
    pub(crate) fn weigh(&mut self, risk: Risk, has_second_stage: bool, scenarios: usize) {
        let is_fading = has_second_stage && matches!(risk.measure, Measure::Entropic(_));
        let [zero, one, share] =
            [0.0, 1.0, risk.weight.min(1.0 - f64::from(is_fading) * LEAST_WEIGHT)].map(|number| self.number(number));
        let second_stage = has_second_stage.then(|| self.lift(Lifted::SecondStage, zero));
        let parts: Vec<_> = self.costs.drain(..).chain(second_stage).collect();
        let outcome = parts.into_iter().reduce(|sum, part| self.binary(Rule::Add, sum, part)).unwrap_or(zero);
        self.costs.push(outcome);

        let threshold = self.lift(Lifted::Threshold, zero);
        let tilt = match risk.measure {
            Measure::Entropic(aversion) => {
                let [own, price] = [aversion, scenarios as f64].map(|number| self.number(number.recip()));
                let added = self.lift(Lifted::Tolerance, price);
                let (excess, tolerance) =
                    (self.binary(Rule::Sub, outcome, threshold), self.binary(Rule::Add, own, added));
                let power = self.binary(Rule::Div, excess, tolerance);
                self.unary(Rule::Exp, power)
            }
            _ => {
                let (is_in_tail, factor) =
                    (self.binary(Rule::AtLeast, outcome, threshold), self.number(risk.tail().recip()));
                self.binary(Rule::Mul, factor, is_in_tail)
            }
        };
        let tilt = self.binary(Rule::Mul, share, tilt);
        let shortfall = self.binary(Rule::Sub, share, tilt);
        let weight = self.binary(Rule::Sub, one, shortfall);
        self.set_rows(threshold, shortfall);
        second_stage.into_iter().for_each(|cost| _ = self.set_rows(cost, weight));
        for place in 0..self.outputs.len() {
            self.outputs[place].2 = self.binary(Rule::Mul, weight, self.outputs[place].2);
        }
    }
}
