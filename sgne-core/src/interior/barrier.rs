//! The finite bounds, each with a slack and a multiplier whose product the method drives to zero.

use super::System;
use crate::linalg::{clip, dot};
use std::ops::Range;

/// One finite bound: `sign · (unknown - end) ≥ 0`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Side {
    pub unknown: u32,
    pub sign: f32,
    pub end: f64,
}

impl Side {
    #[inline(always)]
    pub fn at(&self) -> usize {
        self.unknown as usize
    }

    #[inline(always)]
    pub fn signed(&self, value: f64) -> f64 {
        f64::from(self.sign) * value
    }

    /// How far inside the bound a point lies.
    #[inline(always)]
    pub fn room(&self, point: &[f64]) -> f64 {
        self.signed(point[self.at()] - self.end)
    }
}

/// A point of the method, or a step from one.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Iterate {
    pub unknowns: Vec<f64>,
    /// For each side. On a multiplier's side the two change parts: the "slack" is the multiplier.
    pub slacks: Vec<f64>,
    pub duals: Vec<f64>,
}

pub(super) struct Barrier {
    /// The variables' sides, then the multipliers'.
    pub sides: Vec<Side>,
    variables: usize,
    /// For each side: by how much its slack misses its room, and the reciprocals of slack and dual.
    misses: Vec<f64>,
    inverses: [Vec<f64>; 2],
    /// The product of slack and dual that the next step aims at.
    pub targets: Vec<f64>,
}

impl Barrier {
    pub fn new(system: &System) -> Self {
        let of = |negated: bool| {
            let unknowns =
                (0..).zip(&system.bounds).filter(move |(j, _)| system.roles[*j as usize].is_negated() == negated);
            let sides = unknowns
                .flat_map(|(unknown, ends)| [0, 1].map(|k| Side { unknown, sign: [1.0, -1.0][k], end: ends[k] }));
            sides.filter(|side| side.end.is_finite())
        };
        let mut sides: Vec<Side> = of(false).collect();
        let variables = sides.len();
        sides.extend(of(true));
        let zeros = || vec![0.0; sides.len()];
        Self { misses: zeros(), inverses: [zeros(), zeros()], targets: zeros(), sides, variables }
    }

    /// The variables' sides, and the multipliers'.
    pub fn classes(&self) -> [Range<usize>; 2] {
        [0..self.variables, self.variables..self.sides.len()]
    }

    /// Eliminates the slacks and duals: writes their diagonal, and turns G into the residual.
    pub fn eliminate(&mut self, at: &Iterate, diagonal: &mut [f64], residual: &mut [f64]) {
        for (inverses, values) in self.inverses.iter_mut().zip([&at.slacks, &at.duals]) {
            crate::linalg::update(inverses, values, |_, value| value.recip());
        }
        diagonal.fill(0.0);
        let pairs = at.slacks.iter().zip(&at.duals).zip(&self.inverses[0]);
        for ((side, miss), ((slack, dual), inverse)) in self.sides.iter().zip(&mut self.misses).zip(pairs) {
            *miss = side.room(&at.unknowns) - slack;
            diagonal[side.at()] += dual * inverse;
            residual[side.at()] -= side.signed(*dual);
        }
    }

    /// Adds the sides' terms to `-G`.
    pub fn add_pull(&self, at: &Iterate, rhs: &mut [f64]) {
        let terms = self.targets.iter().zip(&at.duals).zip(&self.misses).zip(&self.inverses[0]);
        for (side, (((target, dual), miss), inverse)) in self.sides.iter().zip(terms) {
            rhs[side.at()] += side.signed((target - dual * miss) * inverse);
        }
    }

    /// Completes a step of the unknowns. Returns how far it can go before a slack or a dual reaches
    /// zero, for the variables and for the multipliers.
    pub fn complete(&self, at: &Iterate, step: &mut Iterate) -> [f64; 2] {
        let mut falls = [0.0f64; 2];
        for (class, span) in self.classes().into_iter().enumerate() {
            let len = span.len();
            let [misses, over_slacks, over_duals, targets, duals] =
                [&self.misses, &self.inverses[0], &self.inverses[1], &self.targets, &at.duals]
                    .map(|all| &all[span.start..][..len]);
            let (sides, slack_steps, dual_steps) = (
                &self.sides[span.start..][..len],
                &mut step.slacks[span.start..][..len],
                &mut step.duals[span.start..][..len],
            );
            let (mut slack_fall, mut dual_fall) = (0.0, 0.0);
            for k in 0..len {
                slack_steps[k] = sides[k].signed(step.unknowns[sides[k].at()]) + misses[k];
                dual_steps[k] = (targets[k] - duals[k] * slack_steps[k]) * over_slacks[k] - duals[k];
                let (slack, dual) = (-slack_steps[k] * over_slacks[k], -dual_steps[k] * over_duals[k]);
                slack_fall = if slack > slack_fall { slack } else { slack_fall };
                dual_fall = if dual > dual_fall { dual } else { dual_fall };
            }
            falls[class] = falls[class].max(slack_fall);
            falls[1 - class] = falls[1 - class].max(dual_fall);
        }
        falls.map(f64::recip)
    }

    /// The sum of the products of slacks and duals, after a step of these two lengths.
    pub fn gap_after(&self, at: &Iterate, step: &Iterate, lengths: [f64; 2]) -> f64 {
        let of = |(class, span): (usize, Range<usize>)| {
            let [s, z, ds, dz] = [&at.slacks, &at.duals, &step.slacks, &step.duals].map(|all| &all[span.clone()]);
            let (a, b) = (lengths[class], lengths[1 - class]);
            dot(s, z) + a * dot(ds, z) + b * dot(s, dz) + a * b * dot(ds, dz)
        };
        self.classes().into_iter().enumerate().map(of).sum::<f64>().max(0.0)
    }

    /// Gondzio's corrector: changes the targets of the products that a step of these lengths would leave far
    /// from the `mean`.
    pub fn centre(&mut self, at: &Iterate, step: &Iterate, lengths: [f64; 2], mean: f64) {
        /// Products within this factor of the mean are central enough.
        const NEAR: f64 = 10.0;
        for (class, span) in self.classes().into_iter().enumerate() {
            for k in span {
                let product = (at.slacks[k] + lengths[class] * step.slacks[k])
                    * (at.duals[k] + lengths[1 - class] * step.duals[k]);
                self.targets[k] += (clip(product, mean / NEAR, mean * NEAR) - product).max(-mean * NEAR);
            }
        }
    }

    /// Moves the slacks and duals.
    pub fn advance(&self, at: &mut Iterate, step: &Iterate, lengths: [f64; 2]) {
        for (class, span) in self.classes().into_iter().enumerate() {
            crate::linalg::axpy(&mut at.slacks[span.clone()], lengths[class], &step.slacks[span.clone()]);
            crate::linalg::axpy(&mut at.duals[span.clone()], lengths[1 - class], &step.duals[span]);
        }
    }
}
