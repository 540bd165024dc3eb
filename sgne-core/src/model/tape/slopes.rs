//! Where recorded slopes go: into the own gradient, or for a shared constraint into everyone's.

use super::{Lifted, Op, Rule, Tape, Value};
use crate::model::op::{Own, Seat};
use std::ops::Range;

impl<'a> Tape<'a> {
    pub(super) fn weighted(&mut self, value: Value) -> Value {
        if self.weight == 1.0 {
            return value;
        }
        let weight = self.number(self.weight);
        self.binary(Rule::Mul, weight, value)
    }

    /// Adds the derivative in an input to the gradient.
    pub fn add_slope<S>(&mut self, own: &'a Own<S>, slope: Value) {
        let slope = self.weighted(slope);
        self.outputs.push((self.player, &own.map, slope));
    }

    /// The same for the rivals' part of a total,
    pub fn add_total_slope<S>(&mut self, own: &Own<S>, slope: Value) {
        let parts = self.layout.quantities[own.quantity.0].parts.iter().filter(|part| part.0 != self.player);
        self.outputs.extend(parts.map(|(player, map)| (*player, map, slope)));
    }

    /// of a list, in which the own part may have a place,
    pub fn add_listed_slope<const WITH_OWN: bool, S>(&mut self, own: &Own<S>, slope: Value) {
        let mut start = slope.start;
        for (player, map) in &self.layout.quantities[own.quantity.0].parts {
            let (len, is_own) = (map.rows(), *player == self.player);
            self.outputs.extend((!is_own).then_some((*player, map, Value { start, len, single: len == 1, ..slope })));
            start += if is_own && !WITH_OWN { 0 } else { len };
        }
    }

    /// and for one rival.
    pub fn add_seat_slope<S>(&mut self, seat: &'a Seat<S>, slope: Value) {
        self.outputs.extend(seat.rival.as_ref().map(|(player, map)| (*player, map, slope)));
    }

    /// The multipliers of the constraints `excess ≤ 0`, or `excess = 0`.
    pub fn multipliers(&mut self, excess: Value, equal: bool) -> Value {
        let rows = self.apply(Op::Entrywise(Rule::Excess), excess, excess.length());
        self.lift(Lifted::Multiplier(equal), rows)
    }

    /// The players into whose gradients it goes, ascending.
    pub(crate) fn reach(&self) -> Vec<usize> {
        let mut players = Vec::from_iter(self.outputs.iter().map(|output| output.0));
        players.sort_unstable();
        players.dedup();
        players
    }

    /// The least part of the profile that holds their decisions, and the own one.
    pub(crate) fn span(&self) -> Range<usize> {
        let [first, last] =
            [usize::min, usize::max].map(|pick| self.outputs.iter().map(|output| output.0).fold(self.player, pick));
        self.layout.span(first).start..self.layout.span(last).end
    }
}
