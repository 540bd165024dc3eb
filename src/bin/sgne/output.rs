//! What the command prints.

use crate::failure::Failure;
use serde::Serialize;
use serde_json::{Value, json};
use sgne::{Estimate, Solution, Verdict};
use std::io::{ErrorKind, Write};

/// Prints on standard output. A reader that has gone away is no error.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(format!("standard output: {error}"))),
        _ => Ok(()),
    }
}

/// Prints a line on standard error, if that is still possible.
pub fn note(line: &str) {
    _ = writeln!(std::io::stderr(), "{}", printable(line));
}

/// Names come from files, and must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

pub fn summary(solution: &Solution, seconds: f64, solved: bool) -> String {
    let draws = if solution.samples() > 0 { format!(", {} draws", solution.samples()) } else { String::new() };
    let run = format!(
        "{}: method {}, {} rounds{draws}, {seconds:.3} s\n",
        solution.status(),
        solution.method(),
        solution.rounds()
    );
    printable(&format!("{}{solution}", if solved { &run } else { "" }))
}

/// The result format. The fields stand in the order in which they are written.
#[derive(Serialize, Default)]
struct Written {
    version: u32,
    status: String,
    method: String,
    rounds: u64,
    samples: u64,
    seconds: f64,
    certificate: Value,
    notes: Vec<String>,
    players: Vec<Player>,
    prices: Vec<f64>,
    constraints: Vec<Value>,
}

#[derive(Serialize)]
struct Player {
    name: String,
    expected_cost: Option<Value>,
    gain: Value,
    decision: Vec<f64>,
}

fn estimate(estimate: Estimate) -> Value {
    json!({"value": estimate.value(), "margin": estimate.margin()})
}

impl Written {
    fn text(&self) -> Result<String, Failure> {
        Ok(serde_json::to_string(self)? + "\n")
    }
}

pub fn json(solution: &Solution, seconds: f64) -> Result<String, Failure> {
    let certificate = solution.certificate();
    let verdict = match certificate.verdict() {
        Verdict::Variational => "variational",
        Verdict::NotVariational => "not_variational",
        Verdict::NotEquilibrium => "not_equilibrium",
        _ => "undecided",
    };
    let player = |player: &sgne::PlayerOutcome| Player {
        name: player.name().into(),
        expected_cost: player.expected_cost().map(estimate),
        gain: estimate(player.gain()),
        decision: player.decision().into(),
    };
    let constraint = |shared: &sgne::ConstraintOutcome| {
        json!({
            "name": shared.name(), "usage": shared.usage(), "price": shared.price(), "price_margin": shared.price_margin(),
            "lower": shared.lower(), "upper": shared.upper(), "binding": shared.is_binding(),
        })
    };
    let written = Written {
        version: sgne::files::VERSION,
        status: solution.status().to_string(),
        method: solution.method().to_string(),
        rounds: solution.rounds(),
        samples: solution.samples(),
        seconds,
        certificate: json!({
            "verdict": verdict,
            "tolerance": certificate.tolerance(),
            "distance": certificate.distance(),
            "sampling_error": certificate.sampling_error(),
            "violation": certificate.violation(),
            "most_violated": certificate.most_violated(),
            "kkt_residual": certificate.kkt_residual(),
            "largest_gain": estimate(certificate.largest_gain().1),
            "disagreement": certificate.disagreement(),
        }),
        notes: solution.notes().into(),
        players: solution.players().iter().map(player).collect(),
        prices: solution.prices(),
        constraints: solution.constraints().iter().map(constraint).collect(),
    };
    written.text()
}

pub fn infeasible_json(method: sgne::Method, conflict: &[String]) -> Result<String, Failure> {
    let (version, certificate) = (sgne::files::VERSION, json!({"conflict": conflict}));
    Written { version, status: "infeasible".into(), method: method.to_string(), certificate, ..Written::default() }
        .text()
}
