//! The subcommands that only `sgne` has.

use clap::{Args, Subcommand};
use std::path::PathBuf;

pub const EXAMPLES: &str = "\
Examples:
  sgne solve cournot --report report.html
  sgne new cournot --network roads.tntp --firms 8 > game.json
  sgne solve game.json --method central --json > result.json
  sgne check game.json result.json
  sgne new crate my-model";

#[derive(Subcommand)]
pub enum Command {
    /// Write a model crate to edit, or a game file on standard output
    #[command(
        subcommand,
        after_help = "\
Examples:
  sgne new crate my-model
  sgne new cournot --network net.tntp --nodes nodes.tntp --firms 8 > game.json
  sgne new cournot --markets 100 --seed 3 > town.json
  sgne new assembly > assembly.json"
    )]
    New(New),
    /// Rerun the paper's experiments, and write their figures and a page that shows them
    #[command(after_help = "Example:\n  sgne paper --out study --game game.json")]
    Paper(Paper),
}

#[derive(Subcommand)]
pub enum New {
    /// A small crate with a model of your own, its data, its command and its tests
    Crate {
        /// A folder that is new or empty; it names the crate
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// A checkout of sgne or its git URL, to depend on [default: the source that this command was built from]
        #[arg(long, value_name = "PATH")]
        sgne: Option<String>,
    },
    /// Firms that ship one good over a road network
    Cournot {
        /// The roads: a TNTP file, a cedge file or a CSV edge list [default: a generated town]
        #[arg(long, value_name = "FILE")]
        network: Option<PathBuf>,
        /// The nodes' coordinates
        #[arg(long, value_name = "FILE", requires = "network")]
        nodes: Option<PathBuf>,
        /// The size of the generated town
        #[arg(long, value_name = "N", default_value_t = 29, conflicts_with = "network")]
        markets: usize,
        /// The number of firms
        #[arg(long, value_name = "N", default_value_t = 5)]
        firms: usize,
        /// Factories of each firm [default: about one for every 60 markets]
        #[arg(long, value_name = "N")]
        factories: Option<usize>,
        /// The seed of the drawn parameters
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
    },
    /// Manufacturers that order scarce parts before they know demand
    Assembly {
        /// The number of manufacturers
        #[arg(long, value_name = "N", default_value_t = 5)]
        players: usize,
        /// Demand scenarios of each
        #[arg(long, value_name = "N", default_value_t = 8)]
        scenarios: usize,
        /// The seed of the drawn parameters
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
    },
    /// Players with quadratic costs
    Quadratic {
        /// The number of players
        #[arg(long, value_name = "N", default_value_t = 4)]
        players: usize,
        /// The seed of the drawn parameters
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
    },
}

#[derive(Args)]
pub struct Paper {
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Run the study on this game in place of the built-in ones
    #[arg(long, value_name = "FILE")]
    pub game: Option<PathBuf>,
    /// The rounds of each run, in place of the paper's
    #[arg(long, value_name = "K")]
    pub rounds: Option<u64>,
    /// The seed of all draws
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}
