//! The first iterate: one regularised Newton step finds the size of the answer, and the slacks and
//! duals are then shifted inside by about that much, as Mehrotra does.
//!
//! Pairs here are in scaled units and by class: first what is measured like a variable, which is a
//! variable's room or a constraint's slack, and then what is measured like a marginal cost.

use super::newton::HELD;
use super::{Interior, Role};
use crate::linalg::direct::Workers;
use crate::linalg::{axpy, clip, combine, log2};

/// Magnitudes that are more than this many powers of four apart are of different kinds.
const KINDS_APART: usize = 7;
/// The binary order of an ordinary number in a user's data.
const ORDINARY: f32 = 10.0;
/// A scaled magnitude is odd from this order on.
const EXTRAORDINARY: f32 = 30.0;
/// A bystander wants to move this many times further than the least that anything does, and that
/// changes no other row by more than this part, unless it leaves it slack.
const BYSTANDER: f64 = 1e4;
const UNDISTURBED: f64 = 1e-3;
/// The least shift, relative to the reach.
const LEAST_SHIFT: f64 = 1e-3;
/// A move inside that the linearisation does not predict is cut to a tenth at most this often.
const CUTS: usize = 40;

/// The largest scaled magnitude that plays a part, from pairs of it and its value in the user's units.
///
/// Magnitudes fall into groups with wide gaps between them where some are rounding dust, or stand
/// for "no limit". Scaling cannot tell those apart, so of the groups that cover the `needed` size,
/// this takes the one whose numbers look most ordinary as the user wrote them.
fn reach(needed: f64, magnitudes: impl Iterator<Item = [f64; 2]>) -> f64 {
    let order = |value: f64| (log2(value) / 2.0 + 512.0) as usize;
    // For each power of four: how many there are, and the sum of their orders as written.
    let (mut bins, mut least, mut most) = ([[0.0f32; 2]; 1025], usize::MAX, 0);
    for [scaled, written] in magnitudes.filter(|pair| pair[0].is_normal()) {
        let bin = order(scaled);
        (bins[bin], least, most) =
            ([bins[bin][0] + 1.0, bins[bin][1] + log2(written) as f32], least.min(bin), most.max(bin));
    }
    let used: Vec<usize> = (least..=most).filter(|&bin| bins[bin][0] > 0.0).collect();
    let groups = used.chunk_by(|a, b| b - a <= KINDS_APART).filter(|group| group.last() >= Some(&order(needed)));
    let oddness = |group: &[usize]| {
        let [count, orders] = [0, 1].map(|k| group.iter().map(|&bin| bins[bin][k]).sum::<f32>());
        // A row of dust has an ordinary bound, and shows only when it is scaled.
        (orders / count - ORDINARY).abs() + (2.0 * (group[0] as f32 - 512.0) - EXTRAORDINARY).max(0.0)
    };
    let top = groups.min_by(|a, b| oddness(a).total_cmp(&oddness(b))).and_then(<[usize]>::last);
    top.map_or(0.0, |&top| 4f64.powi(top as i32 - 511))
}

/// The reach of the `given` magnitudes, unless the `others` show that it is far too long.
fn least_reach(
    needed: f64,
    given: impl Iterator<Item = [f64; 2]> + Clone,
    others: impl Iterator<Item = [f64; 2]>,
) -> f64 {
    let first = reach(needed, given.clone());
    if first > BYSTANDER * needed { first.min(reach(needed, given.chain(others))) } else { first }
}

impl Interior<'_> {
    pub(super) fn start(&mut self, workers: &dyn Workers) {
        self.system.evaluate(&mut self.at.unknowns, &mut self.values);
        self.settle_bystanders();
        let reaches = self.reaches();
        self.first_step(reaches, workers);
        let (shifts, gap) = self.shift_inside(reaches);

        let Self { system, units, step, .. } = self;
        units.first_extent = shifts;
        for j in (0..system.len()).filter(|&j| system.roles[j] != Role::Auxiliary) {
            let extent = &mut units.first_extent[system.roles[j].class()];
            *extent = extent.max((step.unknowns[j] / units.scale[j]).abs());
        }
        units.extent = units.first_extent;
        // The only bounds may be loose ones, so the move is no longer than the marginal costs ask for.
        let moves: Vec<f64> = units.scale.iter().map(|scale| units.first_extent[0].min(reaches[1]) * scale).collect();
        self.first_length = self.length(&self.at.unknowns) + self.length(&moves);

        if self.system.is_affine() {
            axpy(&mut self.at.unknowns, 1.0, &self.step.unknowns);
            for (side, slack) in self
                .barrier
                .sides
                .iter()
                .zip(&self.at.slacks)
                .filter(|pair| self.system.roles[pair.0.at()] == Role::Multiplier)
            {
                self.at.unknowns[side.at()] = *slack;
            }
            self.system.evaluate(&mut self.at.unknowns, &mut self.values);
        } else {
            self.move_inside(shifts, gap, reaches);
        }
    }

    /// Moves each bystander to where its own curvature or bound stops it. It would otherwise set the scale of all others.
    fn settle_bystanders(&mut self) {
        let Self { system, units, values, at, .. } = self;
        // In scaled units and in the user's, since a coefficient of dust distorts the scale.
        let least = |unit: &dyn Fn(usize) -> f64| {
            (0..values.len())
                .map(|j| values[j].abs() * unit(j))
                .filter(|&size| size > 0.0)
                .fold(f64::INFINITY, f64::min)
        };
        let [scaled, written] = [least(&|j| units.scale[j]), least(&|_| 1.0)].map(|least| BYSTANDER * least);
        let way = |j: usize| {
            let ([lower, upper], x, curvature) = (system.bounds[j], at.unknowns[j], system.jacobian().diagonal()[j]);
            let push = if curvature > 0.0 { values[j] / curvature } else { values[j] * f64::INFINITY };
            let way = clip(x - push, lower, upper) - x;
            let is_far = way.is_finite() && way.abs() > written.min(scaled * units.scale[j]);
            if is_far && system.roles[j] == Role::Decision && system.is_affine() { way } else { 0.0 }
        };
        let ways: Vec<f64> = (0..values.len()).map(way).collect();
        if ways.iter().all(|&way| way == 0.0) {
            return;
        }
        let (mut changes, mut is_tied) = (ways.clone(), vec![false; ways.len()]);
        system.multiply(&ways, &mut changes);
        for (i, j, below, above) in system.jacobian().pairs() {
            for (row, column, entry) in [(i, j, below), (j, i, above)] {
                let change = system.signs[row] * entry * ways[column];
                let is_inequality = system.roles[row] == Role::Multiplier && system.bounds[row][0] == 0.0;
                let is_slack = is_inequality && (change > 0.0 || values[row] + changes[row] > 0.0);
                is_tied[column] |= !is_slack && change.abs() > UNDISTURBED * values[row].abs();
            }
        }
        for j in (0..ways.len()).filter(|&j| ways[j] != 0.0 && !is_tied[j]) {
            (at.unknowns[j], units.counts[j]) = (at.unknowns[j] + ways[j], 0.0);
        }
        system.evaluate(&mut at.unknowns, values);
    }

    /// Whether an unknown's row asks for a move that its bounds allow.
    fn wants_to_move(&self, j: usize) -> bool {
        let ([lower, upper], x, row) = (self.system.bounds[j], self.at.unknowns[j], self.values[j]);
        !(row > 0.0 && x <= lower || row < 0.0 && x >= upper)
    }

    /// The size of the decisions, rooms and slacks that play a part, and of the marginal costs.
    fn reaches(&self) -> [f64; 2] {
        let (scale, point) = (&self.units.scale, &self.at.unknowns);
        let counts = |j: &usize| self.units.counts[*j] > 0.0;
        let rows = |negated: bool| {
            (0..point.len()).filter(counts).filter(move |&j| self.system.roles[j].is_negated() == negated)
        };
        let size = |j: usize| [(self.values[j] * scale[j]).abs(), self.values[j]];
        let needed =
            |negated: bool| rows(negated).filter(|&j| self.wants_to_move(j)).map(|j| size(j)[0]).fold(0.0, f64::max);
        let sides = self.barrier.sides[self.barrier.classes()[0].clone()].iter().filter(|side| counts(&side.at()));
        let rooms = sides.map(|side| [side.room(point) / scale[side.at()], side.room(point)]);
        let decisions = (0..point.len()).filter(counts).filter(|&j| self.system.roles[j] == Role::Decision);
        let rooms = rooms.chain(decisions.map(|j| [point[j].abs() / scale[j], point[j]]));
        let (rooms, slopes) = (rows(true).map(size).chain(rooms), rows(false).map(size));
        // All magnitudes of a class may be idle. Curvature then turns those of the other into ordinary ones.
        let curved = rows(false).map(|j| (j, self.system.jacobian().diagonal()[j])).filter(|pair| pair.1 > 0.0);
        let moves =
            curved.clone().map(|(j, curvature)| [scale[j], 1.0].map(|unit| self.values[j].abs() / curvature / unit));
        let room = least_reach(needed(true), rooms, moves);
        let rises = curved.map(|(j, curvature)| [scale[j], 1.0].map(|unit| curvature * room * scale[j] * unit));
        match [room, least_reach(needed(false), slopes, rises)] {
            [0.0, 0.0] => [1.0; 2],
            [0.0, other] | [other, 0.0] => [other; 2],
            both => both,
        }
    }

    /// Whether an unknown is pushed against its bound by a row that is out of reach.
    fn is_idle(&self, j: usize, reaches: [f64; 2]) -> bool {
        !self.wants_to_move(j)
            && (self.values[j] * self.units.scale[j]).abs() > reaches[usize::from(!self.system.roles[j].is_negated())]
    }

    /// Whether a side's bound is within reach.
    fn is_near(&self, side: usize, reaches: [f64; 2]) -> bool {
        let side = &self.barrier.sides[side];
        side.room(&self.at.unknowns) <= reaches[self.system.roles[side.at()].class()] * self.units.scale[side.at()]
    }

    /// Newton's step, with a spring on each unknown that has a bound within reach. Leaves the change
    /// of G in `rhs`.
    fn first_step(&mut self, reaches: [f64; 2], workers: &dyn Workers) {
        for j in 0..self.system.len() {
            let (class, is_idle) = (usize::from(self.system.roles[j].is_negated()), self.is_idle(j, reaches));
            self.units.stiffness[j] = reaches[1 - class] / reaches[class] / self.units.scale[j].powi(2);
            (self.rhs[j], self.newton.diagonal[j]) = if is_idle { (0.0, HELD) } else { (-self.values[j], 0.0) };
        }
        for (k, side) in self.barrier.sides.iter().enumerate() {
            if self.is_near(k, reaches) {
                self.newton.diagonal[side.at()] = self.newton.diagonal[side.at()].max(self.units.stiffness[side.at()]);
            }
        }
        self.newton.factor(&self.system, &self.units, workers);
        self.newton.solve(&self.system, &self.units, &self.rhs, None, &mut self.step.unknowns);
        self.system.multiply(&self.step.unknowns, &mut self.rhs);
    }

    /// Sets the slacks and duals to those after the first step, shifted to be positive and alike.
    /// Returns the shifts, and the mean product.
    fn shift_inside(&mut self, reaches: [f64; 2]) -> ([f64; 2], f64) {
        // Each side's pair, and which of the two is out of reach, if one is.
        let measured = |(k, side): (usize, &super::barrier::Side)| {
            let (j, class) = (side.at(), self.system.roles[side.at()].class());
            let mut pair = [side.signed(self.values[j] + self.rhs[j]) * self.units.scale[j]; 2];
            pair[class] = (side.room(&self.at.unknowns) + side.signed(self.step.unknowns[j])) / self.units.scale[j];
            (pair, if self.is_near(k, reaches) { self.is_idle(j, reaches).then_some(1 - class) } else { Some(class) })
        };
        let pairs: Vec<([f64; 2], Option<usize>)> = self.barrier.sides.iter().enumerate().map(measured).collect();
        let shifted = |[first, second]: [f64; 2]| {
            pairs.iter().filter(|pair| pair.1.is_none()).map(move |&([a, b], _)| [a + first, b + second])
        };
        let sums = |shifts| {
            shifted(shifts).fold([0.0; 4], |[count, first, second, product], [a, b]| {
                [count + 1.0, first + a, second + b, product + a * b]
            })
        };
        let mut shifts = [0, 1]
            .map(|class| shifted([0.0; 2]).map(|pair| -1.5 * pair[class]).fold(LEAST_SHIFT * reaches[class], f64::max));
        let ([count, first, second, product], mut gap) = (sums(shifts), shifts[0] * shifts[1]);
        if count > 0.0 {
            shifts = [shifts[0] + 0.5 * product / second, shifts[1] + 0.5 * product / first];
            gap = sums(shifts)[3] / count;
        }
        for (k, (side, (pair, far))) in self.barrier.sides.iter().zip(pairs.iter().copied()).enumerate() {
            let mut pair = [0, 1].map(|class| pair[class].max(-shifts[class] / 1.5) + shifts[class]);
            far.into_iter().for_each(|far| pair[1 - far] = gap / pair[far]);
            let (class, scale) = (self.system.roles[side.at()].class(), self.units.scale[side.at()]);
            (self.at.slacks[k], self.at.duals[k]) = (pair[class] * scale, pair[1 - class] / scale);
        }
        (shifts, gap)
    }

    /// Nonlinear terms may be undefined outside the bounds, so for them the slacks must be true ones.
    /// The point moves inside by the shifts, or as far as the linearisation holds.
    fn move_inside(&mut self, shifts: [f64; 2], gap: f64, reaches: [f64; 2]) {
        // An idle unknown stays so near its bound that its row is its dual.
        let most = |j: usize| if self.is_idle(j, reaches) { gap / self.values[j].abs() } else { f64::INFINITY };
        let (most, reach) = (Vec::from_iter((0..self.system.len()).map(most)), reaches[1]);
        let Self { system, barrier, units, at, step, values, rhs: predicted, .. } = self;
        let (origin, before, mut share) = (at.unknowns.clone(), values.clone(), 1.0);
        for _ in 0..CUTS {
            for (j, (&role, &[lower, upper])) in system.roles.iter().zip(&system.bounds).enumerate() {
                let margin = (shifts[role.class()] * units.scale[j]).min(0.5 * (upper - lower)).min(most[j])
                    * if role == Role::Multiplier { 1.0 } else { share };
                at.unknowns[j] = clip(origin[j], lower + margin, upper - margin);
            }
            let is_finite = system.evaluate(&mut at.unknowns, values);
            combine(&mut step.unknowns, &at.unknowns, &origin, |new, old| new - old);
            system.multiply(&step.unknowns, predicted);
            let variables = || (0..origin.len()).filter(|&j| !system.roles[j].is_negated());
            let square =
                |row: &dyn Fn(usize) -> f64| variables().map(|j| (row(j) * units.scale[j]).powi(2)).sum::<f64>();
            if is_finite
                && square(&|j| values[j] - before[j] - predicted[j])
                    <= square(&|j| before[j].abs() + predicted[j].abs()) + reach * reach
            {
                break;
            }
            share *= 0.1;
        }
        for (k, side) in barrier.sides.iter().enumerate() {
            at.slacks[k] = side.room(&at.unknowns).max(f64::EPSILON * side.end.abs()).max(HELD.recip());
            at.duals[k] = share * gap / at.slacks[k];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::reach;

    #[test]
    fn dust_and_stand_ins_for_no_limit_are_out_of_reach() {
        let of = |needed, values: &[f64]| reach(needed, values.iter().map(|&value| [value; 2]));
        assert_eq!([of(0.0, &[5.0, 8.0, 1e20, 1e20, 1e20]), of(1e-16, &[1e-16, 1e-17, 8.0])], [16.0; 2]);
        assert!(of(1e12, &[5.0, 1e12]) >= 1e12 && of(0.0, &[0.0]) == 0.0);
    }
}
