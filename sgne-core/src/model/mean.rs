//! The means of distributions, which `rand_distr` does not offer.

use super::Invertible;
use rand::{Rng, TryRng};
use rand_distr::{Bernoulli, Distribution, Exp, Exp1, LogNormal, Normal, StandardNormal, Triangular, Uniform};
use std::{any::Any, convert::Infallible, fmt::Debug, sync::Arc};

/// A distribution together with its mean, so that a cost that is affine in it is solved exactly.
///
/// The means of `Uniform`, `Normal`, `StandardNormal`, `LogNormal`, `Exp`, `Exp1`, `Triangular` and
/// `Bernoulli` are known without it.
///
/// ```
/// # use sgne_core::{WithMean, rand_distr::Gamma};
/// let demand = WithMean::new(Gamma::new(2.0, 3.0)?, 6.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct WithMean {
    draw: Arc<Draw>,
    mean: f64,
    pub(super) invertible: Option<Invertible>,
}

type Draw = dyn Fn(&mut dyn Rng) -> f64 + Send + Sync;

impl WithMean {
    /// Declares the mean of `distribution`.
    pub fn new(distribution: impl Distribution<f64> + Send + Sync + 'static, mean: f64) -> Self {
        Self { invertible: Invertible::of(&distribution), draw: Arc::new(move |rng| distribution.sample(rng)), mean }
    }
}

impl Debug for WithMean {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WithMean").field("mean", &self.mean).finish_non_exhaustive()
    }
}

impl Distribution<f64> for WithMean {
    fn sample<R: Rng + ?Sized>(&self, mut rng: &mut R) -> f64 {
        (self.draw)(&mut rng)
    }
}

/// A generator that repeats one word.
struct Constant(u64);

impl TryRng for Constant {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.0 >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.0)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

/// A private parameter, read from the `Debug` text, which prints floats exactly. Should that text
/// change, the mean is unknown and the field is sampled.
pub(super) fn parameter(distribution: &impl Debug, name: &str) -> Option<f64> {
    let text = format!("{distribution:?}");
    text.split_once(&format!(" {name}: "))?.1.split([',', ' ']).next()?.parse().ok()
}

pub(super) fn known_mean<D: Any>(distribution: &D) -> Option<f64> {
    fn of<D: Any>(any: &dyn Any, mean: impl Fn(&D) -> Option<f64>) -> Option<f64> {
        any.downcast_ref().and_then(mean)
    }
    let any: &dyn Any = distribution;
    of(any, |d: &Uniform<f64>| Some(d.sample(&mut Constant(1 << 63))))
        .or_else(|| of(any, |d: &Normal<f64>| Some(d.mean())))
        .or_else(|| of(any, |_: &StandardNormal| Some(0.0)))
        .or_else(|| of(any, |_: &Exp1| Some(1.0)))
        .or_else(|| of(any, |d: &Bernoulli| Some(d.p())))
        .or_else(|| of(any, |d: &WithMean| Some(d.mean)))
        .or_else(|| of(any, |d: &Exp<f64>| parameter(d, "lambda_inverse")))
        .or_else(|| {
            of(any, |d: &LogNormal<f64>| Some((parameter(d, "mean")? + parameter(d, "std_dev")?.powi(2) / 2.0).exp()))
        })
        .or_else(|| {
            of(any, |d: &Triangular<f64>| {
                Some((parameter(d, "min")? + parameter(d, "max")? + parameter(d, "mode")?) / 3.0)
            })
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_means_match_their_formulas() {
        assert_eq!(known_mean(&Uniform::new(1.0, 4.0).unwrap()), Some(2.5));
        assert_eq!(known_mean(&Exp::new(4.0).unwrap()), Some(0.25));
        assert_eq!(known_mean(&LogNormal::new(0.5, 1.0).unwrap()), Some(1f64.exp()));
        assert_eq!(known_mean(&Triangular::new(0.0, 5.0, 1.0).unwrap()), Some(2.0));
        assert_eq!(known_mean(&rand_distr::Cauchy::new(0.0, 1.0).unwrap()), None);
    }
}
