//! The examples, against published digits or answers found by other means.

use crate::support::*;

#[path = "../../examples/electric_cars.rs"]
#[allow(dead_code)]
mod electric_cars;
#[path = "../../examples/electricity_market.rs"]
#[allow(dead_code)]
mod electricity_market;
#[path = "../../examples/harker.rs"]
#[allow(dead_code)]
mod harker;
#[path = "../../examples/internet_switching.rs"]
#[allow(dead_code)]
mod internet_switching;
#[path = "../../examples/oligopoly.rs"]
#[allow(dead_code)]
mod oligopoly;
#[path = "../../examples/radio_links.rs"]
#[allow(dead_code)]
mod radio_links;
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

#[test]
fn electric_cars() {
    let (profile, prices) = answer("../tests/games/electric_cars");
    assert_published(&electric_cars::game().unwrap(), &profile, &prices);
}

/// The answer minimises the Cournot potential plus the expected penalties, by Clarabel.
#[test]
fn electricity_market() {
    assert_published(&electricity_market::game().unwrap(), &[108.228571, 58.228571, 65.2, 56.0], &[9.428571]);
}

/// The answer solves the KKT equations with the expected rates from quadrature, by SciPy.
#[test]
fn radio_links() {
    for method in METHODS {
        let solution = radio_links::game().unwrap().solver().method(method).tolerance(3e-3).solve().unwrap();
        assert_solved(&solution, &[1.167890, 1.468968, 0.711679], 3e-3);
        assert!(error(&solution.prices(), &[1.580990]) < 1e-2, "{solution}");
    }
}
