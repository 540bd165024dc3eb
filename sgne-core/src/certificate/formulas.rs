//! A player's constraints that are formulas, as its own decision changes.

use super::curvature::is_falling;
use super::gains::FEASIBLE;
use crate::expectation::{Objective, Reading};
use crate::linalg::generic_entry;
use crate::model::{Kind, Statement};
use crate::problem::define;
use crate::sets::Polytope;

pub(super) struct Formulas<'g> {
    /// Each with its reading, its multipliers, and its excesses at the point.
    all: Vec<(&'g Statement<'g>, Reading<'g>, Vec<f64>, Vec<f64>)>,
    /// The profile with its totals, and those totals without the player's part.
    point: Vec<f64>,
    others: Vec<f64>,
}

impl<'g> Formulas<'g> {
    /// `multipliers` gives those of a statement.
    pub fn new(
        objective: &Objective<'g>,
        point: impl FnOnce() -> Vec<f64>,
        multipliers: impl Fn(&Statement) -> Vec<f64>,
    ) -> Self {
        let (layout, mut point) =
            (objective.layout, if objective.statements.is_empty() { Vec::new() } else { point() });
        let read = |&statement: &&'g Statement| {
            let mut reading = Reading::new(statement, layout);
            let excesses = reading.excesses(&mut point);
            (statement, reading, multipliers(statement), excesses)
        };
        let all = Vec::from_iter(objective.statements.iter().map(read));
        let mut others = point.get(layout.len()..).unwrap_or_default().to_vec();
        if !all.is_empty() {
            layout.add_part(objective.seat(), -1.0, &point[objective.span()], &mut others);
        }
        Self { all, point, others }
    }

    pub fn are_affine(&self) -> bool {
        self.all.iter().all(|it| it.0.is_affine)
    }

    fn visit(&mut self, objective: &Objective, x: &[f64]) {
        let (profile, totals) = self.point.split_at_mut(objective.layout.len());
        objective.unscale(x, &mut profile[objective.span()]);
        totals.copy_from_slice(&self.others);
        objective.layout.add_part(objective.seat(), 1.0, &profile[objective.span()], totals);
    }

    /// For each: whether it is seen not to be convex, with its multipliers and with ones for them. See [`is_falling`].
    pub fn bends(
        &mut self,
        objective: &Objective,
        set: &Polytope,
        at: (&[f64], f64),
        others: &[Vec<f64>],
    ) -> Vec<[bool; 2]> {
        let multipliers = Vec::from_iter(self.all.iter().map(|it| it.2.clone()));
        let mut falls = |place: usize, factors: &[f64]| {
            let gradient = |x: &[f64], out: &mut [f64]| {
                self.visit(objective, x);
                let reading = &mut self.all[place].1;
                let own = objective.span().start - reading.span().start;
                crate::linalg::combine(
                    out,
                    &reading.at(&mut self.point, factors)[0][own..][..x.len()],
                    &objective.scale,
                    |slope, scale| slope * scale,
                );
            };
            factors.iter().any(|&factor| factor != 0.0) && is_falling(set, at, others, gradient)
        };
        let of = |(place, (statement, multipliers)): (usize, (&&Statement, Vec<f64>))| {
            [multipliers, vec![1.0; statement.len]].map(|factors| !statement.is_affine && falls(place, &factors))
        };
        objective.statements.iter().zip(multipliers).enumerate().map(of).collect()
    }

    /// Gives the quantities of a scaled decision their values, and says whether it then breaks no constraint by more than
    /// the point does, or than rounding could.
    pub fn admit(&mut self, objective: &Objective, x: &mut [f64]) -> bool {
        if self.all.is_empty() {
            return true;
        }
        self.visit(objective, x);
        for (statement, reading, ..) in &mut self.all {
            define(statement, reading, (objective.layout, objective.description), &mut self.point);
        }
        crate::linalg::combine(x, &self.point[objective.span()], &objective.scale, |x, scale| x / scale);
        let moved = |sign: f64| Vec::from_iter((0..x.len()).map(|j| x[j] * (1.0 + sign * FEASIBLE * generic_entry(j))));
        let [here, above, below] = [0.0, 1.0, -1.0].map(|sign| {
            self.visit(objective, &moved(sign));
            Vec::from_iter(self.all.iter_mut().map(|it| it.1.excesses(&mut self.point)))
        });
        self.all.iter().enumerate().all(|(place, (statement, _, _, before))| {
            (0..statement.len).all(|k| {
                let size = |excess: f64| if statement.equal { excess.abs() } else { excess };
                let (excess, allowed) =
                    (here[place][k], if statement.kind == Kind::Quantity { 0.0 } else { size(before[k]).max(0.0) });
                size(excess) <= allowed + (above[place][k] - excess).abs().max((below[place][k] - excess).abs())
            })
        })
    }
}
