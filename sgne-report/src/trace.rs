//! The four curves of a run.

use sgne_core::{Progress, Solution};
use sgne_files::CsvWriter;

/// One of the quantities that a run records in each round.
pub(crate) struct Metric {
    /// The column in a trace.
    pub column: &'static str,
    pub title: &'static str,
    pub meaning: &'static str,
    read: fn(&Progress) -> Option<f64>,
}

pub(crate) const DISTANCE: Metric = Metric {
    column: "distance",
    title: "Distance to the reference",
    meaning: "The mean over players of |estimate − reference| / |reference|.",
    read: |progress| progress.distance,
};

pub(crate) const METRICS: [Metric; 4] = [
    DISTANCE,
    Metric {
        column: "step",
        title: "Relative step",
        meaning: "How far a round moves the iterate, relative to its length.",
        read: |progress| Some(progress.step),
    },
    Metric {
        column: "estimate_spread",
        title: "Spread of the estimates",
        meaning: "The standard deviation between the players' estimates, summed over all entries.",
        read: |progress| progress.estimate_spread,
    },
    Metric {
        column: "price_spread",
        title: "Spread of the prices",
        meaning: "The standard deviation between the players' prices, summed over the shared constraints.",
        read: |progress| progress.price_spread,
    },
];

impl Metric {
    /// Each round in which it was measured, with its value.
    pub fn points(&self, solution: &Solution) -> Vec<(u64, f64)> {
        solution.curves().iter().filter_map(|progress| Some((progress.round, (self.read)(progress)?))).collect()
    }
}

/// The curves of a run as CSV, with a row for each recorded round.
///
/// The columns are `round`, `samples`, `distance`, `step`, `estimate_spread` and `price_spread`, as
/// in [`Progress`]. A cell is empty where the value was not measured or is not finite. A run
/// without [`curves`](sgne_core::Solver::curves) gives only the header.
pub fn trace_csv(solution: &Solution) -> String {
    let mut table = CsvWriter::with_header(["round", "samples"].into_iter().chain(METRICS.map(|metric| metric.column)));
    for progress in solution.curves() {
        table.number(progress.round as f64).number(progress.samples as f64);
        for metric in &METRICS {
            table.number((metric.read)(progress).unwrap_or(f64::NAN));
        }
        table.end_row();
    }
    table.finish()
}

/// The mean of each value and those before it, `window` in all where there are so many.
pub(crate) fn moving_average(points: &[(u64, f64)], window: usize) -> Vec<(u64, f64)> {
    // A running sum would lose small values after large ones, and never recover from a NaN.
    let average = |end: usize| mean(&points[(end + 1).saturating_sub(window)..=end]);
    points.iter().enumerate().map(|(end, point)| (point.0, average(end))).collect()
}

/// The mean of the values; NaN if there are none.
pub(crate) fn mean(points: &[(u64, f64)]) -> f64 {
    points.iter().map(|point| point.1).sum::<f64>() / points.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_average_trails_and_forgets() {
        let points = [(1, 4.0), (2, 2.0), (3, f64::NAN), (4, 1.0), (5, 3.0)];
        let averages = moving_average(&points, 2);
        assert_eq!([averages[0], averages[1], averages[4]], [(1, 4.0), (2, 3.0), (5, 2.0)]);
        assert!(averages[3].1.is_nan());
    }
}
