//! The `#[game]` attribute. Use it through the `sgne` crate.
//!
//! `parse` reads a struct, an enum or an impl block. `formula` turns each function into a graph of
//! operations and differentiates it. `emit` writes the code.

mod emit;
mod formula;
mod listing;
mod parse;
mod serde;
#[cfg(test)]
mod snapshots;

use proc_macro2::{Span, TokenStream};
use quote::quote;

/// Turns a struct and the `impl` block with its cost into a player.
///
/// | On | Write | It means |
/// |---|---|---|
/// | a field | `#[decision]` | A block of the decision: `Interval`, `Bounds` or `MatrixBounds` |
/// | a field | `#[coupling(quantity, block)]` | `quantity` gains `field * block` |
/// | a field | `#[random]` | A distribution, an `Iid` or a `Vec` of one, or `Scenarios` |
/// | a field | `#[risk]` | A `Risk`, by which the player judges its outcomes in place of their mean |
/// | a field | `#[weight]` | The player pays each shared price divided by this |
/// | a field | `#[parameter]` | Data in which the equilibrium can be differentiated |
/// | a field | `#[name]` | The player's name |
/// | a function | `#[cost]` or `#[profit]` | What the player minimises or maximises in one scenario |
/// | a function | `#[marginal]` | In place of those: the gradient in the whole decision |
/// | a function | `#[local]` | Linear constraints on the player's own decision |
/// | a function | `#[constraint]` | Any constraints that bind this player alone; they may read the others |
/// | a function | `#[shared]` | Constraints that bind all whose decisions they read, at one price |
/// | a function | `#[quantity]` | A quantity that costs can total and the builder can limit |
/// | a function | `#[formula]` | A part that the player's other formulas can call |
/// | a function | `#[recourse]` | A second-stage linear program |
///
/// On an enum whose variants each hold one player, it makes one type of player out of several.
/// On a struct or an enum, `#[game(serde)]` also derives `Deserialize`, so that players can come from a game file.
/// The `sgne` crate's manual describes the formulas.
#[proc_macro_attribute]
pub fn game(arguments: proc_macro::TokenStream, item: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(&runtime(), arguments.into(), item.into()).into()
}

/// The code that `#[game]` writes for the `impl` blocks in a source file, as a `&str` for a snapshot test.
///
/// The path starts from the folder of `Cargo.toml`. The text changes with your formulas, and between releases of sgne.
#[proc_macro]
pub fn operators(path: proc_macro::TokenStream) -> proc_macro::TokenStream {
    listing::of_file(path.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(runtime: &TokenStream, arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut errors = parse::Errors::default();
    let mut parsed = syn::parse2(item.clone());
    match (arguments.to_string().as_str(), &mut parsed) {
        ("", _) => {}
        ("serde", Ok(syn::Item::Struct(item))) => serde::structure(runtime, item, &mut errors),
        ("serde", Ok(syn::Item::Enum(item))) => serde::variants(runtime, item),
        _ => errors.at(arguments, "`#[game]` takes no arguments but `serde`, on a struct or an enum; remove them"),
    }
    let output = match parsed {
        Ok(syn::Item::Struct(mut item)) => emit::structure(runtime, &parse::structure(&mut item, &mut errors), &item),
        Ok(syn::Item::Enum(item)) => emit::variants(runtime, &parse::variants(&item, &mut errors), &item),
        Ok(syn::Item::Impl(mut item)) => emit::player(runtime, parse::functions(&mut item, &mut errors), &item),
        Ok(_) => {
            errors.add(syn::Error::new(
                Span::call_site(),
                "put `#[game]` on a player's struct, on its `impl` block, or on an enum of players",
            ));
            item
        }
        Err(error) => return error.into_compile_error(),
    };
    let errors = errors.into_tokens();
    quote!(#errors #output)
}

/// The path of the crate that the generated code calls, under the name that the user gave it.
fn runtime() -> TokenStream {
    let found =
        ["sgne", "sgne-core"].into_iter().find_map(|package| match proc_macro_crate::crate_name(package).ok()? {
            proc_macro_crate::FoundCrate::Name(name) => Some(name),
            proc_macro_crate::FoundCrate::Itself => Some(package.replace('-', "_")),
        });
    let name = syn::Ident::new(found.as_deref().unwrap_or("sgne"), Span::call_site());
    quote!(::#name)
}
