//! An interior-point method for the nearest point of a polytope.
//!
//! Newton's method on the multipliers can zigzag when the target is far off and many constraints
//! meet. This one takes a few dozen steps whatever the geometry, on the same sparse factors.

use super::Polytope;
use crate::linalg::{Csr, Ldl, axpy, distance, largest, update};

/// A constraint `a · x + slack = bound` with its multiplier: a row, or one side of the box.
#[derive(Debug, Clone, Copy, Default)]
struct Pair {
    slack: f64,
    multiplier: f64,
    /// By how much the equation, and the wanted product of the two, are missed.
    misses: [f64; 2],
    /// The step of the slack and of the multiplier.
    step: [f64; 2],
}

pub(super) struct Barrier<'a> {
    set: &'a Polytope,
    transpose: &'a Csr,
    target: &'a [f64],
    x: Vec<f64>,
    /// Each side's variable, sign and bound.
    sides: Vec<(usize, f64, f64)>,
    /// The rows, then the sides. An equality's slack stays zero.
    pairs: Vec<Pair>,
}

impl<'a> Barrier<'a> {
    /// The rows must have unit length.
    pub fn new(set: &'a Polytope, transpose: &'a Csr, target: &'a [f64]) -> Self {
        let mut x = target.to_vec();
        set.clip(&mut x);
        let movable = (0..x.len()).filter(|&j| set.lower[j] < set.upper[j]);
        let sides = movable.flat_map(|j| [(j, 1.0, set.upper[j]), (j, -1.0, -set.lower[j])]);
        let sides: Vec<_> = sides.filter(|side| side.2.is_finite()).collect();
        let size = (0..set.bounds.len()).map(|row| set.excess(row, &x).0).fold(distance(&x, target), f64::max);
        let pair =
            |room: f64| Pair { slack: room.max(size), multiplier: size * size / room.max(size), ..Pair::default() };
        let row =
            |row| if set.equal[row] { Pair::default() } else { pair(set.bounds[row] - set.rows.row_dot(row, &x)) };
        let pairs = (0..set.bounds.len()).map(row).chain(sides.iter().map(|&(j, sign, end)| pair(end - sign * x[j])));
        Self { set, transpose, target, pairs: pairs.collect(), x, sides }
    }

    /// The rows' multipliers.
    pub fn multipliers(&self) -> impl Iterator<Item = f64> {
        self.pairs[..self.set.bounds.len()].iter().map(|pair| pair.multiplier)
    }

    /// One step of Mehrotra's predictor and corrector. Returns false if it was not finite.
    pub fn step(&mut self, factors: &mut Ldl) -> bool {
        let (set, m) = (self.set, self.set.bounds.len());
        let mut pull: Vec<f64> = self.target.iter().zip(&self.x).map(|(target, x)| target - x).collect();
        let mut weights: Vec<f64> =
            (0..set.len()).map(|j| if set.lower[j] < set.upper[j] { 1.0 } else { f64::INFINITY }).collect();
        for (row, pair) in self.pairs[..m].iter_mut().enumerate() {
            pair.misses = [set.rows.row_dot(row, &self.x) + pair.slack - set.bounds[row], pair.slack * pair.multiplier];
            set.rows.row(row).for_each(|(j, v)| pull[j] -= v * pair.multiplier);
        }
        for (&(j, sign, end), pair) in self.sides.iter().zip(&mut self.pairs[m..]) {
            pair.misses = [sign * self.x[j] + pair.slack - end, pair.slack * pair.multiplier];
            pull[j] -= sign * pair.multiplier;
            weights[j] += pair.multiplier / pair.slack;
        }
        weights.iter_mut().for_each(|weight| *weight = weight.recip());
        let give = |row: usize| if set.equal[row] { 0.0 } else { self.pairs[row].slack / self.pairs[row].multiplier };
        factors.factor(&set.rows, self.transpose, &vec![true; m], |j| weights[j], give);

        self.direction(factors, &pull, &weights);
        let gap = |pairs: &[Pair], length: f64| {
            let product =
                |pair: &Pair| (pair.slack + length * pair.step[0]) * (pair.multiplier + length * pair.step[1]);
            pairs.iter().map(product).sum::<f64>() / pairs.len() as f64
        };
        let (now, reach) = (gap(&self.pairs, 0.0), self.longest());
        let wanted = now * (gap(&self.pairs, reach) / now).powi(3).min(1.0);
        for pair in self.pairs.iter_mut().filter(|pair| pair.slack > 0.0) {
            pair.misses[1] += reach * pair.step[0] * pair.step[1] - wanted;
        }
        let (moves, length) = (self.direction(factors, &pull, &weights), 0.99 * self.longest());
        axpy(&mut self.x, length, &moves);
        for pair in &mut self.pairs {
            (pair.slack, pair.multiplier) =
                (pair.slack + length * pair.step[0], pair.multiplier + length * pair.step[1]);
        }
        largest(&self.x).is_finite()
    }

    /// Sets the pairs' steps that remove their misses, and returns the step of the point.
    fn direction(&mut self, factors: &Ldl, pull: &[f64], weights: &[f64]) -> Vec<f64> {
        let (set, (rows, sides)) = (self.set, self.pairs.split_at_mut(self.set.bounds.len()));
        let mut moves = pull.to_vec();
        for (&(j, sign, _), pair) in self.sides.iter().zip(&*sides) {
            moves[j] -= sign * (pair.multiplier * pair.misses[0] - pair.misses[1]) / pair.slack;
        }
        update(&mut moves, weights, |pull, weight| pull * weight);
        let over = |pair: &Pair, value: f64| if pair.slack > 0.0 { value / pair.multiplier } else { 0.0 };
        let rhs =
            |(row, pair): (usize, &Pair)| set.rows.row_dot(row, &moves) + pair.misses[0] - over(pair, pair.misses[1]);
        let mut changes: Vec<f64> = rows.iter().enumerate().map(rhs).collect();
        factors.solve(&mut changes, |_, _| 0.0);
        for (row, (pair, change)) in rows.iter_mut().zip(changes).enumerate() {
            pair.step = [over(pair, -pair.misses[1] - pair.slack * change), change];
            set.rows.row(row).for_each(|(j, v)| moves[j] -= weights[j] * v * change);
        }
        for (&(j, sign, _), pair) in self.sides.iter().zip(sides) {
            let slack = -pair.misses[0] - sign * moves[j];
            pair.step = [slack, (-pair.misses[1] - pair.multiplier * slack) / pair.slack];
        }
        moves
    }

    /// The longest step, up to 1, that keeps slacks and their multipliers positive.
    fn longest(&self) -> f64 {
        let inequalities = self.pairs.iter().filter(|pair| pair.slack > 0.0);
        let values = inequalities.flat_map(|pair| [(pair.slack, pair.step[0]), (pair.multiplier, pair.step[1])]);
        values.filter(|value| value.1 < 0.0).map(|(value, step)| -value / step).fold(1.0, f64::min)
    }
}
