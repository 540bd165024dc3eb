//! A function's body as a graph of operations, with its derivative.

mod analysis;
mod constraints;
mod data;
mod derivative;
mod graph;
mod lower;
mod methods;

pub(crate) use analysis::{Degree, degrees, is_nonsmooth, split_kinks};
pub(crate) use derivative::{Gradient, gradient};
pub(crate) use graph::{Graph, Id, Input, Node, Op, Stage, our_self};
pub(crate) use lower::lower;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Cost,
    Local,
    Recourse,
}

/// What a function's argument stands for, by the name of its type.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Argument {
    Decision,
    Scenario,
    Total,
    Rivals,
    All,
}

/// `excess ≤ 0`, or `excess = 0`.
pub(crate) struct Constraint {
    pub name: String,
    pub excess: Id,
    pub equal: bool,
}

pub(crate) struct Formula {
    pub graph: Graph,
    pub constraints: Vec<Constraint>,
    /// The final expression; a `#[local]` function has none.
    pub value: Option<Id>,
}
