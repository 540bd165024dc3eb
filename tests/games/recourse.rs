//! Second stages, against fresh solves by good_lp and against answers in closed form.

use crate::support::*;
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, constraint, microlp, variable};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sgne::prelude::*;
use sgne::rand::{RngExt, SeedableRng};

#[game]
#[derive(Clone)]
struct Workshop {
    #[decision]
    stock: Bounds,
    #[random]
    demand: Scenarios,
    needs: Matrix,
    price: Vector,
    /// What must be made, however little is in stock.
    minimum: f64,
    /// Without it, sales are not limited by demand.
    limited: bool,
}

#[game]
impl Workshop {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.stock.norm_squared()
    }

    #[recourse]
    fn make(&self, x: Decision, xi: Scenario) -> f64 {
        let made = variables(self.price.len());
        made >= self.minimum;
        (if self.limited { made } else { 0.0 * made }) <= xi.demand;
        self.needs * made <= x.stock;
        -self.price.dot(made)
    }
}

fn fresh(workshop: &Workshop, stock: &[f64], demand: &[f64]) -> f64 {
    let mut problem = ProblemVariables::new();
    let made: Vec<_> = demand.iter().map(|&demand| problem.add(variable().min(0.0).max(demand))).collect();
    let weighted =
        |weights: Vec<f64>| made.iter().zip(weights).map(|(&made, weight)| weight * made).sum::<Expression>();
    let revenue = weighted(workshop.price.iter().copied().collect());
    let rows = workshop
        .needs
        .row_iter()
        .zip(stock)
        .map(|(row, &stock)| constraint::leq(weighted(row.iter().copied().collect()), stock));
    -problem.maximise(revenue.clone()).using(microlp).with_all(rows).solve().unwrap().eval(revenue)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..ProptestConfig::default() })]

    /// Small whole numbers make most of these programs degenerate; the large ones overflow the cache.
    #[test]
    fn cached_values_and_subgradients_match_fresh_solves(seed: u64, parts in 1..9usize, products in 1..9usize) {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut whole = |len: usize, most: i32| (0..len).map(|_| f64::from(rng.random_range(0..=most))).collect::<Vec<f64>>();
        let (needs, price) = (Matrix::from_vec(parts, products, whole(parts * products, 2)), whole(products, 3).into());
        let workshop = Workshop { stock: Bounds::non_negative(parts), demand: Scenarios::observed([vec![1.0; products]]), needs, price, minimum: 0.0, limited: true };
        let game = Game::builder().player(workshop.clone()).build().unwrap();
        let mut bench = game.workbench(0).unwrap();
        for _ in 0..150 {
            let (stock, elsewhere, demand, mut slope) = (whole(parts, 6), whole(parts, 6), whole(products, 3), vec![0.0; parts]);
            let value = bench.second_stage(&stock, &demand, &mut slope).unwrap();
            prop_assert!((value - fresh(&workshop, &stock, &demand)).abs() < 1e-8);
            let tangent = value + (0..parts).map(|j| slope[j] * (elsewhere[j] - stock[j])).sum::<f64>();
            prop_assert!(tangent <= fresh(&workshop, &elsewhere, &demand) + 1e-8);
        }
    }
}

#[test]
fn a_second_stage_without_optimum_names_player_and_scenario() {
    let demand = Scenarios::new([(0.5, [5.0]), (0.5, [1.0])]);
    let workshop = Workshop {
        stock: Bounds::uniform(1, 3.0, 9.0),
        demand,
        needs: Matrix::from_element(1, 1, 1.0),
        price: vec![1.0].into(),
        minimum: 0.0,
        limited: true,
    };
    let broken = [
        (Workshop { minimum: 2.0, ..workshop.clone() }, "infeasible in scenario 2"),
        (Workshop { needs: Matrix::zeros(1, 1), limited: false, ..workshop }, "unbounded in scenario 1"),
    ];
    for (workshop, outcome) in broken {
        let game = Game::builder().player(workshop).build().unwrap();
        for method in METHODS {
            let message = game.solver().method(method).solve().unwrap_err().to_string();
            assert!(
                message.starts_with(&format!("player `player-1`: the second stage is {outcome} of `demand`")),
                "{message}"
            );
        }
    }
}

/// Sells a random yield of what it plants, at a random price, up to a quota of 6.
#[game]
struct Farmer {
    #[decision]
    plant: Interval,
    /// The yield and the price.
    #[random]
    season: Scenarios,
}

#[game]
impl Farmer {
    #[profit]
    fn profit(&self, x: Decision) -> f64 {
        -0.5 * x.plant.powi(2)
    }

    #[recourse]
    fn sell(&self, x: Decision, xi: Scenario) -> f64 {
        let (sold, wasted) = (0, 1);
        let crop = variables(2);
        crop >= 0.0 && crop[sold] <= 6.0;
        crop[sold] + crop[wasted] == xi.season[0] * x.plant;
        xi.season[1] * crop[sold]
    }
}

#[test]
fn random_yields_and_prices_are_exact_at_the_kink() {
    // The marginal revenue falls from 5 to 2 where the good season fills the quota, at 3.
    let game = Game::builder()
        .player(Farmer { plant: Interval::at_least(0.0), season: Scenarios::observed([[2.0, 3.0], [1.0, 4.0]]) })
        .build()
        .unwrap();
    for method in METHODS {
        let solution = game.solver().method(method).solve().unwrap();
        assert_solved(&solution, &[3.0], 1e-6);
        assert!((solution.players()[0].expected_cost().unwrap().value() + 10.5).abs() < 1e-5);
    }
    assert_solved(
        &game.solver().samples(sgne::Schedule::power(1.0, 1.0)).tolerance(5e-2).solve().unwrap(),
        &[3.0],
        5e-2,
    );
}

/// The price must climb far before any order moves off its kink, and must not be thrown past.
#[test]
fn a_tight_supply_is_shared_out() {
    for (supply, price) in [(0.01, 60.0), (1.0, 1000.0), (1e-3, 1e4)] {
        let (stock, demand) = (Bounds::uniform(1, 0.0, 10.0), Scenarios::observed([[5.0]]));
        let workshop = Workshop {
            stock,
            demand,
            needs: Matrix::identity(1, 1),
            price: vec![price].into(),
            minimum: 0.0,
            limited: true,
        };
        let game = Game::builder().players([workshop.clone(), workshop]).at_most("stock", supply).build().unwrap();
        for method in METHODS {
            println!("a supply of {supply} at a price of {price}");
            assert_solved(&game.solver().method(method).solve().unwrap(), &[supply / 2.0; 2], 1e-6);
        }
        assert!(!game.solver().check(&[0.0; 2]).unwrap().converged());
    }
}
