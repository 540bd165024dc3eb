//! Small games with one number each that has fooled a solver.

use crate::{HUGE, WAYS, assert_all_solve, assert_rejected, solver, support::*};
use sgne::{Error, Player, prelude::*};

/// Profits (12 - T) x₁ and (9 - T) x₂, with these rows.
fn duopoly(coupling: &[f64]) -> Affine {
    Affine::scalars(&[2.0, 1.0, 1.0, 2.0], &[-12.0, -9.0], coupling).within(0.0, INF)
}

#[track_caller]
fn conflict<P: Player>(built: Result<Game<P>, Error>) -> Vec<String> {
    match built {
        Err(Error::Infeasible { constraints, .. }) => constraints,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_loose_row_in_a_linear_game() {
    for bound in HUGE {
        let game = Affine::scalars(&[0.0; 4], &[-3.0, -2.0], &[1.0, 1.0, 2.0, 1.0, 1.0, -1.0]).within(0.0, INF);
        let game = game.builder().at_most("usage", [5.0, 8.0, bound]).build().unwrap();
        assert_all_solve(&game, &[3.0, 2.0]);
        assert!(error(&game.solve().unwrap().prices(), &[1.0, 1.0, 0.0]) < 1e-6);
        [[0.0, 0.0], [4.385, 0.0], [2.0, 2.0]].iter().for_each(|point| assert_rejected(&game, point));
    }
}

#[test]
fn a_loose_row_or_one_of_dust() {
    for (row, bound) in HUGE.map(|bound| ([1.0, -1.0], bound)).into_iter().chain([([1e-17, -3e-17], 2.0)]) {
        let game = duopoly(&[1.0, 1.0, row[0], row[1]]).builder().at_most("usage", [5.0, bound]).build().unwrap();
        assert_all_solve(&game, &[4.0, 1.0]);
        assert_solved(&game.solver().method(Method::ForwardBackward).solve().unwrap(), &[4.0, 1.0], 1e-6);
    }
}

#[test]
fn a_far_start() {
    let game = duopoly(&[1.0, 1.0]).builder().at_most("usage", 5.0).build().unwrap();
    for (way, start) in WAYS.into_iter().flat_map(|way| [1e3, 1e9, 1e30].map(|start| (way, start))) {
        let solution = solver(&game, way).start_at(&[start; 2], None).solve().unwrap();
        assert_solved(&solution, &[4.0, 1.0], 1e-6);
        assert!(solution.rounds() <= 200, "{way:?} from {start}");
        assert_rejected(&game, &[start; 2]);
    }
}

#[test]
fn a_small_conflict_beside_a_large_bystander() {
    for large in [1e7, 1e15, 1e30] {
        let game = Affine::scalars(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0], &[-1.0; 3], &[1.0, 1.0, 0.0]);
        let builder = || Affine { lower: vec![0.0, 1e-4, large], ..game.clone() }.builder().at_most("usage", 0.0);
        assert_eq!(conflict(builder().build()).len(), 3);
        let deferred = builder().defer_feasibility().build().unwrap();
        assert!(WAYS.into_iter().all(|way| matches!(solver(&deferred, way).solve(), Err(Error::Infeasible { .. }))));
    }
}

#[test]
fn stand_ins_for_no_bound() {
    for bound in HUGE {
        let infeasible = Affine { lower: vec![0.0, 1.0], ..duopoly(&[1.0, 1.0]).within(0.0, bound) };
        assert_eq!(conflict(infeasible.builder().at_most("usage", 0.0).build()).len(), 3);
        let feasible = duopoly(&[1.0, 1.0, -1.0, 2.0]).within(-bound, bound);
        assert_all_solve(&feasible.builder().at_most("usage", [5.0, -1.0]).build().unwrap(), &[4.0, 1.0]);
    }
}

#[test]
fn a_loose_bound_is_no_length_to_measure_by() {
    for bound in HUGE {
        let at_zero = Affine::scalars(&[1.0], &[1.0], &[]).within(0.0, bound).builder().build().unwrap();
        assert_all_solve(&at_zero, &[0.0]);
        assert_rejected(&at_zero, &[1e-3]);
        let at_vertex = Affine {
            lower: vec![1.0, -INF],
            ..Affine::scalars(&[1.0, 0.0, 0.0, 1.0], &[9.0, -9.0], &[-1.0, 1.0, 1.0, 1.0])
        };
        let at_vertex = at_vertex.builder().at_most("usage", [1.0, bound]).build().unwrap();
        assert_all_solve(&at_vertex, &[1.0, 2.0]);
        assert_rejected(&at_vertex, &[1.0 - 1e-5, 2.0]);
    }
}

#[test]
fn dust_where_a_bound_should_be_zero() {
    let matrix = [2.0, 1.0, 0.0, 1.0, 2.0, 0.0, 0.0, 0.0, 1.0];
    let game = Affine::scalars(&matrix, &[-12.0, -9.0, -1.0], &[1.0, 1.0, 1.0, 0.0, 0.0, 1.0]).within(0.0, INF);
    let game = game.builder().at_most("usage", [5.0, -2e-16]).build().unwrap();
    assert_all_solve(&game, &[4.0, 1.0, 0.0]);
}

#[test]
fn an_equality_written_as_two_inequalities() {
    let rows = [1.0, 1.0, 0.0, -1.0, -1.0, 0.0, 1.0, -1.0, 0.0];
    for huge in HUGE {
        let game = Affine {
            upper: vec![10.0, 10.0, huge],
            ..Affine::scalars(&[0.0; 9], &[-7.0, 5.0, -1.0], &rows).within(0.0, 0.0)
        };
        let game = game.builder().at_most("usage", [5.0, -5.0, -1.0]).build().unwrap();
        let start = ([1.0, 4.0, huge], [huge, huge, 0.0]);
        for way in &WAYS[..2] {
            let [plain, started] = [solver(&game, *way), solver(&game, *way).start_at(&start.0, Some(&start.1))]
                .map(|solver| solver.solve().unwrap());
            let is_right = |solution: &[f64]| error(&solution[..2], &[2.0, 3.0]) < 1e-6;
            assert!(plain.converged() && is_right(&plain.profile()), "{huge}: {plain}");
            assert!(!started.converged() || is_right(&started.profile()), "{huge}: {started}");
        }
    }
}

#[game]
struct Fined {
    #[decision]
    x: Interval,
    wish: f64,
    squared: f64,
    absolute: f64,
}

#[game]
impl Fined {
    #[cost]
    fn cost(&self, own: Decision) -> f64 {
        0.5 * (own.x - self.wish).powi(2) + self.squared * (own.x - 2.0).max(0.0).powi(2) + self.absolute * own.x.abs()
    }
}

#[test]
fn the_corner_of_a_steep_penalty() {
    for (squared, (wish, answer)) in HUGE.into_iter().flat_map(|huge| [(huge, (1.0, 1.0)), (huge, (3.0, 2.0))]) {
        let game = Game::builder()
            .player(Fined { x: Interval::new(-10.0, 10.0), wish, squared, absolute: 0.0 })
            .build()
            .unwrap();
        let runs = WAYS.into_iter().map(|way| solver(&game, way).solve()).chain([game.solver().check(&[2.0])]);
        for solution in runs.flatten().filter(|solution| solution.converged()) {
            assert!((solution.profile()[0] - answer).abs() <= 2e-6, "{squared}: {solution}");
        }
    }
}

#[test]
fn a_steep_kink_at_zero() {
    for absolute in [1e8, 1e12, 1e15] {
        let game = Game::builder().player(Fined { x: Interval::free(), wish: 1.0, squared: 0.0, absolute });
        let game = game.build().unwrap();
        WAYS[..2].iter().for_each(|&way| assert_solved(&solver(&game, way).solve().unwrap(), &[0.0], 1e-6));
        assert!(!game.solver().check(&[-0.0625]).unwrap().converged());
    }
}

#[game]
struct Stockist {
    #[decision]
    x: Interval,
    #[random]
    demand: Scenarios<f64>,
    penalty: f64,
    least_sold: f64,
    most_bought: f64,
}

#[game]
impl Stockist {
    #[cost]
    fn cost(&self, own: Decision) -> f64 {
        own.x * own.x / 4.0
    }

    #[recourse]
    fn sales(&self, own: Decision, xi: Scenario) -> f64 {
        let sold = variable();
        let bought = variable();
        sold >= self.least_sold && sold <= xi.demand;
        bought >= 0.0 && bought <= self.most_bought;
        sold <= own.x + bought;
        self.penalty * bought - 4.0 * sold
    }
}

fn stockist(penalty: f64, least_sold: f64, most_bought: f64) -> Result<Game<Stockist>, Error> {
    let demand = Scenarios::new([(0.35, 3.0), (0.65, 9.0)]);
    Game::builder().player(Stockist { x: Interval::at_least(0.0), demand, penalty, least_sold, most_bought }).build()
}

#[test]
fn a_penalty_that_is_never_paid() {
    for (penalty, most_bought) in HUGE.into_iter().flat_map(|huge| [(huge, 10.0), (50.0, huge), (huge, huge)]) {
        let game = stockist(penalty, 0.0, most_bought).unwrap();
        assert_all_solve(&game, &[5.2]);
        assert_rejected(&game, &[0.0]);
    }
}

#[test]
fn a_scenario_without_a_plan_beside_a_loose_bound() {
    for (way, most_bought) in WAYS.into_iter().flat_map(|way| HUGE.map(|huge| (way, huge))) {
        let message = solver(&stockist(50.0, 4.0, most_bought).unwrap(), way).solve().unwrap_err().to_string();
        assert!(message.contains("infeasible in scenario 1"), "{message}");
    }
}

#[game]
struct Utility {
    #[decision]
    x: Interval,
    #[random]
    demand: Scenarios<f64>,
    lost_load: f64,
}

#[game]
impl Utility {
    #[cost]
    fn cost(&self, own: Decision, total: Total) -> f64 {
        (1.0 + total.x / 2.0) * own.x
    }

    #[recourse]
    fn dispatch(&self, own: Decision, xi: Scenario) -> f64 {
        let made = variable();
        let shed = variable();
        made >= 0.0 && made <= own.x;
        shed >= 0.0 && shed <= 100.0;
        made + shed == xi.demand;
        2.0 * made + self.lost_load * shed
    }
}

#[test]
fn a_rare_and_costly_scenario() {
    for rare in [1e-3, 1e-6, 1e-9, 1e-12] {
        let demand = Scenarios::new([(rare, 10.0), (1.0 - rare, 2.0)]);
        let utility = |_| Utility { x: Interval::at_least(0.0), demand: demand.clone(), lost_load: 2.0 + 7.0 / rare };
        let game = Game::builder().players([0, 1].map(utility)).build().unwrap();
        assert_all_solve(&game, &[4.0, 4.0]);
        assert_rejected(&game, &[2.0, 2.0]);
    }
}

#[game]
struct Power {
    #[decision]
    x: Bounds,
    centre: f64,
    power: i32,
}

#[game]
impl Power {
    #[cost]
    fn cost(&self, own: Decision) -> f64 {
        (own.x[0] - self.centre).powi(self.power) + (own.x[1..] - 1.0).norm_squared()
    }
}

#[test]
fn an_inflection_or_a_flat_minimum() {
    for (len, centre, power, answer) in
        [(1, 0.0, 3, -2.0), (5, 0.0, 3, -2.0), (90, 0.0, 5, -2.0), (1, 1.0, 8, 1.0), (3, 1.0, 20, 1.0)]
    {
        let game = Game::builder().player(Power { x: Bounds::uniform(len, -2.0, 2.0), centre, power }).build().unwrap();
        let mut point = vec![1.0; len];
        point[0] = centre + if power % 2 == 0 { 2e-5 } else { 0.0 };
        let runs = WAYS.into_iter().map(|way| solver(&game, way).solve()).chain([game.solver().check(&point)]);
        for solution in runs.flatten().filter(|solution| solution.converged()) {
            assert!((solution.profile()[0] - answer).abs() <= 1e-6 * (len as f64).sqrt(), "power {power}: {solution}");
        }
    }
}

#[test]
fn many_equilibria_are_owned_up_to() {
    for (matrix, is_unique) in [([1.0; 4], false), ([1.0, 0.999, 0.999, 1.0], true)] {
        let game = Affine::scalars(&matrix, &[-4.0; 2], &[1.0, 1.0]).within(0.0, 9.0);
        let game = game.builder().at_most("usage", 3.0).build().unwrap();
        let other = game.solver().check(&[1.0, 2.0]).unwrap();
        assert_eq!(other.converged(), !is_unique);
        for solution in WAYS.map(|way| solver(&game, way).solve().unwrap()).iter().chain([&other]) {
            assert_eq!(solution.notes().concat().contains("not unique"), !is_unique, "{solution}");
        }
    }
}
