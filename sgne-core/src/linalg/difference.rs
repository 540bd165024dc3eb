//! Derivatives by differences, for functions whose formula is not known.

use super::{all_finite, clip, combine, largest, update};

/// The first step, relative to the argument's size: about the root of the rounding unit.
const FIRST_STEP: f64 = 1e-7;
/// A change counts once it is this fraction of the value, a million times its rounding.
const SHOWS: f64 = 1e-10;
/// A step that does not show grows by this factor, at most `TRIES` times. Only then is a function
/// taken to be flat, since an argument near zero says nothing of its own scale.
const GROWTH: f64 = 1e3;
const TRIES: usize = 5;

/// A probe's step, relative to a typical entry. It looks for curvature and needs few digits of it.
const PROBING_STEP: f64 = 1e-4;

/// `x` moved by up to `step` to a side that has room, and at most halfway to an end, which may be a pole.
pub(crate) fn step_within(x: f64, step: f64, [lower, upper]: [f64; 2]) -> f64 {
    let (up, down) = (upper - x, x - lower);
    if up >= down.min(2.0 * step) { x + step.min(0.5 * up) } else { x - step.min(0.5 * down) }
}

/// Writes the derivative of a vector function of one number at `x`, where its value is `base`.
/// `size` is that of the terms of `x`, and the function is called only between `ends`.
pub(crate) fn difference(
    x: f64,
    size: f64,
    ends: [f64; 2],
    base: &[f64],
    mut function: impl FnMut(f64, &mut [f64]),
    out: &mut [f64],
) {
    let (mut step, mut changed) = (FIRST_STEP * if size > 0.0 { size } else { FIRST_STEP }, base.to_vec());
    out.fill(0.0);
    for _ in 0..TRIES {
        let moved = step_within(x, step, ends);
        function(moved, &mut changed);
        update(&mut changed, base, |new, old| new - old);
        if moved == x || !all_finite(&changed) {
            return;
        }
        update(out, &changed, |_, change| change / (moved - x));
        if changed.iter().zip(base).any(|(change, value)| change.abs() > SHOWS * value.abs())
            || largest(base) == 0.0 && step > size
        {
            return;
        }
        step *= GROWTH;
    }
}

/// Derivatives of a vector function along directions, around a point moved just inside its box.
pub(crate) struct Probe {
    pub centre: Vec<f64>,
    /// The function's value there, which the caller writes.
    pub base: Vec<f64>,
    /// 1 for a variable with room to move, else 0.
    pub movable: Vec<f64>,
    pub step: f64,
    moved: Vec<f64>,
}

impl Probe {
    /// `size` is that of a typical entry of `x`.
    pub fn new(x: &[f64], ends: impl Iterator<Item = (f64, f64)>, size: f64) -> Self {
        let (step, [mut centre, mut movable]) = (PROBING_STEP * size, [x.to_vec(), vec![0.0; x.len()]]);
        for (j, (lower, upper)) in ends.enumerate().filter(|(_, (lower, upper))| upper - lower > 4.0 * step) {
            (centre[j], movable[j]) = (clip(x[j], lower + 2.0 * step, upper - 2.0 * step), 1.0);
        }
        Self { base: x.to_vec(), moved: x.to_vec(), centre, movable, step }
    }

    /// The point one step along a direction, or against it.
    pub fn at(&self, direction: &[f64], sign: f64) -> Vec<f64> {
        self.centre.iter().zip(direction).map(|(x, d)| x + sign * self.step * d).collect()
    }

    /// Writes the derivative along a direction whose entries are at most 1, for the variables that can move.
    pub fn along<E>(
        &mut self,
        direction: &[f64],
        mut function: impl FnMut(&[f64], &mut [f64]) -> Result<(), E>,
        out: &mut [f64],
    ) -> Result<(), E> {
        let (step, per_step) = (self.step, self.step.recip());
        combine(&mut self.moved, &self.centre, direction, |x, d| x + step * d);
        function(&self.moved, out)?;
        for ((out, base), movable) in out.iter_mut().zip(&self.base).zip(&self.movable) {
            *out = movable * (*out - base) * per_step;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_suits_the_function_and_keeps_to_its_domain() {
        let slope = |function: fn(f64) -> f64, x: f64, ends| {
            let mut out = [0.0];
            difference(x, x.abs(), ends, &[function(x)], |x, out| out[0] = function(x), &mut out);
            out[0]
        };
        assert!((slope(|x| 1.0 + 3.0 * x, 1e-12, [-1.0, 1.0]) / 3.0 - 1.0).abs() < 1e-5);
        assert!((slope(f64::ln, 1e-12, [0.0, 1.0]) * 1e-12 - 1.0).abs() < 1e-5);
        assert!((slope(|x| if x > 1.0 { f64::NAN } else { x * x }, 1.0, [0.0, 1.0]) - 2.0).abs() < 1e-5);
    }
}
