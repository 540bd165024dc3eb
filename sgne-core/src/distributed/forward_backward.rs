//! The stochastic forward-backward method of Franci and Grammatico (arXiv:2011.05357), as one
//! player runs it. It is the baseline of the paper's experiments.
//!
//! ```text
//! y⁺ = y - a ρ L y,  then  y⁺ⁱ = project (y⁺ⁱ - a (F̂ᵢ + Aᵢᵀ λ))
//! z⁺ = z + a L λ
//! λ⁺ = max(0, λ + a (Aᵢ (2y⁺ⁱ - yⁱ) - cᵢ - L (2z⁺ - z) - L λ))
//! ```
//!
//! The state is (y, λ) followed by z; only its first part is sent.

use super::agent::{Agent, Rules, laplacian};
use crate::error::Result;
use crate::linalg::{all_finite, combine, update};
use crate::problem::Local;

/// The gradient step. Writes `2z⁺ - z`, the second message.
pub(super) fn first_half<'a>(
    (agent, local): (&mut Agent, &mut Local),
    rules: Rules,
    state: &[f64],
    neighbours: impl ExactSizeIterator<Item = &'a [f64]>,
    message: &mut [f64],
) -> Result<()> {
    let (n, own, gains) = (rules.scale.len(), local.span.clone(), agent.gains);
    let (old, z) = state.split_at(agent.first.len());
    laplacian(old, neighbours, &mut agent.first);
    combine(message, z, &agent.first[n..], |z, flow| z + 2.0 * gains.prices.edge * flow);
    agent.with_estimates(local, rules, Some(&old[..n]), |agent, local, retry| {
        let at = &mut agent.answer[..own.len()];
        match retry {
            false => at.copy_from_slice(&old[own.clone()]),
            true => combine(at, &agent.second[own.clone()], &local.objective.scale, |x, scale| x / scale),
        }
        match rules.draws {
            Some(draws) => local.objective.sampled_gradient(at, draws, &mut agent.source, &mut agent.own)?,
            None if local.objective.needs_interior() => agent.own.fill(0.0),
            None => local.objective.gradient(at, &mut agent.own),
        }
        Ok(all_finite(&agent.own))
    })?;
    combine(&mut agent.current[..n], old, &agent.first, |y, flow| y - gains.own * gains.estimates.consensus * flow);
    if rules.draws.is_some() {
        // Sampled kinks are in the gradient.
        local.coupling.add_transposed(1.0, &old[n..], &mut agent.own);
        update(&mut agent.own, &agent.current[own.clone()], |slope, y| y - gains.own * slope);
        local.set.project(&agent.own, &mut agent.current[own]);
        return Ok(());
    }
    let target = &mut agent.answer[..own.len()];
    target.copy_from_slice(&agent.current[own.clone()]);
    local.coupling.add_transposed(-gains.own, &old[n..], target);
    let (problem, estimates) = ((&mut local.objective, &mut local.set), &agent.second[..n]);
    agent.response.step(problem, estimates, gains.own, [target, &mut agent.own], &mut agent.current[own])
}

/// The price step, and the update of the state.
pub(super) fn second_half<'a>(
    (agent, local): (&mut Agent, &mut Local),
    rules: Rules,
    message: &[f64],
    neighbours: impl ExactSizeIterator<Item = &'a [f64]>,
    state: &mut [f64],
) {
    let (n, own, gain) = (rules.scale.len(), local.span.clone(), agent.gains.prices);
    let (old, z) = state.split_at_mut(agent.first.len());
    let (estimates, prices) = agent.current.split_at_mut(n);
    laplacian(message, neighbours, &mut agent.second[n..]);
    for (row, price) in prices.iter_mut().enumerate() {
        *price = old[n + row]
            - gain.step * (rules.share[row] + agent.second[n + row] + gain.consensus * agent.first[n + row]);
    }
    combine(&mut agent.own, &estimates[own.clone()], &old[own.clone()], |new, old| 2.0 * new - old);
    local.coupling.add(gain.step, &agent.own, prices);
    rules.setting.shared.project(prices);
    agent.answer[..own.len()].copy_from_slice(&estimates[own.clone()]);
    agent.answer[own.len()..].copy_from_slice(prices);

    let (residual, z_residual) = agent.history.residual.split_at_mut(old.len());
    combine(residual, &agent.current, old, |new, old| new - old);
    update(z_residual, &agent.first[n..], |_, flow| gain.edge * flow);
    update(z, z_residual, |z, change| z + change);
    old.copy_from_slice(&agent.current);
}
