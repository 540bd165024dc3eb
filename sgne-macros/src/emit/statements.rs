//! The code for constraints and quantities that are formulas.

use super::nodes::{Slot, borrowed, set_up, typed_shape, variable};
use super::{linear, private, tape};
use crate::formula::{Formula, Graph, Op, Role, Statement};
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use std::collections::BTreeSet;
use syn::{Ident, ext::IdentExt};

/// Sets up the nodes that are needed, and then runs `last` within all their guards.
fn guarded(graph: &Graph, is_needed: &[bool], last: TokenStream) -> TokenStream {
    (0..graph.nodes.len()).rev().filter(|&id| is_needed[id]).fold(last, |rest, id| match graph[id].op {
        Op::Guard(code) => {
            let head = &graph.code[code];
            quote!(#head { #rest })
        }
        _ => {
            let node = set_up(graph, id, |id| typed_shape(graph, id));
            quote!(#node #rest)
        }
    })
}

/// Names a decision and a scenario of zeros for set-up.
pub(super) fn zeros() -> TokenStream {
    let [description, x, xi, zeros] = ["description", "x", "xi", "zeros"].map(private);
    quote! {
        let #zeros = op::zeros(#description);
        let (#x, #xi) = (&#zeros.0[..], &#zeros.1[..]);
    }
}

fn statement(Statement { role, name, graph, multipliers, gradient }: &Statement) -> TokenStream {
    let (mut state, [list, kept, tape]) = (BTreeSet::new(), ["list", "state", "tape"].map(private));
    let record = tape::record(graph, Some(*multipliers), gradient, None, &mut |id, slot| {
        state.insert((id, slot));
        variable(graph, id, slot)
    });
    let parts = state.iter().map(|&(id, slot)| match slot {
        Slot::Shape => typed_shape(graph, id),
        _ => {
            let name = variable(graph, id, slot);
            quote!(::core::clone::Clone::clone(&#name))
        }
    });
    let (names, excess) = (state.iter().map(|&(id, slot)| variable(graph, id, slot)), graph[*multipliers].operands[0]);
    let (kind, shape) = (format_ident!("{role:?}"), typed_shape(graph, excess));
    let add = quote! {
        #list.add(op::Kind::#kind, #name, #shape, (#(#parts,)*), |#kept, #tape| {
            let (#(#names,)*) = #kept;
            #record
        });
    };
    guarded(graph, &graph.needed(state.iter().map(|key| key.0).chain([excess])), add)
}

/// `Player::write_statements`, if there are any.
pub(super) fn method(runtime: &TokenStream, statements: &[Statement]) -> Option<TokenStream> {
    let ([description, rivals, list], zeros) = (["description", "rivals", "list"].map(private), zeros());
    let each = statements.iter().map(statement);
    (!statements.is_empty()).then(|| {
        quote! {
            fn write_statements<'game>(
                &'game self,
                #description: &'game #runtime::Description,
                #rivals: #runtime::Rivals<'game>,
                #list: &mut op::Statements<'game>,
            ) -> ::core::result::Result<(), #runtime::Error> {
                #zeros
                #({ #each })*
                ::core::result::Result::Ok(())
            }
        }
    })
}

/// The call that adds a `#[quantity]` to the description.
pub(super) fn quantity((name, formula): &(Ident, Formula)) -> TokenStream {
    let Formula { graph, value: Some(value), role: Role::Quantity, .. } = formula else {
        unreachable!("it has a value")
    };
    let declared = graph.quantities.iter().find(|quantity| quantity.0 == *name).map(|it| format_ident!("{}", it.1));
    let (found, span) = (borrowed(graph, *value, Slot::Value), graph[*value].span());
    let shape = quote_spanned!(span=> ::core::result::Result::Ok(op::declared::<op::#declared, _>(#found)));
    let ([description, rivals], zeros) = (["description", "rivals"].map(private), zeros());
    let (name, body) = (name.unraw().to_string(), guarded(graph, &graph.needed([*value]), shape));
    let measure = quote!(|#description, #rivals| { #zeros #body });
    match formula.is_linear().then(|| linear::writer(formula)) {
        Some(writer) => quote!(.linear_quantity(#name, #measure, #writer)?),
        None => quote!(.nonlinear_quantity(#name, #measure)?),
    }
}
