//! The stochastic forward-backward method of Franci and Grammatico (arXiv:2011.05357), as player i runs it. It is the
//! baseline of the paper's experiments. The state is its estimate y of all decisions, its prices λ, and z.

use super::common::Common;
use super::gains::Gain;
use super::scheme::{Known, Lengths, Question, Scheme, Start};
use super::vector::{Changing, Heard, Product, Vector, split, split_mut};
use crate::problem::Local;
use std::ops::Range;

pub(super) struct ForwardBackward {
    /// L (y, λ)
    l_psi: Vec<f64>,
    /// Aᵢᵀλ
    charge: Product,
    anchor: Vec<f64>,
    /// L (2z⁺ - z)
    l_z_ahead: Vec<f64>,
    /// Aᵢ (2y⁺ⁱ - yⁱ)
    usage: Product,
    /// (y⁺, λ⁺), and the change from (y, λ) to that.
    next: Vec<f64>,
    change: Vec<f64>,
    /// The number of all decisions.
    decisions: usize,
}

impl Scheme for ForwardBackward {
    #[inline(always)]
    fn prepare(&mut self, Known { common, gains, .. }: Known, local: &Local, heard: Heard) {
        let ([n, m], a, rho) = (common.sizes(), gains.own, gains.estimates.consensus);
        let [y, lambda] = split(heard.own, [n, m]);

        let [l_y, _] = split(heard.laplacian(&mut self.l_psi), [n, m]);
        let y_next = (y - a * rho * l_y).store(&mut self.next[..n]);
        (y_next.part(&local.span) - a * self.charge.of_transposed(&local.coupling, lambda)).store(&mut self.anchor);
    }

    /// y⁺ⁱ = project on Xᵢ (y⁺ⁱ - a (F̂ᵢ + Aᵢᵀλ))
    fn question<'a>(&'a self, known: Known, own: &Range<usize>, state: &'a [f64]) -> Question<'a> {
        let (rivals, own) = (&state[..self.decisions], &state[own.clone()]);
        Question { rivals, anchor: &self.anchor, step: known.gains.own, own, is_linearised: true }
    }

    /// The message is 2z⁺ - z, with z⁺ = z + a Lλ.
    #[inline(always)]
    fn announce(&mut self, known: Known, local: &Local, state: &[f64], response: &[f64], z_ahead: &mut [f64]) {
        let [n, m] = known.common.sizes();
        let ([_, _, z], [_, l_lambda]) = (split(state, [n, m, m]), split(&self.l_psi, [n, m]));

        Vector(response).store(&mut self.next[local.span.clone()]);
        (z + 2.0 * known.gains.prices.edge * l_lambda).store(z_ahead);
    }

    #[inline(always)]
    fn conclude(&mut self, known: Known, local: &mut Local, heard: Heard, state: Changing) {
        let ([n, m], own, c) = (known.common.sizes(), &local.span, Vector(&known.common.share[..]));
        let Gain { consensus: rho, step: a, edge, .. } = known.gains.prices;
        let [mut psi, mut z] = state.split([n + m, m]);
        let ([y, lambda], [_, l_lambda]) = (split(psi.state, [n, m]), split(&self.l_psi, [n, m]));
        let [y_next, lambda_next] = split_mut(&mut self.next, [n, m]);

        let l_z_ahead = Vector(heard.laplacian(&mut self.l_z_ahead));
        let usage = self.usage.of(&local.coupling, 2.0 * Vector(&y_next[own.clone()]) - y.part(own));
        (lambda + a * (usage - c - l_z_ahead - rho * l_lambda)).store(lambda_next);
        known.shared.project(lambda_next);

        psi.add((Vector(&self.next[..]) - psi.now()).store(&mut self.change), 1.0);
        z.add(edge * l_lambda, 1.0);
    }

    fn new(common: &Common, local: &Local) -> Self {
        let ([n, m], own) = (common.sizes(), local.span.len());
        let [l_psi, next, change, anchor, l_z_ahead] = [n + m, n + m, n + m, own, m].map(|len| vec![0.0; len]);
        Self {
            l_psi,
            charge: Product::new(own),
            anchor,
            l_z_ahead,
            usage: Product::new(m + own),
            next,
            change,
            decisions: n,
        }
    }

    fn lengths(common: &Common, _: usize) -> Lengths {
        let [n, m] = common.sizes();
        Lengths { state: n + 2 * m, messages: [n + m, m] }
    }

    fn start(&mut self, _: &Local, start: &Start, state: &mut [f64]) {
        self.next = [start.profile, start.prices].concat();
        state[..self.next.len()].copy_from_slice(&self.next);
    }

    fn answer(&self, own: &Range<usize>) -> [&[f64]; 2] {
        [&self.next[own.clone()], &self.next[self.decisions..]]
    }

    fn estimates(&self) -> &[f64] {
        &self.next
    }

    fn results(&mut self) -> impl Iterator<Item = &mut Vec<f64>> {
        [&mut self.next].into_iter()
    }
}
