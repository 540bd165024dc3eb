//! Certifies a point that comes from elsewhere.

use super::choices::{Choices, require_vector};
use super::driver::{TEST_BATCH, stream};
use super::{Solution, Status, options::Options, watcher::Watcher};
use crate::certificate::{Findings, examine, locate};
use crate::checker::Verdict;
use crate::error::Result;
use crate::expectation::Sampling;
use crate::problem::{Context, Problem};

pub(super) fn check<'g>(
    context: &'g Context<'g>,
    choices: &Choices,
    options: Options,
    decisions: &[f64],
) -> Result<Solution> {
    let mut watcher = Watcher::new(context, options.observer);
    require_vector("point", decisions, context.setting.decisions(), "decisions")?;
    let profile = &context.extended(decisions);
    let (mut sampling, mut draws) = (Sampling { size: TEST_BATCH, ..choices.sampling }, 0);
    let location = loop {
        sampling.stream += stream(1);
        let location = locate(context, (profile, None), (choices.standard, sampling), &mut || watcher.must_stop())?;
        draws += location.draws;
        let (distance, noise) = (location.distance.unwrap_or(f64::INFINITY), location.sampling_error.unwrap_or(0.0));
        if distance <= choices.standard
            || distance - 2.0 * noise > choices.standard
            || watcher.verdict.is_some()
            || 4 * sampling.size > choices.largest_batch
        {
            break location;
        }
        sampling.size *= 4;
    };
    sampling.stream += stream(1);
    let mut problem = Problem::balanced(context, choices.sampling, Some(profile))?;
    let findings = examine(&mut problem, profile, &location, choices.standard, sampling)?;
    let status = if findings.certificate.verdict == Verdict::Variational {
        Status::Converged
    } else {
        watcher.verdict.unwrap_or(Status::Rejected)
    };
    assemble(context, choices, findings, status, draws + problem.draws())
}

/// A solution of no rounds, to which the driver adds the history of its run.
pub(super) fn assemble(
    context: &Context,
    choices: &Choices,
    findings: Findings,
    status: Status,
    draws: u64,
) -> Result<Solution> {
    let Findings { certificate, players, constraints, totals, notes, is_not_monotone, improved } = findings;
    Ok(Solution {
        status,
        method: choices.method,
        players,
        constraints,
        totals,
        certificate,
        network: context.setting.graph.network.clone(),
        rounds: 0,
        samples: context.team.share(draws)?.into_iter().sum(),
        seconds: 0.0,
        curves: Vec::new(),
        notes: [choices.notes.clone(), notes].concat(),
        warm: None,
        depends_on_start: is_not_monotone,
        unknowns: 0,
        improved,
    })
}
