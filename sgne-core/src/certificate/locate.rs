//! How far a point is from the equilibrium.
//!
//! A residual cannot say that: the same residual means very different distances in different
//! games. So the point is refined until the residual is far smaller, and the way there is measured.
//! With draws, that is done on independent batches, whose scatter gives the sampling error.

use super::{BATCHES, STUDENT};
use crate::central::{Central, Goal};
use crate::checker::{USERS_UNIT, Yardstick};
use crate::error::Result;
use crate::expectation::Sampling;
use crate::gauge::ZERO;
use crate::linalg::{axpy, distance, norm};
use crate::method::{Algorithm, Found, Standing};
use crate::problem::{Context, Point, Problem};

/// The most iterations of one refinement.
const ITERATIONS: u64 = 20_000;

#[derive(Debug, Clone)]
pub(crate) struct Location {
    /// An estimate of the relative distance, with the sampling error in it.
    pub distance: Option<f64>,
    pub sampling_error: Option<f64>,
    /// The length that distances are relative to.
    pub magnitude: f64,
    /// The point's multipliers, or the ones that fit it best if it came without.
    pub multipliers: Vec<f64>,
    /// Those of the constraints that are formulas, one after another, if they are known.
    pub stated: Vec<f64>,
    /// How far each price, and then each of those, may be from the equilibrium's, if there are draws.
    pub price_margins: Vec<f64>,
    /// The checker's comparison, if the game is exact and the point is near.
    pub found: Option<Found>,
    /// How the refinement ended. It is still `Running` if it was told to stop.
    pub standing: Standing,
    pub draws: u64,
    /// Nothing is to be searched, and all costs are wanted.
    pub is_forecast: bool,
}

impl Location {
    pub fn price_margin(&self, index: usize, exact: bool) -> f64 {
        self.price_margins.get(index).copied().unwrap_or(if exact { 0.0 } else { f64::INFINITY })
    }

    /// Of a point whose distance is not known.
    pub fn unknown(point: &Point, standing: Standing) -> Self {
        let (magnitude, multipliers) = (norm(&point.profile), point.multipliers.clone());
        Self {
            distance: None,
            sampling_error: None,
            magnitude,
            multipliers,
            stated: Vec::new(),
            is_forecast: false,
            price_margins: Vec::new(),
            found: None,
            standing,
            draws: 0,
        }
    }
}

/// Iterates until the run has ended, or `must_stop` says so; that is asked after each factorisation
/// and after every ten first-order steps.
pub(crate) fn refine(central: &mut Central, must_stop: &mut dyn FnMut() -> bool) -> Result<Standing> {
    refine_within(central, ITERATIONS, must_stop)
}

fn refine_within(central: &mut Central, limit: u64, must_stop: &mut dyn FnMut() -> bool) -> Result<Standing> {
    for iteration in 1..=limit {
        let standing = central.iterate()?;
        if standing != Standing::Running || ((central.is_interior() || iteration % 10 == 0) && must_stop()) {
            return Ok(standing);
        }
    }
    Ok(Standing::Stalled)
}

/// How far the truth may be from the mean of the batches, which lie so far from that. They share a bias, of the
/// order of their scatter at worst; half of that is allowed for.
fn allowance(deviations: impl Iterator<Item = f64>) -> f64 {
    let count = BATCHES as f64;
    (STUDENT / count.sqrt() + 0.5)
        * (deviations.map(|deviation| deviation * deviation).sum::<f64>() / (count - 1.0)).sqrt()
}

/// Batches use the streams from `sampling.stream` on.
pub(crate) fn locate(
    context: &Context,
    (profile, multipliers): (&[f64], Option<&[f64]>),
    (tolerance, sampling): (f64, Sampling),
    must_stop: &mut dyn FnMut() -> bool,
) -> Result<Location> {
    let problem = Problem::new(context, sampling, Some(profile))?;
    let given = multipliers.map_or_else(|| vec![0.0; problem.row_scale.len()], <[f64]>::to_vec);
    let goal = Goal::new(tolerance, context.exact, profile.len()).finer(0.1);
    let mut central = if context.setting.is_general() {
        Central::near(problem, goal)?
    } else {
        Central::new(problem, Some(&given), goal)?
    };
    let (whole, profile) = (profile, &context.shown(profile)[..]);
    let mut start = Point { profile: central.problem().public.profile.clone(), multipliers: given };
    let mut location = Location { magnitude: norm(profile), ..Location::unknown(&start, Standing::Running) };
    if multipliers.is_none() && !start.multipliers.is_empty() && !central.is_interior() {
        // With wrong prices, first-order steps could wander off a point that is one of many equilibria.
        central.freeze(true);
        if refine_within(&mut central, ITERATIONS / 4, must_stop)? == Standing::Running {
            return Ok(location);
        } else if !central.is_interior() {
            central.freeze(false);
            start.multipliers = central.point().multipliers;
            location.multipliers.clone_from(&start.multipliers);
            central.begin(&start)?;
        }
    }

    let (mut found, mut prices, mut refinement_error) = (Vec::new(), Vec::new(), 0.0f64);
    for batch in 0..if context.exact { 1 } else { BATCHES } {
        if batch > 0 {
            central.problem().resample(Sampling { stream: sampling.stream + batch, ..sampling })?;
            central.begin(&start)?;
        }
        (location.standing, location.draws) = (refine(&mut central, must_stop)?, central.problem().draws());
        let Standing::Solved { error, magnitude } = location.standing else { return Ok(location) };
        if distance(whole, &central.point().profile) > 0.5 * tolerance * magnitude {
            central.approach(whole)?;
        }
        let point = central.point();
        location.stated = central.stated();
        prices.push([context.setting.shared.prices(&point.multipliers), location.stated.clone()].concat());
        if multipliers.is_none() && central.is_interior() {
            location.multipliers = point.multipliers;
        }
        let shown = context.shown(&point.profile);
        let length = norm(&shown);
        // The nearest of many equilibria has a length of its own, unless that is zero. Beside huge idle bounds any length
        // passes for zero, so what stands in for it is capped like the checker's units.
        let borrowed = magnitude.min(length.max(USERS_UNIT * (shown.len() as f64).sqrt()));
        location.magnitude = match (central.is_interior(), length > ZERO * magnitude) {
            (true, true) => length,
            (true, false) => borrowed,
            (false, _) => magnitude,
        };
        refinement_error = refinement_error.max(error);
        found.push(shown);
    }

    let (count, mut mean) = (found.len() as f64, vec![0.0; profile.len()]);
    found.iter().for_each(|point| axpy(&mut mean, 1.0 / count, point));
    let yardstick = Yardstick::new(context.setting.layout.spans(), &mean, location.magnitude);
    if !context.exact {
        let noise = allowance(found.iter().map(|point| yardstick.distance(point, &mean))) + refinement_error;
        let margin = |(k, price): (usize, f64)| {
            let mean = prices.iter().map(|prices| prices[k]).sum::<f64>() / count;
            (price - mean).abs()
                + allowance(prices.iter().map(|prices| prices[k] - mean))
                + refinement_error * mean.abs()
        };
        let own =
            context.setting.shared.prices(&location.multipliers).into_iter().chain(location.stated.iter().copied());
        location.price_margins = own.enumerate().map(margin).collect();
        return Ok(Location {
            distance: Some(yardstick.distance(profile, &mean) + noise),
            sampling_error: Some(noise),
            ..location
        });
    }
    let way = distance(profile, &mean);
    let mut estimate = refinement_error + if way == 0.0 { 0.0 } else { way / location.magnitude };
    if estimate <= tolerance {
        location.found = central.found(whole, location.magnitude)?;
        let error = location.found.as_ref().map_or(f64::INFINITY, |found| found.comparison.error);
        estimate = if error <= tolerance { estimate } else { error };
    }
    Ok(Location { distance: Some(estimate), ..location })
}
