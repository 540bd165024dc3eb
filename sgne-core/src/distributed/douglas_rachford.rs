//! Algorithm 1 of Huang and Hu (arXiv:2109.12290), as one player runs it.
//!
//! The edge variables μ and z enter the players' steps only as Bμ and Bz, and B Bᵀ = L. So a
//! player stores its row of those sums in place of any edge, whatever its degree. It stores them
//! as `v = Bμ̃ - τ₃ L ỹ` (and likewise for z), which saves the round's third exchange:
//!
//! ```text
//! first half    a = L ψ̃     Bμ̃ = v + τ₃ a     ψ = ψ̃ - τ (ρ a + Bμ̃) / 2, with the best response
//!               ψ̂ = 2ψ - ψ̃
//! second half   b = L ψ̂     Bμ̂ = Bμ̃ + τ₃ b    ψ̄ = ψ̂ - τ (ρ b + Bμ̂) / 2, with the projections
//!               ψ̃ += 2γ (ψ̄ - ψ)     v += γ τ₃ (a + b)
//! ```
//!
//! The state is (ỹ, λ̃) followed by v; only its first part is sent.

use super::agent::{Agent, Rules, laplacian};
use crate::error::Result;
use crate::linalg::{combine, update, vectorised};
use crate::problem::Local;
use crate::team::Slice;

/// The best response and the price step. Writes the reflection ψ̂, the second message. Subroutine 1
/// may run in slices, with one call for each.
pub(super) fn first_half<'a>(
    (agent, local): (&mut Agent, &mut Local),
    rules: Rules,
    state: &[f64],
    neighbours: impl ExactSizeIterator<Item = &'a [f64]>,
    reflection: &mut [f64],
    slice: Slice,
) -> Result<()> {
    let (n, own, gains) = (rules.scale.len(), local.span.clone(), agent.gains);
    let (tilde, edges) = state.split_at(reflection.len());
    vectorised(
        #[inline(always)]
        || {
            if slice.index > 0 {
                return;
            }
            laplacian(tilde, neighbours, &mut agent.first);
            for (index, (span, gain)) in gains.segments(&own, n, tilde.len()).into_iter().enumerate() {
                // The own block of `current` keeps the last best response, to start from.
                let out = if index == 1 { &mut agent.own[..] } else { &mut agent.current[span.clone()] };
                let terms = tilde[span.clone()].iter().zip(&agent.first[span.clone()]).zip(&edges[span]);
                for (out, ((tilde, a), v)) in out.iter_mut().zip(terms) {
                    *out = tilde - 0.5 * gain.step * ((gain.consensus + gain.edge) * a + v);
                }
            }
            local.coupling.add_transposed(-0.5 * gains.own, &tilde[n..], &mut agent.own);
        },
    );
    agent.respond(local, rules, &tilde[own.clone()], slice)?;
    if !slice.is_last() {
        return Ok(());
    }

    let (estimates, prices) = agent.current.split_at_mut(n);
    combine(&mut agent.own, &estimates[own.clone()], &tilde[own], |y, tilde| y - 0.5 * tilde);
    local.coupling.add(gains.prices.step, &agent.own, prices);
    update(prices, rules.share, |price, share| price - gains.prices.step * share);
    combine(reflection, &agent.current, tilde, |current, tilde| 2.0 * current - tilde);
    Ok(())
}

/// The projections and the relaxed update of the state.
pub(super) fn second_half<'a>(
    (agent, local): (&mut Agent, &mut Local),
    rules: Rules,
    reflection: &[f64],
    neighbours: impl ExactSizeIterator<Item = &'a [f64]>,
    state: &mut [f64],
) {
    let (n, own, gains, gamma) = (rules.scale.len(), local.span.clone(), agent.gains, rules.relaxation);
    let (tilde, edges) = state.split_at_mut(reflection.len());
    let (bar, edge_residual) = agent.history.residual.split_at_mut(reflection.len());
    let segments = gains.segments(&own, n, reflection.len());
    vectorised(
        #[inline(always)]
        || {
            laplacian(reflection, neighbours, &mut agent.second);
            for (span, gain) in segments.clone() {
                let len = span.len();
                let (hat, a, b) = (
                    &reflection[span.clone()][..len],
                    &agent.first[span.clone()][..len],
                    &agent.second[span.clone()][..len],
                );
                let (bar, v, residual) =
                    (&mut bar[span.clone()][..len], &mut edges[span.clone()][..len], &mut edge_residual[span][..len]);
                for j in 0..len {
                    let flow = gain.edge * (a[j] + b[j]);
                    bar[j] = hat[j] - 0.5 * gain.step * (gain.consensus * b[j] + v[j] + flow);
                    v[j] += gamma * flow;
                    residual[j] = gain.edge_weight * gamma * flow;
                }
            }
        },
    );

    let (decision, prices) = agent.answer.split_at_mut(own.len());
    local.coupling.add_transposed(-0.5 * gains.own, &reflection[n..], &mut bar[own.clone()]);
    if rules.on_own_set {
        decision.copy_from_slice(&agent.current[own.clone()]);
    } else {
        local.set.project(&bar[own.clone()], decision);
        bar[own.clone()].copy_from_slice(decision);
    }
    combine(&mut agent.own, &bar[own.clone()], &reflection[own], |bar, hat| bar - 0.5 * hat);
    local.coupling.add(gains.prices.step, &agent.own, &mut bar[n..]);
    rules.setting.shared.project(&mut bar[n..]);
    prices.copy_from_slice(&bar[n..]);

    vectorised(
        #[inline(always)]
        || {
            for (span, gain) in segments {
                let weight = gain.step.sqrt().recip();
                for ((tilde, bar), current) in
                    tilde[span.clone()].iter_mut().zip(&mut bar[span.clone()]).zip(&agent.current[span])
                {
                    let change = 2.0 * gamma * (*bar - current);
                    *tilde += change;
                    *bar = weight * change;
                }
            }
        },
    );
}
