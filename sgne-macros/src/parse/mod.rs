//! Reads the annotated items and checks their rules.
//!
//! Parsing goes on after a mistake, with the best guess at what was meant, so that one mistake
//! gives one message.

mod functions;
mod structure;

pub(crate) use functions::{Functions, functions};
pub(crate) use structure::{Structure, structure, variants};

use proc_macro2::TokenStream;
use quote::ToTokens;

#[derive(Default)]
pub(crate) struct Errors(Vec<syn::Error>);

impl Errors {
    pub fn at(&mut self, tokens: impl ToTokens, message: impl std::fmt::Display) {
        self.add(syn::Error::new_spanned(tokens, message));
    }

    pub fn add(&mut self, error: syn::Error) {
        // A formula's mistake is met again at each of its calls.
        let place = |error: &syn::Error| (error.to_string(), format!("{:?}", error.span()));
        if !self.0.iter().any(|known| place(known) == place(&error)) {
            self.0.push(error);
        }
    }

    /// The value, unless there is an error to note.
    pub fn unless<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn into_tokens(self) -> TokenStream {
        self.0.into_iter().map(syn::Error::into_compile_error).collect()
    }
}

/// Removes and returns the attributes that have one of these names.
fn take(attributes: &mut Vec<syn::Attribute>, names: &[&str]) -> Vec<(String, syn::Attribute)> {
    let name = |attribute: &syn::Attribute| attribute.path().get_ident().map(ToString::to_string).unwrap_or_default();
    let taken = attributes.extract_if(.., |attribute| names.contains(&name(attribute).as_str()));
    taken.map(|attribute| (name(&attribute), attribute)).collect()
}

fn require_bare(name: &str, attribute: &syn::Attribute, errors: &mut Errors) {
    if !matches!(attribute.meta, syn::Meta::Path(_)) {
        errors.at(attribute, format!("this attribute takes no arguments; write `#[{name}]`"));
    }
}

/// `a`, `b` and `c`, each in backticks.
pub(crate) fn listed(names: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    let last = names.pop().unwrap_or_default();
    if names.is_empty() { last } else { format!("{} or {last}", names.join(", ")) }
}
