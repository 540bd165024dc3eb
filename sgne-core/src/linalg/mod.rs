//! Vector kernels and the internal matrix formats.
//!
//! Sums run in a fixed order and use no fused multiply-add, so a result has the same bits
//! whichever vector instructions compute it.

mod csr;
mod difference;
pub(crate) mod direct;
mod groups;
mod ldl;
mod map;

pub(crate) use csr::Csr;
pub(crate) use difference::{Probe, difference, step_within};
pub(crate) use ldl::Ldl;
pub use map::Map;

use crate::error::{Error, Result};

/// A dense vector.
pub type Vector = nalgebra::DVector<f64>;
/// A dense matrix.
pub type Matrix = nalgebra::DMatrix<f64>;
/// A sparse matrix; [`sparse`] builds one.
pub type Sparse = nalgebra_sparse::CsrMatrix<f64>;

/// Builds a sparse matrix from `(row, column, value)` entries. Repeated entries add up.
///
/// ```
/// let roads = sgne_core::sparse(2, 1, [(0, 0, -1.0), (1, 0, 1.0)])?;
/// assert_eq!(roads.nnz(), 2);
/// # Ok::<(), sgne_core::Error>(())
/// ```
pub fn sparse(rows: usize, columns: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Result<Sparse> {
    let mut matrix = nalgebra_sparse::CooMatrix::new(rows, columns);
    for (row, column, value) in entries {
        if row >= rows || column >= columns {
            return Err(Error::field(
                "sparse",
                format!("entry ({row}, {column}) lies outside a {rows} × {columns} matrix"),
            ));
        }
        matrix.push(row, column, value);
    }
    Ok(Sparse::from(&matrix))
}

/// Runs `work`, and all that is inlined into it, with the widest vector instructions at hand.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Σ term(aᵢ, bᵢ) in eight independent lanes.
#[inline(always)]
pub(crate) fn reduce(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b[..a.len()].as_chunks::<8>());
    let mut lanes = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for k in 0..8 {
            lanes[k] += term(a[k], b[k]);
        }
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, &b)| term(a, b)).sum();
    let halves: [f64; 4] = std::array::from_fn(|k| lanes[k] + lanes[k + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce(a, b, |a, b| a * b)
}

#[inline(always)]
pub(crate) fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

#[inline(always)]
pub(crate) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    reduce(a, b, |a, b| (a - b) * (a - b))
}

#[inline(always)]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    squared_distance(a, b).sqrt()
}

/// `out += factor · a`
#[inline(always)]
pub(crate) fn axpy(out: &mut [f64], factor: f64, a: &[f64]) {
    out.iter_mut().zip(a).for_each(|(out, a)| *out += factor * a);
}

/// `outᵢ = f(aᵢ, bᵢ)`
#[inline(always)]
pub(crate) fn combine(out: &mut [f64], a: &[f64], b: &[f64], f: impl Fn(f64, f64) -> f64) {
    out.iter_mut().zip(a.iter().zip(b)).for_each(|(out, (&a, &b))| *out = f(a, b));
}

/// `outᵢ = f(outᵢ, aᵢ)`
#[inline(always)]
pub(crate) fn update(out: &mut [f64], a: &[f64], f: impl Fn(f64, f64) -> f64) {
    out.iter_mut().zip(a).for_each(|(out, &a)| *out = f(*out, a));
}

/// The largest magnitude. Magnitudes are ordered like their bits, which vectorises.
#[inline(always)]
pub(crate) fn largest(a: &[f64]) -> f64 {
    f64::from_bits(a.iter().fold(0, |most, v| most.max(v.abs().to_bits())))
}

#[inline(always)]
pub(crate) fn all_finite(a: &[f64]) -> bool {
    a.iter().fold(true, |all, v| all & v.is_finite())
}

/// Like `f64::clamp`, but never panics and compiles to two instructions.
#[inline(always)]
pub(crate) fn clip(value: f64, lower: f64, upper: f64) -> f64 {
    let raised = if value < lower { lower } else { value };
    if raised > upper { upper } else { raised }
}

/// The base-2 logarithm of a magnitude to within 0.09, from its bits. Unlike the system's, it is the
/// same on every machine.
#[inline(always)]
pub(crate) fn log2(value: f64) -> f64 {
    (value.abs().to_bits() as i64 - (1023 << 52)) as f64 / (1u64 << 52) as f64
}

/// The lower median of the positive numbers, which a few huge ones do not move.
pub(crate) fn lower_median(numbers: &[f64]) -> Option<f64> {
    let mut positive: Vec<f64> = numbers.iter().copied().filter(|&number| number > 0.0).collect();
    let middle = positive.len().checked_sub(1)? / 2;
    Some(*positive.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// A well-mixed function of its argument (the SplitMix64 finaliser).
pub(crate) fn scramble(key: u64) -> u64 {
    let z = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// A fixed vector without structure, with entries in (-1, 1), to start eigenvalue iterations.
pub(crate) fn generic_vector(len: usize) -> Vec<f64> {
    (0..len).map(generic_entry).collect()
}

pub(crate) fn generic_entry(j: usize) -> f64 {
    scramble(j as u64) as i64 as f64 / i64::MAX as f64
}

/// The largest eigenvalue of a positive semidefinite operator, approached from below.
pub(crate) fn top_eigenvalue(len: usize, steps: usize, mut apply: impl FnMut(&[f64], &mut [f64])) -> f64 {
    let (mut vector, mut image, mut value) = (generic_vector(len), vec![0.0; len], 0.0);
    for _ in 0..steps {
        apply(&vector, &mut image);
        let length = norm(&image);
        if length == 0.0 {
            return 0.0;
        }
        value = length / norm(&vector);
        update(&mut vector, &image, |_, image| image / length);
    }
    value
}
