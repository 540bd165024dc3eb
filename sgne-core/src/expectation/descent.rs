//! Minimises one player's expected cost by proximal gradient steps of spectral length.

use super::Objective;
use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::{all_finite, combine, norm};
use crate::sets::Prox;

/// When to stop: the gradient mapping has shrunk by `reduction`, or is below `floor` times the
/// length of the point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Accuracy {
    pub reduction: f64,
    pub floor: f64,
    pub steps: usize,
}

pub(crate) struct Descent {
    gradient: Vec<f64>,
    target: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
    /// The curvature of the cost alone along the last first step.
    curvature: f64,
    /// The length of the last proximal step.
    pub last_step: f64,
}

impl Descent {
    pub fn new(len: usize) -> Self {
        let zeros = || vec![0.0; len];
        Self {
            gradient: zeros(),
            target: zeros(),
            trial: zeros(),
            trial_gradient: zeros(),
            curvature: 1.0,
            last_step: 1.0,
        }
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.field(&mut self.curvature);
    }

    /// Moves `x`, a point of the set, to the minimum of `cost(x) + pull |x|² / 2 - reward · x`.
    /// Returns whether the accuracy was reached, or `None` if the gradient at `x` is not finite.
    pub fn minimise(
        &mut self,
        (objective, set): (&mut Objective, &mut Prox),
        (pull, reward): (f64, &[f64]),
        accuracy: Accuracy,
        x: &mut [f64],
    ) -> Result<Option<bool>> {
        let gradient_at = |objective: &mut Objective, x: &[f64], out: &mut [f64]| {
            objective.gradient(x, out);
            out.iter_mut().zip(x).zip(reward).for_each(|((slope, x), reward)| *slope += pull * x - reward);
            all_finite(out)
        };
        if !gradient_at(objective, x, &mut self.gradient) {
            return Ok(None);
        }
        let (mut step, mut goal) = (1.0 / (pull + self.curvature), None);
        for _ in 0..accuracy.steps {
            if objective.is_overdue() {
                break;
            }
            combine(&mut self.target, x, &self.gradient, |x, slope| x - step * slope);
            set.step(objective, step, &self.target, &mut self.trial)?;
            self.last_step = step;
            let moved = crate::linalg::distance(&self.trial, x);
            // A step cut short by backtracking must not pass for a small gradient.
            let slope = moved / step.min(1.0 / (pull + 1.0));
            let enough = goal.unwrap_or(0.0f64).max(accuracy.floor * (pull + 1.0) * norm(x));
            // A bound may be a pole, so a step onto one is looked at even if it is the last.
            let lands = |((new, old), (lower, upper))| new != old && (new == lower || new == upper);
            let landed = || self.trial.iter().zip(&*x).zip(set.set.lower.iter().zip(&set.set.upper)).any(lands);
            let finite = (slope <= enough && !landed())
                || (moved.is_finite() && gradient_at(objective, &self.trial, &mut self.trial_gradient));
            if slope <= enough && finite {
                x.copy_from_slice(&self.trial);
                return Ok(Some(true));
            }
            let (mut bend, mut change) = (0.0, 0.0);
            for (((new, old), new_slope), old_slope) in
                self.trial.iter().zip(&*x).zip(&self.trial_gradient).zip(&self.gradient)
            {
                bend += (new - old) * (new_slope - old_slope);
                change += (new_slope - old_slope) * (new_slope - old_slope);
            }
            if !finite || step * bend > 1.9 * moved * moved {
                step = if finite { (moved * moved / bend).max(0.1 * step) } else { 0.25 * step };
                continue;
            }
            if goal.is_none() {
                (goal, self.curvature) =
                    (Some(accuracy.reduction * slope), (bend / (moved * moved) - pull).clamp(0.25, 1e3));
            }
            x.copy_from_slice(&self.trial);
            std::mem::swap(&mut self.gradient, &mut self.trial_gradient);
            step = if bend > 0.0 { (bend / change).min(1e3 * step) } else { 4.0 * step }.min(1e6).min(1.0 / pull);
        }
        Ok(Some(false))
    }
}
