//! One number for each of several scenarios, so that a tape is walked once for all of them.

/// The scenarios that go together where there are many.
pub(crate) const MANY: usize = 16;

pub(crate) type Lanes<const L: usize> = [f64; L];

#[inline(always)]
pub(super) fn zip<const L: usize>(a: &Lanes<L>, b: &Lanes<L>, f: impl Fn(f64, f64) -> f64) -> Lanes<L> {
    let mut out = [0.0; L];
    for lane in 0..L {
        out[lane] = f(a[lane], b[lane]);
    }
    out
}

#[inline(always)]
pub(super) fn each<const L: usize>(a: &Lanes<L>, f: impl Fn(f64) -> f64) -> Lanes<L> {
    zip(a, a, |a, _| f(a))
}

#[inline(always)]
pub(super) fn add<const L: usize>(a: &Lanes<L>, b: &Lanes<L>) -> Lanes<L> {
    zip(a, b, |a, b| a + b)
}

/// A product in which zero wins over NaN, since a branch that is not taken may be undefined.
#[inline(always)]
pub(super) fn times<const L: usize>(a: &Lanes<L>, b: &Lanes<L>) -> Lanes<L> {
    zip(a, b, |a, b| if (a == 0.0) | (b == 0.0) { 0.0 } else { a * b })
}

/// The sum over the scenarios, in an order that does not depend on the processor.
#[inline(always)]
pub(super) fn total<const L: usize>(mut a: Lanes<L>) -> f64 {
    let mut half = L / 2;
    while half > 0 {
        (0..half).for_each(|lane| a[lane] += a[lane + half]);
        half /= 2;
    }
    a[0]
}

/// The weighted sum of the finite numbers. Any other belongs to a branch that is not taken, to an infinite
/// argument of a kink, or to an unknown that a bound holds.
#[inline(always)]
pub(super) fn finite_mean<const L: usize>(weights: &Lanes<L>, a: &Lanes<L>) -> f64 {
    total(zip(weights, a, |weight, a| if a.abs() < f64::INFINITY { weight * a } else { 0.0 }))
}
