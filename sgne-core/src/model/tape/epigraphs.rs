//! Kinks in a constraint, whose slopes its multipliers multiply.
//!
//! With the unknowns of [`kinks`](super::kinks) alone, the barrier would round them off by a width that no multiplier
//! can narrow, and leave no feasible point. So a convex kink that the Lagrangian counts c times gets the conditions of its
//! epigraph: the unknown is its share c θ, which makes those of a piecewise-linear constraint linear. Any other kink has
//! its rows multiplied by the size of the multipliers. Neither changes the solutions.

use super::kinks::{Equations, Kink, Shape};
use super::{Inputs, Lifted, Op, Rule, Tape, Value};
use crate::linalg::generic_entry;

/// Kinks are taken for convex if their factors are not negative at so many points without structure. If that is wrong
/// elsewhere, no answer is found there, but none is false.
const POINTS: usize = 8;

/// How a constraint's kinks are recorded.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Form {
    /// Hinges and largest entries get the conditions of their epigraphs.
    has_epigraphs: bool,
    /// Its one norm is taken as smooth. The tip of that lies inside the set, unless the set has no inside there.
    pub(super) is_smooth: bool,
    /// What is added to the factors and the multipliers' size. An equality's kinks need their values also at a multiplier
    /// of zero.
    floor: f64,
}

impl Tape<'_> {
    /// The form that suits a constraint that has been recorded without one. One that `defines` a quantity is used as an
    /// upper bound, as far as that is convex.
    pub(crate) fn form(&self, equal: bool, defines: bool) -> Form {
        let cones = self.kinks.iter().filter(|kink| kink.shape == Shape::Cone).count();
        let hinges = Vec::from_iter(self.bends.iter().filter(|bend| self.kinks[bend.0].shape != Shape::Cone));
        let is_lone =
            |kink: usize| self.kinks[kink].value.is_some() && hinges.iter().filter(|bend| bend.0 == kink).count() == 1;
        let is_convex = |number: usize| {
            let (known, mut values) = (self.layout.len() + self.layout.zero_totals().len(), Vec::new());
            let mut unknowns =
                Vec::from_iter((0..known + self.lifted(true).count()).map(|j| generic_entry(POINTS * j + number)));
            for (unknown, kind) in unknowns[known..].iter_mut().zip(self.lifted(true)) {
                *unknown = if matches!(kind, Lifted::Multiplier(_) | Lifted::Slope([0.0, _], _)) {
                    unknown.powi(4)
                } else {
                    *unknown
                };
            }
            let at = Inputs {
                unknowns: &unknowns,
                totals: &self.layout.totals_after_profile(),
                scenarios: &[&[]],
                lifted: [known; 2],
            };
            self.evaluate::<1>(at, &mut values);
            hinges.iter().all(|(_, factor, times)| values[factor.slots()].iter().all(|[factor]| times * factor >= 0.0))
        };
        let may_bound = !hinges.is_empty() && (defines || !equal) && hinges.iter().all(|bend| is_lone(bend.0));
        Form {
            has_epigraphs: may_bound && (0..POINTS).all(is_convex),
            is_smooth: cones == 1 && !equal,
            floor: f64::from(equal),
        }
    }

    /// The Lagrangian counts the kink whose slope is recorded next `times · factor` times.
    pub fn count_next(&mut self, factor: Value, times: f64) {
        self.next_count = self.form.has_epigraphs.then_some((factor, times));
    }

    /// A kink's slopes, which become its shares over its count if it is to get an epigraph.
    pub(super) fn slopes(&mut self, kink: usize) -> Value {
        let Kink { shape, unknowns, value, slopes, .. } = self.kinks[kink];
        let (Some((factor, times)), Some(shares), Some(level)) = (self.next_count.take(), unknowns, value) else {
            return slopes;
        };
        let ([times, floor], factor) =
            ([times, self.form.floor].map(|it| self.number(it)), if level.single { self.sum(factor) } else { factor });
        let count = self.binary(Rule::Mul, times, factor);
        let (count, taken) =
            (self.binary(Rule::Add, count, floor), if shape == Shape::Summit { self.sum(shares) } else { shares });
        let rest = self.binary(Rule::Sub, count, taken);
        self.set_rows(level, rest);
        for Equations { place, .. } in
            self.equations.iter_mut().filter(|it| [shares.start, level.start].contains(&it.unknowns.start))
        {
            place.kind = if let Lifted::Level(least) = place.kind { Lifted::Epigraph(least) } else { Lifted::Share };
        }
        // Without unknown slopes, it is neither tied nor suspected of being concave.
        (self.kinks[kink].unknowns, self.kinks[kink].slopes) =
            (None, self.push(Op::Entrywise(Rule::Direction), [shares, count], shares.length()));
        self.kinks[kink].slopes
    }

    /// Multiplies the rows of the other kinks.
    pub(crate) fn weigh_kinks(&mut self) {
        let is_other = |equations: &Equations| matches!(equations.place.kind, Lifted::Slope(..) | Lifted::Level(_));
        let multipliers = self.equations.iter().find(|equations| matches!(equations.place.kind, Lifted::Multiplier(_)));
        let Some(&Equations { unknowns, .. }) = multipliers.filter(|_| self.equations.iter().any(is_other)) else {
            return;
        };
        let (squares, floor) = (self.unary(Rule::Square, unknowns), self.number(self.form.floor));
        let sum = self.sum(squares);
        let sum = self.binary(Rule::Add, sum, floor);
        let size = self.unary(Rule::Root, sum);
        for place in 0..self.equations.len() {
            if is_other(&self.equations[place]) {
                self.equations[place].rows = self.binary(Rule::Mul, size, self.equations[place].rows);
            }
        }
    }
}
