//! The rules that the models' checks are made of. Each takes the key that it reports under.

use super::PerVariable;
use crate::error::{Checked, Fault, counted};
use crate::limits::{PLAYERS, VARIABLES};
use crate::names::Index;

/// Applies `rule` to the items of the list `key`, putting the item on the path of an error.
pub(super) fn each<T, U>(key: &str, items: &[T], rule: impl FnMut(&T) -> Checked<U>) -> Checked<Vec<U>> {
    each_with(key, items, |_| None, rule)
}

/// As [`each`], for items whose names errors should give.
pub(super) fn each_named<T, U>(
    key: &str,
    items: &[T],
    name: fn(&T) -> &String,
    rule: impl FnMut(&T) -> Checked<U>,
) -> Checked<Vec<U>> {
    each_with(key, items, |item| Some(name(item)), rule)
}

fn each_with<T, U>(
    key: &str,
    items: &[T],
    name: impl Fn(&T) -> Option<&str>,
    mut rule: impl FnMut(&T) -> Checked<U>,
) -> Checked<Vec<U>> {
    let apply = |(i, item)| rule(item).map_err(|fault| fault.in_item(key, i, name(item)));
    items.iter().enumerate().map(apply).collect()
}

pub(super) fn finite(key: &str, number: f64) -> Checked {
    if !number.is_finite() {
        return Err(Fault::at(key, format!("must be a finite number, but is {number}")));
    }
    Ok(())
}

pub(super) fn not_negative(key: &str, number: f64) -> Checked {
    if number < 0.0 {
        return Err(Fault::at(key, format!("must be at least 0, but is {number}")));
    }
    finite(key, number)
}

pub(super) fn not_empty<T>(key: &str, items: &[T], noun: &str) -> Checked {
    if items.is_empty() {
        return Err(Fault::at(key, format!("needs at least one {noun}")));
    }
    Ok(())
}

/// Requires one `noun` in `items` for each of the `expected` things that `what` names.
pub(super) fn length<T>(key: &str, items: &[T], noun: &str, expected: usize, what: &str) -> Checked {
    if items.len() != expected {
        let found = counted(items.len(), noun);
        let cause = format!("has {found} but needs {expected}, one for each {what}");
        return Err(Fault::at(key, cause));
    }
    Ok(())
}

/// Requires one number that passes `rule` for each of the `expected` things that `what` names.
pub(super) fn numbers(
    key: &str,
    items: &[f64],
    expected: usize,
    what: &str,
    rule: fn(&str, f64) -> Checked,
) -> Checked {
    length(key, items, "number", expected, what)?;
    each(key, items, |&number| rule("", number)).map(drop)
}

pub(super) fn per_variable(key: &str, value: &PerVariable, expected: usize, what: &str) -> Checked {
    match value {
        PerVariable::Same(number) => finite(key, *number),
        PerVariable::Each(items) => numbers(key, items, expected, what, finite),
    }
}

/// Requires that no lower bound is above its upper bound.
pub(super) fn ordered(lower: &[f64], upper: &[f64]) -> Checked {
    if let Some(i) = lower.iter().zip(upper).position(|(lower, upper)| lower > upper) {
        let cause = format!("the lower bound {} is above the upper bound {}", lower[i], upper[i]);
        return Err(Fault::at(format!("lower[{i}]"), cause));
    }
    Ok(())
}

/// Checks the number of players and of their variables, given each player's count.
pub(super) fn size(variables: &[usize]) -> Checked {
    not_empty("players", variables, "player")?;
    let total = variables.iter().fold(0, |sum: usize, &n| sum.saturating_add(n));
    let counts = at_most(variables.len(), PLAYERS, "players").and_then(|()| at_most(total, VARIABLES, "variables"));
    counts.map_err(|fault| fault.under("players"))
}

pub(super) fn at_most(count: usize, limit: usize, noun: &str) -> Checked {
    if count > limit {
        return Err(Fault::new(format!("the game has {count} {noun}; the limit is {limit}")));
    }
    Ok(())
}

/// Checks the players' names, and resolves the links between them.
pub(super) fn links<'a>(
    players: impl IntoIterator<Item = &'a String>,
    links: Option<&[[String; 2]]>,
) -> Checked<Option<Vec<(usize, usize)>>> {
    let players = Index::new("players", "player", players)?;
    let resolve = |[a, b]: &[String; 2]| Ok((players.find("[0]", a)?, players.find("[1]", b)?));
    links.map(|links| each("links", links, resolve)).transpose()
}
