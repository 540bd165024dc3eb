//! Shows the size of the terms of a marginal cost, whatever its formula, by changing all decisions a little.
//!
//! They change by random parts of up to the checker's accuracy. So a marginal cost passes for zero only if
//! it truly changes by that much so near the point, however flat or sharply bent the cost is there.

use super::Local;
use crate::linalg::generic_vector;
use crate::model::{Layout, Rivals};
use crate::sets::Polytope;

/// In one direction the terms may cancel by chance, but hardly in all of these. Each is taken both ways.
const DIRECTIONS: usize = 2;
/// The part of a change that counts. A marginal cost must thus pass zero, and not merely fall to nearly it.
const COUNTED: f64 = 0.9;

/// A profile with its totals.
pub(crate) struct Seen {
    pub profile: Vec<f64>,
    pub totals: Vec<f64>,
}

impl Seen {
    pub fn new(layout: &Layout, profile: Vec<f64>) -> Self {
        let mut totals = layout.zero_totals();
        layout.sum(&profile, &mut totals);
        Self { profile, totals }
    }

    pub fn unknowns(&self) -> Vec<f64> {
        [&self.profile[..], &self.totals].concat()
    }

    pub fn prepare(&self, layout: &Layout, local: &mut Local) {
        local.objective.prepare(Rivals::new(layout, local.player, &self.profile, Some(&self.totals)));
    }

    /// A player's smooth gradient here, which leaves its cost prepared for these rivals.
    pub fn gradient(&self, layout: &Layout, local: &mut Local, out: &mut [f64]) {
        self.prepare(layout, local);
        local.objective.gradient_at(&self.profile[local.span.clone()], out);
    }
}

pub(super) struct Probe {
    pub seen: Seen,
    accuracy: f64,
    direction: usize,
    /// 1 or -1; or 0 for the probe of the decisions next to a bound, which can move only one way.
    way: f64,
}

impl Probe {
    pub fn around(
        layout: &Layout,
        profile: &[f64],
        Polytope { lower, upper, .. }: &Polytope,
        accuracy: f64,
    ) -> Vec<Self> {
        let (n, parts) = (profile.len(), generic_vector(DIRECTIONS * profile.len()));
        let moved = |j: usize, part: f64| profile[j] * (1.0 + accuracy * part);
        let allows = |j: usize, part: f64| (lower[j]..=upper[j]).contains(&moved(j, part));
        let is_free = Vec::from_iter((0..n).map(|j| lower[j] == upper[j] || allows(j, 1.0) && allows(j, -1.0)));
        let probe = |direction: usize, way: f64| {
            let part = |j: usize| match (parts[direction * n + j], is_free[j]) {
                (part, true) => way * part,
                (part, false) if way == 0.0 => [part, -part].into_iter().find(|&part| allows(j, part)).unwrap_or(0.0),
                _ => 0.0,
            };
            Self { seen: Seen::new(layout, (0..n).map(|j| moved(j, part(j))).collect()), accuracy, direction, way }
        };
        let both_ways = (0..DIRECTIONS).flat_map(|direction| [1.0, -1.0].map(|way| probe(direction, way)));
        both_ways.chain(is_free.contains(&false).then(|| probe(0, 0.0))).collect()
    }

    /// Other unknowns, changed likewise.
    pub fn moved(&self, unknowns: &[f64]) -> Vec<f64> {
        // The last parts, so that they are not those of the decisions.
        let parts = generic_vector((self.direction + 1) * (unknowns.len() + 1) + 1);
        unknowns
            .iter()
            .zip(parts.iter().rev())
            .map(|(value, part)| value * (1.0 + self.accuracy * self.way * part))
            .collect()
    }

    /// Raises the rates at which rows rise and fall, from their values at the point and at this probe.
    pub fn note(&self, base: &[f64], near: &[f64], responses: &mut [[f64; 2]]) {
        for (([rise, fall], near), base) in responses.iter_mut().zip(near).zip(base) {
            let rate = COUNTED * (near - base) / self.accuracy;
            let [up, down] = if self.way == 0.0 { [rate.abs(); 2] } else { [rate, -rate] };
            (*rise, *fall) = (rise.max(up), fall.max(down));
        }
    }
}
