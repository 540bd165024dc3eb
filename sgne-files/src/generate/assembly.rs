//! An assembly game in which the plants compete for ten parts.

use super::draws::{Draws, rounded};
use super::{Generated, check_option, numbered};
use crate::limits::PLAYERS;
use crate::{AssemblyFile, AssemblyPlayer, Error, GameFile, Part, PerVariable, Product, Scenario};

const PARTS: usize = 10;

/// Of all plants together. Keeps the file well within the size that can be read.
const MOST_SCENARIOS: usize = 1_000_000;

/// The choices for [`assembly`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AssemblyOptions {
    /// The number of plants; 5 by default.
    pub players: usize,
    /// The demand scenarios of each plant; 8 by default.
    pub scenarios: usize,
    /// The seed of the draws; 0 by default.
    pub seed: u64,
}

impl Default for AssemblyOptions {
    fn default() -> Self {
        Self { players: 5, scenarios: 8, seed: 0 }
    }
}

/// An assembly game. Each plant makes three or four products from seven to ten of the parts.
pub fn assembly(options: &AssemblyOptions) -> Result<Generated, Error> {
    check_option("players", options.players, 1..=PLAYERS)?;
    check_option("scenarios", options.scenarios, 1..=MOST_SCENARIOS / options.players)?;
    let mut draws = Draws::new(options.seed);
    let names = numbered("plant", options.players);
    let parts = numbered("part", PARTS);
    let game = GameFile::Assembly(AssemblyFile {
        parts: parts.iter().map(|name| part(name, options.players, &mut draws)).collect(),
        players: names.iter().map(|name| plant(name, &parts, options.scenarios, &mut draws)).collect(),
        links: Some(draws.links(&names)),
    });
    let notes = Vec::new();
    Ok(Generated { game, notes })
}

/// Supply and slope scale with the number of plants, so that parts are as scarce at any size.
fn part(name: &str, plants: usize, draws: &mut Draws) -> Part {
    let scale = plants as f64 / 5.0;
    let cheapest = draws.uniform(1.0, 3.0);
    Part {
        name: name.to_owned(),
        supply: draws.uniform(10.0 * scale, 25.0 * scale),
        price_slope: draws.uniform(0.05 / scale, 0.15 / scale),
        salvage: draws.uniform(0.3, 0.95),
        base_cost: [cheapest, rounded(cheapest + 2.0)],
    }
}

fn plant(name: &str, parts: &[String], scenarios: usize, draws: &mut Draws) -> AssemblyPlayer {
    let (used, products) = (PARTS - draws.below(4), 3 + draws.below(2));
    AssemblyPlayer {
        name: name.to_owned(),
        parts: draws.distinct(used, PARTS).into_iter().map(|i| parts[i].clone()).collect(),
        max_order: draws.uniforms(used, 8.0, 14.0),
        quadratic: PerVariable::Each(draws.uniforms(used, 0.5, 1.0)),
        products: numbered("product", products).into_iter().map(|name| product(name, used, draws)).collect(),
        demand: demand(scenarios, products, draws),
    }
}

fn product(name: String, parts: usize, draws: &mut Draws) -> Product {
    let mut needs: Vec<f64> = (0..parts).map(|_| draws.below(3) as f64).collect();
    if needs.iter().all(|&need| need == 0.0) {
        needs[draws.below(parts)] = 1.0;
    }
    let price = rounded(needs.iter().sum::<f64>() * draws.uniform(10.0, 16.0));
    Product { name, price, needs }
}

/// The probabilities are the gaps between cuts of a power of ten: short decimals that sum to 1.
fn demand(scenarios: usize, products: usize, draws: &mut Draws) -> Vec<Scenario> {
    let whole = 10_usize.pow(scenarios.ilog10() + 2);
    let cuts = draws.distinct(scenarios - 1, whole - 1);
    let mut start = 0;
    let scenario = |end: usize| Scenario {
        probability: (end - std::mem::replace(&mut start, end)) as f64 / whole as f64,
        quantities: draws.uniforms(products, 0.3, 2.5),
    };
    cuts.into_iter().map(|cut| cut + 1).chain([whole]).map(scenario).collect()
}
