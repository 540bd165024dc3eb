//! First-order steps, with an estimate of their error.

mod part;
mod steps;

use super::Goal;
use crate::archive::Archive;
use crate::error::Result;
use crate::gauge::{AFTER_REFUSAL, Gauge, MARGIN, ROUNDING, ROUNDING_IF_STUCK, ZERO};
use crate::linalg::{distance, norm};
use crate::method::Standing;
use crate::pace::Pace;
use crate::problem::{Point, Problem, Witness};
use serde::{Deserialize, Serialize};
use steps::{Reading, Steps};

/// A residual this many times the least one has blown up.
const BLOWN_UP: f64 = 1e4;
/// A residual has stopped falling if it has not halved for so many iterations.
const STUCK: u64 = 20;
/// Units are renewed when a variable's is off by this factor, which is six in its curvature.
const UNITS_OFF: f64 = 2.5;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Course {
    iterations: u64,
    pace: Pace,
    gauge: Gauge,
    best: Point,
    /// The residual at which the checker last refused a point.
    refused: Option<f64>,
}

pub(super) struct Splitting {
    steps: Steps,
    course: Course,
}

impl Splitting {
    /// Balances the problem's units, and starts at its published profile.
    pub fn new(problem: &mut Problem, multipliers: Option<&[f64]>) -> Result<Self> {
        problem.balance()?;
        let multipliers = multipliers.map_or_else(|| vec![0.0; problem.row_scale.len()], <[f64]>::to_vec);
        let best = Point { profile: problem.public.profile.clone(), multipliers };
        let mut steps = Steps::new(problem);
        steps.restart(problem, &best)?;
        Ok(Self {
            steps,
            course: Course { iterations: 0, pace: Pace::new(12), gauge: Gauge::default(), best, refused: None },
        })
    }

    /// Starts afresh from a point, in the same units.
    pub fn begin(&mut self, problem: &mut Problem, point: &Point) -> Result<()> {
        self.course =
            Course { iterations: 0, pace: Pace::new(12), gauge: Gauge::default(), best: point.clone(), refused: None };
        self.steps.revive();
        self.steps.restart(problem, point)
    }

    /// The point with the least residual, or the one that was judged to be a solution.
    pub fn best(&self) -> &Point {
        &self.course.best
    }

    pub fn relative_step(&self) -> f64 {
        self.steps.reading.relative()
    }

    pub fn freeze(&mut self, frozen: bool) {
        self.steps.freeze(frozen);
    }

    pub fn is_frozen(&self) -> bool {
        self.steps.is_frozen()
    }

    /// The point that has just been judged to be a solution, with its evidence.
    pub fn witness(&self, problem: &Problem) -> Witness {
        self.steps.witness(problem)
    }

    /// Takes note that the checker has refused that point. The next is offered at a lower residual.
    pub fn refuse(&mut self) {
        self.course.refused = Some(self.steps.reading.residual);
    }

    /// The further iterations that the present rate promises.
    pub fn iterations_to(&self, goal: Goal) -> f64 {
        let Reading { size, terms, .. } = self.steps.reading;
        self.course.pace.rounds_to((goal.depth * size).max(ROUNDING * terms))
    }

    /// One iteration. `Troubled` means that it has blown up, or can fall no further and is not sure
    /// of its error.
    pub fn iterate(&mut self, problem: &mut Problem, goal: Goal) -> Result<Standing> {
        self.course.iterations += 1;
        let Some(reading) = self.steps.iterate(problem)? else { return Ok(Standing::Running) };
        let Course { iterations, pace, gauge, best, .. } = &mut self.course;
        if !reading.residual.is_finite() || reading.residual > BLOWN_UP * pace.least + 1e-6 * reading.terms {
            return Ok(Standing::Troubled);
        } else if !reading.exact {
            return Ok(Standing::Running);
        } else if reading.residual < pace.least {
            self.steps.write_point(problem, best);
        }
        let is_review = pace.observe(*iterations, reading.residual);
        gauge.observe(reading.residual, &problem.public.profile, distance);
        let standing = match (self.judge(problem, &reading, goal), self.course.refused) {
            (Standing::Solved { .. }, Some(refused)) if reading.residual >= AFTER_REFUSAL * refused => {
                if self.course.pace.idle() > 3 * STUCK { Standing::Troubled } else { Standing::Running }
            }
            (standing, _) => standing,
        };
        if standing == Standing::Running && is_review {
            self.renew_units(problem)?;
        }
        Ok(standing)
    }

    fn judge(&mut self, problem: &Problem, reading: &Reading, goal: Goal) -> Standing {
        let Course { pace, gauge, best, .. } = &mut self.course;
        let is_stuck = pace.idle() > STUCK;
        let rounding = if is_stuck { ROUNDING_IF_STUCK } else { ROUNDING } * (reading.terms + reading.coarseness);
        let at_floor = reading.residual <= rounding;
        let is_zero = reading.size <= ZERO * reading.terms;
        let magnitude = if is_zero { reading.user_terms } else { norm(&problem.public.profile) };
        let error_of = |ratio: f64, residual: f64| {
            let error = residual * ratio.max(reading.user_residual / reading.residual);
            if residual == 0.0 { 0.0 } else { MARGIN * error / magnitude }
        };
        // A mean over draws of costs with kinks has jumps, which hide no more error than the draws make.
        if reading.jump > 0.0 && pace.idle() > 2 * STUCK {
            let error = error_of(gauge.worst, pace.least);
            let is_noise = error * (problem.sampling.size as f64).sqrt() < 10.0;
            return if is_noise { Standing::Solved { error, magnitude } } else { Standing::Troubled };
        } else if !at_floor && (reading.residual > goal.depth * reading.size || gauge.decades < 2) {
            return Standing::Running;
        }
        let hidden = MARGIN * reading.hidden / if is_zero { reading.terms } else { reading.size };
        let error = error_of(gauge.worst, reading.residual).max(hidden);
        // A run that began near its floor has not seen how much error a residual stands for.
        let is_proven = gauge.decades >= 2 || 1e4 * reading.residual <= goal.tolerance * reading.size;
        if error <= goal.tolerance && (is_proven || !problem.context.team.is_whole()) {
            self.steps.write_point(problem, best);
            Standing::Solved { error, magnitude }
        } else if at_floor {
            Standing::Troubled
        } else {
            Standing::Running
        }
    }

    /// Measures the curvatures again, and restarts in new units if they have changed much.
    fn renew_units(&mut self, problem: &mut Problem) -> Result<()> {
        let is_fast = self.course.pace.fall() < 1e-2;
        if problem.context.setting.is_quadratic() || self.steps.is_frozen() || is_fast {
            return Ok(());
        }
        let (metric, mut point) = (problem.measure()?, self.course.best.clone());
        if !problem.differs(&metric, UNITS_OFF) {
            return Ok(());
        }
        self.steps.write_point(problem, &mut point);
        problem.rescale(metric)?;
        self.steps = Steps::new(problem);
        (self.course.gauge, self.course.best) = (Gauge::default(), point);
        self.restart(problem)
    }

    fn restart(&mut self, problem: &mut Problem) -> Result<()> {
        self.course.pace.forget();
        self.course.gauge.lift();
        self.steps.restart(problem, &self.course.best)
    }

    /// Between ranks nothing else can take over, so a run in trouble or at a standstill goes on with
    /// a quarter of its step, which suits any strongly monotone game in the end.
    pub fn persevere(&mut self, problem: &mut Problem, standing: Standing) -> Result<Standing> {
        const PATIENCE: u64 = 500;
        if standing != Standing::Troubled && self.course.pace.idle() < PATIENCE {
            return Ok(standing);
        }
        let is_escaping = standing != Standing::Troubled && self.steps.has_run_away();
        if is_escaping || !self.steps.shorten(0.25) {
            return Ok(if is_escaping { Standing::Diverged } else { Standing::Stalled });
        }
        self.restart(problem).map(|()| Standing::Running)
    }

    pub fn persist(&mut self, problem: &mut Problem, archive: &mut Archive) -> Result<()> {
        archive.field(&mut self.course);
        self.steps.persist(problem, archive)
    }
}
