//! What a run leaves, and the result format.

use crate::files::{GameFile, VERSION};
use crate::models::Table;
use crate::report::Report;
use crate::{ConstraintOutcome, Estimate, Method, PlayerOutcome, Solution, Verdict};
use serde::Serialize;
use serde_json::{Value, json};

pub struct Outcome {
    pub solution: Solution,
    /// For building, solving and the certificate.
    pub seconds: f64,
    pub tables: Vec<Table>,
    pub title: String,
    pub(super) file: Option<GameFile>,
}

impl Outcome {
    pub fn html(&self) -> String {
        let report = Report::new(&self.solution).title(&self.title).tables(&self.tables);
        self.file.iter().fold(report, Report::game_file).html()
    }
}

/// The result format. The fields stand in the order in which they are written.
#[derive(Serialize, Default)]
pub struct Written {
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    tables: Vec<Value>,
}

#[derive(Serialize)]
struct Player {
    name: String,
    expected_cost: Option<Value>,
    gain: Value,
    blocks: Vec<Value>,
    decision: Vec<f64>,
}

fn estimate(estimate: Estimate) -> Value {
    json!({"value": estimate.value(), "margin": estimate.margin()})
}

/// The length of a block, or its rows and columns.
pub fn shape(rows: Option<usize>, len: usize) -> Vec<usize> {
    rows.map_or(vec![len], |rows| vec![rows, len / rows])
}

impl Written {
    pub fn infeasible(method: Method, conflict: &[String]) -> Self {
        let (status, certificate) = ("infeasible".into(), json!({"conflict": conflict}));
        Self { version: VERSION, status, method: method.to_string(), certificate, ..Self::default() }
    }

    pub fn text(&self) -> String {
        // Structs of strings and numbers always serialise.
        serde_json::to_string(self).unwrap_or_default()
    }

    pub fn new(Outcome { solution, seconds, tables, .. }: &Outcome) -> Self {
        let certificate = solution.certificate();
        let verdict = match certificate.verdict() {
            Verdict::Variational => "variational",
            Verdict::NotVariational => "not_variational",
            Verdict::NotEquilibrium => "not_equilibrium",
            _ => "undecided",
        };
        let player = |player: &PlayerOutcome| Player {
            name: player.name().into(),
            expected_cost: player.expected_cost().map(estimate),
            gain: estimate(player.gain()),
            blocks: player
                .blocks()
                .map(|(name, values)| json!({"name": name, "shape": shape(player.block_rows(name), values.len())}))
                .collect(),
            decision: player.decision().into(),
        };
        let constraint = |shared: &ConstraintOutcome| {
            json!({
                "name": shared.name(), "usage": shared.usage(), "price": shared.price(), "price_margin": shared.price_margin(),
                "lower": shared.lower(), "upper": shared.upper(), "binding": shared.is_binding(),
            })
        };
        let table = |table: &Table| {
            let values = Vec::from_iter(table.values().row_iter().map(|row| Vec::from_iter(row.iter().copied())));
            json!({"name": table.name(), "note": table.note(), "rows": table.rows(), "columns": table.columns(), "values": values})
        };
        Self {
            version: VERSION,
            status: solution.status().to_string(),
            method: solution.method().to_string(),
            rounds: solution.rounds(),
            samples: solution.samples(),
            seconds: *seconds,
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
            tables: tables.iter().map(table).collect(),
        }
    }
}
