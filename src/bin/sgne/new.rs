//! `sgne new`

use crate::{arguments::New, failure::Failure, output};
use sgne::files::RoadNetwork;
use sgne::files::generate::{self, AssemblyOptions, CournotOptions, QuadraticOptions};
use std::process::ExitCode;

pub fn write(model: &New) -> Result<ExitCode, Failure> {
    let generated = match *model {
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
    generated.notes.iter().for_each(|note| output::note(&format!("note: {note}")));
    output::print(&generated.game.to_json())?;
    Ok(ExitCode::SUCCESS)
}
