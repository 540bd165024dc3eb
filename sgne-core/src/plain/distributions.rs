//! Distributions: `{"normal": {"mean": 20, "std_dev": 3}}`, or with the parameters in order, `{"normal": [20, 3]}`.

use super::{Plain, Spelt, form::Form, require_room};
use crate::{Iid, WithMean};
use rand_distr::{Bernoulli, Beta, Distribution, Exp, Gamma, LogNormal, Normal, Poisson, Triangular, Uniform, Weibull};
use serde::de::{Error, IgnoredAny};
use serde::{Deserialize, Deserializer};

/// A distribution that is made from named numbers.
trait Family: Sized {
    fn parameters<'de, D: Deserializer<'de>>(reader: D) -> Result<(Self, f64), D::Error>;
}

/// A distribution with its mean.
struct Member<T>(T, f64);

impl<'de, T: Family> Deserialize<'de> for Member<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        T::parameters(reader).map(|(distribution, mean)| Self(distribution, mean))
    }
}

macro_rules! families {
    ($($key:ident: $family:ty [$($name:ident),*] if $valid:expr, $rule:literal => $make:expr, mean $mean:expr;)*) => {
        $(
            impl Family for $family {
                fn parameters<'de, D: Deserializer<'de>>(reader: D) -> Result<(Self, f64), D::Error> {
                    #[derive(Deserialize)]
                    #[serde(deny_unknown_fields)]
                    struct Named { $($name: f64),* }
                    let expected = || format!("[{}], or those as keys", stringify!($($name),*));
                    let listed = match Form::<Vec<f64>, Named>::deserialize(reader)? {
                        Form::Object(Named { $($name),* }) => vec![$($name),*],
                        Form::List(numbers) => numbers,
                        Form::Number(number) => vec![number],
                        other => return Err(other.refuse(&expected())),
                    };
                    let [$($name),*] = listed[..] else {
                        return Err(D::Error::custom(format!("expected {}, found {listed:?}", expected())));
                    };
                    let made = (crate::linalg::all_finite(&listed) && $valid).then(|| $make.ok()).flatten();
                    let refusal = || D::Error::custom(format!("needs {}, and has {listed:?}", $rule));
                    Ok((made.ok_or_else(refusal)?, $mean))
                }
            }

            impl Plain for $family {
                fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
                    #[derive(Deserialize)]
                    #[serde(deny_unknown_fields)]
                    struct Tagged { $key: Member<$family> }
                    match Form::<IgnoredAny, Tagged>::deserialize(reader)? {
                        Form::Object(tagged) => Ok(tagged.$key.0),
                        other => Err(other.refuse(&format!("{{{:?}: [{}]}}", stringify!($key), stringify!($($name),*)))),
                    }
                }
            }
        )*

        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct AnyFamily { $($key: Option<Member<$family>>),* }

        impl AnyFamily {
            fn given(self) -> Vec<WithMean> {
                [$(self.$key.map(|Member(distribution, mean)| distribution.with_mean(mean))),*].into_iter().flatten().collect()
            }
        }
    };
}

families! {
    uniform: Uniform<f64> [low, high] if low <= high, "low ≤ high"
        => Uniform::new_inclusive(low, high), mean low.midpoint(high);
    normal: Normal<f64> [mean, std_dev] if std_dev >= 0.0, "std_dev ≥ 0" => Normal::new(mean, std_dev), mean mean;
    log_normal: LogNormal<f64> [mu, sigma] if sigma >= 0.0, "sigma ≥ 0"
        => LogNormal::new(mu, sigma), mean (mu + sigma * sigma / 2.0).exp();
    exp: Exp<f64> [rate] if rate > 0.0, "rate > 0" => Exp::new(rate), mean rate.recip();
    triangular: Triangular<f64> [min, max, mode] if min <= mode && mode <= max, "min ≤ mode ≤ max, with the mode last"
        => Triangular::new(min, max, mode), mean (min + max + mode) / 3.0;
    bernoulli: Bernoulli [p] if (0.0..=1.0).contains(&p), "0 ≤ p ≤ 1" => Bernoulli::new(p), mean p;
    gamma: Gamma<f64> [shape, scale] if shape.min(scale) > 0.0, "shape > 0 and scale > 0"
        => Gamma::new(shape, scale), mean shape * scale;
    beta: Beta<f64> [alpha, beta] if alpha.min(beta) > 0.0, "alpha > 0 and beta > 0"
        => Beta::new(alpha, beta), mean alpha / (alpha + beta);
    weibull: Weibull<f64> [scale, shape] if scale.min(shape) > 0.0, "scale > 0 and shape > 0"
        => Weibull::new(scale, shape), mean scale * statrs::function::gamma::gamma(1.0 + shape.recip());
    poisson: Poisson<f64> [mean] if mean > 0.0, "0 < mean < 1e19" => Poisson::new(mean), mean mean;
}

/// Brings a coin's `bool` and the others' `f64` to one type.
trait Numeric<T> {
    fn with_mean(self, mean: f64) -> WithMean;
}

impl<D: Distribution<f64> + Send + Sync + 'static> Numeric<f64> for D {
    fn with_mean(self, mean: f64) -> WithMean {
        WithMean::new(self, mean)
    }
}

impl Numeric<bool> for Bernoulli {
    fn with_mean(self, mean: f64) -> WithMean {
        WithMean::new(self.map(f64::from), mean)
    }
}

/// Any of the distributions, so that the file chooses; or a number that is certain.
impl<'de> Deserialize<'de> for WithMean {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        match Form::<IgnoredAny, AnyFamily>::deserialize(reader)? {
            Form::Number(sure) => Ok(Self::new(Normal::new(sure, 0.0).map_err(D::Error::custom)?, sure)),
            Form::Object(any) => match <[Self; 1]>::try_from(any.given()) {
                Ok([distribution]) => Ok(distribution),
                Err(given) => Err(D::Error::custom(format!("expected one distribution, found {}", given.len()))),
            },
            other => Err(other.refuse(r#"a number, or a distribution such as {"normal": [20, 3]}"#)),
        }
    }
}

impl Plain for WithMean {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Self::deserialize(reader)
    }
}

impl<'de, T: Plain> Deserialize<'de> for Iid<T> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields, bound = "T: Plain")]
        struct Copies<T> {
            len: usize,
            each: Spelt<T>,
        }
        let Copies { len, each } = Copies::deserialize(reader)?;
        require_room(len, 1).map(|()| Self::new(len, each.0))
    }
}

impl<T: Plain> Plain for Iid<T> {
    fn read<'de, D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Self::deserialize(reader)
    }
}

#[cfg(test)]
mod tests {
    use super::{super::parse, *};
    use crate::model::Random;
    use rand::SeedableRng;

    #[test]
    fn each_family_has_the_mean_of_its_draws() {
        for text in [
            r#"{"uniform": [1, 4]}"#,
            r#"{"normal": {"std_dev": 0.5, "mean": 3}}"#,
            r#"{"log_normal": [0.5, 0.4]}"#,
            r#"{"exp": 4}"#,
            r#"{"triangular": [0, 5, 1]}"#,
            r#"{"bernoulli": {"p": 0.7}}"#,
            r#"{"gamma": [2, 3]}"#,
            r#"{"beta": [2, 5]}"#,
            r#"{"weibull": [8, 2]}"#,
            r#"{"poisson": [6]}"#,
            "2.5",
        ] {
            let distribution: WithMean = parse(text).unwrap();
            let mean = distribution.law().unwrap().mean.unwrap()[0];
            let draws = distribution.sample_iter(rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1));
            assert!((draws.take(100_000).sum::<f64>() / 1e5 / mean - 1.0).abs() < 0.01, "{text}");
        }
    }

    #[test]
    fn a_field_takes_only_its_family_with_usable_parameters() {
        let normal = Normal::new(20.0, 3.0).unwrap();
        assert_eq!(parse(r#"{"len": 2, "each": {"normal": [20, 3]}}"#), Ok(Iid::new(2, normal)));
        for (text, cause) in [
            (r#"{"uniform": [0, 1]}"#, "expected `normal`"),
            (r#"{"normal": [20, -3]}"#, "needs std_dev ≥ 0"),
            (r#"{"normal": [20]}"#, "expected [mean, std_dev]"),
            ("[20, 3]", r#"expected {"normal": [mean, std_dev]}"#),
        ] {
            assert!(parse::<Normal<f64>>(text).unwrap_err().contains(cause), "{text}");
        }
        assert!(parse::<WithMean>(r#"{"exp": 1, "poisson": 2}"#).unwrap_err().contains("found 2"));
    }
}
