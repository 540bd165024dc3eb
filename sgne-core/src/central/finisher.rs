//! The interior method, on a game.

use crate::archive::Archive;
use crate::error::Result;
use crate::interior::{Interior, Outcome, System};
use crate::method::Standing;
use crate::problem::{Metric, Places, Point, Problem, Witness};

pub(crate) struct Finisher<'g> {
    pub interior: Interior<'g>,
    places: Vec<Places>,
    /// The profile that it started from.
    pub start: Vec<f64>,
}

impl<'g> Finisher<'g> {
    /// Starts at the problem's published profile, where its conditions were analysed. With
    /// `multipliers`, it first tries to finish on the constraints that are active there.
    pub fn new(
        problem: &Problem<'g>,
        (system, places): (System<'g>, Vec<Places>),
        multipliers: Option<&[f64]>,
        tolerance: f64,
    ) -> Self {
        let start = problem.public.profile.clone();
        let mut interior = Interior::new(system, start.len(), tolerance, &problem.context.team);
        if let Some(multipliers) = multipliers {
            interior.suggest(&[&start, multipliers].concat());
        }
        Self { interior, places, start }
    }

    /// Tries first to finish from another's solution. Plans for other draws would be of no use.
    pub fn follow(&mut self, earlier: &mut Self) {
        if self.places.iter().all(|places| places.second_stage.is_empty()) {
            self.interior.follow(earlier.interior.point(), true);
        }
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

    /// Moves a solution to the nearest one to `profile` that it can find, and says whether it has moved.
    pub fn approach(&mut self, problem: &Problem, profile: &[f64]) -> bool {
        self.interior.approach(profile, &problem.context.team)
    }

    pub fn is_one_of_many(&mut self) -> bool {
        self.interior.is_one_of_many()
    }

    pub fn witness(&mut self, problem: &Problem) -> Witness {
        let point = self.point(problem);
        let unknowns = self.interior.point();
        let mut multipliers = &unknowns[point.profile.len() + point.multipliers.len()..];
        let players = problem.context.setting.descriptions.iter().zip(&self.places).map(|(player, places)| {
            (
                multipliers.split_off(..player.set.bounds.len()).unwrap_or_default().to_vec(),
                places.subgradient(unknowns),
            )
        });
        let stated =
            self.places.iter().flat_map(|places| &places.stated).map(|[all, _]| unknowns[all.clone()].to_vec());
        Witness { players: players.collect(), stated: stated.collect(), point }
    }

    /// The numbers of the multipliers of the constraints that are formulas, among the unknowns.
    pub fn stated(&self) -> Vec<usize> {
        self.places.iter().flat_map(|places| &places.stated).flat_map(|[_, multipliers]| multipliers.clone()).collect()
    }

    /// Units in which each decision's stiffness is 1.
    pub fn metric(&self, rows: usize) -> Metric {
        let scale = |stiffness: f64| if stiffness.is_normal() { stiffness.sqrt().recip() } else { 1.0 };
        Metric {
            scale: self.interior.stiffness(self.start.len()).into_iter().map(scale).collect(),
            reach: Some(vec![f64::INFINITY; rows]),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        self.interior.persist(archive);
        Ok(())
    }
}
