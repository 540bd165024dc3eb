//! A linear program whose right-hand side varies, with a cache of its optimal bases.
//!
//! A basis that was optimal once has feasible multipliers for every right-hand side. It is
//! therefore optimal again exactly when its point is feasible, degenerate or not.

use super::dual::{dense_row, suggested_rows};
use super::{Failure, table::Table};
use crate::archive::Archive;
use crate::checker::Sum;
use crate::linalg::{Csr, Matrix, axpy, largest};

/// The most bases kept; the oldest makes way.
const CAPACITY: usize = 128;
/// A row may be broken, and a multiplier be negative, by this part of its own terms.
const ROUNDING: f64 = 1e-13;
/// If nothing can mend a row, this part: the decision may be feasible only up to a method's accuracy.
const NEARLY: f64 = 1e-9;
/// A pivot must be at least this part of the largest that it could be.
const PIVOT: f64 = 1e-10;

/// Minimise `costs · z` subject to `left · z ≤ right · parameters`.
#[derive(Debug, Clone)]
pub(super) struct Block {
    costs: Vec<f64>,
    left: Csr,
    right: Csr,
    decisions: usize,
    bases: Vec<Basis>,
    /// The bases' places, most recently used first.
    order: Vec<u8>,
    /// The basis that last served each loaded scenario.
    hints: Vec<u8>,
    table: Table,
    bounds: Vec<f64>,
    point: Vec<f64>,
    /// The size of the terms of each bound.
    sizes: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Basis {
    rows: Vec<usize>,
    /// The inverse of those rows.
    inverse: Matrix,
    multipliers: Vec<f64>,
    /// The value's gradient in the first-stage decision.
    slope: Vec<f64>,
}

impl Block {
    pub fn new(costs: Vec<f64>, left: Csr, right: Csr, decisions: usize) -> Self {
        let (bounds, point) = (vec![0.0; left.rows() + costs.len()], vec![0.0; costs.len()]);
        Self {
            costs,
            left,
            right,
            decisions,
            bases: Vec::new(),
            order: Vec::new(),
            hints: Vec::new(),
            table: Table::default(),
            sizes: bounds.clone(),
            bounds,
            point,
        }
    }

    pub fn size(&self) -> usize {
        self.left.values().len() + self.right.values().len()
    }

    pub fn variables(&self) -> usize {
        self.costs.len()
    }

    pub fn load(&mut self, scenarios: &[&[f64]]) {
        self.hints = vec![0; scenarios.len()];
        self.table = Table::new(&self.right, self.decisions, scenarios);
        self.tabulate();
    }

    fn tabulate(&mut self) {
        self.bases
            .iter()
            .enumerate()
            .for_each(|(place, basis)| self.table.enter(place, &basis.rows, &basis.multipliers));
    }

    /// The weighted value over the loaded scenarios if only the cached bases existed; adds its slope.
    pub fn underestimate(&mut self, x: &[f64], weights: &[f64], slope: &mut [f64]) -> Option<f64> {
        let (value, places) = self.table.best(self.bases.iter().map(|basis| &basis.slope[..]), x, weights)?;
        let mut masses = [0.0; CAPACITY];
        for ((&place, weight), hint) in places.iter().zip(weights).zip(&mut self.hints) {
            masses[place as usize] += weight;
            *hint = place as u8;
        }
        masses
            .iter()
            .zip(&self.bases)
            .filter(|entry| *entry.0 > 0.0)
            .for_each(|(&mass, basis)| axpy(slope, mass, &basis.slope));
        Some(value)
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        let mut rows: Vec<_> = self.bases.iter().map(|basis| basis.rows.clone()).collect();
        archive.field(&mut rows);
        archive.field(&mut self.order);
        archive.field(&mut self.hints);
        if archive.restoring() {
            self.bases = rows.into_iter().filter_map(|rows| self.basis(rows).ok()).collect();
            self.tabulate();
        }
    }

    pub fn solve(
        &mut self,
        parameters: &[f64],
        number: Option<usize>,
        weight: f64,
        slope: &mut [f64],
    ) -> Result<f64, Failure> {
        for row in 0..self.right.rows() {
            Sum { value: self.bounds[row], size: self.sizes[row] } = Sum::excess(self.right.row(row), 0.0, parameters);
        }
        let hint = number.map(|number| usize::from(self.hints[number])).filter(|&hint| hint < self.bases.len());
        let place = match hint.filter(|&hint| self.fits(hint)) {
            Some(place) => place,
            None => self.search()?,
        };
        if let Some(number) = number {
            self.hints[number] = place as u8;
        }
        axpy(slope, weight, &self.bases[place].slope);
        Ok(self.value(&self.bases[place]))
    }

    fn value(&self, basis: &Basis) -> f64 {
        basis
            .rows
            .iter()
            .zip(&basis.multipliers)
            .fold(0.0, |value, (&row, multiplier)| value - multiplier * self.bounds[row])
    }

    #[inline(always)]
    fn fits(&mut self, place: usize) -> bool {
        self.bases[place].broken_row(&self.left, [&self.bounds, &self.sizes], &mut self.point).is_none()
    }

    /// No basis has a value above the optimum, so only those with the largest can be optimal.
    fn search(&mut self) -> Result<usize, Failure> {
        let (mut values, count) = ([0.0; CAPACITY], self.order.len());
        values
            .iter_mut()
            .zip(&self.order)
            .for_each(|(value, &place)| *value = self.value(&self.bases[usize::from(place)]));
        let best = (0..count).reduce(|best, rank| if values[rank] > values[best] { rank } else { best });
        let least = best.map_or(0.0, |best| values[best] - 1e-12 * largest(&values[..count]));
        let rank = match (0..count).find(|&rank| values[rank] >= least && self.fits(self.order[rank].into())) {
            Some(rank) => rank,
            None => self.learn(best)?,
        };
        self.order[..=rank].rotate_right(1);
        Ok(self.order[0].into())
    }

    /// On a miss: a few pivots from the best cached basis, or else from the one that good_lp suggests.
    /// Its tolerances are absolute, so nothing that it says is taken on trust.
    #[cold]
    fn learn(&mut self, best: Option<usize>) -> Result<usize, Failure> {
        let (k, m) = (self.costs.len(), self.left.rows());
        let nearby = best.map(|rank| self.bases[usize::from(self.order[rank])].clone());
        let basis = match nearby.map(|basis| self.optimise(basis, 4 + 2 * k)) {
            Some(Ok(basis)) => basis,
            _ => {
                self.optimise(self.basis(suggested_rows(&self.costs, &self.left, &self.bounds[..m]))?, 100 + 20 * m)?
            }
        };
        let place = self.order.get(CAPACITY - 1).map_or(self.bases.len(), |&oldest| oldest.into());
        self.table.enter(place, &basis.rows, &basis.multipliers);
        if place == self.bases.len() {
            self.order.push(self.bases.len() as u8);
            self.bases.push(basis);
        } else {
            self.bases[place] = basis;
        }
        Ok(self.order.len() - 1)
    }

    /// Dual pivots to a feasible point, and then primal ones until no multiplier is negative. A basis is
    /// returned only if its fresh inverse shows both.
    fn optimise(&mut self, mut basis: Basis, most: usize) -> Result<Basis, Failure> {
        for _ in 0..most {
            if let Some(rows) = self.mend(basis.clone(), most)? {
                basis = self.basis(rows)?;
                continue;
            }
            // A fixed variable may move either way.
            let is_wrong = |&i: &usize| {
                basis.multipliers[i] < 0.0 || basis.multipliers[i] > 0.0 && basis.rows[i] >= self.left.rows()
            };
            let Some(leaving) = (0..basis.rows.len()).filter(is_wrong).min_by_key(|&i| basis.rows[i]) else {
                return Ok(basis);
            };
            let direction = basis.inverse.column(leaving) * basis.multipliers[leaving].signum();
            let reach = |row: usize| {
                let rise = Sum::excess(self.left.row(row), 0.0, direction.as_slice());
                let room = (self.bounds[row] - self.left.row_dot(row, &self.point)).max(0.0);
                let rises = rise.value > PIVOT * rise.size + f64::EPSILON * direction.amax();
                (rises && !basis.rows.contains(&row)).then_some((room / rise.value, row))
            };
            let blocking = (0..self.left.rows()).filter_map(reach).min_by(|a, b| a.0.total_cmp(&b.0));
            basis.rows[leaving] = blocking.ok_or(Failure::Unbounded)?.1;
            basis = self.basis(basis.rows)?;
        }
        Err(Failure::Numerical)
    }

    /// The dual simplex method, with Bland's rule against cycling and negative multipliers taken as zero.
    /// Returns the rows of a basis whose point is feasible, unless this one's is.
    fn mend(&mut self, mut basis: Basis, most: usize) -> Result<Option<Vec<usize>>, Failure> {
        let mut has_moved = false;
        basis.multipliers.iter_mut().for_each(|multiplier| *multiplier = multiplier.max(0.0));
        for _ in 0..most {
            let broken = basis.broken_row(&self.left, [&self.bounds, &self.sizes], &mut self.point);
            let Some(entering) = broken else { return Ok(has_moved.then_some(basis.rows)) };
            let size = basis.size(&self.left, entering, &self.sizes, &self.point);
            let Basis { rows, inverse, multipliers, .. } = &mut basis;
            let weights: Vec<f64> =
                inverse.column_iter().map(|column| self.left.row_dot(entering, column.as_slice())).collect();
            let (least, ratio) = (PIVOT * largest(&weights), |i: usize| multipliers[i] / weights[i]);
            let candidates = (0..rows.len()).filter(|&i| weights[i] > least && rows[i] < self.left.rows());
            let Some(leaving) = candidates.min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)).then(rows[a].cmp(&rows[b])))
            else {
                let excess = self.left.row_dot(entering, &self.point) - self.bounds[entering];
                if excess > NEARLY * size {
                    return Err(Failure::Infeasible);
                }
                self.bounds[entering] += 2.0 * excess;
                continue;
            };
            let (step, column) = (ratio(leaving), inverse.column(leaving) / weights[leaving]);
            for (i, weight) in weights.iter().enumerate() {
                let left = multipliers[i] - step * weight;
                multipliers[i] = if left > ROUNDING * multipliers[i] { left } else { 0.0 };
                inverse.column_mut(i).axpy(-weight, &column, 1.0);
            }
            (rows[leaving], multipliers[leaving], has_moved) = (entering, step, true);
            inverse.set_column(leaving, &column);
        }
        Err(Failure::Numerical)
    }

    fn basis(&self, rows: Vec<usize>) -> Result<Basis, Failure> {
        let k = self.costs.len();
        let matrix = Matrix::from_row_iterator(k, k, rows.iter().flat_map(|&row| dense_row(&self.left, row)));
        let inverse = if k == 0 { matrix } else { matrix.lu().try_inverse().ok_or(Failure::Numerical)? };
        let multiplier = |column: &[f64]| {
            let dust = ROUNDING * largest(column);
            let Sum { value, size } =
                Sum::excess(column.iter().copied().enumerate().filter(|entry| entry.1.abs() > dust), 0.0, &self.costs);
            if value.abs() > ROUNDING * size { -value } else { 0.0 }
        };
        let multipliers: Vec<f64> = inverse.as_slice().chunks_exact(k.max(1)).map(multiplier).collect();
        let mut slope = vec![0.0; self.decisions];
        for (&row, multiplier) in rows.iter().zip(&multipliers).filter(|entry| *entry.0 < self.right.rows()) {
            self.right.row(row).filter(|term| term.0 < self.decisions).for_each(|(j, v)| slope[j] -= multiplier * v);
        }
        Ok(Basis { rows, inverse, multipliers, slope })
    }
}

impl Basis {
    /// Writes the point, and finds the first row that it breaks.
    #[inline(always)]
    fn broken_row(&self, left: &Csr, [bounds, sizes]: [&[f64]; 2], point: &mut [f64]) -> Option<usize> {
        point.fill(0.0);
        for (&row, column) in self.rows.iter().zip(self.inverse.as_slice().chunks_exact(self.rows.len().max(1))) {
            axpy(point, bounds[row], column);
        }
        let point = &*point;
        (0..left.rows()).find(
            #[inline(always)]
            |&row| {
                let excess = left.row_dot(row, point) - bounds[row];
                excess > ROUNDING * sizes[row]
                    && !self.rows.contains(&row)
                    && excess > ROUNDING * self.size(left, row, sizes, point)
            },
        )
    }

    /// The size of the terms in a row's excess. Dust in the inverse adds a little of the whole point.
    fn size(&self, left: &Csr, row: usize, sizes: &[f64], point: &[f64]) -> f64 {
        let of_variable = |j: usize| {
            self.rows.iter().enumerate().map(|(k, &row)| self.inverse[(j, k)].abs() * sizes[row]).sum::<f64>()
        };
        sizes[row] + left.row(row).map(|(j, v)| v.abs() * of_variable(j)).sum::<f64>() + 1e-2 * largest(point)
    }
}
