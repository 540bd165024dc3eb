//! Differentiates a tape forwards: each slot gets a sparse row, its derivative in the unknowns.
//!
//! A long row that many slots read would make a dense block. It becomes an auxiliary unknown with
//! one linear equation instead. That depends on lengths alone, so every evaluation gives the same
//! entries in the same order.

use super::{Inputs, Node, Op, Rule, Tape, Value};
use crate::linalg::{Csr, difference};

/// A row is multiplied out unless that adds more than this many entries.
const MOST_FILL: usize = 32;

/// `factor` times some of the terms.
#[derive(Debug, Clone, Copy, Default)]
struct Row {
    start: u32,
    end: u32,
    factor: f64,
}

/// A product in which zero wins over NaN, since a branch that is not taken may be undefined.
#[inline(always)]
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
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

/// Room for differentiating.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tangents {
    pub values: Vec<f64>,
    /// For each slot: its row, and the size of the numbers whose rounding errors are in its value.
    rows: Vec<Row>,
    sizes: Vec<f64>,
    terms: Vec<(u32, f64)>,
    /// The number of the next auxiliary unknown.
    next: usize,
    /// The entries are averaged over scenarios, so an auxiliary unknown's must be the same in all.
    averaged: bool,
    /// There are no auxiliary unknowns.
    multiplies_out: bool,
}

impl Tangents {
    /// Gives the entries of a tape that has been evaluated into `values`. Auxiliary unknowns are
    /// numbered from `first`, and the number after the last is returned.
    pub fn differentiate(
        &mut self,
        tape: &Tape,
        at: Inputs,
        first: usize,
        averaged: bool,
        out: &mut impl Entries,
    ) -> usize {
        (self.next, self.averaged) = (first, averaged);
        self.terms.clear();
        self.rows.clear();
        self.rows.resize(self.values.len(), Row::default());
        self.sizes.clear();
        self.sizes.extend(self.values.iter().map(|value| value.abs()));
        tape.nodes.iter().filter(|node| node.result.varies).for_each(|node| self.node(tape, node, at, out));
        for (unknown, slot) in (at.lifted..).zip(tape.equations.iter().flat_map(|equations| equations.rows.slots())) {
            let counts = f64::from(self.values[slot].is_finite());
            self.terms(self.rows[slot])
                .for_each(|(column, derivative)| out.enter(unknown, column, counts * derivative));
            out.add_size(unknown, self.sizes[slot]);
        }

        let own = tape.layout.span(tape.player).start;
        for &(map, slope) in &tape.outputs {
            let matrix = map.matrix();
            self.prepare(slope, |k| matrix.row(k).len(), out);
            for k in 0..matrix.rows() {
                let row = self.rows[slope.slot(k)];
                for (j, entry) in matrix.row(k) {
                    self.terms(row).for_each(|(column, derivative)| out.enter(own + j, column, entry * derivative));
                    out.add_size(own + j, entry.abs() * self.sizes[slope.slot(k)]);
                }
            }
        }
        self.next
    }

    /// See [`Marginal::domain`](crate::expectation::Marginal::domain).
    pub fn domain(&mut self, tape: &Tape, at: Inputs) -> Vec<(f64, Vec<(usize, f64)>)> {
        tape.evaluate(at, &mut self.values);
        self.multiplies_out = true;
        self.differentiate(tape, at, at.unknowns.len(), false, &mut ());
        let mut rows = Vec::new();
        for &Node { op, operands: [a, b], result } in tape.taken(&self.values).filter(|node| node.operands[0].varies) {
            let Op::Entrywise(rule) = op else { continue };
            for (slot, other) in (0..result.len).map(|k| (a.slot(k), b.slot(k))) {
                let row = |end: f64| (self.values[slot] - end, self.terms(self.rows[slot]).collect());
                rows.extend(rule.domain(self.values[other]).map(row));
            }
        }
        rows
    }

    #[inline(always)]
    fn terms(&self, row: Row) -> impl Iterator<Item = (usize, f64)> {
        self.terms[row.start as usize..row.end as usize].iter().map(move |&(j, v)| (j as usize, times(row.factor, v)))
    }

    /// Gives a slot a row of unknowns.
    #[inline(always)]
    fn set(&mut self, slot: usize, terms: impl Iterator<Item = (usize, f64)>) {
        let start = self.terms.len() as u32;
        self.terms.extend(terms.map(|(j, v)| (j as u32, v)));
        self.rows[slot] = Row { start, end: self.terms.len() as u32, factor: 1.0 };
    }

    /// Gives slots, from `first` on, the rows of a matrix on the unknowns from `offset` on.
    fn read(&mut self, first: usize, matrix: &Csr, offset: usize, at: Inputs) {
        for k in 0..matrix.rows() {
            self.set(first + k, matrix.row(k).map(|(j, v)| (offset + j, v)));
            self.sizes[first + k] = matrix.row(k).map(|(j, v)| (v * at.unknowns[offset + j]).abs()).sum();
        }
    }

    /// Makes a slot's row a combination of other slots' rows.
    #[inline(always)]
    fn combine(&mut self, slot: usize, parts: impl Iterator<Item = (usize, f64)>) {
        let (start, mut only, mut size) = (self.terms.len(), None, 0.0);
        let mut is_merged = false;
        for (part, weight) in parts {
            size += times(weight.abs(), self.sizes[part]);
            let row = Row { factor: times(weight, self.rows[part].factor), ..self.rows[part] };
            if row.start == row.end {
                continue;
            } else if only.is_none() && !is_merged {
                only = Some(row);
                continue;
            }
            for row in only.take().into_iter().chain([row]) {
                for term in row.start as usize..row.end as usize {
                    let (column, value) = self.terms[term];
                    self.terms.push((column, times(row.factor, value)));
                }
            }
            is_merged = true;
        }
        self.sizes[slot] = self.sizes[slot].max(size);
        if !self.terms[start..].is_sorted_by(|a, b| a.0 < b.0) {
            self.terms[start..].sort_by_key(|term| term.0);
            let mut kept = start;
            for term in start + 1..self.terms.len() {
                if self.terms[term].0 == self.terms[kept].0 {
                    self.terms[kept].1 += self.terms[term].1;
                } else {
                    kept += 1;
                    self.terms[kept] = self.terms[term];
                }
            }
            self.terms.truncate(kept + 1);
        }
        self.rows[slot] = only.unwrap_or(Row { start: start as u32, end: self.terms.len() as u32, factor: 1.0 });
    }

    /// Turns a slot into an auxiliary unknown if too many are about to read its row.
    #[inline(always)]
    fn share(&mut self, value: Value, slot: usize, readers: usize, out: &mut impl Entries) {
        let row = self.rows[slot];
        let fill = ((row.end - row.start) as usize).saturating_sub(1) * readers.saturating_sub(1);
        if fill > MOST_FILL && !self.multiplies_out && !(self.averaged && value.random_slope) {
            self.terms(row).for_each(|(column, derivative)| out.enter(self.next, column, derivative));
            out.enter(self.next, self.next, -1.0);
            out.add_size(self.next, self.sizes[slot]);
            self.set(slot, [(self.next, 1.0)].into_iter());
            self.next += 1;
        }
    }

    /// [`Self::share`] for each entry of a value.
    #[inline(always)]
    fn prepare(&mut self, value: Value, readers: impl Fn(usize) -> usize, out: &mut impl Entries) {
        (0..value.len).filter(|_| value.varies).for_each(|k| self.share(value, value.start + k, readers(k), out));
    }

    fn node(&mut self, tape: &Tape, &Node { op, operands: [a, b], result }: &Node, at: Inputs, out: &mut impl Entries) {
        let first = result.start;
        match op {
            Op::Number(_) | Op::Data(_) | Op::Field(_) | Op::Largest => {}
            Op::Own(map) => self.read(first, map.matrix(), tape.layout.span(tape.player).start, at),
            Op::Total(quantity) => {
                (0..result.len).for_each(|k| self.set(first + k, [(at.totals[quantity.0] + k, 1.0)].into_iter()))
            }
            Op::Listed(quantity, with_own) => {
                let mut slot = first;
                for (offset, map) in tape.parts(quantity, with_own) {
                    self.read(slot, map.matrix(), offset, at);
                    slot += map.rows();
                }
            }
            Op::Entrywise(rule) => {
                [a, b]
                    .into_iter()
                    .filter(|value| value.single)
                    .for_each(|value| self.prepare(value, |_| result.len, out));
                for k in 0..result.len {
                    let slots = [a.slot(k), b.slot(k)];
                    let [x, y] = slots.map(|slot| self.values[slot]);
                    let is_product = matches!(rule, Rule::Mul | Rule::Gate);
                    if is_product && (a.is_constant() && x == 0.0 || b.is_constant() && y == 0.0) {
                        continue;
                    }
                    let slopes = rule.slopes(x, y, self.values[first + k]);
                    let used = [a.varies, b.varies && rule.is_binary()];
                    self.combine(first + k, (0..2).filter(|&side| used[side]).map(|side| (slots[side], slopes[side])));
                }
            }
            Op::Product(map, transposed) => {
                let (rows, columns) =
                    if transposed { (map.transpose(), map.matrix()) } else { (map.matrix(), map.transpose()) };
                self.prepare(a, |k| columns.row(k).len(), out);
                (0..result.len).for_each(|k| self.combine(first + k, rows.row(k).map(|(j, v)| (a.start + j, v))));
            }
            Op::RunningSums(backwards) => {
                let mut before = None;
                for (done, k) in (0..a.len).map(|k| (k, if backwards { a.len - 1 - k } else { k })) {
                    self.combine(first + k, before.into_iter().chain([a.start + k]).map(|slot| (slot, 1.0)));
                    self.share(result, first + k, a.len - done, out);
                    before = Some(first + k);
                }
            }
            Op::Pick(index) => self.combine(first, [(a.start + index, 1.0)].into_iter()),
            Op::Place(index) => self.combine(first + index, [(a.start, 1.0)].into_iter()),
            Op::Sum => self.combine(first, a.slots().map(|slot| (slot, 1.0))),
            Op::Lifted(_, place) => {
                for k in 0..result.len {
                    let counts = f64::from(self.values[a.start + k].is_finite());
                    self.set(first + k, [(at.lifted + place + k, counts)].into_iter());
                }
            }
            Op::Mapped(function, slope) => {
                for k in 0..a.len {
                    let (x, mut derivative) = (self.values[a.start + k], [0.0]);
                    match slope {
                        false => derivative[0] = function(x).1,
                        true => {
                            let moved = |x: f64, out: &mut [f64]| out[0] = function(x).1;
                            difference(
                                x,
                                self.sizes[a.start + k],
                                ANYWHERE,
                                &self.values[first + k..][..1],
                                moved,
                                &mut derivative,
                            )
                        }
                    }
                    self.combine(first + k, [(a.start + k, derivative[0])].into_iter());
                }
            }
            Op::Applied(function, false) => {
                let mut slope = vec![0.0; a.len];
                function(&self.values[a.slots()], &mut slope);
                self.combine(first, a.slots().zip(slope));
            }
            Op::Applied(function, true) => {
                self.prepare(a, |_| a.len, out);
                let (mut x, mut columns) = (self.values[a.slots()].to_vec(), vec![0.0; a.len * a.len]);
                for (j, column) in columns.chunks_mut(a.len.max(1)).enumerate() {
                    let moved = |value: f64, out: &mut [f64]| {
                        x[j] = value;
                        out.fill(0.0);
                        function(&x, out);
                    };
                    let (value, size) = (self.values[a.start + j], self.sizes[a.start + j]);
                    difference(value, size, ANYWHERE, &self.values[result.slots()], moved, column);
                    x[j] = value;
                }
                (0..a.len).for_each(|k| {
                    self.combine(first + k, a.slots().zip(columns.iter().copied().skip(k).step_by(a.len)))
                });
            }
        }
    }
}

const ANYWHERE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
