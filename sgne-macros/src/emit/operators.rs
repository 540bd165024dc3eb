//! The bodies of `describe` and `operators`.

use super::nodes::{Slot, borrowed, expression, literal, passed_to, set_up, typed_shape, variable};
use super::{linear, private, statements, tape, text};
use crate::formula::{
    Degree, Formula, Gradient, Graph, Id, Input, Op, Role, Stage, degrees, gradient, is_nonsmooth, split_kinks,
};
use crate::parse::Functions;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::collections::{BTreeMap, BTreeSet};
use syn::ext::IdentExt;

/// What one operator computes: a value, and slopes to add to the gradient through their inputs.
#[derive(Default)]
struct Outputs {
    value: Option<Id>,
    gradient: Gradient,
}

impl Outputs {
    fn roots(&self) -> Vec<Id> {
        self.value.into_iter().chain(self.gradient.slopes.iter().map(|pair| pair.1)).collect()
    }
}

pub(super) fn bodies(functions: Functions) -> (TokenStream, TokenStream) {
    let Functions { cost, maximises, quantities, locals, mut recourse, .. } = functions;
    let Formula { role, mut graph, value: Some(written), .. } = cost else { unreachable!("a cost has a value") };
    if let Some(Formula { graph, value: Some(value), .. }) = recourse.as_mut().filter(|_| maximises) {
        graph.source.clone_from(&graph.nodes[*value].source);
        *value = graph.unary("neg", *value);
    }
    let (value, source) =
        (borrowed(&graph, written, Slot::Value), graph[written].source.as_ref().map(text).unwrap_or_default());
    let (outputs, smooth, check) = if role == Role::Marginal {
        let whole = graph.add(Op::Input(Input::Whole, format_ident!("decision")), &[]);
        let (gradient, description) =
            (Gradient { slopes: vec![(whole, written)], bends: Vec::new() }, private("description"));
        let outputs = [Outputs::default(), Outputs { value: None, gradient }, Outputs::default()];
        (outputs, Some(written), quote!(op::require_whole(#value, #description, #source)))
    } else {
        let root = if maximises { graph.unary("neg", written) } else { written };
        let [smooth, kinked] = split_kinks(&mut graph, root);
        let [gradient, kinks] =
            [smooth, kinked].map(|part| part.map(|part| gradient(&mut graph, part, None)).unwrap_or_default());
        let outputs = [
            Outputs { value: smooth, gradient: Gradient::default() },
            Outputs { value: None, gradient },
            Outputs { value: kinked, gradient: kinks },
        ];
        (outputs, smooth, passed_to("require_number", &value, graph[written].span()))
    };

    let nonsmooth = smooth.is_some_and(|value| is_nonsmooth(&graph, value));
    let analysis = analysis(&graph, &outputs, recourse.as_ref(), [nonsmooth, maximises]);
    let (quantities, locals) = (quantities.iter().map(statements::quantity), locals.iter().map(linear::writer));
    let second_stage = recourse.as_ref().map_or(quote!(|_| ::core::result::Result::Ok(())), linear::writer);
    let marginal = (role == Role::Marginal).then(|| quote!(.without_cost()?));
    let describe = quote! {
        ::core::result::Result::Ok(op::Declared::declare(self)? #(#quantities)* #(.local(#locals)?)* #marginal .analysed(#analysis))
    };
    (describe, operators(&graph, &check, &outputs, &second_stage))
}

/// The arguments of `Description::analysed`.
fn analysis(
    graph: &Graph,
    [cost, gradient, kinks]: &[Outputs; 3],
    recourse: Option<&Formula>,
    [nonsmooth, maximises]: [bool; 2],
) -> TokenStream {
    let fields = |graph: &Graph| -> BTreeSet<String> {
        graph
            .nodes
            .iter()
            .filter_map(|node| {
                if let Op::Input(Input::Field, name) = &node.op { Some(name.unraw().to_string()) } else { None }
            })
            .collect()
    };
    let highest = |outputs: &Outputs, counts: &dyn Fn(&Op) -> bool| {
        let degrees = degrees(graph, false, counts);
        outputs.roots().into_iter().map(|id| degrees[id]).max().unwrap_or(Degree::Constant)
    };
    let second_stage = recourse.map(|recourse| fields(&recourse.graph)).unwrap_or_default();
    let usages = (&fields(graph) | &second_stage).into_iter().map(|field| {
        let mut degrees = [gradient, cost, kinks].map(|outputs| highest(outputs, &|op| matches!(op, Op::Input(Input::Field, name) if name.unraw() == field)));
        if second_stage.contains(&field) {
            degrees[2] = Degree::General;
        }
        let [gradient, value, kinks] = degrees.map(|degree| format_ident!("{}", ["Unused", "Affine", "General", "General"][degree as usize]));
        quote!((#field, op::Usage { gradient: op::Dependence::#gradient, value: op::Dependence::#value, kinks: op::Dependence::#kinks }))
    });
    let degree = highest(gradient, &|op| matches!(op, Op::Input(input, _) if *input != Input::Field));
    let general_in_rivals =
        highest(gradient, &|op| matches!(op, Op::Input(input, _) if input.is_rivals())) == Degree::General;
    let (piecewise, two_stage, polynomial, quadratic) =
        (kinks.value.is_some(), recourse.is_some(), !general_in_rivals, degree <= Degree::Affine);
    quote! {
        &[#(#usages),*],
        op::Traits {
            piecewise: #piecewise, two_stage: #two_stage, nonsmooth: #nonsmooth, polynomial: #polynomial, quadratic: #quadratic,
            maximises: #maximises,
        }
    }
}

/// The statements of one closure, and the variables of set-up that it borrows.
#[derive(Default)]
struct Body {
    code: TokenStream,
    /// Each variable, and whether the closure writes to it.
    borrows: BTreeMap<(Id, Slot), bool>,
}

impl Body {
    /// Computes the nodes of `stage` that `roots` need. Values of earlier stages are borrowed.
    fn new(graph: &Graph, stage: Stage, roots: &[Id]) -> (Self, Vec<usize>) {
        // A change of shape is free, so it is never stored.
        let is_here = |id: Id| graph[id].stage == stage || graph[id].op == Op::Shaped;
        let (mut uses, mut body) = (vec![0; graph.nodes.len()], Self::default());
        roots.iter().for_each(|&id| uses[id] += 1);
        for id in (0..uses.len()).rev().filter(|&id| is_here(id)) {
            let passed_on =
                if matches!(graph[id].op, Op::Shaped | Op::Entrywise("neg")) { uses[id] } else { uses[id].min(1) };
            graph[id].operands.iter().for_each(|&operand| uses[operand] += passed_on);
        }
        (0..uses.len()).filter(|&id| !is_here(id)).for_each(|id| uses[id] = 0);
        for id in (0..uses.len()).filter(|&id| uses[id] > 0) {
            let (name, value) = (
                variable(graph, id, Slot::Value),
                expression(graph, id, &mut |id, slot| body.refer(graph, &uses, id, slot)),
            );
            let is_lazy = matches!(graph[id].op, Op::Entrywise(name) if name != "neg")
                || matches!(graph[id].op, Op::Mapped | Op::MappedSlope);
            if (is_lazy && uses[id] > 1) || (stage == Stage::Round && roots.contains(&id)) {
                body.borrows.insert((id, Slot::Value), true);
                body.code.extend(quote!(let #name = op::keep(#value, #name);));
            } else {
                body.code.extend(quote!(let #name = #value;));
            }
        }
        (body, uses)
    }

    fn refer(&mut self, graph: &Graph, uses: &[usize], id: Id, slot: Slot) -> TokenStream {
        if let (Slot::Value, Some(number)) = (slot, graph.as_number(id)) {
            return literal(number);
        } else if slot != Slot::Value || uses[id] == 0 {
            self.borrows.insert((id, slot), matches!(slot, Slot::Scratch | Slot::Back));
        }
        let name = variable(graph, id, slot);
        quote!(#name)
    }

    fn step(graph: &Graph, outputs: &Outputs, returns: bool) -> Self {
        let ((mut body, uses), out) = (Self::new(graph, Stage::Step, &outputs.roots()), private("out"));
        for &(input, slope) in &outputs.gradient.slopes {
            let arguments = [(input, Slot::Source), (slope, Slot::Value), (input, Slot::Back)]
                .map(|(id, slot)| body.refer(graph, &uses, id, slot));
            body.code.extend(quote!(op::add_slope(#(#arguments,)* #out);));
        }
        let value = outputs.value.map_or(quote!(0f64), |id| body.refer(graph, &uses, id, Slot::Value));
        body.code.extend(returns.then(|| quote!(op::sum(#value))));
        body
    }

    /// Records either gradient on a tape, which the core differentiates again.
    fn record(graph: &Graph, cost: Option<Id>, gradient: &Outputs, kinks: &Outputs) -> Self {
        let (mut borrows, is_kinks) = (BTreeMap::new(), private("kinks"));
        let [gradient, kinks] = [(gradient, cost), (kinks, kinks.value)].map(|(outputs, cost)| {
            tape::record(graph, None, &outputs.gradient, cost, &mut |id, slot| {
                borrows.insert((id, slot), false);
                variable(graph, id, slot)
            })
        });
        Self { code: quote!(if #is_kinks { #kinks } else { #gradient }), borrows }
    }
}

fn operators(
    graph: &Graph,
    check: &TokenStream,
    [cost, gradient, kinks]: &[Outputs; 3],
    second_stage: &TokenStream,
) -> TokenStream {
    let steps = [Body::step(graph, cost, true), Body::step(graph, gradient, false), Body::step(graph, kinks, true)];
    let borrowed_by_steps = steps.iter().flat_map(|body| body.borrows.keys());
    let lifted: BTreeSet<Id> = borrowed_by_steps
        .filter(|(id, slot)| *slot == Slot::Value && graph[*id].stage == Stage::Round)
        .map(|key| key.0)
        .collect();
    let prepare = Body::new(graph, Stage::Round, &Vec::from_iter(lifted)).0;

    let record = Body::record(graph, cost.value, gradient, kinks);

    let bodies = [&prepare, &steps[0], &steps[1], &steps[2], &record];
    let state: BTreeSet<(Id, Slot)> = bodies.iter().flat_map(|body| body.borrows.keys().copied()).collect();
    let [kept, description, rivals, x, xi, out] = ["state", "description", "rivals", "x", "xi", "out"].map(private);
    let [is_kinks, tape] = ["kinks", "tape"].map(private);
    let [prepare, cost, gradient, kinks, record] = bodies.map(|body| {
        let borrows = state.iter().enumerate().filter_map(|(place, &(id, slot))| {
            let (name, place, mutable) = (
                variable(graph, id, slot),
                syn::Index::from(place),
                body.borrows.get(&(id, slot))?.then(|| quote!(mut)),
            );
            Some(quote!(let #name = &#mutable #kept.#place;))
        });
        let code = &body.code;
        quote!({ #(#borrows)* #code })
    });
    let nodes = (0..graph.nodes.len()).map(|id| set_up(graph, id, |id| typed_shape(graph, id)));
    let shapes = state.iter().filter(|key| key.1 == Slot::Shape).map(|&(id, slot)| {
        let (name, value) = (variable(graph, id, slot), borrowed(graph, id, Slot::Value));
        quote!(let #name = op::shape(#value);)
    });
    let parts = state.iter().map(|&(id, slot)| {
        let name = variable(graph, id, slot);
        if slot == Slot::Back { quote!(op::Scratch::default()) } else { quote!(#name) }
    });
    let zeros = statements::zeros();
    quote! {
        #zeros
        #(#nodes)*
        (#check)?;
        #(#shapes)*
        ::core::result::Result::Ok(op::compiled(
            (self, #description, (#(#parts,)*)),
            |#kept, #rivals| #prepare,
            |#kept, #x, #xi| #cost,
            #[inline(always)] |#kept, #x, #xi, #out| #gradient,
            |#kept, #x, #xi, #out| #kinks,
            #second_stage,
            |#kept, #is_kinks, #tape| #record,
        ))
    }
}
