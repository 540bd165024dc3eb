//! Tries to get a wrong answer certified.

mod bystanders;
mod domains;
mod hard_numbers;
mod idle_numbers;
#[allow(dead_code)]
#[path = "../games/support.rs"]
mod support;

use sgne::{Player, prelude::*};
use support::assert_solved;

/// No method, and then each by name.
const WAYS: [Option<Method>; 3] = [None, Some(Method::Central), Some(Method::DouglasRachford)];

fn solver<P: Player>(game: &Game<P>, way: Option<Method>) -> sgne::Solver<'_, P> {
    way.into_iter().fold(game.solver().max_rounds(3000), sgne::Solver::method)
}

const HUGE: [f64; 6] = [1e8, 1e11, 1e13, 1e16, 1e20, 1e30];

#[track_caller]
fn assert_all_solve<P: Player>(game: &Game<P>, expected: &[f64]) {
    WAYS.into_iter().for_each(|way| assert_solved(&solver(game, way).solve().unwrap(), expected, 1e-6));
}

#[track_caller]
fn assert_rejected<P: Player>(game: &Game<P>, point: &[f64]) {
    let checked = game.solver().check(point).unwrap();
    assert!(!checked.converged() && checked.certificate().verdict() == Verdict::NotEquilibrium, "{checked}");
}
