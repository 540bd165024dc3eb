//! The structure of a player, apart from its cost.

use super::rivals::Public;
use super::{Block, Coupling, Law, Numbers, Random, Risk};
use crate::error::{Error, Result, short};
use crate::linalg::{Csr, Sparse, all_finite};
use crate::model::op::Shape;
use crate::model::op::linear::{Constraints, Group, merge};
use crate::sets::{Limit, Polytope};
use serde::Serialize;
use std::ops::Range;

/// How an expression depends on a random field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Dependence {
    /// It does not read the field.
    Unused,
    /// The field's mean gives the exact expectation.
    Affine,
    /// It must be averaged over the field's outcomes.
    General,
}

/// How each part of a cost depends on one random field.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Usage {
    /// The gradient of the smooth terms.
    pub gradient: Dependence,
    /// Their value.
    pub value: Dependence,
    /// The piecewise-linear terms and the second stage.
    pub kinks: Dependence,
}

/// What is known of a cost's form. The default promises nothing.
#[derive(Debug, Clone, Copy, Default, Serialize, serde::Deserialize)]
pub struct Traits {
    /// It has piecewise-linear terms.
    pub piecewise: bool,
    /// It has a second stage.
    pub two_stage: bool,
    /// It has other kinks, at which its gradient jumps.
    pub nonsmooth: bool,
    /// It is defined whatever the rivals do.
    pub polynomial: bool,
    /// Its gradient is affine in all decisions.
    pub quadratic: bool,
    /// It was written as a profit.
    pub maximises: bool,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Field {
    pub name: String,
    pub law: Law,
    pub usage: Usage,
    /// Its place in a scenario.
    pub span: Range<usize>,
}

impl Field {
    pub fn is_read(&self) -> bool {
        self.usage.is_read()
    }

    /// Whether it is read, and has more than one outcome.
    pub fn is_uncertain(&self) -> bool {
        self.is_read() && self.law.outcomes.as_ref().is_none_or(|outcomes| outcomes.len() > 1)
    }
}

impl Usage {
    pub(crate) fn is_read(&self) -> bool {
        [self.gradient, self.value, self.kinks] != [Dependence::Unused; 3]
    }
}

/// A player's decision blocks, couplings, own constraints and random fields.
///
/// `#[game]` writes this. By hand, declare the blocks first; the decision vector holds them in
/// that order, and a scenario likewise holds the random fields.
#[derive(Debug, Clone, Serialize)]
pub struct Description {
    pub(crate) name: String,
    pub(crate) blocks: Vec<(String, Range<usize>)>,
    /// Each block and each coupled quantity, as a matrix on the whole decision.
    pub(crate) quantities: Vec<(String, Csr)>,
    pub(crate) set: Polytope,
    /// The names of the set's rows, and how many rows each covers.
    pub(crate) row_names: Vec<(String, usize)>,
    pub(crate) fields: Vec<Field>,
    pub(crate) traits: Traits,
    /// The `#[risk]` field, if there is one.
    #[serde(skip)]
    pub(crate) attitude: Option<Risk>,
    /// The operators give this many times the cost.
    #[serde(skip)]
    pub(crate) weight: f64,
    /// False if only its gradient is given.
    #[serde(skip)]
    pub(crate) has_cost: bool,
    /// The `#[parameter]` fields, with their values.
    #[serde(skip)]
    pub(crate) parameters: Vec<(&'static str, Vec<f64>)>,
    /// The quantities with two indices, with their rows.
    #[serde(skip)]
    pub(crate) tables: Vec<(String, usize)>,
    /// How many of the last quantities are [formulas](super::quantities), and the variables that those need.
    #[serde(skip)]
    pub(super) formulas: usize,
    #[serde(skip)]
    pub(super) hidden: Vec<(String, Range<usize>)>,
    /// The row that gives each state its value, and that state.
    #[serde(skip)]
    pub(super) states: Vec<(usize, usize)>,
}

impl Description {
    /// Starts the description of a player. An empty name becomes `player-1`, `player-2` and so on.
    pub fn new(name: impl ToString) -> Self {
        Self {
            name: name.to_string(),
            blocks: Vec::new(),
            quantities: Vec::new(),
            set: Polytope::from_box(Vec::new(), Vec::new()),
            row_names: Vec::new(),
            fields: Vec::new(),
            traits: Traits::default(),
            attitude: None,
            weight: 1.0,
            has_cost: true,
            parameters: Vec::new(),
            tables: Vec::new(),
            formulas: 0,
            hidden: Vec::new(),
            states: Vec::new(),
        }
    }

    /// The name that it was given.
    #[doc(hidden)]
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn refuse(&self, field: &str, problem: impl Into<String>) -> Error {
        Error::field(field, problem).of(&self.name)
    }

    /// Appends a block to the decision: an [`Interval`](crate::Interval), a [`Bounds`](crate::Bounds) or a
    /// [`MatrixBounds`](crate::MatrixBounds).
    pub fn block<S>(mut self, name: &str, bounds: &impl Block<S>) -> Result<Self> {
        let ((lower, upper), rows) = (bounds.ends(), bounds.rows().map_err(|problem| self.refuse(name, problem))?);
        self.tables.extend((rows > 0).then(|| (name.into(), rows)));
        if self.quantities.iter().any(|(known, _)| known == name) {
            return Err(self.refuse(name, "this name is already in use"));
        } else if lower.len() != upper.len() {
            return Err(
                self.refuse(name, format!("there are {} lower bounds and {} upper bounds", lower.len(), upper.len()))
            );
        }
        let usable = |j: &usize| lower[*j] <= upper[*j] && lower[*j] < f64::INFINITY && upper[*j] > f64::NEG_INFINITY;
        if let Some(j) = (0..lower.len()).find(|j| !usable(j)) {
            let problem = format!(
                "no number lies between the lower bound {} and the upper bound {}",
                short(lower[j]),
                short(upper[j])
            );
            return Err(self.refuse(&self.entry_name(name, j, lower.len()), problem));
        }
        let span = self.append(lower, upper);
        self.quantities.push((name.into(), Csr::from_rows(span.end, span.clone().map(|j| [(j, 1.0)]))));
        self.blocks.push((name.into(), span));
        Ok(self)
    }

    /// Adds variables, and returns their place.
    pub(super) fn append(&mut self, lower: &[f64], upper: &[f64]) -> Range<usize> {
        let span = self.set.len()..self.set.len() + lower.len();
        self.set.lower.extend(lower);
        self.set.upper.extend(upper);
        for matrix in self.quantities.iter_mut().map(|entry| &mut entry.1).chain([&mut self.set.rows]) {
            matrix.widen(span.end);
        }
        span
    }

    /// Adds `matrix · block` to the named quantity, which shared constraints and rivals can read.
    pub fn coupling(self, quantity: &str, block: &str, matrix: &Sparse) -> Result<Self> {
        self.couple::<()>(quantity, quantity, block, matrix)
    }

    #[doc(hidden)]
    pub fn couple<B>(mut self, field: &str, quantity: &str, block: &str, matrix: &impl Coupling<B>) -> Result<Self> {
        self.tables.extend(is_table(matrix).then(|| (quantity.into(), self.table_rows(block))));
        let Some((_, span)) = self.blocks.iter().find(|(name, _)| name == block) else {
            return Err(self.refuse(field, format!("there is no decision block `{block}`")));
        };
        let (matrix, n) = (matrix.matrix(span.len()), self.set.len());
        if self.blocks.iter().any(|(name, _)| name == quantity) {
            return Err(self.refuse(field, format!("`{quantity}` is already the name of a decision block")));
        } else if matrix.columns() != span.len() {
            return Err(self.refuse(
                field,
                format!("it has {} columns, and `{block}` has {} entries", matrix.columns(), span.len()),
            ));
        } else if !all_finite(matrix.values()) {
            return Err(self.refuse(field, "an entry is not a finite number"));
        }
        let rows = (0..matrix.rows()).map(|r| matrix.row(r).map(|(j, v)| (span.start + j, v)));
        match self.quantities.iter_mut().find(|(name, _)| name == quantity) {
            None => self.quantities.push((quantity.into(), Csr::from_rows(n, rows))),
            Some((_, known)) if known.rows() == matrix.rows() => {
                let sums = rows.enumerate().map(|(r, row)| {
                    let mut terms = known.row(r).chain(row).collect();
                    merge(&mut terms, 0);
                    terms
                });
                *known = Csr::from_rows(n, sums);
            }
            Some((_, known)) => {
                let problem =
                    format!("it has {} rows, and the other parts of `{quantity}` have {}", matrix.rows(), known.rows());
                return Err(self.refuse(field, problem));
            }
        }
        Ok(self)
    }

    /// Adds the player's own constraints `rows · decision ≤ bounds`.
    pub fn at_most(self, name: &str, rows: &Sparse, bounds: impl Numbers) -> Result<Self> {
        self.rows(name, &rows.into(), &bounds.broadcast(rows.nrows()), false)
    }

    /// Adds the player's own constraints `rows · decision = values`.
    pub fn equal(self, name: &str, rows: &Sparse, values: impl Numbers) -> Result<Self> {
        self.rows(name, &rows.into(), &values.broadcast(rows.nrows()), true)
    }

    pub(super) fn rows(mut self, name: &str, rows: &Csr, bounds: &[f64], equal: bool) -> Result<Self> {
        if (rows.rows(), rows.columns()) != (bounds.len(), self.set.len()) {
            let (m, n) = (rows.rows(), rows.columns());
            return Err(self.refuse(
                name,
                format!("a {m} × {n} matrix does not fit {} bounds and {} decisions", bounds.len(), self.set.len()),
            ));
        } else if !all_finite(rows.values()) || bounds.iter().any(|&b| !(b.is_finite() || b == f64::INFINITY && !equal))
        {
            return Err(self.refuse(name, "a coefficient or a bound is not a finite number"));
        }
        self.set.reserve(bounds.len(), rows.values().len());
        for (r, &bound) in bounds.iter().enumerate() {
            // A row without a bound stays, as 0 ≤ 0, so that the others keep their numbers.
            self.set.push(
                rows.row(r).filter(|_| bound.is_finite()),
                if bound.is_finite() { bound } else { 0.0 },
                equal,
            );
        }
        self.row_names.push((name.into(), bounds.len()));
        Ok(self)
    }

    /// Appends a random field to the scenario: a `rand_distr` distribution, an [`Iid`](crate::Iid)
    /// or a `Vec` of one, or [`Scenarios`](crate::Scenarios).
    pub fn random<K>(mut self, name: &str, field: &impl Random<K>) -> Result<Self> {
        let law = field.law().map_err(|problem| self.refuse(name, problem))?;
        if law.mean.as_deref().is_some_and(|mean| !all_finite(mean)) {
            return Err(self.refuse(name, "its mean is not a finite number"));
        }
        let usage = Usage { gradient: Dependence::General, value: Dependence::General, kinks: Dependence::Unused };
        let span = self.scenario_len()..self.scenario_len() + law.len;
        self.fields.push(Field { name: name.into(), law, usage, span });
        Ok(self)
    }

    /// Promises that the gradient is affine in a random field, so that its mean may stand for it.
    pub fn affine_in(mut self, name: &str) -> Result<Self> {
        match self.fields.iter_mut().find(|field| field.name == name) {
            Some(field) => field.usage.gradient = Dependence::Affine,
            None => return Err(self.refuse(name, "there is no such random field")),
        }
        Ok(self)
    }

    /// Records what the macro has found out about the cost.
    #[doc(hidden)]
    pub fn analysed(mut self, usages: &[(&str, Usage)], traits: Traits) -> Self {
        let unused = Usage { gradient: Dependence::Unused, value: Dependence::Unused, kinks: Dependence::Unused };
        for field in &mut self.fields {
            field.usage = usages.iter().find(|usage| usage.0 == field.name).map_or(unused, |usage| usage.1);
        }
        self.traits = traits;
        if let Some(risk) = self.risk() {
            // All terms are then judged together, scenario by scenario.
            let all = Usage { gradient: Dependence::General, value: Dependence::General, kinks: Dependence::General };
            self.fields.iter_mut().filter(|field| field.is_read()).for_each(|field| field.usage = all);
            self.traits.nonsmooth |= risk.tail() < 1.0 || traits.piecewise || traits.two_stage;
            (self.traits.quadratic, self.traits.polynomial) = (false, traits.polynomial && risk.tail() < 1.0);
        }
        self
    }

    /// Takes the `#[risk]` field.
    #[doc(hidden)]
    pub fn attitude(self, name: &str, risk: &Risk) -> Result<Self> {
        risk.check().map_err(|problem| self.refuse(name, problem))?;
        Ok(Self { attitude: Some(*risk), ..self })
    }

    /// Takes the `#[weight]` field.
    #[doc(hidden)]
    pub fn weighted(self, name: &str, &weight: &f64) -> Result<Self> {
        match weight > 0.0 && weight.is_normal() {
            true => Ok(Self { weight, ..self }),
            false => Err(self.refuse(name, format!("a weight must be positive and finite, and is {}", short(weight)))),
        }
    }

    /// Takes a `#[parameter]` field.
    #[doc(hidden)]
    pub fn parameter(mut self, name: &'static str, values: &[f64]) -> Self {
        self.parameters.push((name, values.to_vec()));
        self
    }

    /// Notes that the player has a `#[marginal]`.
    #[doc(hidden)]
    pub fn without_cost(self) -> Result<Self> {
        match self.attitude {
            Some(_) => Err(self.refuse("#[risk]", "it judges a cost, and a `#[marginal]` gives none")),
            None => Ok(Self { has_cost: false, ..self }),
        }
    }

    /// The attitude to the operators' cost, unless it comes to the mean.
    pub(crate) fn risk(&self) -> Option<Risk> {
        self.attitude
            .filter(|risk| !risk.is_neutral() && self.fields.iter().any(Field::is_read))
            .map(|risk| risk.for_multiple(self.weight))
    }

    /// Adds the constraints of a `#[local]` function.
    #[doc(hidden)]
    pub fn local(mut self, write: impl FnOnce(&mut Constraints) -> Result<()>) -> Result<Self> {
        let mut constraints = Constraints::new(&self, None);
        write(&mut constraints).map_err(|error| error.of(&self.name))?;
        for Group { name, excess, equal } in constraints.groups {
            let mut rows = Csr::with_capacity(self.set.len(), excess.size(), excess.entries());
            excess.rows().for_each(|row| rows.push(row.terms.iter().copied()));
            self = self.rows(name, &rows, &Vec::from_iter(excess.rows().map(|row| -row.constant)), equal)?;
        }
        Ok(self)
    }

    pub(crate) fn scenario_len(&self) -> usize {
        self.fields.last().map_or(0, |field| field.span.end)
    }

    pub(crate) fn variable_name(&self, j: usize) -> String {
        let block = self.blocks.iter().chain(&self.hidden).find(|(_, span)| span.contains(&j));
        block.map_or_else(String::new, |(name, span)| self.entry_name(name, j - span.start, span.len()))
    }

    fn entry_name(&self, quantity: &str, index: usize, len: usize) -> String {
        entry_name(quantity, index, len, self.table_rows(quantity))
    }

    /// 0 unless the quantity has two indices.
    pub(crate) fn table_rows(&self, quantity: &str) -> usize {
        self.tables.iter().find(|table| table.0 == quantity).map_or(0, |table| table.1)
    }

    pub(crate) fn public(&self) -> Public {
        let quantities =
            self.quantities.iter().map(|(name, matrix)| (name.clone(), matrix.clone(), self.table_rows(name)));
        Public { name: self.name.clone(), len: self.set.len(), quantities: quantities.collect() }
    }

    pub(crate) fn limit_name(&self, limit: Limit) -> String {
        let constraint = match limit {
            Limit::Lower(j) => format!("{} ≥ {}", self.variable_name(j), short(self.set.lower[j])),
            Limit::Upper(j) => format!("{} ≤ {}", self.variable_name(j), short(self.set.upper[j])),
            Limit::Row(row) => {
                let mut rows = self.row_names.iter().flat_map(|(name, len)| (0..*len).map(move |k| (name, k, *len)));
                rows.nth(row).map_or_else(String::new, |(name, k, len)| {
                    if len == 1 { name.clone() } else { format!("{name}, entry {k}") }
                })
            }
        };
        format!("player `{}`: {constraint}", self.name)
    }
}

fn is_table<B, C: Coupling<B>>(_: &C) -> bool {
    <C::Shape>::ANY
}

/// `name[index]`, or the bare name of a single number, or `name[(row, column)]` in a table with so many rows.
pub(crate) fn entry_name(name: &str, index: usize, len: usize, rows: usize) -> String {
    match (len, rows) {
        (1, _) => name.into(),
        (_, 0) => format!("{name}[{index}]"),
        _ => format!("{name}[({}, {})]", index % rows, index / rows),
    }
}
