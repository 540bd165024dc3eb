//! The two kinds of method behind the one face that the driver sees.

use super::Progress;
use super::{options::Options, settled::Settled};
use crate::archive::Archive;
use crate::central::{Central, Goal, Standing};
use crate::distributed::{Distributed, Measure};
use crate::error::{Error, Result};
use crate::expectation::Sampling;
use crate::linalg::{distance, norm};
use crate::problem::{Point, Problem, Stage};

pub(super) enum Runner<'g> {
    Central(Box<Central<'g>>),
    Distributed(Box<Distributed<'g>>),
}

impl<'g> Runner<'g> {
    pub fn new(stage: &'g Stage<'g>, settled: &Settled, options: &Options) -> Result<Self> {
        let (setting, zeros) = (stage.setting, || vec![0.0; stage.setting.shared.rows.len()]);
        let start = options.start.as_ref().map(|(profile, prices)| Point {
            profile: profile.clone(),
            multipliers: prices.as_ref().map_or_else(zeros, |prices| setting.shared.multipliers(prices)),
        });
        let Some(plan) = settled.plan else {
            let problem = Problem::balanced(stage, settled.sampling, start.as_ref().map(|point| &point.profile[..]))?;
            let goal = Goal::new(
                if settled.exact { settled.tolerance } else { 0.1 * settled.standard },
                settled.exact,
                setting.layout.len(),
            );
            return Ok(Self::Central(Box::new(Central::new(
                problem,
                &start.map_or_else(zeros, |point| point.multipliers),
                goal,
            )?)));
        };
        let needed = plan.bytes(setting);
        let available = options
            .memory_limit
            .or_else(|| (needed > 1 << 26).then(super::memory::available).flatten())
            .unwrap_or(u64::MAX);
        stage.team.agree(if needed > available { Err(Error::Memory { needed, available }) } else { Ok(()) })?;
        let warm = options.warm.as_ref().filter(|warm| warm.1 == setting.graph.network).map(|warm| &*warm.0);
        Ok(Self::Distributed(Box::new(Distributed::new(stage, plan, settled.sampling, start.as_ref(), warm)?)))
    }

    pub fn problem(&mut self) -> &mut Problem<'g> {
        match self {
            Self::Central(central) => &mut central.steps.problem,
            Self::Distributed(run) => &mut run.problem,
        }
    }

    pub fn round(&mut self, round: u64) -> Result<()> {
        match self {
            Self::Central(central) => central.iterate(),
            Self::Distributed(run) => run.round(round),
        }
    }

    /// Where the central method stands by its own estimate; a distributed one has none.
    pub fn standing(&self) -> Standing {
        match self {
            Self::Central(central) => central.standing,
            Self::Distributed(_) => Standing::Running,
        }
    }

    pub fn measure(&mut self, round: u64) -> Result<Measure> {
        match self {
            Self::Central(central) => {
                Ok(Measure { residual: f64::INFINITY, step: central.steps.reading.relative(), troubled: false })
            }
            Self::Distributed(run) => run.measure(round),
        }
    }

    /// Fills in what is asked for, without any effect on the run.
    pub fn observe(&self, progress: &mut Progress, reference: Option<&[f64]>, spreads: bool) {
        match self {
            Self::Central(central) => {
                let relative = |x: &[f64]| {
                    distance(&central.steps.problem.public.profile, x) / if norm(x) > 0.0 { norm(x) } else { 1.0 }
                };
                (progress.step, progress.distance) = (central.steps.reading.relative(), reference.map(relative));
            }
            Self::Distributed(run) => {
                (progress.step, progress.distance) = (run.relative_step(), reference.map(|x| run.distance_to(x)));
                (progress.estimate_spread, progress.price_spread) = spreads.then(|| run.spreads()).unzip();
            }
        }
    }

    pub fn point(&self) -> Point {
        match self {
            Self::Central(central) => central.point(),
            Self::Distributed(run) => run.point(),
        }
    }

    pub fn resample(&mut self, sampling: Sampling) -> Result<()> {
        match self {
            Self::Central(central) => {
                central.steps.problem.resample(sampling)?;
                central.begin(&central.point())
            }
            Self::Distributed(run) => run.resample(sampling),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        match self {
            Self::Central(central) => central.persist(archive),
            Self::Distributed(run) => run.persist(archive),
        }
    }
}
