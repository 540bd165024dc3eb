//! A player's best response: by descent where that can be trusted, and else as a game of one player for the
//! interior method, which takes kinks, risk and any second stage exactly.

use super::conditions::{Assembly, generic_point};
use super::{Places, Seen, Subgradient};
use crate::archive::Archive;
use crate::error::Result;
use crate::expectation::{Accuracy, Descent, Objective, Reading, require_served};
use crate::interior::{Conditions, Interior, Outcome, Role};
use crate::linalg::{all_finite, combine, direct::Alone};
use crate::model::{Kind, Rivals};
use crate::sets::{Polytope, Prox};

/// The relative error of the interior method's response to an exact expectation.
const EXACT: f64 = 1e-9;

/// What a best response makes of a constraint that is a formula.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Treatment {
    Kept,
    /// It is replaced by its tangent at the start.
    Linearised,
    Dropped,
}

/// One player's best responses, each of which starts from the last.
pub(crate) struct Response {
    descent: Descent,
    /// All unknowns of the interior method's last one.
    last: Vec<f64>,
    /// Where the multipliers of the own rows are among them, and the further unknowns.
    first_row: usize,
    places: Option<Places>,
    /// Descent has proved too slow for this player.
    pub shuns_descent: bool,
    /// Its multiplications since they were last taken.
    pub spent: f64,
    /// It looks for a solution near its start, since there may be several.
    is_local: bool,
    /// For the player's first statements. Any others are kept.
    treatments: Vec<Treatment>,
}

/// What descent or a proximal step comes to, unless the player needs the interior method or turns out to.
fn by_cuts<T>(objective: &mut Objective, attempt: impl FnOnce(&mut Objective) -> Result<T>) -> Option<Result<T>> {
    (!objective.needs_interior()).then(|| attempt(objective)).filter(|_| !objective.needs_interior())
}

impl Response {
    pub fn new(len: usize) -> Self {
        Self {
            descent: Descent::new(len),
            last: Vec::new(),
            first_row: 0,
            places: None,
            shuns_descent: false,
            spent: 0.0,
            is_local: false,
            treatments: Vec::new(),
        }
    }

    pub fn local(len: usize, treatments: &[Treatment]) -> Self {
        Self { is_local: true, treatments: treatments.to_vec(), ..Self::new(len) }
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.descent.persist(archive);
        archive.field(&mut self.last);
        archive.field(&mut self.shuns_descent);
    }

    /// What the last [minimum](Self::minimise) brings to the checker: the multipliers of the own rows, and a subgradient.
    pub fn evidence(&self, objective: &Objective, set: &Prox) -> Option<(Vec<f64>, Subgradient)> {
        if !self.shuns_descent && !objective.needs_interior() {
            return Some(Subgradient::of_step(set, self.descent.last_step, &objective.scale));
        }
        let multipliers = self.last.get(self.first_row..self.first_row + set.set.bounds.len())?;
        Some((multipliers.to_vec(), self.places.as_ref()?.subgradient(&self.last)))
    }

    /// Writes the proximal step of this length from `target`, after a step down the smooth terms' `gradient`.
    /// The interior method steps down all terms implicitly instead.
    pub fn step(
        &mut self,
        (objective, set): (&mut Objective, &mut Prox),
        rivals: Rivals,
        length: f64,
        [target, gradient]: [&mut [f64]; 2],
        out: &mut [f64],
    ) -> Result<()> {
        crate::linalg::update(gradient, target, |slope, target| target - length * slope);
        by_cuts(objective, |objective| set.step(objective, length, gradient, out)).unwrap_or_else(|| {
            out.copy_from_slice(target);
            target.iter_mut().for_each(|target| *target /= length);
            self.solve((objective, &set.set), rivals, (length.recip(), target), out).map(drop)
        })
    }

    /// Moves `x` to the minimum of `cost(x) + pull |x|² / 2 - reward · x` over the set, all in scaled units,
    /// against the `rivals`. Returns whether it was found, or `None` if the cost is undefined.
    pub fn minimise(
        &mut self,
        (objective, set): (&mut Objective, &mut Prox),
        rivals: Rivals,
        terms: (f64, &[f64]),
        accuracy: Accuracy,
        x: &mut [f64],
    ) -> Result<Option<bool>> {
        let descend = |objective: &mut Objective| self.descent.minimise((objective, set), terms, accuracy, x);
        let found = if self.is_local || self.shuns_descent { None } else { by_cuts(objective, descend) };
        found.unwrap_or_else(|| self.solve((objective, &set.set), rivals, terms, x))
    }

    fn solve(
        &mut self,
        (objective, set): (&mut Objective, &Polytope),
        rivals: Rivals,
        (pull, reward): (f64, &[f64]),
        x: &mut [f64],
    ) -> Result<Option<bool>> {
        // A player who reads only totals does not pay for the number of its rivals.
        let reads = objective.survey(rivals);
        let lumped = (reads.single.is_none() && objective.statements.is_empty()).then(|| rivals.lumped(&reads.totals));
        let (layout, seat, profile) = match &lumped {
            Some((layout, profile)) => (layout, 0, &profile[..]),
            None => (rivals.layout, rivals.player, rivals.profile),
        };
        let (own, scale) = (layout.span(seat), &objective.scale);
        let (mut start, mut totals, mut conditions) = (profile.to_vec(), layout.zero_totals(), Conditions::default());
        objective.unscale(x, &mut start[own.clone()]);
        layout.sum(&start, &mut totals);
        let bounds = &objective.description.set;
        for (j, &value) in start.iter().enumerate() {
            let Some(k) = j.checked_sub(own.start).filter(|&k| k < own.len()) else {
                conditions.unknown(Role::Decision, [value; 2], 0.0);
                continue;
            };
            conditions.unknown(Role::Decision, [bounds.lower[k], bounds.upper[k]], -reward[k] / scale[k]);
            conditions.enter(j, j, pull / (scale[k] * scale[k]));
        }
        for (row, (&bound, &equal)) in set.bounds.iter().zip(&set.equal).enumerate() {
            conditions.constrain(set.rows.row(row).map(|(k, v)| (own.start + k, v / scale[k])), bound, equal);
        }

        let point = std::cell::LazyCell::new(|| generic_point(layout, &start, [(own.clone(), bounds)].into_iter()));
        let generic = || &point[..];
        let mut assembly = Assembly::new(layout, conditions, (&start, &totals), &generic);
        self.places = Some(assembly.add_player(objective, seat)?);
        self.first_row = start.len();
        // What `profile` already breaks may stay as broken.
        let mut before =
            objective.statements.first().map_or(Vec::new(), |_| Seen::new(layout, profile.to_vec()).unknowns());
        let treatments = self.treatments.iter().copied().chain(std::iter::repeat(Treatment::Kept));
        for (statement, treatment) in
            objective.statements.iter().zip(treatments).filter(|it| it.1 != Treatment::Dropped)
        {
            let allowed = |excess: f64| if statement.equal && !excess.is_nan() { excess } else { excess.max(0.0) };
            let is_rule = statement.kind != Kind::Quantity;
            let excesses = if is_rule { Reading::new(statement, layout).excesses(&mut before) } else { Vec::new() };
            assembly.add_statement(
                statement,
                &Vec::from_iter(excesses.into_iter().map(allowed)),
                treatment == Treatment::Linearised,
            );
        }
        let system = assembly.finish(&Alone).analysed();
        let (work, judged) =
            (objective.interior_work(system.work()), if lumped.is_some() { own.len() } else { start.len() });
        let mut interior = Interior::new(system, judged, objective.resolution().max(EXACT), &Alone);
        self.last.iter_mut().zip(&start).for_each(|(last, start)| *last = *start);
        interior.follow(&self.last, false);
        if self.is_local {
            interior.start_at(&start);
        }
        let outcome = loop {
            self.spent += work;
            match interior.iterate(&Alone) {
                Outcome::Running if !objective.is_overdue() => {}
                outcome => break outcome,
            }
        };

        if let (Outcome::Diverged | Outcome::Stalled, true) = (outcome, objective.description.traits.two_stage) {
            require_served(bounds.clone(), objective.stage(0)?.as_slice())?;
        }
        let (is_found, is_defined) = (matches!(outcome, Outcome::Solved { .. }), interior.is_defined());
        let unknowns = interior.point();
        self.last = if is_found { unknowns.to_vec() } else { Vec::new() };
        if !(is_defined && all_finite(&unknowns[own.clone()])) {
            return Ok(None);
        }
        combine(x, &unknowns[own], scale, |x, scale| x / scale);
        Ok(Some(is_found))
    }
}
