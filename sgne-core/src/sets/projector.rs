//! The exact nearest point of a polytope.
//!
//! The box is handled by clipping, and the rows by a projected Newton method on their
//! multipliers. A call first moves the last multipliers as the last active set would, so while
//! that set stays the same it costs one triangular solve. Where Newton's method is slow, the
//! interior method brings the multipliers close first.

use super::Polytope;
use crate::archive::Archive;
use crate::interior::{Interior, Outcome, System};
use crate::linalg::direct::Alone;
use crate::linalg::{Csr, Ldl, Map, clip, largest, vectorised};

/// Rows hold to this fraction of the size of the point and its multipliers.
const ACCURACY: f64 = 4e-15;
/// The same, once rounding stops all progress.
const ACCEPTABLE: f64 = 1e-9;

/// The most Newton steps in a row.
const PATIENCE: usize = 40;

/// The minimiser of the Lagrangian for given multipliers.
#[derive(Debug, Clone)]
struct Trial {
    multipliers: Vec<f64>,
    /// The target, less the rows weighted by their multipliers.
    shifted: Vec<f64>,
    point: Vec<f64>,
    excess: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Projector {
    /// The rows have unit length and stand in elimination order.
    set: Polytope,
    map: Map,
    transpose: Csr,
    /// Each row's place in the caller's polytope, and its length there.
    origin: Vec<(usize, f64)>,
    factors: Ldl,
    /// The rows and variables that `factors` covers.
    active: Vec<bool>,
    free: Vec<bool>,
    current: Trial,
    next: Trial,
    direction: Vec<f64>,
    /// How far the next step goes along each dependent row's null direction.
    reach: Vec<f64>,
    /// The last target, if the factors belong to its projection.
    last: Vec<f64>,
    /// A running count of multiplications.
    pub spent: f64,
}

impl Projector {
    pub fn new(polytope: &Polytope) -> Self {
        let mut set = Polytope::from_box(polytope.lower.clone(), polytope.upper.clone());
        let mut origin = Vec::new();
        for row in Ldl::order(&polytope.rows) {
            let entries = polytope.rows.row(row);
            let length = entries.clone().map(|(_, v)| v * v).sum::<f64>().sqrt();
            let length = if length > 0.0 { length } else { 1.0 };
            set.push(entries.map(|(j, v)| (j, v / length)), polytope.bounds[row] / length, polytope.equal[row]);
            origin.push((row, length));
        }
        let (n, m, transpose) = (set.len(), origin.len(), set.rows.transpose());
        let trial =
            Trial { multipliers: vec![0.0; m], shifted: vec![0.0; n], point: vec![0.0; n], excess: vec![0.0; m] };
        Self {
            factors: Ldl::new(&set.rows, &transpose),
            map: Map::from(set.rows.clone()),
            active: vec![false; m],
            free: vec![false; n],
            current: trial.clone(),
            next: trial,
            direction: vec![0.0; m],
            reach: vec![1.0; m],
            last: Vec::with_capacity(n),
            spent: 0.0,
            set,
            transpose,
            origin,
        }
    }

    /// The rows' multipliers at the last projection, by the caller's numbers and lengths.
    pub fn multipliers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.origin.iter().zip(&self.current.multipliers).map(|(&(row, length), m)| (row, m / length))
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.current.multipliers);
        archive.field(&mut self.last);
        archive.field(&mut self.active);
        archive.field(&mut self.free);
        if archive.restoring() {
            self.factor();
        }
    }

    /// The multiplications of one solve with the factors and one trial.
    fn pass_work(&self) -> f64 {
        (4 * (self.set.rows.values().len() + self.set.len()) + 20 * self.origin.len() + 2 * self.factors.entries())
            as f64
    }

    fn factor(&mut self) {
        self.spent += self.factors.factor(&self.set.rows, &self.transpose, &self.active, &self.free);
    }

    /// Writes the point nearest to `target`. Returns false if there is none: the polytope is empty
    /// or the target is not finite.
    pub fn project(&mut self, target: &[f64], out: &mut [f64]) -> bool {
        self.spent += self.pass_work();
        if self.origin.is_empty() {
            out.copy_from_slice(target);
            self.set.clip(out);
            return true;
        }
        let mut found = vectorised(
            #[inline(always)]
            || {
                self.predict(target);
                self.maximise(target)
            },
        );
        found = found || self.recover(target);
        out.copy_from_slice(&self.current.point);
        self.last.clear();
        match found {
            true => self.last.extend(target),
            false => self.current.multipliers.fill(0.0),
        }
        found
    }

    /// Projects from nothing: the interior method, then Newton's method from its multipliers.
    #[cold]
    fn recover(&mut self, target: &[f64]) -> bool {
        if !crate::linalg::all_finite(target) {
            return false;
        }
        let mut conditions = self.set.conditions();
        for (j, target) in target.iter().enumerate() {
            conditions.enter(j, j, 1.0);
            conditions.constant[j] = -target;
        }
        let system = System::new(conditions, None, target);
        let ([factorisation, solve, unknowns], mut interior) =
            (system.work(), Interior::new(system, target.len(), ACCEPTABLE, &Alone));
        while interior.iterate(&Alone) == Outcome::Running {
            self.spent += factorisation + 8.0 * solve + 100.0 * unknowns;
        }
        self.current.multipliers.copy_from_slice(&interior.point()[target.len()..]);
        self.current.evaluate(&self.set, &self.map, target);
        let found = self.current.clone();
        self.factor();
        if !self.maximise(target) {
            self.current = found;
        }
        self.is_acceptable(target)
    }

    #[inline(always)]
    fn size(&self, target: &[f64]) -> f64 {
        largest(target).max(largest(&self.current.point))
    }

    /// Multipliers far above the point's size drown it in rounding.
    fn is_acceptable(&self, target: &[f64]) -> bool {
        let size = self.size(target);
        self.error() <= ACCEPTABLE * size && largest(&self.current.multipliers) <= 1e7 * size
    }

    /// Moves the multipliers along with the target.
    #[inline(always)]
    fn predict(&mut self, target: &[f64]) {
        if self.last.is_empty() {
            return;
        }
        for ((change, target), &free) in self.last.iter_mut().zip(target).zip(&self.free) {
            *change = if free { target - *change } else { 0.0 };
        }
        self.map.apply(&self.last, &mut self.direction);
        self.factors.solve(&mut self.direction, |_, _| 0.0);
        let rows = self.current.multipliers.iter_mut().zip(&self.direction).zip(&self.active).zip(&self.set.equal);
        for (((multiplier, change), &active), &equal) in rows {
            let moved = if active { *multiplier + change } else { *multiplier };
            *multiplier = if equal || moved > 0.0 { moved } else { 0.0 };
        }
    }

    #[inline(always)]
    fn maximise(&mut self, target: &[f64]) -> bool {
        self.current.evaluate(&self.set, &self.map, target);
        self.reach.fill(1.0);
        let (target_size, mut best, mut stalled) = (largest(target), f64::INFINITY, 0);
        for _ in 0..PATIENCE {
            let (error, size) = (self.error(), target_size.max(largest(&self.current.point)));
            let (pull, noise) = (largest(&self.current.multipliers), ACCURACY * size);
            if error <= noise {
                return pull <= 1e7 * size;
            }
            stalled = if error < 0.5 * best { 0 } else { stalled + 1 };
            best = best.min(error);
            let settled = stalled >= 2 && error <= 20.0 * ACCURACY * size.max(pull);
            let bounded = pull < 1e14 * size.max(error);
            if settled || !bounded || !self.step(target, noise) {
                break;
            }
        }
        self.error() <= 1e3 * ACCURACY * self.size(target)
    }

    /// The largest violation of a row or of its complementarity.
    #[inline(always)]
    fn error(&self) -> f64 {
        let Trial { multipliers, excess, .. } = &self.current;
        let rows = excess.iter().zip(multipliers).zip(&self.set.equal);
        let errors = rows.map(|((&excess, &m), &equal)| if !equal & (excess <= -m) { m } else { excess });
        f64::from_bits(errors.fold(0, |worst, error| worst.max(error.abs().to_bits())))
    }

    /// One Newton step with a search along its projected arc. Returns false if nothing improves.
    #[inline(always)]
    fn step(&mut self, target: &[f64], noise: f64) -> bool {
        self.refactor();
        self.spent += self.pass_work();
        let Self { set, map, current, next, direction, reach, active, .. } = self;
        for (row, direction) in direction.iter_mut().enumerate() {
            *direction = if active[row] { current.excess[row] } else { -current.multipliers[row] };
        }
        // The dual is linear along a null direction, so the step grows until it meets a bend.
        self.factors.solve(direction, |row, slope| {
            if slope.abs() <= noise {
                return 0.0;
            }
            reach[row] *= 8.0;
            slope * reach[row] / 8.0
        });
        let (mut length, mut first_zero) = (1.0, None);
        for _ in 0..60 {
            for (row, direction) in direction.iter().enumerate() {
                let moved = current.multipliers[row] + length * direction;
                let spent = moved <= 1e-15 * current.multipliers[row] && !set.equal[row];
                next.multipliers[row] = if spent { 0.0 } else { moved };
            }
            next.evaluate(set, map, target);
            if next.improves_on(current) {
                if length < 1.0 {
                    reach.iter_mut().for_each(|reach| *reach = (*reach * length / 8.0).max(1.0));
                }
                std::mem::swap(current, next);
                return true;
            }
            // Stopping exactly where the first multiplier reaches zero drops its row for good.
            let zero = *first_zero.get_or_insert_with(|| {
                let falling = (0..direction.len())
                    .filter(|&r| !set.equal[r] && direction[r] < 0.0 && current.multipliers[r] > 0.0);
                falling.map(|r| -current.multipliers[r] / direction[r]).fold(1.0, f64::min)
            });
            length = if zero < length { zero.max(0.3 * length) } else { 0.3 * length };
        }
        false
    }

    #[inline(always)]
    fn refactor(&mut self) {
        let (Trial { multipliers, shifted, excess, .. }, set) = (&self.current, &self.set);
        let mut changed = false;
        for (((active, m), excess), &equal) in self.active.iter_mut().zip(multipliers).zip(excess).zip(&set.equal) {
            let now = equal | (m + excess > 0.0);
            changed |= std::mem::replace(active, now) != now;
        }
        for (((free, z), lower), upper) in self.free.iter_mut().zip(shifted).zip(&set.lower).zip(&set.upper) {
            let now = (lower <= z) & (z <= upper) & (lower < upper);
            changed |= std::mem::replace(free, now) != now;
        }
        if changed {
            self.factor();
        }
    }
}

impl Trial {
    #[inline(always)]
    fn evaluate(&mut self, set: &Polytope, map: &Map, target: &[f64]) {
        self.shifted.copy_from_slice(target);
        map.add_transposed(-1.0, &self.multipliers, &mut self.shifted);
        for (((point, &z), &lower), &upper) in self.point.iter_mut().zip(&self.shifted).zip(&set.lower).zip(&set.upper)
        {
            *point = clip(z, lower, upper);
        }
        map.apply(&self.point, &mut self.excess);
        crate::linalg::axpy(&mut self.excess, -1.0, &set.bounds);
    }

    /// Armijo's test on the dual function, from differences so that it stays exact near the top.
    #[inline(always)]
    fn improves_on(&self, old: &Self) -> bool {
        let (mut slope, mut gain) = (0.0, 0.0);
        for (((new, before), excess), old_excess) in
            self.multipliers.iter().zip(&old.multipliers).zip(&self.excess).zip(&old.excess)
        {
            slope += (new - before) * old_excess;
            gain += (new - before) * excess;
        }
        // The remaining terms are never negative, so they are summed only if they are needed.
        let terms = self.point.iter().zip(&old.point).zip(&old.shifted);
        let rest =
            || terms.map(|((new, before), z)| (new - before) * (0.5 * (new - before) + (before - z))).sum::<f64>();
        slope > 0.0 && (gain >= 1e-4 * slope || gain + rest() >= 1e-4 * slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{distance, dot};
    use rand::{RngExt, SeedableRng};

    /// Small whole coefficients and rows through one point make most of these degenerate.
    #[test]
    fn projections_satisfy_the_optimality_conditions() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for case in 0..3000 {
            let (n, m) = (rng.random_range(1..12), rng.random_range(1..25));
            let inside: Vec<f64> = (0..n).map(|_| rng.random_range(-1..=1).into()).collect();
            let mut set = Polytope::from_box(vec![-1.0; n], (0..n).map(|j| [1.0, f64::INFINITY][j % 2]).collect());
            for _ in 0..m {
                let row: Vec<f64> =
                    (0..n).map(|_| f64::from(rng.random_range(-2..=2) * rng.random_range(0..2))).collect();
                let equal = rng.random_bool(0.1);
                let slack = if equal || rng.random_bool(0.5) { 0.0 } else { rng.random() };
                set.push(row.iter().copied().enumerate(), dot(&row, &inside) + slack, equal);
            }
            let (mut projector, mut point) = (Projector::new(&set), vec![0.0; n]);
            for size in [1.0, 1e3, 1e-2] {
                let target: Vec<f64> = (0..n).map(|_| size * rng.random_range(-3.0..3.0)).collect();
                assert!(projector.project(&target, &mut point), "case {case}");
                let mut stationary = target.clone();
                for (row, multiplier) in projector.multipliers() {
                    let slack = set.bounds[row] - set.rows.row_dot(row, &point);
                    assert!(set.excess(row, &point) < 1e-8, "case {case}");
                    assert!(set.equal[row] || (multiplier >= 0.0 && multiplier.min(slack) < 1e-8), "case {case}");
                    set.rows.row(row).for_each(|(j, v)| stationary[j] -= multiplier * v);
                }
                set.clip(&mut stationary);
                assert!(distance(&stationary, &point) < 1e-8, "case {case}");
            }
        }
    }

    #[test]
    fn an_empty_polytope_has_no_nearest_point() {
        let mut set = Polytope::from_box(vec![1.0; 2], vec![f64::INFINITY; 2]);
        set.push([(0, 1.0), (1, 1.0)], 1.999, false);
        assert!(!Projector::new(&set).project(&[0.0; 2], &mut [0.0; 2]));
    }
}
