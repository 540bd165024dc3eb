//! The code for linear functions, which builds their matrices at set-up.

use super::nodes::{Slot, borrowed, named, set_up, variable};
use super::{private, text};
use crate::formula::{Constraint, Formula, Graph, Id, Input, Op, Role, Stage};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// A closure that writes the formula's constraints and objective.
pub(super) fn writer(formula: &Formula) -> TokenStream {
    let (graph, program) = (&formula.graph, private("program"));
    let shape = |id: Id| {
        let value = borrowed(graph, id, Slot::Value);
        if graph[id].stage == Stage::Setup { quote!(op::shape(#value)) } else { quote!((#value).shape()) }
    };
    let nodes = (0..graph.nodes.len()).map(|id| match graph[id].stage {
        Stage::Setup => set_up(graph, id, shape),
        _ => {
            let (name, value) = (variable(graph, id, Slot::Value), operation(graph, id));
            quote!(let #name = #value;)
        }
    });
    let constraints = formula.constraints.iter().map(|Constraint { name, excess, equal }| {
        let excess = affine(graph, *excess);
        quote!(#program.require(#name, #excess, #equal);)
    });
    let objective = formula.value.map(|id| {
        let (objective, source) = (affine(graph, id), graph[id].source.as_ref().map(text).unwrap_or_default());
        match formula.role {
            Role::Quantity => quote!(#program.define(#objective);),
            _ => quote!(#program.minimise(#objective, #source)?;),
        }
    });
    quote! {
        move |#program| {
            #(#nodes)*
            #(#constraints)*
            #objective
            ::core::result::Result::Ok(())
        }
    }
}

fn affine(graph: &Graph, id: Id) -> TokenStream {
    let value = borrowed(graph, id, Slot::Value);
    if graph[id].stage == Stage::Setup { quote!(&op::linear::constant(#value)) } else { value }
}

fn operation(graph: &Graph, id: Id) -> TokenStream {
    let (node, program) = (&graph[id], private("program"));
    let source = node.source.as_ref().map(text).unwrap_or_default();
    let first = node.operands.first().map(|&id| borrowed(graph, id, Slot::Value));
    let (a, b) =
        (node.operands.first().map(|&id| affine(graph, id)), node.operands.last().map(|&id| affine(graph, id)));
    match node.op {
        Op::Input(input, ref name) => {
            let (method, named) =
                (if input == Input::Field { quote!(field) } else { quote!(decision) }, named(graph, input, name));
            quote!(#program.#method(#named)?)
        }
        Op::Variables(code) if graph.code[code].is_empty() => quote!(#program.variable()),
        Op::Variables(code) => {
            let len = &graph.code[code];
            quote!(#program.variables(#len))
        }
        Op::Entrywise("neg") => quote!(op::linear::product(&-1f64, #a, #source)?),
        Op::Entrywise(name @ ("add" | "sub" | "mul" | "div" | "gate")) => {
            let function = format_ident!("{name}");
            quote!(op::linear::#function(#a, #b, #source)?)
        }
        Op::Entrywise(name) => {
            let (function, second) = (format_ident!("{name}"), (node.operands.len() == 2).then(|| quote!(b)));
            quote!(op::linear::numeric(|a, b| op::number::#function(a, #second), #a, #b, #source)?)
        }
        Op::Mapped => quote!(op::linear::numeric(|a, _| (#first)(a).0, #b, #b, #source)?),
        Op::Product if matches!(graph[node.operands[0]].op, Op::Stencil("running_sums", _)) => {
            quote!(#program.running_sums(#b))
        }
        Op::Product => quote!(op::linear::product(#first, #b, #source)?),
        Op::Sum => quote!(op::linear::sum(#a)),
        Op::Largest | Op::Top => quote!(op::linear::largest(#a, #source)?),
        ref op => unreachable!("{op:?} is refused in a linear formula"),
    }
}
