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

/// `-- --nocapture` prints the rate that the manual gives.
#[test]
fn algorithm_1_solves_nearly_all_hard_games() {
    let is_solved = |&seed: &u64| {
        let (game, planted) = plant(seed, 2 + seed as usize % 11, (seed % 7) as f64 + 0.5, (seed % 3) as f64);
        let solution = game.solver().method(Method::DouglasRachford).max_rounds(10_000).solve().unwrap();
        assert!(!solution.converged() || error(&solution.profile(), &planted) <= 1e-6, "seed {seed}");
        solution.converged()
    };
    let solved = (1000..1200).filter(is_solved).count();
    println!("dr has solved {solved} of 200 hard games");
    assert!(solved >= 190, "{solved}");
}

/// A game whose matrix has a symmetric part of `rank`, and one of its equilibria. Half of its active
/// bounds and rows have no multiplier, and its last row repeats the first.
struct Degenerate {
    game: Affine,
    bounds: Vector,
    /// The planted decisions, and the units that the solver is given them and the rows in.
    x: Vector,
    units: [Vector; 2],
    money: f64,
}

impl Degenerate {
    fn new(seed: u64, players: usize, rank: usize, rotation: f64) -> Self {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let sizes: Vec<usize> = (0..players).map(|_| rng.random_range(1..7)).collect();
        let (n, m) = (sizes.iter().sum::<usize>(), rng.random_range(2..7));
        let owner: Vec<usize> = sizes.iter().enumerate().flat_map(|(player, &size)| vec![player; size]).collect();
        let mut random = |rows, columns| Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0f64));
        let (factor, skew, mut coupling) = (random(n, rank), random(n, n), random(m, n));
        let skew = Matrix::from_fn(n, n, |i, j| f64::from(owner[i] != owner[j]) * (skew[(i, j)] - skew[(j, i)]));
        coupling.set_row(m - 1, &(2.0 * coupling.row(0)));
        let mut vector = |len| random(len, 1).column(0).into_owned();
        let (matrix, x, state, row_state) =
            (&factor * factor.transpose() + rotation * skew, vector(n), vector(n), vector(m));
        let (pushed, slack) = (|state: f64| (state - 0.5).max(0.0), |state: f64| (-state).max(0.0));
        let linear = state.map(pushed) - &matrix * &x - coupling.transpose() * row_state.map(pushed);
        let (lower, upper) = ((&x - state.map(slack)).data.into(), x.add_scalar(3.0).data.into());
        let bounds = &coupling * &x + row_state.map(slack);
        let mut decades = |len| vector(len).map(|e| 10f64.powf(6.0 * e));
        let (units, money) = ([decades(n), decades(m)], decades(1)[0]);
        Self { game: Affine { sizes, matrix, linear, lower, upper, coupling }, bounds, x, units, money }
    }

    fn in_wild_units(&self) -> Game<Linear> {
        let (Affine { sizes, matrix, linear, lower, upper, coupling }, [units, row_units]) = (&self.game, &self.units);
        let scaled = |ends: &[f64]| ends.iter().zip(units).map(|(end, unit)| end * unit).collect();
        let game = Affine {
            sizes: sizes.clone(),
            matrix: matrix.map_with_location(|i, j, entry| self.money * entry / (units[i] * units[j])),
            linear: self.money * linear.component_div(units),
            lower: scaled(lower),
            upper: scaled(upper),
            coupling: coupling.map_with_location(|r, j, entry| row_units[r] * entry / units[j]),
        };
        game.builder().at_most("usage", self.bounds.component_mul(row_units)).build().unwrap()
    }

    /// The largest term of the natural residual of an answer, in the planted units.
    fn residual(&self, solution: &sgne::Solution) -> f64 {
        let (Affine { matrix, linear, lower, upper, coupling, .. }, [units, row_units]) = (&self.game, &self.units);
        let x = Vector::from_vec(solution.profile()).component_div(units);
        let prices = Vector::from_vec(solution.prices()).component_mul(row_units) / self.money;
        let gradient = matrix * &x + linear + coupling.transpose() * &prices;
        let own = x.map_with_location(|j, _, x| x - (x - gradient[j]).clamp(lower[j], upper[j]));
        own.amax().max(prices.inf(&(&self.bounds - coupling * &x)).amax()) / self.x.amax().max(1.0)
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn games_without_a_potential_or_full_rank_are_solved(seed: u64, players in 1..7usize, rank in 0..5usize, rotation in 0..3u8) {
        let planted = Degenerate::new(seed, players, rank, f64::from(rotation));
        let solution = planted.in_wild_units().solver().method(Method::Central).solve().unwrap();
        let residual = planted.residual(&solution);
        prop_assert!(solution.converged() && residual < 1e-6, "{residual:e} after {} rounds: {solution}", solution.rounds());
    }
}
