//! Finds a profile at which every gradient is finite.

use super::Problem;
use crate::error::{Error, Result};
use crate::linalg::all_finite;
use crate::sets::{Polytope, Projector};
use crate::team::Phase;

/// How far inside the boxes each attempt starts; a log or a root may have a pole on the boundary.
const MARGINS: [f64; 5] = [0.0, 1.0, 1e-2, 1e2, 1e-5];

fn inside(set: &Polytope, wanted: Option<&[f64]>, margin: f64) -> Vec<f64> {
    let entry = |j: usize| {
        let (lower, upper) = (set.lower[j], set.upper[j]);
        let room = if (upper - lower).is_finite() {
            (0.5 * margin.min(1.0) * (upper - lower)).min(1e3 * margin)
        } else {
            margin
        };
        crate::linalg::clip(wanted.map_or(margin, |x| x[j]), lower + room, upper - room)
    };
    let mut point: Vec<f64> = (0..set.len()).map(entry).collect();
    if !set.holds(&point) {
        Projector::new(set).project(&point.clone(), &mut point);
    }
    point
}

impl Problem<'_> {
    pub(super) fn find_start(&mut self, wanted: Option<&[f64]>) -> Result<()> {
        let mut failure = None;
        for margin in MARGINS {
            let own = |local: &super::Local| {
                inside(&local.objective.description.set, wanted.map(|x| &x[local.span.clone()]), margin)
            };
            let found = self.try_profile(self.locals.iter().map(own).collect())?;
            if !self.stage.team.any(found.is_some()) {
                return Ok(());
            }
            failure = failure.or(found);
        }
        self.stage.team.agree(failure.map_or(Ok(()), Err))
    }

    /// Publishes a profile, and says whether every cost is defined there.
    pub fn move_to(&mut self, profile: &[f64]) -> Result<bool> {
        let failure = self.try_profile(self.split(profile))?;
        Ok(!self.stage.team.any(failure.is_some()))
    }

    /// Publishes scaled decisions, and returns the complaint of the first local player who has one.
    fn try_profile(&mut self, decisions: Vec<Vec<f64>>) -> Result<Option<Error>> {
        self.publish(decisions.iter().map(Vec::as_slice));
        let mut parts: Vec<_> = decisions.into_iter().map(|x| (x, None)).collect();
        self.each(Phase::Second, &mut parts, |local, (x, failure), public| {
            let mut gradient = vec![0.0; x.len()];
            local.objective.prepare(public.rivals(local.player));
            local.objective.gradient(x, &mut gradient);
            let usable = all_finite(&gradient) && local.objective.smooth_value(x).is_finite();
            *failure = (!usable).then(|| local.objective.not_finite("the cost or its gradient", x));
            Ok(())
        })?;
        Ok(parts.into_iter().find_map(|part| part.1))
    }
}
