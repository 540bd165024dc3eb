//! The command line.

use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// Finds and certifies the equilibria of games with uncertain costs and shared resources.
#[derive(Parser)]
#[command(
    name = "sgne",
    version,
    after_help = "\
Examples:
  sgne solve cournot --report report.html
  sgne new cournot --network roads.tntp --firms 8 > game.json
  sgne solve game.json --method central --json > result.json
  sgne check game.json result.json

Exit codes: 0 converged, 1 not converged, 2 bad input, 3 infeasible."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find a game's variational equilibrium
    #[command(after_help = "\
Examples:
  sgne solve cournot --report report.html
  sgne solve game.json --method central --tol 1e-8 --json
  sgne solve assembly --expectation sampled --tol 1e-2 --seed 7
  sgne solve game.json --checkpoint run.ckpt    (later: add --resume run.ckpt)
  mpirun -n 4 sgne solve game.json --mpi")]
    Solve(Box<Solve>),
    /// Say whether a point is the game's variational equilibrium
    #[command(after_help = "Example:\n  sgne check game.json result.json --tol 1e-4")]
    Check(Check),
    /// Write a game file to edit, on standard output
    #[command(
        subcommand,
        after_help = "\
Examples:
  sgne new cournot --network net.tntp --nodes nodes.tntp --firms 8 > game.json
  sgne new cournot --markets 100 --seed 3 > town.json
  sgne new assembly > assembly.json"
    )]
    New(New),
    /// Rerun the paper's experiments, and write their figures and a page that shows them
    #[command(after_help = "Example:\n  sgne paper --out study --game game.json")]
    Paper(Paper),
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Method {
    /// Distributed Douglas-Rachford, the paper's Algorithm 1
    Dr,
    /// Distributed forward-backward, the paper's baseline
    Fb,
    /// The fastest and the sturdiest, on one machine
    Central,
    /// Distributed, for many players whose costs read the others only through totals
    Totals,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Expectation {
    /// Exact where the model allows it
    Auto,
    /// From draws only
    Sampled,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Preset {
    /// The paper's parameters, plain independent draws, no acceleration
    Paper,
}

/// What `solve` and `check` have in common.
#[derive(Args)]
pub struct Common {
    /// A game file, or a built-in game: cournot or assembly
    pub game: PathBuf,
    /// The wanted |x - x*| / |x*|; 0 runs to the round limit [default: 1e-6, or 1e-2 if sampled]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    pub tol: Option<f64>,
    /// How expected costs are computed
    #[arg(long, value_enum, default_value = "auto")]
    pub expectation: Expectation,
    /// The seed of all draws
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// The most threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Print the result as JSON, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,
    /// Write a self-contained page about the result
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Solve {
    /// How the equilibrium is found [default: dr, and central where dr does not suit the game]
    #[arg(long, value_enum)]
    pub method: Option<Method>,
    #[command(flatten)]
    pub common: Common,
    /// A fixed set of parameters, in place of the automatic ones
    #[arg(long, value_enum)]
    pub preset: Option<Preset>,
    /// The most rounds to run [default: 100000, or 3000 with the paper's preset]
    #[arg(long, value_name = "K")]
    pub max_rounds: Option<u64>,
    /// Stop after this time, with the best point so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<std::time::Duration>,
    /// Leave out the acceleration, which needs one sum over all players a round
    #[arg(long)]
    pub no_acceleration: bool,
    /// Start from an earlier result
    #[arg(long, value_name = "FILE.json")]
    pub start: Option<PathBuf>,
    /// Write the convergence curves
    #[arg(long, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Save the run at intervals and on Ctrl-C
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// The time between checkpoints
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds, requires = "checkpoint")]
    pub checkpoint_every: std::time::Duration,
    /// Continue a saved run; give the same game and options
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
    /// Spread the players over the ranks of mpirun
    #[arg(long)]
    pub mpi: bool,
}

fn seconds(text: &str) -> Result<std::time::Duration, String> {
    let parsed = text.parse().ok().and_then(|seconds| std::time::Duration::try_from_secs_f64(seconds).ok());
    parsed.ok_or_else(|| "write a number of seconds, such as 60 or 0.5".into())
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub common: Common,
    /// A solution file or a result
    pub solution: PathBuf,
}

#[derive(Subcommand)]
pub enum New {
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
