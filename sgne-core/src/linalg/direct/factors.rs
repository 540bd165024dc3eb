//! The numerical factorisation K = L U. Where K is symmetric, U is D Lᵀ and costs nothing more.
//!
//! Each column gathers the updates of earlier ones, and neighbouring columns of one pattern give
//! theirs as one dense product. Independent blocks are factored side by side, and then the joint
//! columns gather from them side by side. The sums are the same however that work is spread.

use super::pattern::{Listed, Pattern, Run};
use super::{Analysis, Square};
use crate::linalg::{axpy, vectorised};
use std::ops::Range;
use std::sync::Mutex;

/// In a monotone game no pivot is smaller than its shift. One below this part of it has cancelled,
/// and is replaced.
const CANCELLED: f64 = 1e-3;
/// The joint columns go through the blocks' entries so many at a time, which stay in the cache.
const TILE: usize = 1 << 14;

/// Whoever can run independent jobs.
pub(crate) trait Workers: Sync {
    /// Calls `job` once with each number below `count`.
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync));

    /// How many jobs can run at once.
    fn threads(&self) -> usize {
        1
    }
}

/// The calling thread.
pub(crate) struct Alone;

impl Workers for Alone {
    fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(job);
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Factors {
    pattern: Pattern,
    /// L, with the reciprocal of the pivot in place of each 1 on its diagonal; and U.
    lower: Vec<f64>,
    upper: Vec<f64>,
}

/// The entries of some consecutive columns of L and rows of U.
struct Panel<'a> {
    columns: Range<usize>,
    lower: &'a mut [f64],
    upper: &'a mut [f64],
}

/// One dense column, which is zero between uses, and room for a run's product.
struct Scratch {
    column: Vec<f64>,
    product: Vec<f64>,
}

/// One factorisation.
struct Elimination<'a> {
    pattern: &'a Pattern,
    is_symmetric: bool,
    shift: &'a [f64],
    spare: Mutex<Vec<Scratch>>,
}

/// Takes off the first items, for which `is_due` holds; it holds for none after them.
#[inline(always)]
fn take_while<'a, T>(items: &mut &'a [T], is_due: impl Fn(&T) -> bool) -> &'a [T] {
    let count = if items.first().is_some_and(&is_due) { items.partition_point(is_due) } else { 0 };
    items.split_off(..count).unwrap_or_default()
}

impl Elimination<'_> {
    /// Subtracts its updates from column `k` of L, or with the triangles swapped from that row of U.
    /// The triangles hold the columns from `first` on.
    #[inline(always)]
    fn gather(
        &self,
        (k, (products, runs)): (usize, Listed),
        first: usize,
        [along, across]: [&[f64]; 2],
        own: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let Pattern { starts, rows, .. } = self.pattern;
        for &[entry, a, b] in products {
            own[entry as usize] -= along[a as usize] * across[b as usize];
        }
        if runs.is_empty() {
            return;
        }
        let base = starts[first];
        for &Run { first, count, tail } in runs {
            let (first, count, tail) = (first as usize, count as usize, tail as usize);
            let (ends, rows) = (&starts[first + 1..][..count], &rows[starts[first + 1] - tail..][..tail]);
            let [mut product, mut factor] =
                [&along[ends[0] - base - tail..][..tail], &across[ends[0] - base - tail..][..1]];
            if count > 1 {
                let sum = &mut scratch.product[..tail];
                sum.fill(0.0);
                let (fours, rest) = ends.as_chunks::<4>();
                for four in fours {
                    let [a, b, c, d] =
                        [four[0] - base - tail, four[1] - base - tail, four[2] - base - tail, four[3] - base - tail];
                    let [p, q, r, s] = [across[a], across[b], across[c], across[d]];
                    let [a, b, c, d] =
                        [&along[a..][..tail], &along[b..][..tail], &along[c..][..tail], &along[d..][..tail]];
                    for i in 0..tail {
                        sum[i] += (p * a[i] + q * b[i]) + (r * c[i] + s * d[i]);
                    }
                }
                for at in rest.iter().map(|end| end - base - tail) {
                    axpy(sum, across[at], &along[at..]);
                }
                [product, factor] = [&*sum, &[1.0]];
            }
            let factor = factor[0];
            for (&row, value) in rows.iter().zip(product) {
                scratch.column[row as usize] += factor * value;
            }
        }
        for (own, &row) in own.iter_mut().zip(&rows[starts[k]..]) {
            *own -= std::mem::take(&mut scratch.column[row as usize]);
        }
    }

    #[inline(always)]
    fn with_scratch(&self, work: impl FnOnce(&mut Scratch)) {
        let (kept, len) = (self.spare.lock().ok().and_then(|mut spare| spare.pop()), self.pattern.starts.len());
        let mut scratch = kept.unwrap_or_else(|| Scratch { column: vec![0.0; len], product: vec![0.0; len] });
        vectorised(
            #[inline(always)]
            || work(&mut scratch),
        );
        self.spare.lock().iter_mut().zip([scratch]).for_each(|(spare, scratch)| spare.push(scratch));
    }

    /// Lets a panel of joint columns gather from the blocks.
    fn gather_blocks(&self, Panel { columns, lower, upper }: &mut Panel, [along, across]: [&[f64]; 2]) {
        let starts = &self.pattern.starts;
        let mut remaining: Vec<Listed> = columns.clone().map(|k| self.pattern.updates(k, true)).collect();
        self.with_scratch(
            #[inline(always)]
            |scratch| {
                for end in (1..=along.len().div_ceil(TILE)).map(|tile| tile * TILE) {
                    for (k, (products, runs)) in columns.clone().zip(&mut remaining) {
                        let updates = (
                            take_while(products, |product| (product[1] as usize) < end),
                            take_while(runs, |run| starts[run.first as usize] < end),
                        );
                        let own = starts[k] - starts[columns.start]..starts[k + 1] - starts[columns.start];
                        self.gather((k, updates), 0, [along, across], &mut lower[own.clone()], scratch);
                        if !self.is_symmetric {
                            self.gather((k, updates), 0, [across, along], &mut upper[own], scratch);
                        }
                    }
                }
            },
        );
    }

    /// Lets a panel's columns gather from each other, and finishes them.
    fn eliminate(&self, Panel { columns, lower, upper }: &mut Panel) {
        let starts = &self.pattern.starts;
        self.with_scratch(
            #[inline(always)]
            |scratch| {
                for k in columns.clone() {
                    let (at, end) = (starts[k] - starts[columns.start], starts[k + 1] - starts[columns.start]);
                    let ((lower, own_lower), (upper, own_upper)) =
                        (lower[..end].split_at_mut(at), upper[..end].split_at_mut(at));
                    let updates = (k, self.pattern.updates(k, false));
                    self.gather(updates, columns.start, [lower, upper], own_lower, scratch);
                    if !self.is_symmetric {
                        self.gather(updates, columns.start, [upper, lower], own_upper, scratch);
                    }
                    let (pivot, shift) = (own_lower[0], self.shift[k]);
                    let inverse = if pivot.abs() > CANCELLED * shift.abs() { pivot } else { shift }.recip();
                    for (lower, upper) in own_lower.iter_mut().zip(own_upper) {
                        (*lower, *upper) = (inverse * *lower, if self.is_symmetric { *lower } else { *upper });
                    }
                    own_lower[0] = inverse;
                }
            },
        );
    }

    /// Takes the first columns, up to `end`, off a panel.
    fn cut<'a>(&self, panel: &mut Panel<'a>, end: usize) -> Panel<'a> {
        let first = std::mem::replace(&mut panel.columns.start, end);
        let entries = ..self.pattern.starts[end] - self.pattern.starts[first];
        let [lower, upper] =
            [&mut panel.lower, &mut panel.upper].map(|rest| rest.split_off_mut(entries).unwrap_or_default());
        Panel { columns: first..end, lower, upper }
    }

    /// Works on the parts of a panel that end at these columns, each as one job.
    fn side_by_side(&self, whole: &mut Panel, ends: &[usize], workers: &dyn Workers, work: impl Fn(&mut Panel) + Sync) {
        let mut rest = Panel { columns: whole.columns.clone(), lower: whole.lower, upper: whole.upper };
        let panels: Vec<_> = ends.iter().map(|&end| Mutex::new(self.cut(&mut rest, end))).collect();
        workers.run(panels.len(), &|job| panels[job].lock().iter_mut().for_each(|panel| work(panel)));
    }
}

impl Factors {
    /// Room for the factors of a matrix that stands in the order of the analysis.
    pub fn new(matrix: &Square, analysis: &Analysis) -> Self {
        let pattern = Pattern::new(matrix, analysis);
        Self { lower: vec![0.0; pattern.rows.len()], upper: vec![0.0; pattern.rows.len()], pattern }
    }

    /// Factors the matrix with `shift` added to its diagonal.
    pub fn factor(&mut self, matrix: &Square, shift: &[f64], workers: &dyn Workers) {
        let (Self { pattern, lower, upper, .. }, len, is_symmetric) = (self, matrix.len(), matrix.is_symmetric());
        for (own, given) in [(&mut *lower, matrix.lower()), (&mut *upper, matrix.upper())]
            .into_iter()
            .take(2 - usize::from(is_symmetric))
        {
            own.fill(0.0);
            pattern.slots.iter().zip(given).for_each(|(&slot, &value)| own[slot] = value);
        }
        pattern
            .starts
            .iter()
            .zip(matrix.diagonal())
            .zip(shift)
            .for_each(|((&slot, value), shift)| lower[slot] = value + shift);

        let elimination = Elimination { pattern, is_symmetric, shift, spare: Mutex::default() };
        let mut joint = Panel { columns: 0..len, lower, upper };
        if let Some(&split) = pattern.block_ends.last() {
            let mut blocks = elimination.cut(&mut joint, split);
            elimination.side_by_side(&mut blocks, &pattern.block_ends, workers, |block| elimination.eliminate(block));
            // Each job reads all blocks, so there are only enough to even out the threads' work.
            let jobs = 3 * workers.threads() - 2;
            let ends: Vec<usize> = (1..=jobs).map(|job| split + (len - split) * job / jobs).collect();
            let blocks = [&*blocks.lower, &*blocks.upper];
            elimination.side_by_side(&mut joint, &ends, workers, |part| elimination.gather_blocks(part, blocks));
        }
        elimination.eliminate(&mut joint);
    }

    /// Solves in place.
    pub fn solve(&self, x: &mut [f64]) {
        let Pattern { starts, rows, .. } = &self.pattern;
        for (j, span) in starts.windows(2).enumerate() {
            let (value, span) = (x[j], span[0] + 1..span[1]);
            rows[span.clone()].iter().zip(&self.lower[span]).for_each(|(&i, entry)| x[i as usize] -= entry * value);
        }
        for (j, span) in starts.windows(2).enumerate().rev() {
            let entries = rows[span[0] + 1..span[1]].iter().zip(&self.upper[span[0] + 1..span[1]]);
            x[j] = self.lower[span[0]] * entries.rev().fold(x[j], |sum, (&i, entry)| sum - entry * x[i as usize]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{distance, generic_vector};
    use rand::{RngExt, SeedableRng};

    struct Backwards;

    impl Workers for Backwards {
        fn run(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
            std::thread::scope(|scope| (0..count).rev().for_each(|number| drop(scope.spawn(move || job(number)))));
        }

        fn threads(&self) -> usize {
            3
        }
    }

    #[test]
    fn factors_solve_their_system_to_the_same_bits_on_any_threads() {
        let (mut rng, mut split) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(5), 0);
        for case in 0..60 {
            let len: u32 = if case < 54 { case + 1 } else { 4500 };
            let near = |i: u32, rng: &mut rand_xoshiro::Xoshiro256PlusPlus| match rng.random_bool(0.2) {
                true => rng.random_range(0..len.min(40)),
                false => (i - i % 30 + rng.random_range(0..30)).min(len - 1),
            };
            let pairs: Vec<[u32; 2]> = (0..4 * len).map(|k| [k / 4, near(k / 4, &mut rng)]).collect();
            let analysis = Analysis::new(len as usize, &pairs);
            let placed = pairs.iter().map(|pair| pair.map(|j| analysis.place[j as usize]));
            let (mut matrix, slots) =
                Square::new(len as usize, &Vec::from_iter(placed.flat_map(|[i, j]| [[i, j], [j, i]])));
            for (pair, value) in slots.chunks(2).zip(generic_vector(slots.len())) {
                matrix.values[pair[0] as usize] += value;
                matrix.values[pair[1] as usize] += if case % 2 == 0 { value } else { -0.5 * value };
            }
            matrix.fold();
            let shift: Vec<f64> = (0..len).map(|j| if j % 3 == 0 { -20.0 } else { 20.0 }).collect();
            let expected = generic_vector(len as usize);
            let [alone, spread] = [&Alone as &dyn Workers, &Backwards].map(|workers| {
                let mut x: Vec<f64> = expected.iter().zip(&shift).map(|(x, shift)| x * shift).collect();
                matrix.add_product(&expected, &mut x);
                let mut factors = Factors::new(&matrix, &analysis);
                factors.factor(&matrix, &shift, workers);
                factors.solve(&mut x);
                x
            });
            assert!(alone == spread && distance(&alone, &expected) < 1e-12, "case {case}");
            split += usize::from(analysis.block_ends.len() > 1);
        }
        assert!(split >= 5);
    }
}
