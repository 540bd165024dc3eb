//! The central method: first-order steps while they promise to be cheaper, and else the interior
//! method. The certificate also runs it, from any point, to find how far the equilibrium is.

mod finisher;
mod splitting;
mod work;

use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::Sampling;
use crate::linalg::{distance, norm};
use crate::method::{Algorithm, Ending, Progress, Review, Standing};
use crate::problem::{Point, Problem, Witness};
use finisher::Finisher;
use serde::{Deserialize, Serialize};
use splitting::Splitting;

/// What is wanted of a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    pub tolerance: f64,
    /// The relative residual of first-order steps must fall this far, however close the point seems.
    depth: f64,
}

impl Goal {
    /// Error along a direction in which the game barely responds hides behind a small residual.
    /// The depth bounds how weak that response must be; small games can afford all the way.
    pub fn new(tolerance: f64, exact: bool, decisions: usize) -> Self {
        let depth = match (exact, decisions) {
            (false, _) => 1e-3 * tolerance.min(1e-2),
            (true, ..=64) => 0.0,
            (true, _) => 1e-3 * tolerance.min(1e-6),
        };
        Self { tolerance, depth }
    }

    pub fn finer(self, factor: f64) -> Self {
        Self { tolerance: factor * self.tolerance, ..self }
    }
}

enum Engine<'g> {
    Steps(Box<Splitting>),
    Interior(Box<Finisher<'g>>),
}

/// The work of the first-order steps, and of their alternative.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
struct Account {
    iterations: u64,
    spent: f64,
    /// The interior method's work: a lower bound, until that suggests handing over and it is analysed.
    interior: f64,
}

impl Account {
    fn new(problem: &Problem) -> Self {
        Self { interior: work::of_interior_at_least(problem), ..Self::default() }
    }
}

pub(crate) struct Central<'g> {
    problem: Problem<'g>,
    engine: Engine<'g>,
    goal: Goal,
    account: Account,
    standing: Standing,
}

impl<'g> Central<'g> {
    /// Starts at the problem's published profile. With `multipliers`, that is thought to be near a solution.
    ///
    /// The interior method starts at once where it is cheap, and where a variable has no curvature,
    /// since first-order steps promise no rate there.
    pub fn new(mut problem: Problem<'g>, multipliers: Option<&[f64]>, goal: Goal) -> Result<Self> {
        let (mut account, mut analysed) = (Account::new(&problem), None);
        let (is_whole, cheap) = (problem.context.team.is_whole(), work::of_fewest_steps(&problem));
        if is_whole && account.interior <= cheap {
            let conditions = analysed.insert(problem.conditions()?);
            account.interior = work::of_interior(&problem, conditions.0.work());
        }
        let engine = if is_whole && (account.interior <= cheap || problem.flat_variable().is_some()) {
            let conditions = analysed.map_or_else(|| problem.conditions(), Ok)?;
            Engine::Interior(Box::new(Finisher::new(&problem, conditions, multipliers, goal.tolerance)))
        } else {
            Engine::Steps(Box::new(Splitting::new(&mut problem, multipliers)?))
        };
        Ok(Self { problem, engine, goal, account, standing: Standing::Running })
    }

    /// Starts afresh from a point, with the engine that it has.
    pub fn begin(&mut self, point: &Point) -> Result<()> {
        (self.standing, self.account) = (Standing::Running, Account::new(&self.problem));
        match &mut self.engine {
            Engine::Steps(steps) => steps.begin(&mut self.problem, point),
            Engine::Interior(_) => self.start_interior(&point.profile, Some(&point.multipliers)),
        }
    }

    fn start_interior(&mut self, profile: &[f64], multipliers: Option<&[f64]>) -> Result<()> {
        self.problem.public.set(profile);
        let finisher = Finisher::new(&self.problem, self.problem.conditions()?, multipliers, self.goal.tolerance);
        self.engine = Engine::Interior(Box::new(finisher));
        Ok(())
    }

    pub fn is_interior(&self) -> bool {
        matches!(self.engine, Engine::Interior(_))
    }

    /// Makes first-order steps project on the feasible set instead, which finds the multipliers that
    /// fit their start best; or ends that.
    pub fn freeze(&mut self, frozen: bool) {
        if let Engine::Steps(steps) = &mut self.engine {
            steps.freeze(frozen);
        }
    }

    /// One iteration, unless the run has ended.
    pub fn iterate(&mut self) -> Result<Standing> {
        if self.standing != Standing::Running {
            return Ok(self.standing);
        }
        let Self { problem, account, goal, .. } = self;
        let steps = match &mut self.engine {
            Engine::Steps(steps) => steps,
            Engine::Interior(finisher) => {
                self.standing = finisher.iterate(problem);
                return Ok(self.standing);
            }
        };
        problem.take_work();
        self.standing = steps.iterate(problem, *goal)?;
        if !problem.context.team.is_whole() {
            self.standing = steps.persevere(problem, self.standing)?;
            return Ok(self.standing);
        }

        (account.iterations, account.spent) =
            (account.iterations + 1, account.spent + problem.take_work() + work::of_step(problem));
        let remaining = steps.iterations_to(*goal) * account.spent / account.iterations as f64;
        let (standing, spent) = (self.standing, account.spent);
        let hands_over = |interior: f64| match standing {
            Standing::Running => work::hands_over(spent, remaining, interior),
            standing => standing == Standing::Troubled,
        };
        if hands_over(account.interior) {
            let present = problem.public.profile.clone();
            problem.public.set(&steps.best().profile);
            let conditions = problem.conditions()?;
            account.interior = work::of_interior(problem, conditions.0.work());
            if hands_over(account.interior) {
                let multipliers = Some(&steps.best().multipliers[..]);
                self.engine =
                    Engine::Interior(Box::new(Finisher::new(problem, conditions, multipliers, goal.tolerance)));
                self.standing = Standing::Running;
            } else {
                problem.public.set(&present);
            }
        }
        Ok(self.standing)
    }

    /// Where equilibria are many, moves from the one found to the nearest to `profile` that it can find.
    pub fn approach(&mut self, profile: &[f64]) {
        if let Engine::Interior(finisher) = &mut self.engine {
            finisher.approach(&self.problem, profile);
        }
    }

    /// The multipliers that show an exact game's solution to be one, if the interior method found it.
    pub fn witness(&mut self) -> Option<Witness> {
        match (&mut self.engine, self.standing) {
            (Engine::Interior(finisher), Standing::Solved { .. }) if self.problem.context.exact => {
                Some(finisher.witness(&self.problem))
            }
            _ => None,
        }
    }

    /// Gives up the problem, in the units that the run has found.
    pub fn into_problem(mut self) -> Result<Problem<'g>> {
        if let Engine::Interior(finisher) = &self.engine {
            self.problem.rescale(finisher.scale(), true)?;
        }
        Ok(self.problem)
    }

    fn relative_step(&self) -> f64 {
        match &self.engine {
            Engine::Steps(steps) => steps.relative_step(),
            Engine::Interior(finisher) => finisher.relative_step(),
        }
    }
}

impl<'g> Algorithm<'g> for Central<'g> {
    fn problem(&mut self) -> &mut Problem<'g> {
        &mut self.problem
    }

    fn round(&mut self, _: u64) -> Result<f64> {
        let before = self.account.spent;
        self.iterate().map(|_| self.account.spent - before)
    }

    fn review(&mut self, _: u64, scheduled: bool) -> Result<Review> {
        let step =
            (scheduled || self.is_interior() && self.standing == Standing::Running).then(|| self.relative_step());
        Ok(Review { standing: self.standing, residual: None, step })
    }

    fn observe(&mut self, progress: &mut Progress, reference: Option<&[f64]>, _: bool) {
        progress.step = self.relative_step();
        progress.distance = reference.map(|reference| {
            let profile = if self.is_interior() { self.point().profile } else { self.problem.public.profile.clone() };
            distance(&profile, reference) / Some(norm(reference)).filter(|&length| length > 0.0).unwrap_or(1.0)
        });
    }

    fn point(&mut self) -> Point {
        match &mut self.engine {
            Engine::Steps(steps) => steps.best().clone(),
            Engine::Interior(finisher) => finisher.point(&self.problem),
        }
    }

    fn resample(&mut self, sampling: Sampling) -> Result<()> {
        let point = self.point();
        self.problem.resample(sampling)?;
        self.begin(&point)
    }

    fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        let mut start = if let Engine::Interior(finisher) = &self.engine { Some(finisher.start.clone()) } else { None };
        archive.field(&mut self.account);
        archive.field(&mut self.standing);
        archive.field(&mut start);
        if let Some(start) = start {
            self.problem.persist_draws(archive)?;
            if archive.restoring() {
                self.start_interior(&start, None)?;
            }
        } else if self.is_interior() {
            self.engine = Engine::Steps(Box::new(Splitting::new(&mut self.problem, None)?));
        }
        match &mut self.engine {
            Engine::Steps(steps) => steps.persist(&mut self.problem, archive),
            Engine::Interior(finisher) => finisher.persist(archive),
        }
    }

    fn end(mut self: Box<Self>, _: &Point) -> Result<Ending<'g>> {
        Ok(Ending { witness: self.witness(), problem: self.into_problem()?, draws: 0, disagreement: None, warm: None })
    }
}
