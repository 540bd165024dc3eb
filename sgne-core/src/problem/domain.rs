//! Steps into the domains of the formulas' logarithms and roots.

use super::Problem;
use crate::expectation::Marginal;
use crate::linalg::Csr;
use crate::model::Rounds;
use crate::sets::Polytope;

impl Problem<'_> {
    /// A profile in the local players' own sets, and inside those domains as linearised at the published
    /// profile, by `margin` times the distance that it now has from each; or that profile, if there is none.
    pub(super) fn towards_domains(&self, margin: f64) -> Vec<f64> {
        let (setting, profile) = (self.context.setting, &self.public.profile);
        let (layout, joint) = (&setting.layout, setting.joint_set());
        let mut set = Polytope::from_box(profile.clone(), profile.clone());
        for j in self.locals.iter().flat_map(|local| local.span.clone()) {
            (set.lower[j], set.upper[j]) = (joint.lower[j], joint.upper[j]);
        }
        for row in setting.shared.rows.len()..joint.bounds.len() {
            set.push(joint.rows.row(row), joint.bounds[row], joint.equal[row]);
        }

        // The decisions and their totals, each as a row on the decisions.
        let mut meanings = Csr::from_rows(profile.len(), (0..profile.len()).map(|j| [(j, 1.0)]));
        for quantity in &layout.quantities {
            for entry in 0..quantity.total.as_ref().map_or(0, |span| span.len()) {
                meanings.push(quantity.parts.iter().flat_map(|(player, map)| {
                    map.matrix().row(entry).map(|(j, v)| (layout.span(*player).start + j, v))
                }));
            }
        }
        let (point, costs) =
            (self.public.point(), self.locals.iter().flat_map(|local| local.objective.marginals(&|| profile)));
        let constraints =
            self.context.statements.iter().map(|statement| Marginal::stated(statement, layout, Rounds::None));
        for marginal in costs.chain(constraints) {
            for (room, slopes) in marginal.domain(&point) {
                let slopes = slopes.into_iter().filter(|slope| slope.0 < meanings.rows());
                let terms = slopes.flat_map(|(k, slope)| meanings.row(k).map(move |(j, v)| (j, -slope * v)));
                let terms: Vec<(usize, f64)> = terms.collect();
                let unit = if room == 0.0 { terms.iter().map(|term| term.1.abs()).sum() } else { room.abs() };
                let bound = terms.iter().fold(room - margin * unit, |bound, &(j, v)| bound + v * profile[j]);
                if bound.is_finite() {
                    set.push(terms, bound, false);
                }
            }
        }
        set.inner_point(profile).unwrap_or_else(|| profile.clone())
    }
}
