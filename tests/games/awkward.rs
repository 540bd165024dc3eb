//! Small games that each stand for a kind of fault.

use crate::support::*;
use sgne::prelude::*;
use sgne::rand::Rng;
use sgne::rand_distr::Distribution;
use sgne::{Error, GameBuilder, Player};

#[track_caller]
fn assert_both<P: Player>(builder: GameBuilder<P>, profile: &[f64], prices: Option<&[f64]>) {
    let game = builder.build().unwrap();
    for method in METHODS {
        let solution = game.solver().method(method).solve().unwrap();
        assert_solved(&solution, profile, 1e-6);
        assert!(prices.is_none_or(|prices| error(&solution.prices(), prices) < 1e-4), "{solution}");
    }
}

/// Costs (x₁ - 1)² and (x₂ - ½)², times `factor`.
fn pair(factor: f64, coupling: &[f64]) -> Affine {
    Affine::scalars(&[2.0 * factor, 0.0, 0.0, 2.0 * factor], &[-2.0 * factor, -factor], coupling)
}

/// Costs x₁x₂ and -x₁x₂.
fn bilinear() -> Affine {
    Affine::scalars(&[0.0, 1.0, -1.0, 0.0], &[0.0, 0.0], &[])
}

/// One player for the costs that are not quadratic.
#[game]
#[derive(Clone)]
struct Odd {
    #[name]
    name: &'static str,
    #[decision]
    x: Interval,
    #[random]
    shock: Scenarios<f64>,
    #[random]
    noise: Fixed,
    /// Of `x`, `ln x`, `√(x - 5)`, `x⁴ - x²` and `|x - 1|`.
    weights: [f64; 5],
}

#[derive(Clone)]
struct Fixed(f64);

impl Distribution<f64> for Fixed {
    fn sample<R: Rng + ?Sized>(&self, _: &mut R) -> f64 {
        self.0
    }
}

#[game]
impl Odd {
    #[profit]
    fn profit(&self, own: Decision) -> f64 {
        let [linear, log, root, well, kink] = self.weights;
        let logarithm = if log != 0.0 { log * own.x.ln() } else { 0.0 };
        let root = if root != 0.0 { root * (own.x - 5.0).sqrt() } else { 0.0 };
        -(linear * own.x + logarithm + root + well * (own.x.powi(4) - own.x.powi(2)) + kink * (own.x - 1.0).abs())
    }
}

fn odd(x: Interval, weights: [f64; 5]) -> Odd {
    Odd { name: "odd", x, shock: Scenarios::observed([0.0]), noise: Fixed(0.0), weights }
}

fn refusal<P: Player>(builder: GameBuilder<P>) -> String {
    builder.build().unwrap_err().to_string()
}

#[test]
fn one_player_without_bounds() {
    assert_both(Affine::scalars(&[2.0], &[-1.0], &[]).builder(), &[0.5], Some(&[]));
}

#[test]
fn a_logarithm_needs_no_start() {
    assert_both(Game::builder().player(odd(Interval::at_least(0.0), [1.0, -1.0, 0.0, 0.0, 0.0])), &[1.0], None);
    assert_both(Game::builder().player(odd(Interval::at_least(0.0), [1e4, -1.0, 0.0, 0.0, 0.0])), &[1e-4], None);
    assert_both(Game::builder().player(odd(Interval::at_least(0.0), [1e-4, -1.0, 0.0, 0.0, 0.0])), &[1e4], None);
}

#[test]
fn an_answer_on_a_kink_is_exact() {
    assert_both(Game::builder().player(odd(Interval::at_least(0.0), [0.1, -0.5, 0.0, 0.0, 1.0])), &[1.0], None);
}

#[test]
fn check_tells_three_kinds_of_point_apart() {
    assert_both(pair(1.0, &[1.0, 1.0]).builder().at_most("usage", 1.0), &[0.75, 0.25], Some(&[0.5]));
    let game = pair(1.0, &[1.0, 1.0]).builder().at_most("usage", 1.0).build().unwrap();
    let certificate = |point: [f64; 2]| game.solver().check(&point).unwrap().certificate().clone();
    assert_eq!(certificate([0.75, 0.25]).verdict(), Verdict::Variational);
    assert_eq!(certificate([1.0, 0.0]).verdict(), Verdict::NotVariational);
    let (wasteful, greedy) = (certificate([0.5, 0.25]), certificate([1.0, 0.5]));
    assert_eq!((wasteful.verdict(), wasteful.largest_gain().0), (Verdict::NotEquilibrium, "player-1"));
    assert!((wasteful.largest_gain().1.value() - 0.1875).abs() < 1e-9);
    assert_eq!(
        (greedy.verdict(), greedy.most_violated()),
        (Verdict::NotEquilibrium, Some("shared constraint `usage`: total ≤ 1"))
    );
}

#[test]
fn check_accepts_any_of_many_equilibria() {
    let game = Affine::scalars(&[0.0; 4], &[-1.0, -1.0], &[1.0, 1.0])
        .within(0.0, 1.0)
        .builder()
        .at_most("usage", 1.0)
        .build()
        .unwrap();
    let checked = game.solver().check(&[0.9, 0.1]).unwrap();
    assert!(checked.converged() && error(&checked.prices(), &[1.0]) < 1e-9, "{checked}");
}

#[test]
fn an_equality_may_be_written_in_any_way() {
    let builder = || pair(1.0, &[1.0, 1.0]).builder();
    assert_both(builder().equal("usage", 1.0), &[0.75, 0.25], Some(&[0.5]));
    assert_both(builder().equal("usage", 1.0).equal("x", 1.0), &[0.75, 0.25], None);
    assert_both(builder().at_most("usage", 1.0).at_least("usage", 1.0), &[0.75, 0.25], None);
    assert_both(builder().between("usage", 2.0, 3.0), &[1.25, 0.75], Some(&[-0.5]));
}

#[test]
fn units_change_only_the_prices() {
    for factor in [1e8, 1e-8] {
        assert_both(pair(factor, &[1.0, 1.0]).builder().at_most("usage", 1.0), &[0.75, 0.25], Some(&[0.5 * factor]));
    }
    assert_both(pair(1.0, &[1e6, 1e6]).builder().at_most("usage", 1e6), &[0.75, 0.25], Some(&[0.5e-6]));
}

#[test]
fn copies_of_a_market_agree() {
    for copies in [1, 10, 100] {
        let identity = Matrix::identity(copies, copies);
        let [matrix, coupling] = [Matrix::from_row_slice(2, 2, &[2.0, 1.0, 1.0, 2.0]), Matrix::from_element(1, 2, 1.0)]
            .map(|block| block.kronecker(&identity));
        let linear = Vector::from_fn(2 * copies, |j, _| if j < copies { -9.0 } else { -8.0 });
        let game = Affine {
            sizes: vec![copies; 2],
            matrix,
            linear,
            lower: vec![0.0; 2 * copies],
            upper: vec![INF; 2 * copies],
            coupling,
        };
        assert_both(
            game.builder().at_most("usage", 3.0),
            &[vec![2.0; copies], vec![1.0; copies]].concat(),
            Some(&vec![4.0; copies]),
        );
    }
}

#[test]
fn a_pure_rotation_is_solved_or_admitted() {
    let game = bilinear().within(-1.0, 1.0).builder().build().unwrap();
    for method in [Method::Central, Method::DouglasRachford, Method::ForwardBackward] {
        let solution = game.solver().method(method).start_at(&[0.7, -0.4], None).max_rounds(5000).solve().unwrap();
        if method == Method::Central || solution.converged() {
            assert_solved(&solution, &[0.0, 0.0], 1e-6);
        }
    }
}

#[test]
fn a_game_without_equilibrium_diverges_promptly() {
    for game in [bilinear().within(1.0, INF), Affine::scalars(&[0.0], &[-1.0], &[])] {
        for method in METHODS {
            let solution = game.builder().build().unwrap().solver().method(method).solve().unwrap();
            assert!(
                solution.status() == Status::Diverged && solution.rounds() < 1000,
                "{method}: {} rounds, {solution}",
                solution.rounds()
            );
        }
    }
}

#[test]
fn a_cost_that_is_not_convex_is_never_certified() {
    let game = Affine::scalars(&[-2.0], &[0.0], &[]).within(-1.0, 1.0).builder().build().unwrap();
    let solved = METHODS.map(|method| game.solver().method(method).start_at(&[0.0], None).solve());
    for outcome in solved.into_iter().chain([game.solver().check(&[0.0])]) {
        assert!(outcome.unwrap_err().to_string().starts_with("player `player-1`: the cost is not convex"));
    }
    let wells = Game::builder().player(odd(Interval::new(-2.0, 2.0), [0.1, 0.0, 0.0, 1.0, 0.0])).build().unwrap();
    assert!(matches!(wells.solver().start_at(&[0.7], None).solve(), Err(Error::NotConvex { .. })));
}

#[test]
fn a_game_that_is_not_monotone_says_who_is_involved() {
    let game = Affine::scalars(&[1.0, 3.0, 3.0, 1.0], &[-1.0, -2.0], &[]).within(0.0, 5.0).builder().build().unwrap();
    for method in METHODS {
        let notes = game.solver().method(method).max_rounds(2000).solve().unwrap().notes().concat();
        assert!(notes.contains("not monotone") && notes.contains("`player-1`"), "{notes}");
    }
}

#[test]
fn unused_linear_and_fixed_variables_solve() {
    let mut game = Affine::scalars(&[0.0; 9], &[0.0, -1.0, 3.0], &[0.0, 1.0, 1.0]);
    (game.lower[2], game.upper[2]) = (2.0, 2.0);
    assert_both(game.builder().at_most("usage", 7.0), &[0.0, 5.0, 2.0], Some(&[1.0]));
}

#[test]
fn an_infeasible_game_names_the_conflict_and_nothing_else() {
    let harmless = (0..20).flat_map(|k| [f64::from(k % 3) - 1.0, f64::from(k % 5) - 2.0]);
    let coupling: Vec<f64> = [1.0, 1.0].into_iter().chain(harmless).collect();
    let bounds: Vec<f64> = (0..21).map(|k| if k == 0 { 1.0 } else { 50.0 }).collect();
    let error = pair(1.0, &coupling).within(1.0, 9.0).builder().at_most("usage", bounds).build().unwrap_err();
    let Error::Infeasible { constraints, .. } = error else { panic!("{error}") };
    assert_eq!(
        constraints,
        ["shared constraint `usage[0]`: total ≤ 1", "player `player-1`: x ≥ 1", "player `player-2`: x ≥ 1"]
    );

    let mut player = pair(1.0, &[]).within(0.0, 9.0).players().remove(0);
    (player.rows, player.limits, player.cross) =
        (Matrix::from_element(2, 1, 1.0), vec![4.0, -1.0].into(), Matrix::zeros(1, 0));
    let message = refusal(Game::builder().player(player));
    assert!(
        message.contains("rules: self.rows * decision.x <= self.limits, entry 1") && message.contains("x ≥ 0"),
        "{message}"
    );
}

#[test]
fn nan_names_the_player() {
    let undefined = Game::builder().player(odd(Interval::new(0.0, 1.0), [0.0, 0.0, -1.0, 0.0, 0.0])).build().unwrap();
    let bad_draw = Game::builder()
        .player(Odd { noise: Fixed(f64::NAN), ..odd(Interval::new(0.0, 1.0), [1.0, 0.0, 0.0, 0.0, 0.0]) })
        .build()
        .unwrap();
    for method in METHODS {
        assert!(
            undefined.solver().method(method).solve().unwrap_err().to_string().starts_with("player `odd`: the cost")
        );
        assert_eq!(
            bad_draw.solver().method(method).solve().unwrap_err().to_string(),
            "player `odd`: a draw of `noise` is not a finite number"
        );
    }
}

#[test]
fn bad_data_is_refused_by_field() {
    let good = odd(Interval::free(), [0.0; 5]);
    let message =
        refusal(Game::builder().player(Odd { shock: Scenarios::new([(0.5, 1.0), (0.4, 2.0)]), ..good.clone() }));
    assert!(message.starts_with("player `odd`: `shock`: the probabilities sum to 0.9"), "{message}");
    let message = refusal(Game::builder().player(Odd { x: Interval::new(2.0, 1.0), ..good.clone() }));
    assert!(message.starts_with("player `odd`: `x`: no number lies between"), "{message}");
    assert_eq!(refusal(Game::builder().players([good.clone(), good])), "two players are named `odd`");

    let changed = |change: fn(&mut Linear)| {
        let mut players = pair(1.0, &[1.0, 1.0]).players();
        change(&mut players[1]);
        refusal(Game::builder().players(players).at_most("usage", 1.0))
    };
    assert!(
        changed(|player| player.linear = Vector::zeros(3))
            .contains("+ self.linear`: one side has 1 entries and the other has 3")
    );
    assert!(
        changed(|player| player.coupling = Matrix::zeros(1, 2))
            .starts_with("player `player-2`: `coupling`: it has 2 columns")
    );
    assert!(changed(|player| player.coupling = Matrix::zeros(2, 1)).contains("1 for `player-1` and 2 for `player-2`"));
    assert!(changed(|player| player.own[0] = f64::NAN).starts_with("player `player-2`: `self.own`: it is NaN"));
    assert!(refusal(pair(1.0, &[1.0, 1.0]).builder().at_most("use", 1.0)).contains("there are `x`, `usage`"));
    assert!(refusal(pair(1.0, &[1.0, 1.0]).builder().at_most("usage", [1.0, 2.0])).contains("2 bounds"));
    assert_eq!(refusal(Game::<Linear>::builder()), "the game has no players");
}

#[test]
fn a_bad_graph_names_the_players() {
    let with = |links: &[(usize, usize)]| {
        refusal(Affine::scalars(&[0.0; 9], &[0.0; 3], &[]).builder().network(Network::new(3, links.to_vec())))
    };
    assert!(with(&[(0, 1)]).ends_with("no path leads from `player-1`, `player-2` to `player-3`"));
    assert!(with(&[(0, 1), (1, 2), (2, 2)]).ends_with("`player-3` is linked to itself"));
    assert!(with(&[(0, 7)]).contains("(0, 7)"));
}

#[test]
fn solving_again_after_a_change_takes_fewer_rounds() {
    let (before, mut changed) = (sample("cournot-town"), file("cournot-town"));
    let sgne::files::GameFile::Cournot(town) = &mut changed else { unreachable!() };
    town.markets.iter_mut().for_each(|market| market.capacity *= 1.002);
    let after = sgne::models::game(&changed).unwrap();
    for method in [Method::DouglasRachford, Method::Central, Method::ForwardBackward] {
        let (earlier, fresh) =
            (before.solver().method(method).solve().unwrap(), after.solver().method(method).solve().unwrap());
        let again = after.solver().method(method).start_from(&earlier).solve().unwrap();
        assert_solved(&again, &fresh.profile(), 2e-6);
        assert!(again.rounds() < fresh.rounds(), "{method}: {} and {}", again.rounds(), fresh.rounds());
    }
}

#[test]
fn a_profit_is_the_negative_of_a_cost() {
    // Both give a marginal cost of -1 at the cap of 2.
    let profit = Game::builder().player(odd(Interval::at_least(0.0), [-0.5, -1.0, 0.0, 0.0, 0.0])).at_most("x", 2.0);
    assert_both(profit, &[2.0], Some(&[1.0]));
    assert_both(Affine::scalars(&[1.0], &[-3.0], &[]).builder().at_most("x", 2.0), &[2.0], Some(&[1.0]));
}

#[test]
fn nearly_parallel_constraints_give_no_false_answer() {
    for (gap, pull) in [1e-3, 1e-4, 1e-5, 1e-6, 1e-7].into_iter().flat_map(|gap| [(gap, 3.0), (gap, 3000.0)]) {
        let game = Affine::scalars(&[1.0, 0.0, 0.0, 1.0], &[0.0, -pull], &[1.0, 1.0, 1.0, 1.0 + gap]);
        let game = game.builder().equal("usage", [2.0, 2.0 + gap]).build().unwrap();
        for method in METHODS {
            let solution = game.solver().method(method).max_rounds(2000).solve().unwrap();
            if solution.converged() || (method == Method::Central && gap >= 1e-4) {
                assert_solved(&solution, &[1.0, 1.0], 1e-6);
            }
        }
    }
}

#[test]
fn check_accepts_a_point_where_linear_costs_are_flat() {
    for bound in [10.0, 1e9] {
        let game =
            Affine::scalars(&[0.0, 1.0, -1.0, 0.0], &[-0.1, 0.7], &[]).within(-bound, bound).builder().build().unwrap();
        let solution = game.solver().method(Method::Central).solve().unwrap();
        assert_solved(&solution, &[0.7, 0.1], 1e-6);
        assert!(game.solver().check(&solution.profile()).unwrap().converged());
        assert!(!game.solver().check(&[0.7, 0.101]).unwrap().converged());
    }
}
