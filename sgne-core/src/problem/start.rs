//! Finds a profile at which every gradient is finite.

use super::{Point, Problem};
use crate::error::{Error, Result};
use crate::expectation::{Accuracy, Descent};
use crate::linalg::all_finite;
use crate::sets::{Polytope, Projector};
use crate::team::Phase;

/// How far inside the boxes each attempt starts; a log or a root may have a pole on the boundary.
const MARGINS: [f64; 5] = [0.0, 1.0, 1e-2, 1e2, 1e-5];

/// Where a move has found all costs defined.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reached {
    Target,
    Nearly,
    Nowhere,
}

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
    (0..set.len()).map(entry).collect()
}

fn projected(set: &Polytope, mut point: Vec<f64>) -> Vec<f64> {
    if !set.holds(&point) {
        Projector::new(set).project(&point.clone(), &mut point);
    }
    point
}

impl Problem<'_> {
    /// A cost need only be defined on its player's own set, but an affine gradient is so everywhere.
    pub(super) fn find_start(&mut self, wanted: Option<&[f64]>) -> Result<()> {
        let (mut failure, anywhere) = (None, self.context.setting.is_quadratic());
        for margin in MARGINS {
            let own = |local: &super::Local| {
                let set = &local.objective.description.set;
                let point = inside(set, wanted.map(|x| &x[local.span.clone()]), margin);
                if anywhere { point } else { projected(set, point) }
            };
            let found = self.try_profile(self.locals.iter().map(own).collect())?;
            if !self.context.team.any(found.is_some()) {
                return Ok(());
            }
            failure = failure.or(found);
        }
        self.context.team.agree(failure.map_or(Ok(()), Err))
    }

    /// Moves the start into the players' own sets, if it is not there yet. The units must be the user's.
    pub fn enter_own_sets(&mut self) -> Result<()> {
        if self.context.setting.is_quadratic() {
            let mut parts = self.split(&self.public.profile);
            self.each(Phase::Rare, &mut parts, |local, x, _| {
                *x = projected(&local.objective.description.set, std::mem::take(x));
                Ok(())
            })?;
            self.publish(parts.iter().map(Vec::as_slice));
        }
        Ok(())
    }

    /// Moves all players at once to their best responses at a point's prices, with a slight pull
    /// back.
    fn respond_to(&mut self, point: &Point) -> Result<Reached> {
        const PULL: f64 = 1e-3;
        let (mut parts, mut multipliers) = (self.split(&point.profile), point.multipliers.clone());
        self.scaled_multipliers(&point.multipliers, &mut multipliers);
        self.public.set(&point.profile);
        self.each(Phase::Rare, &mut parts, |local, x, public| {
            let mut reward: Vec<f64> = x.iter().map(|x| PULL * x).collect();
            local.coupling.add_transposed(-1.0, &multipliers, &mut reward);
            local.objective.prepare(public.rivals(local.player));
            let accuracy = Accuracy { reduction: 1e-3, floor: 1e-9, steps: 100 };
            Descent::new(x.len())
                .minimise((&mut local.objective, &mut local.set), (PULL, &reward), accuracy, x)
                .map(drop)
        })?;
        self.publish(parts.iter().map(Vec::as_slice));
        self.move_towards(&point.profile, &self.public.profile.clone())
    }

    /// Comes closer for as long as the best responses to the start would be undefined, as where
    /// all players of a contest give up. Estimates that start so far off do not recover.
    pub fn approach_pole(&mut self) -> Result<()> {
        for _ in 0..8 {
            let start = Point { profile: self.public.profile.clone(), multipliers: vec![0.0; self.row_scale.len()] };
            if self.respond_to(&start)? != Reached::Nearly {
                self.public.set(&start.profile);
                break;
            }
            let scale = self.measure()?;
            self.rescale(scale, true)?;
        }
        Ok(())
    }

    /// Publishes `target`, or if a cost is undefined there, a profile on the way from `safe`.
    pub fn move_towards(&mut self, safe: &[f64], target: &[f64]) -> Result<Reached> {
        for (rest, reached) in [(0.0, Reached::Target), (0.01, Reached::Nearly)] {
            let profile: Vec<f64> =
                target.iter().zip(safe).map(|(target, safe)| target + rest * (safe - target)).collect();
            let failure = self.try_profile(self.split(&profile))?;
            if !self.context.team.any(failure.is_some()) {
                return Ok(reached);
            }
        }
        Ok(Reached::Nowhere)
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
