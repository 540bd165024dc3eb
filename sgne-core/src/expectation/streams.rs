//! The two sources of draws: independent ones, and evenly spread batches.

use crate::linalg::scramble;
use crate::model::{Invertible, Quantile, Source};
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

/// The points and the coordinates of one sequence. Beyond those, others are scrambled independently.
const POINTS: u64 = 1 << 16;
const COORDINATES: usize = 256;
/// A coordinate has so many bits, and random ones follow.
const BITS: u32 = 23;

/// Sobol's points with Owen's scrambling, which spread more evenly than independent ones.
///
/// A coordinate goes through its distribution's quantiles if those are known, and is else the sampler's first
/// random word. Within one draw all coordinates are still uniform and independent, so every draw has the right
/// distribution and every average is unbiased, whatever the cost.
pub(crate) struct Stratified {
    rng: Xoshiro256PlusPlus,
    key: u64,
    draw: u64,
    coordinate: usize,
    /// The coordinates come four at a time.
    levels: [f32; 4],
    /// The distribution that each coordinate had last, with its quantiles.
    laws: Vec<Option<(Invertible, Option<Quantile>)>>,
}

impl Stratified {
    /// Any first 2ⁿ draws are a batch.
    pub fn new(seed: u64, player: usize, stream: u64) -> Self {
        let mut rng = generator(seed, player, stream);
        Self { key: rng.next_u64(), rng, draw: 0, coordinate: 0, levels: [0.0; 4], laws: Vec::new() }
    }

    pub fn next_draw(&mut self) {
        (self.draw, self.coordinate) = (self.draw + 1, 0);
    }

    /// The next coordinate.
    fn word(&mut self) -> u64 {
        let place = self.coordinate % 4;
        if place == 0 {
            let seed = scramble(self.key ^ ((self.draw / POINTS) << 32) ^ (self.coordinate / COORDINATES) as u64);
            let (point, four) = (self.draw % POINTS, self.coordinate % COORDINATES / 4);
            self.levels = sobol_burley::sample_4d(point as u32, four as u32, seed as u32);
        }
        self.coordinate += 1;
        ((self.levels[place] * (1 << BITS) as f32) as u64) << (64 - BITS) | self.rng.next_u64() >> BITS
    }
}

impl Source for Stratified {
    fn sample<T>(&mut self, distribution: &impl Distribution<T>) -> T {
        distribution.sample(&mut Led { first: Some(self.word()), rest: &mut self.rng })
    }

    fn invert(&mut self, law: Invertible) -> Option<f64> {
        self.laws.resize(self.laws.len().max(self.coordinate + 1), None);
        let last = &mut self.laws[self.coordinate];
        let quantile = last.filter(|last| last.0 == law).unwrap_or_else(|| *last.insert((law, law.quantile()))).1?;
        Some(quantile.at(((self.word() >> 12) as f64 + 0.5) / (1u64 << 52) as f64))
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
    use rand_distr::{Gamma, Normal, StandardNormal};

    #[test]
    fn small_batches_are_unbiased_for_nonlinear_functions() {
        let (gamma, batches) = (Gamma::new(2.0, 1.0).unwrap(), 50_000);
        let mut sums = [0.0; 3];
        for stream in 0..batches {
            let mut source = Stratified::new(7, 0, stream);
            for _ in 0..4 {
                let mut drawn = [[source.sample(&StandardNormal)], [0.0], [0.0]];
                source.draw(&Normal::new(0.0, 1.0).unwrap(), &mut drawn[1]);
                source.draw(&gamma, &mut drawn[2]);
                let [[a], [b], [c]] = drawn;
                [a.exp(), (a + b).powi(2), c * c].iter().zip(&mut sums).for_each(|(value, sum)| *sum += value);
                source.next_draw();
            }
        }
        for (sum, expected) in sums.iter().zip([0.5f64.exp(), 2.0, 6.0]) {
            assert!((sum / (4 * batches) as f64 / expected - 1.0).abs() < 0.015, "{sums:?}");
        }
    }

    #[test]
    fn coordinates_and_points_beyond_one_sequence_are_even_and_unrelated() {
        let (mut source, field) =
            (Stratified::new(7, 0, 0), crate::Iid::new(2 * COORDINATES, rand_distr::Exp::new(1.0).unwrap()));
        let (mut xi, mut sums) = (vec![0.0; 2 * COORDINATES], [0.0; 2]);
        for draw in (0..1024).chain(POINTS..POINTS + 1024) {
            (source.draw, source.coordinate) = (draw, 0);
            source.draw(&field, &mut xi);
            sums = [sums[0] + xi[COORDINATES] / 2048.0, sums[1] + xi[0] * xi[COORDINATES] / 2048.0];
        }
        assert!((sums[0] - 1.0).abs() < 3e-3 && (sums[1] - 1.0).abs() < 0.1, "{sums:?}");
    }
}
