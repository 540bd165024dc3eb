//! The quantiles of distributions that `rand_distr` draws by rejection, which would undo evenly spread points.

use super::mean::parameter;
use rand_distr::{Exp, Exp1, Gamma, LogNormal, Normal, StandardNormal};
use statrs::function::erf::erfc_inv;
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur, ln_gamma};
use std::any::Any;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Quantile {
    Normal(Normal<f64>),
    LogNormal(LogNormal<f64>),
    /// With this mean.
    Exponential(f64),
    Gamma {
        shape: f64,
        scale: f64,
    },
}

/// A distribution that has a [`Quantile`]. Finding that is slow, and comparing these is not.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Invertible {
    Ready(Quantile),
    Exponential(Exp<f64>),
    Gamma(Gamma<f64>),
}

impl Invertible {
    #[inline(always)]
    pub(crate) fn of<D: Any>(distribution: &D) -> Option<Self> {
        let any: &dyn Any = distribution;
        let standard = || Normal::new(0.0, 1.0).ok().filter(|_| any.is::<StandardNormal>());
        (any.downcast_ref().copied().or_else(standard).map(Quantile::Normal))
            .or_else(|| any.downcast_ref().copied().map(Quantile::LogNormal))
            .or_else(|| any.is::<Exp1>().then_some(Quantile::Exponential(1.0)))
            .map(Self::Ready)
            .or_else(|| any.downcast_ref().copied().map(Self::Exponential))
            .or_else(|| any.downcast_ref().copied().map(Self::Gamma))
            .or_else(|| any.downcast_ref::<super::WithMean>()?.invertible)
    }

    pub(crate) fn quantile(self) -> Option<Quantile> {
        let exponential = |mean: Option<f64>| mean.map(Quantile::Exponential);
        match self {
            Self::Ready(quantile) => Some(quantile),
            Self::Exponential(law) => exponential(parameter(&law, "lambda_inverse")),
            Self::Gamma(law) => exponential(parameter(&law, "lambda_inverse")).or_else(|| {
                let shape =
                    parameter(&law, "inv_shape").map(f64::recip).or(parameter(&law, "d").map(|d| d + 1.0 / 3.0));
                let shape = shape.filter(|shape| (SHAPES[0]..SHAPES[1]).contains(shape))?;
                Some(Quantile::Gamma { shape, scale: parameter(&law, "scale")? })
            }),
        }
    }
}

/// The shapes of a gamma distribution whose quantiles are accurate and quick.
const SHAPES: [f64; 2] = [0.01, 1e4];

impl Quantile {
    /// The value that this part of the outcomes lies below.
    pub(crate) fn at(self, level: f64) -> f64 {
        let score = || -std::f64::consts::SQRT_2 * erfc_inv(2.0 * level);
        match self {
            Self::Normal(law) => law.from_zscore(score()),
            Self::LogNormal(law) => law.from_zscore(score()),
            Self::Exponential(mean) => -mean * (-level).ln_1p(),
            Self::Gamma { shape, scale } => scale * of_gamma(shape, level, score()),
        }
    }
}

/// Halley's method on the logarithm of the quantile, from Wilson and Hilferty's guess with the normal `score`.
/// `statrs` bisects, which takes many times as long.
fn of_gamma(shape: f64, level: f64, score: f64) -> f64 {
    /// Below this the lower tail is a plain power, to as many digits.
    const TINY: f64 = 1e-10;
    /// A step this short, in standard deviations, leaves an error of its cube.
    const SHORT: f64 = 2e-3;
    let (norm, spread) = (ln_gamma(shape), shape.max(1.0).sqrt().recip());
    let power = ((level * shape).ln() + norm) / shape;
    let guess = shape * (1.0 - 1.0 / (9.0 * shape) + score / (3.0 * shape.sqrt())).powi(3);
    let mut logarithm = guess.ln().max(power);
    for _ in 0..if power.exp() < TINY && logarithm == power { 0 } else { 100 } {
        let x = logarithm.exp();
        let miss = match level < 0.5 {
            true => checked_gamma_lr(shape, x).map(|below| below - level),
            false => checked_gamma_ur(shape, x).map(|above| 1.0 - level - above),
        };
        let newton = miss.unwrap_or(0.0) / (shape * logarithm - x - norm).exp();
        let step = (newton / (1.0 - 0.5 * newton * (shape - x)).clamp(0.5, 2.0)).clamp(-spread, spread);
        logarithm -= step;
        if step.abs() * (1.0 + (shape - x).abs() * spread) < SHORT * spread {
            break;
        }
    }
    logarithm.exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean and the variance, by the midpoint rule in a variable that thins out the tails.
    fn moments<D: Any>(distribution: &D) -> [f64; 2] {
        let quantile = Invertible::of(distribution).and_then(Invertible::quantile).unwrap();
        let points = (-3000..3000).map(|k| 1.0 / (1.0 + (-0.01 * (f64::from(k) + 0.5)).exp()));
        let points = Vec::from_iter(points.map(|level| (0.01 * level * (1.0 - level), quantile.at(level))));
        let mean: f64 = points.iter().map(|(weight, value)| weight * value).sum();
        [mean, points.iter().map(|(weight, value)| weight * (value - mean).powi(2)).sum()]
    }

    #[test]
    fn the_most_extreme_levels_are_in_order() {
        for shape in [0.01, 0.03, 0.2, 0.9, 3.0, 50.0, 1e4] {
            let levels = [0.5 * f64::EPSILON, 1e-9, 0.01, 0.5, 0.8, 0.99, 1.0 - 1e-9, 1.0 - 0.5 * f64::EPSILON];
            let values = levels.map(|level| Quantile::Gamma { shape, scale: 1.0 }.at(level));
            assert!(values.is_sorted() && values[7] < 2.0 * shape + 60.0, "{shape}: {values:?}");
        }
    }

    #[test]
    fn quantiles_give_the_right_moments() {
        let gammas = [0.011, 0.4, 1.0, 1.001, 2.0, 99.0, 101.0, 9e3];
        let gammas = gammas.map(|shape| (moments(&Gamma::new(shape, 3.0).unwrap()), [3.0 * shape, 9.0 * shape]));
        let others = [
            (moments(&Normal::new(5.0, 2.0).unwrap()), [5.0, 4.0]),
            (moments(&LogNormal::new(0.0, 0.5).unwrap()), [0.125f64.exp(), 0.25f64.exp_m1() * 0.25f64.exp()]),
            (moments(&crate::WithMean::new(Exp::new(4.0).unwrap(), 0.25)), [0.25, 0.0625]),
        ];
        for (found, expected) in gammas.into_iter().chain(others) {
            assert!((0..2).all(|k| (found[k] / expected[k] - 1.0).abs() < 1e-5), "{found:?} {expected:?}");
        }
    }
}
