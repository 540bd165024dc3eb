//! Checks that some point satisfies all constraints.

use super::Setting;
use crate::checker::rules_out_conflict;
use crate::error::{Error, Result};
use crate::model::Description;
use crate::sets::{Limit, Polytope, Projector, conflict};

/// Up to this many rows, a projection is quicker than the interior method.
const FEW_ROWS: usize = 8;

/// A point of the set, or else its conflicting constraints. If neither is found, the set is too thin
/// to tell and gets the benefit of the doubt.
fn find_point(set: &Polytope, start: Vec<f64>, name: impl Fn(Limit) -> String) -> Result<Vec<f64>> {
    let found = if set.holds(&start) { Some(start.clone()) } else { set.inner_point(&start) };
    let refuse = |limits: Vec<Limit>| Err(Error::Infeasible { constraints: limits.into_iter().map(&name).collect() });
    match found {
        Some(point) if rules_out_conflict(set, set.bounds.len(), &point) => Ok(point),
        _ => conflict(set).map_or(Ok(found.unwrap_or(start)), refuse),
    }
}

/// The same for a player's own set, which is mostly small enough to project on.
fn own_point(player: &Description) -> Result<Vec<f64>> {
    let (set, mut point) = (&player.set, vec![0.0; player.set.len()]);
    set.clip(&mut point);
    player.complete(&mut point);
    if !set.holds(&point) && set.bounds.len() <= FEW_ROWS {
        Projector::new(set).project(&point.clone(), &mut point);
    }
    find_point(set, point, |limit| player.limit_name(limit))
}

impl Setting {
    /// The shared rows, then each local player's own rows, over the whole profile. Other ranks'
    /// decisions are free.
    pub fn joint_set(&self) -> Polytope {
        let [lower, upper] = [-1.0, 1.0].map(|sign| vec![sign * f64::INFINITY; self.layout.len()]);
        let mut joint = Polytope::from_box(lower, upper);
        let matrices = || self.descriptions.iter().map(|player| &player.set.rows).chain([&self.shared.joint]);
        joint.reserve(matrices().map(|rows| rows.rows()).sum(), matrices().map(|rows| rows.values().len()).sum());
        for (index, row) in self.shared.rows.iter().enumerate() {
            joint.push(self.shared.joint.row(index), row.bound, row.equal);
        }
        for (player, Description { set, .. }) in self.team.local.clone().zip(&self.descriptions) {
            let start = self.layout.span(player).start;
            joint.lower[start..][..set.len()].copy_from_slice(&set.lower);
            joint.upper[start..][..set.len()].copy_from_slice(&set.upper);
            (0..set.bounds.len()).for_each(|row| {
                joint.push(set.rows.row(row).map(|(j, v)| (start + j, v)), set.bounds[row], set.equal[row])
            });
        }
        joint
    }

    /// A point of each local player's own set, or else the conflict in one.
    pub(crate) fn own_points(&self) -> Result<Vec<f64>> {
        Ok(self.team.agree(self.descriptions.iter().map(own_point).collect::<Result<Vec<_>>>())?.concat())
    }

    /// Whether an answer leaves no doubt that the shared constraints can be met.
    pub(crate) fn is_shown_feasible(&self, answer: &[f64]) -> bool {
        rules_out_conflict(&self.joint_set(), self.shared.rows.len(), answer)
    }

    /// Searches from the players' own points for one that satisfies all constraints. Between
    /// processes their sets are private, so nothing is searched there.
    pub(crate) fn require_feasible(&self, profile: Vec<f64>) -> Result<()> {
        if !self.team.is_whole() || self.shared.rows.is_empty() {
            return Ok(());
        }
        let own = |pick: fn(&Description) -> usize, mut index: usize, limit: fn(usize) -> Limit| {
            let owner = self
                .descriptions
                .iter()
                .find(|player| index.checked_sub(pick(player)).map(|rest| index = rest).is_none());
            owner.map_or_else(String::new, |player| player.limit_name(limit(index)))
        };
        let name = |limit| match limit {
            Limit::Row(row) if row < self.shared.rows.len() => self.shared.row_name(row),
            Limit::Row(row) => own(|player| player.set.bounds.len(), row - self.shared.rows.len(), Limit::Row),
            Limit::Lower(j) => own(|player| player.set.len(), j, Limit::Lower),
            Limit::Upper(j) => own(|player| player.set.len(), j, Limit::Upper),
        };
        find_point(&self.joint_set(), profile, name).map(drop)
    }
}
