//! The Cournot game on a road network: firms make one good and ship it to markets of limited size.

use crate::{Error, ModelPlayer, Parts, uniform};
use sgne_core::rand_distr::Uniform;
use sgne_core::{Bounds, Game, Iid, Sparse, Vector, sparse};
use sgne_files::CournotFile;
use sgne_macros::game;
use std::{collections::BTreeSet, sync::Arc};

#[derive(Debug)]
struct Market {
    base_price: Vector,
    /// How each market's price falls with the supply there and next door, the paper's Σ.
    slope: Sparse,
    road_cost: Vector,
}

/// A firm that decides how much to make in each factory and to ship on each road.
#[game]
#[derive(Debug, Clone)]
pub struct Firm {
    #[name]
    name: String,
    #[decision]
    ship: Bounds,
    #[decision]
    make: Bounds,
    #[coupling(supply, ship)]
    roads: Arc<Sparse>,
    #[coupling(supply, make)]
    sites: Sparse,
    #[random]
    shock: Iid<Uniform<f64>>,
    ship_curvature: Vector,
    make_curvature: Vector,
    factory_cost: Vector,
    market: Arc<Market>,
    /// For each of its sites that allows no through traffic: the roads that leave it, and the factories there.
    exits: Sparse,
    outlets: Sparse,
}

#[game]
impl Firm {
    #[local]
    fn no_shortfall(&self, x: Decision) {
        x.supply >= 0.0;
    }

    #[local]
    fn no_through_traffic(&self, x: Decision) {
        self.exits * x.ship <= self.outlets * x.make;
    }

    #[cost]
    fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let price = self.market.base_price - self.market.slope * total.supply + xi.shock;
        let haulage = self.market.road_cost.dot(x.ship - 1.0 + 1.0 / (1.0 + x.ship));
        let production = self.factory_cost.dot(x.make - 1.0 + 1.0 / (1.0 + x.make));
        let strain = self.ship_curvature.dot(x.ship.powi(2)) + self.make_curvature.dot(x.make.powi(2));
        haulage + production + strain - price.dot(x.supply)
    }
}

pub(crate) fn parts(file: &CournotFile) -> Result<Parts<ModelPlayer>, Error> {
    let (markets, count) = (file.markets.len(), file.roads.len());
    let (ends, is_closed) = (file.road_ends()?, |market: usize| file.markets[market].through == Some(false));
    let entries = ends.iter().enumerate().flat_map(|(road, &(from, to))| [(from, road, -1.0), (to, road, 1.0)]);
    let roads = Arc::new(sparse(markets, count, entries)?);
    let market = Arc::new(Market {
        base_price: Vector::from_iterator(markets, file.markets.iter().map(|market| market.base_price)),
        slope: sparse(markets, markets, file.price_matrix()?)?,
        road_cost: Vector::from_vec(file.relative_lengths()) * file.transport_cost,
    });
    let mut firms = Vec::new();
    for (firm, sites) in file.players.iter().zip(file.factory_markets()?) {
        let capacities: Vec<f64> = firm.factories.iter().map(|factory| factory.capacity).collect();
        let curvature = firm.quadratic.to_vec(count + sites.len());
        let closed = Vec::from_iter(BTreeSet::from_iter(sites.iter().copied().filter(|&site| is_closed(site))));
        let entry = |(column, market): (usize, usize)| Some((closed.binary_search(&market).ok()?, column, 1.0));
        let (starts, whole) = (ends.iter().map(|ends| ends.0), capacities.iter().sum::<f64>());
        let most = |start: usize| if is_closed(start) && closed.binary_search(&start).is_err() { 0.0 } else { whole };
        firms.push(ModelPlayer::Firm(Firm {
            name: firm.name.clone(),
            ship: Bounds::new(0.0, Vec::from_iter(starts.clone().map(most))),
            exits: sparse(closed.len(), count, starts.enumerate().filter_map(entry))?,
            outlets: sparse(closed.len(), sites.len(), sites.iter().copied().enumerate().filter_map(entry))?,
            make: Bounds::new(0.0, capacities),
            roads: Arc::clone(&roads),
            sites: sparse(
                markets,
                sites.len(),
                sites.iter().enumerate().map(|(factory, &market)| (market, factory, 1.0)),
            )?,
            shock: Iid::new(markets, uniform("price_noise", -firm.price_noise, firm.price_noise)?),
            ship_curvature: Vector::from_column_slice(&curvature[..count]),
            make_curvature: Vector::from_column_slice(&curvature[count..]),
            factory_cost: Vector::from_iterator(sites.len(), firm.factories.iter().map(|factory| factory.cost)),
            market: Arc::clone(&market),
        }));
    }
    let capacities: Vec<f64> = file.markets.iter().map(|market| market.capacity).collect();
    Ok((
        firms,
        Game::builder().at_most("supply", capacities).labels("supply", file.markets.iter().map(|market| &market.name)),
    ))
}
