//! The central method: accelerated primal-dual steps, with Newton's method for hard small games.
//!
//! The certificate also runs it, from any point, to find how far the equilibrium is.

mod gauge;
mod interior;
mod newton;
mod primal_dual;

use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::{distance, norm};
use crate::problem::{Point, Problem, Reached};
use gauge::Gauge;
use primal_dual::{PrimalDual, Reading};
use serde::{Deserialize, Serialize};

/// Where the iteration stands.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Standing {
    Running,
    /// The point is estimated to be this close to an equilibrium, relative to its length.
    Settled(f64),
    Diverging,
    /// The steps have shrunk to nothing at a jump of the gradient.
    Stalled,
}

/// What is wanted of a run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    pub tolerance: f64,
    /// The relative residual must fall this far, however close the point seems.
    pub depth: f64,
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

/// The course of a run, from which stalls and blow-ups are recognised.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Course {
    iterations: u64,
    next_review: u64,
    next_newton: u64,
    best: Point,
    /// The least residual, when it was last halved, and its value at the last review.
    least: f64,
    halved: (u64, f64),
    reviewed: f64,
    blow_ups: u32,
    /// The least residual when the steps last shrank to nothing.
    collapsed: Option<f64>,
    /// The length of the last Newton step, which bounds the error that it left.
    newton_step: Option<f64>,
}

pub(crate) struct Central<'g> {
    pub steps: PrimalDual<'g>,
    gauge: Gauge,
    course: Course,
    goal: Goal,
    pub standing: Standing,
}

impl<'g> Central<'g> {
    /// Starts at the problem's published profile.
    pub fn new(problem: Problem<'g>, multipliers: &[f64], goal: Goal) -> Result<Self> {
        let start = Point { profile: problem.public.profile.clone(), multipliers: multipliers.to_vec() };
        let mut central = Self {
            steps: PrimalDual::new(problem),
            gauge: Gauge::default(),
            course: Course::default(),
            goal,
            standing: Standing::Running,
        };
        central.begin(&start)?;
        Ok(central)
    }

    /// Starts afresh from a point.
    pub fn begin(&mut self, point: &Point) -> Result<()> {
        let size = (point.profile.len() + point.multipliers.len()) as u64;
        self.course = Course { next_review: 25, next_newton: (size * size / 100).max(300), ..Course::default() };
        (self.gauge, self.standing) = (Gauge::default(), Standing::Running);
        self.steps.revive();
        self.restart(point)
    }

    fn restart(&mut self, point: &Point) -> Result<()> {
        let course = &mut self.course;
        (course.best, course.least, course.reviewed) = (point.clone(), f64::INFINITY, f64::INFINITY);
        course.halved = (course.iterations, f64::INFINITY);
        self.gauge.lift();
        self.steps.restart(point)
    }

    /// The latest point if it has settled, and else the one with the least residual.
    pub fn point(&self) -> Point {
        let mut point = self.course.best.clone();
        if matches!(self.standing, Standing::Settled(_)) {
            self.steps.write_point(&mut point);
        }
        point
    }

    /// Iterates until the run has settled, is diverging, or has used up `limit` iterations.
    pub fn run(&mut self, limit: u64) -> Result<Standing> {
        while self.standing == Standing::Running && self.course.iterations < limit {
            self.iterate()?;
        }
        Ok(self.standing)
    }

    pub fn iterate(&mut self) -> Result<()> {
        self.course.iterations += 1;
        self.standing = Standing::Running;
        let Some(reading) = self.steps.iterate()? else { return Ok(()) };
        let course = &mut self.course;
        if !reading.residual.is_finite() || reading.residual > 1e4 * course.least + 1e-6 * reading.natural {
            return self.back_off(reading.residual.is_finite());
        }
        let setting = self.steps.problem.stage.setting;
        if reading.overshoot > 100.0
            && !setting.is_quadratic()
            && setting.rough_player().is_none()
            && course.blow_ups < 10
        {
            course.blow_ups += 1;
            return if self.relocate()? { Ok(()) } else { self.restart(&self.course.best.clone()) };
        }
        if !reading.exact {
            return Ok(());
        }
        if reading.residual < 0.9 * course.least {
            course.least = reading.residual;
            self.steps.write_point(&mut course.best);
        }
        if reading.residual < 0.5 * course.halved.1 {
            course.halved = (course.iterations, reading.residual);
        }
        self.gauge.observe(reading.residual, &self.steps.problem.public.profile);
        self.judge(&reading)?;
        let is_stuck = self.course.iterations > self.course.halved.0 + 40;
        match self.standing {
            Standing::Running if self.steps.has_collapsed() => self.leave_jump(),
            Standing::Running if is_stuck && self.steps.jump() > 0.0 => self.settle_among_jumps(&reading),
            Standing::Running if self.course.iterations >= self.course.next_review => self.review(&reading),
            _ => Ok(()),
        }
    }

    /// The length that distances are relative to: the point's, unless that is zero to rounding.
    pub fn magnitude(&self) -> f64 {
        let Reading { size, natural, user_natural, .. } = self.steps.reading;
        if size > 1e-10 * natural { norm(&self.steps.problem.public.profile) } else { user_natural }
    }

    fn judge(&mut self, reading: &Reading) -> Result<()> {
        let stuck = self.course.iterations > self.course.halved.0 + 20;
        let at_floor =
            reading.residual <= if stuck { 1e-11 } else { 1e-14 } * (reading.natural + self.steps.coarseness());
        if !at_floor && (reading.residual > self.goal.depth * reading.size || self.gauge.decades < 2) {
            return Ok(());
        }
        let magnitude = self.magnitude();
        let relative = |error: f64| if error == 0.0 { 0.0 } else { 3.0 * error / magnitude };
        let mut error = relative(reading.user_residual.max(self.gauge.worst * reading.residual));
        // A run that began near its floor has not seen how much error a residual stands for.
        let is_unproven = self.gauge.decades < 2 && 1e4 * reading.residual > self.goal.tolerance * reading.size;
        if at_floor && (error > self.goal.tolerance || is_unproven) {
            // The residual can fall no further, so only a Newton step can still measure the error.
            if self.course.newton_step.is_none() && self.goal.tolerance > 0.0 && self.try_newton()? {
                return Ok(());
            }
            let recent = reading.user_residual.max(self.gauge.recent() * reading.residual);
            error = error.min(relative(self.course.newton_step.unwrap_or(recent)));
        }
        let length = if reading.size > 1e-10 * reading.natural { reading.size } else { reading.natural };
        error = error.max(3.0 * reading.hidden / length);
        if error <= self.goal.tolerance {
            self.standing = Standing::Settled(error);
        }
        Ok(())
    }

    /// Tries long steps again for as long as that helps.
    fn leave_jump(&mut self) -> Result<()> {
        let least = self.course.least;
        if self.course.collapsed.replace(least).is_some_and(|before| least > 0.5 * before) {
            self.standing = Standing::Stalled;
            return Ok(());
        }
        self.steps.revive();
        self.restart(&self.course.best.clone())
    }

    /// The residual falls no further than the jumps of a mean over draws, and the best point is as
    /// good as it says. If it says too little, the kink is not one that the draws average out.
    fn settle_among_jumps(&mut self, reading: &Reading) -> Result<()> {
        let ratio = self.gauge.worst.max(reading.user_residual / reading.residual);
        let error = 3.0 * ratio * self.course.least / self.magnitude();
        let is_noise = error * (self.steps.problem.sampling.size as f64).sqrt() < 10.0;
        self.standing = if is_noise { Standing::Settled(error) } else { Standing::Stalled };
        self.restart(&self.course.best.clone())
    }

    /// Far from the answer, or near a pole, the units can be off by orders of magnitude. Restarts
    /// at the players' best responses if the units differ there; if not, the caller must restart.
    fn relocate(&mut self) -> Result<bool> {
        let (problem, mut point) = (&mut self.steps.problem, self.course.best.clone());
        let moved = !problem.stage.setting.is_quadratic()
            && problem.respond_to(&point)? != Reached::Nowhere
            && self.steps.rescale()?;
        if moved {
            point.profile.clone_from(&self.steps.problem.public.profile);
            self.gauge = Gauge::default();
            self.restart(&point)?;
        }
        Ok(moved)
    }

    /// After a blow-up: steps that converge for every monotone game, and then shorter ones.
    fn back_off(&mut self, finite: bool) -> Result<()> {
        self.course.blow_ups += 1;
        if self.course.blow_ups > 25 {
            self.standing = Standing::Diverging;
            return if finite { Ok(()) } else { self.steps.blame() };
        }
        if self.relocate()? || (finite && self.course.blow_ups % 4 == 3 && self.try_newton()?) {
            return Ok(());
        }
        if !finite || !self.steps.take_care() {
            self.steps.shorten(0.25);
        }
        self.restart(&self.course.best.clone())
    }

    /// At doubling intervals: renews the units, and deals with a stall.
    fn review(&mut self, reading: &Reading) -> Result<()> {
        let course = &mut self.course;
        let before = std::mem::replace(&mut course.reviewed, course.least);
        let stalled = course.least > 0.3 * before && course.iterations >= 100;
        course.next_review = 2 * course.iterations;
        if reading.residual <= (1e-11 * reading.natural).max(self.steps.jump())
            || course.least < 1e-3 * before.min(reading.natural)
        {
            return Ok(());
        }
        let mut point = course.best.clone();
        self.steps.write_point(&mut point);
        let newton_is_due = course.iterations >= course.next_newton / if stalled { 3 } else { 1 };
        if !self.steps.problem.stage.setting.is_quadratic() && self.steps.renew_units()? {
            self.gauge = Gauge::default();
            self.restart(&point)?;
            self.course.reviewed = if stalled { 0.0 } else { f64::INFINITY };
            if self.course.iterations < 400 {
                return Ok(());
            }
        }
        if (newton_is_due && self.try_newton()?) || !stalled {
            return Ok(());
        }
        self.steps.take_care();
        if self.steps.escapes(&point)? {
            self.standing = Standing::Diverging;
        }
        let (best, least) = (self.course.best.clone(), self.course.least);
        self.restart(&point)?;
        (self.course.best, self.course.least, self.course.reviewed) = (best, least, least);
        Ok(())
    }

    /// Runs Newton's method from the best point, and continues from its result if that is better.
    fn try_newton(&mut self) -> Result<bool> {
        if !newton::applies(&self.steps.problem) {
            return Ok(false);
        }
        let (mut point, natural) = (self.course.best.clone(), self.steps.reading.natural);
        let (mut current, reading) = (point.clone(), self.steps.reading);
        self.steps.write_point(&mut current);
        let (before, mut length) = (self.steps.residual_at(&point)?, f64::INFINITY);
        for step in 0..40 {
            let Some((next, complete)) = newton::step(&mut self.steps.problem, &point, natural)? else { break };
            let last = std::mem::replace(&mut length, distance(&next.profile, &point.profile));
            point = next;
            if complete
                && (length <= 1e-3 * self.goal.tolerance * norm(&point.profile) || (step > 3 && length > 0.7 * last))
            {
                break;
            }
        }
        let better = length.is_finite() && self.steps.residual_at(&point)? <= (0.1 * before).max(1e-11 * natural);
        if better {
            self.course.newton_step = Some(length);
            self.gauge.suspect();
            self.restart(&point)?;
        } else {
            self.steps.restart(&current)?;
            self.steps.reading = reading;
        }
        Ok(better)
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        archive.field(&mut self.gauge);
        archive.field(&mut self.course);
        archive.field(&mut self.standing);
        self.steps.persist(archive)
    }
}
