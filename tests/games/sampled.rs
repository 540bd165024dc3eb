//! Runs on draws: they stop by themselves, and are as close as they say.

use crate::support::*;
use sgne::prelude::*;
use sgne::{Player, Schedule};

fn assert_trustworthy<P: Player>(game: &Game<P>, expected: &[f64], method: Method) {
    let within = (0..20).filter(|&seed| {
        let solution = game
            .solver()
            .method(method)
            .expectation(Expectation::Sampled)
            .tolerance(1e-2)
            .seed(seed)
            .threads(1)
            .solve()
            .unwrap();
        assert!(
            solution.converged() && solution.samples() > 0 && solution.certificate().sampling_error().is_some(),
            "seed {seed}: {solution}"
        );
        error(&solution.profile(), expected) <= 1e-2
    });
    assert!(within.count() >= 19);
}

#[test]
fn cournot_stops_within_its_tolerance() {
    assert_trustworthy(&sample("cournot-town"), &answer("cournot-town").0, Method::DouglasRachford);
}

#[test]
fn assembly_stops_within_its_tolerance() {
    assert_trustworthy(&sample("assembly"), &answer("assembly").0, Method::DouglasRachford);
}

/// Since E exp(ξ) = exp(½), two of these sell 6 / (2 exp(½) + 3) each; at the mean it would be 1.2.
#[game]
struct Risky {
    #[decision]
    sell: Interval,
    #[random]
    shock: Normal<f64>,
}

#[game]
impl Risky {
    #[cost]
    fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        xi.shock.exp() * x.sell.powi(2) + (total.sell - 6.0) * x.sell
    }
}

#[test]
fn a_cost_that_is_not_affine_is_not_solved_at_the_mean() {
    let game = Game::builder()
        .players([0, 1].map(|_| Risky { sell: Interval::at_least(0.0), shock: Normal::new(0.0, 1.0).unwrap() }))
        .build()
        .unwrap();
    let (mean, each) = (0.5f64.exp(), 6.0 / (2.0 * 0.5f64.exp() + 3.0));
    METHODS.into_iter().for_each(|method| assert_trustworthy(&game, &[each; 2], method));
    let solution = game.solver().tolerance(1e-3).solve().unwrap();
    assert_solved(&solution, &[each; 2], 1e-3);
    let cost = solution.players()[0].expected_cost().unwrap();
    assert!(
        cost.margin() > 0.0
            && (cost.value() - (mean * each + 2.0 * each - 6.0) * each).abs() < 2.0 * cost.margin() + 5e-3
    );
    assert!(game.solver().tolerance(1e-2).check(&[each; 2]).unwrap().converged());
    assert_eq!(
        game.solver().tolerance(1e-2).check(&[1.2; 2]).unwrap().certificate().verdict(),
        Verdict::NotEquilibrium
    );
    assert_solved(&game.solver().samples(Schedule::power(1.0, 1.3)).tolerance(5e-2).solve().unwrap(), &[each; 2], 5e-2);
}

#[test]
fn a_constant_sample_levels_off_and_a_growing_one_does_not() {
    let (game, (reference, _)) = (sample("assembly"), answer("assembly"));
    let fall = |schedule: Schedule| {
        let solution = game
            .solver()
            .paper_preset()
            .samples(schedule)
            .tolerance(0.0)
            .max_rounds(3000)
            .reference(&reference)
            .curves()
            .solve()
            .unwrap();
        let level = |round: usize| {
            solution.curves()[round - 300..round].iter().map(|point| point.distance.unwrap()).sum::<f64>()
        };
        level(3000) / level(1500)
    };
    let (constant, growing) = (fall(Schedule::constant(20.0)), fall(Schedule::power(1e-4, 2.1).plus(20.0)));
    assert!(constant > 0.8 && growing < 0.65, "{constant} {growing}");
}

#[test]
fn the_paper_preset_draws_by_its_schedule() {
    let solution =
        sample("cournot-town").solver().paper_preset().tolerance(0.0).max_rounds(200).curves().solve().unwrap();
    let expected: f64 = (1..=200).map(|k| (1e-4 * f64::from(k).powf(2.1)).ceil() + 20.0).sum();
    let [first, last] = [0, 199].map(|round| solution.curves()[round].samples);
    assert_eq!(last - first, 5 * (expected as u64 - 21));
}
