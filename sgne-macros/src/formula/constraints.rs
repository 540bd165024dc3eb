//! Comparisons, and the linear constraints of `#[local]` and `#[recourse]` functions.

use super::lower::{Lowering, refuse};
use super::{Constraint, Degree, Formula, Graph, Id, Input, Node, Op, Role, Stage, degrees};
use quote::ToTokens;
use syn::{BinOp, Expr, Ident, Result, Stmt, parse_quote};

pub(super) fn is_comparison(expr: &Expr) -> bool {
    use BinOp::{Eq, Ge, Gt, Le, Lt, Ne};
    matches!(expr, Expr::Binary(binary) if matches!(binary.op, Le(_) | Ge(_) | Eq(_) | Lt(_) | Gt(_) | Ne(_)))
}

/// The first node that is not affine in the decision and the second stage's variables.
fn first_nonlinear(graph: &Graph) -> Option<&Node> {
    let degrees = degrees(graph, false, |op| matches!(op, Op::Input(Input::Own, _) | Op::Variables(_)));
    let mut nodes = graph.nodes.iter().zip(degrees);
    nodes.find(|(node, degree)| *degree > Degree::Affine || node.op == Op::Applied).map(|found| found.0)
}

pub(super) fn require_linear(graph: &Graph, role: Role) -> Result<()> {
    let problem = match role {
        Role::Local => {
            "a `#[local]` function must be linear in the decision; mark it `#[constraint]`, which need not be"
        }
        _ => {
            "a second stage must be linear in the decisions; bound an `abs` or a `max` directly, as in `a.abs() <= b`, \
             and move other terms to the `#[cost]`"
        }
    };
    first_nonlinear(graph).map_or(Ok(()), |node| refuse(&node.source, problem))
}

impl Formula {
    pub fn is_linear(&self) -> bool {
        first_nonlinear(&self.graph).is_none()
    }
}

/// A part of one side of a comparison, and whether all its entries stand for that side's one number.
pub(super) type Part = (Expr, bool);

/// The expressions of which `side` is the `extreme`, "max" or "min". Bounding them all bounds it. A vector's extreme entry is
/// taken apart too if it `reduces`.
fn parts(side: &Expr, extreme: &str, reduces: bool) -> Vec<Part> {
    let Expr::MethodCall(call) = side else { return vec![(side.clone(), false)] };
    let (name, inner) = (call.method.to_string(), &*call.receiver);
    let is_reduction = name != "abs" && call.args.is_empty();
    match name.as_str() {
        _ if is_reduction && !reduces => vec![(side.clone(), false)],
        "abs" | "amax" if extreme == "max" && call.args.is_empty() => {
            vec![(inner.clone(), is_reduction), (parse_quote!(-#inner), is_reduction)]
        }
        _ if name == extreme => {
            let all = [inner].into_iter().chain(&call.args).flat_map(|part| parts(part, extreme, reduces));
            all.map(|(part, is_reduced)| (part, is_reduced || is_reduction)).collect()
        }
        _ => vec![(side.clone(), false)],
    }
}

impl Lowering<'_> {
    pub(super) fn constrain(&mut self, function: &Ident, expr: &Expr, constraints: &mut Vec<Constraint>) -> Result<()> {
        match expr {
            Expr::Binary(binary) if matches!(binary.op, BinOp::And(_)) => [&binary.left, &binary.right]
                .into_iter()
                .try_for_each(|side| self.constrain(function, side, constraints)),
            _ if !self.role.has_constraints() && is_comparison(expr) => {
                let holder = if self.role == Role::Cost { "a cost" } else { "this formula" };
                refuse(expr, format!("{holder} holds no constraints; move this into a `#[local]` function"))
            }
            _ if !self.role.has_constraints() => {
                self.expr(expr).and_then(|_| refuse(expr, "this value is not used; name it with `let`"))
            }
            Expr::If(choice) => self.constrain_if(function, choice, constraints),
            Expr::Block(block) => self.constrain_all(function, &block.block, constraints),
            _ => {
                let ((sides, equal), name) =
                    (self.sides(expr, true)?, format!("{function}: {}", crate::emit::text(expr)));
                let mut lowered =
                    |parts: Vec<Part>| parts.iter().map(|part| Ok((self.expr(&part.0)?, part.1))).collect();
                let [small, large]: [Result<Vec<(Id, bool)>>; 2] = sides.map(&mut lowered);
                let (small, large) = (small?, large?);
                self.graph.source = Some(expr.to_token_stream());
                for (&small, &large) in small.iter().flat_map(|small| large.iter().map(move |large| (small, large))) {
                    let (small, large) =
                        (self.opposite(small.0, large.1, false), self.opposite(large.0, small.1, true));
                    constraints.push(Constraint {
                        name: name.clone(),
                        excess: self.graph.binary("sub", small, large),
                        equal,
                    });
                }
                Ok(())
            }
        }
    }

    /// A part that faces all entries of a vector, if it does, must be one number. Of data, the tightest entry is taken.
    fn opposite(&mut self, part: Id, faces_all: bool, is_larger: bool) -> Id {
        if !faces_all || self.graph.as_number(part).is_some() {
            return part;
        } else if self.graph[part].stage != Stage::Setup {
            self.graph.add_shaped(Op::Count(1), &[], Some(part));
            return part;
        }
        let signed = |graph: &mut Graph, id: Id| if is_larger { graph.unary("neg", id) } else { id };
        let entries = signed(&mut self.graph, part);
        let largest = self.graph.add(Op::Largest, &[entries]);
        signed(&mut self.graph, largest)
    }

    /// The expressions that a comparison keeps small, those that it keeps above them, and whether it is an equality.
    pub(super) fn sides(&mut self, expr: &Expr, reduces: bool) -> Result<([Vec<Part>; 2], bool)> {
        let binary = match expr {
            Expr::Binary(binary) if is_comparison(expr) => binary,
            Expr::Assign(assign) => return refuse(assign.eq_token, "write `==` for an equality constraint"),
            _ => {
                let instead = "write a constraint here: two sides joined by `<=`, `>=` or `==`";
                return self.expr(expr).and_then(|_| refuse(expr, instead));
            }
        };
        let sides = match binary.op {
            BinOp::Le(_) => [(&binary.left, "max"), (&binary.right, "min")],
            BinOp::Ge(_) => [(&binary.right, "max"), (&binary.left, "min")],
            BinOp::Eq(_) => [(&binary.left, ""), (&binary.right, "")],
            _ => return refuse(binary.op, "a constraint cannot be strict; write `<=`, `>=` or `==`"),
        };
        let split = |(side, extreme): (&Expr, &str)| {
            self.variable_in(side).map_or(vec![(side.clone(), false)], |_| parts(side, extreme, reduces))
        };
        Ok((sides.map(|(side, extreme)| split((side, extreme))), matches!(binary.op, BinOp::Eq(_))))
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
