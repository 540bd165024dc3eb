//! Conditions that are rounded off by widths: follows them until those are narrow enough.
//!
//! A rounded kink is flat on both sides, so Newton's method sees it only from near by. The widths therefore
//! narrow only once the point is centred, and no further than the tolerance needs. Each has a price, and what
//! they cost together is the money that everything here is relative to.

use super::finish::Guess;
use super::newton::HELD;
use super::{Interior, Role, TO_BOUNDARY, many::on_bounds};
use crate::linalg::{all_finite, direct::Workers, update};

/// The relative width of a cold start, and the widest that may be taken for an answer.
pub(super) const WIDE: f64 = 0.05;
/// A warm start widens the earlier solution by this factor, since its kinks have moved.
pub(super) const REOPENING: f64 = 2.0;
/// One step leaves a part of the widths in this range. Their effect is far from linear.
const NARROWING: [f64; 2] = [0.2, 0.5];
/// A point is centred, and then ready for a finish, once Newton's decrement is this part of the widths' cost.
const CENTRED: [f64; 2] = [2e-2, 1e-3];
/// The bounds' gap is this part of that cost while the widths narrow; then it falls by the second factor a step.
const BOUNDS: [f64; 2] = [0.1, 0.01];
/// A step that the bounds cut to less than this raises their gap.
const BLOCKED: f64 = 0.5;
/// A step that the kinks cut short widens them, to cost this part of what it has gained.
const WIDENING: f64 = 0.1;
/// A step may end uphill by this part of the cost if it narrows, and else only by rounding.
const UPHILL: [f64; 2] = [0.3, 1e-6];
/// Steps are solved to this relative residual.
const ACCURACY: f64 = 1e-6;

impl Interior<'_> {
    /// The widths' cost, and the gap of all other bounds.
    fn gaps(&self) -> [f64; 2] {
        let mut gaps = [0.0; 2];
        for (k, side) in self.barrier.sides.iter().enumerate() {
            gaps[usize::from(self.system.roles[side.at()] != Role::Width)] += self.at.slacks[k] * self.at.duals[k];
        }
        gaps
    }

    /// Finds the step towards those two, and returns how much of it can be taken.
    fn aim(&mut self, [cost, gap]: [f64; 2]) -> f64 {
        let counts = [self.widths.len(), self.barrier.sides.len() - self.widths.len()].map(|count| count as f64);
        for (target, side) in self.barrier.targets.iter_mut().zip(&self.barrier.sides) {
            *target = if self.system.roles[side.at()] == Role::Width { cost / counts[0] } else { gap / counts[1] };
        }
        (TO_BOUNDARY * self.direction(Some(ACCURACY))[0]).min(1.0)
    }

    /// Sets the widths so that they have this cost.
    fn widen(&mut self, cost: f64) {
        let Self { barrier, system, at, values: prices, widths, .. } = self;
        for (k, side) in barrier.sides.iter().enumerate().filter(|side| system.roles[side.1.at()] == Role::Width) {
            (at.duals[k], at.slacks[k]) = (prices[side.at()], cost / widths.len() as f64 / prices[side.at()]);
            at.unknowns[side.at()] = at.slacks[k];
        }
        system.evaluate(&mut at.unknowns, prices);
    }

    /// Starts from a point that is thought to be near the answer, moved just inside its bounds; unless G is not
    /// finite there.
    pub(super) fn start_near(&mut self, mut point: Vec<f64>) {
        if !self.system.evaluate(&mut point, &mut self.rhs) {
            return;
        }
        self.units.measure(&mut self.system, &point);
        let (mut at, Self { barrier, rhs: rows, system, units, widths, .. }) = (self.step.clone(), &mut *self);
        let product = widths.iter().map(|&j| point[j] * rows[j]).sum::<f64>() / barrier.sides.len() as f64;
        for side in barrier.sides.iter().filter(|side| system.roles[side.at()] != Role::Width) {
            let (j, [lower, upper]) = (side.at(), system.bounds[side.at()]);
            let rooms =
                [product / side.signed(rows[j]).max(0.0), (product / units.stiffness[j]).sqrt(), 0.5 * (upper - lower)];
            let room = rooms.into_iter().fold(f64::INFINITY, f64::min);
            if side.room(&point) < room {
                point[j] = side.end + side.signed(room);
            }
        }
        for (k, side) in barrier.sides.iter().enumerate() {
            at.slacks[k] = side.room(&point);
            at.duals[k] = if system.roles[side.at()] == Role::Width { rows[side.at()] } else { product / at.slacks[k] };
        }
        if all_finite(&at.duals) && system.evaluate(&mut point, rows) {
            (at.unknowns, self.values) = (point, self.rhs.clone());
            self.at = at;
        }
    }

    /// The rest of an iteration after the predictor. Returns a guess if an attempt to finish is due.
    pub(super) fn narrow(&mut self) -> Option<Guess> {
        let (mut guess, [cost, gap]) = (self.predicted(), self.gaps());
        self.aim([0.0, gap]);
        let mut way = self.step.unknowns.clone();
        let mut longest = self.aim([cost, gap]);
        update(&mut way, &self.step.unknowns, |unrounded, centred| unrounded - centred);
        let (error, decrement) = (self.length(&way) / self.magnitude(&self.at.unknowns), self.decrement());
        let is_centred = decrement <= CENTRED[0] * cost;
        let is_narrow = error <= self.tolerance
            && cost <= self.course.next_attempt
            && self.widths.iter().all(|&j| self.at.unknowns[j] <= WIDE);
        if is_centred && is_narrow {
            longest = self.aim([cost, BOUNDS[1] * gap.max(CENTRED[1] * cost)]);
        } else if is_centred {
            let cost = cost * crate::linalg::clip(0.5 * self.tolerance / error, NARROWING[0], NARROWING[1]);
            longest = self.aim([cost, gap.min(BOUNDS[0] * cost)]);
        } else if longest < BLOCKED {
            longest = self.aim([cost, gap.max(cost.min(decrement))]);
        }
        let is_due = is_centred && is_narrow && self.decrement() <= CENTRED[1] * cost;
        let length = self.slide(longest, UPHILL[usize::from(is_narrow || !is_centred)] * cost);
        self.barrier.advance(&mut self.at, &self.step, [length; 2]);

        let [cost, gap] = self.gaps();
        let wanted = gap.max(if length < longest { WIDENING * length * decrement } else { 0.0 });
        if wanted > 2.0 * cost {
            self.widen(wanted);
        }
        is_due.then(|| {
            self.course.next_attempt = NARROWING[1] * cost;
            for j in (0..guess.held.len()).filter(|&j| !guess.held[j] || self.system.roles[j] == Role::Width) {
                guess.point[j] = self.at.unknowns[j];
            }
            guess
        })
    }

    /// An estimate of how far a solution would move, relatively, if its widths were zero. It is right where
    /// the answer sits on a kink, and twice too large where the draws make the cost smooth.
    pub(super) fn rounding_error(&mut self, solution: &[f64], workers: &dyn Workers) -> f64 {
        if self.widths.is_empty() {
            return 0.0;
        }
        let (held, mut step) = (on_bounds(&self.system, solution), vec![0.0; solution.len()]);
        self.widths.iter().for_each(|&j| step[j] = solution[j]);
        self.system.multiply(&step, &mut self.rhs);
        self.newton.diagonal.iter_mut().zip(&held).for_each(|(entry, &held)| *entry = f64::from(held) * HELD);
        self.newton.factor(&self.system, &self.units, workers);
        update(&mut self.rhs, &self.newton.diagonal, |change, diagonal| if diagonal == HELD { 0.0 } else { change });
        self.newton.solve(&self.system, &self.units, &self.rhs, None, &mut step);
        self.length(&step) / self.magnitude(solution)
    }
}
