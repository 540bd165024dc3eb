//! Polytopes, and the nearest points and proximal steps on them.

mod bundle;
mod conflict;
mod polytope;
mod projector;
mod prox;

pub(crate) use conflict::{Limit, conflict};
pub(crate) use polytope::Polytope;
pub(crate) use projector::Projector;
pub(crate) use prox::{Cut, Effort, Kinks, Prox};
