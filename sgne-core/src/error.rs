//! The crate's one error type.

use std::path::PathBuf;

/// Why a game could not be built, solved or checked.
///
/// A run that merely fails to converge is no error: see [`Status`](crate::Status).
#[derive(Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// One of a player's fields, or an expression that reads it, is unusable.
    #[error("{}`{field}`: {problem}", prefix(player))]
    #[non_exhaustive]
    Field {
        /// The player's name; empty before the player is part of a game.
        player: String,
        /// The field or expression.
        field: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The players and shared constraints do not make a game.
    #[error("{0}")]
    Game(String),
    /// The communication graph is unusable.
    #[error("communication graph: {0}")]
    Network(String),
    /// A solver option is out of range or does not fit the game.
    #[error("{option}: {problem}")]
    #[non_exhaustive]
    Option {
        /// The option's name.
        option: &'static str,
        /// What is wrong with it.
        problem: String,
    },
    /// No point satisfies all constraints.
    #[error("the game is infeasible; these constraints conflict:\n  {}", constraints.join("\n  "))]
    #[non_exhaustive]
    Infeasible {
        /// Constraints that cannot hold together, though any smaller set of them can.
        constraints: Vec<String>,
    },
    /// A cost, a gradient or a draw is NaN or infinite.
    #[error("{}{what} is not a finite number", prefix(player))]
    #[non_exhaustive]
    NotFinite {
        /// The player's name.
        player: String,
        /// What was evaluated, and where.
        what: String,
    },
    /// A player's cost curves downwards in its own decision.
    #[error("{}the cost is not convex: {evidence}", prefix(player))]
    #[non_exhaustive]
    NotConvex {
        /// The player's name.
        player: String,
        /// Where the cost was seen to curve downwards.
        evidence: String,
    },
    /// A second stage is unbounded, or no decision makes it feasible in all scenarios.
    #[error("{}the second stage is {outcome} in {scenario}", prefix(player))]
    #[non_exhaustive]
    Recourse {
        /// The player's name.
        player: String,
        /// The scenario, and the first-stage decision.
        scenario: String,
        /// Whether it is infeasible or unbounded.
        outcome: &'static str,
    },
    /// The run would not fit in memory.
    #[error(
        "this run needs {:.2} GB of memory and {:.2} GB are available: {advice}",
        *needed as f64 / 1e9, *available as f64 / 1e9
    )]
    #[non_exhaustive]
    Memory {
        /// Bytes needed.
        needed: u64,
        /// Bytes available.
        available: u64,
        /// What would need less.
        advice: &'static str,
    },
    /// A checkpoint could not be written, or does not belong to this run.
    #[error("checkpoint {}: {problem}", path.display())]
    #[non_exhaustive]
    Checkpoint {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// A player's own code panicked in a run over several processes.
    #[error("{}its code panicked", prefix(player))]
    #[non_exhaustive]
    Panic {
        /// The player's name.
        player: String,
    },
    /// The processes of a run do not fit together, or one of them could not start.
    #[error("{0}")]
    Cluster(String),
}

/// The message, so that `?` in `main` prints something readable.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

fn prefix(player: &str) -> String {
    match player {
        "" => String::new(),
        name => format!("player `{name}`: "),
    }
}

impl Error {
    pub(crate) fn field(field: &str, problem: impl Into<String>) -> Self {
        Self::Field { player: String::new(), field: field.to_owned(), problem: problem.into() }
    }

    pub(crate) fn option(option: &'static str, problem: impl Into<String>) -> Self {
        Self::Option { option, problem: problem.into() }
    }

    pub(crate) fn not_finite(what: impl Into<String>) -> Self {
        Self::NotFinite { player: String::new(), what: what.into() }
    }

    pub(crate) const INFEASIBLE: &str = "infeasible";

    /// Whether a decision has left a second stage infeasible.
    pub(crate) fn is_unserved(&self) -> bool {
        matches!(self, Self::Recourse { outcome: Self::INFEASIBLE, .. })
    }

    /// Whether one process can meet this error while the others carry on.
    pub(crate) fn is_local(&self) -> bool {
        !matches!(self, Self::Game(_) | Self::Network(_) | Self::Option { .. } | Self::Cluster(_))
    }

    /// Names the player in an error that was raised without knowing it.
    pub(crate) fn of(mut self, name: &str) -> Self {
        if let Self::Field { player, .. }
        | Self::NotFinite { player, .. }
        | Self::NotConvex { player, .. }
        | Self::Recourse { player, .. } = &mut self
        {
            name.clone_into(player);
        }
        self
    }
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// A number to six significant digits, for messages.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-4..1e9).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// The first few entries of a vector, for messages.
pub(crate) fn sketch(values: &[f64]) -> String {
    let shown: Vec<_> = values.iter().take(6).map(|&v| short(v)).collect();
    format!("[{}{}]", shown.join(", "), if values.len() > 6 { ", …" } else { "" })
}
