//! Convex costs that are written with concave kinks.

use crate::support::*;
use sgne::prelude::*;

/// Pays 1 for each of the first two units, 3 for the next two and 6 for the rest, in four wordings.
#[game]
struct Customer {
    #[decision]
    q: Interval,
    worth: f64,
    wording: usize,
}

#[game]
impl Customer {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        let (starts, widths, prices) = ([0.0, 2.0, 4.0], [2.0, 2.0, f64::INFINITY], [1.0, 3.0, 6.0]);
        let middle = if self.wording == 0 {
            (x.q - 2.0).clamp(0.0, 2.0)
        } else if self.wording == 1 {
            x.q.min(4.0) - 0.5 * (2.0 * x.q).min(4.0)
        } else {
            (x.q.min(4.0) - 2.0).max(0.0)
        };
        let bill = x.q.min(2.0) + 3.0 * middle + 6.0 * (x.q - 4.0).max(0.0);
        (if self.wording == 2 { (x.q - starts).clamp(0.0, widths).dot(prices) } else { bill }) - self.worth * x.q
    }
}

#[test]
fn a_tariff_in_tiers_is_solved_or_left_undecided() {
    for (wording, (worth, answer)) in
        (0..4).flat_map(|k| [(0.5, 0.0), (2.0, 2.0), (4.0, 4.0), (7.0, 9.0)].map(|case| (k, case)))
    {
        let game = Game::builder().player(Customer { q: Interval::new(0.0, 9.0), worth, wording }).build().unwrap();
        for method in METHODS {
            let solution = game.solver().method(method).solve().unwrap();
            // In the last wording one kink is inside another, which hides that they meet.
            if wording < 3 || solution.converged() {
                assert_solved(&solution, &[answer], 1e-6);
            }
        }
        for q in [0.0, 2.0, 4.0, 9.0].into_iter().filter(|&q| q != answer) {
            assert!(!game.solver().check(&[q]).unwrap().converged(), "{q} in wording {wording}");
        }
    }
}

/// Buys a shortfall at 3, and sells a surplus at 2.
#[game]
pub struct Trader {
    #[decision]
    pub bid: Interval,
    #[random]
    pub wind: Scenarios<f64>,
    pub price: f64,
    #[risk]
    pub attitude: Risk,
}

#[game]
impl Trader {
    #[profit]
    fn profit(&self, x: Decision, xi: Scenario) -> f64 {
        self.price * x.bid - 3.0 * (x.bid - xi.wind).max(0.0) + 2.0 * (xi.wind - x.bid).max(0.0)
    }
}

#[test]
fn two_prices_for_an_imbalance_give_a_quantile() {
    let wind = Scenarios::observed([0.0, 10.0, 20.0, 30.0]);
    let cases = [(2.1, 0.0), (2.3, 10.0), (2.6, 20.0), (2.9, 30.0)].map(|(price, bid)| (price, Risk::neutral(), bid));
    for (price, attitude, bid) in cases.into_iter().chain([(2.6, Risk::cvar(0.5), 10.0)]) {
        let trader = Trader { bid: Interval::new(-5.0, 50.0), wind: wind.clone(), price, attitude };
        let game = Game::builder().player(trader).build().unwrap();
        METHODS
            .into_iter()
            .for_each(|method| assert_solved(&game.solver().method(method).solve().unwrap(), &[bid], 1e-6));
    }
}

#[game]
struct Guarded {
    #[decision]
    q: Interval,
    price: f64,
    cap: f64,
}

#[game]
impl Guarded {
    #[profit]
    fn profit(&self, x: Decision) -> f64 {
        let huber = (x.q - 2.0).map(|r| (r.clamp(-1.0, 1.0) * (r - 0.5 * r.clamp(-1.0, 1.0)), r.clamp(-1.0, 1.0)));
        self.price * x.q.max(0.0).min(self.cap) - 2.0 * x.q - huber
    }
}

#[test]
fn a_concave_kink_that_changes_nothing_is_no_obstacle() {
    // A floor at the variable's own bound, and a cap that is never reached.
    for (cap, (price, q)) in [INF, 1e9, 1e30, f64::MAX]
        .into_iter()
        .flat_map(|cap| [(0.5, 0.0), (2.5, 2.5), (3.5, 8.0)].map(|case| (cap, case)))
    {
        let game = Game::builder().player(Guarded { q: Interval::new(0.0, 8.0), price, cap }).build().unwrap();
        assert_solved(&game.solve().unwrap(), &[q], 1e-6);
    }
}
