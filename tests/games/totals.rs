//! The method of totals.

use crate::support::*;
use sgne::prelude::*;
use sgne::rand::{RngExt, SeedableRng};
use sgne::{Error, GameBuilder, Player, Solution};
use std::{ops::ControlFlow, time::Duration};

#[game]
struct Car {
    #[decision]
    charge: Bounds,
    need: f64,
    wear: f64,
    base: Vector,
    slope: f64,
}

#[game]
impl Car {
    #[local]
    fn full(&self, x: Decision) {
        x.charge.sum() == self.need;
    }

    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        self.wear * x.charge.norm_squared() + (self.base + self.slope * total.charge).dot(x.charge)
    }
}

/// Cars that charge over eight hours behind one feeder, with so much room for each.
fn fleet(cars: usize, room: f64) -> GameBuilder<Car> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let base = Vector::from_fn(8, |hour, _| 0.2 + 0.1 * (0.8 * hour as f64).cos());
    let car = |_| {
        let (arrival, most) = (rng.random_range(0..3), rng.random_range(3.0..11.0));
        let charge = Bounds::new(0.0, Vec::from_iter((0..8).map(|hour| if hour < arrival { 0.0 } else { most })));
        let (need, wear) = (rng.random_range(3.0..10.0), rng.random_range(0.001..0.01));
        Car { charge, need, wear, base: base.clone(), slope: 0.05 / cars as f64 }
    };
    Game::builder().players((0..cars).map(car)).at_most("charge", room * cars as f64)
}

fn central<P: Player>(game: &Game<P>) -> Solution {
    game.solver().method(Method::Central).tolerance(1e-9).solve().unwrap().into_solution()
}

#[test]
fn rounds_and_state_do_not_grow_with_the_players() {
    for cars in [1, 2, 20, 2000] {
        let game = fleet(cars, 1.6).build().unwrap();
        let (solution, expected) =
            (game.solver().method(Method::Totals).acceleration(false).solve().unwrap(), central(&game));
        assert_solved(&solution, &expected.profile(), 1e-6);
        assert_near(&solution.prices(), &expected.prices());
        assert!(solution.rounds() <= 400, "{cars} cars took {} rounds", solution.rounds());
        assert!(solution.player_states().iter().all(|state| state.0.len() == 3 * 16 + 8));
    }
}

#[test]
fn the_sample_games_are_solved_exactly_and_from_draws() {
    for name in ["cournot-tiny", "cournot-town", "assembly"] {
        let (game, (decisions, prices)) = (sample(name), answer(name));
        for is_accelerated in [false, true] {
            let solution = game.solver().method(Method::Totals).acceleration(is_accelerated).solve().unwrap();
            assert_solved(&solution, &decisions, 1e-6);
            assert!(
                error(&solution.prices(), &prices) < 1e-5 && solution.certificate().disagreement() < Some(1e-6),
                "{name}"
            );
        }
        assert_solved(
            &game.solver().method(Method::Totals).expectation(Expectation::Sampled).solve().unwrap(),
            &decisions,
            1e-2,
        );
    }
}

#[test]
fn an_equilibrium_is_a_fixed_point_on_any_network() {
    for network in [Network::ring(12), Network::star(12), Network::complete(12)] {
        let game = fleet(12, 1.6).network(network).build().unwrap();
        let (expected, solver) = (central(&game), || game.solver().method(Method::Totals));
        let stayed = solver()
            .start_at(&expected.profile(), Some(&expected.prices()))
            .tolerance(0.0)
            .max_rounds(7)
            .solve()
            .unwrap();
        assert!(error(&stayed.profile(), &expected.profile()) < 1e-8);
        assert_solved(&solver().solve().unwrap(), &expected.profile(), 1e-6);
    }
}

#[test]
fn a_resumed_run_ends_in_the_same_round_with_the_same_bits() {
    fn check<P: Player>(game: &Game<P>, expectation: Expectation, is_accelerated: bool) {
        let folder = tempfile::tempdir().unwrap();
        let solver =
            || game.solver().method(Method::Totals).expectation(expectation).acceleration(is_accelerated).curves();
        let (path, unbroken) = (folder.path().join("run"), solver().threads(1).solve().unwrap());
        let stop = |progress: &sgne::Progress| match progress.round + 13 < unbroken.rounds() {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        };
        assert_eq!(
            solver().checkpoint(&path, Duration::MAX).observer(stop).solve().unwrap().status(),
            Status::Interrupted
        );
        let resumed = solver().threads(2).resume(&path).solve().unwrap();
        assert!(resumed.converged());
        assert_eq!(
            (resumed.profile(), resumed.prices(), resumed.curves()),
            (unbroken.profile(), unbroken.prices(), unbroken.curves())
        );
    }
    for is_accelerated in [false, true] {
        check(&fleet(60, 1.6).build().unwrap(), Expectation::Auto, is_accelerated);
        check(&sample("assembly"), Expectation::Auto, is_accelerated);
        check(&sample("cournot-town"), Expectation::Sampled, is_accelerated);
    }
}

#[test]
fn what_it_cannot_take_is_refused_and_what_suits_it_is_pointed_out() {
    let singles = Affine::scalars(&[2.0, 1.0, 1.0, 2.0], &[-1.0; 2], &[1.0; 2]).builder().build().unwrap();
    let refusal = singles.solver().method(Method::Totals).solve().unwrap_err().to_string();
    assert!(refusal.contains("`player-1` reads `x` of single ones"), "{refusal}");
    assert!(!singles.solver().memory_limit(1).solve().unwrap_err().to_string().contains("totals"));

    let game = fleet(150, 1.6).build().unwrap();
    assert!(game.solver().memory_limit(1 << 20).solve().unwrap_err().to_string().contains("--method totals"));
    for solver in [game.solver(), game.solver().method(Method::DouglasRachford).max_rounds(1)] {
        assert!(solver.solve().unwrap().notes().concat().contains("--method totals"));
    }
    assert!(game.solver().method(Method::Totals).paper_preset().solve().is_err());

    let tight = fleet(30, 0.5).defer_feasibility().build().unwrap();
    assert!(matches!(tight.solver().method(Method::Totals).solve(), Err(Error::Infeasible { .. })));
}

/// Its cost is defined only where the total is positive.
#[game]
struct Bidder {
    #[decision]
    bid: Interval,
    worth: f64,
}

#[game]
impl Bidder {
    #[profit]
    fn profit(&self, x: Decision, total: Total) -> f64 {
        self.worth * x.bid / total.bid - x.bid
    }
}

#[test]
fn a_cost_may_have_a_pole_in_the_total() {
    for players in [2, 5, 40] {
        let bidder = |k| Bidder { bid: Interval::at_least(0.0), worth: 10.0 + f64::from(k) / f64::from(players) };
        let game = Game::builder().players((0..players).map(bidder)).build().unwrap();
        assert_solved(&game.solver().method(Method::Totals).solve().unwrap(), &central(&game).profile(), 1e-6);
    }
}

/// Reads the total of a quantity through any matrix.
#[game]
struct Reader {
    #[decision]
    x: Bounds,
    #[coupling(part, x)]
    part: Matrix,
    #[coupling(usage, x)]
    usage: Matrix,
    own: Matrix,
    linear: Vector,
    reads: Matrix,
}

#[game]
impl Reader {
    #[cost]
    fn cost(&self, own: Decision, total: Total) -> f64 {
        own.x.dot(0.5 * self.own * own.x + self.linear + self.reads * total.part)
    }
}

/// A monotone game in wild units. Its players face a symmetric price, a rotating one, or each read the totals in a way of its own.
fn readers(seed: u64) -> Game<Reader> {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let (players, totals, rows) = (rng.random_range(2..40), rng.random_range(1..4), rng.random_range(0..3));
    let mut random = |rows, columns| Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0f64));
    let (root, turn, [strength, money]) =
        (random(totals, totals), random(totals, totals), [0, 1].map(|_| random(1, 1)[0]));
    let price =
        10f64.powf(1.5 * strength) * (&root * root.transpose()) + (seed % 3) as f64 * (&turn - turn.transpose());
    let reader = |k: usize| {
        let (len, money) = (1 + k % 3, 10f64.powf(5.0 * money));
        let (root, part, units) = (random(len, len), random(totals, len), random(len, 1).map(|e| 10f64.powf(3.0 * e)));
        let own = &root * root.transpose() + Matrix::identity(len, len) * 0.5;
        let reads = if seed % 3 == 2 { 0.2 * random(len, totals) } else { part.transpose() * &price };
        let per_unit = Matrix::from_diagonal(&units.column(0).map(f64::recip));
        Reader {
            x: Bounds::new(Vec::from_iter(units.iter().map(|unit| -0.3 * unit)), INF),
            part: part * &per_unit,
            usage: random(rows, len).add_scalar(0.5) * &per_unit,
            own: money * &per_unit * own * &per_unit,
            linear: money * &per_unit * random(len, 1).column(0).add_scalar(-0.5),
            reads: money / players as f64 * &per_unit * reads,
        }
    };
    Game::builder().players((0..players).map(reader)).at_most("usage", 0.1 * players as f64).build().unwrap()
}

#[test]
fn games_without_a_potential_are_solved() {
    for seed in 0..std::env::var("SGNE_GAMES").map_or(60, |count| count.parse().unwrap()) {
        let game = readers(seed);
        let solution =
            game.solver().method(Method::Totals).acceleration(seed % 2 == 0).max_rounds(10_000).solve().unwrap();
        println!("seed {seed}: {} in {} rounds", solution.status(), solution.rounds());
        assert_solved(&solution, &central(&game).profile(), 1e-6);
    }
}

#[test]
fn the_players_own_kinks_and_risks_are_proved_without_the_central_method() {
    // Between ranks, the central method cannot confirm an answer on the kink of a CVaR.
    let vendor = |k: usize| Vendor {
        order: Interval::at_least(0.0),
        demand: Scenarios::observed([4.0, 6.0, 9.0, 14.0].map(|demand| demand + k as f64)),
        attitude: Risk::cvar(0.6).mixed(0.2 * k as f64),
    };
    let expected = central(&Game::builder().players((0..4).map(vendor)).at_most("order", 31.0).build().unwrap());
    let solve = |rank, builder: GameBuilder<Vendor>| {
        let game = builder.players([2 * rank, 2 * rank + 1].map(vendor)).at_most("order", 31.0).build().unwrap();
        assert_solved(&game.solver().method(Method::Totals).solve().unwrap(), &expected.profile(), 1e-6);
    };
    crate::ranks::on_ranks(2, |rank, transport| solve(rank, Game::builder().over(transport)));
}

#[game]
struct Vendor {
    #[decision]
    order: Interval,
    #[random]
    demand: Scenarios<f64>,
    #[risk]
    attitude: Risk,
}

#[game]
impl Vendor {
    #[profit]
    fn profit(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        10.0 * x.order.min(xi.demand) - (1.0 + 0.05 * total.order) * x.order
    }
}
