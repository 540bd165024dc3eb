//! The methods, and what the driver needs of them.

use crate::archive::Archive;
use crate::checker::Comparison;
use crate::error::Result;
use crate::expectation::Sampling;
use crate::problem::{Point, Problem};
use serde::{Deserialize, Serialize};
use std::{any::Any, fmt, sync::Arc};

/// How the equilibrium is found.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, serde::Serialize)]
#[non_exhaustive]
pub enum Method {
    /// Algorithm 1 of Huang and Hu, in which players talk only to their neighbours.
    #[default]
    DouglasRachford,
    /// The distributed baseline that the paper compares with.
    ForwardBackward,
    /// The fastest and the sturdiest, when one machine has all the data: first-order steps or an
    /// interior method, whichever promises less work.
    Central,
    /// A distributed method for any number of players whose costs read the others only through totals. Each keeps
    /// its own decision and its copies of those totals and of the prices.
    Totals,
}

/// The method's name on the command line.
impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::DouglasRachford => "dr",
            Self::ForwardBackward => "fb",
            Self::Central => "central",
            Self::Totals => "totals",
        })
    }
}

/// The state of a run after one round.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Progress {
    /// Rounds done.
    pub round: u64,
    /// Draws so far, by the players of this process.
    pub samples: u64,
    /// The length of the last step, relative to the iterate.
    pub step: f64,
    /// The mean over players of |estimate - reference| / |reference|, if a reference was given. Where
    /// players estimate no decisions, the profile stands for the estimate.
    pub distance: Option<f64>,
    /// The standard deviation between the players' estimates, summed over all entries. It is
    /// measured when a distributed run in one process records curves.
    pub estimate_spread: Option<f64>,
    /// The same for the players' prices.
    pub price_spread: Option<f64>,
}

/// Where a method stands, by its own judgement.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Standing {
    Running,
    /// It has stalled or blown up, and may [`recover`](Algorithm::recover).
    Troubled,
    /// The checker has confirmed its point, which is estimated to be `error` times `magnitude` from an equilibrium.
    Solved {
        error: f64,
        magnitude: f64,
    },
    /// Its iterates run away.
    Diverged,
    /// It can get no further.
    Stalled,
}

/// What a method reports after a round.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Review {
    pub standing: Standing,
    /// The relative residual, from a method that needs the driver's test to know its error.
    pub residual: Option<f64>,
    /// The relative step, if the round is worth showing to an observer.
    pub step: Option<f64>,
}

/// How a profile stands to an equilibrium that the checker has confirmed.
#[derive(Debug, Clone)]
pub(crate) struct Found {
    pub comparison: Comparison,
    /// Each local player's cost of its second stage there, if that is known.
    pub second_stages: Vec<Option<f64>>,
    pub is_one_of_many: bool,
}

/// What a run leaves to the certificate and the result.
pub(crate) struct Ending<'g> {
    /// The game, in units for the certificate.
    pub problem: Problem<'g>,
    /// Draws that `problem` has not counted.
    pub draws: u64,
    pub disagreement: Option<f64>,
    /// The interior method's unknowns, if it ran; and whether it ended on a kink that the checker refused.
    pub unknowns: usize,
    pub was_trapped: bool,
    /// What the same method can start from on a similar game.
    pub warm: Option<Arc<dyn Any + Send + Sync>>,
}

pub(crate) trait Algorithm<'g> {
    fn problem(&mut self) -> &mut Problem<'g>;

    /// Takes one step, and returns about how many multiplications that took.
    fn round(&mut self, round: u64) -> Result<f64>;

    /// Judges the round. Sums over all players are only taken if it is `scheduled`.
    fn review(&mut self, round: u64, scheduled: bool) -> Result<Review>;

    /// The further rounds in which the relative residual would fall to `residual`.
    fn rounds_to(&self, _residual: f64) -> f64 {
        0.0
    }

    /// Tries to get out of trouble, and says where that leaves the run.
    fn recover(&mut self) -> Result<Standing> {
        Ok(Standing::Stalled)
    }

    /// Fills in what is asked for, without any effect on the run.
    fn observe(&mut self, progress: &mut Progress, reference: Option<&[f64]>, spreads: bool);

    /// The best point so far.
    fn point(&mut self) -> Point;

    /// Its multipliers of the constraints that are formulas, one after another.
    fn stated(&mut self) -> Vec<f64> {
        Vec::new()
    }

    /// Compares a profile with the method's solution, if it has a confirmed one.
    fn found(&mut self, _profile: &[f64], _magnitude: f64) -> Result<Option<Found>> {
        Ok(None)
    }

    /// Whether each round takes fresh draws, so that the residual never falls far.
    fn is_noisy(&self) -> bool {
        false
    }

    /// Goes on with other draws standing in for the expectations.
    fn resample(&mut self, sampling: Sampling) -> Result<()>;

    /// Saves or restores all that the next round depends on.
    fn persist(&mut self, archive: &mut Archive) -> Result<()>;

    /// Ends the run at `point`.
    fn end(self: Box<Self>, point: &Point) -> Result<Ending<'g>>;
}
