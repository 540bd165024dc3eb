//! A Cournot game on a road network, with parameters from the paper's ranges.

use super::draws::Draws;
use super::spectrum::smallest_eigenvalue;
use super::{Generated, check_option, numbered};
use crate::limits::{PLAYERS, VARIABLES};
use crate::{CournotFile, CournotPlayer, Edge, Error, Factory, GameFile, Market, Node, PerVariable, Road, RoadNetwork};

const MARKETS_PER_FACTORY: usize = 60;

/// Above this many variables a firm gets one quadratic coefficient, not a list.
const LONGEST_LIST: usize = 200;

/// Keeps the file well within the size that can be read.
const MOST_FACTORIES: usize = 1_000_000;

/// The price matrix is left alone if its smallest eigenvalue is at least this.
const SAFELY_DEFINITE: f64 = 0.01;

/// The smallest eigenvalue that a lowered `cross_price` leaves.
const MARGIN: f64 = 0.1;

/// The choices for [`cournot`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CournotOptions {
    /// The number of firms; 5 by default.
    pub firms: usize,
    /// The factories of each firm, in different markets; by default one per 60 markets.
    pub factories: Option<usize>,
    /// The seed of the draws; 0 by default.
    pub seed: u64,
}

impl Default for CournotOptions {
    fn default() -> Self {
        Self { firms: 5, factories: None, seed: 0 }
    }
}

/// A Cournot game with a market at each node of `network`.
///
/// `cross_price` is 0.3, or lower with a note to keep the price matrix positive definite.
pub fn cournot(network: &RoadNetwork, options: &CournotOptions) -> Result<Generated, Error> {
    let (nodes, roads) = (network.nodes(), network.roads());
    let usual = ((nodes.len() + MARKETS_PER_FACTORY / 2) / MARKETS_PER_FACTORY).max(1);
    let factories = options.factories.unwrap_or(usual);
    check_option("factories", factories, 1..=nodes.len().min(MOST_FACTORIES))?;
    let most_firms = PLAYERS.min(VARIABLES / (roads.len() + factories)).min(MOST_FACTORIES / factories);
    check_option("firms", options.firms, 1..=most_firms)?;

    let mut draws = Draws::new(options.seed);
    let names = numbered("firm", options.firms);
    let road = |edge: &Edge| Road {
        from: nodes[edge.from].name.clone(),
        to: nodes[edge.to].name.clone(),
        length: edge.length,
    };
    let mut game = CournotFile {
        transport_cost: 8.0,
        cross_price: 0.3,
        markets: nodes.iter().map(|node| market(node, &mut draws)).collect(),
        roads: roads.iter().map(road).collect(),
        players: names.iter().map(|name| firm(name, network, factories, &mut draws)).collect(),
        links: Some(draws.links(&names)),
    };
    let mut notes = network.notes().to_vec();
    notes.extend(keep_monotone(&mut game)?);
    let game = GameFile::Cournot(game);
    Ok(Generated { game, notes })
}

fn market(node: &Node, draws: &mut Draws) -> Market {
    Market {
        name: node.name.clone(),
        x: node.position.map(|[x, _]| x),
        y: node.position.map(|[_, y]| y),
        base_price: draws.uniform(26.0, 30.0),
        capacity: draws.uniform(1.5, 3.0),
        through: (!node.through).then_some(false),
    }
}

fn firm(name: &str, network: &RoadNetwork, factories: usize, draws: &mut Draws) -> CournotPlayer {
    let sites = draws.distinct(factories, network.nodes().len());
    let factory = |site: usize| Factory {
        market: network.nodes()[site].name.clone(),
        capacity: draws.uniform(10.0, 14.0),
        cost: 2.0,
    };
    CournotPlayer {
        name: name.to_owned(),
        factories: sites.into_iter().map(factory).collect(),
        quadratic: match network.roads().len() + factories {
            variables @ ..=LONGEST_LIST => PerVariable::Each(draws.uniforms(variables, 2.0, 3.0)),
            _ => PerVariable::Same(draws.uniform(2.0, 3.0)),
        },
        price_noise: 2.0,
    }
}

/// Lowers `cross_price` if the price matrix needs it, and then says so.
fn keep_monotone(game: &mut CournotFile) -> Result<Option<String>, Error> {
    let smallest = smallest_eigenvalue(game.markets.len(), &game.price_matrix()?);
    if smallest >= SAFELY_DEFINITE {
        return Ok(None);
    }
    // The eigenvalue falls from 1 in proportion to `cross_price`.
    let usual = game.cross_price;
    let highest = usual * (1.0 - MARGIN) / (1.0 - smallest);
    let mut scale = 100.0;
    while highest * scale < 10.0 {
        scale *= 10.0;
    }
    game.cross_price = (highest * scale).floor() / scale;
    Ok(Some(format!(
        "lowered cross_price from {usual} to {} to keep the game monotone: at {usual} the price \
         matrix is not safely positive definite (its smallest eigenvalue is {smallest:.3})",
        game.cross_price
    )))
}
