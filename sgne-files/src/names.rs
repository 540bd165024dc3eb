//! Looking names up, and suggesting the one that was meant.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::error::{Checked, Fault, quoted};

/// The positions of the uniquely named items of a list.
pub(crate) struct Index<'a> {
    noun: &'static str,
    names: Vec<&'a str>,
    positions: HashMap<&'a str, usize>,
}

impl<'a> Index<'a> {
    /// Indexes the `name`s in the list `key`, refusing empty and repeated ones.
    pub fn new(key: &str, noun: &'static str, names: impl IntoIterator<Item = &'a String>) -> Checked<Self> {
        let names: Vec<&str> = names.into_iter().map(String::as_str).collect();
        let mut positions = HashMap::with_capacity(names.len());
        for (i, &name) in names.iter().enumerate() {
            let cause = if name.trim().is_empty() {
                format!("a {noun} needs a name")
            } else if let Some(first) = positions.insert(name, i) {
                format!("{} is already the name of {key}[{first}]", quoted(name))
            } else {
                continue;
            };
            return Err(Fault::at("name", cause).in_item(key, i, None));
        }
        Ok(Self { noun, names, positions })
    }

    /// The position of `name`, which the file gives under `key`.
    pub fn find(&self, key: &str, name: &str) -> Checked<usize> {
        let position = self.positions.get(name).copied();
        position.ok_or_else(|| Fault::at(key, unknown(self.noun, name, &self.names)))
    }
}

/// A name without its letter case, accent encoding, and choice of space, hyphen or underscore.
pub(crate) fn fold(name: &str) -> String {
    let lower = name.nfkc().collect::<String>().to_lowercase();
    let words = lower.split(|c: char| c.is_whitespace() || matches!(c, '_' | '-' | '\u{200b}'));
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ")
}

/// The known name that `name` is most likely a misspelling of.
pub(crate) fn closest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    // Edit distance is quadratic, and nobody mistypes a name this long.
    const LONGEST: usize = 200;
    if name.len() > LONGEST {
        return None;
    }
    let name = fold(name);
    let allowed = (name.chars().count() / 3).clamp(1, 3);
    known
        .iter()
        .filter(|other| other.len() <= LONGEST)
        .map(|&other| (strsim::osa_distance(&name, &fold(other)), other))
        .filter(|&(distance, _)| distance <= allowed && distance < name.chars().count())
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, other)| other)
}

/// Says that `name` is not among `known`, with a suggestion or else the choices.
pub(crate) fn unknown(noun: &str, name: &str, known: &[&str]) -> String {
    let advice = match closest(name, known) {
        Some(meant) => format!("did you mean {}?", quoted(meant)),
        None if known.is_empty() => format!("there is no {noun}"),
        None => format!("the choices are {}", listed(known)),
    };
    format!("unknown {noun} {}; {advice}", quoted(name))
}

/// The first few of `names`, in quotes.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 10;
    let shown = names.iter().take(SHOWN).map(|name| quoted(name.as_ref()));
    let shown = shown.collect::<Vec<_>>().join(", ");
    match names.len().saturating_sub(SHOWN) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
