//! Weighted lists of scenarios that stand for a distribution.
//!
//! Random fields are independent of each other. A field in which an expression is affine is
//! therefore replaced by its mean, and only the others multiply the list.

use crate::linalg::axpy;
use crate::model::{Dependence, Description, Field, Usage};
use std::{collections::HashMap, sync::Arc};

/// More combinations of finite fields than this are sampled.
const MOST_COMBINATIONS: usize = 1 << 20;

/// Selects a part of the cost.
pub(super) type Part = fn(&Usage) -> Dependence;

#[derive(Debug, Clone, Default)]
pub(crate) struct Sample {
    weights: Vec<f64>,
    /// The scenarios, one after another.
    values: Arc<Vec<f64>>,
    /// They stand for a distribution that they do not exhaust.
    pub is_drawn: bool,
}

/// The outcomes over which a field must be averaged, if they are finitely many.
fn outcomes(field: &Field, part: Part) -> Option<Vec<(f64, Vec<f64>)>> {
    match (part(&field.usage), &field.law.mean) {
        (Dependence::Unused | Dependence::Affine, Some(mean)) => Some(vec![(1.0, mean.clone())]),
        (Dependence::Unused, None) => Some(vec![(1.0, vec![0.0; field.law.len])]),
        _ => Some(field.law.outcomes.as_ref()?.iter().filter(|outcome| outcome.0 > 0.0).cloned().collect()),
    }
}

fn combinations(fields: &[Field], part: Part) -> Option<usize> {
    let count = fields.iter().try_fold(1usize, |count, field| count.checked_mul(outcomes(field, part)?.len()));
    count.filter(|&count| count <= MOST_COMBINATIONS)
}

/// Whether the expected gradient can be computed without drawing.
pub(crate) fn is_exact(description: &Description) -> bool {
    let parts: [Part; 2] = [|usage| usage.gradient, |usage| usage.kinks];
    parts.into_iter().all(|part| combinations(&description.fields, part).is_some())
}

impl Sample {
    pub fn single(xi: &[f64]) -> Self {
        Self { weights: vec![1.0], values: Arc::new(xi.to_vec()), is_drawn: false }
    }

    /// The same scenarios with other weights.
    pub fn reweighted(&self, weights: Vec<f64>) -> Self {
        Self { weights, values: self.values.clone(), ..*self }
    }

    /// A list whose average is the expectation of this part of the cost.
    pub(super) fn exact(fields: &[Field], part: Part) -> Option<Self> {
        combinations(fields, part)?;
        fields.iter().try_fold(Self::single(&[]), |known, field| {
            let (mut weights, mut longer, outcomes) = (Vec::new(), Vec::new(), outcomes(field, part)?);
            for (weight, scenario) in known.iter() {
                for (probability, values) in &outcomes {
                    weights.push(weight * probability);
                    longer.extend(scenario.iter().chain(values));
                }
            }
            Some(Self { weights, values: Arc::new(longer), is_drawn: false })
        })
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    #[inline(always)]
    pub fn scenario(&self, number: usize) -> &[f64] {
        let len = self.values.len() / self.weights.len();
        &self.values[number * len..][..len]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (f64, &[f64])> {
        let len = self.values.len() / self.weights.len().max(1);
        self.weights.iter().enumerate().map(move |(k, &weight)| (weight, &self.values[k * len..(k + 1) * len]))
    }
}

/// Turns draws into the shortest list with the same average.
pub(super) struct Collector<'a> {
    fields: &'a [Field],
    part: Part,
    weights: Vec<f64>,
    values: Vec<f64>,
    sum: Vec<f64>,
    /// Where each distinct draw stands, if draws can repeat.
    seen: Option<HashMap<Vec<u64>, usize>>,
    key: Vec<u64>,
}

impl<'a> Collector<'a> {
    pub fn new(description: &'a Description, part: Part) -> Self {
        let fields = &description.fields[..];
        let repeats =
            fields.iter().all(|field| part(&field.usage) != Dependence::General || field.law.outcomes.is_some());
        let sum = vec![0.0; description.scenario_len()];
        let (weights, values) = Default::default();
        Self { fields, part, weights, values, sum, seen: repeats.then(HashMap::new), key: Vec::new() }
    }

    pub fn add(&mut self, xi: &[f64]) {
        axpy(&mut self.sum, 1.0, xi);
        if let Some(seen) = &mut self.seen {
            let general = self.fields.iter().filter(|field| (self.part)(&field.usage) == Dependence::General);
            self.key.clear();
            self.key.extend(general.flat_map(|field| &xi[field.span.clone()]).map(|value| value.to_bits()));
            if let Some(&place) = seen.get(&self.key) {
                self.weights[place] += 1.0;
                return;
            }
            seen.insert(self.key.clone(), self.weights.len());
        }
        self.weights.push(1.0);
        self.values.extend(xi);
    }

    /// With `known_means`, a mean that the field itself knows replaces the mean of the draws.
    pub fn finish(mut self, known_means: bool) -> Sample {
        let count: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= count);
        for field in self.fields.iter().filter(|field| (self.part)(&field.usage) != Dependence::General) {
            let drawn = || self.sum[field.span.clone()].iter().map(|sum| sum / count).collect();
            let mean: Vec<f64> = field.law.mean.clone().filter(|_| known_means).unwrap_or_else(drawn);
            self.values.chunks_mut(self.sum.len().max(1)).for_each(|xi| xi[field.span.clone()].copy_from_slice(&mean));
        }
        Sample { weights: self.weights, values: Arc::new(self.values), is_drawn: true }
    }
}
