//! The code that records a gradient on a tape, one call for each of its operations.

use super::nodes::{Slot, literal};
use super::private;
use crate::formula::{Gradient, Graph, Id, Input, Node, Op, Stage};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

/// Borrows a variable of set-up.
type Borrow<'a> = &'a mut dyn FnMut(Id, Slot) -> Ident;

struct Recorder<'a> {
    graph: &'a Graph,
    borrow: Borrow<'a>,
    recorded: Vec<bool>,
    code: TokenStream,
}

/// Statements that record a gradient, after any `multipliers`. A player with an attitude to risk records the
/// `cost` too; for any other that is never compiled to machine code.
pub(super) fn record<'a>(
    graph: &'a Graph,
    multipliers: Option<Id>,
    gradient: &Gradient,
    cost: Option<Id>,
    borrow: Borrow<'a>,
) -> TokenStream {
    let mut recorder = Recorder { graph, borrow, recorded: vec![false; graph.nodes.len()], code: TokenStream::new() };
    if let Some(multipliers) = multipliers {
        recorder.value(multipliers);
        recorder.bends(gradient, true);
    }
    for &(input, slope) in &gradient.slopes {
        let (tape, slope, source) = (private("tape"), recorder.value(slope), (recorder.borrow)(input, Slot::Source));
        let method = match graph[input].op {
            Op::Input(Input::RivalsTotal, _) => quote!(add_total_slope),
            Op::Input(Input::RivalsEach, _) => quote!(add_listed_slope::<false, _>),
            Op::Input(Input::RivalsPlaced, _) => quote!(add_listed_slope::<true, _>),
            Op::Input(Input::RivalAt(_), _) => quote!(add_seat_slope),
            _ => quote!(add_slope),
        };
        recorder.code.extend(quote!(#tape.#method(#source, #slope);));
    }
    if multipliers.is_none() {
        recorder.bends(gradient, false);
    }
    let Some(cost) = cost else { return recorder.code };
    let (slopes, tape, cost) = (std::mem::take(&mut recorder.code), private("tape"), recorder.value(cost));
    let terms = recorder.code;
    quote!(#slopes if <Self as op::Declared>::HAS_RISK && #tape.takes_costs() { #terms #tape.add_cost(#cost); })
}

/// The runtime's rule for an entrywise operation: `AtLeast` for `at_least`.
fn rule(name: &str) -> Ident {
    let capitalised = name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]);
    format_ident!("{}", capitalised.collect::<String>())
}

impl Recorder<'_> {
    /// In a constraint each kink is `announced`, before anything has read its slope.
    fn bends(&mut self, gradient: &Gradient, announced: bool) {
        for &(slope, factor, times) in &gradient.bends {
            let (tape, factor, times) = (private("tape"), self.value(factor), literal(times));
            self.code.extend(announced.then(|| quote!(#tape.count_next(#factor, #times);)));
            let slope = self.value(slope);
            self.code.extend(quote!(#tape.add_bend(#slope, #factor, #times);));
        }
    }

    /// The variable that holds a node's place on the tape.
    fn value(&mut self, id: Id) -> Ident {
        let (tape, name) = (private("tape"), private(&format!("t_{id}")));
        if !std::mem::replace(&mut self.recorded[id], true) {
            let call = self.call(id);
            self.code.extend(quote!(let #name = #tape.#call;));
            let is_its_slope = |node: &&Node| node.op == Op::Entrywise("direction") && node.operands[1] == id;
            if let Some(vector) = self.graph.nodes.iter().find(is_its_slope).map(|slope| self.value(slope.operands[0]))
            {
                self.code.extend(quote!(let #name = #tape.norm(#vector, #name);));
            }
        }
        name
    }

    /// The method call that records a node, after its operands have been recorded.
    fn call(&mut self, id: Id) -> TokenStream {
        let (graph, node) = (self.graph, &self.graph[id]);
        let (first, last) = (node.operands.first().copied().unwrap_or(id), node.operands.last().copied().unwrap_or(id));
        let mut borrowed = |method: &str, id: Id, slot: Slot| {
            let (method, argument) = (format_ident!("{method}"), (self.borrow)(id, slot));
            quote!(#method(#argument))
        };
        match (&node.op, &graph[first].op) {
            (&Op::Number(number), _) => {
                let number = literal(number);
                return quote!(number(#number));
            }
            (op, _) if node.stage == Stage::Setup && *op != Op::Shaped => return borrowed("data", id, Slot::Value),
            (Op::Input(Input::Field, _), _) => return borrowed("field", id, Slot::Source),
            (Op::Input(Input::RivalsEach, _), _) => return borrowed("rivals", id, Slot::Source),
            (Op::Input(Input::RivalAt(_), _), _) => return borrowed("seat", id, Slot::Source),
            (Op::Input(..), _) => return borrowed("own", id, Slot::Source),
            // The rivals' part of these is only ever added to the own part.
            (_, Op::Input(Input::RivalsTotal, _)) => return borrowed("total", first, Slot::Source),
            (_, Op::Input(Input::RivalsPlaced, _)) => return borrowed("all", first, Slot::Source),
            _ => {}
        }
        let is_data_first = !matches!(node.op, Op::Entrywise(_)) && node.operands.len() == 2;
        let (a, b) = (if is_data_first { self.value(last) } else { self.value(first) }, self.value(last));
        let data = is_data_first.then(|| (self.borrow)(first, Slot::Value));
        let shape = node.shape_of.map(|like| (self.borrow)(like, Slot::Shape));
        let slope = matches!(node.op, Op::MappedSlope | Op::AppliedSlope);
        match node.op {
            Op::Entrywise(name) => match rule(name) {
                rule if node.operands.len() == 1 => quote!(unary(op::Rule::#rule, #a)),
                rule => quote!(binary(op::Rule::#rule, #a, #b)),
            },
            Op::Product => quote!(product(#data, #a)),
            Op::Transposed => quote!(transposed(#data, #a, #shape)),
            Op::Sum => quote!(sum(#a)),
            Op::Largest => quote!(largest(#a)),
            Op::Top => quote!(top(#a)),
            Op::Multipliers(equal) => quote!(multipliers(#a, #equal)),
            Op::AtLargest => quote!(at_largest(#a)),
            Op::Shaped => quote!(shaped(#a, #shape)),
            Op::Mapped | Op::MappedSlope => quote!(mapped(#data, #a, #slope)),
            Op::Applied | Op::AppliedSlope => quote!(applied(#data, #a, #slope)),
            ref op => unreachable!("{op:?} is computed at set-up only"),
        }
    }
}
