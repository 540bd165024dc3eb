//! The flows and the supply of a solved Cournot game.

use super::Exhibit;
use super::shares::{Shares, Words};
use crate::plot::bars::Row;
use crate::plot::map::Map;
use crate::plot::{Point, layout};
use crate::text::whole;
use sgne_core::Solution;
use sgne_files::{CournotFile, CsvWriter};

pub(super) const MAP: &str = "roads";

pub(super) const SUPPLY: Words = Words {
    files: ["supply", "supply-by-firm"],
    titles: ["Supply by market", "Supply by firm and market"],
    row: "market",
    player: "firm",
    amount: "supply",
    limit: "capacity",
};

pub(crate) struct Trade<'a> {
    file: &'a CournotFile,
    solution: &'a Solution,
    ends: Vec<(usize, usize)>,
    /// The market and the firm of each factory.
    factories: Vec<(usize, usize)>,
    supply: Shares<'a>,
}

impl<'a> Trade<'a> {
    /// `None` if the file names a market that it does not have.
    pub(super) fn new(file: &'a CournotFile, solution: &'a Solution) -> Option<Self> {
        let (ends, sites) = (file.road_ends().ok()?, file.factory_markets().ok()?);
        let rows =
            file.markets.iter().map(|market| Row { name: &market.name, limit: market.capacity, amounts: Vec::new() });
        let (mut supply, mut factories) = (Shares::new(&SUPPLY, solution, rows.collect()), Vec::new());
        for (firm, (outcome, sites)) in solution.players().iter().zip(sites).enumerate() {
            let (shipments, outputs) = outcome.decision().split_at_checked(ends.len())?;
            for (&(from, to), &shipment) in ends.iter().zip(shipments) {
                supply.add(from, firm, -shipment);
                supply.add(to, firm, shipment);
            }
            for (market, &output) in sites.into_iter().zip(outputs) {
                supply.add(market, firm, output);
                factories.push((market, firm));
            }
        }
        Some(Self { file, solution, ends, factories, supply })
    }

    pub(super) fn entry_name(&self, firm: usize, entry: usize) -> Option<String> {
        let CournotFile { roads, players, .. } = self.file;
        match roads.get(entry) {
            Some(road) => Some(format!("{} → {}", road.from, road.to)),
            None => Some(format!("at {}", players.get(firm)?.factories.get(entry - roads.len())?.market)),
        }
    }

    pub(super) fn summary(&self) -> String {
        format!("{} One-way roads: {}.", self.supply.summary(), whole(self.ends.len()))
    }

    pub(super) fn exhibits(&self) -> Vec<Exhibit> {
        let given = self.coordinates();
        let remark =
            if given.is_some() { "" } else { "The file does not place every market, so the layout is schematic." };
        let places = given.unwrap_or_else(|| layout::arrange(self.file.markets.len(), &self.ends));
        let map = Map {
            markets: self.file.markets.iter().map(|market| market.name.as_str()).zip(places).collect(),
            roads: self.ends.iter().enumerate().map(|(road, &ends)| (ends, self.shipments(road).sum())).collect(),
            firms: &self.supply.players,
            factories: self.factories.clone(),
        };
        let map = Exhibit { name: MAP, figure: map.draw().saying(remark), csv: self.csv() };
        [map].into_iter().chain(self.supply.exhibits()).collect()
    }

    /// The file's positions, if every market has one and they are not all the same.
    fn coordinates(&self) -> Option<Vec<Point>> {
        let places = self.file.markets.iter().map(|market| market.x.zip(market.y));
        let places: Vec<_> =
            places.map(|at| at.filter(|(x, y)| x.is_finite() && y.is_finite())).collect::<Option<_>>()?;
        (places.len() == 1 || places.iter().any(|at| Some(at) != places.first())).then_some(places)
    }

    /// Each firm's shipment on a road.
    fn shipments(&self, road: usize) -> impl Iterator<Item = f64> {
        self.solution.players().iter().filter_map(move |firm| firm.decision().get(road).copied())
    }

    fn csv(&self) -> String {
        let mut table = CsvWriter::with_header(["from", "to", "total"].iter().chain(&self.supply.players));
        for (index, road) in self.file.roads.iter().enumerate() {
            table.text(&road.from).text(&road.to).number(self.shipments(index).sum());
            for shipment in self.shipments(index) {
                table.number(shipment);
            }
            table.end_row();
        }
        table.finish()
    }
}
