//! Kinks, as further unknowns of the game's conditions.
//!
//! `max(a, b)` is `θ a + (1 - θ) b` for a slope θ in [0, 1] that is 1 where `a > b` and 0 where
//! `a < b`. That is the condition of a bounded multiplier whose row is `a - b`. The interior method's
//! barrier on θ rounds the kink off, and its last step puts the answer exactly on it. Rounding the
//! formula itself would need no unknown, but a narrow rounding hides residuals along the kink.

use super::{Op, Rule, Tape, Value};

/// What an unknown of a kink stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Lifted {
    /// A slope between these ends, and its first value.
    Slope([f64; 2], f64),
    /// The largest entry of a vector.
    Level,
}

/// Some unknowns of one scenario, with their rows.
#[derive(Debug, Clone, Copy)]
pub(super) struct Equations {
    pub kind: Lifted,
    /// The place of the first among the scenario's unknowns.
    pub first: usize,
    pub unknowns: Value,
    pub rows: Value,
    /// The kink's operands, by which its value and its slope find the same unknowns.
    operands: [usize; 2],
}

impl Tape<'_> {
    /// The unknowns of one scenario.
    pub(crate) fn lifted(&self) -> impl Iterator<Item = Lifted> {
        self.equations.iter().flat_map(|equations| std::iter::repeat_n(equations.kind, equations.unknowns.len))
    }

    pub(super) fn lifted_len(&self) -> usize {
        self.equations.last().map_or(0, |last| last.first + last.unknowns.len)
    }

    /// Adds unknowns in the shape of `like`, whose rows are `like` itself until they are replaced.
    fn lift(&mut self, kind: Lifted, like: Value, operands: [usize; 2]) -> Value {
        let first = self.lifted_len();
        let unknowns = self.apply(Op::Lifted(kind, first), like, like.length());
        self.equations.push(Equations { kind, first, unknowns, rows: like, operands });
        unknowns
    }

    fn known(&self, operands: [usize; 2]) -> Option<Value> {
        self.equations.iter().find(|equations| equations.operands == operands).map(|equations| equations.unknowns)
    }

    /// The slope of `max(a, b)` in `a`, or without `b` that of `|a|`.
    fn slope(&mut self, a: Value, b: Option<Value>) -> Value {
        let operands = [a.start, b.map_or(usize::MAX, |b| b.start)];
        self.known(operands).unwrap_or_else(|| match b {
            Some(b) => {
                let difference = self.binary(Rule::Sub, a, b);
                self.lift(Lifted::Slope([0.0, 1.0], 0.5), difference, operands)
            }
            None => self.lift(Lifted::Slope([-1.0, 1.0], 0.0), a, operands),
        })
    }

    /// An entrywise kink, or its slope, in terms of such unknowns; `None` for any other rule.
    pub(super) fn kink(&mut self, rule: Rule, a: Value, b: Value) -> Option<Value> {
        let slope = match rule {
            Rule::Abs | Rule::Sign => self.slope(a, None),
            Rule::Max | Rule::AtLeast => self.slope(a, Some(b)),
            Rule::Min => self.slope(b, Some(a)),
            _ => return None,
        };
        let value = match rule {
            Rule::Sign | Rule::AtLeast => return Some(slope),
            Rule::Abs => self.binary(Rule::Mul, slope, a),
            _ => {
                let one = self.number(1.0);
                let rest = self.binary(Rule::Sub, one, slope);
                let [a, b] = [(slope, a), (rest, b)].map(|(share, operand)| self.binary(Rule::Gate, share, operand));
                self.binary(Rule::Add, a, b)
            }
        };
        self.written.push((self.nodes.len() - 1, Op::Entrywise(rule), [a, b]));
        Some(value)
    }

    /// From now on only the kinks' slopes are unknowns, and their values are as the user wrote them. A
    /// steep cost can turn the smallest difference between the two into a false answer.
    pub(crate) fn restore_values(&mut self) {
        for (place, op, operands) in self.written.drain(..) {
            (self.nodes[place].op, self.nodes[place].operands) = (op, operands);
        }
    }

    /// The slopes of the largest entry: they add up to 1, and are 0 for entries below the level.
    pub fn at_largest(&mut self, a: Value) -> Value {
        let operands = [a.start, usize::MAX - 1];
        self.known(operands).unwrap_or_else(|| {
            let (one, place) = (self.number(1.0), self.equations.len());
            let level = self.lift(Lifted::Level, one, [usize::MAX; 2]);
            let excess = self.binary(Rule::Sub, a, level);
            let slopes = self.lift(Lifted::Slope([0.0, f64::INFINITY], 1.0 / a.len as f64), excess, operands);
            let sum = self.sum(slopes);
            self.equations[place].rows = self.binary(Rule::Sub, one, sum);
            slopes
        })
    }

    pub fn largest(&mut self, a: Value) -> Value {
        if !a.varies {
            return self.apply(Op::Largest, a, None);
        }
        let slopes = self.at_largest(a);
        let shares = self.binary(Rule::Gate, slopes, a);
        let value = self.sum(shares);
        self.written.push((self.nodes.len() - 1, Op::Largest, [a; 2]));
        value
    }
}
