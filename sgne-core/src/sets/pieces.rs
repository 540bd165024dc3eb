//! The proximal step of a maximum of cuts, by sparse projections, for players with many variables.
//!
//! The first cut leads. On the piece of the set where it is the largest, the step is a projection.

use super::{Polytope, Projector, prox::Cut};
use crate::archive::Archive;
use crate::linalg::combine;

#[derive(Debug, Clone)]
pub(super) struct Piece {
    projector: Projector,
    shifted: Vec<f64>,
}

impl Piece {
    /// The piece of the first cut; there must be one.
    pub fn new(set: &Polytope, cuts: &[Cut], step: f64) -> Self {
        let (mut piece, lead, others) = (set.clone(), &cuts[0], &cuts[1..]);
        for cut in others {
            let gap = |(a, b): (&f64, &f64)| if (a - b).abs() > 1e-14 * a.abs() { a - b } else { 0.0 };
            piece.push(cut.slope.iter().zip(&lead.slope).map(gap).enumerate(), lead.offset - cut.offset, false);
        }
        let (mut projector, own_rows) = (Projector::new(&piece), set.bounds.len());
        projector.warm(|row| row.checked_sub(own_rows).map_or(0.0, |k| step * others[k].weight.clamp(0.0, 1.0)));
        Self { projector, shifted: vec![0.0; set.len()] }
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.projector.persist(archive);
    }

    /// The leading cut's weight is what the others leave of 1; while that is negative, the minimum
    /// lies in a neighbouring piece. Returns false if rounding has emptied a piece.
    pub fn minimise(&mut self, set: &Polytope, cuts: &mut [Cut], step: f64, target: &[f64], out: &mut [f64]) -> bool {
        let own_rows = set.bounds.len();
        for _ in 0..4 * cuts.len() {
            combine(&mut self.shifted, target, &cuts[0].slope, |target, slope| target - step * slope);
            if !self.projector.project(&self.shifted, out) {
                return false;
            }
            cuts[0].weight = 1.0;
            for (row, multiplier) in self.projector.multipliers().filter(|entry| entry.0 >= own_rows) {
                cuts[row - own_rows + 1].weight = multiplier / step;
                cuts[0].weight -= multiplier / step;
            }
            if cuts[0].weight >= -1e-12 {
                break;
            }
            let heaviest = (1..cuts.len()).max_by(|&a, &b| cuts[a].weight.total_cmp(&cuts[b].weight));
            cuts.swap(0, heaviest.unwrap_or(0));
            *self = Self::new(set, cuts, step);
        }
        true
    }
}
