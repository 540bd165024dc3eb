//! The comparisons of `#[local]` and `#[recourse]` functions.

use super::lower::{Lowering, refuse};
use super::{Constraint, Degree, Graph, Id, Input, Op, Role, degrees};
use quote::ToTokens;
use syn::{BinOp, Expr, Ident, Result, Stmt, parse_quote};

pub(super) fn is_comparison(expr: &Expr) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(expr, Expr::Binary(binary) if matches!(binary.op, Le(_) | Ge(_) | Eq(_) | Lt(_) | Gt(_) | Ne(_)))
}

pub(super) fn require_linear(graph: &Graph) -> Result<()> {
    let degrees = degrees(graph, false, |op| matches!(op, Op::Input(Input::Own, _) | Op::Variables(_)));
    match graph.nodes.iter().zip(degrees).find(|(node, degree)| *degree > Degree::Affine || node.op == Op::Applied) {
        Some((node, _)) => refuse(
            &node.source,
            "constraints and second stages must be linear in the decisions; bound an `abs` or a `max` directly, \
             as in `a.abs() <= b`, and move other terms to the `#[cost]`",
        ),
        None => Ok(()),
    }
}

/// The expressions of which `side` is the `extreme`, "max" or "min". Bounding them all bounds it.
fn parts(side: &Expr, extreme: &str) -> Vec<Expr> {
    let Expr::MethodCall(call) = side else { return vec![side.clone()] };
    let (name, inner) = (call.method.to_string(), &*call.receiver);
    match name.as_str() {
        "abs" | "amax" if extreme == "max" && call.args.is_empty() => vec![inner.clone(), parse_quote!(-#inner)],
        _ if name == extreme => [inner].into_iter().chain(&call.args).flat_map(|part| parts(part, extreme)).collect(),
        _ => vec![side.clone()],
    }
}

impl Lowering {
    pub(super) fn constrain(&mut self, function: &Ident, expr: &Expr, constraints: &mut Vec<Constraint>) -> Result<()> {
        let binary = match expr {
            Expr::Binary(binary) if matches!(binary.op, BinOp::And(_)) => {
                return [&binary.left, &binary.right]
                    .into_iter()
                    .try_for_each(|side| self.constrain(function, side, constraints));
            }
            Expr::Binary(binary) if is_comparison(expr) => binary,
            _ if self.role == Role::Cost => {
                return self.expr(expr).and_then(|_| refuse(expr, "this value is not used; name it with `let`"));
            }
            Expr::If(choice) => return self.constrain_if(function, choice, constraints),
            Expr::Block(block) => return self.constrain_all(function, &block.block, constraints),
            Expr::Assign(assign) => return refuse(assign.eq_token, "write `==` for an equality constraint"),
            _ => {
                let instead = "write a constraint here: two sides joined by `<=`, `>=` or `==`";
                return self.expr(expr).and_then(|_| refuse(expr, instead));
            }
        };
        let sides = match binary.op {
            _ if self.role == Role::Cost => {
                return refuse(expr, "a cost holds no constraints; move this into a `#[local]` function");
            }
            BinOp::Le(_) => [(&binary.left, "max"), (&binary.right, "min")],
            BinOp::Ge(_) => [(&binary.right, "max"), (&binary.left, "min")],
            BinOp::Eq(_) => [(&binary.left, ""), (&binary.right, "")],
            _ => return refuse(binary.op, "a constraint cannot be strict; write `<=`, `>=` or `==`"),
        };
        let [small, large] = sides.map(|(side, extreme)| {
            let parts = if self.variable_in(side).is_some() { parts(side, extreme) } else { vec![(**side).clone()] };
            parts.iter().map(|part| self.expr(part)).collect::<Result<Vec<Id>>>()
        });
        let (small, large, name) = (small?, large?, format!("{function}: {}", crate::emit::text(expr)));
        self.graph.source = Some(expr.to_token_stream());
        for (&small, &large) in small.iter().flat_map(|small| large.iter().map(move |large| (small, large))) {
            let (excess, equal) = (self.graph.binary("sub", small, large), matches!(binary.op, BinOp::Eq(_)));
            constraints.push(Constraint { name: name.clone(), excess, equal });
        }
        Ok(())
    }

    fn constrain_all(&mut self, function: &Ident, block: &syn::Block, constraints: &mut Vec<Constraint>) -> Result<()> {
        block.stmts.iter().try_for_each(|statement| match statement {
            Stmt::Expr(expr, _) => self.constrain(function, expr, constraints),
            _ => refuse(statement, "keep only constraints in this block, and move this above it"),
        })
    }

    /// The constraints of the branch that is not taken become `0 <= 0`.
    fn constrain_if(
        &mut self,
        function: &Ident,
        choice: &syn::ExprIf,
        constraints: &mut Vec<Constraint>,
    ) -> Result<()> {
        let (gates, mut branches) = (self.gates(&choice.cond)?, [Vec::new(), Vec::new()]);
        self.constrain_all(function, &choice.then_branch, &mut branches[0])?;
        choice.else_branch.iter().try_for_each(|(_, other)| self.constrain(function, other, &mut branches[1]))?;
        for (open, branch) in gates.into_iter().zip(branches) {
            let gated =
                |written: Constraint| Constraint { excess: self.graph.binary("gate", open, written.excess), ..written };
            constraints.extend(branch.into_iter().map(gated));
        }
        Ok(())
    }
}
