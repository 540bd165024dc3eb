//! Matrix games whose answers follow from their optimality conditions.

use crate::support::*;
use serde_json::{Value, json};
use sgne::files::MatrixFile;
use sgne::models::{MatrixPlayer, matrix_game};
use sgne::prelude::*;

fn dense<const N: usize>(rows: &[[f64; N]]) -> Value {
    let (row, col): (Vec<_>, Vec<_>) = (0..rows.len() * N).map(|entry| (entry / N, entry % N)).unzip();
    json!({"shape": [rows.len(), N], "row": row, "col": col, "value": rows.concat()})
}

fn build(mut file: Value) -> Result<Game<MatrixPlayer>, sgne::models::Error> {
    (file["version"], file["model"]) = (json!(1), json!("matrix"));
    matrix_game(&MatrixFile::parse(&file.to_string(), "game.json")?)
}

#[track_caller]
fn assert_answer(file: Value, expected: &[f64]) {
    let game = build(file).unwrap();
    for method in METHODS {
        assert_solved(&game.solver().method(method).solve().unwrap(), expected, 1e-6);
    }
}

#[test]
fn the_sample_has_its_decisions_prices_and_costs() {
    let game = matrix_game(&MatrixFile::read(path("matrix/two-hours.json")).unwrap()).unwrap();
    let (profile, prices) = answer("matrix/two-hours");
    for method in METHODS {
        let solution = game.solver().method(method).tolerance(1e-8).solve().unwrap();
        assert_solved(&solution, &profile, 1e-7);
        let costs: Vec<_> = solution.players().iter().map(|player| player.expected_cost().unwrap().value()).collect();
        assert!(error(&solution.prices(), &prices) < 1e-6 && error(&costs, &[-82.5, -26.5]) < 1e-6);
        assert!(solution.constraints().iter().map(|shared| shared.name()).eq(["usage", "usage_eq"]));
    }
}

#[test]
fn a_hessian_counts_by_its_symmetric_part() {
    let player = json!({"name": "ann", "linear": [-4, -5], "hessian": dense(&[[2.0, 2.0], [0.0, 2.0]])});
    assert_answer(json!({"players": [player]}), &[1.0, 2.0]);
}

/// The gradient is `linear` + `slope` total + `slope`ᵀ x.
#[test]
fn a_slope_need_not_be_symmetric() {
    let player = |name, linear| json!({"name": name, "linear": linear, "priced": dense(&[[1.0, 0.0], [0.0, 1.0]])});
    let players = [player("ann", [-13, -11]), player("bob", [-17, -11])];
    assert_answer(json!({"slope": dense(&[[2.0, 1.0], [0.0, 2.0]]), "players": players}), &[1.0, 2.0, 3.0, 1.0]);
}

/// The second stage costs 3 |x - ξ|, and `a_eq` makes the second variable twice the first.
#[test]
fn equalities_hold_in_both_stages() {
    let stage = json!({
        "cost": [3, 3], "scenarios": [[0], [1], [8]], "h_eq": [1],
        "w_eq": dense(&[[1.0, -1.0]]), "t_eq": dense(&[[1.0, 0.0]]), "shift_eq": dense(&[[1.0]]),
    });
    let player = json!({
        "name": "ann", "linear": [-16, 0], "hessian": dense(&[[1.0, 0.0], [0.0, 1.0]]),
        "a_eq": dense(&[[2.0, -1.0]]), "b_eq": [0], "second_stage": stage,
    });
    assert_answer(json!({"players": [player]}), &[3.0, 6.0]);
}

#[test]
fn a_second_stage_may_be_certain_or_without_rows() {
    let certain = json!({"cost": [1], "scenarios": [[]], "w": dense(&[[-1.0]]), "t": dense(&[[1.0]]), "h": [0]});
    for (stage, expected) in [(certain, 3.0), (json!({"cost": [1], "scenarios": [[7]]}), 4.0)] {
        let player = json!({"name": "ann", "linear": [-4], "hessian": dense(&[[1.0]]), "second_stage": stage});
        assert_answer(json!({"players": [player]}), &[expected]);
    }
}

#[test]
fn links_make_the_network() {
    let players = ["a", "b", "c"].map(|name| json!({"name": name, "linear": [-1], "hessian": dense(&[[1.0]])}));
    let game = build(json!({"players": players, "links": [["a", "b"], ["a", "c"]]})).unwrap();
    assert_eq!(game.solve().unwrap().network(), &Network::star(3));
}

#[test]
fn a_conflict_is_told_in_the_keys_of_the_file() {
    let player =
        json!({"name": "ann", "linear": [1], "a": dense(&[[-1.0], [1.0]]), "b": [0, 2], "usage_eq": dense(&[[1.0]])});
    let message = build(json!({"equal": [3], "players": [player]})).unwrap_err().to_string();
    assert!(message.contains("`ann`: own: a * x <= b, entry 1") && message.contains("`usage_eq`"), "{message}");
}
