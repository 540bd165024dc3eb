//! A player's gradient as a list of vector operations, from which its Jacobian is derived.
//!
//! `#[game]` differentiates a cost once, and records the result here. Differentiating that again at
//! run time, forwards and on sparse rows, gives exact second derivatives with their pattern, and
//! adds next to nothing to the user's build.

mod bends;
mod epigraphs;
mod fingerprint;
mod kinks;
mod lanes;
mod record;
mod risk;
mod rounding;
mod rules;
mod sizes;
mod slopes;
mod tangents;
mod ties;
mod values;

pub(crate) use bends::Bend;
pub(crate) use epigraphs::Form;
pub(crate) use kinks::{Lifted, Rounds};
pub(crate) use lanes::{Lanes, MANY};
pub use record::Tape;
pub use rules::Rule;
pub(crate) use tangents::{Entries, Tangents};
pub(crate) use values::Inputs;

use crate::linalg::Map;
use crate::model::Quantity;
use std::ops::Range;

type EntryFunction<'a> = &'a (dyn Fn(f64) -> (f64, f64) + Sync);
type VectorFunction<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> f64 + Sync);

#[derive(Clone, Copy)]
enum Op<'a> {
    Number(f64),
    Data(&'a [f64]),
    /// The sizes of rounded kinks, from this place among them.
    Size(usize),
    /// The random field that starts at this place in a scenario.
    Field(usize),
    /// A matrix on the decision that starts at this place in the profile.
    Read(usize, &'a Map),
    Total(Quantity),
    /// Each player's part in turn, with or without the own one.
    Listed(Quantity, bool),
    Entrywise(Rule),
    /// A matrix, which multiplies each column of a table; and whether it is transposed.
    Product(&'a Map, bool),
    /// Running sums of the entries that lie so far apart, and whether they run backwards.
    RunningSums(usize, bool),
    /// Picks this entry, and the reverse.
    Pick(usize),
    Place(usize),
    Sum,
    /// The largest entry, taken as a constant.
    Largest,
    /// Further unknowns. The operand is the argument of their kink.
    Lifted(kinks::Place),
    /// The slopes of this hinge, from its unknowns and those that are tied to them.
    Tied(usize),
    /// The user's own functions, and whether their slope is meant.
    Mapped(EntryFunction<'a>, bool),
    Applied(VectorFunction<'a>, bool),
}

/// A number or a vector on a tape.
#[derive(Debug, Clone, Copy, Default)]
pub struct Value {
    /// Its entries are the slots from here on.
    start: usize,
    len: usize,
    single: bool,
    /// Whether it depends on anyone's decision, and on the scenario.
    varies: bool,
    random: bool,
    /// Whether its derivative depends on the scenario.
    random_slope: bool,
}

impl Value {
    fn slots(self) -> Range<usize> {
        self.start..self.start + self.len
    }

    /// The slot of an entry; a number is the same at every index.
    #[inline(always)]
    fn slot(self, index: usize) -> usize {
        self.start + if self.single { 0 } else { index }
    }

    /// A vector's length, or `None` for a number.
    fn length(self) -> Option<usize> {
        (!self.single).then_some(self.len)
    }

    fn is_constant(self) -> bool {
        !self.varies && !self.random
    }
}

#[derive(Clone, Copy)]
struct Node<'a> {
    op: Op<'a>,
    /// An operation with one operand has it twice.
    operands: [Value; 2],
    result: Value,
}

impl Node<'_> {
    /// Whether it is linear in its operands, if those for which `counts` fails are held fixed.
    fn is_linear(&self, counts: impl Fn(Value) -> bool) -> bool {
        let [a, b] = self.operands.map(counts);
        match self.op {
            Op::Entrywise(Rule::Mul | Rule::Gate) => !(a && b),
            Op::Entrywise(Rule::Div) => !b,
            Op::Entrywise(rule) => matches!(rule, Rule::Copy | Rule::Excess | Rule::Neg | Rule::Add | Rule::Sub),
            op => !matches!(op, Op::Mapped(..) | Op::Applied(..)),
        }
    }
}
