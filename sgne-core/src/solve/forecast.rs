//! Forecasts the equilibrium after a small change of a parameter, without solving for it.
//!
//! A parameter may enter any Rust code, so its effect on the conditions is differenced, by building the game again.
//! The equations of the interior method's last step then give the equilibrium's tangent.

use super::check::assemble;
use super::choices::{Choices, require_vector};
use super::options::Options;
use super::{Method, Solution, methods};
use crate::central::Central;
use crate::certificate::{Location, examine, refine};
use crate::error::{Error, Result};
use crate::expectation::Sampling;
use crate::game::{Game, Parameter, Slot};
use crate::interior::Anchor;
use crate::linalg::{distance, largest, norm};
use crate::method::{Algorithm, Standing};
use crate::model::Player;
use crate::problem::{Context, Metric, Point, Problem};

/// A parameter is moved until it changes some row by about this part of its terms. That balances the rounding in a
/// central difference against its curvature.
const STEP: f64 = 1e-5;
/// The step is adapted at most this often, by up to this factor, unless it is right within the last.
const TRIES: usize = 3;
const ADAPTATION: [f64; 2] = [1e8, 30.0];
/// The differences on the two sides are of one derivative if they agree to this part.
const SMOOTH: f64 = 1e-3;
/// The draws that stand in for an expectation that is not exact.
const DRAWS: usize = 1 << 12;
/// The equilibrium that is differentiated lies within this many tolerances of the given one.
const SAME: f64 = 10.0;

/// Numbers for a fall and for a rise of a parameter, where there are any.
pub(super) type Sides = [Option<Vec<f64>>; 2];

/// An equilibrium's decisions, and the multipliers of its shared rows and of its formulas.
#[derive(Clone)]
struct Place([Vec<f64>; 3]);

/// How an equilibrium moves with one parameter.
pub(super) struct Path {
    slots: Vec<(Slot, f64)>,
    /// A small change of the parameter.
    pub step: f64,
    /// The tangents for a fall and for a rise, where there are any.
    tangents: [Option<Place>; 2],
}

/// The equilibrium, solved to all digits, with its paths.
pub(super) struct Outlook {
    place: Place,
    pub paths: Vec<Path>,
}

/// The interior method, finished at the equilibrium next to a solution.
fn finished<'g>(context: &'g Context<'g>, choices: &Choices, solution: &Solution) -> Result<Central<'g>> {
    let profile = context.extended(&solution.profile());
    let problem = Problem::new(context, sampling(choices), Some(&profile))?;
    let goal = methods::goal(&problem, choices);
    let mut central = Central::near(problem, goal)?;
    if let Standing::Solved { magnitude, .. } = refine(&mut central, &mut || false)? {
        let is_near = |central: &mut Central| {
            distance(&central.point().profile, &profile)
                <= SAME * solution.certificate.tolerance.max(choices.standard) * magnitude
        };
        if is_near(&mut central) || central.approach(&profile).map(|()| is_near(&mut central))? {
            return Ok(central);
        }
    }
    Err(Error::option("solution", "it is not an equilibrium of this game"))
}

fn sampling(choices: &Choices) -> Sampling {
    Sampling { size: DRAWS, ..choices.sampling }
}

/// The rows of the game's conditions, at an equilibrium of a similar game.
fn rows<'g>(context: &'g Context<'g>, choices: &Choices, anchor: &Anchor, profile: &[f64]) -> Option<Vec<f64>> {
    let mut problem =
        Problem::unstarted(context, sampling(choices)).ok().filter(|it| it.scale.len() == profile.len())?;
    problem.public.set(profile);
    let mut written = problem.written().ok()?.0;
    anchor.rows(&written.conditions, written.terms.as_deref_mut())
}

/// A step for a parameter of this value, and the rates at which the rows change as it falls and as it rises. `at` gives the
/// rows after a change of it, and `base` before.
fn rates(
    value: f64,
    [base, sizes]: [&[f64]; 2],
    mut at: impl FnMut(f64) -> Result<Option<Vec<f64>>>,
) -> Result<(f64, Sides)> {
    let size = |rates: &[f64]| largest(&Vec::from_iter(rates.iter().zip(sizes).map(|(rate, size)| rate / size)));
    let mut difference = |step: f64| -> Result<(Sides, f64, bool)> {
        let rate = |rows: Vec<f64>| Vec::from_iter(rows.iter().zip(base).map(|(row, base)| (row - base) / step));
        let sides = [at(-step)?.map(rate), at(step)?.map(rate)];
        let change = step * sides.iter().flatten().map(|rates| size(rates)).fold(0.0, f64::max);
        let [Some(fall), Some(rise)] = &sides else { return Ok((sides, change, false)) };
        let mixed = |[a, b]: [f64; 2]| Vec::from_iter(fall.iter().zip(rise).map(|(fall, rise)| a * fall + b * rise));
        let is_smooth = step * size(&mixed([0.5; 2])) <= SMOOTH * change;
        Ok((if is_smooth { [Some(mixed([0.5, -0.5])), Some(mixed([-0.5, 0.5]))] } else { sides }, change, is_smooth))
    };
    let mut step = STEP * if value == 0.0 { 1.0 } else { value.abs() };
    let (first, mut change, _) = difference(step)?;
    let mut best = (if change == 0.0 { step.max(STEP) } else { step }, first);
    let unadapted = best.clone();
    for _ in 0..TRIES {
        if (1.0 / ADAPTATION[1]..ADAPTATION[1]).contains(&(change / STEP)) {
            break;
        }
        let factor = (STEP / change).min(ADAPTATION[0]);
        step *= factor;
        let (sides, found, is_smooth) = difference(step)?;
        change = found;
        match (factor < 1.0, change == 0.0) {
            // What a longer step has found lies beyond a kink in the data.
            (true, true) => return Ok(unadapted),
            (_, false) if is_smooth || step < unadapted.0 => best = (step, sides),
            _ => {}
        }
    }
    Ok(best)
}

impl<P: Player> Game<P> {
    fn central(&self) -> Result<(Context<'_>, Choices)> {
        self.set_up(&Options { method: Some(Method::Central), ..Options::default() }, None)
    }

    /// What `read` makes of the game with a parameter changed; `None` if that leaves no game.
    fn changed<T>(
        &mut self,
        slots: &[(Slot, f64)],
        change: f64,
        read: impl FnOnce(&Self) -> Option<T>,
    ) -> Result<Option<T>> {
        let found =
            self.store(slots.iter().map(|&(slot, value)| (slot, value + change))).ok().and_then(|()| read(self));
        self.store(slots.iter().copied()).map(|()| found)
    }

    pub(super) fn outlook(&mut self, solution: &Solution, parameters: &[Parameter]) -> Result<Outlook> {
        let slots: Vec<_> = parameters.iter().map(|parameter| self.slots(parameter)).collect::<Result<_>>()?;
        require_vector("solution", &solution.profile(), self.setting.decisions(), "decisions")?;
        if !(solution.converged() && self.setting.team.is_whole()) {
            return Err(Error::option("solution", "only one that has converged, in one process, has derivatives"));
        }
        let lost = || Error::option("solution", "its conditions are not finite");
        let (anchor, place, sizes, base) = {
            let (context, choices) = self.central()?;
            let mut central = finished(&context, &choices, solution)?;
            let (Point { profile, multipliers }, stated) = (central.point(), central.stated());
            let conditions = central.problem().written()?.0.conditions;
            let interior = &mut central.finisher().ok_or_else(lost)?.interior;
            let (anchor, sizes) =
                (Anchor::new(&conditions, interior.point()), interior.tangent().ok_or_else(lost)?.sizes());
            let (sizes, base) =
                (Vec::from_iter(anchor.numbers.iter().map(|&j| sizes[j])), rows(&context, &choices, &anchor, &profile));
            (anchor, Place([profile, multipliers, stated]), sizes, base.ok_or_else(lost)?)
        };

        let read = |game: &Self| {
            game.central().ok().and_then(|(context, choices)| rows(&context, &choices, &anchor, &place.0[0]))
        };
        let differenced =
            |slots: &Vec<(Slot, f64)>| rates(slots[0].1, [&base, &sizes], |change| self.changed(slots, change, read));
        let changes: Vec<_> = slots.iter().map(differenced).collect::<Result<_>>()?;

        let (context, choices) = self.central()?;
        let mut central = finished(&context, &choices, solution)?;
        let finisher = central.finisher().ok_or_else(lost)?;
        let ([n, m], stated, len) =
            ([0, 1].map(|k| place.0[k].len()), finisher.stated(), finisher.interior.point().len());
        let mut tangent = finisher.interior.tangent().ok_or_else(lost)?;
        let mut solve = |rates: Option<Vec<f64>>| {
            let mut change = vec![0.0; len];
            anchor.numbers.iter().zip(rates?).for_each(|(&j, rate)| change[j] = rate);
            let moves = tangent.solve(&change, &context.team)?;
            Some(Place([moves[..n].to_vec(), moves[n..n + m].to_vec(), stated.iter().map(|&j| moves[j]).collect()]))
        };
        let path = |(slots, (step, rates)): (_, (f64, [_; 2]))| {
            // A game that responds strongly needs a shorter step than its rows do.
            let tangents = rates.map(&mut solve);
            let reaches =
                tangents.iter().flatten().map(|tangent| ADAPTATION[1] * STEP * norm(&place.0[0]) / norm(&tangent.0[0]));
            Path { slots, step: reaches.filter(|&reach| reach > 0.0).fold(step, f64::min), tangents }
        };
        let paths = slots.into_iter().zip(changes).map(path).collect();
        Ok(Outlook { place, paths })
    }

    /// The solution's outcomes at a place.
    fn described(&self, solution: &Solution, Place([profile, multipliers, stated]): Place) -> Result<Solution> {
        let ((context, choices), point) = (self.central()?, Point { profile, multipliers });
        let mut problem = Problem::unstarted(&context, sampling(&choices))?;
        problem.rescale(Metric {
            scale: problem.scale.clone(),
            reach: Some(vec![f64::INFINITY; point.multipliers.len()]),
        })?;
        let location = Location { stated, is_forecast: true, ..Location::unknown(&point, Standing::Running) };
        let findings = examine(&mut problem, &point.profile, &location, choices.standard, sampling(&choices))?;
        Ok(Solution {
            certificate: solution.certificate.clone(),
            ..assemble(&context, &choices, findings, solution.status, 0)?
        })
    }

    /// The derivatives of what `read` makes of the game, its equilibrium and the change of a parameter: from below and
    /// from above, for each path.
    pub(super) fn derivatives(
        &mut self,
        (solution, outlook): (&Solution, &Outlook),
        mut read: impl FnMut(&Self, Solution, (usize, f64)) -> Vec<f64>,
    ) -> Result<Vec<Sides>> {
        let (base, mut all) = (read(self, self.described(solution, outlook.place.clone())?, (0, 0.0)), Vec::new());
        for (number, Path { slots, step, tangents }) in outlook.paths.iter().enumerate() {
            let mut sides = [None, None];
            for ((side, tangent), sign) in sides.iter_mut().zip(tangents).zip([-1.0, 1.0]) {
                let Some(Place(tangent)) = tangent else { continue };
                let mut after = |way: f64| {
                    let mut place = outlook.place.clone();
                    place.0.iter_mut().zip(tangent).for_each(|(values, moves)| crate::linalg::axpy(values, way, moves));
                    self.changed(slots, sign * way, |game| {
                        Some(read(game, game.described(solution, place).ok()?, (number, sign * way)))
                    })
                };
                // This difference is of second order, though it keeps to one side.
                let slope = |near: &[f64], far: &[f64], k: usize| {
                    sign * (4.0 * (near[k] - base[k]) - (far[k] - base[k])) / (2.0 * step) + 0.0
                };
                let mut after = |way: f64| after(way).map(|found| found.filter(|found| found.len() == base.len()));
                *side = after(*step)?
                    .zip(after(2.0 * step)?)
                    .map(|(near, far)| (0..base.len()).map(|k| slope(&near, &far, k)).collect());
            }
            all.push(sides);
        }
        Ok(all)
    }
}
