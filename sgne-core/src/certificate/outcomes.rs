//! What a point means for each player and each constraint.

use super::{Estimate, RiskOutcome};
use std::ops::Range;

/// One player's part of a solution.
#[derive(Debug, Clone, PartialEq)]
pub struct PlayerOutcome {
    pub(crate) name: String,
    pub(crate) decision: Vec<f64>,
    pub(crate) blocks: Vec<(String, Range<usize>)>,
    /// The rows of each block; 0 unless it has two indices.
    pub(crate) rows: Vec<usize>,
    pub(crate) quantities: Vec<(String, Vec<f64>)>,
    pub(crate) constraints: Vec<ConstraintOutcome>,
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

    /// The rows of the block with this name, if it has two indices. It then lies column after column.
    pub fn block_rows(&self, name: &str) -> Option<usize> {
        self.blocks.iter().zip(&self.rows).find(|(block, rows)| block.0 == name && **rows > 0).map(|found| *found.1)
    }

    /// The entries of the `#[quantity]` with this name. On MPI, only the player's own rank knows them.
    pub fn quantity(&self, name: &str) -> Option<&[f64]> {
        self.quantities.iter().find(|quantity| quantity.0 == name).map(|quantity| &quantity.1[..])
    }

    /// Each entry of each comparison in its `#[constraint]` functions, in order. The price of one is its multiplier.
    pub fn constraints(&self) -> &[ConstraintOutcome] {
        &self.constraints
    }

    /// The expected cost; for a player that maximises, minus its profit. On MPI, only the
    /// player's own rank knows it, and a run that was stopped does not solve second stages for it.
    /// There is none after a decision that leaves the second stage infeasible, nor with a `#[marginal]`.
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

/// A quantity, summed over the players who have it.
#[derive(Debug, Clone, PartialEq)]
pub struct TotalOutcome {
    pub(crate) name: String,
    pub(crate) values: Vec<f64>,
    pub(crate) rows: usize,
    pub(crate) labels: Option<Vec<String>>,
}

impl TotalOutcome {
    /// The name of the decision block, the coupled quantity or the `#[quantity]`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The sum, entry by entry.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Its rows, if it has two indices. It then lies column after column.
    pub fn rows(&self) -> Option<usize> {
        (self.rows > 0).then_some(self.rows)
    }

    /// A name for each entry, if the builder was given [labels](crate::GameBuilder::labels).
    pub fn labels(&self) -> Option<&[String]> {
        self.labels.as_deref()
    }
}

/// One constraint at a solution.
///
/// The usage of one that is a formula is the side that must be smaller less the other, or the left side of an equality
/// less the right; its bound is zero.
#[derive(Debug, Clone, PartialEq)]
pub struct ConstraintOutcome {
    pub(crate) name: String,
    pub(crate) usage: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    pub(crate) price: f64,
    pub(crate) price_margin: f64,
    pub(crate) binding: bool,
    pub(crate) total: Option<(usize, usize)>,
}

impl ConstraintOutcome {
    /// The constraint's label, or else its quantity and entry; of a formula, its function and its text.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it bounds: a place in [`Solution::totals`](crate::Solution::totals), and an entry there. A formula has none.
    pub fn total(&self) -> Option<(usize, usize)> {
        self.total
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
