//! The duopoly, beside players whose decisions are far larger.

use crate::{WAYS, assert_rejected, solver, support::*};
use sgne::prelude::*;

#[test]
fn a_large_bystander() {
    for large in [1e6, 1e9, 1e12, 1e15] {
        let matrix = [2.0, 1.0, 0.0, 1.0, 2.0, 0.0, 0.0, 0.0, 1.0];
        let game = Affine::scalars(&matrix, &[-12.0, -9.0, -large], &[1.0, 1.0, 0.0]).within(0.0, INF);
        let game = game.builder().at_most("usage", 5.0).build().unwrap();
        for way in WAYS {
            let solution = solver(&game, way).solve().unwrap();
            assert!(solution.converged() && error(&solution.profile()[..2], &[4.0, 1.0]) < 1e-5, "{large}: {solution}");
        }
        assert_rejected(&game, &[3.9, 1.0, large]);
        assert_rejected(&game, &[4.1, 1.0, large]);
    }
}

/// The duopoly with these intercepts, beside players who each want `large`.
fn with_bystanders(intercepts: [f64; 2], count: usize, large: f64, coupling: &[f64]) -> Affine {
    let mut matrix = Matrix::identity(2 + count, 2 + count);
    matrix.view_mut((0, 0), (2, 2)).copy_from_slice(&[2.0, 1.0, 1.0, 2.0]);
    let linear = Vec::from_iter(intercepts.into_iter().chain(vec![large; count]).map(|wish| -wish));
    Affine::scalars(matrix.as_slice(), &linear, coupling).within(0.0, INF)
}

#[track_caller]
fn assert_unmoved(game: &Game<Linear>, answer: [f64; 2], large: f64, wrong: &[[f64; 2]]) {
    for way in WAYS {
        let solution = solver(game, way).solve().unwrap();
        let is_right = solution.profile().iter().zip(answer).all(|(x, right)| (x - right).abs() < 4e-5);
        // Each player of Algorithm 1 estimates the bystanders too, and may not finish.
        let may_fail = way == Some(Method::DouglasRachford);
        assert!(if solution.converged() { is_right } else { may_fail }, "{large}, {way:?}: {solution}");
    }
    let len = game.solve().unwrap().profile().len();
    let verdict = |point: &[f64; 2]| {
        let mut profile = vec![large; len];
        profile[..2].copy_from_slice(point);
        game.solver().check(&profile).unwrap().certificate().verdict()
    };
    assert_eq!(verdict(&answer), Verdict::Variational, "{large}");
    wrong.iter().for_each(|point| assert_ne!(verdict(point), Verdict::Variational, "{large}: {point:?}"));
}

#[test]
fn a_bystander_in_a_slack_row_or_with_a_coefficient_of_dust() {
    for large in [1e6, 1e9, 1e12, 1e15] {
        for rows in [[1.0, 1.0, 0.0, 1.0, 0.0, -1.0], [1.0, 1.0, 1e-9 / large, -1.0, 0.0, 0.0]] {
            let game = with_bystanders([12.0, 9.0], 1, large, &rows).builder().at_most("usage", [5.0, 0.0]);
            assert_unmoved(&game.build().unwrap(), [4.0, 1.0], large, &[[0.0, 0.0], [4.001, 0.999], [100.0, 100.0]]);
        }
    }
}

#[test]
fn bystanders_who_outnumber_the_players_or_are_the_only_ones_to_act() {
    for (large, count) in [1e6, 1e9, 1e15].into_iter().flat_map(|large| [(large, 1), (large, 5)]) {
        let row = [vec![1.0; 2], vec![0.0; count]].concat();
        for (intercepts, answer) in [([12.0, 9.0], [4.0, 1.0]), ([-12.0, -9.0], [0.0; 2]), ([0.0; 2], [0.0; 2])] {
            let game = with_bystanders(intercepts, count, large, &row).builder().at_most("usage", 5.0);
            assert_unmoved(&game.build().unwrap(), answer, large, &[[0.001, 0.0], [3.999, 1.001], [100.0, 100.0]]);
        }
    }
}
