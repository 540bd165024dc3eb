//! What a point means for each player and each shared constraint.

use super::{Estimate, RiskOutcome};
use std::ops::Range;

/// One player's part of a solution.
#[derive(Debug, Clone, PartialEq)]
pub struct PlayerOutcome {
    pub(crate) name: String,
    pub(crate) decision: Vec<f64>,
    pub(crate) blocks: Vec<(String, Range<usize>)>,
    pub(crate) cost: Option<Estimate>,
    pub(crate) risk: Option<RiskOutcome>,
    pub(crate) gain: Estimate,
    pub(crate) maximises: bool,
}

impl PlayerOutcome {
    /// The player's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decision blocks, one after another.
    pub fn decision(&self) -> &[f64] {
        &self.decision
    }

    /// Each decision block, after its name.
    pub fn blocks(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.blocks.iter().map(|(name, span)| (name.as_str(), &self.decision[span.clone()]))
    }

    /// The expected cost; for a player that maximises, minus its profit. On MPI, only the
    /// player's own rank knows it, and a run that was stopped does not solve second stages for it.
    /// There is none after a decision that leaves the second stage infeasible.
    pub fn expected_cost(&self) -> Option<Estimate> {
        self.cost
    }

    /// The distribution of that cost, if it is random and any player of the game has a `#[risk]` field. A run that
    /// was stopped has none.
    pub fn risk(&self) -> Option<&RiskOutcome> {
        self.risk.as_ref()
    }

    /// The most that the player could gain by deviating alone; NaN if the run was stopped.
    pub fn gain(&self) -> Estimate {
        self.gain
    }

    /// Whether the player was written with a profit.
    pub fn maximises(&self) -> bool {
        self.maximises
    }
}

/// One shared constraint at a solution.
#[derive(Debug, Clone, PartialEq)]
pub struct ConstraintOutcome {
    pub(crate) name: String,
    pub(crate) usage: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) price: f64,
    pub(crate) price_margin: f64,
    pub(crate) binding: bool,
}

impl ConstraintOutcome {
    /// The constraint's label, or else its quantity and entry.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The total over all players.
    pub fn usage(&self) -> f64 {
        self.usage
    }

    /// The least total allowed, which may be infinite.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The greatest total allowed, which may be infinite.
    pub fn upper(&self) -> f64 {
        self.upper
    }

    /// The price, with the sign of `cost + price · (usage - bound)`.
    pub fn price(&self) -> f64 {
        self.price
    }

    /// How far the equilibrium's price may be from that for the draws' sake, with 95% confidence. It is 0 if no
    /// expectation was sampled, and infinite if the equilibrium was not found.
    pub fn price_margin(&self) -> f64 {
        self.price_margin
    }

    /// Whether the usage is at a bound, to the accuracy of the solution.
    pub fn is_binding(&self) -> bool {
        self.binding
    }
}
