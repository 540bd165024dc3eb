//! Tries to get a wrong answer certified.

mod hard_numbers;
mod idle_numbers;
#[allow(dead_code)]
#[path = "../games/support.rs"]
mod support;

use sgne::prelude::*;

/// No method, and then each by name.
const WAYS: [Option<Method>; 3] = [None, Some(Method::Central), Some(Method::DouglasRachford)];

fn solver<P: sgne::Player>(game: &Game<P>, way: Option<Method>) -> sgne::Solver<'_, P> {
    way.into_iter().fold(game.solver().max_rounds(3000), sgne::Solver::method)
}
