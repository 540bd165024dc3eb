//! Finds what a factorisation will cost, and which of its parts are independent.

use super::ordering::{Lists, NONE, order};

/// Blocks are cut to at most this part of the work, which lets up to about eight threads share it.
const BLOCK_SHARE: f64 = 1.0 / 32.0;
/// Fewer multiplications than this are done before a second thread has woken up.
const WORTH_THREADS: f64 = 2e5;

#[derive(Debug, Clone)]
pub(crate) struct Analysis {
    /// Each unknown's place in the order of elimination.
    pub place: Vec<u32>,
    /// By place: the elimination tree, with `NONE` above a root, and the number of entries in each column of L.
    pub(super) parent: Vec<u32>,
    pub(super) counts: Vec<u32>,
    /// Where each independent block ends. The columns after the last join them.
    pub(super) block_ends: Vec<usize>,
}

impl Analysis {
    /// From the entries' rows and columns, in any order and with any repeats.
    pub fn new(len: usize, entries: &[[u32; 2]]) -> Self {
        let (graph, mut place) = (Lists::graph(len, entries), vec![0; len]);
        (0..).zip(order(&graph)).for_each(|(k, unknown)| place[unknown as usize] = k);

        let placed = graph.edges().map(|pair| pair.map(|j| place[j as usize]));
        let rows = Lists::new(len, placed.map(|[i, j]| [i.max(j), i.min(j)]));
        let (mut parent, mut counts, mut visited) = (vec![NONE; len], vec![0; len], vec![NONE; len]);
        for row in 0..len as u32 {
            visited[row as usize] = row;
            for mut k in rows.of(row as usize).iter().map(|&k| k as usize) {
                while visited[k] != row {
                    (visited[k], parent[k]) = (row, parent[k].min(row));
                    counts[k] += 1;
                    k = parent[k] as usize;
                }
            }
        }
        let mut analysis = Self { place, parent, counts, block_ends: Vec::new() };
        analysis.split();
        analysis
    }

    /// The multiplications of one symmetric factorisation.
    pub fn work(&self) -> f64 {
        self.counts.iter().map(|&count| column_work(count)).sum()
    }

    /// The number of entries in L.
    pub fn entries(&self) -> usize {
        self.counts.iter().map(|&count| count as usize).sum()
    }

    /// Gathers small subtrees of the elimination tree into blocks, and moves the rest behind them.
    /// That changes no entry of the factors.
    fn split(&mut self) {
        let (len, total) = (self.parent.len(), self.work());
        if total < WORTH_THREADS {
            return;
        }
        let mut below: Vec<f64> = self.counts.iter().map(|&count| column_work(count)).collect();
        (0..len).filter(|&k| self.parent[k] != NONE).for_each(|k| below[self.parent[k] as usize] += below[k]);
        let (limit, mut block) = (BLOCK_SHARE * total, vec![NONE; len]);
        let (mut blocks, mut filled) = (0, f64::INFINITY);
        for k in (0..len).rev().filter(|&k| below[k] <= limit) {
            block[k] = block.get(self.parent[k] as usize).copied().unwrap_or(NONE);
            if block[k] == NONE {
                (blocks, filled) = if filled > limit { (blocks + 1, below[k]) } else { (blocks, filled + below[k]) };
                block[k] = blocks - 1;
            }
        }
        let group = |k: u32| if block[k as usize] == NONE { blocks } else { blocks - 1 - block[k as usize] };
        let groups = Lists::new(blocks as usize + 1, (0..len as u32).map(|k| [group(k), k]));
        let mut moved = vec![0; len];
        (0..).zip(&groups.index).for_each(|(new, &old)| moved[old as usize] = new);
        let renamed = |k: u32| moved.get(k as usize).copied().unwrap_or(NONE);
        self.place.iter_mut().for_each(|place| *place = renamed(*place));
        self.parent = groups.index.iter().map(|&old| renamed(self.parent[old as usize])).collect();
        self.counts = groups.index.iter().map(|&old| self.counts[old as usize]).collect();
        self.block_ends = groups.starts[1..=blocks as usize].iter().map(|&end| end as usize).collect();
    }
}

fn column_work(count: u32) -> f64 {
    0.5 * f64::from(count) * (f64::from(count) + 3.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Players of ten variables and one own row, who share ten rows.
    fn arrow(players: u32) -> Analysis {
        let variable = |player: u32, k: u32| 10 + 11 * player + k;
        let entries = (0..players)
            .flat_map(|p| (0..10).flat_map(move |k| [[variable(p, k), k], [variable(p, k), variable(p, 10)]]));
        Analysis::new(10 + 11 * players as usize, &Vec::from_iter(entries))
    }

    #[test]
    fn an_arrow_falls_into_blocks_and_costs_in_proportion_to_them() {
        let (small, large) = (arrow(300), arrow(3000));
        assert!(large.work() < 10.1 * small.work());
        assert!(large.block_ends.len() >= 16 && large.block_ends.last() == Some(&33_000));
        assert!(large.place[..10].iter().all(|&place| place >= 33_000));
    }
}
