//! What formulas can say: quantities, two indices, the others' quantities, lists and calls.

use crate::support::*;
use sgne::prelude::*;
use sgne::{Player, Solution};

/// Compares each player's cost with `expected`, its gradient with differences of that, and the interior method's
/// derivatives with differences of the gradient.
fn assert_means<P: Player>(game: &Game<P>, lengths: &[usize], expected: impl Fn(usize, &[f64]) -> f64) {
    let point =
        |phase: f64| Vec::from_iter((0..lengths.iter().sum()).map(|j| 0.9 + 0.5 * (phase + 1.7 * j as f64).sin()));
    let (profile, direction) = (point(0.3), point(2.0));
    let moved = |step: f64, way: &dyn Fn(usize) -> f64| {
        Vec::from_iter(profile.iter().enumerate().map(|(j, x)| x + step * way(j)))
    };
    for (player, &len) in lengths.iter().enumerate() {
        let (mut bench, first) = (game.workbench(player).unwrap(), lengths[..player].iter().sum::<usize>());
        let mut at = |profile: &[f64]| {
            let mut gradient = vec![0.0; len];
            (bench.cost(profile, &[], &mut gradient).unwrap(), gradient)
        };
        let (cost, gradient) = at(&profile);
        let slope = |k: usize| {
            [1e-5, -1e-5].map(|step| expected(player, &moved(step, &|j| f64::from(j == first + k))) / (2.0 * step))
        };
        assert_near(&[cost], &[expected(player, &profile)]);
        assert_near(&gradient, &Vec::from_iter((0..len).map(|k| slope(k).iter().sum())));
        let [above, below] = [1e-5, -1e-5].map(|step| at(&moved(step, &|j| direction[j])).1);
        let [recorded, derivative] = bench.linearise(&profile, &direction, &[]);
        assert_near(&recorded, &gradient);
        assert_near(&derivative, &Vec::from_iter(above.iter().zip(below).map(|(above, below)| (above - below) / 2e-5)));
    }
}

#[game]
struct Schedule {
    #[decision]
    make: MatrixBounds,
    #[coupling(smoke, make)]
    dirt: f64,
    mix: Matrix,
    wanted: Matrix,
}

#[game]
impl Schedule {
    #[cost]
    fn cost(&self, x: Decision, total: Total, all: All) -> f64 {
        let parts = x.make.row(1).norm_squared() + x.make.column(2).exp().sum() + x.make[(1, 0)] * all[0].make[(0, 2)];
        let sums = total.make.row_sums().powi(3).sum() + total.smoke.column_sums().dot([1.0, 2.0, 3.0]).powi(2);
        let steps = (self.mix * x.make.columns(1..) - 2.0).norm_squared() + x.make.diff().powi(4).sum();
        let turned = (x.make.transpose().rows([2, 0]) * x.make.cumsum().columns(..2)).sum();
        parts + sums + steps + turned + (x.make - self.wanted).norm_squared()
    }
}

fn schedules(wanted: Matrix) -> Result<Game<Schedule>, sgne::Error> {
    let mix = Matrix::from_row_slice(3, 2, &[1.0, 2.0, 0.0, -1.0, 0.5, 3.0]);
    let player = |dirt| Schedule { make: MatrixBounds::free(2, 3), dirt, mix: mix.clone(), wanted: wanted.clone() };
    Game::builder().players([0.5, 2.0].map(player)).build()
}

#[test]
fn two_indices() {
    let wanted = Matrix::from_fn(2, 3, |i, j| (i + 3 * j) as f64);
    let game = schedules(wanted.clone()).unwrap();
    assert_means(&game, &[6, 6], |player, profile| {
        let all = [0, 6].map(|first| Matrix::from_column_slice(2, 3, &profile[first..first + 6]));
        let (x, total, smoke) = (&all[player], &all[0] + &all[1], 0.5 * &all[0] + 2.0 * &all[1]);
        let parts = x.row(1).norm_squared() + x.column(2).map(f64::exp).sum() + x[(1, 0)] * all[0][(0, 2)];
        let sums = total.column_sum().map(|sum| sum.powi(3)).sum()
            + (0..3).map(|j| (j + 1) as f64 * smoke.column(j).sum()).sum::<f64>().powi(2);
        let steps = (&game.players()[0].mix * x.columns(1, 2)).add_scalar(-2.0).norm_squared()
            + (x.columns(1, 2) - x.columns(0, 2)).map(|d| d.powi(4)).sum();
        let turned = (0..4).map(|k| x[(k / 2, [2, 0][k % 2])] * x.row(k % 2).columns(0, k / 2 + 1).sum()).sum::<f64>();
        parts + sums + steps + turned + (x - &wanted).norm_squared()
    });
    let refusal = schedules(wanted.transpose()).unwrap_err().to_string();
    assert_eq!(
        refusal,
        "player `player-1`: `x.make - self.wanted`: one side has 2 × 3 entries and the other has 3 × 2 entries"
    );
}

#[game]
struct Steering {
    #[decision]
    state: MatrixBounds,
    #[decision]
    input: MatrixBounds,
    a: Matrix,
    b: Matrix,
}

#[game]
impl Steering {
    #[local]
    fn dynamics(&self, x: Decision) {
        x.state.column(0) == [1.0, 0.0];
        x.state.columns(1..) == self.a * x.state.columns(..self.input.ncols()) + self.b * x.input;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.state.norm_squared() + x.input.norm_squared()
    }
}

#[test]
fn linear_dynamics_give_the_riccati_cost() {
    let (a, b, steps) =
        (Matrix::from_row_slice(2, 2, &[1.0, 0.1, 0.0, 1.0]), Matrix::from_row_slice(2, 1, &[0.0, 0.1]), 500);
    let to_go = (0..steps).fold(Matrix::identity(2, 2), |p, _| {
        let gain = b.transpose() * &p * &a;
        Matrix::identity(2, 2) + a.transpose() * &p * &a
            - gain.transpose() * gain / (1.0 + (b.transpose() * &p * &b)[0])
    });
    let player = Steering { state: MatrixBounds::free(2, steps + 1), input: MatrixBounds::free(1, steps), a, b };
    let found = Game::builder().player(player).build().unwrap().solver().method(Method::Central).solve().unwrap();
    assert!(found.converged() && found.player(0).state.shape() == (2, steps + 1), "{found}");
    assert_near(&costs(&found), &[to_go[0]]);
}

#[game]
struct Onlooker {
    #[decision]
    watch: Bounds,
    scale: f64,
    place: usize,
}

#[game]
impl Onlooker {
    #[formula]
    fn bent(&self, value: Vector, factor: f64) -> Vector {
        let scale = self.scale * factor;
        (scale * value).softplus()
    }

    #[formula]
    fn both(&self, x: Decision, entry: usize) -> (f64, Vector) {
        (x.watch[entry], self.bent(x.watch, 3.0))
    }

    #[cost]
    fn cost(&self, x: Decision, total: Total, rivals: Rivals) -> f64 {
        let scale = 0.25;
        let ((one, bent), last) = (self.both(x, 1), 2);
        let foreign = (total.level * x.watch).xlnx().sum()
            + (total.grid * one).logsumexp()
            + total.grid.row(0).dot(x.watch[..last]);
        scale * bent.sum() + foreign + rivals[self.place].level * [one, x.watch].norm_squared()
    }
}

#[game]
struct Owner {
    #[decision]
    level: Interval,
    #[decision]
    grid: MatrixBounds,
}

#[game]
impl Owner {
    #[cost]
    fn cost(&self, x: Decision, all: All) -> f64 {
        x.level.powi(3) * all.watch.sum() + (x.grid * all[0].watch[1]).norm_squared()
    }
}

#[game]
enum Mixed {
    Onlooker(Onlooker),
    Owner(Owner),
}

fn onlookers(place: usize, owners: usize) -> Result<Game<Mixed>, sgne::Error> {
    let owner = |_| Mixed::Owner(Owner { level: Interval::free(), grid: MatrixBounds::free(2, 2) });
    Game::builder()
        .player(Mixed::Onlooker(Onlooker { watch: Bounds::free(3), scale: 0.5, place }))
        .players((0..owners).map(owner))
        .build()
}

#[test]
fn quantities_of_others_and_calls() {
    assert_means(&onlookers(1, 2).unwrap(), &[3, 5, 5], |player, profile| {
        let (watch, own) = (&profile[..3], &profile[(5 * player).saturating_sub(2)..]);
        if player > 0 {
            return own[0].powi(3) * watch.iter().sum::<f64>()
                + own[1..5].iter().map(|x| (x * watch[1]).powi(2)).sum::<f64>();
        }
        let total = |k: usize| profile[3 + k] + profile[8 + k];
        let each = watch
            .iter()
            .map(|x| 0.25 * (1.5 * x).exp().ln_1p() + total(0) * x * (total(0) * x).ln() + profile[8] * x * x);
        let smooth_top = (1..5).map(|k| (total(k) * watch[1]).exp()).sum::<f64>().ln();
        each.sum::<f64>() + smooth_top + total(1) * watch[0] + total(3) * watch[1] + profile[8] * watch[1].powi(2)
    });
    assert!(onlookers(2, 2).unwrap_err().to_string().ends_with("there is no rival 2 among 2 rivals"));
    assert!(onlookers(0, 0).unwrap_err().to_string().starts_with("player `player-1`: `level`: no player has"));
}

#[game]
struct Extreme {
    #[decision]
    x: Bounds,
    #[decision]
    share: Bounds,
}

#[game]
impl Extreme {
    #[local]
    fn whole(&self, x: Decision) {
        x.share.sum() == 1.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        let far = x.x.softplus().sum() + x.x.logsumexp() + 0.5 * (x.x - [2000.0, -2000.0]).norm_squared();
        far + x.share.xlnx().sum() + x.share.dot([0.0, 1.0, 5.0])
    }
}

#[test]
fn large_arguments_do_not_overflow() {
    let game = Game::builder().player(Extreme { x: Bounds::free(2), share: Bounds::non_negative(3) }).build().unwrap();
    let (found, weights) = (game.solve().unwrap(), [0.0f64, -1.0, -5.0].map(f64::exp));
    assert!(found.converged(), "{found}");
    assert_near(&found.profile()[..2], &[1998.0, -2000.0]);
    assert_near(&found.profile()[2..], &weights.map(|weight| weight / weights.iter().sum::<f64>()));
}

#[game]
struct Plant {
    #[decision]
    make: Bounds,
    level: Vec<f64>,
    #[parameter]
    tax: f64,
}

#[game]
impl Plant {
    #[quantity]
    fn smoke(&self, x: Decision) -> f64 {
        x.make.norm_squared()
    }

    #[quantity]
    fn strain(&self, x: Decision) -> f64 {
        (x.make - 1.0).norm_l1() + x.smoke
    }

    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        (self.tax + 0.1 * total.smoke) * x.smoke - self.level.dot(x.make)
    }
}

#[test]
fn quantities_that_are_not_linear() {
    let plants = || {
        Game::builder().players([0, 1].map(|_| Plant {
            make: Bounds::non_negative(2),
            level: vec![30.0, 40.0],
            tax: 1.0,
        }))
    };
    // At a length r the marginal cost along (3, 4) is 2 r (1 + 0.3 r² + price) - 50.
    let found = plants().at_most("smoke", 2.0).build().unwrap().solve().unwrap();
    assert_solved(&found, &[0.6, 0.8, 0.6, 0.8], 1e-6);
    assert_near(
        &[found.prices()[0], found.constraints()[0].usage(), found.players()[1].quantity("smoke").unwrap()[0]],
        &[23.7, 2.0, 1.0],
    );
    // On the kinks at (1, 1), where the price lets both slopes in.
    let game = plants().at_most("strain", 4.0).build().unwrap();
    assert_solved(&game.solve().unwrap(), &[1.0; 4], 1e-6);
    assert!(
        game.solver().check(&[1.0; 4]).unwrap().converged() && !game.solver().check(&[0.99; 4]).unwrap().converged()
    );
    let refusal = game.solver().method(Method::DouglasRachford).solve().unwrap_err().to_string();
    assert!(refusal.contains("`player-1` has the quantity `smoke`, which is not linear"), "{refusal}");
}

#[game]
struct Reservoir {
    #[decision]
    release: Bounds,
    #[coupling(drawn, release)]
    sums: Matrix,
    stock: f64,
    wanted: Vec<f64>,
}

#[game]
impl Reservoir {
    #[quantity]
    fn level(&self, x: Decision) -> Vector {
        self.stock - x.release.cumsum()
    }

    #[local]
    fn floor(&self, x: Decision) {
        x.level >= -2.0;
    }

    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        (x.release - self.wanted).norm_squared() + 0.1 * total.release.dot(x.release)
    }
}

#[test]
fn a_linear_quantity_is_its_matrix() {
    for len in [6, 100] {
        let reservoirs = || {
            let player = |stock: f64| Reservoir {
                release: Bounds::free(len),
                sums: Matrix::from_fn(len, len, |i, j| f64::from(j <= i)),
                stock,
                wanted: (0..len).map(|t| 3.0 * (t as f64 / 5.0 + stock).sin().abs() - 1.0).collect(),
            };
            Game::builder().players([1.0, 2.0].map(player))
        };
        let expected: Solution = reservoirs().at_most("drawn", 3.0).build().unwrap().solve().unwrap().into_solution();
        let game = reservoirs().at_least("level", 0.0).build().unwrap();
        assert!(expected.converged() && expected.prices().iter().any(|&price| price > 0.1));
        for &method in &METHODS[usize::from(len > 6)..] {
            let found = game.solver().method(method).solve().unwrap();
            assert_solved(&found, &expected.profile(), 3e-6);
            assert_solved(&game.solver().start_from(&found).solve().unwrap(), &expected.profile(), 3e-6);
        }
        assert!(game.solver().tolerance(1e-4).check(&expected.profile()).unwrap().converged());
        let conflict = reservoirs().at_most("level", -5.0).build().unwrap_err();
        assert!(matches!(conflict, sgne::Error::Infeasible { .. }), "{conflict}");
    }
}
