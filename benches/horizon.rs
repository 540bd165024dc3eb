//! How the time of a game with running sums grows with its horizon: `cargo bench --bench horizon`.

#[path = "../examples/convoy.rs"]
#[allow(dead_code)]
mod convoy;

use std::time::Instant;

const HORIZONS: [usize; 3] = [30, 100, 300];
const RUNS: usize = 15;

fn main() {
    let (mut times, mut rounds) = (HORIZONS.map(|_| Vec::new()), [0; HORIZONS.len()]);
    // The horizons take turns, so that the machine's load falls on all alike.
    for place in (0..RUNS).flat_map(|_| 0..HORIZONS.len()) {
        let began = Instant::now();
        let solution = convoy::game(HORIZONS[place]).unwrap().solver().threads(1).solve().unwrap();
        times[place].push(began.elapsed().as_secs_f64());
        assert!(solution.converged(), "{solution}");
        rounds[place] = solution.rounds();
    }
    let medians = times.map(|mut times| *times.select_nth_unstable_by(RUNS / 2, f64::total_cmp).1);
    println!("| Horizon | Iterations | Time | Times the first's |\n|---|---|---|---|");
    for ((horizon, rounds), time) in HORIZONS.into_iter().zip(rounds).zip(medians) {
        println!("| {horizon} | {rounds} | {:.1} ms | {:.1} |", 1e3 * time, time / medians[0]);
    }
}
