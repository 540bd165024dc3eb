//! What a run returns.

use super::{Method, Warm};
use crate::certificate::{Certificate, ConstraintOutcome, PlayerOutcome, TotalOutcome};
use crate::game::Network;
use crate::method::Progress;
use std::{fmt, sync::Arc};

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The point is within the tolerance of a variational equilibrium.
    Converged,
    /// The rounds ran out first.
    RoundLimit,
    /// The iterates run away.
    Diverged,
    /// The observer or the stop flag stopped the run.
    Interrupted,
    /// A checked point is not shown to be a variational equilibrium; the certificate says why.
    Rejected,
    /// The method could get no closer.
    Stalled,
    /// The tolerance needs more draws than a batch can hold.
    DrawLimit,
    /// The time limit ran out first.
    TimeLimit,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::RoundLimit => "round_limit",
            Self::Diverged => "diverged",
            Self::Interrupted => "interrupted",
            Self::Rejected => "rejected",
            Self::Stalled => "stalled",
            Self::DrawLimit => "draw_limit",
            Self::TimeLimit => "time_limit",
        })
    }
}

/// A point of a game with its certificate, whatever the type of the players.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) method: Method,
    pub(crate) players: Vec<PlayerOutcome>,
    pub(crate) constraints: Vec<ConstraintOutcome>,
    pub(crate) totals: Vec<TotalOutcome>,
    pub(crate) certificate: Certificate,
    pub(crate) network: Network,
    pub(crate) rounds: u64,
    pub(crate) samples: u64,
    pub(crate) seconds: f64,
    pub(crate) curves: Vec<Progress>,
    pub(crate) notes: Vec<String>,
    pub(crate) warm: Option<Arc<Warm>>,
    /// There is evidence that a run from another start could end elsewhere. It would have so many unknowns.
    pub(crate) depends_on_start: bool,
    pub(crate) unknowns: usize,
    /// A promising start for it, in the solvers' variables.
    pub(crate) improved: Option<Vec<f64>>,
}

impl Solution {
    /// How the run ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the point is within the tolerance of a variational equilibrium.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// The method that found the point.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Every player's decision, cost and gain.
    pub fn players(&self) -> &[PlayerOutcome] {
        &self.players
    }

    /// All decisions, one player after another.
    pub fn profile(&self) -> Vec<f64> {
        self.players.iter().flat_map(|player| &player.decision).copied().collect()
    }

    /// The shared constraints: the builder's in the order in which they were added, and then the players' `#[shared]` ones.
    pub fn constraints(&self) -> &[ConstraintOutcome] {
        &self.constraints
    }

    /// The price of each shared constraint.
    pub fn prices(&self) -> Vec<f64> {
        self.constraints.iter().map(ConstraintOutcome::price).collect()
    }

    /// The sum over the players of each quantity that has the same shape for all who have it.
    pub fn totals(&self) -> &[TotalOutcome] {
        &self.totals
    }

    /// The evidence on whether the point is an equilibrium.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// The game's communication graph.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Rounds of a distributed method, and iterations of the central one.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// The draws of all players, with those of the stopping tests and the certificate.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The time for set-up, solving and the certificate.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The progress of the run, if [`Solver::curves`](crate::Solver::curves) asked for it.
    pub fn curves(&self) -> &[Progress] {
        &self.curves
    }

    /// What else a user should know: why a run stopped short, or that the game is not monotone.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Each local player's state in Algorithm 1, and its estimates and prices in the last round.
    #[doc(hidden)]
    pub fn player_states(&self) -> &[(Vec<f64>, Vec<f64>)] {
        self.warm.as_ref().map_or(&[], |warm| &warm.states)
    }
}

/// A [`Solution`], which it dereferences to, with each decision in its player's own type.
#[derive(Debug, Clone)]
pub struct Equilibrium<D> {
    pub(crate) solution: Solution,
    /// The first local player, and the local players' decisions.
    pub(crate) decisions: (usize, Vec<D>),
}

impl<D> Equilibrium<D> {
    /// A player's decision, with a field for each block and each coupled quantity.
    ///
    /// # Panics
    ///
    /// If there is no such player, or on MPI if another rank holds it.
    pub fn player(&self, index: usize) -> &D {
        let found = index.checked_sub(self.decisions.0).and_then(|local| self.decisions.1.get(local));
        found.unwrap_or_else(|| panic!("this process holds no player {index}"))
    }

    /// The decisions of the players that this process holds.
    pub fn decisions(&self) -> &[D] {
        &self.decisions.1
    }

    /// Drops the typed decisions.
    pub fn into_solution(self) -> Solution {
        self.solution
    }
}

impl<D> std::ops::Deref for Equilibrium<D> {
    type Target = Solution;

    fn deref(&self) -> &Solution {
        &self.solution
    }
}

impl<D> fmt::Display for Equilibrium<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.solution, f)
    }
}
