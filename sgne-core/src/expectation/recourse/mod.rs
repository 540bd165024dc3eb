//! Second-stage linear programs.
//!
//! A program falls into independent blocks, each with its own cache of optimal bases. If the
//! random fields only shift its right-hand side, one program serves all scenarios; otherwise each
//! scenario has its own. A basis is a dense matrix, so large blocks are left to the interior method.

mod block;
mod dual;
mod extensive;
mod program;
mod served;
mod sparse;
mod table;

pub(crate) use extensive::Extensive;
pub(crate) use served::{Stage, require_served};

use crate::archive::Archive;
use crate::error::{Error, Result, sketch};
use crate::expectation::{Kernel, Sample};
use crate::model::Description;
use crate::model::op::linear::Constraints;
use program::Program;

#[derive(Debug, Clone)]
pub(crate) enum Recourse {
    Shared(Program),
    /// By the scenario's number in the current sample.
    PerScenario(Vec<Program>),
    /// With so many coefficients.
    Large(usize),
}

/// A block with more variables than this is large.
const MOST_CACHED: usize = 60;

/// Why a program has no optimum.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Failure {
    Infeasible,
    Unbounded,
    Numerical,
}

fn write(kernel: &dyn Kernel, description: &Description, xi: Option<&[f64]>) -> Result<Option<Program>> {
    let mut constraints = Constraints::new(description, xi);
    kernel.second_stage(&mut constraints)?;
    Program::new(constraints, description.set.len(), description.scenario_len())
}

impl Recourse {
    /// The player's second stage, if it has one. `xi` is any scenario, to find mistakes with.
    pub fn new(kernel: &dyn Kernel, description: &Description, xi: &[f64]) -> Result<Option<Self>> {
        let shared = write(kernel, description, None);
        let is_shared = shared.is_ok();
        Ok(shared.or_else(|_| write(kernel, description, Some(xi)))?.map(|program| match is_shared {
            _ if program.largest_block() > MOST_CACHED => Self::Large(program.size()),
            true => Self::Shared(program),
            false => Self::PerScenario(Vec::new()),
        }))
    }

    /// Prepares for a new list of scenarios.
    pub fn load(&mut self, kernel: &dyn Kernel, description: &Description, sample: &Sample) -> Result<()> {
        match self {
            Self::Shared(program) => program.load(sample),
            Self::Large(_) => {}
            Self::PerScenario(programs) => {
                programs.clear();
                for (_, xi) in sample.iter() {
                    programs.extend(write(kernel, description, Some(xi))?);
                }
            }
        }
        Ok(())
    }

    /// The number of coefficients in one scenario's program.
    pub fn size(&self) -> usize {
        match self {
            Self::Shared(program) => program.size(),
            Self::PerScenario(programs) => programs.first().map_or(0, Program::size),
            Self::Large(size) => *size,
        }
    }

    /// A linear function below the mean value over the loaded sample: its value at `x`, and its slope.
    pub fn underestimate(&mut self, x: &[f64], sample: &Sample, slope: &mut [f64]) -> Option<f64> {
        match self {
            Self::Shared(program) => program.underestimate(x, sample.weights(), slope),
            _ => None,
        }
    }

    /// The optimal value; adds `weight` times a subgradient in `x` to `slope`. `number` is the
    /// scenario's place in the loaded list, if it comes from there.
    pub fn solve(
        &mut self,
        (kernel, description): (&dyn Kernel, &Description),
        (x, xi): (&[f64], &[f64]),
        number: Option<usize>,
        weight: f64,
        slope: &mut [f64],
    ) -> Result<f64> {
        let outcome = match (self, number) {
            (Self::Shared(program), _) => program.solve(x, xi, number, weight, slope),
            (Self::PerScenario(programs), Some(number)) => programs[number].solve(x, xi, None, weight, slope),
            (Self::PerScenario(_), None) => write(kernel, description, Some(xi))?
                .map_or(Ok(0.0), |mut program| program.solve(x, xi, None, weight, slope)),
            (Self::Large(_), _) => {
                sparse::solve(&Extensive::new((kernel, description), &Sample::single(xi))?, x, weight, slope)
            }
        };
        outcome.map_err(|failure| explain(failure, description, xi, &format!("after the decision {}", sketch(x))))
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        match self {
            Self::Shared(program) => program.persist(archive),
            Self::PerScenario(programs) => programs.iter_mut().for_each(|program| program.persist(archive)),
            Self::Large(_) => {}
        }
    }
}

#[cold]
fn explain(failure: Failure, description: &Description, xi: &[f64], when: &str) -> Error {
    let read = description.fields.iter().filter(|field| field.usage.kinks != crate::model::Dependence::Unused);
    let parts = read.map(|field| {
        let values = &xi[field.span.clone()];
        match field.law.outcomes.iter().flatten().position(|outcome| outcome.1 == values) {
            Some(index) => format!("scenario {} of `{}`, {}", index + 1, field.name, sketch(values)),
            None => format!("the scenario `{}` = {}", field.name, sketch(values)),
        }
    });
    let scenario = parts.reduce(|a, b| format!("{a} and {b}")).unwrap_or_else(|| "its only scenario".into());
    let outcome = match failure {
        Failure::Infeasible => Error::INFEASIBLE,
        Failure::Unbounded => "unbounded",
        Failure::Numerical => "too badly scaled to solve",
    };
    Error::Recourse { player: description.name.clone(), scenario: format!("{scenario}, {when}"), outcome }
}
