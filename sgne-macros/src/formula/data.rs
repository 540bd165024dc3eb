//! Tells which expressions read only data, and which of those stay plain Rust.

use syn::visit::{self, Visit};
use syn::{BinOp, Expr, Ident, ImplItemFn, Lit};

/// The first name in `expr` that stands for something other than data, or calls one of the `formulas`.
pub(super) fn first_variable(
    expr: &Expr,
    formulas: &[ImplItemFn],
    is_variable: impl Fn(&Ident) -> bool,
) -> Option<Ident> {
    let mut search = Search { is_variable, formulas, shadowed: Vec::new(), found: None };
    search.visit_expr(expr);
    search.found
}

struct Search<'a, F> {
    is_variable: F,
    formulas: &'a [ImplItemFn],
    /// Names that the expression itself binds, in closures and blocks.
    shadowed: Vec<Ident>,
    found: Option<Ident>,
}

impl<F: Fn(&Ident) -> bool> Search<'_, F> {
    fn see(&mut self, name: &Ident) {
        if self.found.is_none() && !self.shadowed.contains(name) && (self.is_variable)(name) {
            self.found = Some(name.clone());
        }
    }

    fn see_tokens(&mut self, tokens: proc_macro2::TokenStream) {
        let mut after_dot = false;
        for token in tokens {
            match &token {
                proc_macro2::TokenTree::Ident(name) if !after_dot => self.see(name),
                proc_macro2::TokenTree::Group(group) => self.see_tokens(group.stream()),
                _ => {}
            }
            after_dot = matches!(token, proc_macro2::TokenTree::Punct(punct) if punct.as_char() == '.');
        }
    }
}

impl<F: Fn(&Ident) -> bool> Visit<'_> for Search<'_, F> {
    fn visit_expr(&mut self, expr: &Expr) {
        let outer = self.shadowed.len();
        match expr {
            Expr::Path(path) => path.path.get_ident().into_iter().for_each(|name| self.see(name)),
            Expr::MethodCall(call)
                if is_self(&call.receiver) && self.formulas.iter().any(|it| it.sig.ident == call.method) =>
            {
                self.found.get_or_insert(call.method.clone());
            }
            _ => visit::visit_expr(self, expr),
        }
        if !matches!(expr, Expr::Let(_)) {
            self.shadowed.truncate(outer);
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        local.init.iter().for_each(|init| self.visit_local_init(init));
        self.visit_pat(&local.pat);
    }

    fn visit_pat_ident(&mut self, pattern: &syn::PatIdent) {
        self.shadowed.push(pattern.ident.clone());
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.see_tokens(call.tokens.clone());
    }
}

/// Whether an expression of data is left to Rust. The others get the formulas' arithmetic, which
/// broadcasts and needs no `&`.
pub(super) fn is_plain_rust(expr: &Expr) -> bool {
    match expr {
        Expr::Lit(_) => false,
        Expr::Paren(inner) => is_plain_rust(&inner.expr),
        Expr::Group(inner) => is_plain_rust(&inner.expr),
        Expr::Unary(unary) => !matches!(unary.op, syn::UnOp::Neg(_)),
        Expr::Binary(binary) => {
            let is_arithmetic = matches!(binary.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_));
            !is_arithmetic || [&binary.left, &binary.right].into_iter().any(|side| is_whole(side) || is_borrowed(side))
        }
        Expr::Index(index) => is_plain_rust(&index.expr) && !matches!(*index.index, Expr::Range(_)),
        Expr::MethodCall(call) => {
            let name = call.method.to_string();
            // On data, these are far more often Rust's own methods, a distribution's or the user's.
            let is_ambiguous = ["map", "apply", "clone", "mean", "softplus", "xlnx", "logsumexp"]
                .contains(&name.as_str())
                && is_plain_rust(&call.receiver);
            let is_iterator = matches!(&*call.receiver, Expr::MethodCall(_))
                && is_plain_rust(&call.receiver)
                && ["sum", "max", "min"].contains(&name.as_str());
            is_self(&call.receiver)
                || is_ambiguous
                || is_iterator
                || is_whole(expr)
                || call.turbofish.is_some()
                || !super::methods::exists(&name)
        }
        _ => true,
    }
}

pub(super) fn is_self(expr: &Expr) -> bool {
    matches!(expr, Expr::Path(path) if path.path.is_ident("self"))
}

/// Whether the expression is evidently a whole number.
pub(super) fn is_whole(expr: &Expr) -> bool {
    match expr {
        Expr::Lit(literal) => matches!(&literal.lit, Lit::Int(int) if !int.suffix().starts_with('f')),
        Expr::Paren(inner) => is_whole(&inner.expr),
        Expr::Unary(unary) => is_whole(&unary.expr),
        Expr::Binary(binary) => is_whole(&binary.left) || is_whole(&binary.right),
        Expr::MethodCall(call) if call.method == "min" || call.method == "max" => {
            is_whole(&call.receiver) || call.args.iter().any(is_whole)
        }
        Expr::MethodCall(call) => ["len", "nrows", "ncols"].iter().any(|name| call.method == name),
        _ => false,
    }
}

fn is_borrowed(expr: &Expr) -> bool {
    match expr {
        Expr::Paren(inner) => is_borrowed(&inner.expr),
        Expr::Binary(binary) => is_borrowed(&binary.left) || is_borrowed(&binary.right),
        _ => matches!(expr, Expr::Reference(_)),
    }
}
