//! Consensus gains and step sizes: chosen from the game, or given and checked.

use crate::error::{Error, Result, short};
use crate::game::Setting;
use crate::linalg::{Map, top_eigenvalue};
use std::ops::Range;

/// The parameters of Algorithm 1, for those who want to set them. They apply in the game's own
/// units, with a zero start.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct Steps {
    consensus: [f64; 2],
    tau: [f64; 4],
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
                super::agent::laplacian(
                    own,
                    setting.graph.neighbours[player].iter().map(|&other| &x[other * len..][..len]),
                    out,
                );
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

/// The parameters for one kind of variable at one player.
#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Gain {
    /// ρ
    pub consensus: f64,
    /// τ₁ or τ₂
    pub step: f64,
    /// τ₃ or τ₄
    pub edge: f64,
    /// The weight of the edge sums in the residual, which stands in for the norm of Φ.
    pub edge_weight: f64,
}

impl Gain {
    fn new(consensus: f64, step: f64, edge: f64, degree: f64) -> Self {
        Self { consensus, step, edge, edge_weight: (edge * degree.max(1.0)).sqrt().recip() }
    }
}

#[derive(Debug, Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(super) struct Gains {
    pub estimates: Gain,
    /// τ₁ for the player's own block.
    pub own: f64,
    pub prices: Gain,
    /// The longest step of Subroutine 1.
    pub longest_inner: f64,
}

/// What a player's automatic steps depend on, in scaled units.
pub(super) struct Situation {
    pub players: f64,
    pub degree: f64,
    /// See `Graph::spectrum`.
    pub spectrum: (f64, f64),
    pub mean_degree: f64,
    /// The norm of the player's columns of the shared rows.
    pub coupling: f64,
    /// The largest curvature of the player's own cost.
    pub curvature: f64,
    /// The root mean square over all variables of how strongly gradients depend on rivals.
    pub interaction: f64,
    /// The game's curvature along a move of the shared totals: how weakly they answer to prices.
    pub stiffness: f64,
    /// Grows fourfold each time the run backs off.
    pub caution: f64,
}

impl Gains {
    pub fn given(steps: Steps, degree: f64) -> Self {
        let [estimates, prices] = [0, 1].map(|k| Gain::new(steps.consensus[k], steps.tau[k], steps.tau[2 + k], degree));
        Self { estimates, own: steps.tau[0], prices, longest_inner: f64::INFINITY }
    }

    /// Algorithm 1. Consensus must outweigh the players' interaction across the graph's slowest
    /// mode, but any more of it holds their decisions back. The factors and exponents were fitted
    /// to the rounds that nine games need. Each τ stands just inside the bound that keeps Φ
    /// positive definite.
    pub fn douglas_rachford(at: &Situation) -> Self {
        let (connectivity, reach) = (at.spectrum.0 * at.mean_degree.max(1.0), at.spectrum.1 * at.degree.max(1.0));
        let (spread, slowness) = ((at.spectrum.0 / at.spectrum.1).sqrt(), connectivity.powf(-0.7));
        let rho = at.caution * 0.8 * (0.1 + at.interaction) * slowness / at.players.sqrt();
        let rho_z = 0.4 * slowness / (at.players * at.stiffness.sqrt());
        let (edge, edge_z) = (rho * spread, rho_z * spread);
        let (load, load_z) = ((rho / 2.0 + edge / 4.0) * reach, (rho_z / 2.0 + edge_z / 4.0) * reach);
        let balance = 2.5 * (load / load_z).sqrt();
        let own = 0.99 / (load + 0.5 * at.coupling * balance);
        let prices = Gain::new(rho_z, 0.99 / (load_z + 0.5 * at.coupling / balance), edge_z, at.degree);
        Self {
            estimates: Gain::new(rho, 0.99 / load, edge, at.degree),
            own,
            prices,
            longest_inner: 1.0 / (1.0 / own + at.curvature),
        }
    }

    /// Forward-backward with one step for everything.
    pub fn uniform(consensus: f64, step: f64) -> Self {
        let gain = |consensus| Gain::new(consensus, step, step, 1.0);
        Self { estimates: gain(consensus), own: step, prices: gain(1.0), longest_inner: f64::INFINITY }
    }

    pub fn forward_backward(at: &Situation) -> Self {
        let (connectivity, reach) = (at.spectrum.0 * at.mean_degree.max(1.0), at.spectrum.1 * at.degree.max(1.0));
        let rho = at.caution.sqrt() * (0.1 + at.interaction) / connectivity;
        let step = 0.95 / (at.caution.sqrt() * (0.6 * (at.curvature + at.interaction + rho * reach) + at.coupling));
        let rho_z = 1.0 / at.players;
        let prices = Gain::new(rho_z, 0.95 / (at.coupling + 1.1 * rho_z * reach), 0.5 * rho_z / reach, at.degree);
        Self { prices, ..Self::uniform(rho, step) }
    }

    /// The rivals before the player, its own block, the rivals after it, and the prices.
    #[inline(always)]
    pub fn segments(&self, own: &Range<usize>, decisions: usize, len: usize) -> [(Range<usize>, Gain); 4] {
        let own_gain = Gain { step: self.own, ..self.estimates };
        [
            (0..own.start, self.estimates),
            (own.clone(), own_gain),
            (own.end..decisions, self.estimates),
            (decisions..len, self.prices),
        ]
    }
}
