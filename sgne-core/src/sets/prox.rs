//! The proximal step of a convex piecewise-linear cost over a polytope, exact at its kinks.
//!
//! The cost is known only by its values and subgradients. Each gives a cut, a linear piece. The
//! step is solved for the maximum of the known pieces, and repeated until the cost agrees there.

use super::{Polytope, Projector};
use crate::archive::Archive;
use crate::error::{Error, Result, short};
use crate::linalg::{combine, distance, dot, norm};
use serde::{Deserialize, Serialize};

/// The piecewise-linear part of a cost.
pub(crate) trait Kinks {
    /// The value at `x`, with a subgradient in `slope`; `None` if the cost has no such part.
    fn evaluate(&mut self, x: &[f64], slope: &mut [f64]) -> Result<Option<f64>>;
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Cut {
    pub slope: Vec<f64>,
    pub offset: f64,
    /// The cut's share in the last step's subgradient.
    weight: f64,
}

impl Cut {
    pub fn at(&self, x: &[f64]) -> f64 {
        self.offset + dot(&self.slope, x)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Prox {
    pub set: Polytope,
    plain: Projector,
    /// The first cut leads: `piece` projects on the part of the set where it is the largest.
    cuts: Vec<Cut>,
    piece: Option<Projector>,
    shifted: Vec<f64>,
    slope: Vec<f64>,
}

impl Prox {
    pub fn new(set: Polytope) -> Self {
        let n = set.len();
        Self {
            plain: Projector::new(&set),
            set,
            cuts: Vec::new(),
            piece: None,
            shifted: vec![0.0; n],
            slope: vec![0.0; n],
        }
    }

    pub fn cuts(&self) -> &[Cut] {
        &self.cuts
    }

    /// Forgets the cuts, after the cost has changed.
    pub fn forget(&mut self) {
        self.cuts.clear();
        self.piece = None;
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.plain.persist(archive);
        archive.field(&mut self.cuts);
        if archive.restoring() {
            self.rebuild(1.0);
        }
        if let Some(piece) = &mut self.piece {
            piece.persist(archive);
        }
    }

    /// Writes the nearest point of the set, or NaN if the target is too wild to have one.
    pub fn project(&mut self, target: &[f64], out: &mut [f64]) {
        if !self.plain.project(target, out) {
            out.fill(f64::NAN);
        }
    }

    /// Writes the minimiser of `step · cost(x) + |x - target|² / 2` over the set, or NaN likewise.
    pub fn step(&mut self, cost: &mut impl Kinks, step: f64, target: &[f64], out: &mut [f64]) -> Result<()> {
        self.approach(cost, (step, 200 + 50 * target.len()), target, out).map(drop)
    }

    /// [`Self::step`], but learning at most `most` cuts. Returns whether the step is exact.
    pub fn approach(
        &mut self,
        cost: &mut impl Kinks,
        (step, most): (f64, usize),
        target: &[f64],
        out: &mut [f64],
    ) -> Result<bool> {
        for learnt in 0..=most {
            match self.cuts.is_empty() {
                true => self.project(target, out),
                false => self.minimise_cuts(step, target, out),
            }
            if learnt < most && (out[0].is_nan() || !self.learn(cost, step, out)?) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Lets plain projections stop at this fraction of their target's last move.
    pub fn set_leniency(&mut self, leniency: f64) {
        self.plain.leniency = leniency;
    }

    /// Adds the cut at `x` if it raises the known pieces there, and says whether it did.
    pub fn learn(&mut self, cost: &mut impl Kinks, step: f64, x: &[f64]) -> Result<bool> {
        let Some(value) = cost.evaluate(x, &mut self.slope)? else { return Ok(false) };
        let known = self.cuts.iter().map(|cut| cut.at(x)).fold(f64::NEG_INFINITY, f64::max);
        let steepness = norm(&self.slope);
        let size = self.cuts.first().map_or(0.0, |cut| cut.offset.abs() + norm(&cut.slope) * norm(x))
            + value.abs()
            + steepness * norm(x);
        if known > value + 1e-6 * size {
            let evidence =
                format!("its piecewise-linear terms lie {} below one of their own tangents", short(known - value));
            return Err(Error::NotConvex { player: String::new(), evidence });
        }
        if value <= known + 4e-15 * size
            || self.cuts.iter().any(|cut| distance(&cut.slope, &self.slope) <= 1e-12 * steepness)
        {
            return Ok(false);
        }
        if self.cuts.len() > crate::KNOBS[0] as usize * x.len() + 6 {
            let idle = (1..self.cuts.len()).filter(|&k| self.cuts[k].weight <= 0.0);
            if let Some(lowest) = idle.min_by(|&a, &b| self.cuts[a].at(x).total_cmp(&self.cuts[b].at(x))) {
                self.cuts.remove(lowest);
            }
        }
        // The new cut is the largest at `x`, so the part of the set where it leads is not empty.
        self.cuts.insert(0, Cut { offset: value - dot(&self.slope, x), slope: self.slope.clone(), weight: 0.0 });
        self.rebuild(step);
        Ok(true)
    }

    /// Minimises over the leading cut's piece. Its weight is what the others leave of 1; while
    /// that is negative, the minimum lies in a neighbouring piece.
    fn minimise_cuts(&mut self, step: f64, target: &[f64], out: &mut [f64]) {
        let own_rows = self.set.bounds.len();
        for _ in 0..4 * self.cuts.len() {
            let Some(piece) = &mut self.piece else { return };
            combine(&mut self.shifted, target, &self.cuts[0].slope, |target, slope| target - step * slope);
            if !piece.project(&self.shifted, out) {
                // Rounding has emptied the piece; the cuts are found again from the start.
                self.forget();
                return self.project(target, out);
            }
            self.cuts[0].weight = 1.0;
            for (row, multiplier) in piece.multipliers().filter(|entry| entry.0 >= own_rows) {
                self.cuts[row - own_rows + 1].weight = multiplier / step;
                self.cuts[0].weight -= multiplier / step;
            }
            if self.cuts[0].weight >= -1e-12 {
                return;
            }
            let heaviest = (1..self.cuts.len()).max_by(|&a, &b| self.cuts[a].weight.total_cmp(&self.cuts[b].weight));
            self.cuts.swap(0, heaviest.unwrap_or(0));
            self.rebuild(step);
        }
    }

    fn rebuild(&mut self, step: f64) {
        self.piece = self.cuts.split_first().map(|(lead, others)| {
            let mut piece = self.set.clone();
            for cut in others {
                let gap = |(a, b): (&f64, &f64)| if (a - b).abs() > 1e-14 * a.abs() { a - b } else { 0.0 };
                piece.push(cut.slope.iter().zip(&lead.slope).map(gap).enumerate(), lead.offset - cut.offset, false);
            }
            let (mut projector, own_rows) = (Projector::new(&piece), self.set.bounds.len());
            projector.warm(|row| row.checked_sub(own_rows).map_or(0.0, |k| step * others[k].weight.clamp(0.0, 1.0)));
            projector
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct AbsoluteSum;

    impl Kinks for AbsoluteSum {
        fn evaluate(&mut self, x: &[f64], slope: &mut [f64]) -> Result<Option<f64>> {
            slope.iter_mut().zip(x).for_each(|(slope, x)| *slope = x.signum());
            Ok(Some(x.iter().map(|x| x.abs()).sum()))
        }
    }

    #[test]
    fn the_step_of_an_absolute_sum_is_soft_thresholding() {
        let n = 24;
        let mut prox = Prox::new(Polytope::from_box(vec![-1.0; n], vec![f64::INFINITY; n]));
        let targets = crate::linalg::generic_vector(20 * n);
        for (target, step) in targets.chunks(n).zip([0.1, 0.5, 0.9, 2.0].into_iter().cycle()) {
            let mut out = vec![0.0; n];
            prox.step(&mut AbsoluteSum, step, target, &mut out).unwrap();
            let expected: Vec<f64> = target.iter().map(|t| t.signum() * (t.abs() - step).max(0.0)).collect();
            assert!(distance(&out, &expected) < 1e-11, "{out:?} {expected:?}");
        }
    }
}
