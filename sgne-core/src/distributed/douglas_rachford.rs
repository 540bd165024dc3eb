//! Algorithm 1 of Huang and Hu (arXiv:2109.12290), as player i runs it. `docs/distributed.md` has the same equations.
//!
//! ψ = (y, λ) is its estimate of all decisions and its prices. The edge variables μ and z enter the players' steps only
//! as Bμ and Bz, and B Bᵀ = L. So a player keeps its row of those sums in place of any edge, whatever its degree. Its state
//! is (ỹ, λ̃, Bμ̃ - τ₃ Lỹ, Bz̃ - τ₄ Lλ̃), since storing Bμ̃ itself would take a third exchange in each round.

use super::balance::Sides;
use super::common::Common;
use super::gains::{Gain, Gains};
use super::scheme::{Known, Lengths, Question, Scheme, Start};
use super::vector::{Changing, Heard, Product, Vector, split, split_mut};
use crate::linalg::dot;
use crate::problem::Local;
use std::ops::Range;

pub(super) struct DouglasRachford {
    l_psi_tilde: Vec<f64>,
    /// Aᵢᵀλ̃
    charge: Product,
    /// ỹⁱ - τ₁ (pⁱ + Aᵢᵀλ̃/2), which joins the argmin's linear and proximal terms.
    anchor: Vec<f64>,
    /// Aᵢ (yⁱ - ỹⁱ/2)
    usage: Product,
    psi: Vec<f64>,
    l_psi_hat: Vec<f64>,
    /// Aᵢᵀλ̂
    charge_hat: Product,
    /// ȳⁱ before its projection.
    unprojected: Vec<f64>,
    /// Aᵢ (ȳⁱ - ŷⁱ/2)
    usage_bar: Product,
    lambda_bar: Vec<f64>,
    /// The answer's decision: ȳⁱ, or yⁱ if that is the one in Xᵢ.
    decision: Vec<f64>,
}

impl Scheme for DouglasRachford {
    /// The first resolvent, up to the best response.
    #[inline(always)]
    fn prepare(&mut self, Known { common, gains, .. }: Known, local: &Local, heard: Heard) {
        let ([n, m], own, a) = (common.sizes(), &local.span, &local.coupling);
        let Gain { consensus: rho_mu, step: tau1, edge: tau3, .. } = gains.estimates;
        let [y_tilde, lambda_tilde, kept_mu, _] = split(heard.own, [n, m, n, m]);

        let [l_y_tilde, _] = split(heard.laplacian(&mut self.l_psi_tilde), [n, m]);
        let b_mu_tilde = kept_mu + tau3 * l_y_tilde;
        let p = (rho_mu * l_y_tilde + b_mu_tilde) / 2.0;
        // The estimates of the rivals. The own block is replaced by the response.
        (y_tilde - tau1 * p).store(&mut self.psi[..n]);
        let charge = self.charge.of_transposed(a, lambda_tilde);
        (y_tilde.part(own) - gains.own * (p.part(own) + charge / 2.0)).store(&mut self.anchor);
    }

    /// yⁱ = argmin E Jᵢ(v; y⁻ⁱ) + (pⁱ + Aᵢᵀλ̃/2)·v + |v - ỹⁱ|² / 2τ₁
    fn question<'a>(
        &'a self,
        Known { common, gains, .. }: Known,
        own: &Range<usize>,
        state: &'a [f64],
    ) -> Question<'a> {
        let (rivals, own) = (&self.psi[..common.units.len()], &state[own.clone()]);
        Question { rivals, anchor: &self.anchor, step: gains.own, own, is_linearised: false }
    }

    /// The prices of the first resolvent, and the reflection ψ̂.
    #[inline(always)]
    fn announce(&mut self, known: Known, local: &Local, state: &[f64], response: &[f64], psi_hat: &mut [f64]) {
        let ([n, m], own, a, c) = (known.common.sizes(), &local.span, &local.coupling, Vector(&known.common.share[..]));
        let Gain { consensus: rho_z, step: tau2, edge: tau4, .. } = known.gains.prices;
        let [y_tilde, lambda_tilde, _, kept_z] = split(state, [n, m, n, m]);
        let ([_, l_lambda_tilde], [y, lambda]) = (split(&self.l_psi_tilde, [n, m]), split_mut(&mut self.psi, [n, m]));

        let y_own = Vector(response).store(&mut y[own.clone()]);
        let b_z_tilde = kept_z + tau4 * l_lambda_tilde;
        let usage = self.usage.of(a, y_own - y_tilde.part(own) / 2.0);
        (lambda_tilde + tau2 * (usage - rho_z * l_lambda_tilde / 2.0 - b_z_tilde / 2.0 - c)).store(lambda);
        (2.0 * Vector(&self.psi[..]) - Vector(state)).store(psi_hat);
    }

    /// The second resolvent, and the relaxed step.
    #[inline(always)]
    fn conclude(&mut self, known: Known, local: &mut Local, heard: Heard, state: Changing) {
        let (Known { common, gains, relaxation: gamma, .. }, own, a) = (known, &local.span, &local.coupling);
        let Gain { consensus: rho_mu, step: tau1, edge: tau3, .. } = gains.estimates;
        let Gain { consensus: rho_z, step: tau2, edge: tau4, .. } = gains.prices;
        let [n, m] = common.sizes();
        let [y_tilde, mut lambda_tilde, mut kept_mu, mut kept_z] = state.split([n, m, n, m]);
        let [[y, lambda], [y_hat, lambda_hat], [l_y_tilde, l_lambda_tilde], [l_y_hat, l_lambda_hat]] =
            [&self.psi, heard.own, &self.l_psi_tilde, heard.laplacian(&mut self.l_psi_hat)]
                .map(|psi| split(psi, [n, m]));

        // μ = μ̃ + τ₃ Bᵀŷ/2 and μ̂ = 2μ - μ̃, and likewise z.
        let b_mu_hat = kept_mu.now() + tau3 * l_y_tilde + tau3 * l_y_hat;
        let b_z_hat = kept_z.now() + tau4 * l_lambda_tilde + tau4 * l_lambda_hat;

        let p_hat = (rho_mu * l_y_hat + b_mu_hat) / 2.0;
        let y_bar = y_hat - tau1 * p_hat;
        let charge = self.charge_hat.of_transposed(a, lambda_hat);
        let unprojected = (y_hat.part(own) - gains.own * (p_hat.part(own) + charge / 2.0)).store(&mut self.unprojected);
        let y_bar_own = if common.responds_on_own_set {
            y.part(own).store(&mut self.decision);
            unprojected
        } else {
            local.set.project(unprojected.0, &mut self.decision);
            Vector(&self.decision[..])
        };
        let usage = self.usage_bar.of(a, y_bar_own - y_hat.part(own) / 2.0);
        (lambda_hat + tau2 * (usage - rho_z * l_lambda_hat / 2.0 - b_z_hat / 2.0)).store(&mut self.lambda_bar);
        known.shared.project(&mut self.lambda_bar);

        // ψ̃ += 2γ (ψ̄ - ψ). On the edges, μ̄ - μ = τ₃ Bᵀȳ, and the change of τ₃ Lỹ takes out all that is not known yet.
        let [mut before, mut y_tilde_own, mut after] = y_tilde.split([own.start, own.len(), n - own.end]);
        before.add(2.0 * gamma * (y_bar - y).part(&(0..own.start)), gains.estimates.weight);
        y_tilde_own.add(2.0 * gamma * (y_bar_own - y.part(own)), gains.own_weight);
        after.add(2.0 * gamma * (y_bar - y).part(&(own.end..n)), gains.estimates.weight);
        lambda_tilde.add(2.0 * gamma * (Vector(&self.lambda_bar[..]) - lambda), gains.prices.weight);
        kept_mu.add(gamma * tau3 * (l_y_tilde + l_y_hat), gains.estimates.edge_weight);
        kept_z.add(gamma * tau4 * (l_lambda_tilde + l_lambda_hat), gains.prices.edge_weight);
    }

    fn new(common: &Common, local: &Local) -> Self {
        let ([n, m], own) = (common.sizes(), local.span.len());
        let [l_psi_tilde, psi, l_psi_hat, lambda_bar, anchor, unprojected, decision] =
            [n + m, n + m, n + m, m, own, own, own].map(|len| vec![0.0; len]);
        let [charge, usage, charge_hat, usage_bar] = [own, m + own, own, m + own].map(Product::new);
        Self {
            l_psi_tilde,
            charge,
            anchor,
            usage,
            psi,
            l_psi_hat,
            charge_hat,
            unprojected,
            usage_bar,
            lambda_bar,
            decision,
        }
    }

    fn lengths(common: &Common, _: usize) -> Lengths {
        let len = common.sizes().iter().sum();
        Lengths { state: 2 * len, messages: [len, len] }
    }

    fn start(&mut self, local: &Local, start: &Start, state: &mut [f64]) {
        (self.decision, self.lambda_bar) = (start.profile[local.span.clone()].to_vec(), start.prices.to_vec());
        self.psi = [start.profile, start.prices].concat();
        state[..self.psi.len()].copy_from_slice(&self.psi);
    }

    fn sides(common: &Common, _: &Gains, residual: &[f64]) -> Option<Sides> {
        let [n, m] = common.sizes();
        let [y, lambda, mu, z] = split(residual, [n, m, n, m]).map(|part| dot(part.0, part.0));
        Some([[y, mu], [lambda, z]])
    }

    fn answer(&self, _: &Range<usize>) -> [&[f64]; 2] {
        [&self.decision, &self.lambda_bar]
    }

    fn estimates(&self) -> &[f64] {
        &self.psi
    }

    fn results(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        [&mut self.psi, &mut self.decision, &mut self.lambda_bar].into_iter()
    }
}
