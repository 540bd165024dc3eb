//! An interior-point method for monotone affine variational inequalities, on dense matrices.

use crate::linalg::{Csr, Matrix, Vector, largest};
use crate::sets::Polytope;

/// Keeps the linear systems regular, and picks a nearby solution where there are many.
const REGULARITY: f64 = 1e-13;

/// Find d with `matrix · d + slope + rowsᵀ y = 0`, `rows · d + s = bounds`, and `0 ≤ s ⊥ y ≥ 0`
/// on inequalities. The solution is `centre + unit · d`.
pub(super) struct AffineGame<'a> {
    matrix: Matrix,
    slope: Vector,
    rows: Csr,
    bounds: Vector,
    equal: Vec<bool>,
    /// The length of each of the caller's rows, which come first.
    lengths: Vec<f64>,
    centre: &'a [f64],
    unit: f64,
}

#[derive(Clone)]
struct Iterate {
    d: Vector,
    y: Vector,
    s: Vector,
}

impl<'a> AffineGame<'a> {
    /// `slope` is the operator's value at `centre`, and `unit` the size of a typical move.
    pub fn new(matrix: Matrix, slope: Vector, set: &Polytope, centre: &'a [f64], unit: f64) -> Self {
        let mut all = set.clone();
        for j in 0..set.len() {
            let fixed = set.lower[j] == set.upper[j];
            let sides = [(1.0, set.upper[j]), (-1.0, set.lower[j])].into_iter().take(2 - usize::from(fixed));
            sides.filter(|side| side.1.is_finite()).for_each(|(sign, end)| all.push([(j, sign)], sign * end, fixed));
        }
        let length = |row| all.rows.row(row).map(|e| e.1 * e.1).sum::<f64>().sqrt();
        let lengths: Vec<f64> = (0..all.bounds.len()).map(length).map(|l| if l > 0.0 { l } else { 1.0 }).collect();
        let room = |row: usize| ((all.bounds[row] - all.rows.row_dot(row, centre)) / (lengths[row] * unit)).min(1e10);
        let bounds = Vector::from_fn(lengths.len(), |row, _| {
            if all.rows.row(row).len() == 0 && !all.equal[row] { 1.0 } else { room(row) }
        });
        let rows = all.rows.mapped(|row, _, v| v / lengths[row]);
        Self {
            matrix,
            slope: slope / unit,
            rows,
            bounds,
            equal: all.equal,
            lengths: lengths[..set.bounds.len()].to_vec(),
            centre,
            unit,
        }
    }

    /// The solution and the multipliers of the caller's rows, by Mehrotra's predictor and corrector.
    pub fn solve(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        let (n, m) = (self.slope.len(), self.bounds.len());
        let s = Vector::from_fn(m, |r, _| if self.equal[r] { 0.0 } else { self.bounds[r].max(1.0) });
        let mut at = Iterate { d: Vector::zeros(n), y: s.map(|s| if s == 0.0 { 0.0 } else { 1.0 / s }), s };
        let (count, mut best, mut idle) =
            (self.equal.iter().filter(|&&equal| !equal).count().max(1) as f64, (f64::INFINITY, at.clone()), 0);
        for _ in 0..150 {
            let mut dual = &self.matrix * &at.d + &self.slope + REGULARITY * &at.d;
            (0..m).for_each(|r| self.rows.row(r).for_each(|(j, v)| dual[j] += v * at.y[r]));
            let primal = Vector::from_fn(m, |r, _| self.rows.row_dot(r, at.d.as_slice()) + at.s[r] - self.bounds[r]);
            let rows = (0..m).map(|r| (primal[r] / (1.0 + at.s[r])).abs().max(at.s[r].min(at.y[r])));
            let error = rows.fold(largest(dual.as_slice()), f64::max) / (1.0 + largest(at.d.as_slice()));
            (best, idle) = if error < best.0 { ((error, at.clone()), 0) } else { (best, idle + 1) };
            if error < 1e-15 || !dual.sum().is_finite() || idle > if best.0 < 1e-9 { 2 } else { 25 } {
                break;
            }
            let (system, gap) = (System::new(self, &at), at.s.dot(&at.y) / count);
            let Some(predictor) = system.direction(&dual, &primal, &at.s.component_mul(&at.y)) else { break };
            let reach = self.longest(&at, &predictor);
            let centring = if gap > 0.0 {
                ((&at.s + reach * &predictor.s).dot(&(&at.y + reach * &predictor.y)) / count / gap).powi(3).min(1.0)
            } else {
                0.0
            };
            let correction = if reach > 0.1 { 1.0 } else { reach };
            let products = Vector::from_fn(m, |r, _| {
                at.s[r] * at.y[r] + correction * predictor.s[r] * predictor.y[r] - centring * gap
            });
            let Some(step) = system.direction(&dual, &primal, &products) else { break };
            let length = (0.99 * self.longest(&at, &step) + if m == 0 { 0.01 } else { 0.0 }).min(1.0);
            at = Iterate { d: &at.d + length * step.d, y: &at.y + length * step.y, s: &at.s + length * step.s };
        }
        let (error, Iterate { d, y, s }) = best;
        let point = self.centre.iter().zip(&d).map(|(centre, d)| centre + self.unit * d).collect();
        let multiplier =
            |(r, length): (usize, &f64)| if s[r] > y[r] && !self.equal[r] { 0.0 } else { self.unit * y[r] / length };
        (error < 1e-6 && largest(d.as_slice()) < 1e10)
            .then(|| (point, self.lengths.iter().enumerate().map(multiplier).collect()))
    }

    /// The longest step, up to 1, that keeps slacks and multipliers non-negative.
    fn longest(&self, at: &Iterate, step: &Iterate) -> f64 {
        let pairs = (0..self.equal.len())
            .filter(|&r| !self.equal[r])
            .flat_map(|r| [(at.s[r], step.s[r]), (at.y[r], step.y[r])]);
        pairs.filter(|pair| pair.1 < 0.0).map(|(value, change)| -value / change).fold(1.0, f64::min)
    }
}

/// The factored Newton system. Loose inequalities and bounds are eliminated; equalities and tight
/// rows keep their multipliers, since eliminating those would swamp the matrix.
struct System<'a> {
    game: &'a AffineGame<'a>,
    at: &'a Iterate,
    kept: Vec<usize>,
    factors: nalgebra::LU<f64, nalgebra::Dyn, nalgebra::Dyn>,
}

impl<'a> System<'a> {
    fn new(game: &'a AffineGame<'a>, at: &'a Iterate) -> Self {
        let n = game.slope.len();
        let keeps = |r: &usize| game.equal[*r] || (at.y[*r] > 1e2 * at.s[*r] && game.rows.row(*r).len() > 1);
        let (kept, eliminated): (Vec<usize>, Vec<usize>) = (0..game.equal.len()).partition(keeps);
        let mut matrix = game.matrix.clone().resize(n + kept.len(), n + kept.len(), 0.0);
        (0..n).for_each(|j| matrix[(j, j)] += REGULARITY);
        for r in eliminated {
            game.rows
                .row(r)
                .for_each(|(j, b)| game.rows.row(r).for_each(|(i, a)| matrix[(i, j)] += a * b * at.y[r] / at.s[r]));
        }
        for (place, &r) in (n..).zip(&kept) {
            game.rows.row(r).for_each(|(j, v)| (matrix[(place, j)], matrix[(j, place)]) = (v, v));
            matrix[(place, place)] = -REGULARITY - if game.equal[r] { 0.0 } else { at.s[r] / at.y[r] };
        }
        Self { game, at, kept, factors: matrix.lu() }
    }

    /// The step that removes the two residuals and lowers each `s · y` by its entry of `products`.
    fn direction(&self, dual: &Vector, primal: &Vector, products: &Vector) -> Option<Iterate> {
        let (Self { game, at, kept, .. }, n) = (self, dual.len());
        let place = |r: usize| kept.binary_search(&r).ok().map(|place| n + place);
        let mut rhs = (-dual).resize_vertically(n + kept.len(), 0.0);
        for r in 0..primal.len() {
            match place(r) {
                Some(place) => rhs[place] = -primal[r] + if game.equal[r] { 0.0 } else { products[r] / at.y[r] },
                None => game.rows.row(r).for_each(|(j, v)| rhs[j] -= v * (at.y[r] * primal[r] - products[r]) / at.s[r]),
            }
        }
        let solved = self.factors.solve(&rhs)?;
        let mut step = Iterate {
            d: solved.rows(0, n).into_owned(),
            y: Vector::zeros(primal.len()),
            s: Vector::zeros(primal.len()),
        };
        for r in 0..primal.len() {
            let slack = -primal[r] - game.rows.row_dot(r, step.d.as_slice());
            (step.y[r], step.s[r]) = match place(r) {
                Some(place) if game.equal[r] => (solved[place], 0.0),
                Some(place) => (solved[place], -(products[r] + at.s[r] * solved[place]) / at.y[r]),
                None => (-(products[r] + at.y[r] * slack) / at.s[r], slack),
            };
        }
        Some(step)
    }
}
