//! A step of Subroutine 1 for the first firm of a Cournot game: generated, plain, and tuned by hand.

use crate::{Outcome, race};
use rand_xoshiro::Xoshiro256PlusPlus;
use sgne::files::{CournotFile, GameFile};
use sgne::rand::{RngExt, SeedableRng};

const TAU: f64 = 0.0285;
const STEPS: u64 = 2000;

/// The firm's data, with its rivals at zero.
#[derive(Clone)]
struct Firm {
    /// The market that each variable takes from and gives to; a factory takes from a spare one.
    ends: Vec<(usize, usize)>,
    /// The entries of Σ.
    slope: Vec<(usize, usize, f64)>,
    base_price: Vec<f64>,
    noise: f64,
    curvature: Vec<f64>,
    cost: Vec<f64>,
    upper: Vec<f64>,
    anchor: Vec<f64>,
    rng: Xoshiro256PlusPlus,
}

impl Firm {
    fn new(file: &CournotFile) -> Outcome<Self> {
        let (firm, spare, sites) = (&file.players[0], file.markets.len(), file.factory_markets()?.swap_remove(0));
        let ends: Vec<_> = file.road_ends()?.into_iter().chain(sites.into_iter().map(|site| (spare, site))).collect();
        let (capacities, haulage) = (firm.factories.iter().map(|factory| factory.capacity), file.relative_lengths());
        Ok(Self {
            slope: file.price_matrix()?,
            base_price: file.markets.iter().map(|market| market.base_price).collect(),
            noise: firm.price_noise,
            curvature: firm.quadratic.to_vec(ends.len()),
            cost: haulage
                .iter()
                .map(|length| length * file.transport_cost)
                .chain(firm.factories.iter().map(|factory| factory.cost))
                .collect(),
            upper: haulage.iter().map(|_| capacities.clone().sum()).chain(capacities.clone()).collect(),
            anchor: (0..ends.len()).map(|j| 0.1 * (j % 7) as f64).collect(),
            rng: Xoshiro256PlusPlus::seed_from_u64(0),
            ends,
        })
    }

    /// What one would write first.
    fn plain(&mut self, x: &mut [f64]) {
        let markets = self.base_price.len();
        let (mut supply, mut margin) = (vec![0.0; markets + 1], vec![0.0; markets + 1]);
        for t in 0..STEPS {
            supply.fill(0.0);
            for (&(from, to), x) in self.ends.iter().zip(&*x) {
                supply[from] -= x;
                supply[to] += x;
            }
            for (margin, price) in margin.iter_mut().zip(&self.base_price) {
                *margin = price + self.rng.random_range(-self.noise..=self.noise);
            }
            for &(row, column, value) in &self.slope {
                margin[row] -= 2.0 * value * supply[column];
            }
            let step = 2.0 * TAU / (t + 2) as f64;
            for (j, &(from, to)) in self.ends.iter().enumerate() {
                let own = 2.0 * self.curvature[j] * x[j] + self.cost[j] * (1.0 - 1.0 / ((1.0 + x[j]) * (1.0 + x[j])));
                let slope = own - (margin[to] - margin[from]) + (x[j] - self.anchor[j]) / TAU;
                x[j] = (x[j] - step * slope).clamp(0.0, self.upper[j]);
            }
        }
    }

    /// The best that we could write: it knows that Σ is symmetric and that roads have two ends,
    /// and keeps the divisions in a loop of their own, for vector instructions.
    #[inline(always)]
    fn tuned(&mut self, x: &mut [f64]) {
        let (n, markets) = (x.len(), self.base_price.len());
        let (mut supply, mut margin, mut revenue) = (vec![0.0; markets + 1], vec![0.0; markets + 1], vec![0.0; n]);
        let mut diagonal = vec![0.0; markets];
        self.slope.iter().filter(|entry| entry.0 == entry.1).for_each(|entry| diagonal[entry.0] += 2.0 * entry.2);
        let pairs: Vec<_> =
            self.slope.iter().filter(|entry| entry.0 < entry.1).map(|&(a, b, value)| (a, b, 2.0 * value)).collect();
        let (curvature, cost, upper, anchor) =
            (&self.curvature[..n], &self.cost[..n], &self.upper[..n], &self.anchor[..n]);
        let mut rng = self.rng.clone();
        for t in 0..STEPS {
            supply.fill(0.0);
            for (&(from, to), x) in self.ends.iter().zip(&*x) {
                supply[from] -= x;
                supply[to] += x;
            }
            for (((margin, price), diagonal), supply) in
                margin.iter_mut().zip(&self.base_price).zip(&diagonal).zip(&supply)
            {
                *margin = price + self.noise * (2.0 * rng.random::<f64>() - 1.0) - diagonal * supply;
            }
            for &(a, b, value) in &pairs {
                margin[a] -= value * supply[b];
                margin[b] -= value * supply[a];
            }
            revenue.iter_mut().zip(&self.ends).for_each(|(revenue, &(from, to))| *revenue = margin[to] - margin[from]);
            let step = 2.0 * TAU / (t + 2) as f64;
            for j in 0..n {
                let own = 2.0 * curvature[j] * x[j] + cost[j] - cost[j] / ((1.0 + x[j]) * (1.0 + x[j]));
                let moved = x[j] - step * (own - revenue[j] + (x[j] - anchor[j]) * (1.0 / TAU));
                let raised = if moved < 0.0 { 0.0 } else { moved };
                x[j] = if raised > upper[j] { upper[j] } else { raised };
            }
        }
        self.rng = rng;
    }
}

/// Nanoseconds a step: generated, plain and tuned.
pub fn measure(file: &GameFile) -> Outcome<[f64; 3]> {
    let GameFile::Cournot(cournot) = file else { return Err("not a Cournot game".into()) };
    let (game, mut plain) = (sgne::models::game(file)?, Firm::new(cournot)?);
    let (mut bench, mut tuned, anchor) = (game.workbench(0)?, plain.clone(), plain.anchor.clone());
    let decisions = cournot.players.iter().map(|firm| cournot.roads.len() + firm.factories.len()).sum();
    bench.cost(&vec![0.0; decisions], &vec![0.0; cournot.markets.len()], &mut anchor.clone())?;

    let mut points = [anchor.clone(), anchor.clone(), anchor.clone()];
    let [first, second, third] = &mut points;
    let mut generated = || Ok(bench.inner_steps(&anchor, TAU, STEPS, first)?);
    let mut by_plain = || {
        plain.plain(second);
        Ok(())
    };
    let mut by_tuned = || {
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || tuned.tuned(third),
        );
        Ok(())
    };
    let times = race(STEPS, [&mut generated, &mut by_plain, &mut by_tuned])?;
    // The three draw different numbers, so they agree only up to the noise.
    assert!((0..anchor.len()).all(|j| points.iter().all(|point| (point[j] - points[0][j]).abs() < 0.01)), "{points:?}");
    Ok(times)
}
