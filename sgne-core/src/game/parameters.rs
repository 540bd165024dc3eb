//! The numbers of a game that can be changed after it is built.

use super::Game;
use super::shared::SharedLimit;
use crate::error::{Error, Result};
use crate::model::Player;
use std::fmt;

/// One number of a game: an entry of a `#[parameter]` field, or a bound of one of the builder's shared constraints.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Parameter {
    owner: Owner,
    name: String,
    entry: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Player(usize),
    Everyone,
    Limit,
    LowerLimit,
}

impl Parameter {
    /// A field of the player with this number, counted from 0.
    pub fn field(player: usize, name: &str) -> Self {
        Self { owner: Owner::Player(player), name: name.into(), entry: None }
    }

    /// That field of all players who have it, moved together.
    pub fn everyone(name: &str) -> Self {
        Self { owner: Owner::Everyone, name: name.into(), entry: None }
    }

    /// The bound of the shared constraint that results give this name. Of two bounds, it is the upper one.
    pub fn limit(name: &str) -> Self {
        Self { owner: Owner::Limit, name: name.into(), entry: None }
    }

    /// The lower bound of that constraint.
    pub fn lower_limit(name: &str) -> Self {
        Self { owner: Owner::LowerLimit, name: name.into(), entry: None }
    }

    /// One entry of a field or of a limited quantity that has several. A matrix's count column after column.
    #[must_use]
    pub fn entry(self, index: usize) -> Self {
        Self { entry: Some(index), ..self }
    }

    fn refuse<T>(&self, problem: impl fmt::Display) -> Result<T> {
        Err(Error::option("parameter", format!("{self}: {problem}")))
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.entry.map_or(format!("`{}`", self.name), |entry| format!("`{}[{entry}]`", self.name));
        f.pad(&match self.owner {
            Owner::Player(player) => format!("{name} of player {player}"),
            Owner::Everyone => format!("everyone's {name}"),
            Owner::Limit => format!("the limit on {name}"),
            Owner::LowerLimit => format!("the lower limit on {name}"),
        })
    }
}

/// Where a parameter's number is kept. One parameter may have several.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Slot {
    /// A player, its field, and the entry.
    Field(usize, &'static str, usize),
    /// A shared constraint, and 0 for its lower bound or 1 for its upper.
    Bound([usize; 2], usize),
}

impl<P: Player> Game<P> {
    /// Every entry of every `#[parameter]` field, and then every finite bound of the builder's shared constraints.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut all = Vec::new();
        for (player, description) in self.setting.team.local.clone().zip(&self.setting.descriptions) {
            for (name, values) in &description.parameters {
                let entries = (0..values.len()).map(|entry| Some(entry).filter(|_| values.len() > 1));
                all.extend(entries.map(|entry| Parameter { entry, ..Parameter::field(player, name) }));
            }
        }
        for (SharedLimit { name, .. }, [lower, upper]) in self.setting.shared.limits.iter().zip(&self.built) {
            all.extend(upper.is_finite().then(|| Parameter::limit(name)));
            all.extend((lower.is_finite() && lower != upper).then(|| Parameter::lower_limit(name)));
        }
        all
    }

    /// A parameter's present value; of everyone's field, the first player's.
    pub fn value(&self, parameter: &Parameter) -> Result<f64> {
        Ok(self.slots(parameter)?[0].1)
    }

    /// Changes a parameter, and checks the game as [`build`](super::GameBuilder::build) does. After an error the
    /// game is as it was.
    pub fn set(&mut self, parameter: &Parameter, value: f64) -> Result<()> {
        let before = self.slots(parameter)?;
        if value.is_nan() {
            return parameter.refuse("its value cannot be NaN");
        }
        let outcome = self.store(before.iter().map(|slot| (slot.0, value))).and_then(|()| self.check());
        outcome.or_else(|error| self.store(before).and(Err(error)))
    }

    /// A parameter's slots, each with its value. There is at least one.
    pub(crate) fn slots(&self, parameter: &Parameter) -> Result<Vec<(Slot, f64)>> {
        let players = &self.setting.descriptions;
        let owners = match parameter.owner {
            _ if !self.setting.team.is_whole() => {
                return parameter.refuse("parameters need the whole game in one process");
            }
            Owner::Limit | Owner::LowerLimit => return self.bounds(parameter),
            Owner::Player(player) if player >= players.len() => {
                return parameter.refuse(format!("there are {} players, counted from 0", players.len()));
            }
            Owner::Player(player) => player..player + 1,
            Owner::Everyone => 0..players.len(),
        };
        let field =
            |player: usize| Some((player, players[player].parameters.iter().find(|it| it.0 == parameter.name)?));
        let slots = owners.filter_map(field).map(|(player, (name, values))| match parameter.entry {
            None if values.len() == 1 => Ok((Slot::Field(player, name, 0), values[0])),
            Some(entry) if entry < values.len() => Ok((Slot::Field(player, name, entry), values[entry])),
            _ => parameter.refuse(format!("it has {} entries; pick one with `.entry(index)`", values.len())),
        });
        let slots: Vec<_> = slots.collect::<Result<_>>()?;
        if slots.is_empty() { parameter.refuse("no field of this name is marked `#[parameter]`") } else { Ok(slots) }
    }

    fn bounds(&self, parameter: &Parameter) -> Result<Vec<(Slot, f64)>> {
        let is_meant = |SharedLimit { name, source: [call, entry], .. }: &SharedLimit| match parameter.entry {
            Some(wanted) => wanted == *entry && self.rules.requests[*call].quantity == parameter.name,
            None => *name == parameter.name,
        };
        let with = |side: usize| {
            let mut limits = self.setting.shared.limits.iter().zip(&self.built);
            let (limit, built) = limits.find(|(limit, built)| is_meant(limit) && built[side].is_finite())?;
            let sides = if built[0] == built[1] { 0..2 } else { side..side + 1 };
            Some(sides.map(|side| (Slot::Bound(limit.source, side), [limit.lower, limit.upper][side])).collect())
        };
        let found = with(1).filter(|_| parameter.owner == Owner::Limit).or_else(|| with(0));
        found.map_or_else(
            || parameter.refuse("the builder has no such finite bound; for one of several, add `.entry(index)`"),
            Ok,
        )
    }

    /// Writes numbers into their slots, and rebuilds the game around them.
    pub(crate) fn store(&mut self, values: impl IntoIterator<Item = (Slot, f64)>) -> Result<()> {
        for (slot, value) in values {
            match slot {
                Slot::Field(player, name, entry) => {
                    self.players[player].parameter_entries(name).into_iter().for_each(|entries| entries[entry] = value)
                }
                Slot::Bound([call, entry], side) => {
                    let len = self.setting.shared.limits.iter().filter(|limit| limit.source[0] == call).count();
                    let (ends, is_single) = &mut self.rules.requests[call].ends[side];
                    if std::mem::take(is_single) {
                        *ends = ends.repeat(len);
                    }
                    ends[entry] = value;
                }
            }
        }
        self.rebuild()
    }
}
