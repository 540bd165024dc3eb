//! Evaluates a tape in one scenario, or in several side by side.

use super::kinks::Place;
use super::lanes::{self, Lanes};
use super::{Lifted, Node, Op, Rule, Tape};
use crate::linalg::{Map, clip};

/// An argument this far from its kink has a number in it that stands for "no limit". Its slope starts at its end, where
/// the interior method leaves it idle.
const NO_LIMIT: f64 = 1e15;

/// Where a tape is evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    /// The profile, followed by other unknowns.
    pub unknowns: &'a [f64],
    /// For each quantity, where its total starts among them.
    pub totals: &'a [usize],
    /// One for each lane.
    pub scenarios: &'a [&'a [f64]],
    /// Where the tape's unknowns of this scenario start, and its common ones.
    pub lifted: [usize; 2],
}

impl Inputs<'_> {
    /// The number of the first of these unknowns.
    pub(super) fn number(&self, place: Place) -> usize {
        self.lifted[usize::from(place.is_common)] + place.first
    }
}

/// `out = map · x`, where `x` is the same in all scenarios.
#[inline(always)]
fn read<const L: usize>(map: &Map, x: &[f64], out: &mut [Lanes<L>]) {
    let len = out.len();
    map.apply(x, &mut out.as_flattened_mut()[..len]);
    (0..len).rev().filter(|_| L > 1).for_each(|k| out[k] = [out.as_flattened()[k]; L]);
}

#[inline(always)]
fn multiply<const L: usize>(map: &Map, transposed: bool, a: &[Lanes<L>], out: &mut [Lanes<L>]) {
    if L == 1 {
        return map.apply_to_columns(transposed, a.as_flattened(), out.as_flattened_mut());
    }
    let matrix = if transposed { map.transpose() } else { map.matrix() };
    for (column, out) in out.chunks_mut(matrix.rows().max(1)).enumerate() {
        let a = &a[column * matrix.columns()..];
        for (row, out) in out.iter_mut().enumerate() {
            *out = [0.0; L];
            for (j, entry) in matrix.row(row) {
                *out = lanes::zip(out, &a[j], |sum, a| sum + entry * a);
            }
        }
    }
}

fn spread<const L: usize>(numbers: &[f64], out: &mut [Lanes<L>]) {
    out.iter_mut().zip(numbers).for_each(|(out, &number)| *out = [number; L]);
}

/// The entries of running sums in their order, each with the one that it adds to.
#[inline(always)]
pub(super) fn running(len: usize, stride: usize, backwards: bool) -> impl Iterator<Item = (usize, Option<usize>)> {
    let place = move |k: usize| if backwards { len - 1 - k } else { k };
    (0..len).map(move |k| (place(k), k.checked_sub(stride).map(place)))
}

/// One scenario's entries.
pub(super) fn of_lane<const L: usize>(values: &[Lanes<L>], lane: usize) -> Vec<f64> {
    values.iter().map(|entry| entry[lane]).collect()
}

impl Tape<'_> {
    /// Writes the value of every slot.
    #[inline(always)]
    pub(crate) fn evaluate<const L: usize>(&self, at: Inputs, values: &mut Vec<Lanes<L>>) {
        values.resize(self.slots(), [0.0; L]);
        for &Node { op, operands: [a, b], result } in &self.nodes {
            let (known, out) = values[..result.slots().end].split_at_mut(result.start);
            let operand = &known[a.slots()];
            match op {
                Op::Number(number) => out[0] = [number; L],
                Op::Data(entries) => spread(entries, out),
                Op::Size(first) => spread(&self.sizes[first..], out),
                Op::Field(start) => {
                    for (k, out) in out.iter_mut().enumerate() {
                        out.iter_mut().zip(at.scenarios).for_each(|(out, scenario)| *out = scenario[start + k]);
                    }
                }
                Op::Read(first, map) => read(map, &at.unknowns[first..][..map.columns()], out),
                Op::Total(quantity) => spread(&at.unknowns[at.totals[quantity.0]..], out),
                Op::Listed(quantity, with_own) => {
                    let mut rest = out;
                    for (first, map) in self.parts(quantity, with_own) {
                        let part = rest.split_off_mut(..map.rows()).unwrap_or_default();
                        read(map, &at.unknowns[first..][..map.columns()], part);
                    }
                }
                Op::Entrywise(rule) => {
                    for (k, out) in out.iter_mut().enumerate() {
                        *out = rule.values(&known[a.slot(k)], &known[b.slot(k)]);
                    }
                }
                // An infinite argument, as in `min(x, f64::INFINITY)`, settles the slope by itself. An unknown that is
                // given as NaN takes its first value.
                Op::Lifted(place) => {
                    for ((out, &unknown), row) in out.iter_mut().zip(&at.unknowns[at.number(place)..]).zip(operand) {
                        *out = lanes::each(row, |row| match place.kind {
                            Lifted::Slope([lower, upper], _) if !row.is_finite() => clip(row, lower, upper),
                            Lifted::Slope([lower, _], first) if unknown.is_nan() => {
                                if lower == 0.0 && row.abs() > NO_LIMIT { f64::from(row > 0.0) } else { first }
                            }
                            Lifted::Level(least) if unknown.is_nan() => row.max(least),
                            _ => unknown,
                        });
                    }
                }
                Op::Tied(kink) => {
                    for (k, out) in out.iter_mut().enumerate() {
                        let class = self.ties.class(kink, k).filter(|_| known[b.slot(k)][0].is_finite());
                        *out = class.map_or(operand[k], |class| {
                            let (count, slopes) =
                                (class.len(), class.map(|(it, ratio)| (at.unknowns[at.number(it.place)], ratio)));
                            [slopes.map(|(slope, ratio)| if ratio > 0.0 { slope } else { 1.0 - slope }).sum::<f64>()
                                / count as f64; L]
                        });
                    }
                }
                Op::Product(map, transposed) => multiply(map, transposed, operand, out),
                Op::RunningSums(stride, backwards) => {
                    for (k, before) in running(a.len, stride, backwards) {
                        out[k] = lanes::add(&before.map_or([0.0; L], |before| out[before]), &operand[k]);
                    }
                }
                Op::Pick(index) => out[0] = operand[index],
                Op::Place(index) => {
                    out.fill([0.0; L]);
                    out[index] = operand[0];
                }
                Op::Sum => out[0] = operand.iter().fold([0.0; L], |sum, entry| lanes::add(&sum, entry)),
                Op::Largest => {
                    out[0] = operand.iter().fold([f64::NEG_INFINITY; L], |top, entry| Rule::Max.values(&top, entry))
                }
                Op::Mapped(function, slope) => {
                    let part = |(value, derivative)| if slope { derivative } else { value };
                    out.iter_mut().zip(operand).for_each(|(out, v)| *out = lanes::each(v, |v| part(function(v))));
                }
                Op::Applied(function, slope) => {
                    for lane in 0..L {
                        let mut slopes = vec![0.0; a.len];
                        let value = [function(&of_lane(operand, lane), &mut slopes)];
                        out.iter_mut()
                            .zip(if slope { &slopes[..] } else { &value })
                            .for_each(|(out, &v)| out[lane] = v);
                    }
                }
            }
        }
    }

    /// From the values of [`Self::evaluate`]: the nodes that are not only in branches that are not taken.
    pub(super) fn taken(&self, values: &[f64]) -> impl Iterator<Item = &Node<'_>> {
        let mut is_read = vec![false; self.slots() + 1];
        self.outputs.iter().for_each(|output| is_read[output.2.start] = true);
        let constraints =
            self.equations.iter().filter(|equations| matches!(equations.place.kind, Lifted::Multiplier(_)));
        constraints.for_each(|equations| is_read[equations.rows.start] = true);
        self.nodes.iter().rev().filter(move |&&Node { op, operands: [a, b], result }| {
            let is_taken = is_read[result.start];
            let is_shut = matches!(op, Op::Entrywise(Rule::Gate)) && values[a.slots()].iter().all(|&gate| gate == 0.0);
            is_read[a.start] |= is_taken;
            is_read[b.start] |= is_taken && !is_shut;
            is_taken
        })
    }

    /// From those values in one scenario: the number and the value of each further unknown.
    pub(crate) fn unknowns(&self, at: Inputs, values: &[Lanes<1>], mut take: impl FnMut(usize, f64)) {
        for equations in &self.equations {
            (at.number(equations.place)..).zip(&values[equations.unknowns.slots()]).for_each(|(j, [v])| take(j, *v));
        }
    }

    /// From those values: the outcome that a risk measure judges.
    pub(crate) fn outcome<const L: usize>(&self, values: &[Lanes<L>]) -> Lanes<L> {
        self.costs.first().map_or([0.0; L], |cost| values[cost.start])
    }

    /// From those values: adds the weighted gradient, which starts with the decision `first`, and the rows of the
    /// tape's own unknowns. `lifted` starts with the row of the first common unknown.
    #[inline(always)]
    pub(crate) fn add_rows<const L: usize>(
        &self,
        (at, values): (Inputs, &[Lanes<L>]),
        weights: &Lanes<L>,
        (first, gradient): (usize, &mut [f64]),
        lifted: &mut [f64],
    ) {
        for (player, map, slope) in &self.outputs {
            let gradient = &mut gradient[self.layout.span(*player).start - first..][..map.columns()];
            if L == 1 {
                map.add_transposed(weights[0], values[slope.slots()].as_flattened(), gradient);
                continue;
            }
            for (k, entry) in values[slope.slots()].iter().enumerate() {
                let mean = lanes::total(lanes::zip(weights, entry, |weight, entry| weight * entry));
                map.matrix().row(k).for_each(|(j, v)| gradient[j] += v * mean);
            }
        }
        for equations in &self.equations {
            let first = at.number(equations.place) - at.lifted[1];
            for (out, row) in lifted[first..].iter_mut().zip(&values[equations.rows.slots()]) {
                // A constraint that is undefined must stay so.
                *out += if let Lifted::Multiplier(_) = equations.place.kind {
                    row[0]
                } else {
                    lanes::finite_mean(weights, row)
                };
            }
        }
    }
}
