//! From the JSON tree to serde structs, with a key path on every error.
//!
//! `serde_path_to_error` would give the path. It cannot give an item's name or the key that was
//! meant, and serde's own messages speak of `f64` and of structs.

use std::fmt::Display;
use std::iter::Enumerate;
use std::slice::Iter;
use std::sync::atomic::Ordering::Relaxed;

use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Unexpected, Visitor};

use super::{OFFERED, Value};
use crate::error::{Checked, Fault, counted, quoted};
use crate::names::{fold, unknown};

/// The key that says which variant of an enum an object is.
const KIND: &str = "kind";

impl de::Error for Fault {
    fn custom<T: Display>(cause: T) -> Self {
        Self::new(cause.to_string())
    }

    fn invalid_type(found: Unexpected, expected: &dyn de::Expected) -> Self {
        let found = match found {
            Unexpected::Unit => "null".into(),
            Unexpected::Bool(value) => value.to_string(),
            Unexpected::Float(number) => format!("the number {number}"),
            Unexpected::Signed(number) => format!("the number {number}"),
            Unexpected::Str(text) => format!("the text {}", quoted(text)),
            Unexpected::Seq => "a list".into(),
            Unexpected::Map => "an object".into(),
            other => other.to_string(),
        };
        Self::new(format!("expected {expected}, found {found}"))
    }

    fn missing_field(key: &'static str) -> Self {
        Self::new(format!("the key {key:?} is missing"))
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Self::new(unknown("key", key, known))
    }

    fn unknown_variant(kind: &str, known: &'static [&'static str]) -> Self {
        Self::new(unknown(KIND, kind, known))
    }
}

/// A type that takes any value may want a whole number to be one.
fn visit_number<'de, V: Visitor<'de>>(number: f64, visitor: V) -> Checked<V::Value> {
    let is_whole = (number as i64 as f64).to_bits() == number.to_bits() && number.abs() < i64::MAX as f64;
    if is_whole { visitor.visit_i64(number as i64) } else { visitor.visit_f64(number) }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
            match self.number() {
                Some(number) if number as $type as f64 == number => visitor.$visit(number as $type),
                _ if <$type>::BITS < 32 => Err(self.mismatch(&format!("a whole number from {} to {}", <$type>::MIN, <$type>::MAX))),
                _ => Err(self.mismatch(if <$type>::MIN == 0 { "a whole number of at least 0" } else { "a whole number" })),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for &Value {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(number) => visit_number(*number, visitor),
            Value::Text(text) => visitor.visit_str(text),
            Value::List(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            // A map takes every key.
            Value::Object(_) if self.get(OFFERED).is_some() => self.taking(|_| true).deserialize_any(visitor),
            Value::Object(entries) => visitor.visit_map(Entries { rest: entries.iter(), current: None }),
            Value::Table(_) | Value::Offered(_) => Err(self.mismatch("a number, text, a list or an object")),
            Value::Cell(cell) => match cell.number {
                Some(number) => visit_number(number, visitor),
                None => visitor.visit_str(&cell.text),
            },
            // A type that buffers its input, as serde's tagged enums do, would lose the weights of its scenarios unseen.
            Value::Weighted(_) => {
                Err(Fault::new("the table has a column of weights, which cannot be used here; remove it"))
            }
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match (self.number(), self) {
            (Some(number), _) if number.is_finite() => visitor.visit_f64(number),
            (Some(_), _) => Err(self.mismatch("a finite number")),
            (_, Value::Text(_)) => Err(self.mismatch("a number without quotes")),
            _ => Err(self.mismatch("a number")),
        }
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        self.deserialize_f64(visitor)
    }

    whole_numbers!(
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16, deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64, deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32, deserialize_u64 visit_u64 u64
    );

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Cell(cell) if ["true", "yes", "1"].contains(&&*fold(&cell.text)) => visitor.visit_bool(true),
            Value::Cell(cell) if ["false", "no", "0"].contains(&&*fold(&cell.text)) => visitor.visit_bool(false),
            _ => Err(self.mismatch("true or false")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        visitor.visit_str(self.text().ok_or_else(|| self.mismatch("text in quotes"))?)
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        self.deserialize_string(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Null => visitor.visit_none(),
            // Where `null` is no bound, a program writes an infinite one.
            Value::Number(number) if number.is_infinite() => {
                visitor.visit_some(de::value::F64Deserializer::new(*number))
            }
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self {
            Value::List(_) => self.deserialize_any(visitor),
            Value::Weighted(parts) => parts[0].deserialize_seq(visitor),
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
            Value::Weighted(parts) => parts[0].deserialize_tuple(length, visitor),
            _ => Err(self.mismatch(&format!("a list of {length} values"))),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Checked<V::Value> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Checked<V::Value> {
        match self {
            Value::Weighted(parts) if name == "sgne::Scenarios" => {
                let entries = ["values", "weights"].into_iter().map(String::from).zip(parts.iter().cloned());
                Value::Object(entries.collect()).deserialize_any(visitor)
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    /// A misspelt key is refused even by a struct that would skip it, since an optional one would be lost unseen.
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Checked<V::Value> {
        let Value::Object(entries) = self else { return Err(self.mismatch("an object in { }")) };
        if self.get(OFFERED).is_some() {
            return self.taking(|key| keys.contains(&key)).deserialize_struct(name, keys, visitor);
        }
        match entries.iter().find(|entry| !keys.contains(&&*entry.0)) {
            Some((key, value @ Value::Cell(_))) => {
                let advice = r#" (to pass over a column, list it under "skip_columns")"#;
                Err(value.blame(Fault::new(unknown("key", key, keys) + advice)))
            }
            Some((key, _)) => Err(Fault::new(unknown("key", key, keys))),
            None => self.deserialize_any(visitor),
        }
    }

    /// A variant is a word, an object with a `kind`, or as serde has it an object whose one key names it.
    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        kinds: &'static [&'static str],
        visitor: V,
    ) -> Checked<V::Value> {
        let known = |word: &str| {
            let found =
                kinds.iter().find(|kind| **kind == word).or_else(|| kinds.iter().find(|kind| fold(kind) == fold(word)));
            found.copied().ok_or_else(|| Fault::new(unknown(KIND, word, kinds)))
        };
        match (self, self.get(KIND)) {
            (Value::Object(entries), Some(kind)) => {
                let word = kind.text().ok_or_else(|| kind.mismatch("text in quotes"));
                let kind = word.and_then(known).map_err(|fault| kind.blame(fault).under(KIND))?;
                let content = Value::Object(entries.iter().filter(|entry| entry.0 != KIND).cloned().collect());
                visitor.visit_enum(MapAccessDeserializer::new(Variant(kind, &content)))
            }
            (Value::Object(entries), None) if entries.len() == 1 && kinds.contains(&&*entries[0].0) => {
                visitor.visit_enum(MapAccessDeserializer::new(Entries { rest: entries.iter(), current: None }))
            }
            (Value::Object(_), None) => Err(self.missing(KIND)),
            _ => visitor.visit_enum(StrDeserializer::new(known(
                self.text().ok_or_else(|| self.mismatch("a word or an object"))?,
            )?)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! { char bytes byte_buf unit unit_struct map identifier }
}

impl Value {
    /// This object without the offered keys that its type does not want.
    fn taking(&self, wants: impl Fn(&str) -> bool) -> Self {
        let Self::Object(entries) = self else { return self.clone() };
        let offers = self.offers();
        offers.iter().filter(|offer| wants(&offer.key)).for_each(|offer| offer.is_taken.store(true, Relaxed));
        let stays = |key: &str| key != OFFERED && (wants(key) || offers.iter().all(|offer| offer.key != key));
        Self::Object(entries.iter().filter(|entry| stays(&entry.0)).cloned().collect())
    }

    /// Adds the table, line and column to a mistake in a cell.
    fn blame(&self, fault: Fault) -> Fault {
        if let Self::Cell(cell) = self { cell.blame(fault) } else { fault }
    }
}

/// A variant's name and content, as the one entry of a map.
struct Variant<'a>(&'static str, &'a Value);

impl<'de> MapAccess<'de> for Variant<'_> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<Option<S::Value>> {
        seed.deserialize(StrDeserializer::new(self.0)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<S::Value> {
        seed.deserialize(self.1)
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
        value.map_err(|fault| item.blame(fault).in_item("", i, item.name()))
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
        seed.deserialize(value).map_err(|fault| value.blame(fault).under(key))
    }
}
