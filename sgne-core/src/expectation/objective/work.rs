//! Counts multiplications, by which the solvers choose between methods.

use super::Objective;

/// For each factorisation of the interior method: the solves and products with it, and the operations on each unknown.
const SOLVES: f64 = 4.0;
const PER_UNKNOWN: f64 = 80.0;
/// A gradient that is not affine is evaluated and differentiated at this many times its own work.
const PER_GRADIENT: f64 = 20.0;

/// The multiplications of one iteration of the interior method, from those of a factorisation, the numbers
/// that a solve reads, and the number of unknowns; and those of the gradients that are not affine.
pub(crate) fn iteration_work([factorisation, solve, unknowns]: [f64; 3], gradients: f64) -> f64 {
    0.5 * factorisation + SOLVES * solve + PER_UNKNOWN * unknowns + PER_GRADIENT * gradients
}

impl Objective<'_> {
    /// The multiplications of the smooth gradient, of the piecewise-linear terms, and of the second stage.
    pub fn work(&self) -> [f64; 3] {
        let [smooth, kinked] = [&self.smooth, &self.kinked].map(|sample| sample.weights().len() as f64);
        [self.sizes[0] * smooth, self.sizes[1] * kinked, 2.0 * self.second_stage_size()]
    }

    /// About how many entries the smooth gradient's Jacobian has. Each takes a few multiplications.
    pub fn jacobian_entries(&self) -> f64 {
        0.25 * self.sizes[0]
    }

    /// The multiplications of the gradient's terms that are not affine.
    pub fn nonlinear_work(&self) -> f64 {
        let ([smooth, kinked, _], traits) = (self.work(), self.description.traits);
        f64::from(!traits.quadratic) * smooth + f64::from(traits.piecewise) * kinked
    }

    /// The number of coefficients in the second stages of all scenarios.
    pub fn second_stage_size(&self) -> f64 {
        self.work.recourse.as_ref().map_or(0, |recourse| recourse.size() * self.kinked.weights().len()) as f64
    }

    /// [`iteration_work`] for this player alone.
    pub fn interior_work(&self, system: [f64; 3]) -> f64 {
        iteration_work(system, self.nonlinear_work())
    }
}
