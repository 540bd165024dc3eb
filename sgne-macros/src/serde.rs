//! `#[game(serde)]`: derives `Deserialize`, with the plain spellings of other crates' types.

use crate::parse::Errors;
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Attribute, ItemEnum, ItemStruct, parse_quote};

/// The types that `sgne::plain` reads. The macro sees names, not types.
const FOREIGN: [&str; 16] = [
    "Vector",
    "DVector",
    "Matrix",
    "DMatrix",
    "Sparse",
    "CsrMatrix",
    "Uniform",
    "Normal",
    "LogNormal",
    "Exp",
    "Triangular",
    "Bernoulli",
    "Gamma",
    "Beta",
    "Weibull",
    "Poisson",
];

pub(crate) fn structure(runtime: &TokenStream, item: &mut ItemStruct, errors: &mut Errors) {
    derive(runtime, &mut item.attrs);
    for field in &mut item.fields {
        let (ty, said) = (words(field.ty.to_token_stream()), arguments(&field.attrs, "serde"));
        let says = |any: &[&str]| said.iter().any(|word| any.contains(&word.as_str()));
        let has_role = |role: &str| field.attrs.iter().any(|attribute| attribute.path().is_ident(role));
        let (is_weight, has_default) = (has_role("weight"), has_role("risk") || has_role("name"));
        if says(&["skip", "skip_deserializing", "flatten"]) {
            continue;
        }
        if crate::formula::type_name(&field.ty) == "Risk" && !has_role("risk") {
            errors.at(&field.ty, "a file would set this attitude to no effect; mark the field `#[risk]`");
        }
        // `Scenarios<Vector>` reads itself.
        let is_foreign = ty.iter().take_while(|word| *word != "Scenarios").any(|word| FOREIGN.contains(&word.as_str()));
        if is_foreign && !says(&["with", "deserialize_with"]) {
            let path = format!("{runtime}::plain::deserialize");
            field.attrs.push(parse_quote!(#[serde(deserialize_with = #path)]));
        }
        if says(&["default"]) {
            continue;
        }
        if is_weight {
            let path = format!("{runtime}::plain::one");
            field.attrs.push(parse_quote!(#[serde(default = #path)]));
        } else if has_default || ty.first().is_some_and(|word| word == "Option") {
            field.attrs.push(parse_quote!(#[serde(default)]));
        }
    }
}

pub(crate) fn variants(runtime: &TokenStream, item: &mut ItemEnum) {
    derive(runtime, &mut item.attrs);
    if !arguments(&item.attrs, "serde").iter().any(|word| word == "rename_all") {
        item.attrs.push(parse_quote!(#[serde(rename_all = "snake_case")]));
    }
}

fn derive(runtime: &TokenStream, attributes: &mut Vec<Attribute>) {
    if !arguments(attributes, "derive").iter().any(|word| word == "Deserialize") {
        let path = format!("{runtime}::serde");
        attributes.insert(0, parse_quote!(#[derive(#runtime::serde::Deserialize)]));
        attributes.push(parse_quote!(#[serde(crate = #path)]));
    }
}

/// The words in all attributes of this name.
fn arguments(attributes: &[Attribute], name: &str) -> Vec<String> {
    let named = attributes.iter().filter(|attribute| attribute.path().is_ident(name));
    named.flat_map(|attribute| words(attribute.meta.to_token_stream())).collect()
}

fn words(tokens: TokenStream) -> Vec<String> {
    let of_tree = |tree| match tree {
        TokenTree::Ident(word) => vec![word.to_string()],
        TokenTree::Group(group) => words(group.stream()),
        _ => Vec::new(),
    };
    tokens.into_iter().flat_map(of_tree).collect()
}
