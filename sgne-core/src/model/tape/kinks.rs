//! Kinks, as further unknowns of the game's conditions.
//!
//! `max(a, b)` is `θ a + (1 - θ) b` for a slope θ in [0, 1] that is 1 where `a > b` and 0 where
//! `a < b`. That is the condition of a bounded multiplier whose row is `a - b`. The interior method's
//! barrier on θ rounds the kink off, and its last step puts the answer exactly on it.
//!
//! Where another term reads the kink's value, that product would make the conditions bilinear. The value is
//! then `b + s`, for an excess `s ≥ 0` with the constraint `s ≥ a - b`, whose multiplier is θ.
//!
//! Among draws no answer needs to sit on a kink, and there the slopes are eliminated: see [`rounding`](super::rounding).

use super::{Op, Rule, Tape, Value};

/// What a further unknown stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Lifted {
    /// A slope between these ends, and its first value.
    Slope([f64; 2], f64),
    /// The largest entry of a vector, or the excess of a number over zero; with its least value.
    Level(f64),
    /// The cost of the second stage of a player who minds risk.
    SecondStage,
    /// The threshold of a risk measure.
    Threshold,
    /// Money that is added to an entropic measure's tolerance of risk. It falls to zero with the barrier, which
    /// would otherwise spread the outcomes too far for their exponentials.
    Tolerance,
    /// The relative width by which kinks are rounded off.
    Width,
    /// The multiplier of a constraint that is a formula, and whether that is an equality.
    Multiplier(bool),
    /// A slope and a level in such a constraint, as a multiplier and a variable: see [`epigraphs`](super::epigraphs).
    Share,
    Epigraph(f64),
}

/// Which kinks are rounded off.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rounds {
    None,
    Random,
    All,
}

/// Some unknowns of one kind.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub kind: Lifted,
    /// Whether they serve all scenarios, and are not repeated in each.
    pub is_common: bool,
    /// The place of the first among the common unknowns, or among the scenario's.
    pub first: usize,
}

impl Place {
    pub fn skip(self, count: usize) -> Self {
        Self { first: self.first + count, ..self }
    }
}

/// Such unknowns, with their rows in one scenario.
#[derive(Debug, Clone, Copy)]
pub(super) struct Equations {
    pub place: Place,
    pub unknowns: Value,
    pub rows: Value,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Kink {
    /// The operands, by which its value and its slope find each other.
    key: [usize; 2],
    pub shape: Shape,
    pub argument: Value,
    /// Its unknown slopes, unless it is rounded; and the slopes that the gradient reads.
    pub unknowns: Option<Value>,
    pub slopes: Value,
    pub value: Option<Value>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shape {
    /// `max(argument, 0)`, entry by entry.
    Hinge,
    /// The argument's largest entry.
    Summit,
    /// A norm, which is the argument.
    Cone,
}

/// The ends of a slope that a level's row keeps below 1. A row that is infinite leaves it to float between them.
const MULTIPLIER: [f64; 2] = [0.0, 2.0];

impl Tape<'_> {
    /// The common unknowns, or those of one scenario.
    pub(crate) fn lifted(&self, common: bool) -> impl Iterator<Item = Lifted> {
        let chosen = self.equations.iter().filter(move |equations| equations.place.is_common == common);
        chosen.flat_map(|equations| std::iter::repeat_n(equations.place.kind, equations.unknowns.len))
    }

    /// Adds unknowns in the shape of `like`, whose rows are `like` itself until they are replaced.
    pub(super) fn lift(&mut self, kind: Lifted, like: Value) -> Value {
        let is_common = !like.random && kind != Lifted::SecondStage;
        let alike = self.equations.iter().rfind(|equations| equations.place.is_common == is_common);
        let place = Place { kind, is_common, first: alike.map_or(0, |last| last.place.first + last.unknowns.len) };
        let unknowns = self.apply(Op::Lifted(place), like, like.length());
        self.equations.push(Equations { place, unknowns, rows: like });
        unknowns
    }

    pub(super) fn set_rows(&mut self, unknowns: Value, rows: Value) -> Option<&mut Place> {
        let found = self.equations.iter_mut().find(|equations| equations.unknowns.start == unknowns.start)?;
        found.rows = rows;
        Some(&mut found.place)
    }

    /// Where a kink's unknown slopes are.
    pub(super) fn place_of(&self, kink: usize) -> Option<Place> {
        let start = self.kinks[kink].unknowns?.start;
        self.equations.iter().find(|equations| equations.unknowns.start == start).map(|equations| equations.place)
    }

    fn is_zero(&self, value: Value) -> bool {
        self.nodes.iter().any(|node| node.result.start == value.start && matches!(node.op, Op::Number(0.0)))
    }

    fn is_rounded(&self, argument: Value) -> bool {
        self.rounds == Rounds::All || self.rounds == Rounds::Random && argument.random
    }

    /// The number of a kink, which `make` records if it is new.
    fn find(&mut self, key: [usize; 2], make: impl FnOnce(&mut Self) -> Kink) -> usize {
        self.kinks.iter().position(|known| known.key == key).unwrap_or_else(|| {
            let kink = make(self);
            self.kinks.push(kink);
            self.kinks.len() - 1
        })
    }

    /// The kink `max(a - b, 0)`.
    fn hinge(&mut self, a: Value, b: Option<Value>) -> usize {
        let key = [a.start, b.map_or(usize::MAX, |b| b.start)];
        self.find(key, |tape| {
            let mut side = |value: Value| if value.varies { value } else { tape.unary(Rule::Unlimited, value) };
            let (a, b) = (side(a), b.map(side));
            let argument = b.map_or(a, |b| tape.binary(Rule::Sub, a, b));
            let unknowns = (!tape.is_rounded(argument)).then(|| tape.lift(Lifted::Slope([0.0, 1.0], 0.5), argument));
            let slopes = match unknowns {
                Some(unknowns) => tape.push(Op::Tied(tape.kinks.len()), [unknowns, argument], unknowns.length()),
                None => tape.rounded_slope(argument),
            };
            Kink { key, shape: Shape::Hinge, argument, unknowns, slopes, value: None }
        })
    }

    /// The value of such a kink that is not rounded.
    fn excess(&mut self, kink: usize, slopes: Value) -> Value {
        let Kink { argument, value, .. } = self.kinks[kink];
        value.unwrap_or_else(|| {
            let (excess, one) = (self.lift(Lifted::Level(0.0), argument), self.number(1.0));
            let rows = [(argument, excess), (one, slopes)].map(|(a, b)| self.binary(Rule::Sub, a, b));
            self.set_rows(slopes, rows[0]).into_iter().for_each(|place| place.kind = Lifted::Slope(MULTIPLIER, 0.5));
            self.set_rows(excess, rows[1]);
            *self.kinks[kink].value.insert(excess)
        })
    }

    /// An entrywise kink, or its slope, in terms of such unknowns; `None` for any other rule.
    pub(super) fn kink(&mut self, rule: Rule, a: Value, b: Value) -> Option<Value> {
        if rule == Rule::Direction && !self.is_rounded(a) && !self.form.is_smooth {
            let kink = self.cone(a, b);
            return Some(self.slope_of(kink, self.kinks[kink].slopes));
        } else if !matches!(rule, Rule::Abs | Rule::Sign | Rule::Max | Rule::Min | Rule::AtLeast) {
            return None;
        }
        // Data may be huge or infinite, so a value starts from an operand that varies, or from a plain zero.
        let is_data = |v: Value| !v.varies && !self.is_zero(v);
        let kink = match rule {
            Rule::Max | Rule::Min if is_data(b) => return self.kink(rule, b, a),
            Rule::AtLeast if is_data(a) || is_data(b) => {
                let (kink, one) = (self.hinge(b, Some(a)), self.number(1.0));
                let slope = self.slopes(kink);
                let slope = self.binary(Rule::Sub, one, slope);
                return Some(self.slope_of(kink, slope));
            }
            Rule::Abs | Rule::Sign => self.hinge(a, None),
            Rule::Min => self.hinge(b, Some(a)),
            _ => self.hinge(a, Some(b)),
        };
        let (slopes, Kink { unknowns, .. }) = (self.slopes(kink), self.kinks[kink]);
        let value = match (rule, unknowns) {
            (Rule::AtLeast, _) => return Some(self.slope_of(kink, slopes)),
            (Rule::Sign, _) => {
                let (twice, one) = (self.binary(Rule::Add, slopes, slopes), self.number(1.0));
                let sign = self.binary(Rule::Sub, twice, one);
                return Some(self.slope_of(kink, sign));
            }
            (_, None) => return Some(self.rounded_value(rule, [a, b], slopes)),
            (_, Some(unknowns)) => self.excess(kink, unknowns),
        };
        let value = match rule {
            Rule::Abs => {
                let twice = self.binary(Rule::Add, value, value);
                self.binary(Rule::Sub, twice, a)
            }
            _ => self.binary(if rule == Rule::Max { Rule::Add } else { Rule::Sub }, b, value),
        };
        self.written.push((self.nodes.len() - 1, Op::Entrywise(rule), [a, b]));
        Some(value)
    }

    /// The slope u of a norm has a length of at most 1. The multiplier s of that is the norm, and `a = s u`.
    fn cone(&mut self, a: Value, norm: Value) -> usize {
        let key = [a.start, usize::MAX - 2];
        self.find(key, |tape| {
            let slopes = tape.lift(Lifted::Slope([f64::NEG_INFINITY, f64::INFINITY], 0.5 / (a.len as f64).sqrt()), a);
            let (level, half) = (tape.lift(Lifted::Level(0.0), norm), tape.number(0.5));
            let (product, squares) = (tape.binary(Rule::Mul, level, slopes), tape.unary(Rule::Square, slopes));
            let square = tape.sum(squares);
            let half_square = tape.binary(Rule::Mul, half, square);
            for (unknowns, [a, b]) in [(slopes, [a, product]), (level, [half, half_square])] {
                let rows = tape.binary(Rule::Sub, a, b);
                tape.set_rows(unknowns, rows);
            }
            Kink { key, shape: Shape::Cone, argument: norm, unknowns: Some(slopes), slopes, value: Some(level) }
        })
    }

    /// The value of a norm whose kink counts, from the vector and the norm as it was written.
    pub fn norm(&mut self, a: Value, norm: Value) -> Value {
        let kink = (!self.is_rounded(a) && !self.form.is_smooth).then(|| self.cone(a, norm));
        let Some(level) = kink.and_then(|kink| self.kinks[kink].value) else { return norm };
        let value = self.unary(Rule::Copy, level);
        self.written.push((self.nodes.len() - 1, Op::Entrywise(Rule::Copy), [norm; 2]));
        value
    }

    /// From now on the kinks' values are as the user wrote them, whatever their unknowns say. A steep cost can
    /// turn the smallest difference between the two into a false answer.
    pub(crate) fn restore_values(&mut self) {
        for (place, op, operands) in self.written.drain(..) {
            (self.nodes[place].op, self.nodes[place].operands) = (op, operands);
        }
    }

    /// The slopes of the largest entry add up to 1, and are 0 for entries below the level.
    fn summit(&mut self, argument: Value) -> usize {
        let (key, shape) = ([argument.start, usize::MAX - 1], Shape::Summit);
        self.find(key, |tape| {
            if tape.is_rounded(argument) {
                return Kink {
                    key,
                    shape,
                    argument,
                    unknowns: None,
                    slopes: tape.rounded_shares(argument),
                    value: None,
                };
            }
            let (one, top) = (tape.number(1.0), tape.apply(Op::Largest, argument, None));
            let level = tape.lift(Lifted::Level(f64::NEG_INFINITY), top);
            let excess = tape.binary(Rule::Sub, argument, level);
            let slopes = tape.lift(Lifted::Slope(MULTIPLIER, 1.0 / argument.len as f64), excess);
            let sum = tape.sum(slopes);
            let rest = tape.binary(Rule::Sub, one, sum);
            tape.set_rows(level, rest);
            Kink { key, shape, argument, unknowns: Some(slopes), slopes, value: Some(level) }
        })
    }

    pub fn at_largest(&mut self, a: Value) -> Value {
        let kink = self.summit(a);
        let slopes = self.slopes(kink);
        self.slope_of(kink, slopes)
    }

    pub fn largest(&mut self, a: Value) -> Value {
        if !a.varies {
            return self.apply(Op::Largest, a, None);
        }
        let kink = self.summit(a);
        let Kink { slopes, value, .. } = self.kinks[kink];
        let Some(level) = value else {
            let shares = self.binary(Rule::Gate, slopes, a);
            return self.sum(shares);
        };
        let value = self.unary(Rule::Copy, level);
        self.written.push((self.nodes.len() - 1, Op::Largest, [a; 2]));
        value
    }
}
