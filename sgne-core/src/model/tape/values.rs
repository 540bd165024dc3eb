//! Evaluates a tape in one scenario.

use super::{Lifted, Node, Op, Rule, Tape};
use crate::linalg::clip;

/// Where a tape is evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    /// The profile, followed by other unknowns.
    pub unknowns: &'a [f64],
    /// For each quantity, where its total starts among them.
    pub totals: &'a [usize],
    pub scenario: &'a [f64],
    /// Where the unknowns of this scenario's kinks start.
    pub lifted: usize,
}

impl Tape<'_> {
    /// Writes the value of every slot.
    pub(crate) fn evaluate(&self, at: Inputs, values: &mut Vec<f64>) {
        values.resize(self.slots(), 0.0);
        for &Node { op, operands: [a, b], result } in &self.nodes {
            let (known, out) = values[..result.slots().end].split_at_mut(result.start);
            let operand = &known[a.slots()];
            match op {
                Op::Number(number) => out[0] = number,
                Op::Data(entries) => out.copy_from_slice(entries),
                Op::Field(start) => out.copy_from_slice(&at.scenario[start..][..result.len]),
                Op::Own(map) => map.apply(&at.unknowns[self.layout.span(self.player)], out),
                Op::Total(quantity) => out.copy_from_slice(&at.unknowns[at.totals[quantity.0]..][..result.len]),
                Op::Listed(quantity, with_own) => {
                    let mut rest = out;
                    for (first, map) in self.parts(quantity, with_own) {
                        map.apply(
                            &at.unknowns[first..][..map.columns()],
                            rest.split_off_mut(..map.rows()).unwrap_or_default(),
                        );
                    }
                }
                Op::Entrywise(rule) => {
                    (0..out.len()).for_each(|k| out[k] = rule.value(known[a.slot(k)], known[b.slot(k)]))
                }
                // An infinite argument, as in `min(x, f64::INFINITY)`, settles the slope by itself.
                Op::Lifted(kind, first) => {
                    for ((out, &unknown), &row) in out.iter_mut().zip(&at.unknowns[at.lifted + first..]).zip(operand) {
                        *out = match kind {
                            Lifted::Slope([lower, upper], _) if !row.is_finite() => clip(row, lower, upper),
                            _ => unknown,
                        };
                    }
                }
                Op::Product(map, false) => map.apply(operand, out),
                Op::Product(map, true) => map.apply_transposed(operand, out),
                Op::RunningSums(backwards) => {
                    let mut sum = 0.0;
                    for k in (0..a.len).map(|k| if backwards { a.len - 1 - k } else { k }) {
                        sum += operand[k];
                        out[k] = sum;
                    }
                }
                Op::Pick(index) => out[0] = operand[index],
                Op::Place(index) => {
                    out.fill(0.0);
                    out[index] = operand[0];
                }
                Op::Sum => out[0] = operand.iter().sum(),
                Op::Largest => out[0] = crate::model::op::largest(operand),
                Op::Mapped(function, slope) => {
                    let part = |(value, derivative)| if slope { derivative } else { value };
                    out.iter_mut().zip(operand).for_each(|(out, &v)| *out = part(function(v)));
                }
                Op::Applied(function, false) => out[0] = function(operand, &mut vec![0.0; a.len]),
                Op::Applied(function, true) => {
                    out.fill(0.0);
                    function(operand, out);
                }
            }
        }
    }

    /// From the values of [`Self::evaluate`]: the nodes that are not only in branches that are not taken.
    pub(super) fn taken(&self, values: &[f64]) -> impl Iterator<Item = &Node<'_>> {
        let mut is_read = vec![false; self.slots() + 1];
        self.outputs.iter().for_each(|output| is_read[output.1.start] = true);
        self.nodes.iter().rev().filter(move |&&Node { op, operands: [a, b], result }| {
            let is_taken = is_read[result.start];
            let is_shut = matches!(op, Op::Entrywise(Rule::Gate)) && values[a.slots()].iter().all(|&gate| gate == 0.0);
            is_read[a.start] |= is_taken;
            is_read[b.start] |= is_taken && !is_shut;
            is_taken
        })
    }

    /// From the values of [`Self::evaluate`]: adds `weight` times the gradient, and writes the rows of
    /// the kinks' unknowns.
    pub(crate) fn add_rows(&self, values: &[f64], weight: f64, gradient: &mut [f64], lifted: &mut [f64]) {
        self.outputs.iter().for_each(|(map, slope)| map.add_transposed(weight, &values[slope.slots()], gradient));
        let rows = self.equations.iter().flat_map(|equations| &values[equations.rows.slots()]);
        lifted.iter_mut().zip(rows).for_each(|(out, &row)| *out = if row.is_finite() { row } else { 0.0 });
    }
}
