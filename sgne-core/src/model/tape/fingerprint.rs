//! Tells whether two players have recorded the same constraint.

use super::{Lifted, Node, Op, Rule, Tape};
use crate::linalg::Map;
use std::hash::{DefaultHasher, Hash, Hasher};

/// That of a zero, as which a player sees its own part in a rival's value, and the reverse.
const NOTHING: u64 = 0;

fn hashed(parts: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    parts.hash(&mut hasher);
    hasher.finish()
}

fn of_map(map: &Map) -> u64 {
    let entries = (0..map.rows()).flat_map(|i| map.matrix().row(i).map(move |(j, value)| (i, j, value.to_bits())));
    entries.fold(NOTHING, |before, entry| hashed((before, entry)))
}

impl Tape<'_> {
    /// A hash of the operations and the data that a constraint's excess is computed from, whoever states it.
    pub(crate) fn fingerprint(&self) -> Option<u64> {
        let mut marks = vec![NOTHING; self.slots() + 1];
        for &Node { op, operands, result } in &self.nodes {
            let [a, b] = operands.map(|operand| marks[operand.start]);
            let (own, operands) = match op {
                Op::Number(0.0) => continue,
                Op::Read(_, map) if map.matrix().values().is_empty() => continue,
                Op::Entrywise(Rule::Add) if a == NOTHING || b == NOTHING => {
                    marks[result.start] = a.max(b);
                    continue;
                }
                Op::Number(number) => (number.to_bits(), None),
                Op::Data(entries) => (hashed(Vec::from_iter(entries.iter().map(|entry| entry.to_bits()))), None),
                Op::Read(first, map) => (hashed((first, of_map(map))), None),
                Op::Total(quantity) => (quantity.0 as u64, None),
                Op::Listed(quantity, with_own) => (hashed((quantity.0, (!with_own).then_some(self.player))), None),
                Op::Entrywise(rule @ (Rule::Add | Rule::Mul)) => (rule as u64, Some([a.min(b), a.max(b)])),
                Op::Entrywise(rule) => (rule as u64, Some([a, b])),
                Op::Product(map, transposed) => (hashed((of_map(map), transposed)), Some([a, b])),
                Op::RunningSums(stride, backwards) => (hashed((stride, backwards)), Some([a, b])),
                Op::Pick(place) | Op::Place(place) | Op::Size(place) | Op::Field(place) => (place as u64, Some([a, b])),
                Op::Lifted(place) if matches!(place.kind, Lifted::Multiplier(_)) => {
                    return Some(hashed((a, place.kind == Lifted::Multiplier(true))));
                }
                Op::Lifted(place) => (place.first as u64, Some([a, b])),
                Op::Sum | Op::Largest | Op::Tied(_) => (0, Some([a, b])),
                // Nothing is known of the user's own functions.
                Op::Mapped(..) | Op::Applied(..) => return None,
            };
            marks[result.start] = hashed((std::mem::discriminant(&op), own, operands, result.len));
        }
        None
    }
}
