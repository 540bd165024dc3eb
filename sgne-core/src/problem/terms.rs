//! The players' gradients that are not affine, evaluated side by side for the interior method.

use crate::expectation::{Jacobian, Marginal, Room};
use crate::interior::Nonlinear;
use crate::linalg::direct::Workers;
use std::sync::Mutex;

/// The terms are shared out in at most this many jobs.
const JOBS: usize = 32;

pub(super) struct Term<'g> {
    pub marginal: Marginal<'g>,
    pub jacobian: Jacobian,
    pub room: Room,
}

pub(super) struct Terms<'g> {
    terms: Vec<Term<'g>>,
    pattern: Vec<[u32; 2]>,
    /// For each quantity, the first unknown of its total.
    totals: Vec<usize>,
    workers: &'g dyn Workers,
}

impl<'g> Terms<'g> {
    pub fn new(terms: Vec<Term<'g>>, totals: Vec<usize>, workers: &'g dyn Workers) -> Self {
        Self { pattern: terms.iter().flat_map(|term| &term.jacobian.places).copied().collect(), terms, totals, workers }
    }

    fn evaluate(&mut self, unknowns: &[f64], derivatives: bool) {
        let (at, size) = ((unknowns, &self.totals[..]), self.terms.len().div_ceil(JOBS));
        let jobs: Vec<_> = self.terms.chunks_mut(size).map(Mutex::new).collect();
        self.workers.run(jobs.len(), &|job| {
            for Term { marginal, jacobian, room } in jobs[job].lock().iter_mut().flat_map(|terms| terms.iter_mut()) {
                marginal.evaluate(at, derivatives, room, jacobian);
            }
        });
    }
}

impl Nonlinear for Terms<'_> {
    fn pattern(&self) -> &[[u32; 2]] {
        &self.pattern
    }

    fn add(&mut self, point: &mut [f64], rows: &mut [f64]) {
        // An entropic measure's weights then add up to 1 at every point, and cannot overflow.
        for Term { marginal, jacobian, room } in
            self.terms.iter_mut().filter(|term| term.marginal.has_smooth_threshold())
        {
            if let Some((place, threshold)) = marginal.threshold((point, &self.totals), jacobian.lifted.start, room) {
                point[place] = threshold;
            }
        }
        self.evaluate(point, false);
        for Term { jacobian, .. } in &self.terms {
            jacobian.unknowns().zip(&jacobian.rows).for_each(|(row, value)| rows[row] += value);
        }
    }

    fn differentiate(&mut self, point: &[f64], mut derivatives: &mut [f64], sizes: &mut [f64]) {
        self.evaluate(point, true);
        for Term { jacobian, .. } in &self.terms {
            derivatives.split_off_mut(..jacobian.values.len()).unwrap_or_default().copy_from_slice(&jacobian.values);
            jacobian.unknowns().zip(&jacobian.sizes).for_each(|(row, size)| sizes[row] += size);
        }
    }
}
