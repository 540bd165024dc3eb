//! The two sources of draws: independent ones, and a stratified antithetic batch.

use crate::linalg::scramble;
use crate::model::Source;
use rand::{Rng, SeedableRng, TryRng};
use rand_distr::Distribution;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::convert::Infallible;

/// One generator for each seed, player and purpose.
fn generator(seed: u64, player: usize, stream: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(scramble(scramble(scramble(seed) ^ player as u64) ^ stream))
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Independent(Xoshiro256PlusPlus);

impl Independent {
    pub fn new(seed: u64, player: usize) -> Self {
        Self(generator(seed, player, u64::MAX))
    }
}

impl Source for Independent {
    #[inline(always)]
    fn sample<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        distribution.sample(&mut self.0)
    }
}

/// A Latin hypercube in antithetic pairs, for any distribution.
///
/// Each coordinate's first random word comes from its own stratum, and the second draw of a pair
/// gets the mirrored word. Within one draw all words are still uniform and independent, so every
/// draw has the right distribution and every average is unbiased, whatever the cost.
pub(crate) struct Stratified {
    rng: Xoshiro256PlusPlus,
    /// There are `2^bits` pairs.
    bits: u32,
    draw: u64,
    coordinate: usize,
    /// For each coordinate: the key of its order of strata, and its word in the current pair.
    coordinates: Vec<(u64, u64)>,
}

impl Stratified {
    /// A batch of `size` draws, a power of two from 4 up.
    pub fn new(seed: u64, player: usize, stream: u64, size: usize) -> Self {
        Self {
            rng: generator(seed, player, stream),
            bits: size.ilog2() - 1,
            draw: 0,
            coordinate: 0,
            coordinates: Vec::new(),
        }
    }

    pub fn next_draw(&mut self) {
        (self.draw, self.coordinate) = (self.draw + 1, 0);
    }

    /// A keyed permutation of the pairs. The final shift alone makes each stratum equally likely.
    fn stratum(&self, key: u64) -> u64 {
        let mask = (1 << self.bits) - 1;
        let mixed = (1..4).fold(self.draw / 2, |index, round| {
            let word = scramble(key.wrapping_add(round));
            let index = index.wrapping_mul(word | 1).wrapping_add(word >> 32) & mask;
            index ^ (index >> self.bits.div_ceil(2))
        });
        mixed.wrapping_add(key) & mask
    }
}

impl Source for Stratified {
    fn sample<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        if self.coordinate == self.coordinates.len() {
            self.coordinates.push((self.rng.next_u64(), self.rng.next_u64()));
        }
        let (key, last) = self.coordinates[self.coordinate];
        // The normal and exponential samplers pick a layer by the lowest byte. It is spread evenly
        // over neighbouring strata, made uniform by the key, and not mirrored.
        let word = match self.draw % 2 {
            0 => {
                let stratum = self.stratum(key);
                let layer = (stratum as u8).reverse_bits() ^ (key >> 56) as u8;
                stratum << (64 - self.bits) | self.rng.next_u64() >> self.bits & !0xff | u64::from(layer)
            }
            _ => last ^ !0xfff,
        };
        self.coordinates[self.coordinate].1 = word;
        self.coordinate += 1;
        distribution.sample(&mut Led { first: Some(word), rest: &mut self.rng })
    }
}

/// A generator whose first word is given.
struct Led<'a> {
    first: Option<u64>,
    rest: &'a mut Xoshiro256PlusPlus,
}

impl TryRng for Led<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((self.next_u64() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.first.take().unwrap_or_else(|| self.rest.next_u64()))
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand_distr::{Gamma, StandardNormal};

    #[test]
    fn small_batches_are_unbiased_for_nonlinear_functions() {
        let (gamma, batches) = (Gamma::new(2.0, 1.0).unwrap(), 50_000);
        let mut sums = [0.0; 3];
        for stream in 0..batches {
            let mut source = Stratified::new(7, 0, stream, 4);
            for _ in 0..4 {
                let (a, b, c): (f64, f64, f64) =
                    (source.sample(&StandardNormal), source.sample(&StandardNormal), source.sample(&gamma));
                [a.exp(), (a + b).powi(2), c * c].iter().zip(&mut sums).for_each(|(value, sum)| *sum += value);
                source.next_draw();
            }
        }
        for (sum, expected) in sums.iter().zip([0.5f64.exp(), 2.0, 6.0]) {
            assert!((sum / (4 * batches) as f64 / expected - 1.0).abs() < 0.015, "{sums:?}");
        }
    }
}
