//! Scenarios, and attitudes to risk.

use super::form::Form;
use crate::{Risk, Scenarios, Vector};
use serde::de::{Error, IgnoredAny};
use serde::{Deserialize, Deserializer};

/// A number is a list of one, so that a table of one column serves both kinds of scenarios.
struct Outcome(Vec<f64>);

impl<'de> Deserialize<'de> for Outcome {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        match Form::<_, IgnoredAny>::deserialize(reader)? {
            Form::Number(number) => Ok(Self(vec![number])),
            Form::List(numbers) => Ok(Self(numbers)),
            other => Err(other.refuse("a number or a list of numbers")),
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Listed {
    #[serde(deserialize_with = "unweighted")]
    values: Vec<Outcome>,
    probabilities: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
}

/// A table's own weights would be passed over here.
fn unweighted<'de, D: Deserializer<'de>>(reader: D) -> Result<Vec<Outcome>, D::Error> {
    match Form::<_>::deserialize(reader)? {
        Form::List(values) => Ok(values),
        other => Err(other.refuse("a list of scenarios")),
    }
}

fn scenarios<'de, D: Deserializer<'de>, T>(reader: D) -> Result<Scenarios<T>, D::Error> {
    // Under this name, a game file hands over the weights of a table too.
    let Listed { values, probabilities, weights } = match Form::named(reader, "sgne::Scenarios")? {
        Form::List(values) => Listed { values, probabilities: None, weights: None },
        Form::Object(listed) => listed,
        other => return Err(other.refuse(r#"a list of scenarios, or "values" and "probabilities""#)),
    };
    let probabilities = match (probabilities, weights) {
        (Some(_), Some(_)) => return Err(D::Error::custom(r#"give "probabilities" or "weights", not both"#)),
        (Some(probabilities), None) => probabilities,
        (None, weights) => {
            let weights = weights.unwrap_or_else(|| vec![1.0; values.len()]);
            let total = weights.iter().map(|weight| weight.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
            weights.iter().map(|weight| weight / total).collect()
        }
    };
    if probabilities.len() != values.len() {
        let (values, given) = (values.len(), probabilities.len());
        return Err(D::Error::custom(format!("there are {values} values, and {given} probabilities or weights")));
    }
    let scenarios = Scenarios::listed(probabilities.into_iter().zip(values).map(|(p, value)| (p, value.0)).collect());
    scenarios.checked_law().map(|_| scenarios).map_err(D::Error::custom)
}

impl<'de> Deserialize<'de> for Scenarios<Vector> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        scenarios(reader)
    }
}

impl<'de> Deserialize<'de> for Scenarios<f64> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        let read: Self = scenarios(reader)?;
        let len = read.outcomes().next().map_or(1, |first| first.1.len());
        let refusal = || format!(r#"each scenario needs one number, and has {len}; of a table, name one "column""#);
        if len == 1 { Ok(read) } else { Err(D::Error::custom(refusal())) }
    }
}

impl<'de> Deserialize<'de> for Risk {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(deny_unknown_fields)]
        struct Measure {
            cvar: Option<f64>,
            entropic: Option<f64>,
            mixed: Option<f64>,
        }
        let (risk, mixed) = match Form::<IgnoredAny, Measure>::deserialize(reader)? {
            Form::Word(word) if word.eq_ignore_ascii_case("neutral") => (Self::neutral(), None),
            Form::Object(Measure { cvar: Some(level), entropic: None, mixed }) => (Self::cvar(level), mixed),
            Form::Object(Measure { cvar: None, entropic: Some(aversion), mixed }) => (Self::entropic(aversion), mixed),
            Form::Object(_) => return Err(D::Error::custom(r#"give exactly one of "cvar" and "entropic""#)),
            other => return Err(other.refuse(r#""neutral", {"cvar": level} or {"entropic": aversion}"#)),
        };
        let risk = risk.mixed(mixed.unwrap_or(1.0));
        risk.check().map(|()| risk).map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::{super::own, *};

    #[test]
    fn each_spelling_gives_its_value() {
        assert_eq!(own("[[1, 2], [3, 4]]"), Ok(Scenarios::observed([[1.0, 2.0], [3.0, 4.0]])));
        for text in
            [r#"{"values": [5, 9], "weights": [3, 1]}"#, r#"{"values": [[5], 9], "probabilities": [0.75, 0.25]}"#]
        {
            assert_eq!(own(text), Ok(Scenarios::new([(0.75, 5.0), (0.25, 9.0)])));
        }
        assert_eq!(own(r#"{"cvar": 0.9, "mixed": 0.7}"#), Ok(Risk::cvar(0.9).mixed(0.7)));
        assert_eq!([own("\"neutral\""), own(r#"{"entropic": 2}"#)], [Ok(Risk::neutral()), Ok(Risk::entropic(2.0))]);
    }

    #[test]
    fn unusable_ones_are_refused() {
        for (text, cause) in [
            ("[]", "no scenarios"),
            ("[[1, 2]]", "needs one number"),
            (r#"{"values": [1, 2], "weights": [1]}"#, "2 values, and 1"),
            (r#"{"values": [1, 2], "weights": [2, -1]}"#, "scenario 2 has the probability"),
            (r#"{"values": [1, 2], "probabilities": [0.5, 0.6]}"#, "sum to 1.1"),
        ] {
            assert!(own::<Scenarios<f64>>(text).unwrap_err().contains(cause), "{text}");
        }
        for text in [r#"{"cvar": 90}"#, r#"{"cvar": 0.9, "mixed": 2}"#, r#"{"mixed": 0.5}"#, "\"bold\""] {
            assert!(own::<Risk>(text).is_err(), "{text}");
        }
    }
}
