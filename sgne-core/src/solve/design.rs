//! Game design: chooses parameters to minimise a function of the equilibrium, by sequential quadratic programming.

use super::forecast::Sides;
use super::{Equilibrium, Method};
use crate::error::{Error, Result, short};
use crate::game::{Game, Parameter};
use crate::linalg::{clip, largest};
use crate::model::Player;
use std::cell::RefCell;

/// The optimiser stops at a step of this part of each parameter's range.
const SMALLEST_STEP: f64 = 1e-10;
/// A slope is flat up to this part of the steepest at the start, or of what the objective has fallen by.
const FLAT: f64 = 1e-6;
/// Where it is not, as on a kink, a move by this part of the range must gain nothing. The same move stands in for a
/// derivative that does not exist.
const PROBE: f64 = 1e-5;

/// A choice of parameters, from [`Game::design`].
#[must_use]
pub struct Designer<'a, P> {
    game: &'a mut Game<P>,
    parameters: Vec<Parameter>,
    ranges: Vec<[f64; 2]>,
    max_solves: usize,
}

/// The best parameters that were found, with their equilibrium.
#[derive(Debug, Clone)]
pub struct Design<D> {
    values: Vec<f64>,
    objective: f64,
    equilibrium: Equilibrium<D>,
    converged: bool,
    solves: usize,
}

impl<D> Design<D> {
    /// The parameters' values, in the order in which they were chosen.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The objective there.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The equilibrium there.
    pub fn equilibrium(&self) -> &Equilibrium<D> {
        &self.equilibrium
    }

    /// Whether no small change of any one parameter lowers the objective. There may be a lower minimum elsewhere.
    pub fn converged(&self) -> bool {
        self.converged
    }

    /// How many games were solved.
    pub fn solves(&self) -> usize {
        self.solves
    }
}

impl<P: Player> Game<P> {
    /// Starts to choose parameters that minimise a function of the equilibrium.
    pub fn design(&mut self) -> Designer<'_, P> {
        Designer { game: self, parameters: Vec::new(), ranges: Vec::new(), max_solves: 200 }
    }
}

impl<'a, P: Player> Designer<'a, P> {
    /// Adds a parameter, between finite bounds. The search starts from its present value.
    pub fn choose(mut self, parameter: Parameter, lower: f64, upper: f64) -> Self {
        self.parameters.push(parameter);
        self.ranges.push([lower, upper]);
        self
    }

    /// The most games that the optimiser may solve. The default is 200.
    pub fn max_solves(self, max_solves: usize) -> Self {
        Self { max_solves, ..self }
    }

    /// Minimises a function of the equilibrium and the parameters' values, which must be smooth in them. The game is left
    /// with the best values, or after an error as it was.
    pub fn minimise(
        self,
        objective: impl FnMut(&Equilibrium<P::Decision>, &[f64]) -> f64,
    ) -> Result<Design<P::Decision>> {
        let mut ranges = self.parameters.iter().zip(&self.ranges);
        if let Some((parameter, &[lower, upper])) =
            ranges.find(|(_, [lower, upper])| !(lower < upper && (upper - lower).is_finite()))
        {
            let problem = format!("{parameter} needs a finite range, and has {} to {}", short(lower), short(upper));
            return Err(Error::option("design", problem));
        }
        let before = self.parameters.iter().map(|parameter| self.game.slots(parameter)).collect::<Result<Vec<_>>>()?;
        let mut search = Search { designer: self, objective, best: None, solves: 0 };
        let design = search.run(&Vec::from_iter(before.iter().map(|slots| slots[0].1)));
        design.or_else(|error| search.designer.game.store(before.concat()).and(Err(error)))
    }
}

struct Search<'a, P: Player, F> {
    designer: Designer<'a, P>,
    objective: F,
    best: Option<Design<P::Decision>>,
    solves: usize,
}

impl<P: Player, F: FnMut(&Equilibrium<P::Decision>, &[f64]) -> f64> Search<'_, P, F> {
    fn store(&mut self, values: &[f64]) -> Result<()> {
        let (Designer { game, parameters, .. }, mut changes) = (&mut self.designer, Vec::new());
        for (parameter, &value) in parameters.iter().zip(values) {
            changes.extend(game.slots(parameter)?.into_iter().map(|slot| (slot.0, value)));
        }
        game.store(changes)
    }

    /// Solves the game with these values, from the best equilibrium so far.
    fn visit(&mut self, values: &[f64]) -> Result<Design<P::Decision>> {
        self.store(values)?;
        self.solves += 1;
        let (solver, setting) = (self.designer.game.solver().method(Method::Central), &self.designer.game.setting);
        let start = self
            .best
            .as_ref()
            .map(|best| &best.equilibrium)
            .filter(|it| it.constraints.len() == setting.shared.limits.len() + setting.stated.prices);
        let equilibrium = if let Some(start) = start { solver.start_from(start) } else { solver }.solve()?;
        let objective = (self.objective)(&equilibrium, values);
        match (equilibrium.converged(), objective.is_finite()) {
            (true, true) => Ok(Design { values: values.to_vec(), objective, equilibrium, converged: false, solves: 0 }),
            (true, false) => Err(Error::option("design", "the objective is not a finite number at the start")),
            _ => Err(Error::option("design", format!("the game at the start ends as {}", equilibrium.status))),
        }
    }

    /// How much the objective rises, for each range moved, as one parameter moves a little this way.
    fn probe(&mut self, at: &Design<P::Decision>, k: usize, sign: f64) -> f64 {
        let (mut values, [lower, upper]) = (at.values.clone(), self.designer.ranges[k]);
        values[k] = clip(values[k] + sign * PROBE * (upper - lower), lower, upper);
        let there = (values != at.values).then(|| self.visit(&values).ok()).flatten();
        there.map_or(0.0, |there| (there.objective - at.objective) / PROBE)
    }

    /// The objective's slopes, for each range moved. On a kink, each is that of a side that leads down, if one does.
    fn slopes(&mut self, at: &Design<P::Decision>) -> Result<Vec<f64>> {
        self.store(&at.values)?;
        let (Designer { game, parameters, .. }, objective) = (&mut self.designer, &mut self.objective);
        let outlook = game.outlook(&at.equilibrium, parameters)?;
        let found = game.derivatives((&at.equilibrium, &outlook), |game, forecast, (k, change)| {
            let values = Vec::from_iter(
                at.values.iter().enumerate().map(|(j, value)| value + if j == k { change } else { 0.0 }),
            );
            vec![objective(&game.typed(forecast), &values)]
        })?;
        let slope = |(k, sides): (usize, Sides)| {
            let range @ [lower, upper] = self.designer.ranges[k];
            let [below, above] = [0, 1].map(|side| {
                let (sign, known) = ([-1.0, 1.0][side], sides[side].as_ref().map(|slope| slope[0] * (upper - lower)));
                let known = known.filter(|slope| slope.is_finite());
                (at.values[k] != range[side]).then(|| known.unwrap_or_else(|| sign * self.probe(at, k, sign)))
            });
            match (below, above) {
                (Some(below), Some(above)) => {
                    if below + above > 0.0 {
                        below.max(0.0)
                    } else {
                        above.min(0.0)
                    }
                }
                _ => below.or(above).unwrap_or(0.0),
            }
        };
        Ok(found.into_iter().enumerate().map(slope).collect())
    }

    fn run(&mut self, present: &[f64]) -> Result<Design<P::Decision>> {
        let (ranges, most) = (self.designer.ranges.clone(), self.designer.max_solves);
        let first = self
            .visit(&Vec::from_iter(present.iter().zip(&ranges).map(|(&x, &[lower, upper])| clip(x, lower, upper))))?;
        let (steepest, origin) = (largest(&self.slopes(&first)?), first.objective);
        let shares =
            Vec::from_iter(first.values.iter().zip(&ranges).map(|(x, [lower, upper])| (x - lower) / (upper - lower)));
        self.best = Some(first);

        // The optimiser sees each range as 0 to 1, and the steepest slope as 1.
        let search = RefCell::new(&mut *self);
        let evaluate = |shares: &[f64], gradient: Option<&mut [f64]>, (): &mut ()| {
            let value = |(&share, &[lower, upper]): (&f64, &[f64; 2])| {
                clip((1.0 - share) * lower + share * upper, lower, upper)
            };
            let (mut search, values) = (search.borrow_mut(), Vec::from_iter(shares.iter().zip(&ranges).map(value)));
            let Ok(design) = search.visit(&values) else { return f64::INFINITY };
            if let Some(gradient) = gradient {
                let Ok(slopes) = search.slopes(&design) else { return f64::INFINITY };
                crate::linalg::update(gradient, &slopes, |_, slope| slope / steepest);
            }
            let objective = design.objective;
            search.best = search.best.take().filter(|best| best.objective < objective).or(Some(design));
            (objective - origin) / steepest
        };
        if steepest > 0.0 && most > 1 {
            let stop = slsqp::StopTols { xtol_abs: vec![SMALLEST_STEP; shares.len()], ..Default::default() };
            let none: [&dyn slsqp::Func<()>; 0] = [];
            // However it ends, the best point is judged below.
            _ = slsqp::minimize(evaluate, &shares, &vec![(0.0, 1.0); shares.len()], &none, (), most - 1, Some(stop));
        }

        let best = self.best.take().expect("the start was solved");
        let (slopes, flat) = (self.slopes(&best)?, FLAT * steepest.max(origin - best.objective));
        let is_lowest =
            |(k, slope): (usize, f64)| slope.abs() <= flat || self.probe(&best, k, -slope.signum()) >= -flat;
        let converged = slopes.into_iter().enumerate().all(is_lowest);
        self.store(&best.values)?;
        Ok(Design { converged, solves: self.solves, ..best })
    }
}
