//! Safeguarded Anderson acceleration of a fixed-point iteration whose state is spread over players.
//!
//! Each player keeps the [`History`] of its own part. One sum over players a round gives
//! [`Anderson`] the inner products from which it chooses everybody's next state.

use crate::archive::Archive;
use crate::linalg::{axpy, combine, dot, vectorised};
use serde::{Deserialize, Serialize};

const MOST: usize = 24;
/// No jump is much longer than this many plain steps, or than the run's longest steps.
/// Where the residual hardly changes, as while a
/// price climbs past a kink, nothing else would keep the state from being thrown out of sight.
const REACH: f64 = 300.0;
/// Short steps may be taken this often, but no more, so that a drift without end stays measurable.
const LONGEST: f64 = 1e5;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Move {
    Plain,
    Extrapolate,
    /// The residual has hardly changed, so the last step is taken again, twice as long.
    Drift,
    /// The extrapolation made things worse: go on from the state before it.
    Retreat,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Anderson {
    memory: usize,
    /// Accepted steps since the last reset.
    steps: usize,
    gram: Vec<f64>,
    /// The inner product of the residual with each column.
    overlaps: Vec<f64>,
    /// The squared length of each column's step.
    strides: Vec<f64>,
    weights: Vec<f64>,
    next: Move,
    last: f64,
    best: f64,
    worst: f64,
    /// An extrapolation may raise the residual to this many times the best so far.
    pub slack: f64,
}

impl Anderson {
    pub fn new(memory: usize, slack: f64) -> Self {
        let memory = memory.min(MOST);
        let (gram, weights) = (vec![0.0; memory * memory], Vec::with_capacity(memory));
        Self {
            memory,
            steps: 0,
            gram,
            overlaps: vec![0.0; memory],
            strides: vec![0.0; memory],
            weights,
            next: Move::Plain,
            last: 0.0,
            best: f64::INFINITY,
            worst: 0.0,
            slack,
        }
    }

    /// The length of [`History::sums`].
    pub fn width(&self) -> usize {
        3 + self.memory
    }

    /// Forgets the past, after the iteration has changed.
    pub fn reset(&mut self) {
        (self.steps, self.next, self.best) = (0, Move::Plain, f64::INFINITY);
    }

    /// Whether the last round was given up.
    pub fn is_retreating(&self) -> bool {
        self.next == Move::Retreat
    }

    /// The column that this round writes, and how many are then in use.
    fn columns(&self) -> Option<(usize, usize)> {
        self.steps
            .checked_sub(1)
            .filter(|_| self.memory > 0)
            .map(|before| (before % self.memory, self.steps.min(self.memory)))
    }

    /// Chooses the next move from the summed [`History::sums`]. Returns the residual of this round,
    /// or `None` if the round is given up.
    pub fn decide(&mut self, sums: &[f64]) -> Option<f64> {
        let residual = sums[0].sqrt();
        let tolerable = residual <= self.last.max(self.slack * self.best);
        if matches!(self.next, Move::Extrapolate | Move::Drift) && !tolerable {
            (self.steps, self.next) = (0, Move::Retreat);
            return None;
        }
        self.worst = self.worst.max(residual);
        let fitted = self.columns().and_then(|(column, used)| Some((column, self.fit(sums, column, used)?)));
        self.next = match fitted {
            None => Move::Plain,
            Some((column, gain)) if gain.max(sums[3 + column]) >= 1e-3 * sums[0] => Move::Extrapolate,
            // The step that a drift repeats must be a plain one.
            Some(_) if self.next == Move::Extrapolate => Move::Plain,
            Some((column, _)) => {
                self.weights.fill(0.0);
                self.weights[column] = if sums[2] < LONGEST.powi(2) * sums[0] { -2.0 } else { -1.0 };
                Move::Drift
            }
        };
        (self.steps, self.last, self.best) = (self.steps + 1, residual, self.best.min(residual));
        Some(residual)
    }

    /// Solves the regularised least-squares problem for the weights, by Cholesky's method. Returns
    /// by how much they promise to lower the squared residual.
    fn fit(&mut self, sums: &[f64], column: usize, used: usize) -> Option<f64> {
        let (m, reach) = (self.memory, (30.0 * self.worst / sums[0].sqrt()).clamp(REACH, LONGEST));
        for j in 0..used {
            (self.gram[column * m + j], self.gram[j * m + column]) = (sums[3 + j], sums[3 + j]);
            // The new column is the residual's change.
            self.overlaps[j] = if j == column { sums[1] } else { self.overlaps[j] + sums[3 + j] };
        }
        self.strides[column] = sums[2];
        self.weights.clear();
        let mut factor = [[0.0; MOST]; MOST];
        for i in 0..used {
            for j in 0..=i {
                let entry = self.gram[i * m + j];
                let rest = entry - (0..j).map(|k| factor[i][k] * factor[j][k]).sum::<f64>();
                factor[i][j] = if j < i {
                    rest * factor[j][j]
                } else {
                    (rest + 1e-11 * entry + self.strides[i] / (reach * reach) + 1e-14 * sums[0]).sqrt().recip()
                };
            }
            let rest = self.overlaps[i] - (0..i).map(|k| factor[i][k] * self.weights[k]).sum::<f64>();
            self.weights.push(rest * factor[i][i]);
        }
        let gain = dot(&self.weights, &self.weights);
        for i in (0..used).rev() {
            self.weights[i] =
                (self.weights[i] - (i + 1..used).map(|k| factor[k][i] * self.weights[k]).sum::<f64>()) * factor[i][i];
        }
        crate::linalg::all_finite(&self.weights).then_some(gain)
    }
}

/// One part's recent residuals and images.
#[derive(Debug, Clone)]
pub(crate) struct History {
    /// This round's step, weighted as the norm should be. The iteration fills it in.
    pub residual: Vec<f64>,
    /// This part's terms of the inner products.
    pub sums: Vec<f64>,
    last_residual: Vec<f64>,
    /// The images of this round and of the one before.
    images: [Vec<f64>; 2],
    /// Differences of successive residuals, and of successive images.
    columns: Vec<[Vec<f64>; 2]>,
}

impl History {
    pub fn new(len: usize, anderson: &Anderson) -> Self {
        let kept = || vec![0.0; if anderson.memory > 0 { len } else { 0 }];
        let columns = (0..anderson.memory).map(|_| [kept(), kept()]).collect();
        Self {
            residual: vec![0.0; len],
            sums: vec![0.0; anderson.width()],
            last_residual: kept(),
            images: [kept(), kept()],
            columns,
        }
    }

    /// How many vectors of the state's length a history holds.
    pub fn vectors(memory: usize) -> usize {
        if memory == 0 { 1 } else { 4 + 2 * memory }
    }

    /// Takes in the round's result, after `residual` has been filled in.
    pub fn record(&mut self, anderson: &Anderson, image: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.sums[0] = dot(&self.residual, &self.residual);
                if anderson.memory == 0 {
                    return;
                }
                self.images.swap(0, 1);
                self.images[0].copy_from_slice(image);
                if let Some((column, used)) = anderson.columns() {
                    let [residuals, images] = &mut self.columns[column];
                    combine(residuals, &self.residual, &self.last_residual, |new, old| new - old);
                    combine(images, image, &self.images[1], |new, old| new - old);
                    (self.sums[1], self.sums[2]) = (dot(&self.residual, residuals), dot(images, images));
                    for j in 0..used {
                        self.sums[3 + j] = dot(&self.columns[column][0], &self.columns[j][0]);
                    }
                }
                self.last_residual.copy_from_slice(&self.residual);
            },
        );
    }

    /// Turns the recorded image into the next state.
    pub fn advance(&self, anderson: &Anderson, state: &mut [f64]) {
        match anderson.next {
            Move::Plain => {}
            Move::Retreat => state.copy_from_slice(&self.images[1]),
            Move::Extrapolate | Move::Drift => vectorised(
                #[inline(always)]
                || {
                    for (weight, column) in anderson.weights.iter().zip(&self.columns) {
                        axpy(state, -weight, &column[1]);
                    }
                },
            ),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.residual);
        archive.field(&mut self.last_residual);
        archive.field(&mut self.images);
        archive.field(&mut self.columns);
    }
}
