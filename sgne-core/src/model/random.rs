//! Random fields: distributions, vectors of them, and finite lists of scenarios.

use super::{Invertible, Numbers, mean::known_mean};
use crate::error::short;
use crate::linalg::{Vector, all_finite, axpy};
use crate::model::op::{Many, Shape, Single};
use rand::{SeedableRng, distr::StandardUniform};
use rand_distr::Distribution;
use std::{marker::PhantomData, sync::Arc};

/// Where a player's draws come from. The solver supplies it.
pub trait Source: Sized {
    /// One draw. Each call is one coordinate of the scenario, which the solver may stratify.
    fn sample<T>(&mut self, distribution: &impl Distribution<T>) -> T;

    /// One draw by the distribution's quantiles, if this source prefers that.
    #[doc(hidden)]
    #[inline(always)]
    fn invert(&mut self, _: Invertible) -> Option<f64> {
        None
    }

    /// Draws a random field into `out`, which has the field's length.
    #[inline(always)]
    fn draw<K>(&mut self, field: &impl Random<K>, out: &mut [f64]) {
        field.fill(self, out);
    }
}

/// What is known of a random field without drawing from it.
#[derive(Debug, Clone, serde::Serialize)]
pub struct Law {
    pub(crate) len: usize,
    pub(crate) mean: Option<Vec<f64>>,
    /// Every outcome, after its probability.
    pub(crate) outcomes: Option<Vec<(f64, Vec<f64>)>>,
}

/// The type of a `#[random]` field. `Kind` only keeps the implementations apart.
#[diagnostic::on_unimplemented(
    message = "a `#[random]` field cannot have the type `{Self}`",
    label = "write a `rand_distr` distribution such as `Normal<f64>`, an `Iid` or a `Vec` of one, or `Scenarios`"
)]
pub trait Random<Kind> {
    type Shape: Shape;

    fn law(&self) -> Result<Law, String>;

    fn fill(&self, source: &mut impl Source, out: &mut [f64]);
}

/// A distribution of numbers that yields `T`.
pub trait OfNumbers<T>: 'static {
    fn number(&self, source: &mut impl Source) -> f64;
}

// With one implementation for each type, `T` is inferred even where a distribution also yields `f32`.
macro_rules! of_numbers {
    ($($outcome:ty => $convert:expr),*) => {$(
        impl<D: Distribution<$outcome> + 'static> OfNumbers<$outcome> for D {
            #[inline(always)]
            fn number(&self, source: &mut impl Source) -> f64 {
                let inverted = Invertible::of(self).and_then(|law| source.invert(law));
                inverted.unwrap_or_else(|| $convert(source.sample::<$outcome>(self)))
            }
        }
    )*};
}
of_numbers!(f64 => f64::from, bool => f64::from, u64 => |count| count as f64);

impl<T, D: OfNumbers<T>> Random<(Single, T)> for D {
    type Shape = Single;

    fn law(&self) -> Result<Law, String> {
        let coin = (self as &dyn std::any::Any).downcast_ref::<rand_distr::Bernoulli>();
        let outcomes = coin.map(|coin| vec![(1.0 - coin.p(), vec![0.0]), (coin.p(), vec![1.0])]);
        Ok(Law { len: 1, mean: known_mean(self).map(|mean| vec![mean]), outcomes })
    }

    #[inline(always)]
    fn fill(&self, source: &mut impl Source, out: &mut [f64]) {
        out[0] = self.number(source);
    }
}

/// A joint distribution of vectors. A draw of another length than the first gives NaN.
impl<D: Distribution<Vec<f64>>> Random<Vec<f64>> for D {
    type Shape = Many;

    fn law(&self) -> Result<Law, String> {
        let len = self.sample(&mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0)).len();
        Ok(Law { len, mean: None, outcomes: None })
    }

    fn fill(&self, source: &mut impl Source, out: &mut [f64]) {
        match source.sample(self) {
            drawn if drawn.len() == out.len() => out.copy_from_slice(&drawn),
            _ => out.fill(f64::NAN),
        }
    }
}

impl<T, D: OfNumbers<T>> Random<(Many, T)> for Vec<D> {
    type Shape = Many;

    fn law(&self) -> Result<Law, String> {
        Ok(Law { len: self.len(), mean: self.iter().map(known_mean).collect(), outcomes: None })
    }

    #[inline(always)]
    fn fill(&self, source: &mut impl Source, out: &mut [f64]) {
        out.iter_mut().zip(self).for_each(|(out, distribution)| *out = distribution.number(source));
    }
}

/// A random vector of independent draws from one distribution.
#[derive(Debug, Clone, PartialEq)]
pub struct Iid<D> {
    len: usize,
    distribution: D,
}

impl<D> Iid<D> {
    /// `len` independent draws from `distribution`.
    pub fn new(len: usize, distribution: D) -> Self {
        Self { len, distribution }
    }
}

impl<T, D: OfNumbers<T>> Random<(Many, T)> for Iid<D> {
    type Shape = Many;

    fn law(&self) -> Result<Law, String> {
        Ok(Law { len: self.len, mean: known_mean(&self.distribution).map(|mean| vec![mean; self.len]), outcomes: None })
    }

    #[inline(always)]
    fn fill(&self, source: &mut impl Source, out: &mut [f64]) {
        for out in out {
            *out = self.distribution.number(source);
        }
    }
}

/// A finite list of outcomes with their probabilities: vectors, or numbers as `Scenarios<f64>`.
///
/// ```
/// # use sgne_core::Scenarios;
/// let demand: Scenarios = Scenarios::new([(0.25, [3.0, 1.0]), (0.75, [5.0, 2.0])]);
/// let rainfall: Scenarios<f64> = Scenarios::observed([12.0, 0.0, 4.5]);
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Scenarios<T = Vector> {
    outcomes: Arc<[(f64, Vec<f64>)]>,
    cumulative: Arc<[f64]>,
    kind: PhantomData<fn() -> T>,
}

impl<T> Scenarios<T> {
    /// Pairs of a probability and an outcome. Building the game checks that they sum to 1.
    pub fn new<N: Numbers<Kind = T>>(outcomes: impl IntoIterator<Item = (f64, N)>) -> Self {
        Self::listed(outcomes.into_iter().map(|(p, values)| (p, values.numbers().to_vec())).collect())
    }

    pub(crate) fn listed(outcomes: Arc<[(f64, Vec<f64>)]>) -> Self {
        let mut sum = 0.0;
        Self { cumulative: outcomes.iter().map(|(p, _)| (sum += p, sum).1).collect(), outcomes, kind: PhantomData }
    }

    /// Pairs of a weight and an outcome; the probabilities are in proportion to the weights.
    pub fn weighted<N: Numbers<Kind = T>>(outcomes: impl IntoIterator<Item = (f64, N)>) -> Self {
        let outcomes: Vec<_> = outcomes.into_iter().collect();
        let total: f64 = outcomes.iter().map(|outcome| outcome.0.abs()).sum();
        Self::new(outcomes.into_iter().map(|(weight, values)| (weight / total, values)))
    }

    /// Rows of observed data, all equally likely.
    pub fn observed<N: Numbers<Kind = T>>(rows: impl IntoIterator<Item = N>) -> Self {
        Self::weighted(rows.into_iter().map(|row| (1.0, row)))
    }

    /// Each outcome after its probability. A number is a list of one.
    pub fn outcomes(&self) -> impl ExactSizeIterator<Item = (f64, &[f64])> {
        self.outcomes.iter().map(|(probability, values)| (*probability, &values[..]))
    }

    pub(crate) fn checked_law(&self) -> Result<Law, String> {
        let (Some((_, first)), Some(&total)) = (self.outcomes.first(), self.cumulative.last()) else {
            return Err("there are no scenarios".into());
        };
        let mut mean = vec![0.0; first.len()];
        for (number, (probability, values)) in (1..).zip(self.outcomes.iter()) {
            if values.len() != first.len() {
                return Err(format!(
                    "scenario {number} has {} entries, and the first has {}",
                    values.len(),
                    first.len()
                ));
            } else if !all_finite(values) {
                return Err(format!("scenario {number} has an entry that is not a finite number"));
            } else if !(0.0..f64::INFINITY).contains(probability) {
                return Err(format!("scenario {number} has the probability {probability}"));
            }
            axpy(&mut mean, probability / total, values);
        }
        if (total - 1.0).abs() > 1e-6 {
            return Err(format!("the probabilities sum to {} (off by {}), not to 1", short(total), short(total - 1.0)));
        }
        let outcomes = self.outcomes.iter().map(|(p, values)| (p / total, values.clone())).collect();
        Ok(Law { len: first.len(), mean: Some(mean), outcomes: Some(outcomes) })
    }

    fn pick(&self, source: &mut impl Source) -> &[f64] {
        let last = self.cumulative.len() - 1;
        let level = source.sample::<f64>(&StandardUniform) * self.cumulative[last];
        &self.outcomes[self.cumulative.partition_point(|&sum| sum <= level).min(last)].1
    }
}

macro_rules! finite {
    ($($kind:ty => $shape:ty),*) => {$(
        impl Random<()> for Scenarios<$kind> {
            type Shape = $shape;

            fn law(&self) -> Result<Law, String> {
                self.checked_law()
            }

            fn fill(&self, source: &mut impl Source, out: &mut [f64]) {
                out.copy_from_slice(self.pick(source));
            }
        }
    )*};
}
finite!(f64 => Single, Vector => Many);
