//! Calls of a player's other formulas, whose bodies are written out in their place.

use super::bindings::Bound;
use super::lower::{Binding, Lowering, refuse};
use super::methods::OWN_FUNCTION;
use super::{Argument, Id, Role, type_name};
use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident};
use syn::visit::Visit;
use syn::{ExprMethodCall, FnArg, Ident, ImplItemFn, Pat, PatType, Result};

/// Puts a reserved prefix with this number before each of the `names`, where it is not a field or a method.
fn renamed(code: TokenStream, names: &[Ident], number: usize) -> TokenStream {
    let mut dots = 0;
    let rename = |token: TokenTree| {
        let is_dot = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '.');
        let is_member = dots == 1;
        dots = if is_dot { dots + 1 } else { 0 };
        match token {
            TokenTree::Ident(name) if !is_member && names.contains(&name) => {
                format_ident!("__{number}_{}", name, span = name.span()).into()
            }
            TokenTree::Group(group) => {
                let mut copy = Group::new(group.delimiter(), renamed(group.stream(), names, number));
                copy.set_span(group.span());
                copy.into()
            }
            token => token,
        }
    };
    code.into_iter().map(rename).collect()
}

impl Lowering<'_> {
    /// `self.name(arguments)`
    pub(super) fn call(&mut self, call: &ExprMethodCall) -> Result<Id> {
        let name = &call.method;
        let Some(function) = self.scope.functions.iter().find(|function| function.sig.ident == *name) else {
            let instead = "mark it `#[formula]` in this `impl` block";
            return refuse(name, format!("the macro cannot differentiate `{name}`; {instead}, or {OWN_FUNCTION}"));
        };
        if self.callers.contains(name) {
            return refuse(name, format!("`{name}` would call itself without end; write this out"));
        }
        let function = self.apart(function)?;
        let typed = |input: &'_ FnArg| if let FnArg::Typed(input) = input { Some(input.clone()) } else { None };
        let inputs = Vec::from_iter(function.sig.inputs.iter().filter_map(typed));
        if inputs.len() != call.args.len() {
            let wanted = Vec::from_iter(inputs.iter().map(|input| input.pat.to_token_stream().to_string()));
            return refuse(name, format!("write `self.{name}({})`", wanted.join(", ")));
        }

        let mut names = Vec::new();
        for (input @ PatType { pat, ty, .. }, value) in inputs.iter().zip(&call.args) {
            match (Argument::of(ty), &**pat) {
                (Some(wanted), _) if self.argument(value) != Some(wanted) => {
                    return refuse(value, format!("`{name}` takes this function's `{wanted:?}` argument here"));
                }
                (Some(wanted), Pat::Ident(pattern)) => names.push((pattern.ident.clone(), Binding::Argument(wanted))),
                (Some(_), _) => {}
                _ if ["f64", "Vector", "Vec", "Matrix", ""].contains(&type_name(ty).as_str()) => {
                    names.extend(self.bindings(pat, value)?)
                }
                _ => names.extend(self.bindings(&Pat::Type(input.clone()), value)?),
            }
        }
        let outer = (std::mem::replace(&mut self.names, names), self.role);
        self.callers.push(name.clone());
        // Like a quantity, it can hold no constraints.
        self.role = if self.role == Role::Quantity { Role::Quantity } else { Role::Marginal };
        let value = self.body(&function, &mut Vec::new())?;
        self.callers.pop();
        (self.names, self.role) = outer;
        Ok(value.expect("a body without a value is refused"))
    }

    /// A function with other names for the variables that would hide its callers'.
    fn apart(&self, function: &ImplItemFn) -> Result<ImplItemFn> {
        let mut bound = Bound::default();
        bound.visit_impl_item_fn(function);
        bound.0.retain(|name| self.variables.contains(name));
        syn::parse2(renamed(function.to_token_stream(), &bound.0, self.variables.len()))
    }
}
