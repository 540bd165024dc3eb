//! What the manual promises of the user's own functions and distributions.

use crate::support::*;
use sgne::prelude::*;
use sgne::rand_distr::{Exp1, StandardNormal};

#[game]
struct Standard {
    #[decision]
    x: Interval,
    #[random]
    shock: StandardNormal,
    #[random]
    wait: Exp1,
    #[random]
    waits: Iid<Exp1>,
    #[random]
    shocks: Vec<StandardNormal>,
}

#[game]
impl Standard {
    #[cost]
    fn cost(&self, own: Decision, xi: Scenario) -> f64 {
        own.x * (0.5 * own.x - xi.shock - xi.wait - xi.waits.sum() - xi.shocks.sum())
    }
}

#[test]
fn distributions_without_parameters_are_random_fields() {
    let (waits, shocks) = (Iid::new(2, Exp1), vec![StandardNormal; 2]);
    let player = Standard { x: Interval::free(), shock: StandardNormal, wait: Exp1, waits, shocks };
    let game = Game::builder().player(player).build().unwrap();
    assert_solved(&game.solve().unwrap(), &[3.0], 1e-6);
    assert_solved(&game.solver().expectation(sgne::Expectation::Sampled).solve().unwrap(), &[3.0], 1e-2);
}

#[game]
struct Deep {
    #[decision]
    x: Interval,
}

/// `x²` and its slope, on 6 MB of stack.
#[inline(never)]
fn square_on_a_deep_stack(x: f64) -> (f64, f64) {
    let table = std::hint::black_box([x; 375_000]);
    (x * table[374_999], 2.0 * table[0])
}

#[game]
impl Deep {
    #[cost]
    fn cost(&self, own: Decision) -> f64 {
        own.x.map(|x| square_on_a_deep_stack(x)) - 2.0 * own.x
    }
}

#[test]
fn a_function_that_runs_on_one_thread_runs_on_two() {
    let solve = || {
        let game = Game::builder().players((0..6).map(|_| Deep { x: Interval::free() })).build().unwrap();
        assert_solved(&game.solver().threads(2).solve().unwrap(), &[1.0; 6], 1e-6);
    };
    std::thread::Builder::new().stack_size(32 << 20).spawn(solve).unwrap().join().unwrap();
}
