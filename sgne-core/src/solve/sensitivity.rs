//! The derivatives of an equilibrium in the game's parameters.

use super::Solution;
use super::forecast::Sides;
use crate::error::{Result, short, sketch};
use crate::game::{Game, Parameter};
use crate::linalg::largest;
use crate::model::Player;
use std::fmt;

/// The derivatives from the two sides are one if they agree to this part of the largest of their kind,
const AGREE: f64 = 1e-5;
/// or if over a step they differ by no more than this part of the largest value, which is rounding.
const ROUNDING: f64 = 1e-12;

/// The derivatives of an equilibrium in one parameter, in the order of the [`Solution`]'s own numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Derivatives([Vec<f64>; 3]);

impl Derivatives {
    /// Of all decisions, one player after another.
    pub fn profile(&self) -> &[f64] {
        &self.0[0]
    }

    /// Of the price of each shared constraint.
    pub fn prices(&self) -> &[f64] {
        &self.0[1]
    }

    /// Of each player's expected cost, without what it pays for shared constraints. For a player that maximises, that is
    /// minus its profit, and one with a `#[marginal]` has 0.
    pub fn costs(&self) -> &[f64] {
        &self.0[2]
    }
}

/// How an equilibrium changes with one parameter. Printing it gives the same in plain words.
///
/// Where a constraint binds at a price of zero, the derivatives from below and from above can differ. A side has none if
/// the equilibrium or its prices jump there, or cease to exist.
#[derive(Debug, Clone, PartialEq)]
pub struct Sensitivity {
    parameter: Parameter,
    sides: [Option<Derivatives>; 2],
}

impl Sensitivity {
    /// The parameter.
    pub fn parameter(&self) -> &Parameter {
        &self.parameter
    }

    /// The derivatives, if they are the same from both sides.
    pub fn derivatives(&self) -> Option<&Derivatives> {
        self.above().filter(|_| self.sides[0] == self.sides[1])
    }

    /// Those that hold as the parameter falls.
    pub fn below(&self) -> Option<&Derivatives> {
        self.sides[0].as_ref()
    }

    /// Those that hold as it rises.
    pub fn above(&self) -> Option<&Derivatives> {
        self.sides[1].as_ref()
    }
}

impl fmt::Display for Sensitivity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = |side: Option<&Derivatives>| {
            let parts = side.into_iter().flat_map(|side| ["decisions", "prices", "costs"].into_iter().zip(&side.0));
            let numbers = |values: &[f64]| if let [value] = values { short(*value) } else { sketch(values) };
            let parts = Vec::from_iter(
                parts.filter(|part| !part.1.is_empty()).map(|(name, values)| format!("{name} {}", numbers(values))),
            );
            if side.is_some() {
                parts.join(", ")
            } else {
                "none, since the equilibrium or its prices jump or end there".into()
            }
        };
        match self.derivatives() {
            Some(both) => write!(f, "By {}: {}", self.parameter, words(Some(both))),
            None => write!(
                f,
                "By {}, only one-sided\n  from below: {}\n  from above: {}",
                self.parameter,
                words(self.below()),
                words(self.above())
            ),
        }
    }
}

fn numbers(solution: &Solution) -> [Vec<f64>; 3] {
    let costs = solution.players.iter().map(|player| player.cost.map_or(0.0, |cost| cost.value));
    [solution.profile(), solution.prices(), costs.collect()]
}

impl<P: Player> Game<P> {
    /// The derivatives of a converged solution's decisions, prices and costs in each of these parameters, such as all
    /// of [`parameters`](Self::parameters). The game is changed meanwhile, and left as it was.
    ///
    /// Where equilibria lie side by side, they are those of one choice among them. Where an expectation is sampled, they
    /// are estimates from one batch of draws.
    pub fn sensitivities(&mut self, solution: &Solution, parameters: &[Parameter]) -> Result<Vec<Sensitivity>> {
        let (outlook, values) = (self.outlook(solution, parameters)?, numbers(solution));
        let found = self.derivatives((solution, &outlook), |_, forecast, _| numbers(&forecast).concat())?;
        let split = |all: Vec<f64>| {
            let mut rest = &all[..];
            Derivatives(values.each_ref().map(|kind| rest.split_off(..kind.len()).unwrap_or_default().to_vec()))
        };
        let sensitivity = |((parameter, sides), step): ((&Parameter, Sides), f64)| {
            let mut sides = sides.map(|side| side.map(split));
            if let [Some(Derivatives(below)), Some(Derivatives(above))] = &mut sides {
                let agree = |kind: usize| {
                    let most = AGREE * largest(&above[kind]) + ROUNDING * largest(&values[kind]) / step;
                    below[kind].iter().zip(&above[kind]).all(|(a, b)| (a - b).abs() <= most)
                };
                if (0..3).all(agree) {
                    below
                        .iter_mut()
                        .flatten()
                        .zip(above.iter_mut().flatten())
                        .for_each(|(a, b)| [*a, *b] = [0.5 * (*a + *b); 2]);
                }
            }
            Sensitivity { parameter: parameter.clone(), sides }
        };
        Ok(parameters.iter().zip(found).zip(outlook.paths.iter().map(|path| path.step)).map(sensitivity).collect())
    }
}
