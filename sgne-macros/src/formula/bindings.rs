//! `let` statements.

use super::data::{first_variable, is_plain_rust, is_whole};
use super::lower::{Binding, Lowering, refuse};
use super::{Id, Op, Stage};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::visit::Visit;
use syn::{Expr, Ident, Pat, PatIdent, Result};

pub(super) type Bindings = Vec<(Ident, Binding)>;

/// The names that patterns bind.
#[derive(Default)]
pub(super) struct Bound(pub Vec<Ident>);

impl Visit<'_> for Bound {
    fn visit_pat_ident(&mut self, pattern: &PatIdent) {
        self.0.push(pattern.ident.clone());
    }
}

/// Data as a value of its own, so that nothing is moved out of the player.
fn copied(value: &Expr) -> TokenStream {
    match value {
        Expr::Field(_) | Expr::Index(_) | Expr::Path(_) => quote!(::core::clone::Clone::clone(&#value)),
        Expr::Tuple(tuple) => {
            let parts = tuple.elems.iter().map(copied);
            quote!((#(#parts,)*))
        }
        _ => quote!(#value),
    }
}

fn require_immutable(name: &PatIdent) -> Result<()> {
    let problem = "values in a formula never change; remove `mut`, and give each new value its own `let`";
    name.mutability.map_or(Ok(()), |mutability| refuse(mutability, problem))
}

impl Lowering<'_> {
    pub(super) fn bind(&mut self, local: &syn::Local) -> Result<()> {
        let Some(init) = &local.init else { return refuse(&local.pat, "give this a value, as in `let price = …;`") };
        let bindings = self.bindings(&local.pat, &init.expr)?;
        self.names.extend(bindings);
        Ok(())
    }

    /// What `let written = value` binds.
    pub(super) fn bindings(&mut self, written: &Pat, value: &Expr) -> Result<Bindings> {
        let (pattern, is_typed) = if let Pat::Type(typed) = written { (&*typed.pat, true) } else { (written, false) };
        let is_rust = match pattern {
            Pat::Ident(name) => {
                require_immutable(name)?;
                is_typed || matches!(value, Expr::Lit(_)) || is_whole(value) || is_plain_rust(value)
            }
            _ => true,
        };
        match (pattern, value) {
            _ if is_rust && self.variable_in(value).is_none() => {
                let value = copied(value);
                let code = self.graph.keep_code(quote!(let #written = #value;));
                self.graph.add(Op::Statement(code), &[]);
                Ok(self.rust_variables(pattern))
            }
            (Pat::Tuple(names), Expr::Tuple(values)) if names.elems.len() == values.elems.len() => {
                self.side_by_side(names.elems.iter().zip(&values.elems).collect())
            }
            _ => {
                let id = self.expr(value)?;
                self.destructure(pattern, id)
            }
        }
    }

    /// The names of a pattern that Rust itself binds.
    pub(super) fn rust_variables(&mut self, pattern: &Pat) -> Bindings {
        let mut bound = Bound::default();
        bound.visit_pat(pattern);
        self.variables.extend(bound.0.iter().cloned());
        bound.0.into_iter().map(|name| (name, Binding::Data)).collect()
    }

    /// Binds several values at once. Data comes last, since its variables hide earlier ones straight away.
    fn side_by_side(&mut self, mut pairs: Vec<(&Pat, &Expr)>) -> Result<Bindings> {
        let (mut bindings, known) = (Vec::new(), self.variables.len());
        pairs.sort_by_key(|pair| self.variable_in(pair.1).is_none());
        for (pattern, value) in pairs {
            if let Some(name) = first_variable(value, &[], |name| self.variables[known..].contains(name)) {
                return refuse(&name, format!("this `let` also binds `{name}` anew; give that a `let` of its own"));
            }
            bindings.extend(self.bindings(pattern, value)?);
        }
        Ok(bindings)
    }

    /// Gives names to a value, or to the parts of a list, or to the entries of a vector.
    fn destructure(&mut self, pattern: &Pat, id: Id) -> Result<Bindings> {
        let patterns = match pattern {
            Pat::Wild(_) => return Ok(Vec::new()),
            Pat::Ident(name) => {
                require_immutable(name)?;
                self.graph.nodes[id].name.get_or_insert(name.ident.to_string());
                if self.graph[id].stage == Stage::Setup {
                    let code = self.graph.keep_code(&name.ident);
                    self.graph.add(Op::Statement(code), &[id]);
                    self.variables.push(name.ident.clone());
                }
                return Ok(vec![(name.ident.clone(), Binding::Node(id))]);
            }
            Pat::Tuple(syn::PatTuple { elems, .. }) | Pat::Slice(syn::PatSlice { elems, .. }) => elems,
            _ => return refuse(pattern, "write a name here, or several as in `let (a, b) = …;` or `let [a, b] = …;`"),
        };
        let written = self.lists.iter().find(|list| list.0 == id && list.1.len() == patterns.len());
        let parts = written.map(|list| list.1.clone()).unwrap_or_else(|| {
            let outer = self.graph.source.replace(pattern.to_token_stream());
            self.graph.add_shaped(Op::Count(patterns.len()), &[], Some(id));
            let entries = Vec::from_iter((0..patterns.len()).map(|entry| {
                let code = self.graph.keep_code(entry);
                self.select(Op::Index(code), id)
            }));
            self.graph.source = outer;
            entries
        });
        let bindings = patterns.iter().zip(parts).map(|(pattern, part)| self.destructure(pattern, part));
        Ok(bindings.collect::<Result<Vec<_>>>()?.concat())
    }
}
