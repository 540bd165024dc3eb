//! The boxes of decisions.

use super::{form::Form, require_room};
use crate::{Bounds, Interval, Matrix, MatrixBounds};
use serde::de::{Error, IgnoredAny};
use serde::{Deserialize, Deserializer};

/// One side of a box: the same for all entries, or a list. `null` is no bound.
enum End {
    Same(Option<f64>),
    Each(Vec<End>),
}

impl Default for End {
    fn default() -> Self {
        Self::Same(None)
    }
}

impl<'de> Deserialize<'de> for End {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        match Form::<_, IgnoredAny>::deserialize(reader)? {
            Form::Null => Ok(Self::Same(None)),
            Form::Number(number) => Ok(Self::Same(Some(number))),
            Form::List(items) => Ok(Self::Each(items)),
            other => Err(other.refuse("a number, null for no bound, or a list of those")),
        }
    }
}

impl End {
    fn items(&self) -> Option<&[End]> {
        if let Self::Each(items) = self { Some(items) } else { None }
    }

    /// The entries of a box with these sides, the last index running fastest.
    fn spread(&self, shape: &[usize], none: f64, out: &mut Vec<f64>) -> Result<(), String> {
        match (self, shape) {
            (Self::Same(end), _) => out.extend(std::iter::repeat_n(end.unwrap_or(none), shape.iter().product())),
            (Self::Each(_), []) => return Err("has a list where a number belongs".into()),
            (Self::Each(items), [len, ..]) if items.len() != *len => {
                return Err(format!("has a list of {} where {len} are needed", items.len()));
            }
            (Self::Each(items), [_, rest @ ..]) => items.iter().try_for_each(|item| item.spread(rest, none, out))?,
        }
        Ok(())
    }
}

fn spread<E: Error>([lower, upper]: [&End; 2], shape: &[usize]) -> Result<[Vec<f64>; 2], E> {
    require_room(shape[0], shape.get(1).copied().unwrap_or(1))?;
    let side = |key: &str, end: &End, none: f64| {
        let mut out = Vec::new();
        end.spread(shape, none, &mut out).map(|()| out).map_err(|problem| E::custom(format!("{key:?} {problem}")))
    };
    Ok([side("lower", lower, f64::NEG_INFINITY)?, side("upper", upper, f64::INFINITY)?])
}

impl<'de> Deserialize<'de> for Interval {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Ends {
            lower: Option<f64>,
            upper: Option<f64>,
        }
        let (lower, upper) = match Form::<Vec<Option<f64>>, Ends>::deserialize(reader)? {
            Form::List(ends) if ends.len() == 2 => (ends[0], ends[1]),
            Form::Object(ends) => (ends.lower, ends.upper),
            other => return Err(other.refuse("two ends such as [0, 10] or [0, null], or \"lower\" and \"upper\"")),
        };
        Ok(Self::new(lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY)))
    }
}

impl<'de> Deserialize<'de> for Bounds {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        #[derive(Deserialize, Default)]
        #[serde(deny_unknown_fields, default)]
        struct Ends {
            len: Option<usize>,
            lower: End,
            upper: End,
        }
        let Ends { len, lower, upper } = match Form::<IgnoredAny, _>::deserialize(reader)? {
            Form::Object(ends) => ends,
            other => return Err(other.refuse(r#"a box such as {"lower": 0, "upper": [5, 8]}"#)),
        };
        let len = len.or(lower.items().or(upper.items()).map(<[End]>::len));
        let len = len.ok_or_else(|| D::Error::custom(r#"give "len", or a list as "lower" or "upper""#))?;
        spread([&lower, &upper], &[len]).map(|[lower, upper]| Self::new(lower, upper))
    }
}

impl<'de> Deserialize<'de> for MatrixBounds {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        #[derive(Deserialize, Default)]
        #[serde(deny_unknown_fields, default)]
        struct Ends {
            shape: Option<[usize; 2]>,
            lower: End,
            upper: End,
        }
        let Ends { shape, lower, upper } = match Form::<IgnoredAny, _>::deserialize(reader)? {
            Form::Object(ends) => ends,
            other => return Err(other.refuse(r#"a box such as {"shape": [2, 24], "lower": 0, "upper": [5, 8]}"#)),
        };
        let shown = |end: &End| Some([end.items()?.len(), end.items()?.iter().find_map(End::items)?.len()]);
        let shape = shape.or_else(|| shown(&lower)).or_else(|| shown(&upper));
        let shape =
            shape.ok_or_else(|| D::Error::custom(r#"give "shape", or a list of rows as "lower" or "upper""#))?;
        let [lower, upper] =
            spread([&lower, &upper], &shape)?.map(|end| Matrix::from_row_slice(shape[0], shape[1], &end));
        Ok(Self::new(lower, upper))
    }
}

#[cfg(test)]
mod tests {
    use super::{super::own, *};

    #[test]
    fn each_spelling_gives_its_box() {
        for text in ["[1, null]", r#"{"lower": 1}"#] {
            assert_eq!(own(text), Ok(Interval::at_least(1.0)));
        }
        assert_eq!(own(r#"{"len": 3, "lower": 0}"#), Ok(Bounds::non_negative(3)));
        assert_eq!(own(r#"{"lower": 0, "upper": [5, null]}"#), Ok(Bounds::new(0.0, [5.0, f64::INFINITY])));
        let table = Ok(MatrixBounds::by_row(3, 0.0, [5.0, 8.0]));
        assert_eq!(own(r#"{"shape": [2, 3], "lower": 0, "upper": [5, 8]}"#), table);
        assert_eq!(own(r#"{"lower": 0, "upper": [5, [8, 8, 8]]}"#), table);
    }

    #[test]
    fn a_box_without_a_size_or_with_two_is_refused() {
        for (text, cause) in [
            (r#"{"lower": 0}"#, "give \"len\""),
            (r#"{"lower": [0], "upper": [1, 2]}"#, "\"upper\" has a list of 2 where 1"),
            (r#"{"lower": [[0]]}"#, "a list where a number belongs"),
            (r#"{"len": 1000000000000}"#, "the limit is"),
            ("[0, 1]", "expected a box"),
        ] {
            assert!(own::<Bounds>(text).unwrap_err().contains(cause), "{text}");
        }
        assert!(own::<MatrixBounds>(r#"{"shape": [0, 1000000000000]}"#).is_err() && own::<Interval>("[1]").is_err());
    }
}
