//! Sparse rows in groups of four, padded to equal length, so that a group's sums fill one vector
//! register.

use super::Csr;

const GROUP: usize = 4;

type Lanes = [f64; GROUP];

/// One entry of each row of a group.
#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    values: Lanes,
    columns: [u32; GROUP],
}

#[derive(Debug)]
pub(super) struct Groups {
    columns: usize,
    /// The diagonal of a square matrix, for the whole groups; it is read without indices.
    diagonal: Vec<Lanes>,
    /// Each group's number of entries. Empty if all have two, as with a graph's edges.
    lengths: Vec<u32>,
    entries: Vec<Entry>,
}

impl Groups {
    pub fn new(matrix: &Csr) -> Self {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        let pairs = columns > 0 && (0..rows).all(|row| matrix.row(row).len() <= 2);
        let has_diagonal =
            rows == columns && !pairs && (0..rows).all(|row| matrix.row(row).any(|entry| entry.0 == row));
        let mut diagonal = vec![[0.0; GROUP]; if has_diagonal { rows / GROUP } else { 0 }];
        let (mut lengths, mut entries) = (Vec::new(), Vec::with_capacity(matrix.values().len() / 2));
        for group in 0..rows.div_ceil(GROUP) {
            let start = entries.len();
            entries.resize(start + if pairs { 2 } else { 0 }, Entry::default());
            for (lane, row) in (group * GROUP..rows).take(GROUP).enumerate() {
                let mut place = start;
                for (column, value) in matrix.row(row) {
                    assert!(column < columns);
                    if let Some(diagonal) = diagonal.get_mut(group).filter(|_| column == row) {
                        diagonal[lane] += value;
                        continue;
                    } else if place == entries.len() {
                        entries.push(Entry::default());
                    }
                    (entries[place].columns[lane], entries[place].values[lane]) = (column as u32, value);
                    place += 1;
                }
            }
            // Padding is a zero at a column that the row has, so that it brings in no other's NaN.
            for (lane, row) in (group * GROUP..rows).take(GROUP).enumerate() {
                let column = matrix.row(row).next().map_or(0, |entry| entry.0 as u32);
                entries[start..]
                    .iter_mut()
                    .filter(|entry| entry.values[lane] == 0.0)
                    .for_each(|entry| entry.columns[lane] = column);
            }
            lengths.extend((!pairs).then_some((entries.len() - start) as u32));
        }
        Self { columns, diagonal, lengths, entries }
    }

    /// Calls `store` with each entry of `out` and that row's product with `x`.
    #[inline(always)]
    pub fn apply(&self, x: &[f64], out: &mut [f64], store: impl Fn(&mut f64, f64)) {
        let x = &x[..self.columns];
        let products = |entry: &Entry| -> Lanes {
            // With bounds checks the loads stay scalar, and a Cournot step takes a sixth longer.
            #[allow(unsafe_code)]
            // SAFETY: `new` has checked every column against `self.columns`, the length of `x`.
            // Padding is such a column or 0, and a matrix without columns has no entries.
            let picked: Lanes = std::array::from_fn(|lane| unsafe { *x.get_unchecked(entry.columns[lane] as usize) });
            std::array::from_fn(|lane| entry.values[lane] * picked[lane])
        };
        let plus = |a: Lanes, b: Lanes| -> Lanes { std::array::from_fn(|lane| a[lane] + b[lane]) };
        let put = |out: &mut [f64], sums: Lanes| out.iter_mut().zip(sums).for_each(|(out, sum)| store(out, sum));
        let ((whole, rest), mut entries) = (out.as_chunks_mut::<GROUP>(), self.entries.as_slice());
        if self.lengths.is_empty() {
            for (out, [first, second]) in whole.iter_mut().zip(entries.as_chunks().0) {
                put(out, plus(products(first), products(second)));
            }
            entries = &entries[2 * whole.len()..];
        }
        for (group, (out, &length)) in whole.iter_mut().zip(&self.lengths).enumerate() {
            let own;
            (own, entries) = entries.split_at(length as usize);
            let mut sums = self.diagonal.get(group).map_or([0.0; GROUP], |diagonal| {
                let x = &x.as_chunks::<GROUP>().0[group];
                std::array::from_fn(|lane| diagonal[lane] * x[lane])
            });
            for entry in own {
                sums = plus(sums, products(entry));
            }
            put(out, sums);
        }
        put(rest, entries.iter().fold([0.0; GROUP], |sums, entry| plus(sums, products(entry))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn products_match_the_rows() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(3);
        for case in 0..2000 {
            let (rows, density) = (rng.random_range(0..14), rng.random::<f64>());
            let columns = if case % 2 == 0 { rows } else { rng.random_range(0..14) };
            let mut entry =
                |i, j| f64::from(rng.random_bool(density) || (i == j && case % 4 == 0)) * (i + 2 * j + 1) as f64;
            let matrix =
                Csr::from_rows(columns, (0..rows).map(|i| Vec::from_iter((0..columns).map(|j| (j, entry(i, j))))));
            let (x, mut out) = (Vec::from_iter((0..columns).map(|j| (j * j) as f64 - 7.0)), vec![1.0; rows]);
            Groups::new(&matrix).apply(&x, &mut out, |out, sum| *out += sum);
            assert!((0..rows).all(|row| out[row] == 1.0 + matrix.row_dot(row, &x)), "case {case}");
        }
    }
}
