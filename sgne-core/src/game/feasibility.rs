//! Checks, before any solving, that some point satisfies all constraints.

use super::Setting;
use crate::error::{Error, Result};
use crate::model::Description;
use crate::sets::{Limit, Polytope, Projector, conflict};

/// Conflicting constraints of a set, if it has no point. The LP runs only when the cheaper
/// searches for a point have failed.
fn conflicts(set: &Polytope, name: impl Fn(Limit) -> String) -> Result<()> {
    let mut point = vec![0.0; set.len()];
    set.clip(&mut point);
    if set.holds(&point) || (Projector::new(set).project(&point.clone(), &mut point) && set.holds(&point)) {
        return Ok(());
    }
    conflict(set)
        .map_or(Ok(()), |limits| Err(Error::Infeasible { constraints: limits.into_iter().map(name).collect() }))
}

impl Setting {
    /// The shared rows, then every player's own rows, over the whole profile. The process must
    /// hold all players.
    pub fn joint_set(&self) -> Polytope {
        let ends = |end: fn(&Polytope) -> &Vec<f64>| {
            self.descriptions.iter().flat_map(|player| end(&player.set)).copied().collect()
        };
        let mut joint = Polytope::from_box(ends(|set| &set.lower), ends(|set| &set.upper));
        for (index, row) in self.shared.rows.iter().enumerate() {
            joint.push(self.shared.joint.row(index), row.bound, row.equal);
        }
        for (player, Description { set, .. }) in self.descriptions.iter().enumerate() {
            let start = self.layout.span(player).start;
            (0..set.bounds.len()).for_each(|row| {
                joint.push(set.rows.row(row).map(|(j, v)| (start + j, v)), set.bounds[row], set.equal[row])
            });
        }
        joint
    }

    /// Between processes the players' sets are private, so each is only checked by itself.
    pub(super) fn check_feasible(&self) -> Result<()> {
        let alone = |player: &Description| conflicts(&player.set, |limit| player.limit_name(limit));
        self.team.agree(self.descriptions.iter().try_for_each(alone))?;
        if !self.team.is_whole() {
            return Ok(());
        }
        let own = |pick: fn(&Description) -> usize, mut index: usize, limit: fn(usize) -> Limit| {
            let owner = self
                .descriptions
                .iter()
                .find(|player| index.checked_sub(pick(player)).map(|rest| index = rest).is_none());
            owner.map_or_else(String::new, |player| player.limit_name(limit(index)))
        };
        conflicts(&self.joint_set(), |limit| match limit {
            Limit::Row(row) if row < self.shared.rows.len() => self.shared.row_name(row),
            Limit::Row(row) => own(|player| player.set.bounds.len(), row - self.shared.rows.len(), Limit::Row),
            Limit::Lower(j) => own(|player| player.set.len(), j, Limit::Lower),
            Limit::Upper(j) => own(|player| player.set.len(), j, Limit::Upper),
        })
    }
}
