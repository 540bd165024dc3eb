//! Games with kinks and risk on many seeds, and how often their intervals hold: `cargo bench --bench uncertainty`.

mod games;

use games::{Run, Trial};
use sgne::{Method, Solution};

const SEEDS: u64 = 20;
/// The seeds at the finer tolerance, and those behind a coverage.
const FINE_SEEDS: u64 = 3;
const COVERAGE_SEEDS: u64 = 200;

fn solutions(trial: &Trial, seeds: u64, run: Run) -> Vec<Solution> {
    (0..seeds).map(|seed| (trial.solve)(Run { seed, ..run }).unwrap()).collect()
}

/// How many runs converge to within their tolerance, and the longest time.
fn tally(trial: &Trial, seeds: u64, run: Run) -> String {
    let all = solutions(trial, seeds, run);
    let converged = all.iter().filter(|solution| solution.converged());
    let right = converged.clone().filter(|solution| trial.error(solution) <= solution.certificate().tolerance());
    let seconds = all.iter().map(Solution::seconds).fold(0.0, f64::max);
    let time = if seconds < 0.1 { format!("{:.1} ms", 1e3 * seconds) } else { format!("{seconds:.2} s") };
    format!("{}, {}, {time}", converged.count(), right.count())
}

fn times() {
    println!("| Game | No method | `central` | `central` to 1e-3 | `dr` | `totals` |\n|---|---|---|---|---|---|");
    for trial in games::trials() {
        let [unnamed, central, dr] =
            [None, Some(Method::Central), Some(Method::DouglasRachford)].map(|method| Run { method, ..Run::default() });
        let fine = trial.is_sampled.then(|| tally(&trial, FINE_SEEDS, Run { tolerance: Some(1e-3), ..central }));
        let [unnamed, central, dr] = [unnamed, central, dr].map(|run| tally(&trial, SEEDS, run));
        let totals = Run { method: Some(Method::Totals), ..Run::default() };
        let totals = if (trial.solve)(totals).is_ok() { tally(&trial, SEEDS, totals) } else { "Refused".into() };
        println!("| {} | {unnamed} | {central} | {} | {dr} | {totals} |", trial.name, fine.unwrap_or_default());
    }
}

fn coverage() {
    let trial = games::trials().into_iter().find(|trial| trial.name.contains("shared limit")).unwrap();
    let all = solutions(&trial, COVERAGE_SEEDS, Run::default());
    let price = games::price_of_the_limit(&trial.answer);
    let of_decisions =
        |solution: &Solution| [trial.error(solution), solution.certificate().distance().unwrap_or(f64::NAN)];
    let of_price = |solution: &Solution| {
        [(solution.prices()[0] - price).abs(), solution.constraints()[0].price_margin()].map(|v| v / price)
    };
    println!(
        "\n| Interval | Holds the truth, of {COVERAGE_SEEDS} | Mean relative error | Mean relative margin |\n|---|---|---|---|"
    );
    for (name, pairs) in
        [("Decisions", Vec::from_iter(all.iter().map(of_decisions))), ("Price", all.iter().map(of_price).collect())]
    {
        let [error, margin] = [0, 1].map(|k| pairs.iter().map(|pair| pair[k]).sum::<f64>() / pairs.len() as f64);
        println!(
            "| {name} | {} | {error:.1e} | {margin:.1e} |",
            pairs.iter().filter(|[error, margin]| error <= margin).count()
        );
    }
}

fn main() {
    times();
    coverage();
}
