//! The loop that owns stopping, status, observers and checkpoints for every method.

use super::check::assemble;
use super::checkpoint::{Checkpoints, Record};
use super::watcher::Watcher;
use super::{Method, Solution, Status, handover, methods};
use super::{
    choices::Choices,
    options::{Observer, Options},
};
use crate::archive::Archive;
use crate::certificate::{Location, examine, locate};
use crate::checker::Verdict;
use crate::error::Result;
use crate::expectation::Sampling;
use crate::method::{Algorithm, Progress, Review, Standing};
use crate::problem::{Context, Point};

/// Players sum their residuals once in this many rounds.
const INTERVAL: u64 = 10;
/// The fewest draws in a batch of the stopping test.
pub(super) const TEST_BATCH: usize = 256;
/// The first test comes when the relative residual is this part of the tolerance,
const FIRST_TRIGGER: f64 = 0.05;
/// or else in this round. With fresh draws the residual says little, and tests come sooner.
const FIRST_TEST: u64 = 2000;
const FIRST_NOISY_TEST: u64 = 50;
/// A relative residual this small is mostly rounding.
const AT_REST: f64 = 1e-12;

/// The first stream of draws of the `number`th test; stream 0 and its successors are the run's own.
pub(super) fn stream(number: u64) -> u64 {
    number << 8
}

/// What the driver remembers of a run.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
struct Ledger {
    round: u64,
    /// The multiplications of the present method's rounds.
    work: f64,
    /// The last round's review, until it has been acted on.
    pending: Option<Review>,
    tests: u64,
    test_batch: usize,
    /// The draws that the present method has not counted.
    draws: u64,
    /// The next test comes when the residual has fallen this far, or in this round.
    trigger: f64,
    next_test: u64,
    curves: Vec<Progress>,
    notes: Vec<String>,
}

struct Driver<'g, 'a> {
    context: &'g Context<'g>,
    choices: &'a Choices,
    method: Method,
    algorithm: Box<dyn Algorithm<'g> + 'g>,
    ledger: Ledger,
    watcher: Watcher<'g, 'a>,
    /// The last tested point, and the round it is from.
    tested: Option<(u64, Point, Location)>,
}

pub(super) fn drive<'g>(
    context: &'g Context<'g>,
    choices: &Choices,
    options: &Options,
    observer: Option<Observer>,
) -> Result<Solution> {
    let mut checkpoints = Checkpoints::new(context, choices, options)?;
    let saved = checkpoints.load()?;
    let resumed = saved.as_ref().map(|(record, state)| (record.method, state.is_none().then(|| record.point(context))));
    let (method, algorithm, notes) = methods::start(context, choices, options, resumed)?;
    let ledger = Ledger {
        test_batch: TEST_BATCH,
        trigger: FIRST_TRIGGER * choices.tolerance,
        next_test: if algorithm.is_noisy() { FIRST_NOISY_TEST } else { FIRST_TEST },
        notes,
        ..Ledger::default()
    };
    let watcher = Watcher::new(context, observer);
    let mut driver = Driver { context, choices, method, algorithm, ledger, watcher, tested: None };
    match saved {
        Some((_, Some(state))) => checkpoints.restore(state, |archive| driver.persist(archive))?,
        Some((record, None)) => driver.take_up(record),
        None => {}
    }

    let status = loop {
        if driver.ledger.pending.is_none() {
            if driver.ledger.round >= choices.max_rounds {
                break Status::RoundLimit;
            }
            driver.advance(options.reference.as_deref(), options.curves)?;
        }
        if let Some(status) = driver.decide()? {
            break status;
        } else if driver.ledger.round.is_multiple_of(INTERVAL) || context.team.is_whole() {
            if let (true, Some(status)) = (driver.watcher.must_stop(), driver.watcher.verdict) {
                break status;
            } else if checkpoints.is_due() {
                driver.save(&mut checkpoints)?;
            }
        }
    };
    if matches!(status, Status::RoundLimit | Status::Interrupted | Status::TimeLimit) && checkpoints.are_wanted() {
        driver.save(&mut checkpoints)?;
    }
    driver.finish(status, options.is_scattered)
}

impl<'g> Driver<'g, '_> {
    fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        archive.field(&mut self.ledger);
        self.algorithm.persist(archive)
    }

    fn save(&mut self, checkpoints: &mut Checkpoints) -> Result<()> {
        let (Point { profile, multipliers }, method) = (self.algorithm.point(), self.method);
        let (prices, samples) =
            (self.context.setting.shared.prices(&multipliers), self.ledger.draws + self.algorithm.problem().draws());
        checkpoints.save(
            Record { round: self.ledger.round, method, profile, prices, samples },
            &Archive::save(|archive| self.persist(archive))?,
        )
    }

    /// Goes on from a checkpoint whose solver state is of no use.
    fn take_up(&mut self, Record { round, samples, .. }: Record) {
        (self.ledger.round, self.ledger.draws) = (round, samples);
        self.ledger.next_test += round;
        self.ledger.notes.push(format!(
            "the checkpoint comes from another release or machine, so the run went on from its point in round {round}"
        ));
    }

    /// Runs a round, and shows it to whoever watches.
    fn advance(&mut self, reference: Option<&[f64]>, curves: bool) -> Result<()> {
        let (Self { context, ledger, algorithm, watcher, .. }, is_watched) =
            (&mut *self, curves || reference.is_some());
        ledger.round += 1;
        ledger.work += algorithm.round(ledger.round)?;
        let progress = &mut watcher.progress;
        (progress.round, progress.samples) = (ledger.round, algorithm.problem().draws());
        if is_watched {
            algorithm.observe(progress, reference, curves && context.team.is_whole());
            ledger.curves.extend(curves.then_some(*progress));
        }
        let review = algorithm.review(ledger.round, ledger.round.is_multiple_of(INTERVAL))?;
        progress.step = review.step.unwrap_or(progress.step);
        watcher.show(is_watched || review.step.is_some());
        ledger.pending = Some(review);
        Ok(())
    }

    /// Acts on the last round's review, and says if the run is over. The review stays pending if the
    /// run is stopped in the middle of that.
    fn decide(&mut self) -> Result<Option<Status>> {
        let Some(review) = self.ledger.pending else { return Ok(None) };
        let status = self.act(review)?;
        self.ledger.pending = Some(review).filter(|_| self.watcher.verdict.is_some());
        Ok(status)
    }

    fn act(&mut self, Review { standing, residual, .. }: Review) -> Result<Option<Status>> {
        let (tolerance, round, is_noisy) = (self.choices.tolerance, self.ledger.round, self.algorithm.is_noisy());
        let (residual, is_troubled) = match standing {
            Standing::Diverged => return Ok(Some(self.diverged(true))),
            Standing::Stalled => return Ok(Some(Status::Stalled)),
            Standing::Solved { .. } if self.context.exact => return Ok((tolerance > 0.0).then_some(Status::Converged)),
            Standing::Solved { .. } => (Some(0.0), false),
            standing => (residual, standing == Standing::Troubled),
        };
        let may_hand_over = self.choices.may_hand_over && self.method != Method::Central && tolerance > 0.0;
        if may_hand_over {
            let slow =
                || handover::after(round, self.ledger.work, self.algorithm.rounds_to(self.ledger.trigger.max(0.0)));
            if let Some(reason) = is_troubled.then(|| format!("it stalled or blew up in round {round}")).or_else(slow) {
                return self.hand_over(&reason).map(|()| None);
            }
        }
        let Some(residual) = residual else { return Ok(None) };

        // A small batch is not worth solving to more than its own accuracy.
        let (batch, resamples) = (self.algorithm.problem().sampling.size, !self.context.exact && !is_noisy);
        if resamples && (batch < TEST_BATCH || tolerance == 0.0) && residual <= 0.03 / batch as f64 {
            return self.enlarge_batch().map(|_| None);
        }
        let is_due = residual <= self.ledger.trigger || round >= self.ledger.next_test;
        if !(is_troubled || (tolerance > 0.0 && is_due)) {
            return Ok(None);
        }

        let (setting, is_first) = (self.context.setting, self.ledger.tests == 0);
        if is_troubled && is_first && self.method == Method::Totals && setting.defers_feasibility {
            setting.require_feasible(setting.own_points()?)?;
        }
        let location = self.test()?;
        let (distance, noise) = (location.distance.unwrap_or(f64::INFINITY), location.sampling_error.unwrap_or(0.0));
        match location.standing {
            Standing::Running => return Ok(self.watcher.verdict),
            Standing::Diverged => return Ok(Some(self.diverged(true))),
            _ if tolerance > 0.0 && distance <= tolerance => return Ok(Some(Status::Converged)),
            _ => {}
        }
        match if is_troubled { self.algorithm.recover()? } else { Standing::Running } {
            Standing::Diverged => return Ok(Some(self.diverged(false))),
            Standing::Stalled if tolerance > 0.0 => return Ok(Some(Status::Stalled)),
            _ => {}
        }
        // Beside a bystander, such a residual may still hide progress, but it is slow.
        let is_at_rest = residual <= if may_hand_over { AT_REST } else { 0.0 };
        if is_at_rest && tolerance > 0.0 && (self.context.exact || location.distance.is_none()) {
            return match may_hand_over {
                true => self.hand_over(&format!("it came to rest short of the answer in round {round}")).map(|()| None),
                false => Ok(Some(Status::Stalled)),
            };
        }
        self.ledger.next_test = round + if is_noisy { round / 4 } else { round.max(FIRST_TEST) };
        if location.distance.is_none() {
            // A test that fails is dear, so the next one waits for its round.
            self.ledger.trigger = -1.0;
        } else if residual.is_finite() {
            self.ledger.trigger = residual * (0.6 * tolerance / (distance - noise)).clamp(1e-3, 0.5);
        }
        if noise > 0.4 * tolerance && distance < 4.0 * noise && !is_troubled || resamples && residual <= AT_REST {
            self.ledger.trigger = FIRST_TRIGGER * tolerance;
            if !self.enlarge_batch()? {
                let most = self.ledger.test_batch;
                self.ledger
                    .notes
                    .push(format!("the tolerance needs more than {most} draws a batch, the most that are kept"));
                return Ok(Some(Status::DrawLimit));
            }
        }
        Ok(None)
    }

    /// `for_any_method` if the central method has seen it too.
    fn diverged(&mut self, for_any_method: bool) -> Status {
        self.ledger.notes.push(match for_any_method {
            true if self.context.setting.is_general() => "the decisions or the multipliers run away without end; look for a missing bound, or for constraints that conflict",
            true => "the decisions or the prices run away without end, so the game seems to have no equilibrium; look for a missing bound",
            false => "the iterates blew up; the steps are too long for this game, or it is not monotone enough for this method",
        }.into());
        Status::Diverged
    }

    /// Gives the best point to the central method.
    fn hand_over(&mut self, reason: &str) -> Result<()> {
        let point = self.algorithm.point();
        self.ledger.draws += self.algorithm.problem().draws();
        self.ledger.notes.push(handover::note(reason));
        (self.method, self.algorithm) = (Method::Central, methods::take_over(self.context, self.choices, &point)?);
        (self.ledger.work, self.ledger.trigger) = (0.0, FIRST_TRIGGER * self.choices.tolerance);
        Ok(())
    }

    /// Takes four times the draws from now on. Returns false if they would not fit.
    fn enlarge_batch(&mut self) -> Result<bool> {
        let (sampling, is_noisy) = (self.algorithm.problem().sampling, self.algorithm.is_noisy());
        let size = 4 * if is_noisy { self.ledger.test_batch } else { sampling.size };
        if size > self.choices.largest_batch {
            return Ok(false);
        }
        if !is_noisy {
            self.algorithm.resample(Sampling { size, stream: sampling.stream + 1, ..sampling })?;
        }
        if self.choices.tolerance > 0.0 {
            self.ledger.test_batch = self.ledger.test_batch.max(size);
        }
        Ok(true)
    }

    /// The draws of the next test.
    fn fresh_draws(&self) -> Sampling {
        Sampling { size: self.ledger.test_batch, stream: stream(self.ledger.tests + 1), ..self.choices.sampling }
    }

    /// Measures the distance from the present point to the equilibrium. A test that is stopped leaves
    /// no trace, so that a resumed run repeats it.
    fn test(&mut self) -> Result<Location> {
        let (point, goal) = (self.algorithm.point(), (self.choices.standard, self.fresh_draws()));
        let location =
            locate(self.context, (&point.profile, Some(&point.multipliers)), goal, &mut || self.watcher.must_stop())?;
        if location.standing != Standing::Running {
            (self.ledger.tests, self.ledger.draws) = (self.ledger.tests + 1, self.ledger.draws + location.draws);
        }
        self.tested = Some((self.ledger.round, point, location.clone()));
        Ok(location)
    }

    /// The best point, and what is known of its distance.
    fn conclude(&mut self) -> Result<(Point, Location)> {
        let round = self.ledger.round;
        if let Some((_, point, location)) = self.tested.take().filter(|tested| tested.0 == round) {
            return Ok((point, location));
        }
        let standing = self.algorithm.review(round, !round.is_multiple_of(INTERVAL))?.standing;
        let point = self.algorithm.point();
        let location = match standing {
            Standing::Solved { error, magnitude } if self.context.exact => {
                let found = self.algorithm.found(&point.profile, magnitude)?;
                Location {
                    distance: found.as_ref().map(|_| error),
                    magnitude,
                    found,
                    ..Location::unknown(&point, standing)
                }
            }
            Standing::Diverged | Standing::Stalled => Location::unknown(&point, standing),
            _ if self.watcher.verdict.is_some() => Location::unknown(&point, Standing::Running),
            _ => self.test()?,
        };
        let stated = if location.stated.is_empty() { self.algorithm.stated() } else { location.stated.clone() };
        Ok((point, Location { stated, ..location }))
    }

    /// Certifies the best point, unless it is no answer and the run was `one_of_many`.
    fn finish(mut self, mut status: Status, one_of_many: bool) -> Result<Solution> {
        let ((point, mut location), sampling) = (self.conclude()?, self.fresh_draws());
        if one_of_many && location.distance.is_none() {
            location.standing = Standing::Running;
        }
        let Self { context, choices, method, algorithm, mut ledger, .. } = self;
        let mut ending = algorithm.end(&point)?;
        let mut findings = examine(&mut ending.problem, &point.profile, &location, choices.standard, sampling)?;
        findings.certificate.disagreement = ending.disagreement;
        match (status, findings.certificate.verdict == Verdict::Variational) {
            (Status::Converged, false) => status = Status::Stalled,
            (Status::RoundLimit | Status::Stalled | Status::DrawLimit, true) if choices.tolerance > 0.0 => {
                status = Status::Converged
            }
            _ => {}
        }
        let is_interior = method == Method::Central && context.team.is_whole();
        if let (Status::Stalled, Some(player), false) = (status, context.setting.nonsmooth_player(), is_interior) {
            ledger.notes.push(format!(
                "this method need not converge where a marginal cost jumps with the rivals' decisions, as at a kink in the \
                 cost of `{player}`; use the central method in one process"
            ));
        }
        findings.notes.append(&mut ledger.notes);
        let solution =
            assemble(context, choices, findings, status, ledger.draws + ending.draws + ending.problem.draws())?;
        let warm = ending.warm.and_then(|warm| warm.downcast().ok());
        let (depends_on_start, unknowns) = (solution.depends_on_start || ending.was_trapped, ending.unknowns);
        Ok(Solution {
            method,
            rounds: ledger.round,
            curves: ledger.curves,
            warm,
            depends_on_start,
            unknowns,
            ..solution
        })
    }
}
