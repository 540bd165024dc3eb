//! From a cost in one scenario to its expectation: exact where possible, else over draws.

mod descent;
mod differences;
mod kernel;
mod marginal;
mod objective;
mod reading;
mod recourse;
mod sample;
mod streams;

pub(crate) use descent::{Accuracy, Descent};
pub(crate) use kernel::{Kernel, Subroutine, Workspace};
pub(crate) use marginal::{Jacobian, Marginal, NO_WIDTH, Room};
pub(crate) use objective::{Objective, Sampling, iteration_work};
pub(crate) use reading::Reading;
pub(crate) use recourse::{Extensive, Recourse, require_served};
pub(crate) use sample::{Sample, is_exact};
pub(crate) use streams::Independent;
