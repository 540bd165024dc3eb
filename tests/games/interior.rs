//! Games that need the interior method: linear costs, and players whose formulas it cannot see.

use crate::support::*;
use sgne::prelude::*;
use sgne::{Description, Error, Operators, Player, Quantity};

/// Sells in several markets at prices that fall with the total, and buys all of that at a linear cost.
#[game]
#[derive(Clone)]
pub struct Trader {
    #[decision]
    sales: Bounds,
    #[decision]
    supply: Interval,
    unit_cost: f64,
    demand: Vector,
}

#[game]
impl Trader {
    #[local]
    fn balance(&self, x: Decision) {
        x.sales.sum() == x.supply;
    }

    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        self.unit_cost * x.supply + x.sales.dot(total.sales - self.demand)
    }
}

/// A market, with its equilibrium: the traders' costs differ so little that all of them sell everywhere.
pub fn market(traders: usize, markets: usize) -> (Game<Trader>, Vec<f64>) {
    let (demand, n) = (Vector::from_fn(markets, |k, _| 10.0 + k as f64), traders as f64);
    let costs = Vector::from_fn(traders, |i, _| 1.0 + i as f64 / (n * n));
    let trader = |&unit_cost| Trader {
        sales: Bounds::new(vec![0.0; markets], vec![INF; markets]),
        supply: Interval::free(),
        unit_cost,
        demand: demand.clone(),
    };
    let decision = |cost: &f64| {
        let sales = demand.map(|demand| (demand + costs.sum()) / (n + 1.0) - cost);
        [sales.as_slice(), &[sales.sum()]].concat()
    };
    (Game::builder().players(costs.iter().map(trader)).build().unwrap(), costs.iter().flat_map(decision).collect())
}

#[test]
fn threads_and_checkpoints_change_no_bit() {
    let ((game, expected), folder) = (market(150, 24), tempfile::tempdir().unwrap());
    let (solver, path) = (|| game.solver().method(Method::Central), folder.path().join("run"));
    let alone = solver().threads(1).solve().unwrap();
    assert_solved(&alone, &expected, 1e-9);
    assert!(alone.rounds() < 15);
    let stopped = solver().max_rounds(2).checkpoint(&path, std::time::Duration::MAX).solve().unwrap();
    assert_eq!(stopped.rounds(), 2);
    for other in [solver().threads(3), solver().resume(&path)] {
        let other = other.solve().unwrap();
        assert_eq!((other.profile(), other.rounds()), (alone.profile(), alone.rounds()));
    }
}

#[test]
fn with_no_method_named_the_central_one_takes_over_and_says_so() {
    let flat = market(3, 2).0;
    let turning = Affine::scalars(&[1e-7, 1.0, 0.0, -1.0, 1e-7, 0.0, 0.0, 0.0, 1.0], &[-2.0, 1.0, -3.0], &[]);
    let turning = turning.builder().build().unwrap();
    let (flat_solution, turning_solution) = (flat.solve().unwrap(), turning.solve().unwrap());
    assert_solved(&flat_solution, &market(3, 2).1, 1e-6);
    assert_solved(&turning_solution, &[1.0, 2.0, 3.0], 1e-6);
    let notes = flat_solution.notes().concat();
    assert!(
        flat_solution.method() == Method::Central && notes.contains("took over from dr") && notes.contains("`supply`")
    );
    for kept in [flat.solver().method(Method::DouglasRachford), flat.solver().acceleration(false)] {
        assert_eq!(kept.max_rounds(50).solve().unwrap().method(), Method::DouglasRachford);
    }
    assert_eq!(sample("cournot-town").solve().unwrap().method(), Method::DouglasRachford);
}

#[test]
fn a_deferred_search_still_finds_the_conflict() {
    let game = |least: f64| {
        let builder = Affine::scalars(&[1.0, 0.0, 0.0, 1.0], &[0.0; 2], &[1.0; 2]).within(0.0, 1.0).builder();
        builder.at_least("usage", least).defer_feasibility().build().unwrap()
    };
    assert_solved(&game(1.0).solve().unwrap(), &[0.5; 2], 1e-6);
    for least in [3.0, 2.0 + 1e-8] {
        let game = game(least);
        let outcomes = METHODS.map(|method| game.solver().method(method).solve());
        for outcome in outcomes.into_iter().chain([game.solve(), game.solver().check(&[1.0; 2])]) {
            assert!(matches!(outcome, Err(Error::Infeasible { constraints, .. }) if constraints.len() == 3), "{least}");
        }
    }
}

/// Minimises `2 supply + sales · (total - 11)`.
struct ByHand;

#[derive(Clone)]
struct Cost(Quantity, [f64; 1]);

impl Player for ByHand {
    type Decision = ();

    fn describe(&self) -> Result<Description, Error> {
        Description::new("").block("sales", &Interval::at_least(0.0))?.block("supply", &Interval::at_least(1.0))
    }

    fn operators<'a>(&'a self, _: &'a Description, rivals: sgne::Rivals<'a>) -> Result<impl Operators, Error> {
        Ok(Cost(rivals.summed("sales")?, [0.0]))
    }

    fn decision(&self, _: &Description, _: &[f64]) {}
}

impl Operators for Cost {
    fn prepare(&mut self, rivals: sgne::Rivals) {
        rivals.total(self.0, &mut self.1)
    }

    fn cost(&mut self, x: &[f64], _: &[f64]) -> f64 {
        2.0 * x[1] + x[0] * (x[0] + self.1[0] - 11.0)
    }

    fn gradient(&mut self, x: &[f64], _: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[2.0 * x[0] + self.1[0] - 11.0, 2.0]);
    }
}

/// Minimises `supply + exp(a) + exp(b) - 5 (a + b) + (a - b)² / 2` through functions of its own.
#[game]
struct Opaque {
    #[decision]
    v: Bounds,
    #[decision]
    supply: Interval,
}

#[game]
impl Opaque {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        let apart = x.v.apply(|v, slope| {
            (slope[0], slope[1]) = (v[0] - v[1], v[1] - v[0]);
            0.5 * (v[0] - v[1]).powi(2)
        });
        x.supply + (x.v.map(|v| (v.exp(), v.exp())) - 5.0 * x.v).sum() + apart
    }
}

#[test]
fn functions_written_by_hand_are_differentiated_numerically() {
    let by_hand = Game::builder().players([ByHand, ByHand, ByHand]).build().unwrap().solve().unwrap();
    assert_solved(&by_hand, &[2.75, 1.0].repeat(3), 1e-8);
    let opaque = Game::builder().player(Opaque { v: Bounds::free(2), supply: Interval::at_least(1.0) });
    let opaque = opaque.build().unwrap().solve().unwrap();
    assert_solved(&opaque, &[5f64.ln(), 5f64.ln(), 1.0], 1e-8);
    assert!(by_hand.rounds() < 20 && opaque.rounds() < 20);
}
