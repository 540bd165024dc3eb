//! A run ends when it is told to, and says why it ended.

use crate::interior::market;
use crate::support::*;
use sgne::Verdict;
use sgne::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{ops::ControlFlow, time::Duration};

#[test]
fn a_time_limit_a_flag_and_an_observer_each_end_the_next_round() {
    let game = market(6, 5).0;
    for method in METHODS {
        let (solver, flag) = (|| game.solver().method(method), AtomicBool::new(false));
        let raise = |_: &sgne::Progress| {
            flag.store(true, Ordering::Relaxed);
            ControlFlow::Continue(())
        };
        let runs = [
            (solver().time_limit(Duration::ZERO), Status::TimeLimit),
            (solver().curves().stop_flag(&flag).observer(raise), Status::Interrupted),
            (solver().curves().observer(|_| ControlFlow::Break(())), Status::Interrupted),
        ];
        for (solver, status) in runs {
            let solution = solver.solve().unwrap();
            assert_eq!((solution.status(), solution.rounds()), (status, 1), "{method}");
            assert!(
                solution.certificate().verdict() != Verdict::Variational && solution.certificate().distance().is_none()
            );
        }
    }
    assert!(game.solver().time_limit(Duration::MAX).solve().unwrap().converged());
}

#[test]
fn a_tolerance_below_rounding_is_a_stall() {
    let solution = market(3, 2).0.solver().method(Method::Central).tolerance(1e-25).solve().unwrap();
    assert!(
        solution.status() == Status::Stalled && solution.rounds() < 200,
        "{} rounds: {solution}",
        solution.rounds()
    );
    assert!(error(&solution.profile(), &market(3, 2).1) < 1e-12);
}

#[game]
struct Guesser {
    #[decision]
    x: Interval,
    #[random]
    noise: Iid<Normal<f64>>,
}

#[game]
impl Guesser {
    #[cost]
    fn cost(&self, own: Decision, xi: Scenario) -> f64 {
        (own.x - 1.0 - xi.noise.sum().sin()).powi(2)
    }
}

#[test]
fn too_many_draws_are_a_limit_of_their_own() {
    let player = Guesser { x: Interval::free(), noise: Iid::new(1000, Normal::new(0.0, 1.0).unwrap()) };
    let solution = Game::builder()
        .player(player)
        .build()
        .unwrap()
        .solver()
        .method(Method::Central)
        .tolerance(1e-6)
        .solve()
        .unwrap();
    assert!(solution.status() == Status::DrawLimit && error(&solution.profile(), &[1.0]) < 0.1, "{solution}");
}
