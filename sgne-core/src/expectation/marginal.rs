//! One part of a player's expected gradient, or a constraint's terms in it, with its sparse Jacobian in everyone's decisions.

use super::differences::Differences;
use super::sample::Sample;
use crate::linalg::vectorised;
use crate::model::{
    Bend, Entries, Inputs, Lanes, Layout, Lifted, MANY, Measure, Quantity, Risk, Rounds, Statement, Tangents, Tape,
};
use std::{ops::Range, sync::Arc};

/// A relative width that rounds nothing, and whose cube does not underflow.
pub(crate) const NO_WIDTH: f64 = 1e-80;

/// Rows of the game's conditions, with their derivatives. There is one for each own decision, then
/// for each [lifted](Marginal::lifted) unknown, and then for each auxiliary unknown.
#[derive(Debug, Clone, Default)]
pub(crate) struct Jacobian {
    /// The numbers of those three kinds of unknown.
    pub own: Range<usize>,
    pub lifted: Range<usize>,
    pub auxiliaries: Range<usize>,
    /// The rows' values, without the auxiliary ones, which are zero.
    pub rows: Vec<f64>,
    /// For each row, the size of the numbers that it is computed from.
    pub sizes: Vec<f64>,
    /// Each derivative's row and column among all unknowns. They are found by the first evaluation.
    pub places: Vec<[u32; 2]>,
    pub values: Vec<f64>,
    /// The next entry.
    next: usize,
}

impl Jacobian {
    /// Empties it for other unknowns. The auxiliary ones will follow the `lifted`.
    pub fn assign(&mut self, own: Range<usize>, lifted: Range<usize>) {
        self.places.clear();
        self.values.clear();
        self.rows.resize(own.len() + lifted.len(), 0.0);
        self.sizes.resize(self.rows.len(), 0.0);
        (self.own, self.auxiliaries, self.lifted) = (own, lifted.end..lifted.end, lifted);
    }

    /// The number of each row among all unknowns.
    pub fn unknowns(&self) -> impl Iterator<Item = usize> {
        self.own.clone().chain(self.lifted.start..self.auxiliaries.end)
    }
}

/// A number that is not finite belongs to an unknown that a bound holds.
#[inline(always)]
fn finite(number: f64) -> f64 {
    if number.is_finite() { number } else { 0.0 }
}

impl Entries for Jacobian {
    #[inline(always)]
    fn enter(&mut self, row: usize, column: usize, derivative: f64) {
        if self.next == self.values.len() {
            self.places.push([row as u32, column as u32]);
            self.values.push(0.0);
        }
        self.values[self.next] += finite(derivative);
        self.next += 1;
    }

    #[inline(always)]
    fn add_size(&mut self, row: usize, size: f64) {
        let place = row.checked_sub(self.lifted.start).map_or_else(|| row - self.own.start, |k| self.own.len() + k);
        if place == self.sizes.len() {
            self.sizes.push(0.0);
        }
        self.sizes[place] += finite(size);
    }
}

pub(super) enum Formula<'g> {
    Recorded(Box<Tape<'g>>),
    Unknown(Box<Differences<'g>>),
}

/// Room for evaluating, in one scenario at a time or in many.
#[derive(Debug, Clone, Default)]
pub(crate) struct Room(Tangents<1>, Tangents<MANY>);

pub(crate) struct Marginal<'g> {
    pub(super) formula: Formula<'g>,
    pub(super) sample: Arc<Sample>,
    pub(super) risk: Option<Risk>,
}

/// Evaluates a tape in each `L` scenarios of a sample, and hands `visit` their inputs and probabilities.
/// The lanes that are left over repeat a scenario, with no probability.
#[inline(always)]
fn walk<const L: usize>(
    (tape, sample): (&Tape, &Sample),
    (unknowns, totals): (&[f64], &[usize]),
    first_lifted: usize,
    room: &mut Tangents<L>,
    mut visit: impl FnMut(Inputs, &Lanes<L>, &mut Tangents<L>),
) {
    let ([common, each], len) = ([true, false].map(|common| tape.lifted(common).count()), sample.weights().len());
    for first in (0..len).step_by(L) {
        let scenarios: [&[f64]; L] = std::array::from_fn(|lane| sample.scenario((first + lane).min(len - 1)));
        let weights = std::array::from_fn(|lane| sample.weights().get(first + lane).copied().unwrap_or(0.0));
        let lifted = [first_lifted + common + first * each, first_lifted];
        let at = Inputs { unknowns, totals, scenarios: &scenarios, lifted };
        tape.evaluate(at, &mut room.values);
        visit(at, &weights, room);
    }
}

/// See [`Marginal::evaluate`]. Where scenarios have no unknowns of their own, their entries are `averaged`.
#[inline(always)]
fn evaluate<const L: usize>(
    (tape, sample): (&Tape, &Sample),
    point: (&[f64], &[usize]),
    [derivatives, averaged]: [bool; 2],
    room: &mut Tangents<L>,
    (rows, out): (&mut [f64], &mut Jacobian),
) {
    let (first, (gradient, lifted)) = (out.own.start, rows.split_at_mut(out.own.len()));
    walk(
        (tape, sample),
        point,
        out.lifted.start,
        room,
        #[inline(always)]
        |at, weights, room| {
            tape.add_rows((at, &room.values), weights, (first, gradient), lifted);
            if derivatives {
                if averaged {
                    (out.next, out.auxiliaries.end) = (0, out.auxiliaries.start);
                }
                out.auxiliaries.end = room.differentiate(tape, (at, weights), out.auxiliaries.end, averaged, out);
            }
        },
    );
}

impl<'g> Marginal<'g> {
    pub fn recorded(tape: Tape<'g>, sample: Sample) -> Self {
        Self { formula: Formula::Recorded(Box::new(tape)), sample: Arc::new(sample), risk: None }
    }

    pub fn stated(statement: &'g Statement, layout: &'g Layout, rounds: Rounds) -> Self {
        let mut tape = statement.record(layout, rounds);
        tape.find_ties([&[][..]].into_iter());
        tape.weigh_kinks();
        Self::recorded(tape, Sample::single(&[]))
    }

    /// The decisions whose rows a constraint adds to.
    pub fn span(&self) -> Range<usize> {
        self.tape().map_or(0..0, Tape::span)
    }

    /// Where a constraint's multipliers are among its unknowns.
    pub fn multipliers(&self) -> Range<usize> {
        let (kinds, is_one) = (self.lifted(), |kind: &Lifted| matches!(kind, Lifted::Multiplier(_)));
        kinds.iter().position(is_one).zip(kinds.iter().rposition(is_one)).map_or(0..0, |(first, last)| first..last + 1)
    }

    fn tape(&self) -> Option<&Tape<'g>> {
        if let Formula::Recorded(tape) = &self.formula { Some(tape) } else { None }
    }

    /// The quantities whose totals it needs as unknowns.
    pub fn totals(&self) -> Vec<Quantity> {
        match &self.formula {
            Formula::Recorded(tape) => tape.totals().collect(),
            Formula::Unknown(differences) => differences.totals.clone(),
        }
    }

    /// The unknowns of its kinks and its risk measure: the common ones, and then each scenario's.
    pub fn lifted(&self) -> Vec<Lifted> {
        let each = |tape: &Tape| Vec::from_iter(tape.lifted(false)).repeat(self.sample.weights().len());
        self.tape().into_iter().flat_map(|tape| tape.lifted(true).chain(each(tape))).collect()
    }

    /// Their first values, with this width. Those of kinks follow their arguments, and a constraint's curvature shows
    /// only with a multiplier.
    pub fn first_values(&self, width: f64) -> impl Iterator<Item = f64> + use<> {
        let (kinds, is_curved) = (self.lifted(), !self.is_affine());
        kinds.into_iter().map(move |kind| match kind {
            Lifted::Multiplier(_) => f64::from(is_curved),
            Lifted::Width => width,
            Lifted::Level(_) | Lifted::Slope(..) | Lifted::Share | Lifted::Epigraph(_) => f64::NAN,
            _ => 0.0,
        })
    }

    /// Appends their first values to a start.
    pub fn start(&self, start: &mut Vec<f64>, totals: &[usize], room: &mut Room) {
        let first = start.len();
        start.extend(self.first_values(1.0));
        if let Some(tape) = self.tape().filter(|_| start[first..].iter().any(|value| value.is_nan())) {
            let mut found = Vec::new();
            let keep = |at: Inputs, _: &Lanes<1>, room: &mut Tangents<1>| {
                tape.unknowns(at, &room.values, |j, value| found.extend(start[j].is_nan().then(|| (j, finite(value)))));
            };
            walk((tape, &self.sample), (&start[..], totals), first, &mut room.0, keep);
            found.into_iter().for_each(|(j, value)| start[j] = value);
        }
        // Rows are scaled by the first weights, so an entropic measure starts with nearly equal ones.
        if let Some(place) = self.place_of(Lifted::Tolerance) {
            let outcomes = self.outcomes((start, totals), first, room);
            let [least, most] = [f64::min, f64::max].map(|pick| outcomes.iter().copied().reduce(pick).unwrap_or(0.0));
            start[first + place] = finite(most - least);
        }
        if let Some((place, threshold)) = self.threshold((start, totals), first, room) {
            start[place] = threshold;
        }
    }

    /// Whether its threshold follows from the outcomes without a kink.
    pub fn has_smooth_threshold(&self) -> bool {
        self.risk.is_some_and(|risk| matches!(risk.measure, Measure::Entropic(_)))
    }

    /// The place of a common unknown among its own.
    fn place_of(&self, wanted: Lifted) -> Option<usize> {
        self.tape()?.lifted(true).position(|kind| kind == wanted)
    }

    /// What its risk measure judges at a point, in each scenario.
    fn outcomes(&self, point: (&[f64], &[usize]), first_lifted: usize, room: &mut Room) -> Vec<f64> {
        let (Some(tape), mut outcomes) = (self.tape(), Vec::new()) else { return Vec::new() };
        let all = (tape, &*self.sample);
        if tape.lifted(false).next().is_none() {
            vectorised(
                #[inline(always)]
                || {
                    walk(all, point, first_lifted, &mut room.1, |_, _, room| {
                        outcomes.extend(tape.outcome(&room.values))
                    })
                },
            );
        } else {
            walk(all, point, first_lifted, &mut room.0, |_, _, room| outcomes.extend(tape.outcome(&room.values)));
        }
        outcomes.truncate(self.sample.weights().len());
        outcomes
    }

    /// The number of its risk measure's threshold, and the value that fits the outcomes at a point.
    pub fn threshold(&self, point: (&[f64], &[usize]), first_lifted: usize, room: &mut Room) -> Option<(usize, f64)> {
        let (place, risk) = self.place_of(Lifted::Threshold).zip(self.risk)?;
        let risk =
            self.place_of(Lifted::Tolerance).map_or(risk, |added| risk.tolerating(point.0[first_lifted + added]));
        let judged = risk.judge(&self.outcomes(point, first_lifted, room), self.sample.weights());
        Some((first_lifted + place, finite(judged.threshold)))
    }

    /// Finds and returns the sizes of its rounded kinks, at a generic profile that is followed by its totals.
    pub fn measure_kinks<'p>(&mut self, generic: &dyn Fn() -> &'p [f64]) -> Vec<f64> {
        if self.sizes().is_empty() {
            return Vec::new();
        }
        let (point, len) = (generic(), self.sample.weights().len());
        let unknowns = Vec::from_iter(point.iter().copied().chain(self.first_values(NO_WIDTH)));
        let scenarios: [&[f64]; MANY] = std::array::from_fn(|lane| self.sample.scenario(lane % len));
        if let Formula::Recorded(tape) = &mut self.formula {
            let totals = &tape.layout().totals_after_profile();
            tape.measure_kinks(Inputs { unknowns: &unknowns, totals, scenarios: &scenarios, lifted: [point.len(); 2] });
        }
        self.sizes().to_vec()
    }

    pub fn sizes(&mut self) -> &mut [f64] {
        if let Formula::Recorded(tape) = &mut self.formula { &mut tape.sizes } else { &mut [] }
    }

    /// How far rounding has blurred its kinks at a point, relative to their `sizes` there.
    pub fn blur(&self, point: (&[f64], &[usize]), first_lifted: usize, sizes: &[f64], room: &mut Room) -> f64 {
        let Some(tape) = self.tape().filter(|tape| !tape.sizes.is_empty()) else { return 0.0 };
        let mut gaps = vec![0.0; tape.sizes.len()];
        let add = |_: Inputs, weights: &Lanes<MANY>, room: &mut Tangents<MANY>| {
            tape.add_gaps(&room.values, weights, sizes, &mut gaps)
        };
        walk((tape, &self.sample), point, first_lifted, &mut room.1, add);
        crate::linalg::largest(&gaps)
    }

    /// One for each of its unknowns, at a point.
    pub fn bends(&self, point: (&[f64], &[usize]), first_lifted: usize, room: &mut Room) -> Vec<Bend> {
        let mut bends = vec![Bend::default(); self.lifted().len()];
        if let Some(tape) = self.tape().filter(|tape| tape.has_bends()) {
            let add = |at: Inputs, &[weight]: &Lanes<1>, room: &mut Tangents<1>| {
                tape.add_bends(at, &room.values, weight, &mut bends)
            };
            walk((tape, &self.sample), point, first_lifted, &mut room.0, add);
        }
        bends
    }

    /// See [`Tape::restore_values`]. It has no derivatives after that.
    pub fn restore_values(&mut self) {
        if let Formula::Recorded(tape) = &mut self.formula {
            tape.restore_values();
        }
    }

    /// Whether its Jacobian is the same everywhere.
    pub fn is_affine(&self) -> bool {
        self.tape().is_some_and(Tape::is_affine)
    }

    /// For each logarithm and root in each scenario: how far its argument is inside its domain, and the
    /// derivatives of that. `point` is a profile with its totals.
    pub fn domain(&self, point: &[f64]) -> Vec<(f64, Vec<(usize, f64)>)> {
        let (Some(tape), mut room) = (self.tape(), Tangents::default()) else { return Vec::new() };
        let unknowns = &Vec::from_iter(point.iter().copied().chain(self.first_values(NO_WIDTH)));
        let (totals, lifted) =
            (&tape.layout().totals_after_profile(), [point.len() + tape.lifted(true).count(), point.len()]);
        let rows = |(_, scenario)| room.domain(tape, Inputs { unknowns, totals, scenarios: &[scenario], lifted });
        self.sample.iter().flat_map(rows).collect()
    }

    /// Writes the rows at `unknowns`, and their derivatives if they are wanted. `totals` says where
    /// each quantity's total starts among the unknowns.
    pub fn evaluate(&mut self, point: (&[f64], &[usize]), derivatives: bool, room: &mut Room, out: &mut Jacobian) {
        let (mut rows, sample) = (std::mem::take(&mut out.rows), &*self.sample);
        rows.fill(0.0);
        if derivatives {
            out.values.fill(0.0);
            out.sizes.fill(0.0);
            (out.next, out.auxiliaries.end) = (0, out.auxiliaries.start);
        }
        let at = Inputs { unknowns: point.0, totals: point.1, scenarios: &[], lifted: [0; 2] };
        match &mut self.formula {
            Formula::Unknown(differences) if derivatives => differences.differentiate(at, sample, out, &mut rows),
            Formula::Unknown(differences) => differences.write(at, sample, &mut rows),
            Formula::Recorded(tape) => {
                let (len, out) = (sample.weights().len(), (&mut rows[..], &mut *out));
                let options @ [_, averaged] = [derivatives, len > 1 && tape.lifted(false).next().is_none()];
                if averaged && 2 * len >= MANY {
                    vectorised(
                        #[inline(always)]
                        || evaluate((tape, sample), point, options, &mut room.1, out),
                    );
                } else {
                    evaluate((tape, sample), point, options, &mut room.0, out);
                }
            }
        }
        out.rows = rows;
    }
}
