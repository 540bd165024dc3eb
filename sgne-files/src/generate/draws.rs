//! Random draws built on the generator's raw bits, so that no library update changes a seed's game.

use std::collections::BTreeSet;

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

pub(super) struct Draws(Xoshiro256PlusPlus);

impl Draws {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Uniform between the ends, [`rounded`].
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let unit = (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64;
        rounded(low + (high - low) * unit)
    }

    pub fn uniforms(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.uniform(low, high)).collect()
    }

    pub fn below(&mut self, end: usize) -> usize {
        ((u128::from(self.0.next_u64()) * end as u128) >> 64) as usize
    }

    /// `count` different numbers below `end`, in rising order (Floyd's algorithm).
    pub fn distinct(&mut self, count: usize, end: usize) -> Vec<usize> {
        let mut chosen = BTreeSet::new();
        for last in end - count..end {
            if !chosen.insert(self.below(last + 1)) {
                chosen.insert(last);
            }
        }
        chosen.into_iter().collect()
    }

    /// A ring of the players with two chords, where it has room for them. News crosses a ring of more than eight too
    /// slowly for that, so it gets a chord from each player.
    pub fn links(&mut self, names: &[String]) -> Vec<[String; 2]> {
        let n = names.len();
        let ring = if n > 2 { n } else { n - 1 };
        let mut pairs: Vec<(usize, usize)> = (0..ring).map(|i| (i, (i + 1) % n)).collect();
        let mut linked = BTreeSet::from_iter(pairs.iter().map(|&(a, b)| (a.min(b), a.max(b))));
        let mut chord = |a: usize, b: usize| (a != b && linked.insert((a.min(b), a.max(b)))).then_some((a, b));
        while (4..=8).contains(&n) && pairs.len() < n + 2 {
            pairs.extend(chord(self.below(n), self.below(n)));
        }
        pairs.extend((0..n).filter(|_| n > 8).filter_map(|a| chord(a, self.below(n))));
        pairs.into_iter().map(|(a, b)| [names[a].clone(), names[b].clone()]).collect()
    }
}

/// To four decimals, which keeps a file readable, and never a negative zero.
pub(super) fn rounded(number: f64) -> f64 {
    (number * 1e4).round() / 1e4 + 0.0
}
