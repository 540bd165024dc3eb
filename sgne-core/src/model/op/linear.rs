//! Affine expressions, from which `#[local]` and `#[recourse]` functions get their matrices.
//!
//! Columns stand for the decision, then the scenario, then the second-stage variables.

use super::inputs::{Named, matrix_of, span_of};
use super::product::{AffineFactor, fits};
use super::value::{Operand, Shape, Value, mismatch};
use crate::error::{Error, Result};
use crate::linalg::Map;
use crate::model::{Description, Random};

#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

/// The terms in order of column, with one term a column and no zeros.
pub(crate) fn merged(mut terms: Vec<(usize, f64)>) -> Vec<(usize, f64)> {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|next, kept| next.0 == kept.0 && (kept.1 += next.1, true).1);
    terms.retain(|term| term.1 != 0.0);
    terms
}

impl Row {
    fn number(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }

    fn column(column: usize) -> Self {
        Self { terms: vec![(column, 1.0)], constant: 0.0 }
    }

    fn combination<'a>(parts: impl IntoIterator<Item = (f64, &'a Row)>) -> Self {
        let mut sum = Self::default();
        for (factor, row) in parts {
            sum.terms.extend(row.terms.iter().map(|&(j, v)| (j, factor * v)));
            sum.constant += factor * row.constant;
        }
        Self { terms: merged(sum.terms), ..sum }
    }

    fn as_number(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }
}

#[derive(Debug, Clone)]
pub struct Affine {
    rows: Vec<Row>,
    single: bool,
}

fn nonlinear(source: &str) -> Error {
    Error::field(source, "it is not linear")
}

impl Affine {
    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn entry(&self, index: usize) -> Self {
        Self { rows: vec![self.rows[index].clone()], single: true }
    }

    fn zip(&self, other: &Self, source: &str, f: impl Fn(&Row, &Row) -> Option<Row>) -> Result<Self> {
        if !self.single && !other.single && self.size() != other.size() {
            return Err(mismatch(self.size(), other.size(), source));
        }
        let len = if self.single { other.size() } else { self.size() };
        let pairs = self.rows.iter().cycle().zip(other.rows.iter().cycle()).take(len);
        let rows = pairs.map(|(a, b)| f(a, b)).collect::<Option<_>>().ok_or_else(|| nonlinear(source))?;
        Ok(Self { rows, single: self.single && other.single })
    }
}

pub fn constant<A: Operand>(a: A) -> Affine {
    let value = a.value();
    Affine {
        rows: (0..value.shape().size()).map(|index| Row::number(value.at(index))).collect(),
        single: A::Shape::SINGLE,
    }
}

pub fn add(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some(Row::combination([(1.0, a), (1.0, b)])))
}

pub fn sub(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some(Row::combination([(1.0, a), (-1.0, b)])))
}

pub fn mul(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| {
        Some(Row::combination([a.as_number().map(|a| (a, b)).or(b.as_number().map(|b| (b, a)))?]))
    })
}

pub fn div(a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some(Row::combination([(1.0 / b.as_number()?, a)])))
}

pub fn gate(open: &Affine, a: &Affine, source: &str) -> Result<Affine> {
    open.zip(a, source, |open, a| Some(if open.as_number()? == 0.0 { Row::default() } else { a.clone() }))
}

/// Any other operation, which needs operands that are plain numbers.
pub fn numeric(f: impl Fn(f64, f64) -> f64, a: &Affine, b: &Affine, source: &str) -> Result<Affine> {
    a.zip(b, source, |a, b| Some(Row::number(f(a.as_number()?, b.as_number()?))))
}

pub fn sum(a: &Affine) -> Affine {
    Affine { rows: vec![Row::combination(a.rows.iter().map(|row| (1.0, row)))], single: true }
}

pub fn largest(a: &Affine, source: &str) -> Result<Affine> {
    let top = a.rows.iter().try_fold(f64::NEG_INFINITY, |top, row| Some(top.max(row.as_number()?)));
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
        fits(self, operand.size(), source)?;
        let row = |r| Row::combination(self.matrix().row(r).map(|(j, v)| (v, &operand.rows[j])));
        Ok(Affine { rows: (0..self.rows()).map(row).collect(), single: false })
    }
}

/// Rows that are all at most zero, or all zero.
pub(crate) struct Group {
    pub name: &'static str,
    pub rows: Vec<Row>,
    pub equal: bool,
}

/// Collects linear constraints, and for a second stage its variables and its objective.
pub struct Constraints<'a> {
    description: &'a Description,
    /// The scenario in numbers; without it, random fields stay columns.
    scenario: Option<&'a [f64]>,
    pub(crate) columns: usize,
    pub(crate) groups: Vec<Group>,
    pub(crate) objective: Option<Row>,
}

impl<'a> Constraints<'a> {
    pub(crate) fn new(description: &'a Description, scenario: Option<&'a [f64]>) -> Self {
        let columns = description.set.len() + description.scenario_len();
        Self { description, scenario, columns, groups: Vec::new(), objective: None }
    }

    pub fn decision<S: Shape>(&self, named: Named<S>) -> Result<Affine> {
        let matrix = matrix_of(self.description, named.0)?;
        let rows = (0..matrix.rows()).map(|r| Row { terms: matrix.row(r).collect(), constant: 0.0 }).collect();
        Ok(Affine { rows, single: S::SINGLE })
    }

    pub fn field<K, R: Random<K>>(&self, (name, _): (&str, &R)) -> Result<Affine> {
        let row = |k: usize| {
            self.scenario.map_or_else(|| Row::column(self.description.set.len() + k), |xi| Row::number(xi[k]))
        };
        Ok(Affine { rows: span_of(self.description, name)?.map(row).collect(), single: R::Shape::SINGLE })
    }

    pub fn variables(&mut self, len: usize) -> Affine {
        self.columns += len;
        Affine { rows: (self.columns - len..self.columns).map(Row::column).collect(), single: false }
    }

    pub fn variable(&mut self) -> Affine {
        self.variables(1).entry(0)
    }

    /// Requires `excess ≤ 0`, or `excess = 0`.
    pub fn require(&mut self, name: &'static str, excess: &Affine, equal: bool) {
        self.groups.push(Group { name, rows: excess.rows.clone(), equal });
    }

    pub fn minimise(&mut self, objective: &Affine, source: &str) -> Result<()> {
        match &objective.rows[..] {
            [row] => self.objective = Some(row.clone()),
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
