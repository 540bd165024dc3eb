//! The smallest eigenvalue of a sparse symmetric matrix, by the Lanczos iteration.

use super::draws::Draws;

/// From a random start, the error after k steps is of the order of (ln size / k)² of the width of
/// the spectrum, however close the eigenvalues lie.
const STEPS: usize = 300;

/// An estimate from above, given the entries `(row, column, value)` of both triangles.
pub(super) fn smallest_eigenvalue(size: usize, entries: &[(usize, usize, f64)]) -> f64 {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut current = Draws::new(0).uniforms(size, -1.0, 1.0);
    let mut previous = vec![0.0; size];
    let mut norm = dot(&current, &current).sqrt();
    // The tridiagonal matrix: each diagonal entry, and the entry that links it to the one before.
    let mut tridiagonal = Vec::new();
    while tridiagonal.len() < STEPS && norm > 1e-10 {
        current.iter_mut().for_each(|entry| *entry /= norm);
        let link = if tridiagonal.is_empty() { 0.0 } else { norm };
        let mut next = previous;
        next.iter_mut().for_each(|entry| *entry *= -link);
        for &(row, column, value) in entries {
            next[row] += value * current[column];
        }
        let diagonal = dot(&next, &current);
        next.iter_mut().zip(&current).for_each(|(entry, along)| *entry -= diagonal * along);
        tridiagonal.push((diagonal, link));
        norm = dot(&next, &next).sqrt();
        (previous, current) = (current, next);
    }
    smallest_of_tridiagonal(&tridiagonal)
}

/// Bisects for the largest shift that leaves every pivot positive.
fn smallest_of_tridiagonal(matrix: &[(f64, f64)]) -> f64 {
    let definite = |shift: f64| {
        let next_pivot = |pivot: f64, &(diagonal, link): &(f64, f64)| {
            Some(diagonal - shift - link * link / pivot).filter(|&pivot| pivot > 0.0)
        };
        matrix.iter().try_fold(1.0, next_pivot).is_some()
    };
    let radius = matrix.iter().map(|(diagonal, link)| diagonal.abs() + link).fold(0.0, f64::max);
    let (mut low, mut high) = (-2.0 * radius, radius);
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *(if definite(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

#[cfg(test)]
mod tests {
    use super::smallest_eigenvalue;

    fn adjacency(pairs: impl Iterator<Item = (usize, usize)>) -> Vec<(usize, usize, f64)> {
        pairs.flat_map(|(a, b)| [(a, b, 1.0), (b, a, 1.0)]).collect()
    }

    #[test]
    fn known_spectra() {
        let star = adjacency((1..17).map(|leaf| (0, leaf)));
        assert!((smallest_eigenvalue(17, &star) + 4.0).abs() < 1e-8);
        let triangle = adjacency((0..3).map(|i| (i, (i + 1) % 3)));
        assert!((smallest_eigenvalue(3, &triangle) + 1.0).abs() < 1e-8);
        // The hard case: eigenvalues that crowd towards -2.
        let ring = adjacency((0..10_000).map(|i| (i, (i + 1) % 10_000)));
        assert!((smallest_eigenvalue(10_000, &ring) + 2.0).abs() < 1e-3);
        assert_eq!(smallest_eigenvalue(4, &[]), 0.0);
    }
}
