//! The loop that owns stopping, status, observers and checkpoints for every method.

use super::check::assemble;
use super::checkpoint::Checkpoints;
use super::runner::Runner;
use super::{Progress, Solution, Status};
use super::{options::Options, settled::Settled};
use crate::archive::Archive;
use crate::central::Standing;
use crate::certificate::{Location, Verdict, examine, locate};
use crate::error::Result;
use crate::expectation::Sampling;
use crate::problem::{Point, Problem, Stage};
use std::sync::Arc;

/// Players sum their residuals once in this many rounds.
const INTERVAL: u64 = 10;
/// The fewest draws in a batch of the stopping test.
pub(super) const TEST_BATCH: usize = 256;

/// The first stream of draws of the `number`th test; stream 0 and its successors are the run's own.
pub(super) fn stream(number: u64) -> u64 {
    number << 8
}

#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
struct Ledger {
    round: u64,
    tests: u64,
    test_batch: usize,
    test_draws: u64,
    /// The next test comes when the residual has fallen this far, or in this round.
    trigger: f64,
    next_test: u64,
    curves: Vec<Progress>,
    notes: Vec<String>,
}

struct Driver<'g, 'a> {
    stage: &'g Stage<'g>,
    settled: &'a Settled,
    runner: Runner<'g>,
    ledger: Ledger,
    /// The last tested point, and the round it is from.
    tested: Option<(u64, Point, Location)>,
}

pub(super) fn drive(stage: &Stage, settled: &Settled, options: &mut Options) -> Result<Solution> {
    let mut checkpoints = Checkpoints::new(stage, settled, options)?;
    let (trigger, next_test) =
        (0.05 * settled.tolerance, if settled.plan.is_some_and(|plan| plan.draws.is_some()) { 50 } else { 2000 });
    let ledger = Ledger {
        round: 0,
        tests: 0,
        test_batch: TEST_BATCH,
        test_draws: 0,
        trigger,
        next_test,
        curves: Vec::new(),
        notes: Vec::new(),
    };
    let mut driver = Driver { stage, settled, runner: Runner::new(stage, settled, options)?, ledger, tested: None };
    checkpoints.resume(&stage.team, |archive| driver.persist(archive))?;

    let watched = options.curves || options.reference.is_some();
    let mut stop = false;
    let status = loop {
        if driver.ledger.round >= settled.max_rounds {
            break Status::RoundLimit;
        }
        driver.ledger.round += 1;
        let round = driver.ledger.round;
        driver.runner.round(round)?;
        let (samples, scheduled) = (driver.runner.problem().draws(), round.is_multiple_of(INTERVAL));
        let mut progress =
            Progress { round, samples, step: 0.0, distance: None, estimate_spread: None, price_spread: None };
        if watched {
            driver.runner.observe(&mut progress, options.reference.as_deref(), options.curves && stage.team.is_whole());
            driver.ledger.curves.extend(options.curves.then_some(progress));
        }
        let verdict = driver.decide(scheduled, &mut progress.step)?;
        if watched || scheduled {
            stop |= options.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        }
        if let Some(status) = verdict {
            break status;
        }
        if scheduled || stage.team.is_whole() {
            let [stop, save] = stage.team.total(
                stage
                    .team
                    .local
                    .clone()
                    .take(if stage.team.is_whole() { 1 } else { usize::MAX })
                    .map(|_| [stop, checkpoints.is_due()].map(f64::from)),
            );
            if stop > 0.0 {
                break Status::Interrupted;
            } else if save > 0.0 {
                checkpoints.save(&stage.team, round, |archive| driver.persist(archive))?;
            }
        }
    };
    if matches!(status, Status::RoundLimit | Status::Interrupted) {
        checkpoints.save(&stage.team, driver.ledger.round, |archive| driver.persist(archive))?;
    }
    driver.finish(status)
}

impl<'g> Driver<'g, '_> {
    fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        archive.field(&mut self.ledger);
        self.runner.persist(archive)
    }

    /// Whether each round takes fresh draws, so that the residual never falls far.
    fn is_noisy(&self) -> bool {
        self.settled.plan.is_some_and(|plan| plan.draws.is_some())
    }

    /// Decides, after a round, whether the run is over.
    fn decide(&mut self, scheduled: bool, step: &mut f64) -> Result<Option<Status>> {
        let (tolerance, round) = (self.settled.tolerance, self.ledger.round);
        let (residual, troubled) = match self.runner.standing() {
            Standing::Diverging => return Ok(Some(Status::Diverged)),
            Standing::Stalled => return Ok(Some(Status::RoundLimit)),
            Standing::Settled(_) if self.stage.exact => return Ok((tolerance > 0.0).then_some(Status::Converged)),
            Standing::Settled(_) => (0.0, false),
            Standing::Running if !scheduled => return Ok(None),
            Standing::Running => {
                let measure = self.runner.measure(round)?;
                *step = measure.step;
                (measure.residual, measure.troubled)
            }
        };
        // A small batch is not worth solving to more than its own accuracy.
        let batch = self.runner.problem().sampling.size;
        let resamples = !self.stage.exact && !self.is_noisy();
        if resamples && (batch < TEST_BATCH || tolerance == 0.0) && residual <= 0.03 / batch as f64 {
            return self.enlarge_batch().map(|_| None);
        }
        let is_due = residual <= self.ledger.trigger || (round >= self.ledger.next_test && self.settled.plan.is_some());
        if !(troubled || (tolerance > 0.0 && is_due)) {
            return Ok(None);
        }

        let location = self.test()?;
        let (distance, noise) = (location.distance.unwrap_or(f64::INFINITY), location.sampling_error.unwrap_or(0.0));
        if tolerance > 0.0 && distance <= tolerance {
            return Ok(Some(Status::Converged));
        } else if location.diverging {
            return Ok(Some(Status::Diverged));
        } else if location.stalled && tolerance > 0.0 && !self.is_noisy() {
            return Ok(Some(Status::RoundLimit));
        }
        if let (true, Runner::Distributed(run)) = (troubled, &mut self.runner) {
            let blown_up = run.is_blown_up();
            if !run.back_off()? && blown_up {
                return Ok(Some(Status::Diverged));
            }
        }
        self.ledger.next_test = round + if self.is_noisy() { round / 4 } else { round.max(2000) };
        if location.distance.is_none() {
            // A test that fails is dear, so the next one waits for its round.
            self.ledger.trigger = -1.0;
        } else if residual.is_finite() {
            self.ledger.trigger = residual * (0.6 * tolerance / (distance - noise)).clamp(1e-3, 0.5);
        }
        if noise > 0.4 * tolerance && distance < 4.0 * noise && !troubled || resamples && residual == 0.0 {
            self.ledger.trigger = 0.05 * tolerance;
            if !self.enlarge_batch()? {
                self.ledger.notes.push(format!(
                    "the tolerance needs more than {} draws a batch, the most that are kept",
                    self.ledger.test_batch
                ));
                return Ok(Some(Status::RoundLimit));
            }
        }
        Ok(None)
    }

    /// Takes four times the draws from now on. Returns false if they would not fit.
    fn enlarge_batch(&mut self) -> Result<bool> {
        let sampling = self.runner.problem().sampling;
        let size = 4 * if self.is_noisy() { self.ledger.test_batch } else { sampling.size };
        if size > self.settled.largest_batch {
            return Ok(false);
        }
        if !self.is_noisy() {
            self.runner.resample(Sampling { size, stream: sampling.stream + 1, ..sampling })?;
        }
        if self.settled.tolerance > 0.0 {
            self.ledger.test_batch = self.ledger.test_batch.max(size);
        }
        Ok(true)
    }

    fn fresh_draws(&mut self) -> Sampling {
        self.ledger.tests += 1;
        Sampling { size: self.ledger.test_batch, stream: stream(self.ledger.tests), ..self.settled.sampling }
    }

    /// Measures the distance from the present point to the equilibrium.
    fn test(&mut self) -> Result<Location> {
        let (point, sampling) = (self.runner.point(), self.fresh_draws());
        let location = locate(self.stage, (&point.profile, Some(&point.multipliers)), self.settled.standard, sampling)?;
        self.ledger.test_draws += location.draws;
        self.tested = Some((self.ledger.round, point, location.clone()));
        Ok(location)
    }

    /// Certifies the best point.
    fn finish(mut self, mut status: Status) -> Result<Solution> {
        let (stage, settled, round) = (self.stage, self.settled, self.ledger.round);
        if self.runner.standing() == Standing::Running && self.settled.plan.is_some() && !round.is_multiple_of(INTERVAL)
        {
            self.runner.measure(round)?;
        }
        let (point, location) = match (&self.runner, self.runner.standing(), self.tested.take()) {
            (_, _, Some((when, point, location))) if when == round => (point, location),
            (Runner::Central(central), Standing::Settled(error), _) if stage.exact => {
                let point = central.point();
                let multipliers = point.multipliers.clone();
                (
                    point,
                    Location {
                        distance: Some(error),
                        magnitude: central.magnitude(),
                        multipliers,
                        ..Location::default()
                    },
                )
            }
            (_, standing @ (Standing::Diverging | Standing::Stalled), _) => {
                let point = self.runner.point();
                let (magnitude, multipliers) = (crate::linalg::norm(&point.profile), point.multipliers.clone());
                let (diverging, stalled) = (standing == Standing::Diverging, standing == Standing::Stalled);
                (point, Location { magnitude, multipliers, diverging, stalled, ..Location::default() })
            }
            _ => self.test().map(|location| (self.runner.point(), location))?,
        };

        let (sampling, mut draws) = (self.fresh_draws(), self.ledger.test_draws);
        let (mut problem, disagreement, warm) = match self.runner {
            Runner::Central(central) => (central.steps.problem, None, None),
            Runner::Distributed(run) => {
                draws += run.problem.draws();
                let (disagreement, warm) = (run.distance_to(&point.profile), Arc::new(run.into_warm()));
                (Problem::balanced(stage, settled.sampling, Some(&point.profile))?, Some(disagreement), Some(warm))
            }
        };
        let mut findings = examine(&mut problem, &point.profile, &location, settled.standard, sampling)?;
        findings.certificate.disagreement = disagreement;
        match (status, findings.certificate.verdict == Verdict::Variational) {
            (Status::Converged, false) => status = Status::RoundLimit,
            (Status::RoundLimit, true) if settled.tolerance > 0.0 => status = Status::Converged,
            _ => {}
        }
        if status == Status::Diverged {
            self.ledger.notes.push(match location.diverging {
                true => "the decisions or the prices run away without end, so the game seems to have no equilibrium; look for a missing bound",
                false => "the iterates blew up; the steps are too long for this game, or it is not monotone enough for this method",
            }.into());
        }
        if let Some(player) = stage.setting.rough_player().filter(|_| status == Status::RoundLimit && location.stalled)
        {
            self.ledger.notes.push(format!(
                "the run is caught at a kink in the cost of `{player}`; only kinks of piecewise-linear terms in a \
                 player's own decision are exact, so round this one off, or make it a shared constraint"
            ));
        }
        findings.notes.append(&mut self.ledger.notes);
        let solution = assemble(stage, settled, findings, status, draws + problem.draws())?;
        Ok(Solution { rounds: round, curves: self.ledger.curves, warm, ..solution })
    }
}
