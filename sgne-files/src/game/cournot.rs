//! The `cournot` model: firms make a good and ship it over roads to markets.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::PerVariable;
use super::check::{self, each, each_named, finite, not_negative};
use crate::error::{Checked, Error, Fault};
use crate::names::Index;

/// A Cournot game on a road network.
///
/// The methods that resolve names fail only on a game that was changed after it was read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CournotFile {
    /// The cost coefficient η of the longest road; other roads cost in proportion.
    pub transport_cost: f64,
    /// How much supply in one market lowers the price in a market right next to it.
    pub cross_price: f64,
    /// The markets. Each has one shared constraint, its capacity.
    pub markets: Vec<Market>,
    /// The one-way roads.
    pub roads: Vec<Road>,
    /// The firms.
    pub players: Vec<CournotPlayer>,
    /// The communication graph as pairs of player names; a ring where it is missing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub links: Option<Vec<[String; 2]>>,
}

/// A place where the good is sold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Market {
    /// Unique among the markets.
    pub name: String,
    /// Position on a map, eastward. Given together with `y`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<f64>,
    /// Position on a map, northward.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<f64>,
    /// The expected price when nothing is supplied.
    pub base_price: f64,
    /// The most that all firms together may supply.
    pub capacity: f64,
    /// With `false`, a firm ships out of it at most what it makes there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub through: Option<bool>,
}

/// A one-way road.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Road {
    /// The name of the market where it starts.
    pub from: String,
    /// The name of the market where it ends.
    pub to: String,
    /// In any unit; only its ratio to the longest road counts.
    pub length: f64,
}

/// A firm. Its decision is a shipment on each road, then the output of each of its factories.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CournotPlayer {
    /// Unique among the players.
    pub name: String,
    /// Where it produces.
    pub factories: Vec<Factory>,
    /// The coefficient q of the cost q x² of each variable.
    pub quadratic: PerVariable,
    /// The price that it gets in each market is off by a uniform draw on ± this.
    pub price_noise: f64,
}

/// A firm's factory.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Factory {
    /// The name of the market where it stands.
    pub market: String,
    /// Its largest output.
    pub capacity: f64,
    /// Its cost coefficient η.
    pub cost: f64,
}

impl CournotFile {
    /// The communication graph as pairs of player indices; `None` where the file gives none.
    pub fn links(&self) -> Result<Option<Vec<(usize, usize)>>, Error> {
        self.resolve_links().map_err(Fault::in_memory)
    }

    /// For each road, the indices of the markets `(from, to)`. They may be the same market.
    pub fn road_ends(&self) -> Result<Vec<(usize, usize)>, Error> {
        let ends = self.market_index().and_then(|at| self.resolve_roads(&at));
        ends.map_err(Fault::in_memory)
    }

    /// For each player, the market index of each of its factories.
    pub fn factory_markets(&self) -> Result<Vec<Vec<usize>>, Error> {
        let markets = self.market_index().and_then(|at| self.resolve_factories(&at));
        markets.map_err(Fault::in_memory)
    }

    /// For each road, its length over the longest length; 0 where all lengths are 0.
    pub fn relative_lengths(&self) -> Vec<f64> {
        let lengths = self.roads.iter().map(|road| road.length);
        let longest = lengths.clone().fold(0.0, f64::max);
        let relative = |length| if longest > 0.0 { length / longest } else { 0.0 };
        lengths.map(relative).collect()
    }

    /// The symmetric price matrix Σ as `(row, column, value)`, sorted, with no position twice.
    ///
    /// It is the identity plus `cross_price` · (1 − relative length) for each pair of markets that
    /// a road joins, by the shortest such road. A road from a market to itself adds that to the
    /// diagonal.
    pub fn price_matrix(&self) -> Result<Vec<(usize, usize, f64)>, Error> {
        let mut entries = BTreeMap::new();
        for ((from, to), length) in self.road_ends()?.into_iter().zip(self.relative_lengths()) {
            for pair in [(from, to), (to, from)] {
                let nearness: &mut f64 = entries.entry(pair).or_default();
                *nearness = nearness.max(1.0 - length);
            }
        }
        entries.values_mut().for_each(|value| *value *= self.cross_price);
        for market in 0..self.markets.len() {
            *entries.entry((market, market)).or_default() += 1.0;
        }
        let triplets = entries.into_iter().map(|((row, column), value)| (row, column, value));
        Ok(triplets.collect())
    }

    pub(super) fn check(&self) -> Checked {
        let variables = |firm: &CournotPlayer| self.roads.len() + firm.factories.len();
        check::size(&self.players.iter().map(variables).collect::<Vec<_>>())?;
        self.resolve_links()?;
        finite("transport_cost", self.transport_cost)?;
        finite("cross_price", self.cross_price)?;
        check::not_empty("markets", &self.markets, "market")?;
        let markets = self.market_index()?;
        each_named("markets", &self.markets, |m| &m.name, Market::check)?;
        self.resolve_roads(&markets)?;
        each("roads", &self.roads, |road| not_negative("length", road.length))?;
        self.resolve_factories(&markets)?;
        each_named("players", &self.players, |p| &p.name, |firm| firm.check(variables(firm)))?;
        Ok(())
    }

    fn market_index(&self) -> Checked<Index<'_>> {
        Index::new("markets", "market", self.markets.iter().map(|m| &m.name))
    }

    fn resolve_links(&self) -> Checked<Option<Vec<(usize, usize)>>> {
        check::links(self.players.iter().map(|p| &p.name), self.links.as_deref())
    }

    fn resolve_roads(&self, markets: &Index) -> Checked<Vec<(usize, usize)>> {
        each("roads", &self.roads, |road| Ok((markets.find("from", &road.from)?, markets.find("to", &road.to)?)))
    }

    fn resolve_factories(&self, markets: &Index) -> Checked<Vec<Vec<usize>>> {
        let resolve = |firm: &CournotPlayer| each("factories", &firm.factories, |f| markets.find("market", &f.market));
        each_named("players", &self.players, |p| &p.name, resolve)
    }
}

impl Market {
    fn check(&self) -> Checked {
        match (self.x, self.y) {
            (Some(x), Some(y)) => finite("x", x).and(finite("y", y))?,
            (None, None) => {}
            _ => return Err(Fault::new("give both \"x\" and \"y\", or neither")),
        }
        finite("base_price", self.base_price)?;
        not_negative("capacity", self.capacity)
    }
}

impl CournotPlayer {
    fn check(&self, variables: usize) -> Checked {
        if variables == 0 {
            let cause = "with no road and no factory the firm has nothing to decide";
            return Err(Fault::at("factories", cause));
        }
        each("factories", &self.factories, |factory| {
            not_negative("capacity", factory.capacity)?;
            finite("cost", factory.cost)
        })?;
        check::per_variable("quadratic", &self.quadratic, variables, "road and factory")?;
        not_negative("price_noise", self.price_noise)
    }
}
