//! What generated code calls to record a gradient. Lengths were checked when the game was built.

use super::kinks::{Equations, Kink, Rounds};
use super::rounding::Rounded;
use super::ties::Ties;
use super::{EntryFunction, Node, Op, Rule, Value, VectorFunction};
use crate::linalg::Map;
use crate::model::op::stencil::{Linear, RunningSums};
use crate::model::op::{Drawn, Entry, Many, Own, Seat, Shape, Table};
use crate::model::{Layout, Quantity};

#[derive(Clone)]
pub struct Tape<'a> {
    pub(super) layout: &'a Layout,
    pub(super) player: usize,
    pub(super) nodes: Vec<Node<'a>>,
    /// The gradient is the sum of each slope times the transpose of its map, in a player's decision.
    pub(super) outputs: Vec<(usize, &'a Map, Value)>,
    /// What the slopes and costs that are added are multiplied by.
    pub(crate) weight: f64,
    /// The terms of the cost, if they are recorded.
    pub(super) costs: Vec<Value>,
    pub(super) equations: Vec<Equations>,
    pub(super) kinks: Vec<Kink>,
    pub(super) ties: Ties,
    /// The first slot of each slope that a formula has asked for, with its kink.
    pub(super) asked: Vec<(usize, usize)>,
    /// Kinks, with the factors by which the cost counts them.
    pub(super) bends: Vec<(usize, Value, f64)>,
    /// Which kinks are rounded off.
    pub(super) rounds: Rounds,
    pub(super) rounded: Vec<Rounded>,
    /// What the width is relative to, for each of their entries.
    pub(crate) sizes: Vec<f64>,
    minds_risk: bool,
    pub(crate) form: super::Form,
    pub(super) next_count: Option<(Value, f64)>,
    /// The place of each node that gives a kink's value from its unknowns, and the kink as the user wrote it.
    pub(super) written: Vec<(usize, Op<'a>, [Value; 2])>,
}

/// Data in a formula.
pub trait Recorded {
    /// Records the data times `operand`.
    fn times<'a>(&'a self, tape: &mut Tape<'a>, operand: Value) -> Value;

    /// Carries a slope in that product back to an operand of this shape.
    fn back<'a>(&'a self, tape: &mut Tape<'a>, slope: Value, shape: &impl Shape) -> Value;
}

macro_rules! entrywise {
    ($($data:ty),*) => {$(
        impl Recorded for $data {
            fn times<'a>(&'a self, tape: &mut Tape<'a>, operand: Value) -> Value {
                let data = tape.data(self);
                tape.binary(Rule::Mul, data, operand)
            }

            fn back<'a>(&'a self, tape: &mut Tape<'a>, slope: Value, shape: &impl Shape) -> Value {
                let product = self.times(tape, slope);
                tape.shaped(product, shape)
            }
        }
    )*};
}
entrywise!(f64, Vec<f64>);

impl Recorded for Map {
    fn times<'a>(&'a self, tape: &mut Tape<'a>, operand: Value) -> Value {
        let columns = operand.len.checked_div(self.columns()).unwrap_or(1);
        tape.apply(Op::Product(self, false), operand, Some(self.rows() * columns))
    }

    fn back<'a>(&'a self, tape: &mut Tape<'a>, slope: Value, shape: &impl Shape) -> Value {
        tape.apply(Op::Product(self, true), slope, Some(shape.size()))
    }
}

impl<R> Recorded for Linear<R> {
    fn times<'a>(&'a self, tape: &mut Tape<'a>, operand: Value) -> Value {
        self.0.times(tape, operand)
    }

    fn back<'a>(&'a self, tape: &mut Tape<'a>, slope: Value, shape: &impl Shape) -> Value {
        self.0.back(tape, slope, shape)
    }
}

impl Recorded for RunningSums {
    fn times<'a>(&'a self, tape: &mut Tape<'a>, operand: Value) -> Value {
        tape.apply(Op::RunningSums(self.0, false), operand, Some(operand.len))
    }

    fn back<'a>(&'a self, tape: &mut Tape<'a>, slope: Value, _: &impl Shape) -> Value {
        tape.apply(Op::RunningSums(self.0, true), slope, Some(slope.len))
    }
}

impl Recorded for Entry {
    fn times<'a>(&'a self, tape: &mut Tape<'a>, operand: Value) -> Value {
        tape.apply(Op::Pick(self.0), operand, None)
    }

    fn back<'a>(&'a self, tape: &mut Tape<'a>, slope: Value, shape: &impl Shape) -> Value {
        tape.apply(Op::Place(self.0), slope, Some(shape.size()))
    }
}

/// A number or a vector of data.
pub trait Plain {
    fn entries(&self) -> &[f64];
}

impl Plain for f64 {
    fn entries(&self) -> &[f64] {
        std::slice::from_ref(self)
    }
}

impl Plain for Vec<f64> {
    fn entries(&self) -> &[f64] {
        self
    }
}

impl Plain for Table {
    fn entries(&self) -> &[f64] {
        &self.entries
    }
}

/// A vector's length, or `None` for a number. A vector with one entry is taken for a number.
type Length = Option<usize>;

impl<'a> Tape<'a> {
    pub(crate) fn new(layout: &'a Layout, player: usize) -> Self {
        Self {
            layout,
            player,
            nodes: Vec::new(),
            outputs: Vec::new(),
            weight: 1.0,
            costs: Vec::new(),
            equations: Vec::new(),
            kinks: Vec::new(),
            ties: Ties::default(),
            asked: Vec::new(),
            bends: Vec::new(),
            rounds: Rounds::None,
            rounded: Vec::new(),
            sizes: Vec::new(),
            minds_risk: false,
            form: Default::default(),
            next_count: None,
            written: Vec::new(),
        }
    }

    /// Says what will be recorded: which kinks are rounded off, and whether [`Self::weigh`] will follow.
    pub(crate) fn with(self, rounds: Rounds, minds_risk: bool) -> Self {
        Self { rounds, minds_risk, ..self }
    }

    /// Whether the cost itself is wanted too.
    pub fn takes_costs(&self) -> bool {
        self.minds_risk
    }

    pub fn add_cost(&mut self, cost: Value) {
        let cost = self.sum(cost);
        let cost = self.weighted(cost);
        self.costs.push(cost);
    }

    pub(crate) fn layout(&self) -> &'a Layout {
        self.layout
    }

    pub(super) fn slots(&self) -> usize {
        self.nodes.last().map_or(0, |node| node.result.slots().end)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.outputs.is_empty()
    }

    /// Whether it reads no random field, and has no kink that a later one could be tied to.
    pub(crate) fn is_sure(&self) -> bool {
        self.nodes.iter().all(|node| !matches!(node.op, Op::Field(_) | Op::Lifted(_)))
    }

    pub(crate) fn is_affine(&self) -> bool {
        self.nodes.iter().all(|node| !node.result.varies || node.is_linear(|operand| operand.varies))
    }

    /// The quantities whose totals it reads.
    pub(crate) fn totals(&self) -> impl Iterator<Item = Quantity> {
        self.nodes.iter().filter_map(|node| if let Op::Total(quantity) = node.op { Some(quantity) } else { None })
    }

    pub(crate) fn has_running_sums(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node.op, Op::RunningSums(..)))
    }

    /// About how many operations one evaluation takes.
    pub(crate) fn work(&self) -> usize {
        let maps = self.nodes.iter().filter_map(|node| match node.op {
            Op::Read(_, map) | Op::Product(map, _) => Some(map),
            _ => None,
        });
        self.slots()
            + maps
                .chain(self.outputs.iter().map(|output| output.1))
                .map(|map| map.matrix().values().len())
                .sum::<usize>()
    }

    pub(super) fn push(&mut self, op: Op<'a>, operands @ [a, b]: [Value; 2], len: Length) -> Value {
        let (varies, random) = match op {
            Op::Read(..) | Op::Total(_) | Op::Listed(..) => (true, false),
            Op::Lifted(place) => (true, !place.is_common),
            Op::Field(_) => (false, true),
            _ => (a.varies || b.varies, a.random || b.random),
        };
        let result = Value {
            start: self.slots(),
            len: len.unwrap_or(1),
            single: len.is_none_or(|len| len == 1),
            varies,
            random,
            random_slope: false,
        };
        let mut node = Node { op, operands, result };
        let is_linear = node.is_linear(|operand| !operand.is_constant());
        node.result.random_slope = varies && if is_linear { a.random_slope || b.random_slope } else { random };
        self.nodes.push(node);
        node.result
    }

    pub(super) fn input(&mut self, op: Op<'a>, len: Length) -> Value {
        self.push(op, [Value::default(); 2], len)
    }

    pub(super) fn apply(&mut self, op: Op<'a>, operand: Value, len: Length) -> Value {
        self.push(op, [operand; 2], len)
    }

    pub fn number(&mut self, number: f64) -> Value {
        self.input(Op::Number(number), None)
    }

    pub fn data(&mut self, data: &'a impl Plain) -> Value {
        self.input(Op::Data(data.entries()), Some(data.entries().len()))
    }

    pub fn field<S>(&mut self, field: &Drawn<S>) -> Value {
        self.input(Op::Field(field.0.start), Some(field.0.len()))
    }

    pub fn own<S>(&mut self, own: &'a Own<S>) -> Value {
        self.read(self.player, &own.map)
    }

    pub fn seat<S>(&mut self, seat: &'a Seat<S>) -> Value {
        match &seat.rival {
            Some((player, map)) => self.read(*player, map),
            None => self.number(0.0),
        }
    }

    fn read(&mut self, player: usize, map: &'a Map) -> Value {
        self.input(Op::Read(self.layout.span(player).start, map), Some(map.rows()))
    }

    pub fn total<S>(&mut self, own: &Own<S>) -> Value {
        self.input(Op::Total(own.quantity), Some(own.map.rows()))
    }

    pub fn rivals<S>(&mut self, own: &Own<S>) -> Value {
        self.listed(own.quantity, false)
    }

    pub fn all(&mut self, own: &Own<Many>) -> Value {
        self.listed(own.quantity, true)
    }

    fn listed(&mut self, quantity: Quantity, with_own: bool) -> Value {
        self.input(Op::Listed(quantity, with_own), Some(self.parts(quantity, with_own).map(|part| part.1.rows()).sum()))
    }

    /// Each listed player's first place in the profile, and its map.
    pub(super) fn parts(&self, quantity: Quantity, with_own: bool) -> impl Iterator<Item = (usize, &'a Map)> + use<'a> {
        let (layout, player) = (self.layout, self.player);
        let parts = layout.quantities[quantity.0].parts.iter().filter(move |part| with_own || part.0 != player);
        parts.map(|(player, map)| (layout.span(*player).start, map))
    }

    pub fn unary(&mut self, rule: Rule, a: Value) -> Value {
        self.binary(rule, a, a)
    }

    pub fn binary(&mut self, rule: Rule, a: Value, b: Value) -> Value {
        let kink = (a.varies || b.varies).then(|| self.kink(rule, a, b)).flatten();
        kink.unwrap_or_else(|| self.push(Op::Entrywise(rule), [a, b], a.length().or(b.length())))
    }

    pub fn product(&mut self, factor: &'a impl Recorded, operand: Value) -> Value {
        factor.times(self, operand)
    }

    pub fn transposed(&mut self, factor: &'a impl Recorded, slope: Value, shape: &impl Shape) -> Value {
        factor.back(self, slope, shape)
    }

    pub fn top(&mut self, a: Value) -> Value {
        self.apply(Op::Largest, a, None)
    }

    pub fn sum(&mut self, a: Value) -> Value {
        if a.single { a } else { self.apply(Op::Sum, a, None) }
    }

    pub fn shaped<S: Shape>(&mut self, a: Value, shape: &S) -> Value {
        match (shape.size() == 1, a.single) {
            (true, _) => self.sum(a),
            (false, true) => self.apply(Op::Entrywise(Rule::Copy), a, Some(shape.size())),
            (false, false) => a,
        }
    }

    pub fn mapped(&mut self, function: EntryFunction<'a>, a: Value, slope: bool) -> Value {
        self.apply(Op::Mapped(function, slope), a, a.length())
    }

    pub fn applied(&mut self, function: VectorFunction<'a>, a: Value, slope: bool) -> Value {
        self.apply(Op::Applied(function, slope), a, slope.then_some(a.len))
    }
}
