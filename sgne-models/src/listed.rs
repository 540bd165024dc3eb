//! Game files that list a user's players field by field.

use crate::{Error, Model, Parts};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Deserializer};
use sgne_core::{Game, GameBuilder, Network, Player, plain::Form};
use sgne_files::{Document, limits::ROWS};
use std::{marker::PhantomData, path::Path};

/// Reads a game file of players that serde can read, as after `#[game(serde)]`, and builds its game.
///
/// The file's `model` is the name of their type in snake case.
pub fn load<P: Player + DeserializeOwned>(path: impl AsRef<Path>) -> Result<Game<P>, Error> {
    let (document, names) = (Document::read(path)?, Listed::<P>::names());
    if document.model() != names[0] {
        return Err(document.unknown_model(&[&names[0]]).into());
    }
    Listed::read(document)?.game()
}

/// The model of such a file. Players need not be `Clone`, so each game reads its own.
pub struct Listed<P>(Document, PhantomData<fn() -> P>);

#[derive(Deserialize)]
struct File<P> {
    players: Vec<P>,
    #[serde(default)]
    shared: Vec<Shared>,
    links: Option<Links>,
    /// The players have them by now. The key is here so that a misspelling of it is recognised.
    #[serde(rename = "defaults")]
    _defaults: Option<IgnoredAny>,
}

impl<P: Player + DeserializeOwned> Model for Listed<P> {
    type Player = P;

    fn names() -> Vec<String> {
        vec![snake_case(std::any::type_name::<P>())]
    }

    fn read(mut document: Document) -> Result<Self, Error> {
        document.read_tables()?;
        Ok(Self(document, PhantomData))
    }

    fn parts(&self) -> Result<Parts<P>, Error> {
        let (document, mut builder) = (&self.0, Game::builder());
        let File { players, shared, links, .. } = document.decode_again::<File<P>>()?;
        for (place, shared) in shared.into_iter().enumerate() {
            builder = shared.add_to(builder).map_err(|cause| document.error(&format!("shared[{place}]"), cause))?;
        }
        let network = match links {
            None => return Ok((players, builder)),
            Some(Links::Ring) => Network::ring(players.len()),
            Some(Links::Star) => Network::star(players.len()),
            Some(Links::Complete) if players.len().pow(2) / 2 > ROWS => {
                return Err(document
                    .error("links", format!("these would be more than the limit of {ROWS} links"))
                    .into());
            }
            Some(Links::Complete) => Network::complete(players.len()),
            Some(Links::Pairs(pairs)) => {
                let name = |(number, player): (usize, &P)| match player.describe()?.name() {
                    "" => Ok(format!("player-{number}")),
                    name => Ok(name.to_owned()),
                };
                let names = (1..).zip(&players).map(name).collect::<Result<Vec<_>, Error>>()?;
                Network::new(players.len(), document.links(&names, &pairs)?)
            }
        };
        Ok((players, builder.network(network)))
    }
}

/// `wind_farm` of `energy::WindFarm<f64>`.
fn snake_case(type_name: &str) -> String {
    let name = type_name.split('<').next().and_then(|path| path.rsplit("::").next()).unwrap_or_default();
    let (letters, mut words) = (Vec::from_iter(name.chars()), String::new());
    for (place, letter) in letters.iter().enumerate() {
        let ends_capitals = letters.get(place + 1).is_some_and(|next| next.is_lowercase());
        if place > 0 && letter.is_uppercase() && (ends_capitals || !letters[place - 1].is_uppercase()) {
            words.push('_');
        }
        words.extend(letter.to_lowercase());
    }
    words
}

/// Limits on the total of a quantity.
#[derive(Deserialize)]
struct Shared {
    quantity: String,
    at_most: Option<Limit>,
    at_least: Option<Limit>,
    equal: Option<Limit>,
    labels: Option<Vec<String>>,
}

impl Shared {
    fn add_to<P: Player>(self, builder: GameBuilder<P>) -> Result<GameBuilder<P>, &'static str> {
        let Self { quantity, at_most, at_least, equal, labels } = self;
        let builder = match &labels {
            Some(labels) => builder.labels(&quantity, labels),
            None => builder,
        };
        let (lower, upper) = match (at_least, at_most, equal) {
            (None, None, None) if labels.is_some() => return Ok(builder),
            (None, None, None) => return Err(r#"give "at_most", "at_least" or "equal""#),
            (None, None, Some(equal)) => (Some(equal.clone()), Some(equal)),
            (lower, upper, None) => (lower, upper),
            _ => return Err(r#""equal" cannot stand beside "at_most" or "at_least""#),
        };
        let filled = |limits: Vec<Option<f64>>, none| Vec::from_iter(limits.iter().map(|limit| limit.unwrap_or(none)));
        let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
        Ok(match (lower.unwrap_or(Limit::Same(low)), upper.unwrap_or(Limit::Same(high))) {
            (Limit::Same(lower), Limit::Same(upper)) => builder.between(&quantity, lower, upper),
            (Limit::Same(lower), Limit::Each(upper)) => builder.between(&quantity, lower, filled(upper, high)),
            (Limit::Each(lower), Limit::Same(upper)) => builder.between(&quantity, filled(lower, low), upper),
            (Limit::Each(lower), Limit::Each(upper)) => {
                builder.between(&quantity, filled(lower, low), filled(upper, high))
            }
        })
    }
}

#[derive(Clone)]
enum Limit {
    Same(f64),
    Each(Vec<Option<f64>>),
}

impl<'de> Deserialize<'de> for Limit {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Ok(match Form::<_>::deserialize(reader)? {
            Form::Number(number) => Self::Same(number),
            Form::List(numbers) => Self::Each(numbers),
            other => return Err(other.refuse("a number or a list of numbers")),
        })
    }
}

enum Links {
    Ring,
    Star,
    Complete,
    Pairs(Vec<[String; 2]>),
}

impl<'de> Deserialize<'de> for Links {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        Ok(match Form::<_>::deserialize(reader)? {
            Form::List(pairs) => Self::Pairs(pairs),
            Form::Word(word) if word == "ring" => Self::Ring,
            Form::Word(word) if word == "star" => Self::Star,
            Form::Word(word) if word == "complete" => Self::Complete,
            other => return Err(other.refuse(r#"pairs of names, "ring", "star" or "complete""#)),
        })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_type_gives_its_name_to_the_model() {
        let names = ["a::Farm", "a::b::WindFarm<c::D>", "EVCharger", "Co2Plant"].map(super::snake_case);
        assert_eq!(names, ["farm", "wind_farm", "ev_charger", "co2_plant"]);
    }
}
