//! The stopping test of a run that needs no other method to know that it is done.
//!
//! The players sum their residuals and their moves, which gives an estimate of the error. Once that is small, each brings the
//! multipliers of its last response, and the checker judges them all.

use super::frame::Frame;
use super::scheme::Scheme;
use crate::archive::Archive;
use crate::central::Goal;
use crate::error::Result;
use crate::gauge::{AFTER_REFUSAL, Gauge, MARGIN, ROUNDING, ROUNDING_IF_STUCK};
use crate::linalg::{dot, squared_distance};
use crate::method::{Review, Standing};
use crate::problem::{Confirmed, Seen, Witness};

/// A residual has stopped falling if it has not halved for this part of the run.
const STUCK: f64 = 0.2;

pub(super) struct Proof {
    goal: Goal,
    gauge: Gauge,
    /// The residual at which the checker last refused a point.
    refused: f64,
    /// The local decisions in the user's units, one after another.
    decisions: Vec<f64>,
    /// What the checker has passed, with its estimated error.
    result: Option<(Confirmed, Standing)>,
}

impl Proof {
    pub fn new(goal: Goal) -> Self {
        Self { goal, gauge: Gauge::default(), refused: f64::INFINITY, decisions: Vec::new(), result: None }
    }

    pub fn confirmed(&self) -> Option<&Confirmed> {
        self.result.as_ref().map(|result| &result.0)
    }

    pub fn standing(&self) -> Option<Standing> {
        self.result.as_ref().map(|result| result.1)
    }

    /// After a jump.
    pub fn lift(&mut self) {
        self.gauge.lift();
        self.refused = f64::INFINITY;
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.gauge);
        archive.field(&mut self.refused);
    }
}

impl<S: Scheme> Frame<'_, S> {
    /// Decides on a round, if the run tests itself. It leaves the test to the driver only where the residual has come to
    /// rest without a proof.
    pub fn prove(&mut self, review: Review, residual: f64) -> Result<Review> {
        let (Self { problem, agents, proof: Some(proof), watch, .. }, Some(relative)) = (&mut *self, review.residual)
        else {
            return Ok(review);
        };
        let (team, running) = (&problem.context.team, Review { residual: None, ..review });
        if !relative.is_finite() {
            return Ok(running);
        }
        let first = problem.locals[0].span.start;
        let spans = || problem.locals.iter().map(|local| local.span.start - first..local.span.end - first);
        proof.decisions.resize(spans().next_back().map_or(0, |last| last.end), 0.0);
        for ((agent, local), span) in agents.iter().zip(&problem.locals).zip(spans()) {
            local.objective.unscale(agent.scheme.answer(&local.span)[0], &mut proof.decisions[span]);
        }
        let length =
            |term: &dyn Fn(std::ops::Range<usize>) -> f64| team.total(spans().map(|span| [term(span)]))[0].sqrt();
        proof
            .gauge
            .observe(residual, &proof.decisions, |a, b| length(&|span| squared_distance(&a[span.clone()], &b[span])));

        let is_at_rest = relative <= if watch.pace.idle_part() > STUCK { ROUNDING_IF_STUCK } else { ROUNDING };
        let otherwise = if is_at_rest { review } else { running };
        let is_deep = is_at_rest || review.step <= Some(proof.goal.depth);
        if !is_deep || proof.gauge.decades < 2 || residual >= AFTER_REFUSAL * proof.refused {
            return Ok(otherwise);
        }
        let magnitude = length(&|span| dot(&proof.decisions[span.clone()], &proof.decisions[span]));
        let (error, goal) = (MARGIN * proof.gauge.worst * residual / magnitude, proof.goal);
        if error > goal.tolerance || error.is_nan() {
            return Ok(otherwise);
        }
        let confirmed = match self.witness() {
            Some(witness) => self.problem.confirm(&witness, [goal.accuracy, goal.tolerance])?,
            None => None,
        };
        let (standing, is_confirmed) = (Standing::Solved { error, magnitude }, confirmed.is_some());
        if let Some(proof) = &mut self.proof {
            (proof.refused, proof.result) = (residual, confirmed.map(|confirmed| (confirmed, standing)));
        }
        Ok(if is_confirmed { Review { standing, ..running } } else { otherwise })
    }

    /// The last round's point with every player's evidence, if all have some.
    fn witness(&self) -> Option<Witness> {
        let (problem, mut point) = (&self.problem, self.gather(true));
        let (setting, team) = (problem.context.setting, &problem.context.team);
        // The copies of an idle row's price only tend to zero.
        let seen = Seen::new(&setting.layout, point.profile.clone());
        for (row, (multiplier, factor)) in point.multipliers.iter_mut().zip(&problem.row_scale).enumerate() {
            if !setting.shared.rows[row].equal
                && *multiplier / factor < -factor * setting.shared.excess(row, &seen.totals)
            {
                *multiplier = 0.0;
            }
        }
        let evidence = self.agents.iter().zip(&problem.locals).map(|(agent, local)| agent.responder.evidence(local));
        let players: Option<Vec<_>> = evidence.collect();
        let is_missing = team.any(players.is_none());
        Some(Witness { point, players: players.filter(|_| !is_missing)?, stated: Vec::new() })
    }
}
