//! From a function's statements and expressions to the graph.

use super::constraints::{is_comparison, require_linear};
use super::data::{first_variable, is_plain_rust};
use super::{Argument, Constraint, Formula, Graph, Id, Op, Role, Scope, Stage};
use quote::{ToTokens, quote};
use syn::{BinOp, Error, Expr, Ident, ImplItemFn, Lit, Result, Stmt, UnOp};

#[derive(Clone, Copy)]
pub(super) enum Binding {
    Argument(Argument),
    Node(Id),
    /// A Rust variable that exists at set-up.
    Data,
}

#[derive(Clone)]
pub(super) struct Lowering<'a> {
    pub graph: Graph,
    pub role: Role,
    pub scope: &'a Scope,
    pub names: Vec<(Ident, Binding)>,
    /// The names of all Rust variables so far, also those of the formulas that have called this one.
    pub variables: Vec<Ident>,
    /// The formula, and those that it is calling.
    pub callers: Vec<Ident>,
    /// Each list that was written out, with its parts.
    pub lists: Vec<(Id, Vec<Id>)>,
}

pub(super) fn refuse<T>(tokens: impl ToTokens, message: impl std::fmt::Display) -> Result<T> {
    Err(Error::new_spanned(tokens, message))
}

pub(crate) fn lower(
    function: &ImplItemFn,
    role: Role,
    arguments: Vec<(Ident, Argument)>,
    scope: &Scope,
) -> Result<Formula> {
    let (mut lowering, mut constraints) = (Lowering::new(function, role, arguments, scope), Vec::new());
    let value = lowering.body(function, &mut constraints)?;
    if role.has_constraints() {
        require_linear(&lowering.graph, role)?;
    }
    lowering.graph.source = None;
    Ok(Formula { role, graph: lowering.graph, constraints, value })
}

pub(super) const ONLY_EXPRESSIONS: &str = "a formula has only `let` statements and expressions; move this out of it";

impl<'a> Lowering<'a> {
    pub fn new(function: &ImplItemFn, role: Role, arguments: Vec<(Ident, Argument)>, scope: &'a Scope) -> Self {
        let names = arguments.into_iter().map(|(name, argument)| (name, Binding::Argument(argument))).collect();
        let (mut graph, callers) = (Graph::default(), vec![function.sig.ident.clone()]);
        (graph.is_shared, graph.quantities) = (role == Role::Shared, scope.quantities.clone());
        Self { graph, role, scope, names, variables: Vec::new(), callers, lists: Vec::new() }
    }

    /// Lowers a function's statements, and returns its value.
    pub fn body(&mut self, function: &ImplItemFn, constraints: &mut Vec<Constraint>) -> Result<Option<Id>> {
        let (statements, mut value) = (&function.block.stmts, None);
        for (index, statement) in statements.iter().enumerate() {
            let is_last = index + 1 == statements.len() && self.role.has_value();
            match statement {
                Stmt::Local(local) => self.bind(local)?,
                Stmt::Expr(Expr::Return(syn::ExprReturn { expr: Some(expr), .. }), _) if is_last => {
                    value = Some(self.expr(expr)?)
                }
                Stmt::Expr(expr, None) if is_last => value = Some(self.expr(expr)?),
                Stmt::Expr(expr, Some(semicolon)) if is_last && !is_comparison(expr) => {
                    return refuse(semicolon, "remove this `;`: the last expression is the function's value");
                }
                Stmt::Expr(expr, _) => self.constrain(&function.sig.ident, expr, constraints)?,
                Stmt::Item(_) | Stmt::Macro(_) => return refuse(statement, ONLY_EXPRESSIONS),
            }
        }
        if self.role.has_value() && value.is_none() {
            return refuse(&function.sig.ident, "end this function with the expression that gives its value");
        }
        Ok(value)
    }

    pub fn binding(&self, name: &Ident) -> Option<Binding> {
        self.names.iter().rev().find(|known| known.0 == *name).map(|known| known.1)
    }

    pub fn variable_in(&self, expr: &Expr) -> Option<Ident> {
        first_variable(expr, &self.scope.functions, |name| match self.binding(name) {
            Some(Binding::Argument(_)) => true,
            Some(Binding::Node(id)) => self.graph[id].stage != Stage::Setup,
            Some(Binding::Data) => false,
            None => name == "variables" || name == "variable",
        })
    }

    /// Keeps an expression as Rust code, to be run at set-up.
    pub fn code(&mut self, expr: &Expr, what: &str) -> Result<usize> {
        match self.variable_in(expr) {
            Some(name) => refuse(
                &name,
                format!(
                    "{what} must come from the player's data, and cannot read `{name}`; use a field of `self`, such as a block's `len()`"
                ),
            ),
            None => Ok(self.graph.keep_code(expr)),
        }
    }

    pub fn expr(&mut self, expr: &Expr) -> Result<Id> {
        let outer = self.graph.source.replace(expr.to_token_stream());
        let id = self.operation(expr);
        self.graph.source = outer;
        id
    }

    fn operation(&mut self, expr: &Expr) -> Result<Id> {
        if let Expr::Path(path) = expr {
            match path.path.get_ident().and_then(|name| Some((name, self.binding(name)?))) {
                Some((_, Binding::Node(id))) => return Ok(id),
                Some((name, Binding::Argument(_))) => {
                    return refuse(name, format!("name the part of `{name}` that you mean, as in `{name}.output`"));
                }
                _ => {}
            }
        }
        let is_loop = matches!(expr, Expr::ForLoop(_) | Expr::While(_) | Expr::Loop(_));
        if !is_loop && self.variable_in(expr).is_none() && is_plain_rust(expr) {
            return Ok(self.data(expr));
        }
        match expr {
            Expr::Lit(literal) => match &literal.lit {
                Lit::Float(number) => Ok(self.graph.number(number.base10_parse()?)),
                Lit::Int(number) => Ok(self.graph.number(number.base10_parse()?)),
                _ => refuse(expr, "write a number here"),
            },
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. })
            | Expr::Reference(syn::ExprReference { expr, .. }) => self.expr(expr),
            Expr::Unary(unary) if matches!(unary.op, UnOp::Neg(_)) => {
                let (operand, minus_one) = (self.expr(&unary.expr)?, self.graph.number(-1.0));
                Ok(if matches!(self.graph[operand].op, Op::Data(_) | Op::Times) {
                    self.graph.times(minus_one, operand)
                } else {
                    self.graph.unary("neg", operand)
                })
            }
            Expr::Binary(binary) => self.arithmetic(binary),
            Expr::Field(field) => self.input(field),
            Expr::MethodCall(call) => self.method(call),
            Expr::Index(index) => {
                let (vector, code) = (self.expr(&index.expr)?, self.code(&index.index, "an index")?);
                Ok(self.select(Op::Index(code), vector))
            }
            Expr::Call(call) => match super::methods::as_method(call) {
                Some(call) => self.method(&call),
                None => self.variables(call),
            },
            Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => self.list(elems),
            Expr::Block(block) => self.block(&block.block),
            Expr::If(choice) => self.choice(choice),
            Expr::Cast(cast) => match &*cast.expr {
                Expr::MethodCall(call) if call.method == "len" => {
                    let vector = self.expr(&call.receiver)?;
                    Ok(self.graph.add_shaped(Op::Len, &[], Some(vector)))
                }
                _ => refuse(cast.as_token, "decisions and draws are already `f64`; remove this cast"),
            },
            _ if is_loop => refuse(
                expr.to_token_stream().into_iter().next(),
                "a formula has no loops; work on whole vectors, with `.sum()`, `.dot(…)`, `.cumsum()` and slices",
            ),
            _ => refuse(
                expr,
                "a formula cannot contain this; write it with `let`, arithmetic and methods such as `.dot(…)`",
            ),
        }
    }

    fn data(&mut self, expr: &Expr) -> Id {
        // A field of `self` is the same wherever it is written.
        let text = expr.to_token_stream().to_string();
        let is_field = text.starts_with("self .") && text.chars().all(|c| c.is_alphanumeric() || "_. ".contains(c));
        let known = self.graph.nodes.iter().position(
            |node| matches!(node.op, Op::Data(code) if is_field && self.graph.code[code].to_string() == text),
        );
        known.unwrap_or_else(|| {
            let code = self.graph.keep_code(expr);
            self.graph.add(Op::Data(code), &[])
        })
    }

    /// Multiplies a vector by a matrix that is made for its length.
    pub fn select(&mut self, matrix: Op, vector: Id) -> Id {
        let matrix = self.graph.add_shaped(matrix, &[], Some(vector));
        self.graph.add(Op::Product, &[matrix, vector])
    }

    /// Numbers and vectors, one after another.
    fn list<'e>(&mut self, parts: impl IntoIterator<Item = &'e Expr>) -> Result<Id> {
        let parts: Vec<Id> = parts.into_iter().map(|part| self.expr(part)).collect::<Result<_>>()?;
        let mut ends = vec![self.graph.number(0.0)];
        for (place, &part) in parts.iter().enumerate() {
            let len = self.graph.add_shaped(Op::Len, &[], Some(part));
            ends.push(self.graph.binary("add", ends[place], len));
        }
        let mut sum = None;
        for (&part, &before) in parts.iter().zip(&ends) {
            let matrix = self.graph.add_shaped(Op::Embedding, &[before, ends[parts.len()]], Some(part));
            let placed = self.graph.add(Op::Product, &[matrix, part]);
            sum = Some(sum.map_or(placed, |sum| self.graph.binary("add", sum, placed)));
        }
        let list = sum.unwrap_or(ends[0]);
        self.lists.push((list, parts));
        Ok(list)
    }

    fn arithmetic(&mut self, binary: &syn::ExprBinary) -> Result<Id> {
        let name = match binary.op {
            BinOp::Add(_) => "add",
            BinOp::Sub(_) => "sub",
            BinOp::Mul(_) => "mul",
            BinOp::Div(_) => "div",
            BinOp::BitXor(_) => return refuse(binary.op, "`^` is not a power; write `.powi(2)` or `.powf(1.5)`"),
            _ => {
                return refuse(
                    binary.op,
                    "a formula has `+`, `-`, `*` and `/`; for a choice between values, write `.max(…)` or `.min(…)`",
                );
            }
        };
        let (a, b) = (self.expr(&binary.left)?, self.expr(&binary.right)?);
        Ok(if name == "mul" { self.graph.times(a, b) } else { self.graph.binary(name, a, b) })
    }

    fn variables(&mut self, call: &syn::ExprCall) -> Result<Id> {
        let is = |name: &str| matches!(&*call.func, Expr::Path(path) if path.path.is_ident(name));
        let code = match (call.args.first(), call.args.len()) {
            _ if !is("variable") && !is("variables") => {
                return refuse(
                    &call.func,
                    format!(
                        "the macro cannot differentiate a function; write a method such as `.exp()`, or {}",
                        super::methods::OWN_FUNCTION
                    ),
                );
            }
            _ if self.role != Role::Recourse => {
                return refuse(
                    call,
                    "only a `#[recourse]` function declares variables; make this a `#[decision]` field",
                );
            }
            (None, _) if is("variable") => self.graph.keep_code(quote!()),
            (Some(len), 1) if is("variables") => self.code(len, "the number of variables")?,
            _ => return refuse(call, "write `variable()` for one number, or `variables(len)` for a vector"),
        };
        Ok(self.graph.add(Op::Variables(code), &[]))
    }

    fn block(&mut self, block: &syn::Block) -> Result<Id> {
        match &block.stmts[..] {
            [Stmt::Expr(expr, None)] => self.expr(expr),
            _ => refuse(block, "keep one expression in this block, and move its `let` statements above it"),
        }
    }

    pub fn require_data(&self, condition: &Expr) -> Result<()> {
        let problem = "a condition can read only data; write this with `.max(…)`, `.min(…)` or `.abs()`";
        self.variable_in(condition).map_or(Ok(()), |_| refuse(condition, problem))
    }

    /// The nodes that are 1 if a condition holds, and if it does not.
    pub fn gates(&mut self, condition: &Expr) -> Result<[Id; 2]> {
        self.require_data(condition)?;
        Ok([quote!(#condition), quote!(!(#condition))].map(|condition| {
            let code = self.graph.keep_code(quote!(f64::from(#condition)));
            self.graph.add(Op::Data(code), &[])
        }))
    }

    fn choice(&mut self, choice: &syn::ExprIf) -> Result<Id> {
        let gates = self.gates(&choice.cond)?;
        let Some((_, otherwise)) = &choice.else_branch else {
            return refuse(choice.if_token, "add an `else` with the other value");
        };
        let values = [self.block(&choice.then_branch)?, self.expr(otherwise)?];
        let [a, b] = [0, 1].map(|branch| self.graph.binary("gate", gates[branch], values[branch]));
        Ok(self.graph.binary("add", a, b))
    }
}
