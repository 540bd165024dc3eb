//! Monotone games with a planted solution, in wild units.

use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sgne::prelude::*;
use sgne::rand::{RngExt, SeedableRng};

/// A game and its only equilibrium. `spread` is the decades between its eigenvalues.
fn plant(seed: u64, players: usize, spread: f64, rotation: f64) -> (Game<Linear>, Vec<f64>) {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let sizes: Vec<usize> = (0..players).map(|_| rng.random_range(1..5)).collect();
    let (n, m) = (sizes.iter().sum::<usize>(), rng.random_range(0..4));
    let owner: Vec<usize> = sizes.iter().enumerate().flat_map(|(player, &size)| vec![player; size]).collect();
    let mut random = |rows, columns| Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0));
    let (basis, skew) = (random(n, n).qr().q(), random(n, n));
    let eigenvalues = Matrix::from_diagonal(&random(n, 1).column(0).map(|e| 10f64.powf(-spread * e.abs())));
    let skew =
        Matrix::from_fn(n, n, |i, j| if owner[i] == owner[j] { 0.0 } else { rotation * (skew[(i, j)] - skew[(j, i)]) });
    let (matrix, coupling) = (&basis * eigenvalues * basis.transpose() + skew, random(m, n));

    // A third of the bounds and half of the rows hold with a positive multiplier.
    let (x, state, row_state) = (random(n, 1).column(0).into_owned(), random(n, 1), random(m, 1));
    let prices = row_state.column(0).map(|state| state.max(0.0));
    let linear = state.column(0).map(|state| (state - 0.33).max(0.0)) - &matrix * &x - coupling.transpose() * &prices;
    let bounds = &coupling * &x + row_state.column(0).map(|state| (-state).max(0.0));
    let mut decades = |len| random(len, 1).column(0).map(|e| 10f64.powf(6.0 * e));
    let (units, row_units, cost_unit) = (decades(n), decades(m), decades(1)[0]);
    let game = Affine {
        matrix: Matrix::from_fn(n, n, |i, j| cost_unit * matrix[(i, j)] / (units[i] * units[j])),
        linear: cost_unit * linear.component_div(&units),
        lower: (0..n)
            .map(|j| {
                units[j]
                    * if state[j] > 0.33 {
                        x[j]
                    } else if state[j] > -0.5 {
                        x[j] - 0.5
                    } else {
                        -INF
                    }
            })
            .collect(),
        upper: (0..n).map(|j| if j % 2 == 0 { INF } else { units[j] * (x[j] + 2.0) }).collect(),
        coupling: Matrix::from_fn(m, n, |r, j| row_units[r] * coupling[(r, j)] / units[j]),
        sizes,
    };
    (
        game.builder().at_most("usage", bounds.component_mul(&row_units)).build().unwrap(),
        x.component_mul(&units).as_slice().to_vec(),
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn converged_means_within_the_tolerance(seed: u64, players in 1..6usize, spread in 0.0..7.0f64, rotation in 0..3u8, digits in 2..8i32) {
        let ((game, planted), tolerance) = (plant(seed, players, spread, f64::from(rotation)), 10f64.powi(-digits));
        for method in METHODS {
            let solution = game.solver().method(method).tolerance(tolerance).max_rounds(3000).solve().unwrap();
            // The central method must also get there, and so must Algorithm 1 on the tame games.
            if solution.converged() || method == Method::Central || (spread < 1.0 && rotation == 0) {
                assert_solved(&solution, &planted, tolerance);
            }
            prop_assert!(!solution.notes().concat().contains("not monotone:") && !solution.notes().concat().contains("no equilibrium"), "{solution}");
        }
    }
}
