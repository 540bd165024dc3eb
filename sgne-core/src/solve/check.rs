//! Certifies a point that comes from elsewhere.

use super::driver::{TEST_BATCH, stream};
use super::settled::{Settled, require_vector};
use super::{Solution, Status};
use crate::certificate::{Findings, Verdict, examine, locate};
use crate::error::Result;
use crate::expectation::Sampling;
use crate::problem::{Problem, Stage};

pub(super) fn check(stage: &Stage, settled: &Settled, profile: &[f64]) -> Result<Solution> {
    require_vector("point", profile, stage.setting.layout.len(), "decisions")?;
    let (mut sampling, mut draws) = (Sampling { size: TEST_BATCH, ..settled.sampling }, 0);
    let location = loop {
        sampling.stream += stream(1);
        let location = locate(stage, (profile, None), settled.standard, sampling)?;
        draws += location.draws;
        let (distance, noise) = (location.distance.unwrap_or(f64::INFINITY), location.sampling_error.unwrap_or(0.0));
        if distance <= settled.standard
            || distance - 2.0 * noise > settled.standard
            || 4 * sampling.size > settled.largest_batch
        {
            break location;
        }
        sampling.size *= 4;
    };
    sampling.stream += stream(1);
    let mut problem = Problem::balanced(stage, settled.sampling, Some(profile))?;
    let findings = examine(&mut problem, profile, &location, settled.standard, sampling)?;
    let status =
        if findings.certificate.verdict == Verdict::Variational { Status::Converged } else { Status::Rejected };
    assemble(stage, settled, findings, status, draws + problem.draws())
}

/// A solution of no rounds, to which the driver adds the history of its run.
pub(super) fn assemble(
    stage: &Stage,
    settled: &Settled,
    findings: Findings,
    status: Status,
    draws: u64,
) -> Result<Solution> {
    let Findings { certificate, players, constraints, notes } = findings;
    Ok(Solution {
        status,
        method: settled.method,
        players,
        constraints,
        certificate,
        network: stage.setting.graph.network.clone(),
        rounds: 0,
        samples: stage.team.share(draws)?.into_iter().sum(),
        seconds: 0.0,
        curves: Vec::new(),
        notes: [settled.notes.clone(), notes].concat(),
        warm: None,
    })
}
