//! Attitudes to risk, and the textbook games with kinks.

#[path = "../../benches/uncertainty/games.rs"]
mod textbook;

use crate::support::*;
use sgne::prelude::*;
use sgne::rand::{RngExt, SeedableRng};
use sgne::{Error, Schedule, Solution};
use textbook::{Run, listed};

#[test]
fn the_textbook_games_are_solved_within_their_intervals() {
    for trial in textbook::trials() {
        let solution = (trial.solve)(Run::default()).unwrap();
        let (error, certificate) = (trial.error(&solution), solution.certificate());
        assert!(solution.converged() && error <= certificate.tolerance(), "{}: {error}\n{solution}", trial.name);
        assert_eq!(
            trial.is_sampled,
            certificate.sampling_error().is_some_and(|_| Some(error) <= certificate.distance())
        );
        if let [limit] = solution.constraints()
            && trial.name.contains("shared limit")
        {
            let miss = (limit.price() - textbook::price_of_the_limit(&trial.answer)).abs();
            assert!(miss <= limit.price_margin() && limit.price_margin() < 0.1, "{miss}\n{solution}");
        }
    }
}

#[test]
fn the_distributed_method_takes_kinks_and_risk_among_draws() {
    for trial in
        textbook::trials().iter().filter(|trial| trial.name.contains("lognormal") || trial.name.contains("#[risk]"))
    {
        let solution = (trial.solve)(Run { method: Some(Method::DouglasRachford), ..Run::default() }).unwrap();
        assert!(solution.converged() && trial.error(&solution) <= 1e-2 && solution.rounds() < 400, "{solution}");
    }
}

#[test]
fn a_newsvendor_who_minds_risk_orders_less() {
    // Above 60 an order earns 10 P(demand > order) - 4, with the measure's weights for probabilities. The entropic
    // ones are in proportion to exp(-aversion · profit).
    let balanced = 60.0 + (0.7 * 6.0 / (0.3 * 4.0f64)).ln() / (10.0 * 0.01);
    let attitudes = [
        Risk::cvar(0.9),
        Risk::cvar(0.2),
        Risk::cvar(0.9).mixed(0.4),
        Risk::cvar(0.9).mixed(0.45),
        Risk::entropic(0.01),
    ];
    for (attitude, order) in attitudes.into_iter().zip([60.0, 100.0, 100.0, 60.0, balanced]) {
        let game = Game::builder().player(listed(attitude)).build().unwrap();
        for method in [Method::Central, Method::DouglasRachford, Method::ForwardBackward, Method::Totals] {
            assert_solved(&game.solver().method(method).solve().unwrap(), &[order], 1e-6);
        }
        let wrong = game.solver().check(&[1.01 * order]).unwrap();
        assert!(wrong.certificate().verdict() == Verdict::NotEquilibrium, "{attitude}: {wrong}");
    }
}

#[test]
fn the_result_has_the_distribution_of_each_outcome() {
    let solution = Game::builder().player(listed(Risk::cvar(0.6).mixed(0.5))).build().unwrap().solve().unwrap();
    // An order of 100 earns 200 with a probability of 0.3, and else 600.
    let risk = solution.players()[0].risk().unwrap();
    let figures = [risk.mean(), risk.value_at_risk(), risk.cvar(), risk.value()].map(|figure| figure.value());
    assert!(error(&figures, &[-480.0, -600.0, -300.0, -390.0]) < 1e-12 && risk.level() == 0.6, "{solution}");
    assert_eq!(10 * risk.quantiles().iter().filter(|&&cost| cost > -201.0).count(), 3 * risk.quantiles().len());
    assert!(solution.to_string().contains("value at risk 600, CVaR 300"), "{solution}");
    #[cfg(feature = "report")]
    assert!(sgne::report::Report::new(&solution).html().contains(">value at risk</text>"));
}

#[game]
struct Seller {
    #[decision]
    sell: Interval,
    #[random]
    price: Normal<f64>,
    #[risk]
    attitude: Risk,
}

#[game]
impl Seller {
    #[profit]
    fn profit(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        (xi.price - total.sell) * x.sell
    }
}

#[test]
fn players_differ_in_how_they_charge_a_normal_price() {
    let attitudes = [Risk::neutral(), Risk::entropic(0.05), Risk::cvar(0.9)];
    let sellers = attitudes.map(|attitude| Seller {
        sell: Interval::at_least(0.0),
        price: Normal::new(20.0, 2.0).unwrap(),
        attitude,
    });
    let solution = Game::builder().players(sellers).build().unwrap().solve().unwrap();
    // The second charges 0.05 of the variance, and the third 1.755 standard deviations.
    let (share, charge) = (1.0 / 1.2, 2.0 * 1.754983);
    let margin = (20.0 + charge) / (3.0 + share);
    assert_solved(&solution, &[margin, share * margin, margin - charge], 1e-2);
    let (bold, sold) = (solution.players()[0].risk().unwrap(), solution.player(0).sell);
    let spread = bold.value_at_risk().value() - bold.mean().value();
    assert!((spread / (2.0 * 1.644854 * sold) - 1.0).abs() < 0.02 && bold.value_at_risk().margin() > 0.0, "{solution}");
}

/// One loss in three wordings: with `#[risk]`, with a threshold of its own, and with a second stage.
#[game]
struct Producer {
    #[decision]
    offer: Interval,
    #[decision]
    threshold: Interval,
    /// The price and the wind.
    #[random]
    day: Scenarios,
    #[risk]
    attitude: Risk,
    by_hand: bool,
}

#[game]
impl Producer {
    #[cost]
    fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let loss = 70.0 * (x.offer - xi.day[1]).max(0.0) - (xi.day[0] - 0.5 * total.offer) * x.offer;
        if self.by_hand { 0.3 * loss + 0.7 * (x.threshold + 10.0 * (loss - x.threshold).max(0.0)) } else { loss }
    }
}

#[game]
struct Balancer {
    #[decision]
    offer: Interval,
    #[random]
    day: Scenarios,
    #[risk]
    attitude: Risk,
}

#[game]
impl Balancer {
    #[profit]
    fn sales(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        (xi.day[0] - 0.5 * total.offer) * x.offer
    }

    #[recourse]
    fn balance(&self, x: Decision, xi: Scenario) -> f64 {
        let bought = variable();
        bought >= 0.0;
        bought >= x.offer - xi.day[1];
        -70.0 * bought
    }
}

#[test]
fn every_wording_of_a_risk_has_the_same_answer() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let offers = |solution: Solution| {
        assert!(solution.converged(), "{solution}");
        Vec::from_iter(solution.players().iter().map(|player| player.decision()[0]))
    };
    for count in [3, 17, 95] {
        let days = [60.0, 50.0].map(|size| {
            Scenarios::observed((0..count).map(|_| [rng.random_range(60.0..100.0), rng.random_range(0.4 * size..size)]))
        });
        let offer = Interval::new(0.0, 100.0);
        let produce = |attitude: Risk, by_hand: bool| {
            let threshold = if by_hand { Interval::free() } else { Interval::new(0.0, 0.0) };
            let players = days.clone().map(|day| Producer { offer, threshold, day, attitude, by_hand });
            offers(
                Game::builder()
                    .players(players)
                    .at_most("offer", 55.0)
                    .build()
                    .unwrap()
                    .solve()
                    .unwrap()
                    .into_solution(),
            )
        };
        let cautious = Risk::cvar(0.9).mixed(0.7);
        assert!(error(&produce(Risk::neutral(), true), &produce(cautious, false)) < 1e-8);
        for attitude in [cautious, Risk::cvar(0.8), Risk::entropic(0.01)] {
            let game = Game::builder()
                .players(days.clone().map(|day| Balancer { offer, day, attitude }))
                .at_most("offer", 55.0);
            let staged = offers(game.build().unwrap().solve().unwrap().into_solution());
            assert!(error(&staged, &produce(attitude, false)) < 1e-8, "{attitude} on {count}");
        }
    }
}

#[game]
struct Stockist {
    #[decision]
    stock: Bounds,
    #[random]
    demand: Scenarios,
    goodwill: f64,
    #[risk]
    attitude: Risk,
}

#[game]
impl Stockist {
    #[profit]
    fn profit(&self, x: Decision, xi: Scenario) -> f64 {
        (9.0 * x.stock.min(xi.demand) - 5.0 * x.stock - self.goodwill * (xi.demand - x.stock).max(0.0)).sum()
    }
}

#[test]
fn an_entropic_measure_needs_no_curvature_in_the_cost() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(2);
    for case in 0..24 {
        let (goods, goodwill, aversion) = (1 + case % 3, rng.random_range(-4.0..15.0), [0.001, 0.005][case % 2]);
        let days = Vec::from_iter(
            (0..3 + 2 * case).map(|_| Vec::from_iter((0..goods).map(|_| rng.random_range(100.0..900.0)))),
        );
        let (stock, demand) = (Bounds::new(vec![0.0; goods], vec![INF; goods]), Scenarios::observed(days.clone()));
        let game = Game::builder().player(Stockist { stock, demand, goodwill, attitude: Risk::entropic(aversion) });
        let solution = game.build().unwrap().solve().unwrap();
        assert!(solution.converged() && solution.rounds() < 40, "{case}: {solution}");
        let measure = |stock: &[f64]| {
            let loss = |(&x, &d): (&f64, &f64)| 5.0 * x - 9.0 * x.min(d) + goodwill * (d - x).max(0.0);
            days.iter().map(|day| (aversion * stock.iter().zip(day).map(loss).sum::<f64>()).exp()).sum::<f64>()
        };
        for (good, step) in (0..goods).flat_map(|good| [(good, 0.01), (good, -0.01)]) {
            let mut moved = solution.profile();
            moved[good] += step;
            assert!(measure(&moved) >= measure(&solution.profile()), "{case}: {solution}");
        }
    }
}

#[test]
fn mistakes_about_risk_are_named() {
    let wrong = [
        Risk::cvar(1.0),
        Risk::cvar(90.0),
        Risk::cvar(f64::NAN),
        Risk::cvar(0.9).mixed(1.5).mixed(0.1),
        Risk::entropic(-1.0),
    ];
    for attitude in wrong {
        let error = Game::builder().player(listed(attitude)).build().err().unwrap();
        assert!(matches!(&error, Error::Field { field, .. } if field == "attitude"), "{error}");
    }
    let game = |level| Game::builder().player(listed(Risk::cvar(level))).build().unwrap();
    let error = game(0.9).solver().samples(Schedule::constant(10.0)).solve().unwrap_err();
    assert!(matches!(error, Error::Option { option: "samples", .. }), "{error}");

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("checkpoint");
    game(0.9).solver().max_rounds(2).checkpoint(&file, std::time::Duration::MAX).solve().unwrap();
    assert_solved(&game(0.9).solver().resume(&file).solve().unwrap(), &[60.0], 1e-9);
    assert!(matches!(game(0.2).solver().resume(&file).solve(), Err(Error::Checkpoint { .. })));
}
