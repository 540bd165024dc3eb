//! Kinks among draws: the barrier on each slope, with the slope eliminated.
//!
//! That leaves `max(v, 0) ≈ (v + √(v² + 4w²)) / 2`, and no unknown for any draw. The width w is the size
//! of the kink's argument times one unknown, which the interior method drives towards zero with its barrier.

use super::lanes::{self, Lanes};
use super::{Lifted, Op, Rule, Tape, Value};

#[derive(Debug, Clone, Copy)]
pub(super) struct Rounded {
    /// A largest entry, and else a hinge.
    is_largest: bool,
    pub argument: Value,
    width: Value,
    slopes: Value,
    /// The place of its first size.
    first: usize,
}

impl Rounded {
    /// The place of an entry's size.
    pub fn size_of(&self, entry: usize) -> usize {
        self.first + if self.is_largest { 0 } else { entry }
    }
}

/// The slope of the rounded hinge at `-|v|`, and the root in it.
#[inline(always)]
pub(super) fn tail(v: f64, width: f64) -> [f64; 2] {
    let root = (v * v + 4.0 * width * width).sqrt();
    [2.0 * width * width / (root * (root + v.abs())), root]
}

impl Tape<'_> {
    /// Adds `count` sizes, and returns the place of the first and the widths.
    fn widths(&mut self, count: Option<usize>) -> (usize, Value) {
        let known = self.equations.iter().find(|equations| equations.place.kind == Lifted::Width);
        let relative = known.map(|equations| equations.unknowns).unwrap_or_else(|| {
            let no_row = self.number(0.0);
            self.lift(Lifted::Width, no_row)
        });
        let first = self.sizes.len();
        self.sizes.resize(first + count.unwrap_or(1), 1.0);
        let sizes = self.input(Op::Size(first), count);
        (first, self.binary(Rule::Mul, sizes, relative))
    }

    pub(super) fn rounded_slope(&mut self, argument: Value) -> Value {
        let (first, width) = self.widths(argument.length());
        let slopes = self.binary(Rule::RoundedSlope, argument, width);
        self.rounded.push(Rounded { is_largest: false, argument, width, slopes, first });
        slopes
    }

    /// The kink as it was written, and what rounding adds. One formula for both would lose all digits
    /// beside a huge operand.
    pub(super) fn rounded_value(&mut self, rule: Rule, operands @ [a, b]: [Value; 2], slopes: Value) -> Value {
        let mut value = self.push(Op::Entrywise(rule), operands, a.length().or(b.length()));
        if let Some(&Rounded { argument, width, .. }) =
            self.rounded.iter().find(|kink| kink.slopes.start == slopes.start)
        {
            let excess = self.binary(Rule::RoundedExcess, argument, width);
            for _ in 0..if rule == Rule::Abs { 2 } else { 1 } {
                value = self.binary(if rule == Rule::Min { Rule::Sub } else { Rule::Add }, value, excess);
            }
        }
        value
    }

    /// The slopes of the largest entry, in proportion to `exp(entry / width)`.
    pub(super) fn rounded_shares(&mut self, argument: Value) -> Value {
        let ((first, width), top) = (self.widths(None), self.apply(Op::Largest, argument, None));
        let below = self.binary(Rule::Sub, argument, top);
        let powers = self.binary(Rule::Div, below, width);
        let terms = self.unary(Rule::Exp, powers);
        let sum = self.sum(terms);
        let slopes = self.binary(Rule::Div, terms, sum);
        self.rounded.push(Rounded { is_largest: true, argument, width, slopes, first });
        slopes
    }

    /// From the values of [`Self::evaluate`]: adds, for each size, how far the kink lies above the line
    /// that has its rounded slope and passes through its corner, relative to these `sizes` and the
    /// distance from the corner. A true slope leaves nothing.
    pub(crate) fn add_gaps<const L: usize>(
        &self,
        values: &[Lanes<L>],
        weights: &Lanes<L>,
        sizes: &[f64],
        gaps: &mut [f64],
    ) {
        for kink in &self.rounded {
            let (arguments, slopes) = (&values[kink.argument.slots()], &values[kink.slopes.slots()]);
            let top = arguments.iter().fold([f64::NEG_INFINITY; L], |top, entry| lanes::zip(&top, entry, f64::max));
            for (entry, (argument, slope)) in arguments.iter().zip(slopes).enumerate() {
                let (size, corner) = (sizes[kink.size_of(entry)], if kink.is_largest { &top } else { &[0.0; L] });
                let way = lanes::zip(argument, corner, |v, corner| (v - corner).abs() / (size + (v - corner).abs()));
                let gap = lanes::zip(&way, slope, |way, slope| {
                    way * if kink.is_largest { slope } else { slope.min(1.0 - slope) }
                });
                gaps[kink.size_of(entry)] += lanes::finite_mean(weights, &gap);
            }
        }
    }
}
