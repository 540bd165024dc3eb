//! What the frame needs of a distributed method: one player's part in a round.

use super::balance::Sides;
use super::common::Common;
use super::gains::Gains;
use super::vector::{Changing, Heard};
use crate::game::Shared;
use crate::problem::Local;
use std::ops::Range;

/// What a player knows in a round, apart from its messages. All is in scaled units.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub common: &'a Common,
    pub shared: &'a Shared,
    pub gains: &'a Gains,
    /// The relaxation γ.
    pub relaxation: f64,
}

/// How many numbers a player keeps, and how many it sends in each of a round's two exchanges.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lengths {
    pub state: usize,
    /// The first message is the beginning of the state.
    pub messages: [usize; 2],
}

/// Asks for the player's decision that minimises its expected cost plus `|decision - anchor|² / 2 step`.
pub(super) struct Question<'a> {
    /// The estimates of what the cost reads: all decisions, or the others' part in the mean totals.
    pub rivals: &'a [f64],
    pub anchor: &'a [f64],
    pub step: f64,
    /// The own decision in the state, where Subroutine 1 starts.
    pub own: &'a [f64],
    /// The cost is replaced by its tangent there.
    pub is_linearised: bool,
}

/// Where all players start, in scaled units.
pub(super) struct Start<'a> {
    pub profile: &'a [f64],
    /// The true value of what they estimate.
    pub estimates: &'a [f64],
    pub prices: &'a [f64],
    /// The mean over the players of Aᵢxᵢ.
    pub usage: &'a [f64],
}

/// A round is an exchange, [`prepare`](Self::prepare), the answer to the [`question`](Self::question),
/// [`announce`](Self::announce), another exchange, and [`conclude`](Self::conclude).
///
/// A step is given the player's own data and its neighbours' messages, and nothing else that changes.
pub(super) trait Scheme: Send {
    fn new(common: &Common, local: &Local) -> Self;

    fn lengths(common: &Common, own: usize) -> Lengths;

    /// Writes the first state, which is zero so far.
    fn start(&mut self, local: &Local, start: &Start, state: &mut [f64]);

    /// `heard.own` is the whole state.
    fn prepare(&mut self, known: Known, local: &Local, heard: Heard);

    fn question<'a>(&'a self, known: Known, own: &Range<usize>, state: &'a [f64]) -> Question<'a>;

    /// Takes in the response, and writes the second message.
    fn announce(&mut self, known: Known, local: &Local, state: &[f64], response: &[f64], message: &mut [f64]);

    fn conclude(&mut self, known: Known, local: &mut Local, heard: Heard, state: Changing);

    /// How a residual divides, if the method's gains can be adapted by that.
    fn sides(_: &Common, _: &Gains, _residual: &[f64]) -> Option<Sides> {
        None
    }

    /// The last round's answer: a decision in the player's own set, and its prices.
    fn answer(&self, own: &Range<usize>) -> [&[f64]; 2];

    /// The last round's estimates, followed by the prices that go with them.
    fn estimates(&self) -> &[f64];

    /// Each vector that those two read.
    fn results(&mut self) -> impl Iterator<Item = &mut Vec<f64>>;
}
