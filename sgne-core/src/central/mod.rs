//! The central method: first-order steps while they promise to be cheaper, and else the interior
//! method. The certificate also runs it, from any point, to find how far the equilibrium is.

mod finisher;
mod splitting;
mod work;

use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::Sampling;
use crate::linalg::{distance, norm};
use crate::method::{Algorithm, Ending, Found, Progress, Review, Standing};
use crate::problem::{Confirmed, Point, Problem, Witness};
use finisher::Finisher;
use serde::{Deserialize, Serialize};
use splitting::Splitting;

/// The checker asks for a tenth of the tolerance, within this range if the game is exact.
const ACCURACY: [f64; 2] = [1e-10, 1e-7];
/// A mean over draws of costs with inexact kinks has jumps of up to so many draws' weight.
const JUMPS: f64 = 4.0;

/// What is wanted of a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    pub tolerance: f64,
    /// The relative residual of first-order steps must fall this far, however close the point seems.
    pub depth: f64,
    /// The checker's accuracy for each condition.
    pub accuracy: f64,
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
        let accuracy = (0.1 * tolerance).clamp(ACCURACY[0], if exact { ACCURACY[1] } else { 1.0 });
        Self { tolerance, depth, accuracy }
    }

    /// The interior method's tolerance, which need not be finer than a batch of draws.
    fn on(self, problem: &Problem) -> f64 {
        problem.locals.iter().map(|local| local.objective.resolution()).fold(self.tolerance, f64::max)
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

/// `None` if first-order steps have left a second stage infeasible, and the interior method can take over.
fn unless_unserved<T>(outcome: Result<T>, is_whole: bool) -> Result<Option<T>> {
    outcome.map(Some).or_else(|error| if is_whole && error.is_unserved() { Ok(None) } else { Err(error) })
}

pub(crate) struct Central<'g> {
    problem: Problem<'g>,
    engine: Engine<'g>,
    goal: Goal,
    account: Account,
    standing: Standing,
    /// Once it is solved: the proof, and what the checker has made of it.
    witness: Option<Witness>,
    confirmed: Option<Confirmed>,
}

impl<'g> Central<'g> {
    /// Starts at the problem's published profile. With `multipliers`, that is thought to be near a solution.
    ///
    /// The interior method starts at once where it is cheap; and with kinks, risk or a variable without
    /// curvature, since first-order steps promise no rate there.
    pub fn new(mut problem: Problem<'g>, multipliers: Option<&[f64]>, goal: Goal) -> Result<Self> {
        let (mut account, mut analysed) = (Account::new(&problem), None);
        let (is_whole, cheap) = (problem.context.team.is_whole(), work::of_fewest_steps(&problem));
        if is_whole && account.interior <= cheap {
            let conditions = analysed.insert(problem.conditions()?);
            account.interior = work::of_interior(&problem, conditions.0.work());
        }
        let is_interior = is_whole
            && (account.interior <= cheap || problem.obstacle().is_some() || problem.flat_variable().is_some());
        let steps =
            if is_interior { None } else { unless_unserved(Splitting::new(&mut problem, multipliers), is_whole)? };
        let engine = match steps {
            Some(steps) => Engine::Steps(Box::new(steps)),
            None => {
                let conditions = analysed.map_or_else(|| problem.conditions(), Ok)?;
                Engine::Interior(Box::new(Finisher::new(&problem, conditions, multipliers, goal.on(&problem))))
            }
        };
        Ok(Self { problem, engine, goal, account, standing: Standing::Running, witness: None, confirmed: None })
    }

    /// Starts the interior method at the published profile. It looks for a solution near that, where there may be several.
    pub fn near(problem: Problem<'g>, goal: Goal) -> Result<Self> {
        let mut finisher = Finisher::new(&problem, problem.conditions()?, None, goal.on(&problem));
        finisher.interior.start_at(&problem.public.profile);
        let (engine, account) = (Engine::Interior(Box::new(finisher)), Account::default());
        Ok(Self { problem, engine, goal, account, standing: Standing::Running, witness: None, confirmed: None })
    }

    /// The interior method, if that is the engine.
    pub fn finisher(&mut self) -> Option<&mut Finisher<'g>> {
        if let Engine::Interior(finisher) = &mut self.engine { Some(finisher) } else { None }
    }

    /// Starts afresh from a point, with the engine that it has.
    pub fn begin(&mut self, point: &Point) -> Result<()> {
        (self.standing, self.account) = (Standing::Running, Account::new(&self.problem));
        (self.witness, self.confirmed) = (None, None);
        let is_whole = self.problem.context.team.is_whole();
        let begun = match &mut self.engine {
            Engine::Steps(steps) => unless_unserved(steps.begin(&mut self.problem, point), is_whole)?,
            Engine::Interior(_) => None,
        };
        begun.map_or_else(|| self.start_interior(&point.profile, Some(&point.multipliers)), Ok)
    }

    fn start_interior(&mut self, profile: &[f64], multipliers: Option<&[f64]>) -> Result<()> {
        self.problem.public.set(profile);
        let tolerance = self.goal.on(&self.problem);
        let mut finisher = Finisher::new(&self.problem, self.problem.conditions()?, multipliers, tolerance);
        if let Engine::Interior(earlier) = &mut self.engine {
            finisher.follow(earlier);
        }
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

    /// One iteration, unless the run has ended. It is `Solved` only once the checker agrees.
    pub fn iterate(&mut self) -> Result<Standing> {
        let is_whole = self.problem.context.team.is_whole();
        if unless_unserved(self.advance(), is_whole)?.is_none() {
            self.standing = Standing::Running;
            let point = self.point();
            self.start_interior(&point.profile, None)?;
        }
        Ok(self.standing)
    }

    fn advance(&mut self) -> Result<Standing> {
        if self.standing != Standing::Running {
            return Ok(self.standing);
        }
        self.problem.take_work();
        self.standing = match &mut self.engine {
            Engine::Steps(steps) => steps.iterate(&mut self.problem, self.goal)?,
            Engine::Interior(finisher) => finisher.iterate(&self.problem),
        };
        let is_projecting = matches!(&self.engine, Engine::Steps(steps) if steps.is_frozen());
        if matches!(self.standing, Standing::Solved { .. }) && !is_projecting && !self.submit()? {
            self.standing = Standing::Running;
        }
        let Self { problem, account, goal, engine: Engine::Steps(steps), .. } = self else { return Ok(self.standing) };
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
                    Engine::Interior(Box::new(Finisher::new(problem, conditions, multipliers, goal.on(problem))));
                self.standing = Standing::Running;
            } else {
                problem.public.set(&present);
            }
        }
        Ok(self.standing)
    }

    /// The checker's accuracy, and the most blur that it allows.
    fn accuracy(&self) -> [f64; 2] {
        let context = self.problem.context;
        let is_jumpy = !context.exact && !self.is_interior() && context.setting.nonsmooth_player().is_some();
        let jumps = if is_jumpy { JUMPS / self.problem.sampling.size as f64 } else { 0.0 };
        [self.goal.accuracy.max(jumps), self.goal.on(&self.problem)]
    }

    /// Hands the engine's solution to the checker, and says whether it has passed.
    fn submit(&mut self) -> Result<bool> {
        let witness = match &mut self.engine {
            Engine::Steps(steps) => steps.witness(&self.problem),
            Engine::Interior(finisher) => finisher.witness(&self.problem),
        };
        let Some(confirmed) = self.problem.confirm(&witness, self.accuracy())? else {
            if let Engine::Steps(steps) = &mut self.engine {
                steps.refuse();
            }
            return Ok(false);
        };
        (self.witness, self.confirmed) = (Some(witness), Some(confirmed));
        Ok(true)
    }

    /// Where equilibria are many, moves from the one found to the nearest to `profile` that it can find.
    pub fn approach(&mut self, profile: &[f64]) -> Result<()> {
        if let Engine::Interior(finisher) = &mut self.engine
            && finisher.approach(&self.problem, profile)
        {
            self.submit()?;
        }
        Ok(())
    }

    /// Gives up the problem, in the units that the run has found.
    pub fn into_problem(mut self) -> Result<Problem<'g>> {
        if let Engine::Interior(finisher) = &self.engine {
            self.problem.rescale(finisher.metric(self.problem.row_scale.len()))?;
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
        if let Some(confirmed) = &self.confirmed {
            return confirmed.point.clone();
        }
        match &mut self.engine {
            Engine::Steps(steps) => steps.best().clone(),
            Engine::Interior(finisher) => finisher.point(&self.problem),
        }
    }

    fn stated(&mut self) -> Vec<f64> {
        let Some(finisher) = self.finisher() else { return Vec::new() };
        let (numbers, unknowns) = (finisher.stated(), finisher.interior.point());
        numbers.into_iter().map(|j| unknowns[j]).collect()
    }

    fn found(&mut self, profile: &[f64], magnitude: f64) -> Result<Option<Found>> {
        let Some(confirmed) = &self.confirmed else { return Ok(None) };
        let is_one_of_many =
            if let Engine::Interior(finisher) = &mut self.engine { finisher.is_one_of_many() } else { false };
        let (comparison, second_stages) =
            (self.problem.compare(confirmed, profile, magnitude)?, confirmed.second_stages.clone());
        Ok(Some(Found { comparison, second_stages, is_one_of_many }))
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
            Engine::Steps(steps) => steps.persist(&mut self.problem, archive)?,
            Engine::Interior(finisher) => finisher.persist(archive)?,
        }
        archive.field(&mut self.witness);
        if let Some(witness) = self.witness.clone().filter(|_| archive.restoring()) {
            self.confirmed = self.problem.confirm(&witness, self.accuracy())?;
        }
        Ok(())
    }

    fn end(mut self: Box<Self>, _: &Point) -> Result<Ending<'g>> {
        let has_kinks =
            self.problem.context.setting.outlines.iter().any(|it| it.traits.piecewise || it.traits.nonsmooth);
        let is_suspect = has_kinks && self.problem.context.exact && self.confirmed.is_none();
        let (unknowns, was_trapped) = self
            .finisher()
            .map_or((0, false), |it| (it.interior.point().len(), is_suspect && it.interior.has_finished()));
        Ok(Ending { problem: self.into_problem()?, draws: 0, disagreement: None, unknowns, was_trapped, warm: None })
    }
}
