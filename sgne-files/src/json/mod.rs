//! JSON as a tree that keeps its key order, refuses repeated keys and bounds its depth.

mod decode;
mod layout;
pub(crate) mod path;

use std::collections::HashSet;
use std::fmt;
use std::sync::{Arc, atomic::AtomicBool};

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use crate::VERSION;
use crate::error::{Checked, Fault, quoted};
use crate::limits::NESTING;
use crate::names::closest;
use crate::table::cell_fault;

pub(crate) use layout::to_text;

/// The content of a game file.
#[derive(Debug, Clone, PartialEq)]
#[allow(missing_docs)]
pub enum Value {
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
    List(Vec<Value>),
    Object(Vec<(String, Value)>),
    Cell(Box<Cell>),
    /// The rows of observed data, and their weights, which only scenarios take.
    Weighted(Box<[Value; 2]>),
    /// The text of a table of players that a program holds, in place of a path.
    Table(String),
    /// Under `OFFERED` in a player that has a `kind`: the keys that came from the defaults, which its kind need not have.
    Offered(Vec<Arc<Offer>>),
}

/// No field has this name.
pub(crate) const OFFERED: &str = "(defaults)";

/// A key of the defaults, and whether any player has taken it.
#[derive(Debug)]
pub struct Offer {
    pub(crate) key: String,
    pub(crate) is_taken: AtomicBool,
}

impl PartialEq for Offer {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

/// A cell of a table of players. The field that it fills decides whether `12` is a number or a name.
#[derive(Debug, Clone, PartialEq)]
pub struct Cell {
    pub(crate) text: String,
    pub(crate) number: Option<f64>,
    pub(crate) line: usize,
    /// The table's file, and the column's name.
    pub(crate) source: Arc<[String; 2]>,
}

impl Cell {
    fn blame(&self, fault: Fault) -> Fault {
        let [file, column] = &*self.source;
        Fault::new(format!("{file}: {}", cell_fault(self.line, column, fault.to_string())))
    }
}

impl Value {
    pub(crate) fn parse(text: &str) -> Checked<Self> {
        let mut reader = serde_json::Deserializer::from_str(text);
        let value = Depth(0).deserialize(&mut reader);
        let value = value.and_then(|value| reader.end().map(|()| value));
        value.map_err(|error| syntax_fault(text, &error))
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(entries) = self else {
            return None;
        };
        entries.iter().find(|(k, _)| k == key).map(|(_, v)| v)
    }

    pub(crate) fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        let Self::Object(entries) = self else {
            return None;
        };
        entries.iter_mut().find(|(k, _)| k == key).map(|(_, v)| v)
    }

    pub(crate) fn remove(&mut self, key: &str) {
        if let Self::Object(entries) = self {
            entries.retain(|(k, _)| k != key);
        }
    }

    /// The items of the list under `key`; none if there is no such list.
    pub(crate) fn items_mut(&mut self, key: &str) -> &mut [Self] {
        match self.get_mut(key) {
            Some(Self::List(items)) => items,
            _ => &mut [],
        }
    }

    /// The `name` of an object, for messages.
    pub(crate) fn name(&self) -> Option<&str> {
        self.get("name")?.text()
    }

    /// The keys of this object that it may pass over.
    pub(crate) fn offers(&self) -> &[Arc<Offer>] {
        if let Some(Self::Offered(offers)) = self.get(OFFERED) { offers } else { &[] }
    }

    pub(crate) fn text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Cell(cell) => Some(&cell.text),
            _ => None,
        }
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Cell(cell) => cell.number,
            _ => None,
        }
    }

    /// The values in it, and those that a `len` or a `shape` in it asks for.
    pub(crate) fn size(&self) -> usize {
        let count = |value: &Self| value.number().unwrap_or(0.0) as usize;
        match self {
            Self::List(items) => items.iter().map(Self::size).fold(1, usize::saturating_add),
            Self::Object(entries) => {
                let asked = match self.get("shape") {
                    // A matrix that lists its entries is sparse.
                    Some(Self::List(sides)) if self.get("value").is_some() => sides.first().map_or(0, count),
                    Some(Self::List(sides)) => sides.iter().map(count).fold(1, usize::saturating_mul),
                    _ => self.get("len").map_or(0, count),
                };
                entries.iter().map(|entry| entry.1.size()).fold(asked, usize::saturating_add)
            }
            Self::Weighted(parts) => parts[0].size(),
            _ => 1,
        }
    }

    /// Says that `key` is missing from this object, or which of its keys is a misspelling of it.
    pub(crate) fn missing(&self, key: &str) -> Fault {
        let Self::Object(entries) = self else {
            return self.mismatch("an object in { }");
        };
        let keys: Vec<&str> = entries.iter().map(|(k, _)| k.as_str()).collect();
        Fault::new(match closest(key, &keys) {
            Some(typed) => format!("unknown key {}; did you mean {key:?}?", quoted(typed)),
            None => format!("the key {key:?} is missing"),
        })
    }

    pub(crate) fn mismatch(&self, expected: &str) -> Fault {
        let found = match self {
            Self::Null => "null".to_owned(),
            Self::Bool(value) => value.to_string(),
            Self::Number(number) => format!("the number {number}"),
            Self::Text(text) => format!("the text {}", quoted(text)),
            Self::Cell(cell) => quoted(&cell.text),
            Self::List(_) | Self::Weighted(_) => "a list".to_owned(),
            Self::Object(_) | Self::Offered(_) => "an object".to_owned(),
            Self::Table(_) => "a table".to_owned(),
        };
        Fault::new(format!("expected {expected}, found {found}"))
    }

    /// Refuses a `version` other than ours. A newer file may differ anywhere, so this comes first.
    pub(crate) fn check_version(&self) -> Checked {
        let ours = f64::from(VERSION);
        match self.get("version") {
            None => Ok(()),
            Some(&Self::Number(version)) if version == ours => Ok(()),
            Some(&Self::Number(version)) if version > ours => Err(Fault::at(
                "version",
                format!(
                    "the file has version {version}, and this sgne reads version {VERSION}; \
                     update sgne to read it"
                ),
            )),
            Some(other) => Err(other.mismatch(&format!("the number {VERSION}")).under("version")),
        }
    }
}

fn syntax_fault(text: &str, error: &serde_json::Error) -> Fault {
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
    let split = (0..error.column()).rev().find(|&at| line.is_char_boundary(at));
    let (before, rest) = line.split_at(split.unwrap_or(0));
    let begins = |starts: &[&str]| starts.iter().any(|start| rest.starts_with(start));
    let cause = if error.is_data() {
        cause.to_owned()
    } else if error.is_eof() {
        "the JSON ends early; a closing bracket or quote is missing".to_owned()
    } else if begins(&["//", "/*", "#"]) {
        "JSON has no comments".to_owned()
    } else if begins(&["'", "“", "”", "„", "‘"]) {
        "JSON needs straight double quotes".to_owned()
    } else if begins(&["NaN", "Inf", "inf"]) {
        "JSON has only finite numbers; for no bound, write null".to_owned()
    } else {
        format!("not valid JSON: {cause}")
    };
    let column = before.chars().count() + 1;
    Fault::at(format!("line {}, column {column}", error.line()), cause)
}

/// Reads a value that lies inside this many lists and objects.
#[derive(Clone, Copy)]
struct Depth(usize);

impl Depth {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.0 == NESTING {
            return Err(E::custom(format!("nested deeper than the limit of {NESTING} levels")));
        }
        Ok(Self(self.0 + 1))
    }
}

impl<'de> DeserializeSeed<'de> for Depth {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, reader: D) -> Result<Value, D::Error> {
        reader.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Depth {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(Value::Bool(value))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Number(number as f64))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Value, E> {
        Ok(Value::Number(number))
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Text(text.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(inner)? {
            items.push(item);
        }
        // In a file of many short lists, spare capacity would be a quarter of the tree.
        items.shrink_to_fit();
        Ok(Value::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        let (mut entries, mut seen) = (Vec::new(), HashSet::new());
        while let Some(key) = object.next_key::<String>()? {
            if !seen.insert(key.clone()) {
                let cause = format!("the key {} is given twice", quoted(&key));
                return Err(de::Error::custom(cause));
            }
            entries.push((key, object.next_value_seed(inner)?));
        }
        Ok(Value::Object(entries))
    }
}
