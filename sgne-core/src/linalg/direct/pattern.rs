//! The pattern of the factors, and the plan by which each column gathers its updates.

use super::{Analysis, Square};
use std::ops::Range;

/// An update with up to this many products is listed product by product. A loop that short would
/// cost more in mispredicted branches than in arithmetic.
const SHORT: usize = 12;

/// Neighbouring columns that all have an entry in some row, and the same `tail` entries from there on.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Run {
    pub first: u32,
    pub count: u32,
    pub tail: u32,
}

/// The updates that one column gathers from some earlier ones.
#[derive(Debug, Clone, Default)]
pub(super) struct Updates {
    products: Range<usize>,
    runs: Range<usize>,
}

/// Such updates, in the order of the columns that they come from.
pub(super) type Listed<'a> = (&'a [[u32; 3]], &'a [Run]);

#[derive(Debug, Clone, Default)]
pub(super) struct Pattern {
    /// The columns of L, which are also the rows of U. Each begins with its diagonal entry.
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
    /// The place of each entry of the matrix below its diagonal.
    pub slots: Vec<usize>,
    pub block_ends: Vec<usize>,
    /// For each column, the updates from its own block or from the joint columns; and then for each
    /// joint column, those from all blocks.
    updates: Vec<Updates>,
    /// An entry of the column, and the places of two earlier entries whose product it loses. Those
    /// are counted from the first column that these updates can come from.
    products: Vec<[u32; 3]>,
    runs: Vec<Run>,
}

fn offsets(counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut total = 0;
    [0].into_iter().chain(counts.map(|count| (total += count, total).1)).collect()
}

/// Sorts items into lists by their owners, keeping their order.
fn by_owner<T: Copy + Default>(owners: usize, items: impl Iterator<Item = (usize, T)> + Clone) -> (Vec<usize>, Vec<T>) {
    let mut counts = vec![0u32; owners];
    items.clone().for_each(|(owner, _)| counts[owner] += 1);
    let starts = offsets(counts.iter().map(|&count| count as usize));
    let mut sorted = vec![T::default(); starts[owners]];
    items.for_each(|(owner, item)| {
        sorted[starts[owner + 1] - counts[owner] as usize] = item;
        counts[owner] -= 1;
    });
    (starts, sorted)
}

impl Pattern {
    pub fn new(matrix: &Square, Analysis { parent, counts, block_ends, .. }: &Analysis) -> Self {
        let (len, starts) = (parent.len(), offsets(counts.iter().map(|&count| 1 + count as usize)));
        let entries = matrix.places().iter().zip(0u32..).map(|(&[i, j], number)| (i as usize, [j, number]));
        let (row_starts, entries) = by_owner(len, entries);
        let (mut rows, mut slots) = (vec![0; starts[len]], vec![0; entries.len()]);
        // For each column, the place of its latest entry. A row's pattern is its paths up the tree.
        let mut latest = starts.clone();
        for row in 0..len {
            rows[starts[row]] = row as u32;
            for &[column, number] in &entries[row_starts[row]..row_starts[row + 1]] {
                let mut k = column as usize;
                while rows[latest[k]] != row as u32 {
                    latest[k] += 1;
                    rows[latest[k]] = row as u32;
                    k = parent[k] as usize;
                }
                slots[number as usize] = latest[column as usize];
            }
        }
        let mut pattern = Self { starts, rows, slots, block_ends: block_ends.clone(), ..Self::default() };
        pattern.plan(|j| parent[j - 1] == j as u32 && counts[j - 1] == counts[j] + 1);
        pattern
    }

    /// `continues` says whether a column has the pattern of the one before.
    fn plan(&mut self, continues: impl Fn(usize) -> bool) {
        let (len, Self { starts, rows, block_ends, .. }) = (self.starts.len() - 1, &*self);
        let begins = |&j: &usize| j == 0 || !continues(j) || block_ends.binary_search(&j).is_ok();
        let firsts: Vec<usize> = (0..len).filter(begins).chain([len]).collect();
        let crossed = firsts.windows(2).flat_map(|pair| {
            let (first, end) = (pair[0] as u32, pair[1] as u32);
            let below = rows[starts[pair[0]] + 1..starts[pair[0] + 1]].iter().rev().zip(1..);
            below.map(move |(&row, tail)| (row as usize, Run { first, count: row.min(end) - first, tail }))
        });
        let (run_starts, crossed) = by_owner(len, crossed);

        let split = block_ends.last().copied().unwrap_or(0);
        let sizes = crossed.iter().map(|run| run.count as usize * run.tail as usize).filter(|&size| size <= SHORT);
        let (short, listed) = sizes.fold((0, 0), |(count, sum), size| (count + 1, sum + size));
        let (mut products, mut runs) = (Vec::with_capacity(listed), Vec::with_capacity(crossed.len() - short));
        let mut updates = Vec::with_capacity(2 * len - split);
        let mut place = vec![0u32; len];
        for (column, from_blocks) in
            (0..len).map(|k| (k, false)).chain((split..len).map(|k| (k, true)).filter(|_| split > 0))
        {
            let block = block_ends.partition_point(|&end| end <= column);
            let origin = if from_blocks { 0 } else { block.checked_sub(1).map_or(0, |before| block_ends[before]) };
            (0..).zip(&rows[starts[column]..starts[column + 1]]).for_each(|(k, &row)| place[row as usize] = k);
            let (before, base) = ((products.len(), runs.len()), starts[origin]);
            for &run in &crossed[run_starts[column]..run_starts[column + 1]] {
                let (first, count, tail) = (run.first as usize, run.count as usize, run.tail as usize);
                if first < origin || from_blocks && first >= split {
                    continue;
                } else if count * tail > SHORT || starts[first + count] - base > u32::MAX as usize {
                    runs.push(run);
                    continue;
                }
                for end in &starts[first + 1..=first + count] {
                    let product =
                        |at: usize| [place[rows[at] as usize], (at - base) as u32, (end - tail - base) as u32];
                    products.extend((end - tail..*end).map(product));
                }
            }
            updates.push(Updates { products: before.0..products.len(), runs: before.1..runs.len() });
        }
        (self.updates, self.products, self.runs) = (updates, products, runs);
    }

    /// A column's updates from the blocks if it is joint and they are asked for, and else the others.
    #[inline(always)]
    pub fn updates(&self, column: usize, from_blocks: bool) -> Listed<'_> {
        let joint = self.updates.len() + 1 - self.starts.len();
        let Updates { products, runs } = &self.updates[column + if from_blocks { joint } else { 0 }];
        (&self.products[products.clone()], &self.runs[runs.clone()])
    }
}
