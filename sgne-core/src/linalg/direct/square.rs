//! A square matrix whose pattern is symmetric, though its values need not be.

/// Mirrored entries count as equal to this fraction of their size: a few roundings.
const MIRRORED: f64 = 8.0 * f64::EPSILON;

#[derive(Debug, Clone, Default)]
pub(crate) struct Square {
    /// The entries below the diagonal, column by column, as their row and column.
    places: Vec<[u32; 2]>,
    len: usize,
    /// The diagonal, the entries below it, and unless the matrix is symmetric their mirror images.
    pub values: Vec<f64>,
}

impl Square {
    /// A matrix of zeros with these entries, and the place of each among its values.
    pub fn new(len: usize, entries: &[[u32; 2]]) -> (Self, Vec<u32>) {
        let mut ends = vec![0u32; len + 1];
        entries.iter().for_each(|&[i, j]| ends[i.min(j) as usize + 1] += 1);
        (0..len).for_each(|j| ends[j + 1] += ends[j]);
        let mut by_column = vec![0u32; entries.len()];
        for (number, &[i, j]) in (0..).zip(entries) {
            let end = &mut ends[i.min(j) as usize];
            by_column[*end as usize] = number;
            *end += 1;
        }

        let mut places = Vec::with_capacity(entries.len() / 2);
        // For each row, one past its latest entry.
        let (mut latest, mut slots, mut from) = (vec![0u32; len], vec![0; entries.len()], 0);
        for (column, &end) in (0..len as u32).zip(&ends) {
            let start = places.len() as u32;
            for &number in &by_column[std::mem::replace(&mut from, end as usize)..end as usize] {
                let [i, j] = entries[number as usize];
                let row = i.max(j);
                if row != column && latest[row as usize] <= start {
                    places.push([row, column]);
                    latest[row as usize] = places.len() as u32;
                }
                slots[number as usize] = if row == column { column } else { len as u32 + latest[row as usize] - 1 };
            }
        }
        let count = places.len() as u32;
        slots.iter_mut().zip(entries).for_each(|(slot, [i, j])| *slot += if i < j { count } else { 0 });
        (Self { values: vec![0.0; len + 2 * places.len()], places, len }, slots)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_symmetric(&self) -> bool {
        self.values.len() == self.len() + self.places.len()
    }

    /// Keeps one triangle only, if the other is its mirror image.
    pub fn fold(&mut self) {
        if self.lower().iter().zip(self.upper()).all(|(a, b)| (a - b).abs() <= MIRRORED * a.abs()) {
            self.values.truncate(self.len() + self.places.len());
        }
    }

    pub fn diagonal(&self) -> &[f64] {
        &self.values[..self.len()]
    }

    pub(super) fn lower(&self) -> &[f64] {
        &self.values[self.len()..][..self.places.len()]
    }

    pub(super) fn upper(&self) -> &[f64] {
        &self.values[self.values.len() - self.places.len()..]
    }

    pub(super) fn places(&self) -> &[[u32; 2]] {
        &self.places
    }

    /// Each `(i, j, K[i][j], K[j][i])` below the diagonal.
    #[inline(always)]
    pub fn pairs(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64, f64)> {
        let entries = self.places.iter().zip(self.lower()).zip(self.upper());
        entries.map(|((&[i, j], &below), &above)| (i as usize, j as usize, below, above))
    }

    /// `out += K x`
    pub fn add_product(&self, x: &[f64], out: &mut [f64]) {
        let (x, out) = (&x[..self.len()], &mut out[..self.len()]);
        out.iter_mut().zip(self.diagonal()).zip(x).for_each(|((out, entry), x)| *out += entry * x);
        for (i, j, below, above) in self.pairs() {
            out[i] += below * x[j];
            out[j] += above * x[i];
        }
    }

    /// `out += |K| |x|`
    pub fn add_magnitudes(&self, x: &[f64], out: &mut [f64]) {
        let (x, out) = (&x[..self.len()], &mut out[..self.len()]);
        out.iter_mut().zip(self.diagonal()).zip(x).for_each(|((out, entry), x)| *out += (entry * x).abs());
        for (i, j, below, above) in self.pairs() {
            out[i] += (below * x[j]).abs();
            out[j] += (above * x[i]).abs();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_entries_add_up_and_only_a_symmetric_matrix_folds() {
        for (corner, symmetric) in [(5.0, true), (4.0, false)] {
            let (mut matrix, slots) = Square::new(3, &[[2, 0], [1, 1], [0, 2], [2, 0], [2, 2]]);
            slots.iter().zip([2.0, 7.0, corner, 3.0, -1.0]).for_each(|(&slot, v)| matrix.values[slot as usize] += v);
            matrix.fold();
            let (mut product, mut magnitudes) = ([0.0; 3], [0.0; 3]);
            matrix.add_product(&[1.0, 10.0, 100.0], &mut product);
            matrix.add_magnitudes(&[1.0, 10.0, 100.0], &mut magnitudes);
            assert_eq!(matrix.is_symmetric(), symmetric);
            assert_eq!((product, magnitudes), ([100.0 * corner, 70.0, -95.0], [100.0 * corner, 70.0, 105.0]));
        }
    }
}
