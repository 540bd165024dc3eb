//! How far a point is from the equilibrium.
//!
//! A residual cannot say that: the same residual means very different distances in different
//! games. So the point is refined until the residual is far smaller, and the way there is measured.
//! With draws, that is done on independent batches, whose scatter gives the sampling error.

use super::{BATCHES, STUDENT};
use crate::central::{Central, Goal, Standing};
use crate::error::Result;
use crate::expectation::Sampling;
use crate::linalg::{axpy, distance, squared_distance};
use crate::problem::{Point, Problem, Stage};

const ITERATIONS: u64 = 20_000;

#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Location {
    /// An upper estimate of the relative distance, with the sampling error in it.
    pub distance: Option<f64>,
    pub sampling_error: Option<f64>,
    /// The length that distances are relative to.
    pub magnitude: f64,
    /// The point's multipliers, or the ones that fit it best if it came without.
    pub multipliers: Vec<f64>,
    /// The refinement ran away, so the game seems to have no equilibrium.
    pub diverging: bool,
    /// The refinement ended at a jump of the gradient.
    pub stalled: bool,
    pub draws: u64,
}

/// Batches use the streams from `sampling.stream` on.
pub(crate) fn locate(
    stage: &Stage,
    (profile, multipliers): (&[f64], Option<&[f64]>),
    tolerance: f64,
    sampling: Sampling,
) -> Result<Location> {
    let problem = Problem::balanced(stage, sampling, Some(profile))?;
    let mut start = Point {
        profile: problem.public.profile.clone(),
        multipliers: multipliers.map_or_else(|| vec![0.0; problem.row_scale.len()], <[f64]>::to_vec),
    };
    let mut central =
        Central::new(problem, &start.multipliers, Goal::new(tolerance, stage.exact, profile.len()).finer(0.1))?;
    if multipliers.is_none() && !start.multipliers.is_empty() {
        // With wrong prices, the refinement could wander off a point that is one of many equilibria.
        central.steps.freeze(true);
        central.run(ITERATIONS / 4)?;
        central.steps.freeze(false);
        start.multipliers = central.point().multipliers;
        central.begin(&start)?;
    }

    let mut location = Location {
        multipliers: start.multipliers.clone(),
        magnitude: crate::linalg::norm(profile),
        ..Location::default()
    };
    let (mut found, mut refinement_error) = (Vec::new(), 0.0f64);
    for batch in 0..if stage.exact { 1 } else { BATCHES } {
        if batch > 0 {
            central.steps.problem.resample(Sampling { stream: sampling.stream + batch, ..sampling })?;
            central.begin(&start)?;
        }
        let standing = central.run(ITERATIONS)?;
        (location.draws, location.diverging) = (central.steps.problem.draws(), standing == Standing::Diverging);
        location.stalled = standing == Standing::Stalled;
        let Standing::Settled(error) = standing else { return Ok(location) };
        refinement_error = refinement_error.max(error);
        found.push(central.point().profile);
    }

    let (count, mut mean) = (found.len() as f64, vec![0.0; profile.len()]);
    found.iter().for_each(|point| axpy(&mut mean, 1.0 / count, point));
    location.magnitude = central.magnitude();
    let relative = |length: f64| if length == 0.0 { 0.0 } else { length / location.magnitude };
    if !stage.exact {
        // The batches share a bias, of the order of their scatter at worst; half of that is allowed for.
        let scatter = (found.iter().map(|point| squared_distance(point, &mean)).sum::<f64>() / (count - 1.0)).sqrt();
        location.sampling_error = Some(relative((STUDENT / count.sqrt() + 0.5) * scatter) + refinement_error);
    }
    location.distance = Some(relative(distance(profile, &mean)) + location.sampling_error.unwrap_or(refinement_error));
    Ok(location)
}
