//! The distributed methods, in which each player talks only to its neighbours.
//!
//! A method is one player's [`Scheme`](scheme::Scheme) for a round. One [`Frame`] runs any of them.

mod balance;
mod common;
mod douglas_rachford;
mod forward_backward;
mod frame;
mod gains;
mod probe;
mod proof;
mod responder;
mod schedule;
mod scheme;
mod setup;
mod spread;
mod steps;
mod totals;
mod vector;
mod watch;

pub(crate) use common::totals_read;
pub use schedule::Schedule;
pub use steps::Steps;

use crate::central::Goal;
use crate::error::Result;
use crate::game::Setting;
use crate::method::{Algorithm, Method};
use crate::problem::{History, Metric, Point, Problem};
use frame::Frame;
use serde::Serialize;

/// With up to this many estimates in all, a long memory takes no more than 60 MB.
const FEW_ESTIMATES: usize = 1 << 16;
const LONG_MEMORY: usize = 24;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub(crate) enum Tuning {
    Automatic,
    /// Forward-backward reads this as the paper's parameters.
    Given(Steps),
}

/// How a distributed run goes.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Plan {
    pub method: Method,
    pub tuning: Tuning,
    pub relaxation: Schedule,
    /// Fresh draws in each round, if the steps are stochastic.
    pub draws: Option<Schedule>,
    /// Anderson's memory; 0 is no acceleration.
    pub memory: usize,
}

impl Plan {
    /// Whether best responses respect all of a player's own constraints, which makes the second
    /// half's projection needless. The paper's split into a box and a projection is there for
    /// Subroutine 1; it crawls where a constraint is only just active.
    fn responds_on_own_set(&self) -> bool {
        self.tuning == Tuning::Automatic && self.draws.is_none()
    }

    /// Anderson's memory once a run has proved slow. It is longer if the estimates are few.
    fn later_memory(&self, setting: &Setting) -> usize {
        if self.memory > 0 && setting.layout.players() * self.width(setting) <= FEW_ESTIMATES {
            LONG_MEMORY
        } else {
            self.memory
        }
    }

    /// How many numbers a player estimates, at most.
    fn width(&self, setting: &Setting) -> usize {
        let layout = &setting.layout;
        let lumped = || layout.zero_totals().len() + layout.len() / layout.players();
        setting.shared.rows.len() + if self.method == Method::Totals { lumped() } else { layout.len() }
    }

    /// The multiplications of a round of Algorithm 1 in this process, without the best responses.
    pub fn least_work(&self, setting: &Setting) -> f64 {
        let (len, players) = (setting.layout.len() + setting.shared.rows.len(), setting.team.local.len());
        let degree = 2 * setting.graph.network.links().len() / setting.layout.players();
        players as f64 * (1000 + len * (12 + 2 * degree + 3 * self.memory)) as f64
    }

    /// The bytes that this process needs for its players' estimates.
    pub fn bytes(&self, setting: &Setting) -> u64 {
        8 * (setting.team.local.len() * self.width(setting)) as u64
            * (8 + 2 * History::vectors(self.later_memory(setting)) as u64)
    }

    /// `problem` is in the user's units, with its start published.
    pub fn begin<'g>(
        self,
        problem: Problem<'g>,
        goal: Option<Goal>,
        from: (Option<&Point>, Option<&Warm>),
    ) -> Result<Box<dyn Algorithm<'g> + 'g>> {
        Ok(match self.method {
            Method::Totals => Box::new(Frame::<totals::Totals>::new(problem, self, goal, from)?),
            Method::ForwardBackward => {
                Box::new(Frame::<forward_backward::ForwardBackward>::new(problem, self, None, from)?)
            }
            _ => Box::new(Frame::<douglas_rachford::DouglasRachford>::new(problem, self, None, from)?),
        })
    }
}

/// The players' states at the end of a run, from which a similar game starts well.
#[derive(Debug)]
pub(crate) struct Warm {
    metric: Metric,
    rows: usize,
    method: Method,
    factors: balance::Factors,
    /// Each local player's state, and its last estimates and prices.
    pub states: Vec<(Vec<f64>, Vec<f64>)>,
}
