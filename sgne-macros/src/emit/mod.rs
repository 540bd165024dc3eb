//! Writes the generated code.

mod linear;
mod nodes;
mod operators;
mod statements;
mod structure;
mod tape;

pub(crate) use structure::{structure, variants};

use crate::parse::Functions;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Ident, ItemImpl};

/// A variable of the generated code, which the user's code can neither see nor shadow.
fn private(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

/// An expression as a person would write it, for error messages at run time.
pub(crate) fn text(tokens: impl ToTokens) -> String {
    let spaced = tokens.to_token_stream().to_string().split_whitespace().collect::<Vec<_>>().join(" ");
    let tight = [(" . ", "."), (" .. ", ".."), (" :: ", "::"), (" ,", ","), (" [", "["), ("& ", "&")]
        .into_iter()
        .fold(spaced, |text, (from, to)| text.replace(from, to));
    let pieces: Vec<&str> = tight.split(" (").collect();
    let gap = |piece: &str| if piece.ends_with(|c: char| c.is_alphanumeric()) { "(" } else { " (" };
    pieces.windows(2).fold(pieces[0].to_owned(), |text, pair| text + gap(pair[0]) + pair[1])
}

/// Keeps the generated items and their imports out of the user's namespace and lints.
fn enclosed(runtime: &TokenStream, items: TokenStream) -> TokenStream {
    quote! {
        #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        const _: () = {
            use #runtime::op;
            #items
        };
    }
}

/// The `Player` implementation. After a mistake it is a stub, so that no further errors follow.
pub(crate) fn player(runtime: &TokenStream, functions: Option<Functions>, item: &ItemImpl) -> TokenStream {
    if item.trait_.is_some() {
        return item.to_token_stream();
    }
    let (ty, (generics, _, bounds)) = (&item.self_ty, item.generics.split_for_impl());
    let [description, rivals, x] = ["description", "rivals", "x"].map(private);
    let statements = functions.as_ref().and_then(|functions| statements::method(runtime, &functions.statements));
    let (describe, operators) = match functions {
        Some(functions) => operators::bodies(functions),
        None => (quote!(op::Declared::declare(self)), quote!(op::unfinished(self, #description))),
    };
    let player = enclosed(
        runtime,
        quote! {
            impl #generics #runtime::Player for #ty #bounds {
                type Decision = <Self as op::Declared>::Decision;

                fn describe(&self) -> ::core::result::Result<#runtime::Description, #runtime::Error> {
                    #describe
                }

                fn operators<'game>(&'game self, #description: &'game #runtime::Description, #rivals: #runtime::Rivals<'game>)
                    -> ::core::result::Result<impl #runtime::Operators, #runtime::Error>
                {
                    #operators
                }

                fn decision(&self, #description: &#runtime::Description, #x: &[f64]) -> Self::Decision {
                    op::Declared::name_parts(self, #description, #x)
                }

                fn parameter_entries(&mut self, name: &str) -> ::core::option::Option<&mut [f64]> {
                    op::Declared::entries_of(self, name)
                }

                #statements
            }
        },
    );
    quote!(#item #player)
}
