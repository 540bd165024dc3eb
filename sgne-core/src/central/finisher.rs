//! The interior method, on a game.

use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::PlanCost;
use crate::interior::{Interior, Outcome, System};
use crate::method::Standing;
use crate::problem::{Point, Problem, Witness};

pub(super) struct Finisher<'g> {
    interior: Interior<'g>,
    plans: Vec<PlanCost>,
    /// The profile that it started from.
    pub start: Vec<f64>,
}

impl<'g> Finisher<'g> {
    /// Starts at the problem's published profile, where its conditions were analysed. With
    /// `multipliers`, it first tries to finish on the constraints that are active there.
    pub fn new(
        problem: &Problem<'g>,
        (system, plans): (System<'g>, Vec<PlanCost>),
        multipliers: Option<&[f64]>,
        tolerance: f64,
    ) -> Self {
        let start = problem.public.profile.clone();
        let mut interior = Interior::new(system, start.len(), tolerance, &problem.context.team);
        if let Some(multipliers) = multipliers {
            interior.suggest(&[&start, multipliers].concat());
        }
        Self { interior, plans, start }
    }

    pub fn iterate(&mut self, problem: &Problem) -> Standing {
        match self.interior.iterate(&problem.context.team) {
            Outcome::Running => Standing::Running,
            Outcome::Solved { error, magnitude } => Standing::Solved { error, magnitude },
            Outcome::Diverged => Standing::Diverged,
            Outcome::Stalled => Standing::Stalled,
        }
    }

    pub fn relative_step(&self) -> f64 {
        self.interior.relative_step()
    }

    pub fn point(&mut self, problem: &Problem) -> Point {
        let (profile, rest) = self.interior.point().split_at(self.start.len());
        Point { profile: profile.to_vec(), multipliers: rest[..problem.row_scale.len()].to_vec() }
    }

    /// Moves a solution to the nearest one to `profile` that it can find.
    pub fn approach(&mut self, problem: &Problem, profile: &[f64]) {
        self.interior.approach(profile, &problem.context.team);
    }

    pub fn witness(&mut self, problem: &Problem) -> Witness {
        let (setting, n) = (problem.context.setting, self.start.len());
        let rows =
            problem.row_scale.len() + setting.descriptions.iter().map(|player| player.set.bounds.len()).sum::<usize>();
        let (marginal_costs, unknowns) = (self.interior.rows(n), self.interior.point());
        let second_stages = self.plans.iter().map(|plan| plan.at(unknowns)).collect();
        Witness { multipliers: unknowns[n..n + rows].to_vec(), marginal_costs, second_stages }
    }

    /// A scale for each decision in which its stiffness is 1.
    pub fn scale(&self) -> Vec<f64> {
        let scale = |stiffness: f64| if stiffness.is_normal() { stiffness.sqrt().recip() } else { 1.0 };
        self.interior.stiffness(self.start.len()).into_iter().map(scale).collect()
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        self.interior.persist(archive);
        Ok(())
    }
}
