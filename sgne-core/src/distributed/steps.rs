//! The gains and steps that a user gives Algorithm 1, and their check.

use crate::error::{Error, Result, short};
use crate::game::Setting;
use crate::linalg::{Map, top_eigenvalue};

/// The parameters of Algorithm 1, for those who want to set them. They apply in the game's own
/// units, with a zero start.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Steps {
    pub(super) consensus: [f64; 2],
    pub(super) tau: [f64; 4],
}

impl Steps {
    /// The consensus gains `[ρ_μ, ρ_z]`, and the steps `[τ₁, τ₂, τ₃, τ₄]` of the estimates, the
    /// prices and their two edge variables.
    pub fn new(consensus: [f64; 2], tau: [f64; 4]) -> Self {
        Self { consensus, tau }
    }

    /// The parameters of the paper's experiments.
    pub fn paper() -> Self {
        Self::new([8.0, 1.0], [0.0285, 0.09, 0.5, 0.5])
    }

    /// The largest factor on τ₁ and τ₂ that keeps Φ positive definite, if that is below 1.
    ///
    /// With the edges eliminated, Φ is `1/τ - M`, where M has the blocks `(ρ/2 + τ_edge/4) L` and
    /// `A/2`. Gershgorin's bound is tried first, and then the largest eigenvalue itself.
    fn room(&self, setting: &Setting) -> Option<f64> {
        let ([tau1, tau2, ..], players) = (self.tau, setting.layout.players());
        let weights = [0, 1].map(|k| self.consensus[k] / 2.0 + self.tau[2 + k] / 4.0);
        let dominant = |(player, coupling): (usize, &crate::linalg::Csr)| {
            let degree = 2.0 * setting.graph.neighbours[player].len() as f64;
            tau1 * (coupling.transpose().row_sum_norm() / 2.0 + weights[0] * degree) < 1.0
                && tau2 * (coupling.row_sum_norm() / 2.0 + weights[1] * degree) < 1.0
        };
        if setting.shared.couplings.iter().enumerate().all(dominant) {
            return None;
        }
        let couplings: Vec<Map> = setting.shared.couplings.iter().cloned().map(Map::from).collect();
        let (n, cross) = (setting.layout.len(), 0.5 * (tau1 * tau2).sqrt());
        let (len, shift) =
            (n + setting.shared.rows.len(), cross * couplings.iter().map(Map::squared_norm).fold(0.0, f64::max).sqrt());
        let top = top_eigenvalue(players * len, 300, |x, out| {
            for (player, out) in out.chunks_mut(len).enumerate() {
                let (own, span) = (&x[player * len..][..len], setting.layout.span(player));
                let neighbours = &setting.graph.neighbours[player];
                crate::linalg::update(out, own, |_, own| neighbours.len() as f64 * own);
                neighbours.iter().for_each(|&other| crate::linalg::axpy(out, -1.0, &x[other * len..]));
                (0..len).for_each(|j| {
                    out[j] = out[j] * if j < n { tau1 * weights[0] } else { tau2 * weights[1] } + shift * own[j]
                });
                couplings[player].add_transposed(cross, &own[n..], &mut out[span.clone()]);
                couplings[player].add(cross, &own[span], &mut out[n..]);
            }
        });
        Some(0.99 / (top - shift)).filter(|&room| room < 1.0)
    }

    /// Refuses steps that make Φ indefinite.
    pub(crate) fn check(&self, setting: &Setting) -> Result<()> {
        if !self.consensus.iter().chain(&self.tau).all(|value| (f64::MIN_POSITIVE..f64::INFINITY).contains(value)) {
            return Err(Error::option("steps", "every gain and step must be a positive number"));
        }
        self.room(setting).map_or(Ok(()), |room| {
            let [tau1, tau2] = [0, 1].map(|k| short(room * self.tau[k]));
            Err(Error::option("steps", format!("they make Φ indefinite; with these gains and edge steps, τ₁ ≤ {tau1} and τ₂ ≤ {tau2} keep it positive definite")))
        })
    }

    /// The steps, with τ₁ and τ₂ shortened as far as this game needs.
    pub(crate) fn fitted(mut self, setting: &Setting) -> Self {
        let room = self.room(setting).unwrap_or(1.0);
        self.tau[..2].iter_mut().for_each(|tau| *tau *= room);
        self
    }
}
