//! The `assembly` model: plants order parts, then see the demand and assemble products.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::PerVariable;
use super::check::{self, each, each_named, finite, not_empty, not_negative, numbers};
use crate::error::{Checked, Error, Fault, quoted};
use crate::names::Index;

/// How far the probabilities may sum from 1: enough for hundreds rounded to six places.
const PROBABILITY_TOLERANCE: f64 = 1e-5;

/// A two-stage assembly game.
///
/// The methods that resolve names fail only on a game that was changed after it was read.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AssemblyFile {
    /// The parts. Each has one shared constraint, its supply.
    pub parts: Vec<Part>,
    /// The plants.
    pub players: Vec<AssemblyPlayer>,
    /// The communication graph as pairs of player names; a ring where it is missing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub links: Option<Vec<[String; 2]>>,
}

/// A part that the plants compete for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Part {
    /// Unique among the parts.
    pub name: String,
    /// The most that all plants together may order.
    pub supply: f64,
    /// How much the unit price rises for each unit that anyone orders.
    pub price_slope: f64,
    /// What an unused unit is worth.
    pub salvage: f64,
    /// The lower and upper end of the uniformly distributed base price.
    pub base_cost: [f64; 2],
}

/// A plant. Its decision is an order for each of its parts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct AssemblyPlayer {
    /// Unique among the players.
    pub name: String,
    /// The names of the parts that it orders, each once.
    pub parts: Vec<String>,
    /// The largest order for each of its parts.
    pub max_order: Vec<f64>,
    /// The coefficient q of the cost q x²/2 of each order.
    pub quadratic: PerVariable,
    /// What it can assemble.
    pub products: Vec<Product>,
    /// The scenarios of demand, listed in the file or read from the table that it names.
    pub demand: Vec<Scenario>,
}

/// A product of one plant.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Product {
    /// Unique among the plant's products.
    pub name: String,
    /// What a unit sells for.
    pub price: f64,
    /// How much of each of the plant's parts a unit takes.
    pub needs: Vec<f64>,
}

/// One outcome of a plant's demand.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// At least 0. A plant's probabilities sum to 1, within 1e-5.
    pub probability: f64,
    /// The demand for each of the plant's products.
    pub quantities: Vec<f64>,
}

impl AssemblyFile {
    /// The communication graph as pairs of player indices; `None` where the file gives none.
    pub fn links(&self) -> Result<Option<Vec<(usize, usize)>>, Error> {
        self.resolve_links().map_err(Fault::in_memory)
    }

    /// For each player, the index in [`parts`](Self::parts) of each part that it orders.
    pub fn part_indices(&self) -> Result<Vec<Vec<usize>>, Error> {
        self.resolve_parts().map_err(Fault::in_memory)
    }

    pub(super) fn check(&self) -> Checked {
        check::size(&self.players.iter().map(|p| p.parts.len()).collect::<Vec<_>>())?;
        self.resolve_links()?;
        not_empty("parts", &self.parts, "part")?;
        self.resolve_parts()?;
        each_named("parts", &self.parts, |p| &p.name, Part::check)?;
        each_named("players", &self.players, |p| &p.name, AssemblyPlayer::check)?;
        Ok(())
    }

    fn resolve_links(&self) -> Checked<Option<Vec<(usize, usize)>>> {
        check::links(self.players.iter().map(|p| &p.name), self.links.as_deref())
    }

    fn resolve_parts(&self) -> Checked<Vec<Vec<usize>>> {
        let parts = Index::new("parts", "part", self.parts.iter().map(|p| &p.name))?;
        let resolve = |plant: &AssemblyPlayer| {
            let mut seen = HashSet::new();
            each("parts", &plant.parts, |name| {
                let index = parts.find("", name)?;
                if !seen.insert(index) {
                    return Err(Fault::new(format!("{} is listed twice", quoted(name))));
                }
                Ok(index)
            })
        };
        each_named("players", &self.players, |p| &p.name, resolve)
    }
}

impl Part {
    fn check(&self) -> Checked {
        not_negative("supply", self.supply)?;
        finite("price_slope", self.price_slope)?;
        finite("salvage", self.salvage)?;
        each("base_cost", &self.base_cost, |&end| finite("", end))?;
        let [low, high] = self.base_cost;
        if low > high {
            let cause = format!("the lower end {low} is above the upper end {high}");
            return Err(Fault::at("base_cost", cause));
        }
        Ok(())
    }
}

impl AssemblyPlayer {
    fn check(&self) -> Checked {
        const PART: &str = "of the player's parts";
        let parts = self.parts.len();
        not_empty("parts", &self.parts, "part")?;
        numbers("max_order", &self.max_order, parts, PART, not_negative)?;
        check::per_variable("quadratic", &self.quadratic, parts, PART)?;
        self.check_product_names()?;
        each("products", &self.products, |product| {
            finite("price", product.price)?;
            numbers("needs", &product.needs, parts, PART, not_negative)
        })?;
        self.check_demand()
    }

    pub(super) fn check_product_names(&self) -> Checked {
        not_empty("products", &self.products, "product")?;
        Index::new("products", "product", self.products.iter().map(|p| &p.name)).map(drop)
    }

    fn check_demand(&self) -> Checked {
        not_empty("demand", &self.demand, "scenario")?;
        let products = self.products.len();
        each("demand", &self.demand, |scenario| {
            not_negative("probability", scenario.probability)?;
            numbers("quantities", &scenario.quantities, products, "product", not_negative)
        })?;
        let sum: f64 = self.demand.iter().map(|s| s.probability).sum();
        if (sum - 1.0).abs() > PROBABILITY_TOLERANCE {
            let cause = format!("the probabilities sum to {}, not 1", sum as f32);
            return Err(Fault::at("demand", cause));
        }
        Ok(())
    }
}
