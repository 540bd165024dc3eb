//! Finds a profile at which every gradient is finite.

use super::{Point, Problem, Response};
use crate::checker::Sum;
use crate::error::{Error, Result, sketch};
use crate::expectation::{Accuracy, Reading};
use crate::linalg::{all_finite, distance, dot};
use crate::sets::{Polytope, Projector};
use crate::team::Phase;

/// How far inside the boxes each attempt starts; a log or a root may have a pole on the boundary.
const MARGINS: [f64; 5] = [0.0, 1.0, 1e-2, 1e2, 1e-5];

/// After those, the most steps into the domains of logarithms and roots. One is enough for linear arguments,
/// if the domains leave room for its margin. Each step asks for this part of the last one's.
const DOMAIN_STEPS: usize = 12;
const DOMAIN_MARGIN: f64 = 0.2;
/// A start is far off where a marginal cost or an excess is this many times what it is at the default start,
/// and best responses overshoot where the marginal costs point back this many times as steeply.
const FAR: f64 = 30.0;
/// The bisections that then find where they turn.
const BISECTIONS: usize = 12;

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
    pub fn find_start(&mut self, wanted: Option<&[f64]>) -> Result<()> {
        let (mut failure, anywhere) = (None, self.context.setting.is_quadratic());
        for attempt in 0..MARGINS.len() + DOMAIN_STEPS {
            // The steps into the domains go on from the first start that is off the boundary.
            let margin = if attempt == MARGINS.len() { Some(&MARGINS[1]) } else { MARGINS.get(attempt) };
            let own = |local: &super::Local, margin: f64| {
                let set = &local.objective.description.set;
                let mut point = inside(set, wanted.map(|x| &x[local.span.clone()]), margin);
                local.objective.description.complete(&mut point);
                if anywhere { point } else { projected(set, point) }
            };
            let decisions = match margin {
                Some(&margin) => self.locals.iter().map(|local| own(local, margin)).collect(),
                None => self.split(&self.towards_domains(DOMAIN_MARGIN.powi((attempt - MARGINS.len()) as i32))),
            };
            let found = if self.context.statements.is_empty() {
                self.try_profile(decisions)?
            } else {
                self.try_stated(decisions)?
            };
            if !self.context.team.any(found.is_some()) {
                return Ok(());
            }
            failure = failure.or(found);
        }
        self.context.team.agree(failure.map_or(Ok(()), Err))
    }

    /// Whether a start is plainly worse than the default one, in most of its marginal costs or of its
    /// broken rows. It would wind the prices up, and set the scale of all that follows.
    pub fn is_far(&mut self, start: &Point) -> Result<bool> {
        let (setting, mut parts) = (self.context.setting, vec![[const { Vec::new() }; 3]; self.locals.len()]);
        let corners =
            Vec::from_iter(self.locals.iter().map(|local| inside(&local.objective.description.set, None, 0.0)));
        self.publish(corners.iter().map(Vec::as_slice));
        let home = self.public.profile.clone();
        let near = Vec::from_iter(home.iter().zip(&start.profile).map(|(home, x)| home + (x - home) / FAR.powi(2)));
        for (k, profile) in [&home, &near, &start.profile].into_iter().enumerate() {
            self.public.set(profile);
            self.each(Phase::Rare, &mut parts, |local, slopes, public| {
                slopes[k].resize(local.span.len(), 0.0);
                local.objective.prepare(public.rivals(local.player));
                local.objective.gradient_at(&profile[local.span.clone()], &mut slopes[k]);
                Ok(())
            })?;
        }
        // Each says yes or no. Where the default start is already an equilibrium, none says anything.
        let vote = |usual: f64, given: f64| match usual.is_normal() && given != usual && !given.is_nan() {
            true => {
                if given.abs() > FAR * usual.abs() {
                    1.0
                } else {
                    -1.0
                }
            }
            false => 0.0,
        };
        // Where the default start is a pole, a marginal cost votes by still pointing there from very near it.
        let votes = |(local, [usual, close, given]): (&super::Local, &[Vec<f64>; 3])| {
            let entry = |(k, j): (usize, usize)| match (usual[k].is_finite(), start.profile[j] - home[j]) {
                (true, _) => vote(usual[k], given[k]),
                (false, way) => 2.0 * f64::from(close[k] * way > 0.0) - 1.0,
            };
            local.span.clone().enumerate().map(entry).sum()
        };
        let (joint, mut rows, mut is_needed) = (setting.joint_set(), 0.0, false);
        let way = distance(&home, &start.profile);
        for row in 0..joint.bounds.len() {
            let [usual, given] = [&home, &start.profile].map(|x| joint.excess(row, x));
            let size = Sum::excess(joint.rows.row(row), joint.bounds[row], &home).size;
            rows += if given > 1e-3 * size { vote(size, given) } else { 0.0 };
            let length = joint.rows.row(row).map(|entry| entry.1 * entry.1).sum::<f64>().sqrt();
            is_needed |= given < usual && FAR.powi(3) * usual > length * way;
        }
        // Marginal costs may be large because constraints keep the players away from the default.
        let team = &self.context.team;
        let [slopes] = team.total(self.locals.iter().zip(&parts).map(|part| [votes(part)]));
        let [is_needed, breaks_rows] = team.any_of([is_needed, rows > 0.0]);
        Ok(breaks_rows || slopes > 0.0 && !is_needed)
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
            Response::new(x.len())
                .minimise(
                    (&mut local.objective, &mut local.set),
                    public.rivals(local.player),
                    (PULL, &reward),
                    accuracy,
                    x,
                )
                .map(drop)
        })?;
        self.publish(parts.iter().map(Vec::as_slice));
        self.move_towards(&point.profile, &self.public.profile.clone())
    }

    /// Comes closer for as long as the best responses to the start would be undefined, as where all
    /// players of a contest give up, or would overshoot by far. Estimates that start so far off do not recover.
    pub fn approach_pole(&mut self) -> Result<()> {
        for _ in 0..8 {
            let start = Point { profile: self.public.profile.clone(), multipliers: vec![0.0; self.row_scale.len()] };
            let reached = self.respond_to(&start)?;
            if reached == Reached::Nowhere || reached == Reached::Target && !self.come_back(&start.profile)? {
                self.public.set(&start.profile);
                break;
            }
            let metric = self.measure()?;
            self.rescale(metric)?;
        }
        Ok(())
    }

    /// If the published profile has overshot on its way from `start`, publishes where the marginal costs turn.
    fn come_back(&mut self, start: &[f64]) -> Result<bool> {
        let way: Vec<f64> = self.public.profile.iter().zip(start).map(|(end, start)| end - start).collect();
        let mut slope_at = |share: f64| -> Result<f64> {
            self.public.set(&Vec::from_iter(start.iter().zip(&way).map(|(start, way)| start + share * way)));
            let mut parts = vec![[0.0]; self.locals.len()];
            self.each(Phase::Rare, &mut parts, |local, [slope], public| {
                let mut gradient = vec![0.0; local.span.len()];
                local.objective.prepare(public.rivals(local.player));
                local.objective.gradient_at(&public.profile[local.span.clone()], &mut gradient);
                *slope = dot(&gradient, &way[local.span.clone()]);
                Ok(())
            })?;
            Ok(self.context.team.total(parts.into_iter())[0])
        };
        let (first, mut ends) = (slope_at(0.0)?, [0.0, 1.0]);
        if !(first < 0.0 && slope_at(1.0)? > -FAR * first) {
            return Ok(false);
        }
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (ends[0] + ends[1]);
            ends[usize::from(slope_at(middle)? > 0.0)] = middle;
        }
        slope_at(ends[0]).map(|_| true)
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

    /// [`Self::try_profile`] in the user's units, where some constraints and quantities are formulas.
    fn try_stated(&mut self, decisions: Vec<Vec<f64>>) -> Result<Option<Error>> {
        let (context, mut profile) = (self.context, decisions.concat());
        context.complete(&mut profile);
        let (failure, layout, mut point) =
            (self.try_profile(self.split(&profile))?, &context.setting.layout, self.public.point());
        let undefined = context.statements.iter().find(|statement| {
            !Reading::new(statement, layout).at(&mut point, &vec![1.0; statement.len]).into_iter().all(all_finite)
        });
        Ok(failure.or(undefined.map(|statement| {
            let (name, own) = (statement.name, sketch(&profile[layout.span(statement.player)]));
            Error::not_finite(format!("`{name}` or its gradient at {own}")).of(&layout.names[statement.player])
        })))
    }

    /// Publishes scaled decisions, and returns the complaint of the first local player who has one.
    fn try_profile(&mut self, decisions: Vec<Vec<f64>>) -> Result<Option<Error>> {
        self.publish(decisions.iter().map(Vec::as_slice));
        let mut parts: Vec<_> = decisions.into_iter().map(|x| (x, None)).collect();
        self.each(Phase::Second, &mut parts, |local, (x, failure), public| {
            local.objective.prepare(public.rivals(local.player));
            let usable = local.objective.is_differentiable(x);
            *failure = (!usable).then(|| local.objective.not_finite("the cost or its gradient", x));
            Ok(())
        })?;
        Ok(parts.into_iter().find_map(|part| part.1))
    }
}
