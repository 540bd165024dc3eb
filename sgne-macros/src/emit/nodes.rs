//! The code of single nodes, at set-up and inside the operators.
//!
//! Set-up computes every node once, at zero, into a variable of its own. That finds each type and
//! length and checks that they fit. The operators then borrow the variables that they need.

use super::{private, text};
use crate::formula::{Graph, Id, Input, Op, Seat, Stage};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Ident, ext::IdentExt};

/// The variables that belong to a node.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    Value,
    Shape,
    /// Where an input lies.
    Source,
    Scratch,
    /// Room for carrying a slope back through an input.
    Back,
}

pub(super) fn variable(graph: &Graph, id: Id, slot: Slot) -> Ident {
    let node = &graph[id];
    let last_word = |code: &TokenStream| match code.clone().into_iter().last() {
        Some(proc_macro2::TokenTree::Ident(word)) => word.unraw().to_string(),
        _ => "data".into(),
    };
    let stem = match (&node.name, &node.op) {
        (Some(name), _) => name.trim_start_matches("r#").into(),
        (_, Op::Input(input, name)) if !input.is_rivals() => name.unraw().to_string(),
        (_, Op::Input(_, name)) => format!("rivals_{}", name.unraw()),
        (_, Op::Data(code)) => last_word(&graph.code[*code]),
        _ => if node.source.is_some() { "v" } else { "d" }.into(),
    };
    let suffix = ["", "_shape", "_source", "_scratch", "_back"][slot as usize];
    Ident::new(&format!("{}_{id}{suffix}", stem.to_lowercase()), Span::mixed_site().located_at(node.span()))
}

/// A node's expression. `refer(id, slot)` gives the code by which to pass a variable.
pub(super) fn expression(graph: &Graph, id: Id, refer: &mut dyn FnMut(Id, Slot) -> TokenStream) -> TokenStream {
    let (node, [x, xi, rivals]) = (&graph[id], ["x", "xi", "rivals"].map(private));
    let mut arguments: Vec<TokenStream> = node.operands.iter().map(|&operand| refer(operand, Slot::Value)).collect();
    arguments.extend(node.shape_of.map(|like| refer(like, Slot::Shape)));
    let function = match node.op {
        Op::Input(input, _) => {
            let (function, from) = match input {
                Input::Own | Input::OwnPlaced | Input::OwnAt(_) | Input::Whole => ("read", x),
                Input::RivalAt(_) => ("rival_at", rivals),
                Input::RivalsTotal => ("rivals_total", rivals),
                Input::RivalsEach => ("rivals_each", rivals),
                Input::RivalsPlaced => ("rivals_placed", rivals),
                Input::Field => ("drawn", xi),
            };
            arguments.extend([refer(id, Slot::Source), quote!(#from)]);
            function
        }
        Op::Entrywise(name) => name,
        Op::Product => "product",
        Op::Transposed => "transposed",
        Op::Sum => "sum",
        Op::Largest | Op::Top => "largest",
        Op::AtLargest => "at_largest",
        Op::Shaped => "shaped",
        Op::Mapped => "mapped",
        Op::MappedSlope => "mapped_slope",
        Op::Applied => "applied",
        Op::AppliedSlope => "applied_slope",
        ref op => unreachable!("{op:?} is computed at set-up only"),
    };
    arguments.extend(has_scratch(&node.op).then(|| refer(id, Slot::Scratch)));
    let function = Ident::new(function, node.span());
    quote_spanned!(node.span()=> op::#function(#(#arguments),*))
}

fn has_scratch(op: &Op) -> bool {
    matches!(op, Op::Product | Op::Transposed | Op::Applied | Op::AppliedSlope)
        || matches!(op, Op::Input(input, _) if *input != Input::Field)
}

pub(super) fn literal(value: f64) -> TokenStream {
    let literal = Literal::f64_suffixed(value);
    quote!(#literal)
}

/// How set-up passes a variable.
pub(super) fn borrowed(graph: &Graph, id: Id, slot: Slot) -> TokenStream {
    let (name, value) = (variable(graph, id, slot), variable(graph, id, Slot::Value));
    match (slot, graph.as_number(id).map(literal)) {
        (Slot::Value, Some(number)) => quote!(&#number),
        (Slot::Shape, _) => quote!(&op::shape(&#value)),
        (Slot::Scratch | Slot::Back, _) => quote!(&mut #name),
        _ => quote_spanned!(graph[id].span()=> &#name),
    }
}

/// The shape of a node that set-up has computed.
pub(super) fn typed_shape(graph: &Graph, id: Id) -> TokenStream {
    let value = borrowed(graph, id, Slot::Value);
    quote!(op::shape(#value))
}

/// The statements that compute a node at set-up. `shape` gives the shape of any node.
pub(super) fn set_up(graph: &Graph, id: Id, shape: impl Fn(Id) -> TokenStream) -> TokenStream {
    let (node, name, span) = (&graph[id], variable(graph, id, Slot::Value), graph[id].span());
    let (source, shape) = (node.source.as_ref().map(text).unwrap_or_default(), node.shape_of.map(shape));
    let operands: Vec<TokenStream> =
        node.operands.iter().map(|&operand| borrowed(graph, operand, Slot::Value)).collect();
    let code = |place: usize| &graph.code[place];
    let mut before = match node.op {
        Op::Entrywise(_)
            if node.source.is_some()
                && node.operands.iter().filter(|&&id| graph.as_number(id).is_none()).count() == 2 =>
        {
            quote_spanned!(span=> op::agree(#(#operands,)* #source)?;)
        }
        Op::Product => quote_spanned!(span=> op::multiplies(#(#operands,)* #source)?;),
        Op::Input(input, ref field) => locate(graph, (input, field), &variable(graph, id, Slot::Source), &source),
        _ => quote!(),
    };
    if has_scratch(&node.op) {
        let scratch = variable(graph, id, Slot::Scratch);
        before.extend(quote!(let mut #scratch = op::Scratch::default();));
    }
    let value = match node.op {
        Op::Number(_) => return quote!(),
        Op::Statement(place) if operands.is_empty() => return code(place).clone(),
        Op::Statement(place) => {
            let pattern = code(place);
            return quote!(let #pattern = ::core::clone::Clone::clone(#(#operands)*););
        }
        Op::Data(place) | Op::EntryFunction(place) | Op::VectorFunction(place) | Op::Index(place) => {
            let code = code(place);
            match node.op {
                Op::Data(_) => quote_spanned!(span=> op::data(&(#code), #source)?),
                Op::EntryFunction(_) => quote_spanned!(span=> op::entry_function(#code)),
                Op::VectorFunction(_) => quote_spanned!(span=> op::vector_function(#code)),
                _ => quote_spanned!(span=> op::index(&(#code), #shape, #source)?),
            }
        }
        Op::Stencil(function, argument) => {
            let (function, argument) = (Ident::new(function, span), argument.map(code).into_iter());
            quote_spanned!(span=> match #shape { shape => op::stencil::#function(shape, #(&(#argument),)* #source)? })
        }
        Op::Embedding => quote!(op::stencil::embedding(#shape, #(*#operands),*)),
        Op::Len => quote!(op::Shape::size(#shape) as f64),
        Op::Count(count) => return quote!(op::require_count(#shape, #count, #source)?;),
        Op::Multipliers(_) => quote!(op::own(#(#operands)*)),
        Op::Times => quote_spanned!(span=> op::times(#(#operands,)* #source)?),
        // A user's function is not called at zero, where it may be undefined; only its shape is needed.
        Op::Applied if node.stage != Stage::Setup => quote!(0f64),
        Op::Mapped | Op::MappedSlope | Op::AppliedSlope if node.stage != Stage::Setup => {
            let operand = &operands[1];
            quote!(op::own(#operand))
        }
        _ => {
            let value = expression(graph, id, &mut |id, slot| borrowed(graph, id, slot));
            quote_spanned!(span=> op::own(#value))
        }
    };
    let reading = if graph.may_be_table(id) { "by_entries" } else { "not_matrix" };
    let value = if graph.is_data_read_by_entries(id) { passed_to(reading, &value, span) } else { value };
    quote!(#before let #name = #value;)
}

/// A call whose argument, should its type be wrong, is reported at the user's `place`.
pub(super) fn passed_to(function: &str, argument: &TokenStream, place: Span) -> TokenStream {
    let function = Ident::new(function, place);
    quote_spanned!(place=> match #argument { argument => op::#function(argument) })
}

/// Finds an input by its name. A misspelt one is then reported by the compiler, with a suggestion.
fn locate(graph: &Graph, (input, name): (Input, &Ident), variable: &Ident, source: &str) -> TokenStream {
    let (rivals, description, named) = (private("rivals"), private("description"), named(graph, input, name));
    let found = match input {
        Input::Own | Input::RivalsEach => quote!(op::part(#named, #rivals)?),
        Input::RivalsTotal => quote!(op::summand(#named, #rivals)?),
        Input::OwnPlaced | Input::RivalsPlaced => quote!(op::placed(#named, #rivals)?),
        Input::OwnAt(Seat(code, among_rivals)) | Input::RivalAt(Seat(code, among_rivals)) => {
            let (place, own) = (&graph.code[code], input.is_own().then(|| quote!(.own())));
            quote!(op::seat(#named, (&(#place), #among_rivals), #rivals, #source)? #own)
        }
        Input::Whole => quote!(op::whole(#description)),
        Input::Field => quote!(op::field(#named, #description)?),
    };
    quote!(let #variable = #found;)
}

pub(super) fn named(graph: &Graph, input: Input, name: &Ident) -> TokenStream {
    let (text, formula) = (name.unraw().to_string(), graph.quantities.iter().find(|quantity| quantity.0 == *name));
    match formula.map(|quantity| Ident::new(quantity.1, name.span())) {
        _ if input == Input::Field => quote!(op::Declared::fields(self).#name),
        Some(shape) => quote!(op::Named::<op::#shape>::new(#text)),
        None if graph.owned.contains(name) => quote!(op::Declared::quantities(self, ()).#name),
        // If the player has no field of this name, the compiler goes on to the stand-in's.
        None => quote!({
            struct __Foreign { #name: op::Named<op::Any> }
            op::Declared::quantities(self, __Foreign { #name: op::Named::new(#text) }).#name
        }),
    }
}
