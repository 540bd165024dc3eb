//! The value and the derivatives of each entrywise operation.

use super::lanes::{self, Lanes};
use super::rounding::tail;
use crate::model::op::number;

macro_rules! rules {
    ($($name:ident,)*) => {
        /// The operations of `op::number`; `Copy`; `Excess`, for a constraint that may have no limit;
        /// `Unlimited`, which makes a number infinite if its square
        /// would overflow; and the slope of a rounded hinge, and its excess over the sharp one.
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub enum Rule {
            $($name,)*
        }

        // Each rule gets a loop of its own, which the compiler can vectorise.
        impl Rule {
            #[inline(always)]
            pub(super) fn values<const L: usize>(self, a: &Lanes<L>, b: &Lanes<L>) -> Lanes<L> {
                match self {
                    $(Self::$name => lanes::zip(a, b, #[inline(always)] |a, b| Self::$name.value(a, b)),)*
                }
            }

            #[inline(always)]
            pub(super) fn all_slopes<const L: usize>(self, [a, b, value]: [&Lanes<L>; 3]) -> [Lanes<L>; 2] {
                let [mut first, mut second] = [[0.0; L]; 2];
                match self {
                    $(Self::$name => for k in 0..L {
                        [first[k], second[k]] = Self::$name.slopes(a[k], b[k], value[k]);
                    })*
                }
                [first, second]
            }
        }
    };
}

rules! {
    Copy,
    Neg,
    Square,
    Recip,
    Sqrt,
    Exp,
    Ln,
    Ln1p,
    LnSlope,
    Softplus,
    Logistic,
    Xlnx,
    Sin,
    Cos,
    Tanh,
    Abs,
    Sign,
    Root,
    RecipOrZero,
    Excess,
    Unlimited,
    Add,
    Sub,
    Mul,
    Div,
    Max,
    Min,
    AtLeast,
    Gate,
    Direction,
    Powi,
    Powf,
    RoundedSlope,
    RoundedExcess,
}

impl Rule {
    pub(super) fn is_binary(self) -> bool {
        self as u8 >= Self::Add as u8
    }

    /// What the first operand must exceed, with `b` as the second.
    pub(super) fn domain(self, b: f64) -> Option<f64> {
        match self {
            Self::Sqrt | Self::Ln | Self::LnSlope | Self::Xlnx => Some(0.0),
            Self::Ln1p => Some(-1.0),
            Self::Powf if b.fract() != 0.0 => Some(0.0),
            _ => None,
        }
    }

    #[inline(always)]
    fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Root => number::root(a),
            Self::Copy => a,
            Self::Unlimited => {
                if a.abs() > 1e100 {
                    a * f64::INFINITY
                } else {
                    a
                }
            }
            Self::Excess => {
                if a == f64::NEG_INFINITY {
                    -1.0
                } else {
                    a
                }
            }
            Self::Softplus => number::softplus(a),
            Self::Logistic => number::logistic(a),
            Self::Xlnx => number::xlnx(a),
            Self::Neg => number::neg(a),
            Self::Square => number::square(a),
            Self::Recip => number::recip(a),
            Self::Sqrt => number::sqrt(a),
            Self::Exp => number::exp(a),
            Self::Ln => number::ln(a),
            Self::Ln1p => number::ln_1p(a),
            Self::LnSlope => number::ln_slope(a),
            Self::Sin => number::sin(a),
            Self::Cos => number::cos(a),
            Self::Tanh => number::tanh(a),
            Self::Abs => number::abs(a),
            Self::Sign => number::sign(a),
            Self::RecipOrZero => number::recip_or_zero(a),
            Self::Add => number::add(a, b),
            Self::Sub => number::sub(a, b),
            Self::Mul => number::mul(a, b),
            Self::Div => number::div(a, b),
            Self::Max => number::max(a, b),
            Self::Min => number::min(a, b),
            Self::AtLeast => number::at_least(a, b),
            Self::Gate => number::gate(a, b),
            Self::Direction => number::direction(a, b),
            Self::Powi => number::powi(a, b),
            Self::Powf => number::powf(a, b),
            Self::RoundedSlope => {
                let [tail, _] = tail(a, b);
                if a >= 0.0 { 1.0 - tail } else { tail }
            }
            Self::RoundedExcess => 2.0 * b * b / (tail(a, b)[1] + a.abs()),
        }
    }

    /// The derivatives of `value` in `a` and in `b`.
    #[inline(always)]
    fn slopes(self, a: f64, b: f64, value: f64) -> [f64; 2] {
        match self {
            Self::Copy | Self::Unlimited => [1.0, 0.0],
            Self::Excess => [f64::from(a.is_finite()), 0.0],
            Self::Softplus => [number::logistic(a), 0.0],
            Self::Logistic => [value * number::logistic(-a), 0.0],
            Self::Xlnx => [1.0 + a.ln(), 0.0],
            Self::Neg => [-1.0, 0.0],
            Self::Square => [2.0 * a, 0.0],
            Self::Recip | Self::RecipOrZero | Self::LnSlope => [-value * value, 0.0],
            Self::Sqrt => [0.5 / value, 0.0],
            Self::Root => [0.5 * number::recip_or_zero(value), 0.0],
            Self::Exp => [value, 0.0],
            Self::Ln => [1.0 / a, 0.0],
            Self::Ln1p => [1.0 / (1.0 + a), 0.0],
            Self::Sin => [a.cos(), 0.0],
            Self::Cos => [-a.sin(), 0.0],
            Self::Tanh => [1.0 - value * value, 0.0],
            Self::Add => [1.0, 1.0],
            Self::Sub => [1.0, -1.0],
            Self::Mul | Self::Gate => [b, a],
            Self::Div => [1.0 / b, -value / b],
            Self::Direction => [1.0, -value].map(|slope| number::direction(slope, b)),
            // At a tie, these take the side that the excess takes.
            Self::Abs => [if a >= 0.0 { 1.0 } else { -1.0 }, 0.0],
            Self::Max => [f64::from(a >= b), f64::from(a < b)],
            Self::Min => [f64::from(a <= b), f64::from(a > b)],
            Self::Sign | Self::AtLeast => [0.0; 2],
            Self::RoundedSlope => {
                let root = tail(a, b)[1];
                let common = 2.0 * b / (root * root * root);
                [common * b, -number::gate(common, a)]
            }
            Self::RoundedExcess => {
                let [tail, root] = tail(a, b);
                [if a >= 0.0 { -tail } else { tail }, 2.0 * b / root]
            }
            Self::Powi => [number::gate(b, number::powi(a, b - 1.0)), 0.0],
            Self::Powf => [number::gate(b, a.powf(b - 1.0)), number::gate(value, a.ln())],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Rule::*;

    #[test]
    fn every_slope_matches_differences() {
        let smooth = [
            Copy,
            Neg,
            Square,
            Recip,
            Sqrt,
            Exp,
            Ln,
            Ln1p,
            LnSlope,
            Sin,
            Cos,
            Tanh,
            RecipOrZero,
            Add,
            Sub,
            Mul,
            Div,
            Gate,
            Powf,
        ];
        for rule in smooth.into_iter().chain([
            Excess,
            Softplus,
            Logistic,
            Xlnx,
            Powi,
            Root,
            Direction,
            Abs,
            Max,
            Min,
            RoundedSlope,
            RoundedExcess,
        ]) {
            for (a, b) in [(0.7, 3.0), (2.9, 1.0), (1.6, -2.0)] {
                let at = |da: f64, db: f64| rule.value(a + da, b + db);
                let slopes = rule.slopes(a, b, at(0.0, 0.0));
                assert!((slopes[0] - (at(1e-6, 0.0) - at(-1e-6, 0.0)) / 2e-6).abs() < 1e-7, "{rule:?} at {a}");
                assert!(rule == Powi || (slopes[1] - (at(0.0, 1e-6) - at(0.0, -1e-6)) / 2e-6).abs() < 1e-7, "{rule:?}");
            }
        }
    }
}
