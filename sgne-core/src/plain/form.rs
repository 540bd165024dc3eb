//! A value that may be written in several forms.

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};
use std::{fmt, marker::PhantomData};

/// An untagged enum would try each form in turn, and lose the place and the cause of a mistake.
#[allow(missing_docs)]
pub enum Form<L = IgnoredAny, O = IgnoredAny> {
    Null,
    Number(f64),
    Word(String),
    List(L),
    Object(O),
}

impl<L, O> Form<L, O> {
    /// The error for a form that the caller does not take.
    pub fn refuse<E: Error>(&self, expected: &str) -> E {
        let found = match self {
            Self::Null => Unexpected::Unit,
            Self::Number(number) => Unexpected::Float(*number),
            Self::Word(word) => Unexpected::Str(word),
            Self::List(_) => Unexpected::Seq,
            Self::Object(_) => Unexpected::Map,
        };
        E::invalid_type(found, &expected)
    }
}

impl<'de, L: Deserialize<'de>, O: Deserialize<'de>> Deserialize<'de> for Form<L, O> {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_any(Any(PhantomData))
    }
}

impl<'de, L: Deserialize<'de>, O: Deserialize<'de>> Form<L, O> {
    /// Tells the format what is wanted, since it may know more than it shows to any other type.
    pub fn named<D: Deserializer<'de>>(reader: D, name: &'static str) -> Result<Self, D::Error> {
        reader.deserialize_newtype_struct(name, Any(PhantomData))
    }
}

struct Any<L, O>(PhantomData<(L, O)>);

impl<'de, L: Deserialize<'de>, O: Deserialize<'de>> Visitor<'de> for Any<L, O> {
    type Value = Form<L, O>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, a list or an object")
    }

    fn visit_unit<E>(self) -> Result<Self::Value, E> {
        Ok(Form::Null)
    }

    fn visit_f64<E>(self, number: f64) -> Result<Self::Value, E> {
        Ok(Form::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Self::Value, E> {
        Ok(Form::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Self::Value, E> {
        Ok(Form::Number(number as f64))
    }

    fn visit_str<E>(self, word: &str) -> Result<Self::Value, E> {
        Ok(Form::Word(word.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
        L::deserialize(SeqAccessDeserializer::new(list)).map(Form::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, object: A) -> Result<Self::Value, A::Error> {
        O::deserialize(MapAccessDeserializer::new(object)).map(Form::Object)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, reader: D) -> Result<Self::Value, D::Error> {
        reader.deserialize_any(self)
    }
}
