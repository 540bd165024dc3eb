//! Each player's gains and steps, chosen from the game and the network.

use super::balance::Factors;
use super::probe::Probed;
use super::{Plan, Steps, Tuning};
use crate::method::Method;
use serde::{Deserialize, Serialize};

/// Each step is this part of the longest that keeps the preconditioner Φ positive definite.
const INSIDE: f64 = 0.99;
/// The least pull towards the last decision, beside a curvature of 1. It makes a response unique where a cost has none.
const LEAST_PULL: f64 = 0.05;

/// The parameters for one kind of variable at one player.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Gain {
    /// ρ
    pub consensus: f64,
    /// τ₁ or τ₂
    pub step: f64,
    /// τ₃ or τ₄
    pub edge: f64,
    /// The weights of the variable and of its edge sums in the residual, which stands in for the norm of Φ.
    pub weight: f64,
    pub edge_weight: f64,
}

impl Gain {
    fn new(consensus: f64, step: f64, edge: f64, degree: f64) -> Self {
        Self {
            consensus,
            step,
            edge,
            weight: step.sqrt().recip(),
            edge_weight: (edge * degree.max(1.0)).sqrt().recip(),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Gains {
    pub estimates: Gain,
    /// The step of the player's own decision, and its weight in the residual.
    pub own: f64,
    pub own_weight: f64,
    pub prices: Gain,
    /// The longest step of Subroutine 1.
    pub longest_inner: f64,
    /// Turns the player's squared residual into its term in a squared length of the whole profile.
    pub share: f64,
    /// The part of the pull on the own decision that is there for the estimates' sake.
    pub blame: f64,
}

/// What a player's automatic steps depend on, in scaled units.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Situation {
    pub players: f64,
    pub degree: f64,
    /// See `Graph::spectrum`.
    pub spectrum: (f64, f64),
    pub mean_degree: f64,
    pub own: Probed,
    /// The root mean square over all variables of how strongly gradients depend on rivals.
    pub interaction: f64,
    /// The game's curvature along a move of the shared totals: how weakly they answer to prices.
    pub stiffness: f64,
    /// The sum of all players' feedback: how much stiffer they are when all move alike.
    pub crowding: f64,
    /// The sum of their squared couplings: how they would answer to prices if they were not.
    pub responsiveness: f64,
}

impl Situation {
    /// The Laplacian's smallest nonzero eigenvalue, about; and this player's bound on it from above.
    fn laplacian(&self) -> (f64, f64) {
        (self.spectrum.0 * self.mean_degree.max(1.0), self.spectrum.1 * self.degree.max(1.0))
    }
}

impl Gains {
    fn new(estimates: Gain, own: f64, prices: Gain, players: f64) -> Self {
        let (own_weight, share) = (own.sqrt().recip(), estimates.step / players);
        Self { estimates, own, own_weight, prices, longest_inner: f64::INFINITY, share, blame: 0.0 }
    }

    pub fn choose(plan: Plan, at: &Situation, factors: Factors) -> Self {
        match (plan.method, plan.tuning) {
            (Method::Totals, _) => Self::totals(at, factors),
            (Method::ForwardBackward, Tuning::Automatic) => Self::forward_backward(at, factors),
            (Method::ForwardBackward, Tuning::Given(_)) => Self::papers_forward_backward(at),
            (_, Tuning::Automatic) => Self::douglas_rachford(at, factors),
            (_, Tuning::Given(steps)) => Self::given(steps, at),
        }
    }

    fn given(steps: Steps, at: &Situation) -> Self {
        let [estimates, prices] =
            [0, 1].map(|k| Gain::new(steps.consensus[k], steps.tau[k], steps.tau[2 + k], at.degree));
        Self::new(estimates, steps.tau[0], prices, at.players)
    }

    /// Algorithm 1. Consensus must outweigh the players' interaction across the graph's slowest
    /// mode, but any more of it holds their decisions back. The factors and exponents were fitted
    /// to the rounds that nine games need.
    fn douglas_rachford(at: &Situation, factors: Factors) -> Self {
        let ((connectivity, reach), coupling) = (at.laplacian(), at.own.coupling);
        let (spread, slowness) = ((at.spectrum.0 / at.spectrum.1).sqrt(), connectivity.powf(-0.7));
        let rho = factors.estimates * 0.8 * (0.1 + at.interaction) * slowness / at.players.sqrt();
        let rho_z = factors.prices * 0.4 * slowness / (at.players * at.stiffness.sqrt());
        let (edge, edge_z) = (rho * spread, rho_z * spread);
        let (load, load_z) = ((rho / 2.0 + edge / 4.0) * reach, (rho_z / 2.0 + edge_z / 4.0) * reach);
        let balance = 2.5 * (load / load_z).sqrt();
        let own = INSIDE / (load + 0.5 * coupling * balance);
        let prices = Gain::new(rho_z, INSIDE / (load_z + 0.5 * coupling / balance), edge_z, at.degree);
        let gains = Self::new(Gain::new(rho, INSIDE / load, edge, at.degree), own, prices, at.players);
        Self { longest_inner: 1.0 / (1.0 / own + at.own.curvature), ..gains }
    }

    /// One step for everything.
    fn papers_forward_backward(at: &Situation) -> Self {
        let gain = |consensus| Gain::new(consensus, 0.04, 0.04, 1.0);
        Self::new(gain(4.0), 0.04, gain(1.0), at.players)
    }

    fn forward_backward(at: &Situation, factors: Factors) -> Self {
        let ((connectivity, reach), caution, coupling) = (at.laplacian(), factors.estimates.sqrt(), at.own.coupling);
        let rho = caution * (0.1 + at.interaction) / connectivity;
        let step = 0.95 / (caution * (0.6 * (at.own.curvature + at.interaction + rho * reach) + coupling));
        let rho_z = 1.0 / at.players;
        let prices = Gain::new(rho_z, 0.95 / (coupling + 1.1 * rho_z * reach), 0.5 * rho_z / reach, at.degree);
        Self::new(Gain::new(rho, step, step, 1.0), step, prices, at.players)
    }

    /// The method of totals. A copy's gain is best near its player's response to it, over the geometric mean of the network's
    /// eigenvalues. Crowding makes that response stronger for one player than for all, and the root is the compromise.
    /// The factors were fitted to the rounds of eight games.
    fn totals(at: &Situation, factors: Factors) -> Self {
        // The ends of the spectrum of the operator that two exchanges apply.
        let (gap, top) = (at.spectrum.0 * at.spectrum.1, (0.5 * (at.spectrum.0 + at.spectrum.1)).powi(2));
        let (reach, slowness) = (top * at.degree.max(1.0), 1.0 / (at.mean_degree.max(1.0) * (gap * top).sqrt()));
        let crowding = at.crowding.max(at.players.sqrt() * at.interaction);
        let response = Some(at.responsiveness).filter(|sum| sum.is_normal()).unwrap_or(1.0) / at.players;
        let kappa = factors.estimates * 1.2 * slowness * (1.0 + crowding).sqrt();
        let kappa_price = factors.prices * 0.6 * slowness * response / (1.0 + crowding).sqrt();

        // The pull 1/τ on the decision has a part for each kind of copy. Together they keep Φ positive definite.
        let (sigma, load) = (INSIDE / (kappa * reach), kappa_price * reach);
        let for_totals = at.own.feedback * (at.players * sigma / (1.0 + sigma) - 1.0).abs();
        let for_prices = (1.6 * at.own.coupling.powi(2) / load).max(LEAST_PULL);
        let (pull, sigma_price) = (for_totals + for_prices, INSIDE / (load + at.own.coupling.powi(2) / for_prices));

        let (estimates, worth) = (Gain::new(0.0, sigma, kappa, at.degree), (at.players * (0.1 + crowding)).sqrt());
        Self {
            estimates: Gain {
                weight: worth * estimates.weight,
                edge_weight: worth * estimates.edge_weight,
                ..estimates
            },
            own: pull.recip(),
            own_weight: (1.0 + pull).sqrt(),
            prices: Gain::new(0.0, sigma_price, kappa_price, at.degree),
            longest_inner: f64::INFINITY,
            share: 1.0 + pull,
            blame: for_totals / pull,
        }
    }
}
