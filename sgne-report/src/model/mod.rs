//! What a game file adds to a solution: names for the decisions, and pictures of the model.

mod cournot;
mod shares;

use crate::plot::Figure;
use crate::plot::bars::Row;
use cournot::Trade;
use sgne_core::Solution;
use sgne_files::{AssemblyFile, GameFile};
use shares::{Shares, Words};

/// A figure with the numbers behind it.
pub(crate) struct Exhibit {
    /// For its files.
    pub name: &'static str,
    pub figure: Figure,
    pub csv: String,
}

/// A solution together with a game file that is known to fit it.
pub(crate) enum Model<'a> {
    Cournot(Trade<'a>),
    Assembly(&'a AssemblyFile, Shares<'a>),
    Plain,
}

const ORDERS: Words = Words {
    files: ["orders", "orders-by-plant"],
    titles: ["Orders against supply", "Orders by plant and part"],
    row: "part",
    player: "plant",
    amount: "orders",
    limit: "supply",
};

impl<'a> Model<'a> {
    /// `None` unless the file has the solution's players, with decisions of the same lengths.
    pub fn new(file: &'a GameFile, solution: &'a Solution) -> Option<Self> {
        let fits = |shape: Vec<(&String, usize)>| {
            let found = solution.players().iter().map(|player| (player.name(), player.decision().len()));
            found.eq(shape.into_iter().map(|(name, len)| (name.as_str(), len))).then_some(())
        };
        match file {
            GameFile::Cournot(file) => {
                fits(file.players.iter().map(|firm| (&firm.name, file.roads.len() + firm.factories.len())).collect())?;
                Trade::new(file, solution).map(Self::Cournot)
            }
            GameFile::Assembly(file) => {
                fits(file.players.iter().map(|plant| (&plant.name, plant.parts.len())).collect())?;
                Some(Self::Assembly(file, orders(file, solution)?))
            }
            _ => Some(Self::Plain),
        }
    }

    /// The names of all exhibits that a file of this model can have.
    pub fn exhibit_names(file: &GameFile) -> Vec<&'static str> {
        match file {
            GameFile::Cournot(_) => [cournot::MAP].into_iter().chain(cournot::SUPPLY.files).collect(),
            GameFile::Assembly(_) => ORDERS.files.to_vec(),
            _ => Vec::new(),
        }
    }

    /// The name of an entry of a player's whole decision.
    pub fn entry_name(&self, player: usize, entry: usize) -> Option<String> {
        match self {
            Self::Cournot(trade) => trade.entry_name(player, entry),
            Self::Assembly(file, _) => file.players.get(player)?.parts.get(entry).cloned(),
            Self::Plain => None,
        }
    }

    /// What each shared constraint limits.
    pub fn constraint_title(&self) -> &'static str {
        match self {
            Self::Cournot(_) => "Market",
            Self::Assembly(..) => "Part",
            Self::Plain => "Constraint",
        }
    }

    /// A heading, a summary and the exhibits, if the model has any.
    pub fn section(&self) -> Option<(&'static str, String, Vec<Exhibit>)> {
        match self {
            Self::Cournot(trade) => Some(("Roads and markets", trade.summary(), trade.exhibits())),
            Self::Assembly(_, orders) => Some(("Orders", orders.summary(), orders.exhibits())),
            Self::Plain => None,
        }
    }
}

fn orders<'a>(file: &'a AssemblyFile, solution: &'a Solution) -> Option<Shares<'a>> {
    let rows = file.parts.iter().map(|part| Row { name: &part.name, limit: part.supply, amounts: Vec::new() });
    let mut orders = Shares::new(&ORDERS, solution, rows.collect());
    for (player, (parts, outcome)) in file.part_indices().ok()?.iter().zip(solution.players()).enumerate() {
        parts.iter().zip(outcome.decision()).for_each(|(&part, &order)| orders.add(part, player, order));
    }
    Some(orders)
}
