//! Evidence on whether a point is the equilibrium, computed from the point alone.

mod constraints;
mod curvature;
mod explore;
mod formulas;
mod gains;
mod locate;
mod measure;
mod outcomes;
mod risk;
mod stated;

pub(crate) use locate::{Location, locate, refine};
pub(crate) use measure::{Findings, examine};
pub use outcomes::{ConstraintOutcome, PlayerOutcome, TotalOutcome};
pub use risk::RiskOutcome;

use crate::checker::Verdict;
use crate::error::short;
use std::fmt;

/// A number, with its margin of error if it comes from draws.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Estimate {
    pub(crate) value: f64,
    pub(crate) margin: f64,
}

impl Estimate {
    /// The best estimate.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Half the width of the 95% confidence interval; 0 for an exact number.
    pub fn margin(&self) -> f64 {
        self.margin
    }

    /// From one exact value, or from one value for each of the independent batches.
    fn from_batches(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let value = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|v| (v - value).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        Self { value, margin: if count > 1.0 { STUDENT * (variance / count).sqrt() } else { 0.0 } }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.margin > 1e-12 * self.value.abs() {
            true => write!(f, "{} ± {:.1e}", short(self.value), self.margin),
            false => f.write_str(&short(self.value)),
        }
    }
}

/// The number of independent batches behind a confidence interval.
const BATCHES: u64 = 8;
/// The 97.5% point of Student's distribution with `BATCHES - 1` degrees of freedom.
const STUDENT: f64 = 2.365;

/// How good a point is. Printing it gives the same in plain words.
#[derive(Debug, Clone, PartialEq)]
pub struct Certificate {
    pub(crate) verdict: Verdict,
    pub(crate) tolerance: f64,
    pub(crate) distance: Option<f64>,
    pub(crate) sampling_error: Option<f64>,
    pub(crate) violation: f64,
    pub(crate) most_violated: Option<String>,
    pub(crate) kkt_residual: f64,
    pub(crate) largest_gain: (String, Estimate),
    pub(crate) disagreement: Option<f64>,
}

impl Certificate {
    /// What the point is.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The relative distance that the verdict allows.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// An estimate of |x - x*| / |x*|, with any sampling error included, for the nearest variational
    /// equilibrium x* that was found; `None` if none was. If only large decisions elsewhere bring that
    /// within the tolerance, it is the error of the worst decision in a unit of its own.
    pub fn distance(&self) -> Option<f64> {
        self.distance
    }

    /// The part of the distance that is due to sampling, if any expectation was sampled.
    pub fn sampling_error(&self) -> Option<f64> {
        self.sampling_error
    }

    /// The distance from the point to the constraint that it breaks most, relative to the size of the
    /// decisions in it.
    pub fn violation(&self) -> f64 {
        self.violation
    }

    /// That constraint's name, if the point breaks one by more than rounding.
    pub fn most_violated(&self) -> Option<&str> {
        self.most_violated.as_deref()
    }

    /// The relative residual of the Karush-Kuhn-Tucker conditions with common prices. NaN if the run
    /// was stopped.
    pub fn kkt_residual(&self) -> f64 {
        self.kkt_residual
    }

    /// The player who could gain most by deviating alone, and how much; NaN if the run was stopped.
    pub fn largest_gain(&self) -> (&str, Estimate) {
        (&self.largest_gain.0, self.largest_gain.1)
    }

    /// After a distributed run: the mean distance from the players' estimates to the point,
    /// relative to its length.
    pub fn disagreement(&self) -> Option<f64> {
        self.disagreement
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "The point is {}, at a tolerance of {:e}.", self.verdict, self.tolerance)?;
        let mut line = |label: &str, text: String| write!(f, "\n  {label:<26}{text}");
        let sampled = self
            .sampling_error
            .map_or(String::new(), |error| format!(", of which {error:.1e} allows for sampling with 95% confidence"));
        line(
            "relative distance",
            self.distance.map_or("unknown".into(), |distance| format!("about {distance:.1e}{sampled}")),
        )?;
        let place = self
            .most_violated
            .as_ref()
            .filter(|_| self.violation > self.tolerance)
            .map_or(String::new(), |name| format!(" ({name})"));
        line("constraint violation", format!("{:.1e}{place}", self.violation))?;
        let measured = |value: f64, text: String| if value.is_nan() { "unknown".into() } else { text };
        line("KKT residual", measured(self.kkt_residual, format!("{:.1e}", self.kkt_residual)))?;
        let (player, Estimate { value, margin }) = self.largest_gain();
        let margin = if margin > 0.0 { format!(" ± {margin:.1e}") } else { String::new() };
        line("largest gain by deviating", measured(value, format!("{value:.1e}{margin} ({player})")))?;
        self.disagreement.map_or(Ok(()), |disagreement| line("disagreement of players", format!("{disagreement:.1e}")))
    }
}
