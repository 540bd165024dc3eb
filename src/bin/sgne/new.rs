//! `sgne new`

use crate::{arguments::New, scaffold};
use sgne::command::{note, print};
use sgne::files::RoadNetwork;
use sgne::files::generate::{self, AssemblyOptions, CournotOptions, QuadraticOptions};
use sgne::job::Failure;

pub fn write(model: &New) -> Result<(), Failure> {
    let generated = match *model {
        New::Crate { ref folder, ref sgne } => return scaffold::write(folder, sgne.as_deref()),
        New::Cournot { ref network, ref nodes, markets, firms, factories, seed } => {
            let roads = network
                .as_ref()
                .map_or_else(|| generate::town(markets, seed), |path| RoadNetwork::read(path, nodes.as_deref()))?;
            let mut options = CournotOptions::default();
            (options.firms, options.factories, options.seed) = (firms, factories, seed);
            generate::cournot(&roads, &options)?
        }
        New::Assembly { players, scenarios, seed } => {
            let mut options = AssemblyOptions::default();
            (options.players, options.scenarios, options.seed) = (players, scenarios, seed);
            generate::assembly(&options)?
        }
        New::Quadratic { players, seed } => {
            let mut options = QuadraticOptions::default();
            (options.players, options.seed) = (players, seed);
            generate::quadratic(&options)?
        }
    };
    generated.notes.iter().for_each(|text| note(&format!("note: {text}")));
    print(&generated.game.to_json())
}
