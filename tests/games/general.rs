//! Constraints that are formulas, weights and derivatives, together with the rest of the library.

use crate::support::*;
use sgne::prelude::*;
use std::{ops::ControlFlow, time::Duration};

#[game]
#[derive(Clone)]
struct Walker {
    #[decision]
    at: Bounds,
    goal: [f64; 2],
    #[parameter]
    radius: f64,
    /// Those whom it stays behind, in the first coordinate.
    leaders: Vec<usize>,
    #[weight]
    standing: f64,
    money: f64,
}

#[game]
impl Walker {
    #[constraint]
    fn leash(&self, x: Decision) {
        x.at.norm() <= self.radius;
    }

    #[shared]
    fn queue(&self, x: Decision, all: All) {
        for leader in &self.leaders {
            x.at[0] <= all[leader].at[0];
        }
    }

    #[shared]
    fn crowd(&self, total: Total) {
        total.at[1].abs() <= 4.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        0.5 * self.money * (x.at - self.goal).norm_squared()
    }
}

fn walker(goal: [f64; 2], radius: f64) -> Walker {
    Walker { at: Bounds::free(2), goal, radius, leaders: Vec::new(), standing: 1.0, money: 1.0 }
}

fn walk(walkers: impl IntoIterator<Item = Walker>) -> Game<Walker> {
    Game::builder().players(walkers).build().unwrap()
}

#[test]
fn a_norm_is_bounded_whatever_the_units() {
    for (money, length) in [(1.0, 1.0), (1e9, 1.0), (1e-9, 1.0), (1.0, 1e-6), (1e6, 1e-3)] {
        let near = Walker { money, standing: 3.0, ..walker([3.0 * length, 4.0 * length], length) };
        let found = walk([near, walker([0.0; 2], length), walker([length, 0.0], INF)]).solve().unwrap();
        assert_solved(&found, &[0.6, 0.8, 0.0, 0.0, 1.0, 0.0].map(|x| x * length), 1e-6);
        assert_near(&multipliers(&found), &[4.0 * money * length, 0.0, 0.0]);
    }
}

#[test]
fn shared_formulas_have_one_price_and_are_divided_by_the_weights() {
    let follower = Walker { leaders: vec![0, 1], standing: 2.0, ..walker([6.0, 5.0], INF) };
    let game = walk([walker([0.0, 2.0], INF), walker([9.0, 2.0], INF), follower]);
    let found = game.solve().unwrap();
    assert_solved(&found, &[4.0, 0.0, 9.0, 0.0, 4.0, 4.0], 1e-6);
    // All three state `crowd`, whose two sides count once.
    assert_near(&found.prices(), &[2.0, 0.0, 4.0, 0.0]);
    assert_eq!(found.constraints()[1].name(), "crowd: -total.at[1] <= 4.0 (player-1)");
    assert_eq!(game.solver().start_from(&found).solve().unwrap().rounds(), 1);

    let broken = game.solver().check(&[4.0, 0.0, 9.0, 0.0, 4.1, 4.0]).unwrap();
    assert_eq!(broken.certificate().verdict(), Verdict::NotEquilibrium);
    assert!(broken.certificate().most_violated().unwrap().starts_with("player `player-3`: queue:"), "{broken}");
    let refusal = game.solver().method(Method::ForwardBackward).solve().unwrap_err().to_string();
    assert!(refusal.contains("`player-1` has the `#[constraint]` `leash: x.at.norm() <= self.radius`"), "{refusal}");
}

#[test]
fn constraints_that_conflict_are_never_solved() {
    let game = walk([walker([3.0, 4.0], -1.0)]);
    let found = game.solve().unwrap();
    assert!(matches!(found.status(), Status::Stalled | Status::Diverged), "{found}");
    assert!(
        found.certificate().most_violated().unwrap().contains("leash") && game.solver().search(5).unwrap().is_empty()
    );
    assert_eq!(game.solver().max_rounds(150).solve().unwrap().rounds(), 150);
    let mut calls = 0;
    let observer = |_: &_| if (calls += 1, calls).1 > 200 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    assert_eq!(game.solver().observer(observer).solve().unwrap().status(), Status::Interrupted);
}

#[test]
fn a_checkpoint_knows_its_constraints() {
    let (folder, game) = (tempfile::tempdir().unwrap(), walk([walker([3.0, 4.0], 1.0)]));
    let path = folder.path().join("run");
    assert!(!game.solver().max_rounds(2).checkpoint(&path, Duration::MAX).solve().unwrap().converged());
    assert_eq!(game.solver().resume(&path).solve().unwrap().profile(), game.solve().unwrap().profile());
    let other = walk([walker([3.0, 4.0], 2.0)]).solver().resume(&path).solve().unwrap_err();
    assert!(matches!(other, sgne::Error::Checkpoint { .. }), "{other}");
}

#[game]
struct Fenced {
    #[decision]
    at: Bounds,
    goal: [f64; 2],
    fence: usize,
    money: f64,
}

#[game]
impl Fenced {
    #[constraint]
    fn fence(&self, x: Decision, rivals: Rivals) {
        let room = 2.0 + 0.5 * rivals.at[1];
        if self.fence == 0 {
            x.at.norm_l1() <= room;
        } else if self.fence == 1 {
            x.at.amax() + (x.at[0] - 1.0).max(0.0) <= room;
        } else {
            x.at.abs() + 0.5 * x.at.sum().abs() <= room;
        }
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        self.money * (x.at - self.goal).norm_squared()
    }
}

/// The rival is not held, and stands on its kinks.
#[test]
fn convex_kinks_in_constraints_need_no_second_start() {
    for (fence, corner) in [[2.0, 0.0], [1.5, 0.5], [1.5, -0.5]].into_iter().enumerate() {
        for money in [1.0, 1e8, 1e-8] {
            let goals = [[9.0, if fence == 2 { 2.0 } else { 0.5 }], [0.0; 2]];
            let game = Game::builder()
                .players(goals.map(|goal| Fenced { at: Bounds::free(2), goal, fence, money }))
                .build()
                .unwrap();
            let found = game.solve().unwrap();
            assert_solved(&found, &[corner[0], corner[1], 0.0, 0.0], 1e-6);
            assert!(found.rounds() < 25, "{found}");
        }
    }
}

/// It must stay out of a disc, so its conditions also hold on the far side.
#[game]
struct Outsider {
    #[decision]
    at: Bounds,
}

#[game]
impl Outsider {
    #[constraint]
    fn away(&self, x: Decision) {
        x.at.norm_squared() >= 1.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        (x.at - [0.3, 0.4]).norm_squared()
    }
}

#[test]
fn a_set_that_is_not_convex_is_searched() {
    let game = Game::builder().player(Outsider { at: Bounds::free(2) }).build().unwrap();
    assert_solved(&game.solve().unwrap(), &[0.6, 0.8], 1e-6);
    assert_solved(&game.solver().start_at(&[-0.6, -0.8], None).solve().unwrap(), &[0.6, 0.8], 1e-6);
    let checked = game.solver().check(&[-0.6, -0.8]).unwrap();
    assert_eq!(checked.certificate().verdict(), Verdict::NotEquilibrium);
    assert_near(&[checked.players()[0].gain().value()], &[2.0]);
}

#[game]
struct Vendor {
    #[decision]
    order: Interval,
    #[random]
    demand: Scenarios<f64>,
    #[risk]
    attitude: Risk,
    #[weight]
    standing: f64,
    #[parameter]
    price: f64,
    factor: f64,
}

#[game]
impl Vendor {
    #[cost]
    fn cost(&self, x: Decision, xi: Scenario) -> f64 {
        self.factor * (0.05 * x.order.powi(2) + (x.order - xi.demand).max(0.0))
    }

    #[recourse]
    fn sales(&self, x: Decision, xi: Scenario) -> f64 {
        let sold = variable();
        sold <= x.order && sold <= 2.0 * xi.demand;
        -self.factor * self.price * sold
    }
}

fn vendors(attitude: Risk, standing: f64, factor: f64) -> Game<Vendor> {
    let demand = Scenarios::new([(0.3, 2.0), (0.4, 6.0), (0.3, 12.0)]);
    let vendor = |attitude, standing, factor| Vendor {
        order: Interval::at_least(0.0),
        demand: demand.clone(),
        attitude,
        standing,
        price: 4.0,
        factor,
    };
    Game::builder()
        .players([vendor(Risk::neutral(), 1.0, 1.0), vendor(attitude, standing, factor)])
        .at_most("order", 11.0)
        .build()
        .unwrap()
}

#[test]
fn a_weight_multiplies_the_whole_cost_and_is_not_reported() {
    for (attitude, scaled) in [
        (Risk::neutral(), Risk::neutral()),
        (Risk::cvar(0.2), Risk::cvar(0.2)),
        (Risk::entropic(0.03), Risk::entropic(0.01)),
    ] {
        let [weighted, multiplied] =
            [vendors(attitude, 3.0, 1.0), vendors(scaled, 1.0, 3.0)].map(|game| game.solve().unwrap());
        assert!(multiplied.converged());
        assert_solved(&weighted, &multiplied.profile(), 2e-6);
        let figures = |found: &sgne::Solution| [costs(found)[1], found.players()[1].risk().unwrap().value().value()];
        assert!(error(&figures(&weighted).map(|figure| 3.0 * figure), &figures(&multiplied)) < 1e-5);
    }
    let refusal = Game::builder().player(Walker { standing: 0.0, ..walker([0.0; 2], 1.0) }).build().unwrap_err();
    assert_eq!(refusal.to_string(), "player `player-1`: `standing`: a weight must be positive and finite, and is 0");
}

/// Compares the derivatives in every parameter, on each side, with those of solving again.
fn assert_derivatives<P: sgne::Player>(mut game: Game<P>) -> Vec<sgne::Sensitivity> {
    let solve =
        |game: &Game<P>| game.solver().method(Method::Central).tolerance(1e-10).solve().unwrap().into_solution();
    let (base, numbers) =
        (solve(&game), |found: &sgne::Solution| [found.profile(), found.prices(), costs(found)].concat());
    let all = game.sensitivities(&base, &game.parameters()).unwrap();
    for (sensitivity, parameter) in all.iter().map(|found| (found, found.parameter())) {
        let value = game.value(parameter).unwrap();
        for (side, step) in [(sensitivity.below(), -1e-5), (sensitivity.above(), 1e-5)] {
            game.set(parameter, value + step).unwrap();
            let expected =
                Vec::from_iter(numbers(&solve(&game)).iter().zip(numbers(&base)).map(|(new, old)| (new - old) / step));
            let found = side.map(|side| [side.profile(), side.prices(), side.costs()].concat()).unwrap();
            assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-3), "{sensitivity}\n{expected:?}");
        }
        game.set(parameter, value).unwrap();
    }
    all
}

#[test]
fn derivatives_pass_through_kinks_risk_second_stages_and_formulas() {
    for attitude in [Risk::neutral(), Risk::cvar(0.2), Risk::entropic(0.03)] {
        assert_eq!(assert_derivatives(vendors(attitude, 1.5, 1.0)).len(), 3);
    }
    let found = assert_derivatives(walk([walker([3.0, 9.0], 4.0), walker([1.0, 2.0], 1.0)]));
    assert!(found.iter().all(|sensitivity| sensitivity.derivatives().is_some()));
}

#[test]
fn a_constraint_that_just_binds_has_two_derivatives() {
    let found = assert_derivatives(walk([walker([0.6, 0.8], 1.0)])).remove(0);
    assert!(found.derivatives().is_none() && found.to_string().starts_with("By `radius` of player 0, only one-sided"));
    assert_near(found.below().unwrap().profile(), &[0.6, 0.8]);
}

#[test]
fn wrong_parameters_are_named_and_change_nothing() {
    let mut game = vendors(Risk::neutral(), 1.0, 1.0);
    let found = game.solve().unwrap();
    for (parameter, problem) in [
        (Parameter::field(2, "price"), "`price` of player 2: there are 2 players"),
        (Parameter::field(0, "factor"), "no field of this name is marked `#[parameter]`"),
        (Parameter::everyone("price").entry(1), "it has 1 entries"),
        (Parameter::lower_limit("order"), "no such finite bound"),
    ] {
        let refusal = game.sensitivities(&found, &[parameter]).unwrap_err().to_string();
        assert!(refusal.contains(problem), "{refusal}");
    }
    assert!(
        game.set(&Parameter::limit("order"), -1.0).is_err()
            && game.set(&Parameter::everyone("price"), f64::NAN).is_err()
    );
    assert!(game.design().choose(Parameter::limit("order"), 0.0, INF).minimise(|_, _| 0.0).is_err());
    assert!(game.design().choose(Parameter::limit("order"), 0.0, 1.0).minimise(|_, _| f64::NAN).is_err());
    assert_eq!(game.solve().unwrap().profile(), found.profile());
    game.set(&Parameter::limit("order"), 5.0).unwrap();
    assert!(
        game.sensitivities(&found, &game.parameters())
            .unwrap_err()
            .to_string()
            .contains("not an equilibrium of this game")
    );
}

/// The walker stops at its goal, where the objective turns from falling to rising. A negative radius leaves no game.
#[test]
fn a_design_may_end_on_a_kink() {
    let mut game = walk([walker([0.6, 0.8], 2.5)]);
    let design = game.design().choose(Parameter::field(0, "radius"), -2.0, 3.0);
    let best = design.minimise(|found, radius| radius[0] - 3.0 * found.player(0).at.norm()).unwrap();
    assert!(best.converged() && (best.values()[0] - 1.0).abs() < 1e-4, "{best:?}");
}

#[game]
struct Forecaster {
    #[decision]
    at: Bounds,
    #[random]
    noise: Normal<f64>,
}

#[game]
impl Forecaster {
    #[quantity]
    fn bulk(&self, x: Decision) -> f64 {
        1e3 * x.at.norm_squared()
    }

    #[constraint]
    fn share(&self, x: Decision, total: Total) {
        x.bulk <= 0.25 * total.bulk + 500.0;
    }

    #[marginal]
    fn marginal(&self, x: Decision, xi: Scenario) -> Vector {
        x.at - [3.0, 4.0] * xi.noise.powi(2)
    }
}

#[test]
fn draws_meet_formulas() {
    let players = [0, 1].map(|_| Forecaster { at: Bounds::free(2), noise: Normal::new(0.0, 1.0).unwrap() });
    let found = Game::builder().players(players).build().unwrap().solve().unwrap();
    assert_solved(&found, &[0.6, 0.8, 0.6, 0.8], 1e-2);
    let share = &found.players()[0].constraints()[0];
    assert!((share.price() - 4.0 / 1500.0).abs() <= share.price_margin() && share.price_margin() < 1e-3, "{found}");
}

#[game]
struct Trader {
    #[decision]
    trade: Bounds,
    steepness: f64,
    #[parameter]
    cap: f64,
    #[parameter]
    ceiling: f64,
    tops: Vec<f64>,
}

#[game]
impl Trader {
    #[local]
    fn tops(&self, x: Decision) {
        x.trade.amax() <= self.tops;
    }

    #[shared]
    fn volume(&self, total: Total, all: All) {
        self.steepness * total.trade[0].powi(2) <= self.cap;
        all[0].trade.max() <= all[1].trade.min() + 5.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        (x.trade - [1.0, 3.0] * self.ceiling.min(4.0)).norm_squared()
    }
}

fn traders(steepness: [f64; 2], top: f64) -> sgne::GameBuilder<Trader> {
    let trader = |steepness| Trader {
        trade: Bounds::non_negative(2),
        steepness,
        cap: 16.0,
        ceiling: 10.0,
        tops: vec![top, 99.0],
    };
    Game::builder().players(steepness.map(trader))
}

#[test]
fn only_the_same_shared_formula_counts_once() {
    let [same, other] =
        [[4.0, 4.0], [1.0, 4.0]].map(|steepness| traders(steepness, 3.0).build().unwrap().solve().unwrap());
    assert_eq!([same.prices().len(), other.prices().len()], [2, 3]);
    [same, other].iter().for_each(|found| assert_solved(found, &[1.0, 3.0, 1.0, 3.0], 1e-6));
}

#[test]
fn an_extreme_entry_is_compared_with_every_entry() {
    assert_solved(&traders([0.0; 2], 99.0).build().unwrap().solve().unwrap(), &[4.0, 10.5, 5.5, 12.0], 1e-6);
}

#[test]
fn what_has_no_derivative_gets_none_and_what_has_no_effect_gets_zero() {
    let mut game = traders([4.0; 2], 3.0).build().unwrap();
    let parameters = [Parameter::everyone("cap"), Parameter::field(0, "cap"), Parameter::field(0, "ceiling")];
    let found = game.sensitivities(&game.solve().unwrap(), &parameters).unwrap();
    assert_near(found[0].derivatives().unwrap().profile(), &[1.0 / 32.0, 0.0, 1.0 / 32.0, 0.0]);
    assert!(found[1].below().is_none() && found[1].above().is_none());
    assert_eq!(found[2].derivatives().unwrap().profile(), [0.0; 4]);
}

#[test]
fn two_bounds_that_meet_part_again() {
    let (mut game, limit) =
        (traders([0.0; 2], 3.0).between("trade", 0.0, 9.0).build().unwrap(), Parameter::limit("trade").entry(0));
    [0.0, 7.0].into_iter().for_each(|upper| game.set(&limit, upper).unwrap());
    assert_solved(&game.solve().unwrap(), &[3.0; 4], 1e-6);
}

/// Two of these swap places, and must keep apart on the way.
#[game]
struct Car {
    #[decision]
    path: MatrixBounds,
    #[decision]
    steps: MatrixBounds,
    ends: [[f64; 2]; 2],
}

#[game]
impl Car {
    #[local]
    fn dynamics(&self, x: Decision) {
        x.path.column(0) == self.ends[0] && x.path.diff() == x.steps;
    }

    #[shared]
    fn apart(&self, all: All) {
        (all[0].path - all[1].path).powi(2).column_sums() >= 1.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.steps.norm_squared() + 10.0 * (x.path.column(self.steps.ncols()) - self.ends[1]).norm_squared()
    }
}

/// The conditions also hold where the cars circle each other, at over five times the cost of passing.
#[test]
fn a_detour_is_not_certified() {
    for offset in [0.001, 0.2] {
        let car = |ends| Car { path: MatrixBounds::uniform(2, 11, -5.0, 5.0), steps: MatrixBounds::free(2, 10), ends };
        let cars = [[[-2.0, offset], [2.0, offset]], [[2.0, 0.0], [-2.0, 0.0]]].map(car);
        let found = Game::builder().players(cars).build().unwrap().solve().unwrap();
        assert!(found.converged() && costs(&found).iter().all(|&cost| cost < 2.0), "{found}");
        assert!(found.notes()[0].contains("cannot be ruled out"), "{found}");
    }
}
