//! The inner loops against code written by hand: `cargo bench --bench kernels [-- COURNOT.json]`.
//!
//! The contestants take turns, and each gets the median of its turns. Their results must agree.

mod recourse;
mod step;

use sgne::files::GameFile;
use std::time::Instant;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The nanoseconds that each contestant takes for one of the `count` operations in a call.
fn race<const N: usize>(count: u64, mut contestants: [&mut dyn FnMut() -> Outcome; N]) -> Outcome<[f64; N]> {
    let mut times = [const { Vec::new() }; N];
    for _ in 0..201 {
        for (contestant, times) in contestants.iter_mut().zip(&mut times) {
            let began = Instant::now();
            contestant()?;
            times.push(began.elapsed());
        }
    }
    Ok(times.map(|mut times| times.select_nth_unstable(100).1.as_secs_f64() * 1e9 / count as f64))
}

fn main() -> Outcome {
    let sample = |name: &str| format!("{}/games/{name}.json", env!("CARGO_MANIFEST_DIR"));
    let cournot = std::env::args().find(|argument| argument.ends_with(".json")).unwrap_or(sample("cournot-town"));
    println!("| Kernel | Baseline | sgne | Times faster |\n|---|---|---|---|");
    let row = |what: &str, baseline: f64, ours: f64| {
        println!("| {what} | {baseline:.0} ns | {ours:.0} ns | {:.2} |", baseline / ours);
    };
    let [generated, plain, tuned] = step::measure(&GameFile::read(cournot)?)?;
    row("A step of Subroutine 1, against a plain scalar loop", plain, generated);
    row("The same, against a vectorised step written by hand", tuned, generated);
    let [cached, fresh] = recourse::measure(&GameFile::read(sample("assembly"))?)?;
    row("An assembly second stage from the cache, against good_lp", fresh, cached);
    Ok(())
}
