//! The first plant's second stage, from the cache of bases and from a fresh call of good_lp.

use crate::{Outcome, race};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};
use sgne::files::{AssemblyPlayer, GameFile};
use sgne::rand::{RngExt, SeedableRng};

fn fresh(plant: &AssemblyPlayer, salvage: &[f64], order: &[f64], demand: &[f64]) -> Outcome<f64> {
    let mut problem = ProblemVariables::new();
    let made: Vec<_> = demand.iter().map(|&demand| problem.add(variable().min(0.0).max(demand))).collect();
    let products = || plant.products.iter().zip(&made);
    let used = |part: usize| products().map(|(product, &made)| product.needs[part] * made).sum::<Expression>();
    let revenue = products().map(|(product, &made)| product.price * made).sum::<Expression>()
        + (0..order.len()).map(|part| salvage[part] * (order[part] - used(part))).sum::<Expression>();
    let limits = (0..order.len()).map(|part| constraint::leq(used(part), order[part]));
    Ok(-problem.maximise(revenue.clone()).using(microlp).with_all(limits).solve()?.eval(revenue))
}

/// Nanoseconds a sample: cached, and fresh. The orders scatter by a tenth around the equilibrium.
pub fn measure(file: &GameFile) -> Outcome<[f64; 2]> {
    let GameFile::Assembly(assembly) = file else { return Err("not an assembly game".into()) };
    let (game, plant) = (sgne::models::game(file)?, &assembly.players[0]);
    let salvage: Vec<f64> = assembly.part_indices()?[0].iter().map(|&part| assembly.parts[part].salvage).collect();
    let (equilibrium, mut rng) = (game.solve()?, rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(0));
    let sample = |_| {
        let order: Vec<f64> =
            equilibrium.players()[0].decision().iter().map(|x| x * rng.random_range(0.9..1.1)).collect();
        let demand = &plant.demand[rng.random_range(0..plant.demand.len())].quantities;
        (order, [&vec![0.0; assembly.parts.len()][..], demand].concat())
    };
    let samples: Vec<(Vec<f64>, Vec<f64>)> = (0..1000).map(sample).collect();

    let (mut bench, mut slope, mut sums) = (game.workbench(0)?, salvage.clone(), [0.0; 2]);
    let [cached_sum, fresh_sum] = &mut sums;
    let mut cached = || {
        samples.iter().try_for_each(|(x, xi)| {
            bench.second_stage(x, xi, &mut slope).map(|value| *cached_sum += value).map_err(Into::into)
        })
    };
    let mut anew = || {
        samples.iter().try_for_each(|(x, xi)| {
            fresh(plant, &salvage, x, &xi[assembly.parts.len()..]).map(|value| *fresh_sum += value)
        })
    };
    let times = race(1000, [&mut cached, &mut anew])?;
    assert!((sums[0] / sums[1] - 1.0).abs() < 1e-9, "{sums:?}");
    Ok(times)
}
