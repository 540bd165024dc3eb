//! Compares a point with a verified equilibrium.
//!
//! The distance over all decisions can be small only because one of them is large. So each variable
//! must also be close in a unit of its own, each player's loss small beside its own cost's terms, and
//! each condition nearly unchanged, by the size of its own terms.

use super::kkt::{Claim, ROUNDING, Verified};
use super::{Sum, dust, groups::Groups};
use crate::linalg::{clip, dot, lower_median, norm};
use std::ops::Range;

/// No unit is more than this many times what it would be if all others were typical.
const OUTWEIGHS: f64 = 10.0;
/// A marginal cost has changed by more than rounding from this part of its terms on.
const CHANGED: f64 = 1e-12;
/// First-order steps leave up to this part of a usual decision in one that should be zero.
const ZERO: f64 = 1e-9;
/// Decisions that are zero borrow a unit from those that they are not tied to. Those may all be
/// bystanders, so it is no more than this.
pub(crate) const USERS_UNIT: f64 = 1.0;

fn relative(length: f64, to: f64) -> f64 {
    if length == 0.0 { 0.0 } else { length / to }
}

/// What each player's part of a distance is relative to, where no equilibrium gives finer units: the
/// length of all decisions, unless that is due to a few players.
pub(crate) struct Yardstick(Vec<(Range<usize>, f64)>);

impl Yardstick {
    pub fn new(spans: impl Iterator<Item = Range<usize>>, profile: &[f64], magnitude: f64) -> Self {
        let (spans, lengths): (Vec<_>, Vec<_>) = spans.map(|span| (span.clone(), norm(&profile[span]))).unzip();
        let usual = lower_median(&lengths).unwrap_or(magnitude).min(USERS_UNIT);
        let most = OUTWEIGHS * (spans.len() as f64).sqrt();
        Self(spans.into_iter().zip(lengths).map(|(span, own)| (span, magnitude.min(most * own.max(usual)))).collect())
    }

    pub fn of(&self, player: usize) -> f64 {
        self.0[player].1
    }

    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let part = |(span, length): &(Range<usize>, f64)| {
            relative(crate::linalg::distance(&a[span.clone()], &b[span.clone()]), *length)
        };
        self.0.iter().map(|player| part(player).powi(2)).sum::<f64>().sqrt()
    }
}

/// What a player's formula gives at the point, less what it gives at the equilibrium.
#[derive(Debug, Clone, Default)]
pub(crate) struct Change {
    pub span: Range<usize>,
    /// Of the marginal costs, without any jump at a kink.
    pub marginals: Vec<f64>,
    /// Of a cost with kinks, by the player's own move.
    pub cost: Option<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Comparison {
    /// The largest error of a variable in its unit, or loss of a player beside its cost's terms.
    pub error: f64,
    /// Each decision's unit.
    pub units: Vec<f64>,
    /// The largest KKT residual of the point, with the equilibrium's multipliers.
    pub residual: f64,
    /// What each player could gain at most, if its cost is convex, by moving each variable by up to
    /// its own size and a typical one's.
    pub gains: Vec<f64>,
}

impl Verified {
    /// `x` holds the first variables, and the first `rows` rows have no others. The first `shared` of
    /// those are shared. No unit is larger than `magnitude`.
    ///
    /// A player is judged by its own numbers and the public ones, so it is all the same on which rank.
    pub fn compare(&self, x: &[f64], players: &[Change], [shared, rows]: [usize; 2], magnitude: f64) -> Comparison {
        let Claim { set, point, multipliers, marginals, .. } = &self.claim;
        let units = self.units(x, players, shared, magnitude);
        let judged = players.iter().flat_map(|player| player.span.clone());
        let mut error = judged.map(|j| relative((x[j] - point[j]).abs(), units[j])).fold(0.0, f64::max);

        error = error.max(self.miss(x, players, rows) / (OUTWEIGHS * (x.len() as f64).sqrt()));

        // The multipliers' terms in each marginal cost, and the worth of the slack that each player could take up.
        let (mut pulls, mut gains, mut residual) = (vec![0.0; x.len()], vec![0.0; players.len()], 0.0f64);
        let mut owners = vec![usize::MAX; x.len()];
        players.iter().enumerate().for_each(|(place, player)| owners[player.span.clone()].fill(place));
        for row in (0..rows).filter(|&row| multipliers[row] != 0.0) {
            let (excess, mut last, mut size) = (Sum::excess(set.rows.row(row), set.bounds[row], x), usize::MAX, 0.0);
            for (j, coefficient) in set.rows.row(row) {
                (pulls[j], size) = (pulls[j] + coefficient * multipliers[row], size + coefficient.abs() * units[j]);
                if let Some(gain) = gains.get_mut(owners[j]).filter(|_| std::mem::replace(&mut last, owners[j]) != last)
                {
                    *gain += (-multipliers[row] * excess.value).max(0.0);
                }
            }
            residual = residual.max(relative(excess.value.abs(), excess.size + size));
        }

        for (Change { span, marginals: changes, cost }, gain) in players.iter().zip(&mut gains) {
            let moves: Vec<f64> = span.clone().map(|j| x[j] - point[j]).collect();
            let push: f64 = span.clone().zip(&moves).map(|(j, moved)| marginals[j].value * moved).sum();
            let loss = cost.map_or(push, |cost| cost + dot(&pulls[span.clone()], &moves));
            // The cost's terms, and for a player who does nothing the cheapest thing that it could do.
            let cheapest = span.clone().map(|j| marginals[j].size * units[j]).filter(|&m| m > 0.0).reduce(f64::min);
            let money = span.clone().map(|j| marginals[j].size * point[j].abs()).chain(cheapest).sum::<f64>();
            error = error.max(if money > 0.0 { loss / money } else { 0.0 });

            *gain += (loss - push).max(0.0);
            for (j, change) in span.clone().zip(changes) {
                let (slope, reach) = (marginals[j].value + change, x[j].abs() + units[j] / (span.len() as f64).sqrt());
                let room = x[j] - clip(x[j] - reach.copysign(slope), set.lower[j], set.upper[j]);
                let steepness = relative(slope.abs(), marginals[j].size + change.abs() + money / units[j]);
                (*gain, residual) = (*gain + slope * room, residual.max(steepness.min(room.abs() / units[j])));
            }
        }
        Comparison { error, units, residual, gains }
    }

    /// The most by which the move to `x` has changed a row, the room to a bound or a marginal cost, relative
    /// to its terms. Rows and bounds of zero are left to the units.
    fn miss(&self, x: &[f64], players: &[Change], rows: usize) -> f64 {
        let Claim { set, point, marginals, .. } = &self.claim;
        if x == &point[..x.len()] {
            return 0.0;
        }
        let dust = dust(set);
        let is_bounded = |&row: &usize| set.bounds[row].abs() > set.rows.row(row).map(|(j, v)| v.abs() * dust[j]).sum();
        let of_rows = (0..rows).filter(is_bounded).map(|row| {
            let Sum { value, size } = Sum::excess(set.rows.row(row), set.bounds[row], x);
            (value - self.excesses[row].value).abs() / size
        });
        let of_variable = |(j, change): (usize, &f64)| {
            let ends = [set.lower[j].abs(), set.upper[j].abs()].into_iter().filter(|&end| end > dust[j].max(ROUNDING));
            let room = point[j].abs() + ends.fold(f64::INFINITY, f64::min);
            let terms = if marginals[j].is_dust(self.largest[j]) { self.largest[j] } else { marginals[j].size };
            ((x[j] - point[j]).abs() / room).max(if terms > 0.0 { change.abs() / terms } else { 0.0 })
        };
        let changes = players.iter().flat_map(|player| player.span.clone().zip(&player.marginals));
        of_rows.chain(changes.filter(|&(j, _)| x[j] != point[j]).map(of_variable)).fold(0.0, f64::max)
    }

    /// A variable's unit is the length of its group by shared or by own rows, or a typical group's if that is
    /// zero. It is more if the variable must move further to change its marginal cost by that cost's terms.
    fn units(&self, x: &[f64], players: &[Change], shared: usize, magnitude: f64) -> Vec<f64> {
        let Claim { set, point, multipliers, marginals, .. } = &self.claim;
        let ties = |row: &usize| Groups::ties(set, *row, self.excesses[*row], multipliers[*row]);
        let groups = [0..shared, shared..set.bounds.len()].map(|rows| Groups::tied_by(set, rows.filter(ties)));
        let squares = groups.each_ref().map(|groups| groups.fold(point[..x.len()].iter().map(|x| x * x), |a, b| a + b));
        let median = lower_median(&squares[0]).map_or(f64::INFINITY, f64::sqrt);
        let length = |j: usize| squares[0][groups[0].leader(j)].max(squares[1][groups[1].leader(j)]).sqrt();
        let usual = |j: usize| median.min(length(j).max(USERS_UNIT));
        let unit = |j: usize| if length(j) > (ROUNDING * median).max(ZERO * usual(j)) { length(j) } else { usual(j) };
        let mut units = Vec::from_iter((0..x.len()).map(unit));
        let most = OUTWEIGHS * (x.len() as f64).sqrt();
        for (j, &change) in players.iter().flat_map(|player| player.span.clone().zip(&player.marginals)) {
            if change.abs() > CHANGED * marginals[j].size {
                units[j] = units[j].max(((x[j] - point[j]) / change * marginals[j].size).abs().min(most * usual(j)));
            }
        }
        units.into_iter().map(|unit| unit.min(magnitude)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::kkt::tests::claim;
    use super::*;

    #[test]
    fn a_bystander_hides_no_error() {
        let verified = claim([3.0, 2.0], [1.0, 1.0, 0.0]).verify(1e-9).unwrap();
        let players = [0, 1, 2].map(|j| Change { span: j..j + 1, marginals: vec![0.0], cost: None });
        let compare = |first: f64| verified.compare(&[first, 2.0, 1e20], &players, [3, 3], 1e20);
        assert!(compare(3.0).error == 0.0 && compare(3.0).gains == [0.0; 3]);
        // One unit less leaves slack that is worth 3 to the first player.
        assert!((compare(2.0).error - 1.0 / 13f64.sqrt()).abs() < 1e-12 && compare(2.0).gains[0] == 3.0);
        let yardstick = Yardstick::new((0..3).map(|j| j..j + 1), &[3.0, 2.0, 1e20], 1e20);
        assert!(yardstick.distance(&[3.0, 2.0, 1e20], &[2.0, 2.0, 1e20]) > 1e-3);
    }
}
