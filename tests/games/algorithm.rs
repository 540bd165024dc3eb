//! Algorithm 1's iterates, against a recorded trace and against the operators' definitions.

use crate::support::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sgne::prelude::*;
use sgne::rand::{RngExt, SeedableRng};
use sgne::{Player, Schedule, Solution, Steps};

fn run<P: Player>(game: &Game<P>, steps: Steps, gamma: f64, rounds: u64) -> Solution {
    let solver = game.solver().steps(steps).relaxation(Schedule::constant(gamma));
    solver.tolerance(0.0).max_rounds(rounds).solve().unwrap().into_solution()
}

/// ψ̃ as a row (y, λ) for each player and a row (μ, z) for each link. Players store
/// `B (μ, z) - τ L (y, λ)`, and the edge variables never leave the range of Bᵀ.
fn state(solution: &Solution, decisions: usize, edge_steps: [f64; 2]) -> (Matrix, Matrix) {
    let (states, incidence) = (solution.player_states(), Matrix::from(&solution.network().incidence().unwrap()));
    let len = states[0].0.len() / 2;
    let nodes = Matrix::from_fn(states.len(), len, |i, j| states[i].0[j]);
    let flows = Matrix::from(&solution.network().laplacian().unwrap()) * &nodes;
    let sums = Matrix::from_fn(states.len(), len, |i, j| {
        states[i].0[len + j] + edge_steps[usize::from(j >= decisions)] * flows[(i, j)]
    });
    let grounded = &incidence * incidence.transpose() + Matrix::from_element(states.len(), states.len(), 1.0);
    (nodes, incidence.transpose() * grounded.lu().solve(&sums).unwrap())
}

#[test]
fn the_iterates_match_the_recorded_trace() {
    let trace: serde_json::Value =
        serde_json::from_str(&std::fs::read_to_string(path("cournot-tiny.trace.json")).unwrap()).unwrap();
    let (game, rounds) = (sample("cournot-tiny"), trace["rounds"].as_array().unwrap());
    assert_eq!(rounds.len(), 5);
    for recorded in rounds {
        let (nodes, edges) =
            state(&run(&game, Steps::paper(), 0.5, recorded["round"].as_u64().unwrap()), 28, [0.5, 0.5]);
        for (found, keys) in [(nodes, ["y", "lambda"]), (edges, ["mu", "z"])] {
            let expected = Matrix::from_fn(3, 32, |i, j| recorded[keys[j / 28]][i][j % 28].as_f64().unwrap());
            assert!((found - expected).amax() < 1e-9, "{keys:?} in round {}", recorded["round"]);
        }
    }
}

/// The paper's operators as dense matrices on ψ = (y, λ, μ, z), stacked row by row of `state`.
struct Dense {
    phi: Matrix,
    /// The linear part that 𝔸 and 𝔹 share.
    shared: Matrix,
    /// The rest of 𝔸's affine part.
    gradient: (Matrix, Vector),
    /// The sets whose normal cones 𝔸 and 𝔹 add.
    sets: [Vec<(f64, f64)>; 2],
}

fn dense(game: &Affine, bounds: &[f64], network: &Network, rho: [f64; 2], tau: [f64; 4]) -> Dense {
    let (players, n, len) = (game.sizes.len(), game.linear.len(), game.linear.len() + bounds.len());
    let incidence = Matrix::from(&network.incidence().unwrap());
    let (laplacian, total) = (&incidence * incidence.transpose(), (players + incidence.ncols()) * len);
    let (mut symmetric, mut skew) = (Matrix::zeros(total, total), Matrix::zeros(total, total));
    let (mut gradient, mut sets) =
        ((Matrix::zeros(total, total), Vector::zeros(total)), [vec![(-INF, INF); total], vec![(-INF, INF); total]]);
    for i in 0..players {
        for j in 0..len {
            (0..players).for_each(|k| {
                symmetric[(i * len + j, k * len + j)] = rho[usize::from(j >= n)] / 2.0 * laplacian[(i, k)]
            });
            (0..incidence.ncols()).for_each(|e| skew[(i * len + j, (players + e) * len + j)] = incidence[(i, e)] / 2.0);
        }
        let start: usize = game.sizes[..i].iter().sum();
        for j in start..start + game.sizes[i] {
            (0..bounds.len()).for_each(|r| skew[(i * len + j, i * len + n + r)] = game.coupling[(r, j)] / 2.0);
            (0..n).for_each(|k| gradient.0[(i * len + j, i * len + k)] = game.matrix[(j, k)]);
            gradient.1[i * len + j] = game.linear[j];
            sets.iter_mut().for_each(|set| set[i * len + j] = (game.lower[j], game.upper[j]));
        }
        for (r, bound) in bounds.iter().enumerate() {
            gradient.1[i * len + n + r] = bound / players as f64;
            // The first row is an equality.
            sets[1][i * len + n + r].0 = if r == 0 { -INF } else { 0.0 };
        }
    }
    let steps =
        Vector::from_fn(total, |k, _| 1.0 / tau[2 * usize::from(k >= players * len) + usize::from(k % len >= n)]);
    Dense {
        phi: Matrix::from_diagonal(&steps) - &symmetric - &skew - skew.transpose(),
        shared: symmetric + &skew - skew.transpose(),
        gradient,
        sets,
    }
}

/// The ψ with `Φ (from - ψ) - matrix ψ - offset` in the normal cone of the set, by Gauss-Seidel.
fn resolvent(phi: &Matrix, (matrix, offset): (&Matrix, &Vector), set: &[(f64, f64)], from: &Vector) -> Vector {
    let (system, target, mut psi) = (phi + matrix, phi * from - offset, from.clone());
    for k in (0..60).flat_map(|_| 0..from.len()) {
        psi[k] = (psi[k] + (target[k] - system.row(k).tr_dot(&psi)) / system[(k, k)]).clamp(set[k].0, set[k].1);
    }
    psi
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn both_resolvents_match_their_definitions(seed: u64, players in 2..5usize, rounds in 1..6u64, gamma in 0.2..0.9) {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
        let (n, mut random) = (2 * players, |rows, columns| Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0)));
        let (root, mut cross) = (random(n, n), random(n, n));
        (0..players).for_each(|i| cross.view_mut((2 * i, 2 * i), (2, 2)).fill(0.0));
        let (matrix, linear) = (&root * root.transpose() + cross, 9.0 * random(n, 1).column(0));
        let affine = Affine { sizes: vec![2; players], matrix, linear, lower: vec![-0.1; n], upper: vec![0.2; n], coupling: random(2, n) };
        let network = [Network::star(players), Network::ring_with_chords(players, 1, seed), Network::complete(players)][seed as usize % 3].clone();
        let game = affine.builder().between("usage", [0.0, -INF], [0.0, 0.01]).network(network.clone()).build().unwrap();

        let (rho, tau) = ([3.0, 0.7], [0.04, 0.1, 0.6, 0.4]);
        let Dense { phi, shared, gradient, sets } = dense(&affine, &[0.0, 0.01], &network, rho, tau);
        prop_assert!(phi.clone().cholesky().is_some());
        let runs = [rounds, rounds + 1].map(|rounds| run(&game, Steps::new(rho, tau), gamma, rounds));
        let [before, after] = runs.each_ref().map(|solution| {
            let (nodes, edges) = state(solution, n, [tau[2], tau[3]]);
            Vector::from_vec([nodes.transpose().as_slice(), edges.transpose().as_slice()].concat())
        });
        let psi = resolvent(&phi, (&(&shared + &gradient.0), &gradient.1), &sets[0], &before);
        let found: Vec<f64> = runs[1].player_states().iter().flat_map(|state| state.1.clone()).collect();
        prop_assert!(error(&found, &psi.as_slice()[..found.len()]) < 1e-11);
        let bar = resolvent(&phi, (&shared, &Vector::zeros(psi.len())), &sets[1], &(2.0 * &psi - &before));
        prop_assert!((before + 2.0 * gamma * (bar - psi) - after).amax() < 1e-11);
    }
}

#[test]
fn steps_are_refused_exactly_when_phi_is_indefinite() {
    let affine = Affine::scalars(&[2.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.0, 0.0, 2.0], &[-1.0; 3], &[1.0; 3]);
    let game = affine.builder().equal("usage", 1.0).build().unwrap();
    for tau1 in [0.05, 0.12, 0.15, 0.3] {
        let (rho, tau) = ([4.0, 1.0], [tau1, 0.2, 0.9, 0.9]);
        let definite = dense(&affine, &[1.0], &Network::ring(3), rho, tau).phi.cholesky().is_some();
        match game.solver().steps(Steps::new(rho, tau)).solve() {
            Ok(solution) => assert!(definite && solution.converged(), "{tau1}"),
            Err(error) => assert!(!definite && error.to_string().contains("τ₁ ≤ 0.14"), "{tau1}: {error}"),
        }
    }
}
