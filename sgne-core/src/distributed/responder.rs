//! Answers a method's question with the player's own cost.

use super::common::Common;
use super::scheme::Question;
use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::{Accuracy, Independent, Subroutine};
use crate::game::Setting;
use crate::linalg::{all_finite, combine, update};
use crate::model::Rivals;
use crate::problem::{Local, Public, Response, Subgradient};
use crate::sets::{Polytope, Prox};
use crate::team::Slice;

/// With automatic steps, descent need only shrink its first step this far, and gives way to the interior method if it cannot.
const ENOUGH: Accuracy = Accuracy { reduction: 1e-2, floor: 2e-15, steps: 200 };
/// Estimates at which a cost is undefined are halved towards a safe profile so often, and then replaced by that.
const HALVINGS: usize = 10;

/// How all players respond in a round.
#[derive(Clone, Copy)]
pub(super) struct Rules<'a> {
    pub setting: &'a Setting,
    pub common: &'a Common,
    /// A profile at which every cost is defined.
    pub safe: &'a Public<'a>,
    /// The draws for this round, or `None` for an exact step.
    pub draws: Option<u64>,
    /// The steps are the user's, who is then owed exact responses.
    pub is_exact: bool,
}

pub(super) struct Responder {
    /// The last response, from which the next one starts.
    pub decision: Vec<f64>,
    pub source: Independent,
    pub response: Response,
    /// The set of the best response, where that is not the own set's only use.
    pub set: Option<Prox>,
    /// The longest step of Subroutine 1.
    pub longest: f64,
    /// What the cost is shown, in the user's units: a profile, or the totals of the others.
    rivals: Vec<f64>,
    /// The question's anchor, in the form that its solver takes.
    anchor: Vec<f64>,
    gradient: Vec<f64>,
}

impl Rules<'_> {
    fn rivals<'a>(&'a self, player: usize, seen: &'a [f64]) -> Rivals<'a> {
        match self.common.tracked {
            Some(_) => self.setting.others(player, seen),
            None => Rivals::new(&self.setting.layout, player, seen, None),
        }
    }

    /// Estimates can leave the rivals' sets, so they are made to keep their known signs.
    fn unscale(&self, estimates: &[f64], seen: &mut [f64]) {
        let (Common { tracked, units, signs, .. }, whole, mut first) = (self.common, 0..seen.len(), 0);
        for span in tracked.iter().flatten().map(|it| it.1.clone()).chain(tracked.is_none().then_some(whole)) {
            let seen = &mut seen[span];
            combine(seen, &estimates[first..], &units[first..], |estimate, unit| estimate * unit);
            update(
                seen,
                signs.get(first..).unwrap_or_default(),
                |value, sign| if value * sign < 0.0 { 0.0 } else { value },
            );
            first += seen.len();
        }
    }

    /// Keeps this part of the way from the safe rivals.
    #[cold]
    fn draw_back(&self, Local { player, span, .. }: &Local, part: f64, seen: &mut [f64]) {
        let (Public { profile, totals, .. }, is_lumped) = (self.safe, self.common.tracked.is_some());
        let mut others = totals.clone();
        self.setting.layout.add_part(*player, -1.0, &profile[span.clone()], &mut others);
        update(seen, if is_lumped { &others } else { profile }, |seen, safe| safe + part * (seen - safe));
    }
}

impl Responder {
    pub fn new(local: &Local, common: &Common, is_linearised: bool, seed: u64) -> Self {
        let (Local { objective, set: Prox { set, .. }, .. }, zeros) = (local, || vec![0.0; local.span.len()]);
        // A second stage need only be feasible on the player's own set, so it is not tried outside.
        let apart = || match objective.is_kinked() || objective.needs_interior() {
            true => set.clone(),
            false => Polytope::from_box(set.lower.clone(), set.upper.clone()),
        };
        Self {
            decision: zeros(),
            source: Independent::new(seed, local.player),
            response: Response::new(local.span.len()),
            set: (!common.responds_on_own_set && !is_linearised).then(|| Prox::new(apart())),
            longest: f64::INFINITY,
            rivals: if common.tracked.is_some() {
                objective.layout.zero_totals()
            } else {
                vec![0.0; common.units.len()]
            },
            anchor: zeros(),
            gradient: if is_linearised { zeros() } else { Vec::new() },
        }
    }

    pub fn start(&mut self, local: &mut Local, own: &[f64]) {
        self.set.as_mut().unwrap_or(&mut local.set).project(own, &mut self.decision);
    }

    /// The multiplications since the last call, apart from those that `Local` counts.
    pub fn take_work(&mut self) -> f64 {
        self.set.as_mut().map_or(0.0, Prox::take_work) + std::mem::take(&mut self.response.spent)
    }

    /// What the last response brings to the checker.
    pub fn evidence(&self, local: &Local) -> Option<(Vec<f64>, Subgradient)> {
        self.response.evidence(&local.objective, self.set.as_ref().unwrap_or(&local.set))
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.decision);
        archive.field(&mut self.source);
        self.response.persist(archive);
        self.set.iter_mut().for_each(|set| set.persist(archive));
    }

    /// Writes the response into `decision`; NaN if the estimates have overflowed. Subroutine 1 may run in slices, with one
    /// call for each.
    pub fn answer(&mut self, local: &mut Local, rules: Rules, question: &Question, slice: Slice) -> Result<()> {
        let [from, to] = slice.of(rules.draws.unwrap_or(0));
        if from > 0 && (self.subroutine(local, question, [from, to])? || !slice.is_last()) {
            return Ok(());
        }
        rules.unscale(question.rivals, &mut self.rivals);
        if !all_finite(&self.rivals) {
            self.decision.fill(f64::NAN);
            return Ok(());
        }
        if question.is_linearised || rules.draws.is_some() {
            self.decision.copy_from_slice(question.own);
        }
        for retry in 0..HALVINGS + 2 {
            local.objective.prepare(rules.rivals(local.player, &self.rivals));
            let is_defined = match rules.draws {
                _ if question.is_linearised => self.gradient_step(local, rules, question)?,
                Some(_) => self.subroutine(local, question, [0, to])? || !slice.is_last(),
                None => self.best_response(local, rules, question)?,
            };
            if is_defined {
                return Ok(());
            }
            rules.draw_back(local, if retry < HALVINGS { 0.5 } else { 0.0 }, &mut self.rivals);
            combine(&mut self.decision, &rules.safe.profile[local.span.clone()], &local.objective.scale, |x, scale| {
                x / scale
            });
        }
        Err(local.objective.not_finite("a sampled gradient or a draw", &self.decision))
    }

    // Each of the three says whether the cost was defined.

    fn best_response(&mut self, local: &mut Local, rules: Rules, question: &Question) -> Result<bool> {
        let (pull, rivals) = (question.step.recip(), rules.rivals(local.player, &self.rivals));
        update(&mut self.anchor, question.anchor, |_, anchor| pull * anchor);
        let accuracy = if rules.is_exact { Accuracy { reduction: 0.0, ..ENOUGH } } else { ENOUGH };
        let problem = (&mut local.objective, self.set.as_mut().unwrap_or(&mut local.set));
        let found = self.response.minimise(problem, rivals, (pull, &self.anchor), accuracy, &mut self.decision)?;
        self.response.shuns_descent |= found == Some(false) && !rules.is_exact && !local.objective.is_overdue();
        Ok(found.is_some())
    }

    fn subroutine(&mut self, local: &mut Local, question: &Question, [from, to]: [u64; 2]) -> Result<bool> {
        combine(&mut self.anchor, question.anchor, &local.objective.scale, |anchor, scale| anchor * scale);
        let steps = Subroutine { anchor: &self.anchor, tau: question.step, longest: self.longest, from, to };
        local.objective.stochastic_response(steps, &mut self.source, &mut self.decision)?;
        Ok(all_finite(&self.decision))
    }

    fn gradient_step(&mut self, local: &mut Local, rules: Rules, question: &Question) -> Result<bool> {
        let (Self { decision, source, gradient, anchor, .. }, Local { objective, set, player, .. }) =
            (&mut *self, local);
        match rules.draws {
            Some(draws) => objective.sampled_gradient(decision, draws, source, gradient)?,
            None if objective.needs_interior() => gradient.fill(0.0),
            None => objective.gradient(decision, gradient),
        }
        if !all_finite(gradient) {
            return Ok(false);
        } else if rules.draws.is_some() {
            // Sampled kinks are in the gradient.
            combine(anchor, question.anchor, gradient, |anchor, slope| anchor - question.step * slope);
            set.project(anchor, decision);
            return Ok(true);
        }
        anchor.copy_from_slice(question.anchor);
        let (problem, rivals) = ((objective, set), rules.rivals(*player, &self.rivals));
        self.response
            .step(problem, rivals, question.step, [&mut self.anchor, &mut self.gradient], &mut self.decision)
            .map(|()| true)
    }
}
