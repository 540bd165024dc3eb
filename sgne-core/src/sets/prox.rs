//! The proximal step of a convex piecewise-linear cost over a polytope, exact at its kinks.
//!
//! The cost is known only by its values and subgradients. Each gives a cut, a linear piece. The
//! step is solved for the maximum of the known pieces, and repeated until the cost agrees there.

use super::{Polytope, Projector, bundle::Bundle};
use crate::archive::Archive;
use crate::error::{Error, Result, short};
use crate::linalg::{all_finite, distance, dot, norm, squared_distance};
use serde::{Deserialize, Serialize};

/// The piecewise-linear part of a cost.
pub(crate) trait Kinks {
    /// The value at `x`, with a subgradient in `slope`; `None` if the cost has no such part.
    fn evaluate(&mut self, x: &[f64], slope: &mut [f64]) -> Result<Option<f64>>;

    /// Whether the run has been told to stop, and a step should be left inexact.
    fn is_overdue(&self) -> bool {
        false
    }

    /// Whose cost it is.
    fn player(&self) -> &str;

    /// The same for a linear function that lies below the cost, if one is far cheaper to find.
    fn underestimate(&mut self, _x: &[f64], _slope: &mut [f64]) -> Option<f64> {
        None
    }
}

/// How hard a step looks for cuts.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort<'a> {
    /// A cut is ignored unless it raises `step · cost` by more than this,
    pub gap: f64,
    /// plus half the squared distance from this earlier point, if it is not empty.
    pub from: &'a [f64],
    /// Whether the cost itself is consulted where it offers an underestimate.
    pub thorough: bool,
}

impl Effort<'_> {
    pub const EXACT: Self = Self { gap: 0.0, from: &[], thorough: true };
}

/// What a look at the cost has brought.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Consulted {
    Cut,
    /// The known cuts give the cost's value.
    Exact,
    Unsure,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Cut {
    pub slope: Vec<f64>,
    pub offset: f64,
    pub steepness: f64,
    /// The size of the terms whose rounding errors are in the offset.
    pub size: f64,
    /// The cut's share in the last step's subgradient.
    pub weight: f64,
}

impl Cut {
    #[inline(always)]
    pub fn at(&self, x: &[f64]) -> f64 {
        self.offset + dot(&self.slope, x)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Prox {
    pub set: Polytope,
    /// Made at the first projection.
    plain: Option<Projector>,
    cuts: Vec<Cut>,
    /// Once there are cuts, this minimises over them.
    bundle: Option<Bundle>,
    slope: Vec<f64>,
    spent: f64,
}

impl Prox {
    pub fn new(set: Polytope) -> Self {
        Self { plain: None, slope: vec![0.0; set.len()], set, cuts: Vec::new(), bundle: None, spent: 0.0 }
    }

    /// The multiplications since the last call.
    pub fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.spent) + self.plain.as_mut().map_or(0.0, |plain| std::mem::take(&mut plain.spent))
    }

    fn projector(&mut self) -> &mut Projector {
        self.plain.get_or_insert_with(|| Projector::new(&self.set))
    }

    /// Forgets the cuts, after the cost has changed.
    pub fn forget(&mut self) {
        self.cuts.clear();
        self.bundle = None;
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.projector().persist(archive);
        archive.field(&mut self.cuts);
        archive.field(&mut self.bundle);
    }

    /// The rows' multipliers in the last step, which was of this length, and the cuts that shaped it.
    pub fn evidence(&self, step: f64) -> (Vec<f64>, Vec<Cut>) {
        let mut multipliers = vec![0.0; self.set.bounds.len()];
        let enter = |(row, multiplier): (usize, f64)| multipliers[row] += multiplier / step;
        match &self.bundle {
            Some(bundle) => bundle.multipliers().for_each(enter),
            None => self.plain.iter().flat_map(Projector::multipliers).for_each(enter),
        }
        (multipliers, self.cuts.iter().filter(|cut| cut.weight > 0.0).cloned().collect())
    }

    /// Writes the nearest point of the set, or NaN if the target is too wild to have one.
    pub fn project(&mut self, target: &[f64], out: &mut [f64]) {
        if !self.projector().project(target, out) {
            out.fill(f64::NAN);
        }
    }

    /// Writes the minimiser of `step · cost(x) + |x - target|² / 2` over the set, or NaN likewise.
    pub fn step(&mut self, cost: &mut impl Kinks, step: f64, target: &[f64], out: &mut [f64]) -> Result<()> {
        self.approach(cost, step, Effort::EXACT, target, out).map(drop)
    }

    /// [`Self::step`], with less effort. Returns whether the step is exact.
    pub fn approach(
        &mut self,
        cost: &mut impl Kinks,
        step: f64,
        effort: Effort,
        target: &[f64],
        out: &mut [f64],
    ) -> Result<bool> {
        for _ in 0..200 + 50 * target.len() {
            self.minimise(step, target, out);
            if !all_finite(out) {
                return Ok(true);
            }
            match self.learn(cost, step, effort, out)? {
                Consulted::Cut if cost.is_overdue() => break,
                Consulted::Cut => {}
                found => return Ok(found == Consulted::Exact),
            }
        }
        Ok(false)
    }

    fn minimise(&mut self, step: f64, target: &[f64], out: &mut [f64]) {
        let Self { set, cuts, .. } = self;
        let found = self.bundle.as_mut().is_some_and(|bundle| {
            self.spent += bundle.minimise(set, cuts, step, target, out);
            all_finite(out)
        });
        if !found {
            self.forget();
            self.project(target, out);
        }
    }

    /// Adds a cut that raises the known pieces at `x`, if there is one.
    fn learn(&mut self, cost: &mut impl Kinks, step: f64, effort: Effort, x: &[f64]) -> Result<Consulted> {
        // The largest cut at `x`, as its value and the size of its terms.
        let (mut known, mut idlest, length) = ((f64::NEG_INFINITY, 0.0), (f64::INFINITY, None), norm(x));
        for (place, cut) in self.cuts.iter().enumerate() {
            let value = cut.at(x);
            if value > known.0 {
                known = (value, cut.size + cut.steepness * length);
            }
            if cut.weight <= 0.0 && value < idlest.0 {
                idlest = (value, Some(place));
            }
        }
        let matters = |value: f64| step * (value - known.0) > effort.gap + 0.5 * squared_distance(effort.from, x);
        let value = match cost.underestimate(x, &mut self.slope) {
            Some(value) if matters(value) && self.raises(x, value, known) => value,
            Some(_) if !effort.thorough => return Ok(Consulted::Unsure),
            _ => match cost.evaluate(x, &mut self.slope)? {
                Some(value) if known.0 > value + 1e-6 * (known.1 + self.size(x, value)) => {
                    let gap = short(known.0 - value);
                    let evidence = format!("its piecewise-linear terms lie {gap} below one of their own tangents");
                    return Err(Error::NotConvex { player: cost.player().into(), evidence });
                }
                Some(value) if self.raises(x, value, known) => match matters(value) {
                    true => value,
                    false => return Ok(Consulted::Unsure),
                },
                _ => return Ok(Consulted::Exact),
            },
        };

        let is_full = self.cuts.len() > 4 * x.len() + 6;
        let place = idlest.1.filter(|_| is_full).unwrap_or_else(|| {
            self.cuts.push(Cut { slope: vec![0.0; x.len()], offset: 0.0, steepness: 0.0, size: 0.0, weight: 0.0 });
            self.cuts.len() - 1
        });
        let cut = &mut self.cuts[place];
        cut.slope.copy_from_slice(&self.slope);
        (cut.offset, cut.steepness) = (value - dot(&self.slope, x), norm(&self.slope));
        cut.size = value.abs() + cut.steepness * norm(x);
        self.bundle.get_or_insert_with(|| Bundle::new(&self.set)).project(place, cut);
        Ok(Consulted::Cut)
    }

    /// The size of the terms whose rounding errors are in a value at `x`.
    fn size(&self, x: &[f64], value: f64) -> f64 {
        value.abs() + norm(&self.slope) * norm(x)
    }

    /// Whether the cut with this value at `x`, and the slope in `self`, is above the known ones and new.
    fn raises(&self, x: &[f64], value: f64, (known, known_size): (f64, f64)) -> bool {
        let (size, rounding) = (known_size + self.size(x, value), 1e-12 * norm(&self.slope));
        value > known + 1e-10 * size
            || value > known + 4e-15 * size && self.cuts.iter().all(|cut| distance(&cut.slope, &self.slope) > rounding)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sum of the magnitudes of so many leading entries.
    struct AbsoluteSum(usize);

    impl Kinks for AbsoluteSum {
        fn player(&self) -> &str {
            ""
        }

        fn evaluate(&mut self, x: &[f64], slope: &mut [f64]) -> Result<Option<f64>> {
            slope.iter_mut().zip(&x[..self.0]).for_each(|(slope, x)| *slope = x.signum());
            Ok(Some(x[..self.0].iter().map(|x| x.abs()).sum()))
        }
    }

    #[test]
    fn the_step_of_an_absolute_sum_is_soft_thresholding() {
        for (n, kinked) in [(24, 24), (401, 12)] {
            let mut prox = Prox::new(Polytope::from_box(vec![-1.0; n], vec![f64::INFINITY; n]));
            let targets = crate::linalg::generic_vector(20 * n);
            for (target, step) in targets.chunks(n).zip([0.1, 0.5, 0.9, 2.0].into_iter().cycle()) {
                let (mut out, mut expected) = (vec![0.0; n], target.to_vec());
                prox.step(&mut AbsoluteSum(kinked), step, target, &mut out).unwrap();
                expected[..kinked].iter_mut().for_each(|t| *t = t.signum() * (t.abs() - step).max(0.0));
                assert!(distance(&out, &expected) < 1e-11, "{out:?} {expected:?}");
            }
        }
    }
}
