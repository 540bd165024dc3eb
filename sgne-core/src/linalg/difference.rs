//! Derivatives by differences, for functions whose formula is not known.

use super::{all_finite, largest, update};

/// The first step, relative to the argument's size: about the root of the rounding unit.
const FIRST_STEP: f64 = 1e-7;
/// A change counts once it is this fraction of the value, a million times its rounding.
const SHOWS: f64 = 1e-10;
/// A step that does not show grows by this factor, at most `TRIES` times. Only then is a function
/// taken to be flat, since an argument near zero says nothing of its own scale.
const GROWTH: f64 = 1e3;
const TRIES: usize = 5;

/// Writes the derivative of a vector function of one number at `x`, where its value is `base`.
/// `size` is that of the terms of `x`, and the function is called only between `ends`.
pub(crate) fn difference(
    x: f64,
    size: f64,
    [lower, upper]: [f64; 2],
    base: &[f64],
    mut function: impl FnMut(f64, &mut [f64]),
    out: &mut [f64],
) {
    let (mut step, mut changed) = (FIRST_STEP * if size > 0.0 { size } else { FIRST_STEP }, base.to_vec());
    out.fill(0.0);
    for _ in 0..TRIES {
        let (up, down) = (upper - x, x - lower);
        let moved = if up >= down.min(2.0 * step) { x + step.min(0.5 * up) } else { x - step.min(0.5 * down) };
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
