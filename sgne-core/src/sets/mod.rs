//! Polytopes, and the nearest points and proximal steps on them.

mod barrier;
mod bundle;
mod conflict;
mod pieces;
mod polytope;
mod projector;
mod prox;

pub(crate) use conflict::{Limit, conflict};
pub(crate) use polytope::Polytope;
pub(crate) use projector::Projector;
pub(crate) use prox::{Effort, Kinks, Lesson, Prox};
