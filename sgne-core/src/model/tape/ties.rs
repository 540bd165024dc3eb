//! Finds hinges that bend at the same place, and gives them one slope.
//!
//! A convex cost may be written with concave kinks, which convex ones outweigh: `3 max(q, 0) + 2 min(q, 0)` buys at 3 and
//! sells at 2. With a slope for each kink, its slope at 0 could be anything from 0 to 5.

use super::kinks::{Kink, Place, Shape};
use super::{Inputs, Op, Tape};
use crate::linalg::generic_entry;
use std::collections::BTreeMap;

/// Arguments are proportional if they agree to this part, which leaves room for rounding in the user's data.
const ALIKE: f64 = 1e-12;
/// Decisions this large drown an argument's constant.
const FAR: f64 = 1e100;

/// An entry of a hinge.
#[derive(Debug, Clone, Copy)]
pub(super) struct Member {
    kink: usize,
    entry: usize,
    /// Where its unknown slope is.
    pub place: Place,
    /// How far its argument moves on the way to a far point, in the first scenario.
    unit: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Ties {
    /// The gradient reads the mean of a class's slopes in place of each.
    classes: Vec<Vec<Member>>,
    /// For each tied kink and entry: its class, and its unit.
    members: BTreeMap<[usize; 2], (usize, f64)>,
}

impl Ties {
    /// The class of an entry, each with the entry's argument over its own.
    #[inline(always)]
    pub fn class(&self, kink: usize, entry: usize) -> Option<impl ExactSizeIterator<Item = (Member, f64)>> {
        let &(class, unit) = self.members.get(&[kink, entry])?;
        Some(self.classes[class].iter().map(move |&member| (member, unit / member.unit)))
    }
}

/// Splits each class where a property differs, and drops those that are left alone.
fn refine(classes: &mut Vec<Vec<usize>>, property: impl Fn(usize) -> f64) {
    let is_alike = |&a: &usize, &b: &usize| {
        let (a, b) = (property(a), property(b));
        a == b || (a - b).abs() <= ALIKE * a.abs().min(b.abs())
    };
    for mut class in std::mem::take(classes) {
        class.sort_by(|&a, &b| property(a).total_cmp(&property(b)));
        classes.extend(class.chunk_by(is_alike).filter(|part| part.len() > 1).map(<[usize]>::to_vec));
    }
}

impl Tape<'_> {
    /// The entries of the hinges that have unknown slopes and affine arguments.
    fn candidates(&self) -> Vec<Member> {
        let mut is_affine = vec![true; self.slots() + 1];
        for node in self.nodes.iter().filter(|node| node.result.varies) {
            is_affine[node.result.start] = !matches!(node.op, Op::Lifted(_) | Op::Largest)
                && node.is_linear(|operand| operand.varies)
                && node.operands.iter().all(|operand| !operand.varies || is_affine[operand.start]);
        }
        let counts = |kink: &Kink| kink.shape == Shape::Hinge && is_affine[kink.argument.start];
        let hinges = (0..self.kinks.len()).filter(|&kink| counts(&self.kinks[kink]));
        let members = |(kink, place): (usize, Place)| {
            let member = move |entry| Member { kink, entry, place: place.skip(entry), unit: 0.0 };
            (0..self.kinks[kink].argument.len).map(member)
        };
        hinges.filter_map(|kink| Some((kink, self.place_of(kink)?))).flat_map(members).collect()
    }

    /// Ties the entries whose arguments are proportional in all these scenarios, unless all are plainly convex.
    pub(crate) fn find_ties<'s>(&mut self, scenarios: impl Iterator<Item = &'s [f64]>) {
        let mut all = if self.has_bends() { self.candidates() } else { Vec::new() };
        let mut classes = vec![Vec::from_iter(0..all.len())];
        refine(&mut classes, |k| f64::from(all[k].place.is_common));
        if classes.is_empty() {
            return;
        }
        let (totals, known) = (self.layout.totals_after_profile(), self.layout.len() + self.layout.zero_totals().len());
        let len = known + self.lifted(true).count().max(self.lifted(false).count());
        let reads_rivals = self.nodes.iter().any(|node| match node.op {
            Op::Read(first, _) => first != self.layout.span(self.player).start,
            op => matches!(op, Op::Listed(..)),
        });
        let decisions = if reads_rivals { 0..self.layout.len() } else { self.layout.span(self.player) };
        let points = [0, 1, 2].map(|number| {
            let (mut point, read) = (vec![0.0; len], decisions.clone().chain(self.layout.len()..known));
            read.filter(|_| number > 0).for_each(|j| point[j] = FAR * generic_entry(2 * j + number));
            point
        });

        let (mut values, mut may_be_concave) = (Vec::new(), vec![false; self.kinks.len()]);
        for scenario in scenarios {
            let [constant, far, other] = points.each_ref().map(|unknowns| {
                self.evaluate::<1>(
                    Inputs { unknowns, totals: &totals, scenarios: &[scenario], lifted: [known; 2] },
                    &mut values,
                );
                Vec::from_iter(all.iter().map(|it| values[self.kinks[it.kink].argument.start + it.entry][0]))
            });
            for &(kink, factor, times) in &self.bends {
                may_be_concave[kink] |=
                    factor.varies || values[factor.slots()].iter().any(|[factor]| times * factor < 0.0);
            }
            all.iter_mut().zip(&far).filter(|pair| pair.0.unit == 0.0).for_each(|(member, &far)| member.unit = far);
            refine(&mut classes, |k| constant[k] / far[k]);
            refine(&mut classes, |k| other[k] / far[k]);
            refine(&mut classes, |k| far[k] / all[k].unit);
            if classes.is_empty() {
                return;
            }
        }

        classes.iter_mut().for_each(|class| class.sort_by_key(|&k| all[k].place.first));
        for class in classes.into_iter().filter(|class| class.iter().any(|&k| may_be_concave[all[k].kink])) {
            let (Ties { classes, members }, class) =
                (&mut self.ties, Vec::from_iter(class.into_iter().map(|k| all[k])));
            members.extend(class.iter().map(|member| ([member.kink, member.entry], (classes.len(), member.unit))));
            classes.push(class);
        }
    }
}
