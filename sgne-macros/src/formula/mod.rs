//! A function's body as a graph of operations, with its derivative.

mod analysis;
mod bindings;
mod calls;
mod constraints;
mod data;
mod derivative;
mod graph;
mod inputs;
mod lower;
mod methods;
mod statements;

pub(crate) use analysis::{Degree, degrees, is_nonsmooth, split_kinks};
pub(crate) use derivative::{Gradient, gradient};
pub(crate) use graph::{Graph, Id, Input, Node, Op, Seat, Stage, our_self};
pub(crate) use lower::lower;
pub(crate) use statements::{Statement, state};

use syn::{Ident, ImplItemFn, Type};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Cost,
    Marginal,
    Quantity,
    Local,
    Recourse,
    /// A player's own constraints, and those that all share.
    Constraint,
    Shared,
}

impl Role {
    pub fn has_value(self) -> bool {
        !matches!(self, Self::Local | Self::Constraint | Self::Shared)
    }

    fn has_constraints(self) -> bool {
        !self.has_value() || self == Self::Recourse
    }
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

impl Argument {
    pub const ALL: [Self; 5] = [Self::Decision, Self::Scenario, Self::Total, Self::Rivals, Self::All];

    pub fn of(ty: &Type) -> Option<Self> {
        Self::ALL.into_iter().find(|argument| format!("{argument:?}") == type_name(ty))
    }
}

pub(crate) fn type_name(ty: &Type) -> String {
    match ty {
        Type::Path(path) => path.path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default(),
        Type::Reference(reference) => type_name(&reference.elem),
        Type::Group(group) => type_name(&group.elem),
        _ => String::new(),
    }
}

/// What a formula can use of its `impl` block.
#[derive(Default)]
pub(crate) struct Scope {
    /// The functions that it can call.
    pub functions: Vec<ImplItemFn>,
    /// Each `#[quantity]`, with the runtime's name for its shape.
    pub quantities: Vec<(Ident, &'static str)>,
}

/// `excess ≤ 0`, or `excess = 0`.
#[derive(Clone)]
pub(crate) struct Constraint {
    pub name: String,
    pub excess: Id,
    pub equal: bool,
}

#[derive(Clone)]
pub(crate) struct Formula {
    pub role: Role,
    pub graph: Graph,
    pub constraints: Vec<Constraint>,
    /// The final expression; a `#[local]` function has none.
    pub value: Option<Id>,
}
