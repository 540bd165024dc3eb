//! A start that keeps to a given point. The usual one forgets it, which suits only conditions with one solution.

use super::{Conditions, Interior, Outcome, Role, System};
use crate::linalg::{all_finite, clip, direct::Alone, dot};

/// The point moves inside its bounds by this part of the way that the usual start has.
const INSIDE: f64 = 0.1;
/// The gap is at least this part of that start's. A larger one pulls all starts to the same centre.
const GAP: f64 = 0.01;

impl Interior<'_> {
    /// Starts at these, the author's first unknowns, unless G is not finite there. It first tries to finish on the
    /// bounds and the constraints that they stand on.
    pub fn start_at(&mut self, first: &[f64]) {
        let mut at = self.at.clone();
        at.unknowns = self.system.replaced(&at.unknowns, first);
        self.suggest(first);
        if let Some(point) = self.course.suggestion.take() {
            let point = self.fitted(point, &at.unknowns);
            self.course.suggestion = Some(self.snapped(point));
        }
        let Self { system, barrier, at: usual, rhs: values, .. } = self;
        for (side, slack) in barrier.sides.iter().zip(&usual.slacks) {
            let (j, [lower, upper]) = (side.at(), system.bounds[side.at()]);
            let room =
                INSIDE * if system.roles[j] == Role::Multiplier { *slack } else { slack.min(0.5 * (upper - lower)) };
            let inside = side.end + side.signed(room.max(side.room(&at.unknowns)));
            at.unknowns[j] = clip(inside, lower, upper);
        }
        let product = GAP * dot(&usual.slacks, &usual.duals) / barrier.sides.len().max(1) as f64;
        let is_defined = system.evaluate(&mut at.unknowns, values);
        for (k, side) in barrier.sides.iter().enumerate() {
            // A bound that is weaker than its row would be met in the first step, and jam all that follow.
            at.slacks[k] = side.room(&at.unknowns);
            at.duals[k] = (product / at.slacks[k]).max(values[side.at()].abs());
        }
        if self.widths.is_empty() && is_defined && all_finite(&at.duals) {
            (self.values, self.at) = (self.rhs.clone(), at);
        }
    }

    /// Puts each decision on a bound if it is pushed there by more than it has room.
    fn snapped(&mut self, mut point: Vec<f64>) -> Vec<f64> {
        let Self { system, units, barrier, rhs: values, .. } = self;
        if system.evaluate(&mut point, values) {
            units.measure(system, &point);
            for side in barrier.sides.iter().filter(|side| system.roles[side.at()] == Role::Decision) {
                let push = side.signed(values[side.at()]) * units.row_weights[side.at()];
                if push > units.relative_move(side.at(), side.room(&point)) {
                    point[side.at()] = side.end;
                }
            }
        }
        system.replaced(&point, &[])
    }

    /// A point whose multipliers are zero, with those that suit its decisions best: they leave the least squares of the
    /// marginal costs, and of each multiplier times its slack. All are relative to their sizes at the `usual` point.
    ///
    /// Newton's step would not do. Where two players have the same constraint, it gives both the same multiplier, and
    /// moves their decisions to fit.
    fn fitted(&mut self, mut point: Vec<f64>, usual: &[f64]) -> Vec<f64> {
        let Self { system, units, barrier, rhs: values, .. } = self;
        if !(system.roles.contains(&Role::Multiplier) && system.evaluate(&mut point, values)) {
            return point;
        }
        units.measure(system, usual);
        let (weights, unit) = (&units.row_weights, |j: usize| units.relative_move(j, 1.0).recip());
        let (mut program, mut rows) = (Conditions::default(), vec![Vec::new(); point.len()]);
        for (j, &role) in system.roles.iter().enumerate() {
            let (bounds, slack) = (system.bounds[j], (values[j] * weights[j]).max(0.0));
            program.unknown(Role::Decision, if role == Role::Decision { [0.0; 2] } else { bounds }, 0.0);
            program.enter(j, j, if role == Role::Multiplier && bounds[0] == 0.0 { slack * slack } else { 0.0 });
            rows[j].push((j, system.jacobian().diagonal()[j] * unit(j) * weights[j]));
        }
        for (i, j, below, above) in system.jacobian().pairs() {
            rows[i].push((j, below * unit(j) * weights[i]));
            rows[j].push((i, above * unit(i) * weights[j]));
        }
        for side in barrier.sides.iter().filter(|side| system.roles[side.at()] == Role::Decision) {
            let dual = program.unknown(Role::Decision, [0.0, f64::INFINITY], 0.0);
            program.enter(dual, dual, units.relative_move(side.at(), side.room(&point)).min(1.0).powi(2));
            rows[side.at()].push((dual, -side.signed(1.0)));
        }
        for (j, terms) in rows.into_iter().enumerate().filter(|row| system.roles[row.0] != Role::Multiplier) {
            let (residual, is_marginal) = (program.len(), system.roles[j] == Role::Decision);
            program.constrain(terms, if is_marginal { -values[j] * weights[j] } else { 0.0 }, true);
            program.enter(residual, residual, -f64::from(is_marginal));
        }

        let mut fit = Interior::new(System::new(program, None, &[]), point.len(), 1.0, &Alone);
        while fit.iterate(&Alone) == Outcome::Running {}
        for (j, share) in
            fit.point().iter().enumerate().take(point.len()).filter(|it| system.roles[it.0] == Role::Multiplier)
        {
            point[j] = share * unit(j);
        }
        system.replaced(&point, &[])
    }
}
