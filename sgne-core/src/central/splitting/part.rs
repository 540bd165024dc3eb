//! One player's share of a primal-dual step.

use crate::error::Result;
use crate::linalg::{Map, combine, dot, reduce, squared_distance, vectorised};
use crate::problem::{Anderson, History, Local, Public};
use crate::sets::Effort;

pub(super) struct Part {
    pub state: Vec<f64>,
    pub point: Vec<f64>,
    pub gradient: Vec<f64>,
    /// The point and the gradient of the iteration before.
    pub earlier: [Vec<f64>; 2],
    pub history: History,
    pub terms: [f64; 8],
    /// The last proximal step stopped before it had all its cuts.
    pub inexact: bool,
    /// If set, F(x) is x plus this: the iteration then projects on the joint feasible set.
    pub frozen: Option<Vec<f64>>,
}

impl Part {
    pub fn new(len: usize, anderson: &Anderson) -> Self {
        let (zeros, history) = (|| vec![0.0; len], History::new(len, anderson));
        Self {
            state: zeros(),
            point: zeros(),
            gradient: zeros(),
            earlier: [zeros(), zeros()],
            history,
            terms: [0.0; 8],
            inexact: false,
            frozen: None,
        }
    }

    pub fn differentiate(&mut self, local: &mut Local, public: &Public) {
        match &self.frozen {
            Some(offset) => combine(&mut self.gradient, &self.point, offset, |x, offset| x + offset),
            None => {
                local.objective.prepare(public.rivals(local.player));
                local.objective.gradient(&self.point, &mut self.gradient);
            }
        }
    }

    /// `point - step · (gradient + Aᵀ multipliers)`, into the history's residual.
    pub fn descend(&mut self, step: f64, coupling: &Map, multipliers: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                combine(&mut self.history.residual, &self.point, &self.gradient, |x, slope| x - step * slope);
                coupling.add_transposed(-step, multipliers, &mut self.history.residual);
            },
        );
    }

    pub fn shift(&mut self) {
        std::mem::swap(&mut self.point, &mut self.earlier[0]);
        std::mem::swap(&mut self.gradient, &mut self.earlier[1]);
    }

    /// The proximal step from the state.
    pub fn take_step(&mut self, local: &mut Local, step: f64, effort: Effort) -> Result<()> {
        let effort = Effort { from: &self.earlier[0], ..effort };
        self.inexact = !local.set.approach(&mut local.objective, step, effort, &self.state, &mut self.point)?;
        Ok(())
    }

    pub fn measure(&mut self, scale: &[f64]) {
        vectorised(
            #[inline(always)]
            || {
                let in_user_units = |value: f64, scale: f64| (value * scale) * (value * scale);
                self.terms = [
                    squared_distance(&self.point, &self.earlier[0]),
                    squared_distance(&self.gradient, &self.earlier[1]),
                    dot(&self.point, &self.point),
                    dot(&self.gradient, &self.gradient),
                    reduce(&self.history.residual, scale, in_user_units),
                    reduce(&self.gradient, scale, in_user_units),
                    squared_distance(&self.point, &self.state),
                    f64::from(self.inexact),
                ];
            },
        );
    }
}
