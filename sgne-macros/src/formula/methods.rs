//! The methods of the language.

use super::lower::{Lowering, refuse};
use super::{Id, Op};
use syn::{Expr, ExprMethodCall, Result};

pub(super) const OWN_FUNCTION: &str =
    "supply the slope yourself with `.map(|v| (value, slope))` or `.apply(|v, slope| value)`";

const ENTRYWISE: [&str; 11] = ["sqrt", "exp", "ln", "ln_1p", "softplus", "xlnx", "sin", "cos", "tanh", "abs", "recip"];

/// Each other method, with its arguments as the messages show them.
const OTHERS: [(&str, &[&str]); 22] = [
    ("log2", &[]),
    ("log10", &[]),
    ("powi", &["n"]),
    ("powf", &["p"]),
    ("max", &["other"]),
    ("min", &["other"]),
    ("clamp", &["low", "high"]),
    ("dot", &["other"]),
    ("component_mul", &["other"]),
    ("component_div", &["other"]),
    ("sum", &[]),
    ("mean", &[]),
    ("cumsum", &[]),
    ("diff", &[]),
    ("norm", &[]),
    ("norm_squared", &[]),
    ("norm_l1", &[]),
    ("amax", &[]),
    ("logsumexp", &[]),
    ("map", &["|v| (value, slope)"]),
    ("apply", &["|v, slope| value"]),
    ("clone", &[]),
];

/// The same for values with two indices. On data, these names are nalgebra's.
const OF_TABLES: [(&str, &[&str]); 7] = [
    ("row", &["i"]),
    ("column", &["j"]),
    ("rows", &["range"]),
    ("columns", &["range"]),
    ("row_sums", &[]),
    ("column_sums", &[]),
    ("transpose", &[]),
];

pub(super) fn exists(name: &str) -> bool {
    ENTRYWISE.contains(&name) || OTHERS.iter().any(|method| method.0 == name)
}

/// `f64::ln(a)` as `a.ln()`.
pub(super) fn as_method(call: &syn::ExprCall) -> Option<ExprMethodCall> {
    let Expr::Path(path) = &*call.func else { return None };
    let [ty, method] = Vec::from_iter(path.path.segments.iter().map(|segment| &segment.ident))[..] else { return None };
    let (receiver, arguments) = (call.args.first()?, call.args.iter().skip(1));
    (ty == "f64").then(|| syn::parse_quote!((#receiver).#method(#(#arguments),*)))
}

fn unknown(name: &str) -> String {
    let instead = match name {
        "pow" | "square" | "squared" => "`.powi(2)` or `.powf(1.5)`",
        "log" => "`.ln()`, `.log2()` or `.log10()`",
        "iter" | "into_iter" => "the operation on the whole vector, such as `.powi(2).sum()`",
        "len" => "`.len() as f64`",
        "row_sum" | "column_sum" => "`.row_sums()` for the sum of each row, or `.column_sums()`",
        "tr_mul" => "`a.dot(matrix * b)`",
        _ => {
            let all = ENTRYWISE
                .into_iter()
                .chain(OTHERS.iter().chain(&OF_TABLES).map(|method| method.0))
                .filter(|name| !["map", "apply", "clone"].contains(name));
            return format!(
                "a formula has no method `{name}`; write one of {}, or {OWN_FUNCTION}",
                all.collect::<Vec<_>>().join(", ")
            );
        }
    };
    format!("a formula has no method `{name}`; write {instead}")
}

impl Lowering<'_> {
    pub(super) fn method(&mut self, call: &ExprMethodCall) -> Result<Id> {
        let name = call.method.to_string();
        if super::data::is_self(&call.receiver) {
            return self.call(call);
        }
        let (a, of_table) = (self.expr(&call.receiver)?, OF_TABLES.iter().find(|method| method.0 == name));
        if !exists(&name) && of_table.is_none() {
            return refuse(&call.method, unknown(&name));
        }
        let wanted = OTHERS.iter().find(|method| method.0 == name).or(of_table).map_or(&[][..], |method| method.1);
        if call.args.len() != wanted.len() && !(call.args.is_empty() && (name == "max" || name == "min")) {
            return refuse(&call.method, format!("write `.{name}({})`", wanted.join(", ")));
        }
        if let Some((name, _)) = of_table {
            let argument = call.args.first().map(|index| self.code(index, "an index")).transpose()?;
            return Ok(self.select(Op::Stencil(name, argument), a));
        }
        match name.as_str() {
            "map" => return self.own_function(&call.args[0], a, Op::EntryFunction, Op::Mapped),
            "apply" => return self.own_function(&call.args[0], a, Op::VectorFunction, Op::Applied),
            "powi" => return self.whole_power(a, &call.args[0]),
            "cumsum" => return Ok(self.select(Op::Stencil("running_sums", None), a)),
            "diff" => return Ok(self.select(Op::Stencil("differences", None), a)),
            _ => {}
        }
        let arguments: Vec<Id> = call.args.iter().map(|argument| self.expr(argument)).collect::<Result<_>>()?;
        let graph = &mut self.graph;
        if let Some(name) = ENTRYWISE.into_iter().find(|known| *known == name) {
            return Ok(graph.unary(name, a));
        }
        let mut reduce = |first: &'static str, reduction: Op, last: Option<&'static str>| {
            let entries = graph.unary(first, a);
            let reduced = graph.add(reduction, &[entries]);
            last.map_or(reduced, |last| graph.unary(last, reduced))
        };
        Ok(match (name.as_str(), &arguments[..]) {
            ("norm_squared", _) => reduce("square", Op::Sum, None),
            ("norm", _) => reduce("square", Op::Sum, Some("root")),
            ("norm_l1", _) => reduce("abs", Op::Sum, None),
            ("amax", _) => reduce("abs", Op::Largest, None),
            ("min", []) => reduce("neg", Op::Largest, Some("neg")),
            ("max", []) => graph.add(Op::Largest, &[a]),
            ("sum", _) => graph.add(Op::Sum, &[a]),
            ("logsumexp", _) => {
                let top = graph.add(Op::Top, &[a]);
                let below = graph.binary("sub", a, top);
                let terms = graph.unary("exp", below);
                let sum = graph.add(Op::Sum, &[terms]);
                let logarithm = graph.unary("ln", sum);
                graph.binary("add", top, logarithm)
            }
            ("mean", _) => {
                let (sum, len) = (graph.add(Op::Sum, &[a]), graph.add_shaped(Op::Len, &[], Some(a)));
                graph.binary("div", sum, len)
            }
            ("log2" | "log10", _) => {
                let factor =
                    graph.number(if name == "log2" { std::f64::consts::LOG2_E } else { std::f64::consts::LOG10_E });
                let logarithm = graph.unary("ln", a);
                graph.binary("mul", factor, logarithm)
            }
            ("dot", &[b]) => {
                let products = graph.binary("mul", a, b);
                graph.add(Op::Sum, &[products])
            }
            ("clamp", &[low, high]) => {
                let raised = graph.binary("max", a, low);
                graph.binary("min", raised, high)
            }
            ("max", &[b]) => graph.binary("max", a, b),
            ("min", &[b]) => graph.binary("min", a, b),
            ("powf", &[b]) => graph.binary("powf", a, b),
            ("component_mul", &[b]) => graph.binary("mul", a, b),
            ("component_div", &[b]) => graph.binary("div", a, b),
            _ => a,
        })
    }

    fn own_function(&mut self, function: &Expr, operand: Id, kind: fn(usize) -> Op, call: Op) -> Result<Id> {
        let mut function = function.clone();
        if let Expr::Closure(closure) = &mut function {
            closure.capture = Some(Default::default());
        }
        let code = self.code(&function, "a function")?;
        let function = self.graph.add(kind(code), &[]);
        Ok(self.graph.add(call, &[function, operand]))
    }

    fn whole_power(&mut self, base: Id, exponent: &Expr) -> Result<Id> {
        let text = quote::quote!(#exponent).to_string().replace(' ', "");
        let exponent = match (text.parse::<i32>(), text.parse::<f64>()) {
            (Ok(whole), _) => self.graph.number(whole.into()),
            (_, Ok(_)) => return refuse(exponent, format!("`powi` takes a whole number; write `.powf({text})`")),
            _ => {
                let code = self.code(
                    &syn::parse_quote!(<f64 as ::core::convert::From<i32>>::from(#exponent)),
                    "the exponent of `powi`",
                )?;
                self.graph.add(Op::Data(code), &[])
            }
        };
        Ok(self.graph.binary("powi", base, exponent))
    }
}
