//! The method of totals, as player i runs it. `docs/distributed.md` derives it as a proximal-point iteration.
//!
//! ψ = (m, λ) is the player's copy of the mean totals and of the prices, and Qᵢx is its part in the totals. Two exchanges
//! apply K = (a L - L D⁻¹L) in place of the Laplacian L, with the degrees D. That halves the rounds on a sparse network.
//! The state is D⁻¹Lψ, which is sent; ψ; the sums (v, w) of its edge variables; and the decision x.

use super::balance::Sides;
use super::common::Common;
use super::gains::{Gain, Gains};
use super::scheme::{Known, Lengths, Question, Scheme, Start};
use super::vector::{Changing, Heard, Product, Vector, split, split_mut};
use crate::linalg::{Map, dot};
use crate::problem::Local;
use std::ops::Range;

pub(super) struct Totals {
    q: Map,
    /// L D⁻¹Lψ, and Kψ
    l_l_psi: Vec<f64>,
    k_psi: Vec<f64>,
    /// Qᵢx, and Qᵢx⁺
    part: Product,
    part_next: Product,
    /// The others' part in the mean totals.
    others: Vec<f64>,
    /// Aᵢᵀλ
    charge: Product,
    anchor: Vec<f64>,
    /// Aᵢ (2x⁺ - x)
    usage: Product,
    x_next: Vec<f64>,
    psi_next: Vec<f64>,
}

impl Scheme for Totals {
    #[inline(always)]
    fn prepare(&mut self, Known { common, gains, .. }: Known, local: &Local, heard: Heard) {
        let ([t, r], Gain { step: sigma, edge: kappa, .. }) = (common.sizes(), gains.estimates);
        let [l_psi_by_degree, m, lambda, v, _, x] = split(heard.own, [t + r, t, r, t, r, local.span.len()]);

        let l_l_psi = Vector(heard.laplacian(&mut self.l_l_psi));
        let k_psi = (common.spectrum_ends * heard.degree() * l_psi_by_degree - l_l_psi).store(&mut self.k_psi);
        let part = self.part.of(&self.q, x);
        // What m⁺ will be if the decision stays.
        let m_foreseen = (m + sigma * (part - v - 2.0 * kappa * k_psi)) / (1.0 + sigma);
        (m_foreseen - part / common.players).store(&mut self.others);
        (x - gains.own * self.charge.of_transposed(&local.coupling, lambda)).store(&mut self.anchor);
    }

    /// x⁺ = argmin E Jᵢ(u; others) + λ·Aᵢu + |u - x|² / 2τ
    fn question<'a>(&'a self, known: Known, own: &Range<usize>, state: &'a [f64]) -> Question<'a> {
        let own = &state[state.len() - own.len()..];
        Question { rivals: &self.others, anchor: &self.anchor, step: known.gains.own, own, is_linearised: false }
    }

    /// The rest of the resolvent. The message is the relaxed ψ.
    #[inline(always)]
    fn announce(&mut self, known: Known, local: &Local, state: &[f64], response: &[f64], message: &mut [f64]) {
        let ([t, r], c, gamma) = (known.common.sizes(), Vector(&known.common.share[..]), known.relaxation);
        let Gain { step: sigma, edge: kappa, .. } = known.gains.estimates;
        let Gain { step: sigma_price, edge: kappa_price, .. } = known.gains.prices;
        let [_, psi, v, w, x] = split(state, [t + r, t + r, t, r, response.len()]);
        let [[m, lambda], [k_m, k_lambda]] = [split(psi.0, [t, r]), split(&self.k_psi, [t, r])];
        let [m_next, lambda_next] = split_mut(&mut self.psi_next, [t, r]);

        let x_next = Vector(response).store(&mut self.x_next);
        let part = self.part_next.of(&self.q, x_next);
        ((m + sigma * (part - v - 2.0 * kappa * k_m)) / (1.0 + sigma)).store(m_next);
        let usage = self.usage.of(&local.coupling, 2.0 * x_next - x);
        (lambda + sigma_price * (usage - c - w - 2.0 * kappa_price * k_lambda)).store(lambda_next);
        known.shared.project(lambda_next);
        (psi + 2.0 * gamma * (Vector(&self.psi_next[..]) - psi)).store(message);
    }

    /// The relaxed step.
    #[inline(always)]
    fn conclude(&mut self, known: Known, local: &mut Local, heard: Heard, state: Changing) {
        let (Known { gains, relaxation: gamma, .. }, [t, r]) = (known, known.common.sizes());
        let [l_psi_by_degree, mut m, mut lambda, mut v, mut w, mut x] =
            state.split([t + r, t, r, t, r, local.span.len()]);
        let [[m_relaxed, lambda_relaxed], [k_m, k_lambda]] = [split(heard.own, [t, r]), split(&self.k_psi, [t, r])];

        x.approach(2.0 * gamma, Vector(&self.x_next[..]), gains.own_weight);
        m.approach(1.0, m_relaxed, gains.estimates.weight);
        lambda.approach(1.0, lambda_relaxed, gains.prices.weight);
        v.add(2.0 * gamma * gains.estimates.edge * k_m, gains.estimates.edge_weight);
        w.add(2.0 * gamma * gains.prices.edge * k_lambda, gains.prices.edge_weight);
        // This follows from ψ, so it has no residual.
        heard.laplacian(l_psi_by_degree.state);
        l_psi_by_degree.state.iter_mut().for_each(|entry| *entry *= heard.degree().recip());
    }

    fn new(common: &Common, local: &Local) -> Self {
        let ([t, r], own, q) = (common.sizes(), local.span.len(), common.part_of(local).into());
        let [l_l_psi, k_psi, psi_next, others, anchor, x_next] =
            [t + r, t + r, t + r, t, own, own].map(|len| vec![0.0; len]);
        let [part, part_next, charge, usage] = [t, t, own, r + own].map(Product::new);
        Self { q, l_l_psi, k_psi, part, part_next, others, charge, anchor, usage, x_next, psi_next }
    }

    fn lengths(common: &Common, own: usize) -> Lengths {
        let sent = common.sizes().iter().sum();
        Lengths { state: 3 * sent + own, messages: [sent, sent] }
    }

    /// The edges carry what makes an equilibrium a fixed point.
    fn start(&mut self, local: &Local, start: &Start, state: &mut [f64]) {
        let (t, r) = (start.estimates.len(), start.prices.len());
        let [_, psi, v, w, x] = split_mut(state, [t + r, t + r, t, r, local.span.len()]);
        self.psi_next = [start.estimates, start.prices].concat();
        psi.copy_from_slice(&self.psi_next);
        let x = Vector(start.profile).part(&local.span).store(x);
        (self.part.of(&self.q, x) - Vector(start.estimates)).store(v);
        (self.usage.of(&local.coupling, x) - Vector(start.usage)).store(w);
        x.store(&mut self.x_next);
    }

    fn sides(common: &Common, Gains { blame, .. }: &Gains, residual: &[f64]) -> Option<Sides> {
        let [t, r] = common.sizes();
        let [_, m, lambda, v, w, x] =
            split(residual, [t + r, t, r, t, r, residual.len() - 3 * (t + r)]).map(|part| dot(part.0, part.0));
        Some([[m, v + blame * x], [lambda, w + (1.0 - blame) * x]])
    }

    fn answer(&self, _: &Range<usize>) -> [&[f64]; 2] {
        [&self.x_next, &self.psi_next[self.others.len()..]]
    }

    fn estimates(&self) -> &[f64] {
        &self.psi_next
    }

    fn results(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        [&mut self.x_next, &mut self.psi_next].into_iter()
    }
}
