//! Affine expressions, from which linear functions get their matrices.
//!
//! Columns stand for the decision, then the scenario, then the second-stage variables or a quantity's states.

use super::inputs::{Named, matrix_of, span_of};
use super::product::{AffineFactor, fitted};
use super::shape::{Any, Shape};
use super::value::{Operand, Value};
use crate::error::{Error, Result};
use crate::linalg::{Csr, Map};
use crate::model::{Description, Random};
use std::ops::Range;

/// A quantity's running sums over more steps than this become states, since their matrix would be dense.
const MOST_STEPS: usize = 64;

/// One entry of an expression. Its terms ascend by column, with one term a column and no zeros.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Row<'a> {
    pub terms: &'a [(usize, f64)],
    pub constant: f64,
}

impl Row<'_> {
    fn number(constant: f64) -> Self {
        Self { terms: &[], constant }
    }

    fn as_number(self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }
}

/// Brings the terms from `start` on into the form of a [`Row`].
pub(crate) fn merge(terms: &mut Vec<(usize, f64)>, start: usize) {
    terms[start..].sort_by_key(|term| term.0);
    let (mut kept, mut sum) = (start, 0.0);
    for at in start..terms.len() {
        let (column, value) = terms[at];
        sum += value;
        if terms.get(at + 1).is_none_or(|next| next.0 != column) && sum != 0.0 {
            (terms[kept], kept) = ((column, std::mem::take(&mut sum)), kept + 1);
        }
    }
    terms.truncate(kept);
}

#[derive(Debug, Clone)]
pub struct Affine {
    terms: Vec<(usize, f64)>,
    /// Where each row's terms end, and its constant.
    ends: Vec<(usize, f64)>,
    single: bool,
    /// See [`Shape::rows`].
    height: usize,
}

fn nonlinear(source: &str) -> Error {
    Error::field(source, "it is not linear")
}

impl Affine {
    fn with_capacity(rows: usize, terms: usize, single: bool) -> Self {
        Self { terms: Vec::with_capacity(terms), ends: Vec::with_capacity(rows), single, height: 0 }
    }

    fn numbers(numbers: impl Iterator<Item = f64>, single: bool) -> Self {
        Self { terms: Vec::new(), ends: numbers.map(|number| (0, number)).collect(), single, height: 0 }
    }

    fn columns(columns: Range<usize>, single: bool) -> Self {
        let ends = (1..=columns.len()).map(|end| (end, 0.0)).collect();
        Self { terms: columns.map(|column| (column, 1.0)).collect(), ends, single, height: 0 }
    }

    pub fn size(&self) -> usize {
        self.ends.len()
    }

    pub fn shape(&self) -> Any {
        Any::new(self.size(), self.height)
    }

    /// A matrix times its entries, or times each of as many parts of them as fill the shape.
    pub(super) fn mapped(&self, matrix: &Csr, shape: Any) -> Self {
        let mut product =
            Self { height: shape.rows(), ..Self::with_capacity(shape.size(), matrix.values().len(), false) };
        for (first, row) in (0..shape.size()).map(|k| (k / matrix.rows() * matrix.columns(), k % matrix.rows())) {
            product.push(matrix.row(row).map(|(j, v)| (v, self.row(first + j))));
        }
        product
    }

    pub(crate) fn entries(&self) -> usize {
        self.terms.len()
    }

    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let (start, (end, constant)) = (index.checked_sub(1).map_or(0, |before| self.ends[before].0), self.ends[index]);
        Row { terms: &self.terms[start..end], constant }
    }

    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        (0..self.size()).map(|index| self.row(index))
    }

    /// Appends a combination of rows.
    fn push<'a>(&mut self, parts: impl IntoIterator<Item = (f64, Row<'a>)>) {
        let (start, mut constant) = (self.terms.len(), 0.0);
        for (factor, row) in parts {
            self.terms.extend(row.terms.iter().map(|&(j, v)| (j, factor * v)));
            constant += factor * row.constant;
        }
        merge(&mut self.terms, start);
        self.ends.push((self.terms.len(), constant));
    }

    pub(super) fn entry(&self, index: usize) -> Self {
        let Row { terms, constant } = self.row(index);
        Self { terms: terms.to_vec(), ends: vec![(terms.len(), constant)], single: true, height: 0 }
    }

    /// Combines two expressions entry by entry. `parts` gives `None` where that is not linear.
    fn zip<'a, const N: usize>(
        &'a self,
        other: &'a Self,
        source: &str,
        parts: impl Fn(Row<'a>, Row<'a>) -> Option<[(f64, Row<'a>); N]>,
    ) -> Result<Self> {
        if !self.single && !other.single {
            self.shape().agree(other.shape(), source)?;
        }
        let len = if self.single { other.size() } else { self.size() };
        let mut result = Self::with_capacity(len, self.entries() + other.entries(), self.single && other.single);
        result.height = self.height.max(other.height);
        for index in 0..len {
            let [a, b] = [self, other].map(|side| side.row(if side.single { 0 } else { index }));
            result.push(parts(a, b).ok_or_else(|| nonlinear(source))?);
        }
        Ok(result)
    }
}

pub fn constant<A: Operand>(a: A) -> Affine {
    let value = a.value();
    let numbers = Affine::numbers((0..value.shape().size()).map(|index| value.at(index)), A::Shape::SINGLE);
    Affine { height: value.shape().rows(), ..numbers }
}

pub fn add(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some([(1.0, a), (1.0, b)]))
}

pub fn sub(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some([(1.0, a), (-1.0, b)]))
}

pub fn mul(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some([a.as_number().map(|a| (a, b)).or(b.as_number().map(|b| (b, a)))?]))
}

pub fn div(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some([(1.0 / b.as_number()?, a)]))
}

pub fn gate(open: &Affine, a: &Affine, source: &str) -> Result<Affine> {
    open.zip(a, source, |open, a| Some([(1.0, if open.as_number()? == 0.0 { Row::number(0.0) } else { a })]))
}

/// Any other operation, which needs operands that are plain numbers.
pub fn numeric(f: impl Fn(f64, f64) -> f64, a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some([(1.0, Row::number(f(a.as_number()?, b.as_number()?)))]))
}

pub fn sum(a: &Affine) -> Affine {
    let mut sum = Affine::with_capacity(1, a.entries(), true);
    sum.push(a.rows().map(|row| (1.0, row)));
    sum
}

pub fn largest(a: &Affine, source: &str) -> Result<Affine> {
    let top = a.rows().try_fold(f64::NEG_INFINITY, |top, row| Some(top.max(row.as_number()?)));
    top.map(constant).ok_or_else(|| nonlinear(source))
}

pub fn product(factor: &impl AffineFactor, a: &Affine, source: &str) -> Result<Affine> {
    factor.times_affine(a, source)
}

impl AffineFactor for f64 {
    fn times_affine(&self, operand: &Affine, source: &str) -> Result<Affine> {
        mul(&constant(self), operand, source)
    }
}

impl AffineFactor for Vec<f64> {
    fn times_affine(&self, operand: &Affine, source: &str) -> Result<Affine> {
        mul(&constant(self), operand, source)
    }
}

impl AffineFactor for Map {
    fn times_affine(&self, operand: &Affine, source: &str) -> Result<Affine> {
        Ok(operand.mapped(self.matrix(), fitted(self, operand.shape(), source)?))
    }
}

/// Rows that are all at most zero, or all zero.
pub(crate) struct Group {
    pub name: &'static str,
    pub excess: Affine,
    pub equal: bool,
}

/// Collects linear constraints, and for a second stage its variables and its objective.
pub struct Constraints<'a> {
    description: &'a Description,
    /// The scenario in numbers; without it, random fields stay columns.
    scenario: Option<&'a [f64]>,
    pub(crate) columns: usize,
    pub(crate) groups: Vec<Group>,
    /// A second stage's, or a quantity's formula.
    pub(crate) objective: Option<Affine>,
    /// Long running sums become variables, each with an equality.
    pub(crate) has_states: bool,
}

impl<'a> Constraints<'a> {
    pub(crate) fn new(description: &'a Description, scenario: Option<&'a [f64]>) -> Self {
        let columns = description.set.len() + description.scenario_len();
        Self { description, scenario, columns, groups: Vec::new(), objective: None, has_states: false }
    }

    pub fn decision<S: Shape>(&self, named: Named<S>) -> Result<Affine> {
        let matrix = matrix_of(self.description, named.0)?;
        let mut part = Affine::with_capacity(matrix.rows(), matrix.values().len(), S::SINGLE);
        for r in 0..matrix.rows() {
            part.terms.extend(matrix.row(r));
            part.ends.push((part.terms.len(), 0.0));
        }
        Ok(Affine { height: self.description.table_rows(named.0), ..part })
    }

    pub fn field<K, R: Random<K>>(&self, (name, _): (&str, &R)) -> Result<Affine> {
        let (span, first) = (span_of(self.description, name)?, self.description.set.len());
        Ok(match self.scenario {
            Some(xi) => Affine::numbers(xi[span].iter().copied(), R::Shape::SINGLE),
            None => Affine::columns(first + span.start..first + span.end, R::Shape::SINGLE),
        })
    }

    pub fn variables(&mut self, len: usize) -> Affine {
        self.columns += len;
        Affine::columns(self.columns - len..self.columns, false)
    }

    pub fn variable(&mut self) -> Affine {
        self.variables(1).entry(0)
    }

    /// Along a vector, or along each row of a table.
    pub fn running_sums(&mut self, a: &Affine) -> Affine {
        let (stride, mut written) = (a.height.max(1), Affine::with_capacity(a.size(), a.entries(), false));
        let states = (self.has_states && a.size() > MOST_STEPS * stride).then(|| self.variables(a.size()));
        for k in 0..a.size() {
            let before = k.checked_sub(stride).map(|before| states.as_ref().unwrap_or(&written).entry(before));
            let parts = before.iter().map(|before| (1.0, before.row(0))).chain([(1.0, a.row(k))]);
            written.push(parts.chain(states.iter().map(|states| (-1.0, states.row(k)))));
        }
        states.iter().for_each(|_| self.require("", &written, true));
        Affine { height: a.height, ..states.unwrap_or(written) }
    }

    pub fn define(&mut self, quantity: &Affine) {
        self.objective = Some(quantity.clone());
    }

    /// Requires `excess ≤ 0`, or `excess = 0`.
    pub fn require(&mut self, name: &'static str, excess: &Affine, equal: bool) {
        self.groups.push(Group { name, excess: excess.clone(), equal });
    }

    /// Multiplies the objective by a player's weight.
    pub(crate) fn weigh(&mut self, weight: f64) {
        for Affine { terms, ends, .. } in self.objective.iter_mut() {
            terms.iter_mut().chain(ends).for_each(|term| term.1 *= weight);
        }
    }

    pub fn minimise(&mut self, objective: &Affine, source: &str) -> Result<()> {
        match objective.size() {
            1 => self.objective = Some(objective.clone()),
            _ => {
                return Err(Error::field(
                    source,
                    "the second stage's objective must be one number; reduce it with `.sum()` or `.dot(...)`",
                ));
            }
        }
        Ok(())
    }
}
