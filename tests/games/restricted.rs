//! Second stages that are large, or infeasible for some decisions.

use crate::support::*;
use sgne::Error;
use sgne::prelude::*;

/// Must meet each demand from its stock, and pays to hold the rest.
#[game]
struct Depot {
    #[decision]
    stock: Bounds,
    #[random]
    demand: Scenarios,
    /// A row with this coefficient on every product makes them one block.
    tie: f64,
}

#[game]
impl Depot {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        (0.5 * x.stock + 0.1 * total.stock - 8.5).dot(x.stock)
    }

    #[recourse]
    fn hold(&self, x: Decision, xi: Scenario) -> f64 {
        let left = variables(self.stock.len());
        left >= 0.0;
        left == x.stock - xi.demand;
        self.tie * left.sum() <= 1e4;
        2.0 * left.sum()
    }
}

/// Two depots, which want 5 of each product. The demand for the first goes up to `peak`.
fn depots(products: usize, tie: f64, peak: f64) -> sgne::GameBuilder<Depot> {
    let day = |day: usize| {
        Vec::from_iter((0..products).map(|j| if (day, j) == (6, 0) { peak } else { ((day + j) % 4) as f64 }))
    };
    let depot =
        |_| Depot { stock: Bounds::uniform(products, 0.0, 20.0), demand: Scenarios::observed((0..40).map(day)), tie };
    Game::builder().players((0..2).map(depot))
}

#[test]
fn a_second_stage_restricts_the_first() {
    for (products, tie, peak) in [(1, 0.0, 9.0), (12, 0.0, 4.0), (12, 0.0, 9.0), (64, 1.0, 9.0)] {
        let game = depots(products, tie, peak).build().unwrap();
        let mut own = vec![5.0; products];
        own[0] = f64::max(5.0, peak);
        assert_solved(&game.solve().unwrap(), &own.repeat(2), 1e-6);
        for method in METHODS.into_iter().chain((products == 1).then_some(Method::ForwardBackward)) {
            assert_solved(&game.solver().method(method).solve().unwrap(), &own.repeat(2), 1e-6);
        }

        own[0] = peak - 0.5;
        let short = game.solver().check(&own.repeat(2)).unwrap();
        assert!(
            short.certificate().verdict() == Verdict::NotEquilibrium && short.players()[0].expected_cost().is_none()
        );
        assert!(short.notes().iter().any(|note| note.contains("infeasible in scenario 7 of `demand`")), "{short}");
    }
}

#[test]
fn a_large_block_costs_what_its_parts_do() {
    let [apart, tied] =
        [0.0, 1.0].map(|tie| depots(64, tie, 3.0).build().unwrap().solver().check(&[6.0; 128]).unwrap());
    let figures = |player: &sgne::PlayerOutcome| [player.expected_cost().unwrap().value(), player.gain().value()];
    assert!(error(&figures(&tied.players()[0]), &figures(&apart.players()[0])) < 1e-7, "{apart}\n{tied}");
}

#[test]
fn it_is_an_error_only_where_no_decision_serves_all_scenarios() {
    for game in
        [depots(1, 0.0, 21.0), depots(12, 0.0, 21.0), depots(64, 1.0, 21.0), depots(3, 0.0, 9.0).at_most("stock", 17.0)]
    {
        let game = game.build().unwrap();
        for method in METHODS {
            let error = game.solver().method(method).solve().unwrap_err();
            let is_named =
                |scenario: &str| scenario.starts_with("scenario 7 of `demand`") && scenario.ends_with("all scenarios");
            assert!(matches!(&error, Error::Recourse { scenario, .. } if is_named(scenario)), "{error}");
        }
    }
    assert_solved(&depots(1, 0.0, 9.0).at_most("stock", 18.0).build().unwrap().solve().unwrap(), &[9.0; 2], 1e-6);
}
