//! The units in which rows and unknowns are compared.
//!
//! Newton's step does not depend on units, and neither does a factorisation in a fixed order. Only
//! the start, the regularisation and the norms do, so nothing is ever rescaled.

use super::System;
use crate::linalg::{direct::Square, log2, update};

/// Passes of least squares, each with a step of `DAMPING`, and then Ruiz's passes.
const PASSES: [usize; 2] = [6, 4];
const DAMPING: f32 = 0.6;
/// In the size of a row, each unknown counts as at least this part of the largest of its class. A row
/// whose terms all vanish, or whose bound is dust, is thus still judged against something.
const FLOOR: f64 = 1e-6;
/// For that purpose the largest is taken to lie in this range of what it was at the start, so that
/// iterates that run away or to zero do not move the standard.
const EXTENTS: [f64; 2] = [1e-6, 1e3];
/// Constraints may conflict by this part of the largest variable, as rounding in their data makes them.
const DUST: f64 = 1e-14;
/// Keeps the weight of a row without any terms finite.
const LEAST_SIZE: f64 = 1e-150;

/// The inverse of [`log2`].
#[inline(always)]
fn exp2(power: f64) -> f64 {
    f64::from_bits(((power.clamp(-500.0, 500.0) + 1023.0) * (1u64 << 52) as f64) as i64 as u64)
}

/// Whether a small unknown may be dust: its bounds allow zero, and nothing holds it.
pub(super) fn may_be_zero(system: &System, unknown: usize, x: f64) -> bool {
    let [lower, upper] = system.bounds[unknown];
    (lower..=upper).contains(&0.0) && !system.is_held(unknown, x)
}

/// A scale for each unknown and its row, under which the matrix has entries near 1; and the unknowns
/// that have no entry.
///
/// Least squares on the logarithms comes first, since its result does not depend on the user's
/// units. Ruiz's passes then bring each row's largest entry to 1, which undoes the pull of entries
/// that are only dust.
fn equilibrate(matrix: &Square) -> (Vec<f64>, Vec<usize>) {
    let len = matrix.len();
    let size = |a: f64, b: f64| if a == 0.0 || b == 0.0 { log2(a + b) } else { 0.5 * (log2(a) + log2(b)) };
    let pairs = matrix.pairs().filter(|pair| pair.2 != 0.0 || pair.3 != 0.0).map(|(i, j, a, b)| (i, j, size(a, b)));
    let diagonal = matrix.diagonal().iter().enumerate().filter(|entry| *entry.1 != 0.0).map(|(j, &a)| (j, j, log2(a)));
    let mut entries = Vec::with_capacity(matrix.pairs().len() + len);
    pairs.chain(diagonal).for_each(|(i, j, size)| entries.push(([i as u32, j as u32], size as f32)));
    let (mut powers, mut counts, mut sums) = (vec![0.0f32; len], vec![0.0f32; len], vec![0.0f32; len]);
    entries.iter().flat_map(|entry| entry.0).for_each(|k| counts[k as usize] += 1.0);
    let scaled = |powers: &[f32], &([i, j], size): &([u32; 2], f32)| size + powers[i as usize] + powers[j as usize];
    for _ in 0..PASSES[0] {
        for entry in &entries {
            let size = scaled(&powers, entry);
            entry.0.iter().for_each(|&k| sums[k as usize] += size);
        }
        for ((power, sum), count) in powers.iter_mut().zip(&mut sums).zip(&counts) {
            *power -= DAMPING * std::mem::take(sum) / count.max(1.0);
        }
    }
    for _ in 0..PASSES[1] {
        sums.fill(f32::NEG_INFINITY);
        for entry in &entries {
            let size = scaled(&powers, entry);
            entry
                .0
                .iter()
                .for_each(|&k| sums[k as usize] = if size > sums[k as usize] { size } else { sums[k as usize] });
        }
        powers.iter_mut().zip(&sums).for_each(|(power, &top)| *power -= if top.is_finite() { 0.5 * top } else { 0.0 });
    }
    (powers.into_iter().map(|power| exp2(power.into())).collect(), (0..len).filter(|&j| counts[j] == 0.0).collect())
}

#[derive(Debug, Clone)]
pub(super) struct Units {
    /// See [`equilibrate`].
    pub scale: Vec<f64>,
    /// The constraints that no unknown enters, and which so have no floor of their own.
    isolated: Vec<usize>,
    /// The size of each row's terms, and its reciprocal.
    pub sizes: Vec<f64>,
    pub row_weights: Vec<f64>,
    /// A row's size over its unknown's unit, which is the least move that changes some row by its whole
    /// size. It plays the part of a curvature, also where there is none, and it follows the iterate.
    pub stiffness: Vec<f64>,
    /// 0 for a bystander, whose size says nothing of the others', and else 1.
    pub counts: Vec<f64>,
    /// The largest scaled variable, and the largest scaled marginal cost.
    pub extent: [f64; 2],
    /// The same at the start.
    pub first_extent: [f64; 2],
}

impl Units {
    /// Linearises the system at a point, and finds its scale there.
    pub fn new(system: &mut System, point: &[f64]) -> Self {
        let (mut sizes, zeros) = (point.to_vec(), || vec![0.0; point.len()]);
        system.differentiate(point, &mut sizes);
        let (scale, mut isolated) = equilibrate(system.jacobian());
        isolated.retain(|&j| system.roles[j].class() == 1);
        Self {
            scale,
            isolated,
            sizes,
            row_weights: zeros(),
            stiffness: zeros(),
            counts: vec![1.0; point.len()],
            extent: [1.0; 2],
            first_extent: [1.0; 2],
        }
    }

    /// Linearises the system at a point, and renews the rows' sizes and weights.
    pub fn measure_rows(&mut self, system: &mut System, point: &[f64]) {
        let (floors, Self { scale, sizes, isolated, row_weights: magnitudes, .. }) = (self.floors(), self);
        for (((magnitude, x), scale), role) in magnitudes.iter_mut().zip(point).zip(&*scale).zip(&system.roles) {
            *magnitude = x.abs() + floors[role.class()] * scale;
        }
        system.differentiate(point, sizes);
        system.jacobian().add_magnitudes(magnitudes, sizes);
        isolated.iter().for_each(|&j| sizes[j] += floors[0]);
        update(magnitudes, sizes, |_, size| (size + LEAST_SIZE).recip());
    }

    /// The same, with all the other units.
    pub fn measure(&mut self, system: &mut System, point: &[f64]) {
        self.measure_rows(system, point);
        let mut extent = self.first_extent.map(|first| EXTENTS[0] * first);
        let (Self { scale, sizes, row_weights, counts, stiffness: responses, .. }, len) = (&mut *self, point.len());
        let (scale, sizes, weights, responses) =
            (&scale[..len], &sizes[..len], &row_weights[..len], &mut responses[..len]);
        let (matrix, roles, signs) = (system.jacobian(), &system.roles[..len], &system.signs[..len]);
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        for j in 0..len {
            // The negated rows count as negative.
            let sign = signs[j] * counts[j];
            extent =
                [larger(sign * point[j].abs() / scale[j], extent[0]), larger(sign * sizes[j] * scale[j], extent[1])];
        }
        for (j, entry) in matrix.diagonal()[..len].iter().enumerate() {
            responses[j] =
                larger(entry.abs() * weights[j], (point[j].abs() + extent[roles[j].class()] * scale[j]).recip());
        }
        for (i, j, below, above) in matrix.pairs() {
            responses[j] = larger(below.abs() * weights[i], responses[j]);
            responses[i] = larger(above.abs() * weights[j], responses[i]);
        }
        update(responses, sizes, |response, size| response * (size + LEAST_SIZE));
        self.extent = extent;
    }

    /// Leaves the rows of held variables out of the extent: a penalty that is not paid would blunt all others.
    pub fn leave_out(&mut self, system: &System, held: &[bool]) {
        let size = |j: usize| system.signs[j] * self.counts[j] * self.sizes[j] * self.scale[j];
        let free = (0..held.len()).filter(|&j| !held[j]).map(size).fold(0.0, f64::max);
        self.extent[1] = self.extent[1].min(free.max(EXTENTS[0] * self.first_extent[1]));
    }

    /// Sets the unknowns to zero that rows of this relative accuracy cannot tell from it.
    pub fn sweep(&self, system: &System, point: &mut [f64], accuracy: f64) {
        let least = self.floors().map(|floor| accuracy * floor);
        for (j, x) in point.iter_mut().enumerate() {
            if x.abs() < least[system.roles[j].class()] * self.scale[j] && may_be_zero(system, j, *x) {
                *x = 0.0;
            }
        }
    }

    /// Whether a row is zero to this part of its size, or is a constraint that misses by dust.
    pub fn is_met(&self, system: &System, row: usize, value: f64, accuracy: f64) -> bool {
        value.abs() * self.row_weights[row] <= accuracy
            || system.roles[row].is_negated() && value.abs() * self.scale[row] <= DUST / FLOOR * self.floors()[0]
    }

    fn floors(&self) -> [f64; 2] {
        [0, 1].map(|class| FLOOR * self.extent[class].min(EXTENTS[1] * self.first_extent[class]))
    }

    /// A move of one unknown, in its own unit.
    #[inline(always)]
    pub fn relative_move(&self, unknown: usize, length: f64) -> f64 {
        length * self.stiffness[unknown] * self.row_weights[unknown]
    }

    /// The size of the terms of all costs, to which a gap is relative.
    pub fn money(&self, point: &[f64]) -> f64 {
        point.iter().zip(&self.sizes).zip(&self.counts).map(|((x, size), counts)| x.abs() * size * counts).sum::<f64>()
            + EXTENTS[0].powi(2) * self.first_extent[0] * self.first_extent[1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaling_undoes_wild_units() {
        let (units, places) = ([1e-6, 1.0, 1e5], [[0, 0], [1, 1], [2, 2], [0, 1], [1, 0], [1, 2], [2, 1]]);
        let (mut matrix, slots) = Square::new(3, &places);
        slots
            .iter()
            .zip(places)
            .for_each(|(&slot, [i, j])| matrix.values[slot as usize] = units[i as usize] * units[j as usize]);
        let (scale, isolated) = equilibrate(&matrix);
        assert!(
            isolated.is_empty() && scale.iter().zip(units).all(|(scale, unit)| (0.8..1.25).contains(&(scale * unit))),
            "{scale:?}"
        );
    }
}
