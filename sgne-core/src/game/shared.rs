//! The shared constraints, as users state them and as the solvers need them.

use crate::error::{Error, Result, short};
use crate::linalg::{Csr, Map};
use crate::model::{Layout, Quantity, entry_name};

/// Bounds on the total of a quantity, as given to the builder. One number stands for all entries.
#[derive(Debug, Clone, serde::Serialize)]
pub(super) struct Request {
    pub quantity: String,
    pub ends: [(Vec<f64>, bool); 2],
}

/// One shared constraint: `lower ≤ total ≤ upper`.
#[derive(Debug, Clone)]
pub(crate) struct SharedLimit {
    pub name: String,
    /// Its place among the totals.
    pub total: usize,
    pub lower: f64,
    pub upper: f64,
    /// The builder's call that made it, and its entry there.
    pub source: [usize; 2],
}

/// One finite side of a shared constraint: `sign · total ≤ bound`, or equal to it.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    pub limit: usize,
    pub sign: f64,
    pub bound: f64,
    pub equal: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Shared {
    pub limits: Vec<SharedLimit>,
    pub rows: Vec<Row>,
    /// Each player's columns of the rows, the paper's Aᵢ.
    pub couplings: Vec<Csr>,
    /// All of them side by side.
    pub joint: Csr,
    /// Names for the entries of quantities. The first for a quantity counts.
    pub labels: Vec<(String, Vec<String>)>,
}

impl Shared {
    pub(super) fn new(layout: &Layout, requests: &[Request], labels: &[(String, Vec<String>)]) -> Result<Self> {
        let couplings = (0..layout.players()).map(|player| Csr::new(layout.span(player).len())).collect();
        let mut shared = Self {
            limits: Vec::new(),
            rows: Vec::new(),
            couplings,
            joint: Csr::new(layout.len()),
            labels: labels.into(),
        };
        for (name, names) in labels {
            let len = layout.summed(name)?.1.len();
            if names.len() != len {
                return Err(Error::field(name, format!("it has {len} entries and {} labels", names.len())));
            }
        }
        for (call, Request { quantity: name, ends }) in requests.iter().enumerate() {
            let (quantity, span) = layout.summed(name)?;
            if let Some((values, _)) = ends.iter().find(|(values, single)| !single && values.len() != span.len()) {
                return Err(Error::field(
                    name,
                    format!("it has {} entries, and its shared constraint has {} bounds", span.len(), values.len()),
                ));
            }
            let names = labels.iter().find(|labels| labels.0 == *name).map(|labels| &labels.1);
            let (first, rows) =
                (shared.rows.len(), layout.table_rows(quantity, layout.quantities[quantity.0].parts[0].0));
            for (entry, total) in span.clone().enumerate() {
                let [lower, upper] = ends.each_ref().map(|(values, single)| values[if *single { 0 } else { entry }]);
                let name =
                    names.map_or_else(|| entry_name(name, entry, span.len(), rows), |names| names[entry].clone());
                if !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
                    return Err(Error::field(
                        &name,
                        format!("no total lies between {} and {}", short(lower), short(upper)),
                    ));
                }
                for (sign, end) in [(1.0, upper), (-1.0, lower)]
                    .into_iter()
                    .take(2 - usize::from(lower == upper))
                    .filter(|side| side.1.is_finite())
                {
                    shared.rows.push(Row {
                        limit: shared.limits.len(),
                        sign,
                        bound: sign * end,
                        equal: lower == upper,
                    });
                }
                shared.limits.push(SharedLimit { name, total, lower, upper, source: [call, entry] });
            }
            shared.couple(layout, quantity, first, span.start);
        }
        Ok(shared)
    }

    /// Writes the coefficients of the rows from `first` on, which bound a quantity whose total starts at `origin`.
    fn couple(&mut self, layout: &Layout, quantity: Quantity, first: usize, origin: usize) {
        let sides =
            Vec::from_iter(self.rows[first..].iter().map(|row| (self.limits[row.limit].total - origin, row.sign)));
        for (player, coupling) in self.couplings.iter_mut().enumerate() {
            let part = layout.part(quantity, player).map(Map::matrix);
            coupling.reserve(sides.len(), part.map_or(0, |part| part.values().len()));
            for &(entry, sign) in &sides {
                coupling.push(part.into_iter().flat_map(|part| part.row(entry)).map(|(j, v)| (j, sign * v)));
            }
        }
        let parts = &layout.quantities[quantity.0].parts;
        self.joint.reserve(sides.len(), parts.iter().map(|part| part.1.matrix().values().len()).sum());
        for &(entry, sign) in &sides {
            self.joint.push(parts.iter().flat_map(|(player, map)| {
                let start = layout.span(*player).start;
                map.matrix().row(entry).map(move |(j, v)| (start + j, sign * v))
            }));
        }
    }

    /// By how much the totals exceed a row's bound.
    pub fn excess(&self, row: usize, totals: &[f64]) -> f64 {
        let row = &self.rows[row];
        row.sign * totals[self.limits[row.limit].total] - row.bound
    }

    /// Raises the multipliers of inequalities to zero.
    pub fn project(&self, multipliers: &mut [f64]) {
        multipliers.iter_mut().zip(&self.rows).filter(|(m, row)| !row.equal && **m < 0.0).for_each(|(m, _)| *m = 0.0);
    }

    /// One price for each constraint, from one multiplier for each row.
    pub fn prices(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.limits.len()];
        self.rows.iter().zip(multipliers).for_each(|(row, multiplier)| prices[row.limit] += row.sign * multiplier);
        prices
    }

    pub fn multipliers(&self, prices: &[f64]) -> Vec<f64> {
        let mut multipliers: Vec<f64> = self.rows.iter().map(|row| row.sign * prices[row.limit]).collect();
        self.project(&mut multipliers);
        multipliers
    }

    pub fn row_name(&self, row: usize) -> String {
        let Row { limit, sign, bound, equal } = self.rows[row];
        let relation = if equal {
            "="
        } else if sign > 0.0 {
            "≤"
        } else {
            "≥"
        };
        format!("shared constraint `{}`: total {relation} {}", self.limits[limit].name, short(sign * bound))
    }
}
