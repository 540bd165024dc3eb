//! One player's share of a distributed method.
//!
//! A round has two halves, each after one exchange with the neighbours. A half is given the
//! player's own state and its neighbours' messages, and nothing else that changes.

use super::{Plan, steps::Gains};
use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::{Accuracy, Independent, Subroutine};
use crate::game::Setting;
use crate::linalg::{all_finite, axpy, combine, update};
use crate::model::Rivals;
use crate::problem::{History, Local, Response};
use crate::sets::{Polytope, Prox};
use crate::team::Slice;

/// What every player knows in a round. All of it is fixed at set-up or by the round's number.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub setting: &'a Setting,
    pub scale: &'a [f64],
    /// A profile at which every cost is defined.
    pub safe: &'a [f64],
    /// The sign that each variable keeps, or 0; empty if no cost needs to be protected.
    pub signs: &'a [f64],
    /// Each player's share of the scaled bounds, cᵢ.
    pub share: &'a [f64],
    /// The relaxation γ.
    pub relaxation: f64,
    /// The draws for this round, or `None` for an exact step.
    pub draws: Option<u64>,
    pub accuracy: Accuracy,
    /// See [`Plan::responds_on_own_set`].
    pub on_own_set: bool,
}

/// Estimates and prices stand side by side, as ψ = (y, λ), in all vectors of that length.
pub(super) struct Agent {
    pub gains: Gains,
    /// The Laplacian of the first and of the second exchange.
    pub first: Vec<f64>,
    pub second: Vec<f64>,
    /// This round's estimates and prices, (y, λ).
    pub current: Vec<f64>,
    /// This round's answer: the own decision, which lies in the own set, and then the prices.
    pub answer: Vec<f64>,
    pub history: History,
    pub own: Vec<f64>,
    pub source: Independent,
    pub response: Response,
    /// The set of the best response.
    pub set: Prox,
}

impl Agent {
    pub fn new(local: &Local, plan: Plan, gains: Gains, history: History, len: usize, seed: u64) -> Self {
        let (own, rows) = (local.span.len(), local.coupling.rows());
        let zeros = || vec![0.0; len + rows];
        let Polytope { lower, upper, .. } = &local.set.set;
        // A second stage need only be feasible on the player's own set, so it is not tried outside.
        let set = if plan.responds_on_own_set() || local.objective.is_kinked() || local.objective.needs_interior() {
            local.set.set.clone()
        } else {
            Polytope::from_box(lower.clone(), upper.clone())
        };
        Self {
            gains,
            first: zeros(),
            second: zeros(),
            current: zeros(),
            answer: vec![0.0; own + rows],
            history,
            own: vec![0.0; own],
            source: Independent::new(seed, local.player),
            response: Response::new(own),
            set: Prox::new(set),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.current);
        archive.field(&mut self.answer);
        archive.field(&mut self.source);
        self.history.persist(archive);
        self.response.persist(archive);
        self.set.persist(archive);
    }

    /// Shows the cost the estimates of the rivals, then runs `attempt`. Estimates can leave the
    /// rivals' sets, so they keep their known signs, and are drawn towards a safe profile for as
    /// long as `attempt` finds the cost undefined.
    pub fn with_estimates(
        &mut self,
        local: &mut Local,
        rules: Rules,
        estimates: Option<&[f64]>,
        mut attempt: impl FnMut(&mut Self, &mut Local, bool) -> Result<bool>,
    ) -> Result<()> {
        let n = rules.scale.len();
        combine(&mut self.second[..n], estimates.unwrap_or(&self.current), rules.scale, |estimate, scale| {
            estimate * scale
        });
        update(&mut self.second[..n], rules.signs, |estimate, sign| if estimate * sign < 0.0 { 0.0 } else { estimate });
        if !all_finite(&self.second[..n]) {
            self.current.fill(f64::NAN);
            return Ok(());
        }
        for retry in 0..12 {
            local.objective.prepare(Rivals {
                layout: &rules.setting.layout,
                player: local.player,
                profile: &self.second[..n],
                totals: None,
            });
            if attempt(self, local, retry > 0)? {
                return Ok(());
            }
            update(&mut self.second[..n], rules.safe, |estimate, safe| {
                safe + 0.5 * (estimate - safe) * f64::from(retry < 10)
            });
        }
        let safe: Vec<f64> = local.span.clone().map(|j| rules.safe[j] / rules.scale[j]).collect();
        Err(local.objective.not_finite("a sampled gradient or a draw", &safe))
    }

    /// Writes the best response into the own block of `current`: the minimiser of the expected
    /// cost plus `|v - anchor|² / 2τ`. `anchor` is in `own`, and `start` is the own block of ỹ.
    pub fn respond(&mut self, local: &mut Local, rules: Rules, start: &[f64], slice: Slice) -> Result<()> {
        let (tau, span) = (self.gains.own, local.span.clone());
        let (draws, longest) = (rules.draws.unwrap_or(0), self.gains.longest_inner);
        let [from, to] =
            [0, 1].map(|end| (u128::from(draws) * (slice.index + end) as u128 / slice.count as u128) as u64);
        if slice.index > 0 {
            let (steps, response) =
                (Subroutine { anchor: &self.own, tau, longest, from, to }, &mut self.current[span.clone()]);
            local.objective.stochastic_response(steps, &mut self.source, response)?;
            if !slice.is_last() || all_finite(response) {
                return Ok(());
            }
            response.copy_from_slice(start);
        } else if rules.draws.is_some() {
            update(&mut self.own, &local.objective.scale, |anchor, scale| anchor * scale);
        } else {
            self.own.iter_mut().for_each(|anchor| *anchor /= tau);
        }
        self.with_estimates(local, rules, None, |agent, local, retry| {
            let response = &mut agent.current[span.clone()];
            if retry {
                combine(response, &rules.safe[span.clone()], &local.objective.scale, |x, scale| x / scale);
            }
            if rules.draws.is_none() {
                let (problem, estimates) = ((&mut local.objective, &mut agent.set), &agent.second[..rules.scale.len()]);
                let found =
                    agent.response.minimise(problem, estimates, (1.0 / tau, &agent.own), rules.accuracy, response)?;
                return Ok(found.is_some());
            }
            if !retry {
                response.copy_from_slice(start);
            }
            let steps = Subroutine { anchor: &agent.own, tau, longest, from: 0, to };
            local.objective.stochastic_response(steps, &mut agent.source, response)?;
            Ok(!slice.is_last() || all_finite(response))
        })
    }
}

/// `out = degree · own - Σ neighbours`, one row of the Laplacian applied to the messages.
#[inline(always)]
pub(super) fn laplacian<'a>(own: &[f64], neighbours: impl ExactSizeIterator<Item = &'a [f64]>, out: &mut [f64]) {
    let degree = neighbours.len() as f64;
    update(out, own, |_, own| degree * own);
    for message in neighbours {
        axpy(out, -1.0, message);
    }
}
