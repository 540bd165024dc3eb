//! The sample games against their independently computed solutions.

use crate::support::*;
use sgne::Schedule;
use sgne::prelude::*;

const GAMES: [&str; 8] = [
    "harker",
    "river-basin",
    "quadratic-small",
    "quadratic-200",
    "cournot-tiny",
    "cournot-town",
    "assembly",
    "assembly-200-scenarios",
];

#[test]
fn algorithm_1_solves_every_sample() {
    for name in GAMES {
        let solution = sample(name).solve().unwrap();
        assert_solved(&solution, &answer(name).0, 1e-6);
        assert_eq!(solution.samples(), 0, "{name}");
        assert!(solution.certificate().disagreement().unwrap() < 1e-4, "{name}");
    }
}

#[test]
fn the_central_method_finds_decisions_and_prices() {
    for name in GAMES.into_iter().chain(["cournot-50-firms"]) {
        let (solution, (profile, prices)) =
            (sample(name).solver().method(Method::Central).tolerance(1e-8).solve().unwrap(), answer(name));
        assert_solved(&solution, &profile, 1e-7);
        assert!(error(&solution.prices(), &prices) < 1e-6, "{name}");
        assert!(solution.notes().is_empty(), "{name}: {:?}", solution.notes());
    }
}

#[test]
fn neighbours_alone_reach_the_tolerance() {
    let (game, (profile, _)) = (sample("cournot-town"), answer("cournot-town"));
    let solution = game.solver().acceleration(false).solve().unwrap();
    assert_solved(&solution, &profile, 1e-6);
    assert!(solution.rounds() <= 1000, "{}", solution.rounds());
    assert_solved(&game.solver().relaxation(Schedule::power(0.3, -0.5).plus(0.5)).solve().unwrap(), &profile, 1e-6);
}

#[test]
fn forward_backward_solves_too() {
    for name in ["cournot-tiny", "quadratic-small", "river-basin", "assembly"] {
        assert_solved(
            &sample(name).solver().method(Method::ForwardBackward).tolerance(1e-4).solve().unwrap(),
            &answer(name).0,
            1e-4,
        );
    }
}

#[test]
fn check_accepts_the_solutions_and_rejects_their_neighbours() {
    for name in GAMES {
        let (game, (mut profile, prices)) = (sample(name), answer(name));
        let checked = game.solver().check(&profile).unwrap();
        assert!(checked.converged() && error(&checked.prices(), &prices) < 1e-4, "{name}: {checked}");
        profile.iter_mut().for_each(|x| *x *= 0.9999);
        let checked = game.solver().check(&profile).unwrap();
        assert_eq!(
            (checked.status(), checked.certificate().verdict()),
            (Status::Rejected, Verdict::NotEquilibrium),
            "{name}"
        );
        assert!((checked.certificate().distance().unwrap() / 1e-4 - 1.0).abs() < 0.01, "{name}: {checked}");
    }
}

#[test]
fn a_short_run_says_so_and_returns_its_point() {
    for method in METHODS {
        let solution = sample("cournot-town").solver().method(method).max_rounds(13).solve().unwrap();
        let distance = error(&solution.profile(), &answer("cournot-town").0);
        assert_eq!((solution.status(), solution.rounds()), (Status::RoundLimit, 13));
        assert!((solution.certificate().distance().unwrap() / distance - 1.0).abs() < 0.01);
    }
}

#[test]
fn threads_and_observers_do_not_change_the_bits() {
    for (name, method) in [
        ("cournot-town", Method::DouglasRachford),
        ("assembly", Method::DouglasRachford),
        ("assembly", Method::Central),
    ] {
        let (game, reference) = (sample(name), answer(name).0);
        let solver = || game.solver().method(method).expectation(Expectation::Sampled).seed(5).max_rounds(150);
        let plain = solver().threads(1).solve().unwrap();
        let watched = solver().threads(3).curves().reference(&reference).solve().unwrap();
        assert_eq!((plain.profile(), plain.samples()), (watched.profile(), watched.samples()));
        assert_eq!(watched.curves().len() as u64, watched.rounds());
    }
}

#[test]
fn a_run_that_cannot_fit_is_refused_with_the_figure() {
    let error = sample("cournot-50-firms").solver().memory_limit(1 << 20).solve().unwrap_err();
    assert!(matches!(error, sgne::Error::Memory { needed, .. } if needed > 50 * 3450 * 8), "{error}");
}

/// Five players do not divide by these threads, so their steps run in slices.
#[test]
fn slicing_subroutine_1_does_not_change_the_bits() {
    let game = sample("cournot-town");
    let solver =
        |threads| game.solver().samples(Schedule::constant(333.0)).tolerance(0.0).max_rounds(60).threads(threads);
    let [one, more @ ..] = [1, 2, 3, 4].map(|threads| solver(threads).solve().unwrap());
    assert!(more.iter().all(|run| (run.profile(), run.samples()) == (one.profile(), one.samples())));
}
