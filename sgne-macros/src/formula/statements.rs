//! The constraints of `#[constraint]` and `#[shared]` functions.
//!
//! Each comparison gets a graph of its own, within the `if` and `for` that stand around it. So the data of a
//! branch that is not taken is never read.

use super::lower::{Lowering, ONLY_EXPRESSIONS, refuse};
use super::{Argument, Formula, Gradient, Graph, Id, Input, Op, Role, Scope, gradient};
use crate::emit::text;
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{BinOp, Block, Expr, Ident, ImplItemFn, Result, Stmt};

/// `excess ≤ 0` or `excess = 0`, with the gradient of its multipliers' terms.
pub(crate) struct Statement {
    pub role: Role,
    /// For a quantity's definition, the quantity.
    pub name: String,
    pub graph: Graph,
    pub multipliers: Id,
    pub gradient: Gradient,
}

impl Statement {
    fn new(role: Role, name: String, mut graph: Graph, excess: Id, equal: bool) -> Self {
        graph.source = None;
        let multipliers = graph.add(Op::Multipliers(equal), &[excess]);
        Self { role, name, gradient: gradient(&mut graph, excess, Some(multipliers)), graph, multipliers }
    }

    /// Says that a quantity, which is then a variable of its own, equals its formula.
    pub fn defining(name: &Ident, formula: &Formula) -> Option<Self> {
        let (mut graph, value) = (formula.graph.clone(), formula.value?);
        let variable = graph.add(Op::Input(Input::Own, name.clone()), &[]);
        let excess = graph.binary("sub", value, variable);
        Some(Self::new(Role::Quantity, syn::ext::IdentExt::unraw(name).to_string(), graph, excess, true))
    }
}

/// A name without the space after each minus sign that has nothing on its left.
fn tight_signs(name: String) -> String {
    [": ", "= ", "* ", "/ ", "+ ", "- ", ", ", "(", "["]
        .iter()
        .fold(name, |name, left| name.replace(&format!("{left}- "), &format!("{left}-")))
}

pub(crate) fn state(
    function: &ImplItemFn,
    role: Role,
    arguments: Vec<(Ident, Argument)>,
    scope: &Scope,
) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    Lowering::new(function, role, arguments, scope).state_all(&function.block, &mut statements)?;
    Ok(statements)
}

impl Lowering<'_> {
    fn state_all(mut self, block: &Block, out: &mut Vec<Statement>) -> Result<()> {
        block.stmts.iter().try_for_each(|statement| match statement {
            Stmt::Local(local) => self.bind(local),
            Stmt::Expr(expr, _) => self.clone().state(expr, out),
            _ => refuse(statement, ONLY_EXPRESSIONS),
        })
    }

    fn within(mut self, head: TokenStream) -> Self {
        let code = self.graph.keep_code(head);
        self.graph.add(Op::Guard(code), &[]);
        self
    }

    /// Takes in the names that an `if let` binds.
    fn bind_condition(&mut self, condition: &Expr) {
        match condition {
            Expr::Let(test) => {
                let bindings = self.rust_variables(&test.pat);
                self.names.extend(bindings);
            }
            Expr::Binary(both) => [&both.left, &both.right].into_iter().for_each(|side| self.bind_condition(side)),
            _ => {}
        }
    }

    fn state(mut self, expr: &Expr, out: &mut Vec<Statement>) -> Result<()> {
        match expr {
            Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                self.clone().state(&both.left, out)?;
                self.state(&both.right, out)
            }
            Expr::Block(block) => self.state_all(&block.block, out),
            Expr::If(syn::ExprIf { cond, then_branch, else_branch, .. }) => {
                self.require_data(cond)?;
                let mut inside = self.clone().within(quote!(if #cond));
                inside.bind_condition(cond);
                inside.state_all(then_branch, out)?;
                else_branch
                    .as_ref()
                    .map_or(Ok(()), |(_, other)| self.within(quote!(if #cond {} else)).state(other, out))
            }
            Expr::ForLoop(syn::ExprForLoop { pat, expr: items, body, .. }) => {
                self.code(items, "what a loop runs over")?;
                let bindings = self.rust_variables(pat);
                self.names.extend(bindings);
                self.within(quote!(for #pat in #items)).state_all(body, out)
            }
            _ => {
                let ([smaller, larger], equal) = self.sides(expr, false)?;
                for (small, large) in
                    smaller.iter().flat_map(|small| larger.iter().map(move |large| (&small.0, &large.0)))
                {
                    let (mut own, is_whole) = (self.clone(), smaller.len() * larger.len() == 1);
                    let written = if is_whole { text(expr) } else { text(quote!(#small <= #large)) };
                    let (name, small, large) =
                        (tight_signs(format!("{}: {written}", own.callers[0])), own.expr(small)?, own.expr(large)?);
                    own.graph.source = Some(expr.to_token_stream());
                    let excess = own.graph.binary("sub", small, large);
                    out.push(Statement::new(own.role, name, own.graph, excess, equal));
                }
                Ok(())
            }
        }
    }
}
