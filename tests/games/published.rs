//! The examples of published games, against the published digits.

use crate::support::*;

#[path = "../../examples/harker.rs"]
#[allow(dead_code)]
mod harker;
#[path = "../../examples/internet_switching.rs"]
#[allow(dead_code)]
mod internet_switching;
#[path = "../../examples/oligopoly.rs"]
#[allow(dead_code)]
mod oligopoly;
#[path = "../../examples/river_basin.rs"]
#[allow(dead_code)]
mod river_basin;

fn assert_published<P: sgne::Player>(game: &sgne::Game<P>, profile: &[f64], prices: &[f64]) {
    for method in METHODS {
        let solution = game.solver().method(method).solve().unwrap();
        assert_solved(&solution, profile, 1e-6);
        assert!(error(&solution.prices(), prices) < 1e-4, "{solution}");
    }
}

#[test]
fn harker() {
    assert_published(&harker::game().unwrap(), &[5.0, 9.0], &[0.0]);
}

#[test]
fn river_basin() {
    assert_published(&river_basin::game().unwrap(), &[21.144796, 16.027853, 2.725963], &[0.574360, 0.0]);
}

#[test]
fn internet_switching() {
    assert_published(&internet_switching::game().unwrap(), &[0.09; 10], &[0.0]);
}

#[test]
fn oligopoly() {
    assert_published(
        &oligopoly::game(75.0).unwrap(),
        &[10.403848, 13.035883, 15.407391, 17.381550, 18.771328],
        &[27.928565],
    );
    assert_published(
        &oligopoly::game(200.0).unwrap(),
        &[35.785332, 40.748958, 42.802482, 41.966383, 38.696845],
        &[0.467100],
    );
}
