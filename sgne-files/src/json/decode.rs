//! From the JSON tree to serde structs, with a key path on every error.
//!
//! `serde_path_to_error` would give the path. It cannot give an item's name or the key that was
//! meant, and serde's own messages speak of `f64` and of structs.

use std::fmt::Display;
use std::iter::Enumerate;
use std::slice::Iter;

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::Value;
use crate::error::{Checked, Fault, counted};
use crate::names::unknown;

impl de::Error for Fault {
    fn custom<T: Display>(cause: T) -> Self {
        Self::new(cause.to_string())
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(format!("the key {key:?} is missing"))
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Self::new(unknown("key", key, known))
    }
}

impl<'de> Deserializer<'de> for &Value {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(number) => visitor.visit_f64(*number),
            Value::Text(text) => visitor.visit_str(text),
            Value::List(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            Value::Object(entries) => visitor.visit_map(Entries { rest: entries.iter(), current: None }),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Number(_) => self.deserialize_any(visitor),
            Value::Text(_) => Err(self.mismatch("a number without quotes")),
            _ => Err(self.mismatch("a number")),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Bool(_) => self.deserialize_any(visitor),
            _ => Err(self.mismatch("true or false")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Text(_) => self.deserialize_any(visitor),
            _ => Err(self.mismatch("text in quotes")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Null => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::List(_) => self.deserialize_any(visitor),
            _ => Err(self.mismatch("a list in [ ]")),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Checked<V::Value> {
        match self {
            Value::List(items) if items.len() == length => self.deserialize_any(visitor),
            Value::List(items) => {
                let expected = counted(length, "value");
                Err(Fault::new(format!("expected {expected}, found {}", items.len())))
            }
            _ => Err(self.mismatch(&format!("a list of {length} values"))),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        _keys: &'static [&'static str],
        visitor: V,
    ) -> Checked<V::Value> {
        match self {
            Value::Object(_) => self.deserialize_any(visitor),
            _ => Err(self.mismatch("an object in { }")),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 u64 f32 char str bytes byte_buf unit unit_struct
        newtype_struct tuple_struct map enum identifier
    }
}

struct Items<'a>(Enumerate<Iter<'a, Value>>);

impl<'de> SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<Option<S::Value>> {
        let Some((i, item)) = self.0.next() else {
            return Ok(None);
        };
        let value = seed.deserialize(item).map(Some);
        value.map_err(|fault| fault.in_item("", i, item.name()))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.0.len())
    }
}

struct Entries<'a> {
    rest: Iter<'a, (String, Value)>,
    current: Option<&'a (String, Value)>,
}

impl<'de> MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<Option<S::Value>> {
        self.current = self.rest.next();
        let key = self.current.map(|(key, _)| StrDeserializer::new(key));
        key.map(|key| seed.deserialize(key)).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<S::Value> {
        let (key, value) = self.current.ok_or_else(|| Fault::new("a value without a key"))?;
        seed.deserialize(value).map_err(|fault| fault.under(key))
    }
}
