//! How a solution moves when the conditions change: by the same equations that finished it.
//!
//! An unknown that stands on a bound without being pushed against it may stay or leave, depending on the direction of
//! the change. That makes the derivative one-sided, and is settled by trying.

use super::newton::{HELD, REGULARITY};
use super::system::{define, rows_of};
use super::{Conditions, Interior, Nonlinear, Role};
use crate::linalg::{all_finite, direct::Workers, largest};

/// An unknown is on its bound, or its row is zero, up to this part of its unit.
const TOUCHING: f64 = 1e-9;
/// A tangent's equations must hold to this part of the change. Otherwise they have no solution, and the true one jumps.
const SOLVED: f64 = 1e-7;
/// The most guesses at which unknowns leave their bounds. From half of them on, one is corrected at a time.
const GUESSES: usize = 40;

/// A solution without its auxiliary unknowns, whose number may depend on the data.
#[derive(Debug, Clone)]
pub(crate) struct Anchor {
    /// Each unknown's value, and which of its bounds it stands on.
    unknowns: Vec<(f64, Option<usize>)>,
    /// Its number among all unknowns.
    pub numbers: Vec<usize>,
}

impl Anchor {
    pub fn new(conditions: &Conditions, solution: &[f64]) -> Self {
        let numbers = Vec::from_iter((0..conditions.len()).filter(|&j| conditions.roles[j] != Role::Auxiliary));
        let placed = |&j: &usize| (solution[j], conditions.bounds[j].iter().position(|&end| end == solution[j]));
        Self { unknowns: numbers.iter().map(placed).collect(), numbers }
    }

    /// The rows of similar conditions here, with each unknown that stands on a bound moved along with that. `None` if
    /// they have other unknowns, or are not finite.
    pub fn rows(&self, conditions: &Conditions, terms: Option<&mut (dyn Nonlinear + '_)>) -> Option<Vec<f64>> {
        let Conditions { roles, bounds, constant, places, values } = conditions;
        let numbers = Vec::from_iter((0..roles.len()).filter(|&j| roles[j] != Role::Auxiliary));
        (numbers.len() == self.unknowns.len()).then_some(())?;
        let (mut point, mut rows, entries) =
            (vec![0.0; roles.len()], constant.clone(), places.iter().copied().zip(values.iter().copied()));
        for (&j, &(value, side)) in numbers.iter().zip(&self.unknowns) {
            point[j] = side.map(|side| bounds[j][side]).filter(|end| end.is_finite()).unwrap_or(value);
        }
        define(&rows_of(entries.clone(), |row| roles[row] == Role::Auxiliary), &mut point);
        terms.into_iter().for_each(|terms| terms.add(&mut point, &mut rows));
        entries.for_each(|([i, j], value)| rows[i as usize] += value * point[j as usize]);
        Some(Vec::from_iter(numbers.iter().map(|&j| rows[j]))).filter(|rows| all_finite(rows))
    }
}

/// The factors at a solution.
pub(crate) struct Tangent<'i, 'a> {
    interior: &'i mut Interior<'a>,
    /// The unknowns that a bound holds for certain, and the others that touch one, with its sign.
    held: Vec<bool>,
    touching: Vec<(usize, f64)>,
    /// Those that the present factors hold.
    factored: Vec<bool>,
}

impl<'a> Interior<'a> {
    /// `None` unless it has finished.
    pub fn tangent(&mut self) -> Option<Tangent<'_, 'a>> {
        let mut point = self.course.finished.as_ref()?.unknowns.clone();
        self.system.evaluate(&mut point, &mut self.rhs);
        self.units.measure(&mut self.system, &point);
        let mut held = Vec::from_iter(self.system.roles.iter().map(|&role| role == Role::Width));
        let mut touching = Vec::new();
        for side in
            self.barrier.sides.iter().filter(|side| self.units.relative_move(side.at(), side.room(&point)) <= TOUCHING)
        {
            match side.signed(self.rhs[side.at()]) * self.units.row_weights[side.at()] > TOUCHING {
                true => held[side.at()] = true,
                false => touching.push((side.at(), side.signed(1.0))),
            }
        }
        touching.retain(|side| !held[side.0]);
        self.newton.regularity = REGULARITY;
        Some(Tangent { interior: self, held, touching, factored: Vec::new() })
    }
}

impl Tangent<'_, '_> {
    /// The size of the terms in each of the author's rows; infinite for one that has no say.
    pub fn sizes(&self) -> Vec<f64> {
        let Interior { system, units, .. } = &*self.interior;
        let mut sizes = vec![f64::INFINITY; system.authors_len()];
        for (k, &j) in system.origin.iter().enumerate().filter(|(k, _)| !self.held[*k]) {
            sizes[j as usize] = (units.row_weights[k] * system.factors[j as usize]).recip();
        }
        sizes
    }

    /// The move of the author's unknowns that makes up for this change of its rows, if there is one.
    pub fn solve(&mut self, change: &[f64], workers: &dyn Workers) -> Option<Vec<f64>> {
        let Interior { system, units, newton, .. } = &mut *self.interior;
        let (len, mut held, weights) = (system.len(), self.held.clone(), &units.row_weights);
        let row = |(k, &j): (usize, &u32)| {
            if held[k] { 0.0 } else { system.signs[k] * system.factors[j as usize] * change[j as usize] }
        };
        let mut change = Vec::from_iter(system.origin.iter().enumerate().map(row));
        let size = largest(&Vec::from_iter((0..len).map(|k| change[k] * weights[k]))).max(f64::MIN_POSITIVE);
        change.iter_mut().for_each(|row| *row /= size);
        self.touching.iter().for_each(|side| held[side.0] = true);

        let [mut step, mut rows] = [(); 2].map(|()| vec![0.0; len]);
        for guess in 0..GUESSES {
            if self.factored != held {
                newton.diagonal.iter_mut().zip(&held).for_each(|(entry, &held)| *entry = f64::from(held) * HELD);
                newton.factor(system, units, workers);
                self.factored.clone_from(&held);
            }
            newton.solve(
                system,
                units,
                &Vec::from_iter((0..len).map(|k| if held[k] { 0.0 } else { -change[k] })),
                Some(0.0),
                &mut step,
            );
            (0..len).filter(|&k| held[k]).for_each(|k| step[k] = 0.0);
            system.multiply(&step, &mut rows);
            (0..len).for_each(|k| rows[k] = (rows[k] + change[k]) * weights[k]);
            let is_wrong = |&&(k, sign): &&(usize, f64)| {
                sign * if held[k] { rows[k] } else { units.relative_move(k, step[k]) } < -SOLVED
            };
            let wrong = Vec::from_iter(self.touching.iter().filter(is_wrong).map(|side| side.0));
            if wrong.is_empty() {
                step.iter_mut().for_each(|step| *step *= size);
                let is_solved = (0..len).all(|k| held[k] || rows[k].abs() <= SOLVED);
                return is_solved.then(|| system.first_entries(&step, system.authors_len()));
            }
            wrong.into_iter().take(if 2 * guess < GUESSES { len } else { 1 }).for_each(|k| held[k] = !held[k]);
        }
        None
    }
}
