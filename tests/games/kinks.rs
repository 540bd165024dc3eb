//! Kinks in totals, and bounds on kinks.

use crate::support::*;
use sgne::prelude::*;

/// Wants 3, and pays 4 for each unit by which the total and a random load exceed `cap`.
#[game]
struct Consumer {
    #[decision]
    load: Interval,
    #[random]
    base: Uniform<f64>,
    cap: f64,
}

#[game]
impl Consumer {
    #[cost]
    fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        (x.load - 3.0).powi(2) + 4.0 * (xi.base + total.load - self.cap).max(0.0)
    }
}

/// The same without the random load.
#[game]
struct Steady {
    #[decision]
    load: Interval,
    cap: f64,
}

#[game]
impl Steady {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        (x.load - 3.0).powi(2) + 4.0 * (total.load - self.cap).max(0.0)
    }
}

#[test]
fn draws_average_a_kink_out() {
    // The marginal cost is 2 (x - 3) + 4 P(base > 5 - 2x) = 2 (x - 3) + (2x - 1), so x = 7/4.
    let consumer = |_| Consumer { load: Interval::at_least(0.0), base: Uniform::new(0.0, 4.0).unwrap(), cap: 5.0 };
    let game = Game::builder().players([0, 1].map(consumer)).build().unwrap();
    for (method, seed) in METHODS.into_iter().flat_map(|method| (0..5).map(move |seed| (method, seed))) {
        assert_solved(&game.solver().method(method).seed(seed).solve().unwrap(), &[1.75; 2], 1e-2);
    }
}

#[test]
fn a_kink_in_a_total_is_passed_or_admitted() {
    let game = |cap| Game::builder().players([0, 1].map(|_| Steady { load: Interval::at_least(0.0), cap })).build();
    for method in METHODS {
        let solve = |cap| game(cap).unwrap().solver().method(method).solve().unwrap();
        [(1.5, 1.0), (6.5, 3.0)].into_iter().for_each(|(cap, each)| assert_solved(&solve(cap), &[each; 2], 1e-6));
    }
    // Both stand on the kink, where every split with 1 ≤ load ≤ 3 is an equilibrium.
    let on_kink = game(4.3).unwrap();
    for solver in [on_kink.solver(), on_kink.solver().method(Method::Central)] {
        assert_solved(&solver.solve().unwrap(), &[2.15; 2], 1e-6);
    }
    let caught = on_kink.solver().method(Method::DouglasRachford).solve().unwrap();
    let is_admitted =
        caught.status() == Status::Stalled && caught.notes().concat().contains("kink in the cost of `player-1`");
    let is_on_kink = caught.converged() && (caught.profile().iter().sum::<f64>() - 4.3).abs() < 1e-5;
    assert!((is_admitted || is_on_kink) && caught.rounds() < 3000, "{} rounds: {caught}", caught.rounds());
}

#[game]
struct Plant {
    #[decision]
    output: Bounds,
    wanted: [f64; 3],
    ramp: Option<f64>,
}

#[game]
impl Plant {
    #[local]
    fn limits(&self, x: Decision) {
        if self.ramp.is_some() {
            x.output.diff().abs() <= self.ramp.unwrap_or(0.0);
        } else {
            x.output.max() <= 5.0;
            1.0 <= x.output.min(2.0 * x.output - 3.0);
        }
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        f64::powi(x.output - self.wanted, 2).sum() / x.output.len() as f64
    }
}

#[test]
fn a_bound_on_a_maximum_bounds_its_parts() {
    for (ramp, expected, cost) in
        [(Some(3.0), [2.0, 5.0, 2.0], 8.0), (None, [2.0, 5.0, 2.0], 8.0), (Some(6.0), [1.0, 7.0, 1.0], 2.0)]
    {
        let game = Game::builder().player(Plant { output: Bounds::free(3), wanted: [0.0, 9.0, 0.0], ramp }).build();
        let solution = game.unwrap().solve().unwrap();
        assert_solved(&solution, &expected, 1e-6);
        assert!((solution.players()[0].expected_cost().unwrap().value() - cost).abs() < 1e-4);
    }
}

/// Its slope jumps from -2 to 2 where `x` passes 2.
#[game]
struct Floored {
    #[decision]
    x: Interval,
}

#[game]
impl Floored {
    #[cost]
    fn cost(&self, own: Decision) -> f64 {
        own.x.max(2.0).powi(2) + 0.5 * (own.x - 4.0).powi(2)
    }
}

#[test]
fn a_power_does_not_smooth_a_kink_away_from_zero() {
    let game = Game::builder().players([0, 1].map(|_| Floored { x: Interval::free() })).build().unwrap();
    assert_solved(&game.solve().unwrap(), &[2.0; 2], 1e-6);
    let named = game.solver().method(Method::DouglasRachford).max_rounds(3000).solve().unwrap();
    let is_solved = named.converged() && error(&named.profile(), &[2.0; 2]) <= 1e-6;
    assert!(is_solved || named.notes().concat().contains("kink"), "{named}");
}

#[game]
struct Grouped {
    #[decision]
    x: Bounds,
    wanted: Vec<f64>,
}

#[game]
impl Grouped {
    #[cost]
    fn cost(&self, decision: Decision) -> f64 {
        0.5 * (decision.x - self.wanted).norm_squared() + 2.0 * decision.x.norm()
    }
}

#[test]
fn a_norm_holds_a_whole_vector_at_zero() {
    let players = [[3.0, -4.0], [1.2, 1.5]].map(|wanted| Grouped { x: Bounds::free(2), wanted: wanted.to_vec() });
    let game = Game::builder().players(players).build().unwrap();
    for method in METHODS {
        assert_solved(&game.solver().method(method).solve().unwrap(), &[1.8, -2.4, 0.0, 0.0], 1e-6);
    }
    assert!(!game.solver().check(&[1.8, -2.4, 1e-3, 1e-3]).unwrap().converged());
}

#[game]
struct Fenced {
    #[decision]
    x: Bounds,
    fine: f64,
}

#[game]
impl Fenced {
    #[cost]
    fn cost(&self, own: Decision) -> f64 {
        (own.x - [3.0, 4.0]).norm_squared() + self.fine * (own.x.norm() - 1.0).max(0.0)
    }
}

#[test]
fn a_norm_may_be_inside_another_kink() {
    for (fine, answer) in [(1.0, [2.7, 3.6]), (100.0, [0.6, 0.8])] {
        let game = Game::builder().player(Fenced { x: Bounds::free(2), fine }).build().unwrap();
        assert_solved(&game.solve().unwrap(), &answer, 1e-6);
    }
}
