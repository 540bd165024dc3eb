//! The flags of `solve` and `check`.

use super::sweep::Range;
use crate::job::Settings;
use clap::{Args, Subcommand, ValueEnum};
use std::path::PathBuf;

#[derive(Subcommand)]
pub enum Task {
    /// Find a game's variational equilibrium
    Solve(Box<Solve>),
    /// Say whether a point is the game's variational equilibrium
    Check(Check),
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
    /// A game file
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
    /// Write the decisions and prices, one number a row
    #[arg(long, value_name = "FILE.csv")]
    pub csv: Option<PathBuf>,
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
    /// Solve at STEPS evenly spaced values of one number of the game file, each from the last answer
    #[arg(long, value_name = "KEY=FROM:TO:STEPS", conflicts_with_all = ["trace", "checkpoint", "resume", "mpi"])]
    pub sweep: Option<Range>,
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

impl Common {
    pub fn settings(&self) -> Settings<'_> {
        let expectation = match self.expectation {
            Expectation::Auto => crate::Expectation::Auto,
            Expectation::Sampled => crate::Expectation::Sampled,
        };
        Settings { tolerance: self.tol, expectation, seed: self.seed, threads: self.threads, ..Settings::default() }
    }
}

impl Solve {
    /// The time limit counts from now.
    pub fn settings(&self) -> Settings<'_> {
        Settings {
            method: self.method.map(|method| match method {
                Method::Dr => crate::Method::DouglasRachford,
                Method::Fb => crate::Method::ForwardBackward,
                Method::Central => crate::Method::Central,
                Method::Totals => crate::Method::Totals,
            }),
            paper_preset: self.preset.is_some(),
            acceleration: self.no_acceleration.then_some(false),
            max_rounds: self.max_rounds,
            time_limit: self.time_limit.map(|limit| (std::time::Instant::now(), limit)),
            checkpoint: self.checkpoint.as_deref().map(|path| (path, self.checkpoint_every)),
            resume: self.resume.as_deref(),
            ..self.common.settings()
        }
    }
}
