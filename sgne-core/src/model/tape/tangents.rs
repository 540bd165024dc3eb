//! Differentiates a tape forwards: each slot gets a sparse row, its derivative in the unknowns.
//!
//! A long row that many slots read would make a dense block. It becomes an auxiliary unknown with
//! one linear equation instead. That depends on lengths alone, so every evaluation gives the same
//! entries in the same order.

use super::lanes::{self, Lanes, times};
use super::values::{of_lane, running};
use super::{Inputs, Node, Op, Rule, Tape, Value};
use crate::linalg::{Csr, Map, difference};

/// A row is multiplied out unless that adds more than this many entries.
const MOST_FILL: usize = 32;

/// `factor` times some of the terms.
#[derive(Debug, Clone, Copy)]
struct Row<const L: usize> {
    start: u32,
    end: u32,
    factor: Lanes<L>,
}

/// Takes the entries of a Jacobian.
pub(crate) trait Entries {
    fn enter(&mut self, row: usize, column: usize, derivative: f64);

    /// Adds to the size of the numbers that a row is computed from.
    fn add_size(&mut self, row: usize, size: f64);
}

/// Takes none.
impl Entries for () {
    fn enter(&mut self, _: usize, _: usize, _: f64) {}

    fn add_size(&mut self, _: usize, _: f64) {}
}

/// Room for differentiating in `L` scenarios at once.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tangents<const L: usize> {
    pub values: Vec<Lanes<L>>,
    /// For each slot: its row, and the size of the numbers whose rounding errors are in its value.
    rows: Vec<Row<L>>,
    sizes: Vec<Lanes<L>>,
    /// Each term's column, and its derivative.
    columns: Vec<u32>,
    terms: Vec<Lanes<L>>,
    /// Room for merging rows.
    order: Vec<(u32, u32)>,
    /// The scenarios' probabilities.
    weights: Vec<f64>,
    /// The number of the next auxiliary unknown.
    next: usize,
    /// The entries are averaged over scenarios, so an auxiliary unknown's must be the same in all.
    averaged: bool,
    /// There are no auxiliary unknowns.
    multiplies_out: bool,
}

impl Tangents<1> {
    /// See [`Marginal::domain`](crate::expectation::Marginal::domain).
    pub fn domain(&mut self, tape: &Tape, at: Inputs) -> Vec<(f64, Vec<(usize, f64)>)> {
        tape.evaluate(at, &mut self.values);
        self.multiplies_out = true;
        self.differentiate(tape, (at, &[1.0]), at.unknowns.len(), false, &mut ());
        let (mut rows, values) = (Vec::new(), self.values.as_flattened());
        for &Node { op, operands: [a, b], result } in tape.taken(values).filter(|node| node.operands[0].varies) {
            let Op::Entrywise(rule) = op else { continue };
            for (slot, other) in (0..result.len).map(|k| (a.slot(k), b.slot(k))) {
                let row = |end: f64| (values[slot] - end, self.row(slot).map(|(j, [slope])| (j, slope)).collect());
                rows.extend(rule.domain(values[other]).map(row));
            }
        }
        rows
    }
}

impl<const L: usize> Tangents<L> {
    /// Gives the weighted entries of a tape that has been evaluated into `values`. Auxiliary unknowns are
    /// numbered from `first`, and the number after the last is returned.
    #[inline(always)]
    pub fn differentiate(
        &mut self,
        tape: &Tape,
        (at, weights): (Inputs, &Lanes<L>),
        first: usize,
        averaged: bool,
        out: &mut impl Entries,
    ) -> usize {
        (self.next, self.averaged) = (first, averaged);
        self.weights.clear();
        self.weights.extend(weights);
        self.columns.clear();
        self.terms.clear();
        self.rows.resize(self.values.len(), Row { start: 0, end: 0, factor: [0.0; L] });
        self.rows.iter_mut().for_each(|row| (row.start, row.end) = (0, 0));
        self.sizes.resize(self.values.len(), [0.0; L]);
        for (size, value) in self.sizes.iter_mut().zip(&self.values) {
            *size = lanes::each(value, f64::abs);
        }
        for node in tape.nodes.iter().filter(|node| node.result.varies) {
            self.node(tape, node, at, out);
        }
        for equations in &tape.equations {
            for (unknown, slot) in (at.number(equations.place)..).zip(equations.rows.slots()) {
                let counts = self.values[slot].iter().all(|row| row.is_finite());
                self.enter(unknown, f64::from(counts), slot, out);
            }
        }

        for (place, &(player, map, slope)) in tape.outputs.iter().enumerate() {
            let (own, matrix) = (tape.layout.span(player).start, map.matrix());
            // A total's slope goes to one player after another.
            let is_next = |output: &&(usize, &Map, Value)| output.0 != player && output.2.start == slope.start;
            let players = 1 + tape.outputs[place + 1..].iter().take(MOST_FILL + 1).take_while(is_next).count();
            self.prepare(slope, |k| players * matrix.row(k).len(), out);
            for k in 0..matrix.rows() {
                for (j, entry) in matrix.row(k) {
                    self.enter(own + j, entry, slope.slot(k), out);
                }
            }
        }
        self.next
    }

    /// The weighted sum over the scenarios.
    #[inline(always)]
    pub(super) fn mean(&self, numbers: &Lanes<L>) -> f64 {
        self.weights.first_chunk().map_or(0.0, |weights| lanes::finite_mean(weights, numbers))
    }

    /// Adds `factor` times a slot's row to a row of the Jacobian.
    #[inline(always)]
    fn enter(&self, row: usize, factor: f64, slot: usize, out: &mut impl Entries) {
        for (column, derivative) in self.row(slot) {
            out.enter(row, column, factor * self.mean(&derivative));
        }
        out.add_size(row, factor.abs() * self.mean(&self.sizes[slot]));
    }

    /// A slot's derivatives, each after its column.
    #[inline(always)]
    pub(super) fn row(&self, slot: usize) -> impl Iterator<Item = (usize, Lanes<L>)> {
        let Row { start, end, factor } = &self.rows[slot];
        let span = *start as usize..*end as usize;
        let terms = self.columns[span.clone()].iter().zip(&self.terms[span]);
        terms.map(
            #[inline(always)]
            move |(&j, term)| (j as usize, times(factor, term)),
        )
    }

    /// Gives a slot a row of unknowns.
    #[inline(always)]
    fn set(&mut self, slot: usize, terms: impl IntoIterator<Item = (usize, f64)>) {
        let start = self.terms.len() as u32;
        for (column, value) in terms {
            self.columns.push(column as u32);
            self.terms.push([value; L]);
        }
        self.rows[slot] = Row { start, end: self.terms.len() as u32, factor: [1.0; L] };
    }

    /// Gives slots, from `first` on, the rows of a matrix on the unknowns from `offset` on.
    fn read(&mut self, first: usize, matrix: &Csr, offset: usize, at: Inputs) {
        for k in 0..matrix.rows() {
            self.set(first + k, matrix.row(k).map(|(j, v)| (offset + j, v)));
            self.sizes[first + k] = [matrix.row(k).map(|(j, v)| (v * at.unknowns[offset + j]).abs()).sum(); L];
        }
    }

    /// Makes a slot's row a combination of other slots' rows.
    #[inline(always)]
    fn combine(&mut self, slot: usize, parts: impl IntoIterator<Item = (usize, Lanes<L>)>) {
        let (start, mut size, mut count) = (self.terms.len(), [0.0; L], 0);
        for (part, weight) in parts {
            size = lanes::add(&size, &times(&lanes::each(&weight, f64::abs), &self.sizes[part]));
            let Row { start, end, ref factor } = self.rows[part];
            if start == end {
                continue;
            }
            // A lone row is only scaled, and is copied when a second one comes.
            let row = Row { start, end, factor: times(&weight, factor) };
            count += 1;
            if count == 1 {
                self.rows[slot] = row;
                continue;
            } else if count == 2 {
                self.append(self.rows[slot]);
            }
            self.append(row);
        }
        self.sizes[slot] = lanes::zip(&self.sizes[slot], &size, |own, size| if size > own { size } else { own });
        if count > 1 {
            let start = self.merge(start);
            self.rows[slot] = Row { start: start as u32, end: self.terms.len() as u32, factor: [1.0; L] };
        }
    }

    #[inline(always)]
    fn append(&mut self, row: Row<L>) {
        for term in row.start as usize..row.end as usize {
            self.columns.push(self.columns[term]);
            self.terms.push(times(&row.factor, &self.terms[term]));
        }
    }

    /// Sorts the terms from `start` on by their columns, and adds up those of one. Returns where they now start.
    #[inline(always)]
    fn merge(&mut self, start: usize) -> usize {
        let Self { columns, terms, order, .. } = self;
        if columns[start..].is_sorted_by(|a, b| a < b) {
            return start;
        }
        order.clear();
        order.extend(columns[start..].iter().copied().zip(start as u32..));
        order.sort_unstable();
        let merged = terms.len();
        for alike in order.chunk_by(|a, b| a.0 == b.0) {
            let mut sum = terms[alike[0].1 as usize];
            for other in &alike[1..] {
                sum = lanes::add(&sum, &terms[other.1 as usize]);
            }
            columns.push(alike[0].0);
            terms.push(sum);
        }
        merged
    }

    /// Turns a slot into an auxiliary unknown if too many are about to read its row.
    #[inline(always)]
    fn share(&mut self, value: Value, slot: usize, readers: usize, out: &mut impl Entries) {
        let Row { start, end, .. } = self.rows[slot];
        let fill = ((end - start) as usize).saturating_sub(1) * readers.saturating_sub(1);
        if fill > MOST_FILL && !self.multiplies_out && !(self.averaged && value.random_slope) {
            self.add_auxiliary(slot, out);
        }
    }

    #[inline(never)]
    fn add_auxiliary(&mut self, slot: usize, out: &mut impl Entries) {
        self.enter(self.next, 1.0, slot, out);
        out.enter(self.next, self.next, -self.mean(&[1.0; L]));
        self.set(slot, [(self.next, 1.0)]);
        self.next += 1;
    }

    /// [`Self::share`] for each entry of a value.
    #[inline(always)]
    fn prepare(&mut self, value: Value, readers: impl Fn(usize) -> usize, out: &mut impl Entries) {
        (0..value.len).filter(|_| value.varies).for_each(|k| self.share(value, value.start + k, readers(k), out));
    }

    #[inline(always)]
    fn node(&mut self, tape: &Tape, node: &Node, at: Inputs, out: &mut impl Entries) {
        let &Node { op, operands: [a, b], result } = node;
        let (first, one) = (result.start, [1.0; L]);
        match op {
            Op::Number(_) | Op::Data(_) | Op::Size(_) | Op::Field(_) | Op::Largest => {}
            Op::Read(offset, map) => self.read(first, map.matrix(), offset, at),
            Op::Total(quantity) => {
                (0..result.len).for_each(|k| self.set(first + k, [(at.totals[quantity.0] + k, 1.0)]))
            }
            Op::Listed(quantity, with_own) => {
                let mut slot = first;
                for (offset, map) in tape.parts(quantity, with_own) {
                    self.read(slot, map.matrix(), offset, at);
                    slot += map.rows();
                }
            }
            Op::Entrywise(rule) => {
                for value in [a, b].into_iter().filter(|value| value.single && result.len > 1) {
                    self.prepare(value, |_| result.len, out);
                }
                let (is_product, used) =
                    (matches!(rule, Rule::Mul | Rule::Gate), [a.varies, b.varies && rule.is_binary()]);
                for k in 0..result.len {
                    let slots = [a.slot(k), b.slot(k)];
                    let (x, y) = (&self.values[slots[0]], &self.values[slots[1]]);
                    if is_product && (a.is_constant() && x[0] == 0.0 || b.is_constant() && y[0] == 0.0) {
                        continue;
                    }
                    let slopes = rule.all_slopes([x, y, &self.values[first + k]]);
                    self.combine(first + k, (0..2).filter(|&side| used[side]).map(|side| (slots[side], slopes[side])));
                }
            }
            Op::Product(map, transposed) => {
                let (rows, columns) =
                    if transposed { (map.transpose(), map.matrix()) } else { (map.matrix(), map.transpose()) };
                self.prepare(a, |k| columns.row(k % columns.rows()).len(), out);
                for column in 0..result.len.checked_div(rows.rows()).unwrap_or(0) {
                    let (from, to) = (a.start + column * rows.columns(), first + column * rows.rows());
                    for k in 0..rows.rows() {
                        self.combine(to + k, rows.row(k).map(|(j, v)| (from + j, [v; L])));
                    }
                }
            }
            Op::RunningSums(stride, backwards) => {
                for (done, (k, before)) in running(a.len, stride, backwards).enumerate() {
                    let slots = before.map(|before| first + before).into_iter().chain([a.start + k]);
                    self.combine(first + k, slots.map(|slot| (slot, one)));
                    self.share(result, first + k, (a.len - done) / stride, out);
                }
            }
            Op::Pick(index) => self.combine(first, [(a.start + index, one)]),
            Op::Place(index) => self.combine(first + index, [(a.start, one)]),
            Op::Sum => self.combine(first, a.slots().map(|slot| (slot, one))),
            Op::Lifted(place) => {
                for k in 0..result.len {
                    let counts = f64::from(self.values[a.start + k][0].is_finite());
                    self.set(first + k, [(at.number(place) + k, counts)]);
                }
            }
            Op::Tied(kink) => {
                for k in 0..result.len {
                    let Some(class) = tape.ties.class(kink, k) else {
                        self.combine(first + k, [(a.start + k, one)]);
                        continue;
                    };
                    let share = f64::from(self.values[b.start + k][0].is_finite()) / class.len() as f64;
                    self.set(first + k, class.map(|(member, ratio)| (at.number(member.place), share.copysign(ratio))));
                }
            }
            Op::Mapped(..) | Op::Applied(..) => self.users_function(node, out),
        }
    }

    /// The user's own functions give a slope, whose derivative is differenced.
    #[inline(never)]
    fn users_function(&mut self, &Node { op, operands: [a, _], result }: &Node, out: &mut impl Entries) {
        let first = result.start;
        match op {
            Op::Mapped(function, slope) => {
                for k in 0..a.len {
                    let derivative = |lane: usize| {
                        let (x, mut derivative) = (self.values[a.start + k][lane], [0.0]);
                        if !slope {
                            return function(x).1;
                        }
                        let (moved, base) =
                            (|x, out: &mut [f64]| out[0] = function(x).1, [self.values[first + k][lane]]);
                        difference(x, self.sizes[a.start + k][lane], ANYWHERE, &base, moved, &mut derivative);
                        derivative[0]
                    };
                    self.combine(first + k, [(a.start + k, std::array::from_fn(derivative))]);
                }
            }
            Op::Applied(function, false) => {
                let slopes: [Vec<f64>; L] = std::array::from_fn(|lane| {
                    let mut slope = vec![0.0; a.len];
                    function(&of_lane(&self.values[a.slots()], lane), &mut slope);
                    slope
                });
                self.combine(first, (0..a.len).map(|j| (a.start + j, slopes.each_ref().map(|slope| slope[j]))));
            }
            Op::Applied(function, true) => {
                self.prepare(a, |_| a.len, out);
                let matrices: [Vec<f64>; L] = std::array::from_fn(|lane| {
                    let [mut x, base] = [a, result].map(|value| of_lane(&self.values[value.slots()], lane));
                    let mut columns = vec![0.0; a.len * a.len];
                    for (j, column) in columns.chunks_mut(a.len.max(1)).enumerate() {
                        let (value, size) = (x[j], self.sizes[a.start + j][lane]);
                        let moved = |value: f64, out: &mut [f64]| {
                            x[j] = value;
                            out.fill(0.0);
                            function(&x, out);
                        };
                        difference(value, size, ANYWHERE, &base, moved, column);
                        x[j] = value;
                    }
                    columns
                });
                for k in 0..a.len {
                    let entry = |j: usize| (a.start + j, matrices.each_ref().map(|columns| columns[j * a.len + k]));
                    self.combine(first + k, (0..a.len).map(entry));
                }
            }
            _ => {}
        }
    }
}

const ANYWHERE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
