//! Key paths such as `players[2].water.upper`, as a column's name or a sweep gives them.

use super::Value;
use crate::error::{Checked, Fault, counted, quoted};
use crate::limits::{COLUMNS, NESTING};
use crate::names::unknown;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Step {
    /// A key of an object; in a list, the item with this `name` or `quantity`.
    Key(String),
    Index(usize),
}

/// Keys follow a dot, or stand in brackets if they hold one.
pub(crate) fn parse(path: &str) -> Checked<Vec<Step>> {
    parse_with(path, str::to_owned)
}

/// `spell` rewrites the keys that are not in brackets.
pub(crate) fn parse_with(path: &str, spell: fn(&str) -> String) -> Checked<Vec<Step>> {
    let refuse = || Fault::new(format!("{} is no key path such as \"water.upper[0]\"", quoted(path)));
    let (mut steps, mut rest) = (Vec::new(), path.trim());
    loop {
        let step;
        (step, rest) = match rest.strip_prefix('[') {
            Some(inside) => {
                let (word, rest) = inside.split_once(']').ok_or_else(refuse)?;
                (word.trim().parse().map_or_else(|_| Step::Key(word.trim_matches('"').into()), Step::Index), rest)
            }
            None => {
                let (word, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
                (Step::Key(spell(word.trim())), rest)
            }
        };
        if step == Step::Key(String::new()) || steps.len() == NESTING {
            return Err(refuse());
        }
        steps.push(step);
        if rest.is_empty() {
            return Ok(steps);
        }
        rest = rest.strip_prefix('.').or(rest.starts_with('[').then_some(rest)).ok_or_else(refuse)?;
    }
}

impl Value {
    /// The value at the end of the steps. Missing keys are added as `null`, and so are up to `grow` missing items.
    pub(crate) fn reach(&mut self, steps: &[Step], grow: usize) -> Checked<&mut Self> {
        let Some((step, rest)) = steps.split_first() else { return Ok(self) };
        if *self == Self::Null {
            *self = if let Step::Key(_) = step { Self::Object(Vec::new()) } else { Self::List(Vec::new()) };
        }
        match (self, step) {
            (Self::Object(entries), Step::Key(key)) => {
                let len = entries.iter().find(|entry| entry.0 == "len").and_then(|entry| entry.1.number());
                let place = entries.iter().position(|entry| entry.0 == *key).unwrap_or(entries.len());
                if place == entries.len() {
                    entries.push((key.clone(), Self::Null));
                }
                // In a box, one number stands for all its entries.
                if let (Some(len), [Step::Index(_), ..], Self::Number(same)) = (len, rest, &entries[place].1) {
                    entries[place].1 = Self::List(vec![Self::Number(*same); (len as usize).min(COLUMNS)]);
                }
                entries[place].1.reach(rest, grow).map_err(|fault| fault.under(key))
            }
            (Self::List(items), _) => {
                let place = place(items, step)?;
                if (items.len()..items.len() + grow).contains(&place) {
                    items.resize(place + 1, Self::Null);
                }
                let len = counted(items.len(), "item");
                let advice =
                    if grow > 0 { format!("; a column must give [{}] too", items.len()) } else { String::new() };
                let missing = || Fault::new(format!("has {len}, counted from 0, and so no [{place}]{advice}"));
                items
                    .get_mut(place)
                    .ok_or_else(missing)?
                    .reach(rest, grow)
                    .map_err(|fault| fault.in_item("", place, None))
            }
            (other, Step::Key(key)) => Err(other.mismatch(&format!("an object with the key {}", quoted(key)))),
            (other, Step::Index(_)) => Err(other.mismatch("a list in [ ]")),
        }
    }
}

fn place(items: &[Value], step: &Step) -> Checked<usize> {
    let key = match step {
        Step::Index(place) => return Ok(*place),
        Step::Key(key) => key,
    };
    let names = items.iter().map(|item| item.name().or_else(|| item.get("quantity")?.text()));
    let found: Vec<usize> = (0..).zip(names.clone()).filter(|item| item.1 == Some(key)).map(|item| item.0).collect();
    match (&found[..], &names.flatten().collect::<Vec<_>>()[..]) {
        ([place], _) => Ok(*place),
        ([], []) => Err(Fault::new(format!("is a list, with no key {}; give a position such as [0]", quoted(key)))),
        ([], known) => Err(Fault::new(unknown("name", key, known))),
        _ => Err(Fault::new(format!("{} is there more than once; give a position such as [0]", quoted(key)))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_finds_items_by_place_and_by_name() {
        let mut tree =
            Value::parse(r#"{"players": [{"name": "a.b", "cost": [1, 2]}, {"name": "7", "cost": 3}]}"#).unwrap();
        let mut at = |path| tree.reach(&parse(path)?, 0).map(|value| value.number());
        for (path, number) in [("players[0].cost[1]", 2.0), ("players[a.b].cost[0]", 1.0), ("players.7.cost", 3.0)] {
            assert_eq!(at(path).unwrap(), Some(number));
        }
        for (path, cause) in [
            ("players[0].cost[2]", "players[0].cost: has 2 items"),
            ("players.a.c", "unknown name \"a\""),
            ("players[1].cost.low", "found the number 3"),
            ("players..cost", "no key path"),
            ("players[0", "no key path"),
            ("players[0]cost", "no key path"),
        ] {
            assert!(at(path).unwrap_err().to_string().contains(cause), "{path}");
        }
    }
}
