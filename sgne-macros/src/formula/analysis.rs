//! What the syntax tells about a formula: its degree in some inputs, and where its kinks are.

use super::{Graph, Id, Op};

/// An upper bound on how an expression depends on some inputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Degree {
    Constant,
    Affine,
    Polynomial,
    General,
}

fn product(a: Degree, b: Degree) -> Degree {
    if a == Degree::Constant || b == Degree::Constant { a.max(b) } else { a.max(b).max(Degree::Polynomial) }
}

fn is_kink(op: &Op) -> bool {
    matches!(op, Op::Entrywise("abs" | "max" | "min") | Op::Largest)
}

/// Every node's degree in the inputs that `counts` selects. With `piecewise`, a kink keeps the
/// degree of its operands, so that affine means piecewise linear.
pub(crate) fn degrees(graph: &Graph, piecewise: bool, counts: impl Fn(&Op) -> bool) -> Vec<Degree> {
    let mut degrees: Vec<Degree> = Vec::new();
    for node in &graph.nodes {
        let of = |place: usize| degrees[node.operands[place]];
        let most = node.operands.iter().map(|&id| degrees[id]).max().unwrap_or(Degree::Constant);
        let is_natural = |id| graph.as_number(id).is_some_and(|power| power >= 0.0 && power.fract() == 0.0);
        degrees.push(match &node.op {
            op if counts(op) => Degree::Affine,
            _ if most == Degree::Constant => most,
            op if piecewise && is_kink(op) => most,
            Op::Entrywise("add" | "sub" | "neg") | Op::Sum | Op::Shaped | Op::Product | Op::Transposed => most,
            Op::Entrywise("mul" | "gate") => product(of(0), of(1)),
            Op::Entrywise("div") if of(1) == Degree::Constant => most,
            Op::Entrywise("square") => product(most, most),
            Op::Entrywise("powi" | "powf") if is_natural(node.operands[1]) => product(most, most),
            _ => Degree::General,
        });
    }
    degrees
}

/// Whether a node is a kink at which its own value is zero: `|a|`, `max(a, 0)` or `min(a, 0)`.
fn bends_at_zero(graph: &Graph, id: Id) -> bool {
    match graph[id].op {
        Op::Entrywise("max" | "min") => graph[id].operands.iter().any(|&id| graph.as_number(id) == Some(0.0)),
        ref op => matches!(op, Op::Entrywise("abs" | "root")),
    }
}

/// Whether the slope of `root` can jump. A power above 1 smooths a kink at zero, and no other.
pub(crate) fn is_nonsmooth(graph: &Graph, root: Id) -> bool {
    let mut nonsmooth: Vec<bool> = Vec::new();
    for node in &graph.nodes[..=root] {
        let smooths = match node.op {
            Op::Entrywise("powi" | "powf") => graph.as_number(node.operands[1]).is_some_and(|power| power > 1.0),
            ref op => *op == Op::Entrywise("square"),
        };
        let is_smoothed =
            |id: Id| smooths && bends_at_zero(graph, id) && graph[id].operands.iter().all(|&id| !nonsmooth[id]);
        let inherits = node.operands.iter().any(|&id| nonsmooth[id] && !is_smoothed(id));
        nonsmooth.push(node.varies && (inherits || is_kink(&node.op) || node.op == Op::Entrywise("root")));
    }
    nonsmooth[root]
}

/// Splits a cost into the rest and the terms that are piecewise linear in the own decision and
/// free of the rivals'. The solvers take those exactly, even where the answer sits on a kink.
pub(crate) fn split_kinks(graph: &mut Graph, root: Id) -> [Option<Id>; 2] {
    let own = degrees(graph, true, |op| matches!(op, Op::Input(input, _) if input.is_own()));
    let rivals = degrees(graph, false, |op| matches!(op, Op::Input(input, _) if input.is_rivals()));
    let mut kinked: Vec<bool> = Vec::new();
    for node in &graph.nodes {
        kinked.push(node.varies && (is_kink(&node.op) || node.operands.iter().any(|&id| kinked[id])));
    }
    Splitter { own, rivals, kinked }.split(graph, root)
}

struct Splitter {
    own: Vec<Degree>,
    rivals: Vec<Degree>,
    kinked: Vec<bool>,
}

impl Splitter {
    fn split(&self, graph: &mut Graph, id: Id) -> [Option<Id>; 2] {
        let (op, operands) = (graph[id].op.clone(), graph[id].operands.clone());
        let is_fixed = |id: Id| self.own[id] == Degree::Constant && self.rivals[id] == Degree::Constant;
        // The operand in which the node is linear, with the others fixed.
        let through = match (&op, &operands[..]) {
            _ if !self.kinked[id] => None,
            (Op::Entrywise(name @ ("add" | "sub")), &[a, b]) => {
                let (a, b) = (self.split(graph, a), self.split(graph, b));
                if a[1].is_none() && b[1].is_none() {
                    return [Some(id), None];
                }
                return [0, 1].map(|part| {
                    match (a[part], b[part].map(|b| if *name == "sub" { graph.unary("neg", b) } else { b })) {
                        (Some(a), Some(b)) => Some(graph.binary("add", a, b)),
                        (a, b) => a.or(b),
                    }
                    .map(|part| graph.shaped(part, id))
                });
            }
            _ if self.own[id] == Degree::Affine && self.rivals[id] == Degree::Constant => return [None, Some(id)],
            (Op::Entrywise("neg") | Op::Sum, _) => Some(0),
            (Op::Entrywise("mul" | "div"), &[_, b]) if is_fixed(b) => Some(0),
            (Op::Entrywise("mul" | "gate") | Op::Product, &[a, _]) if is_fixed(a) => Some(1),
            _ => None,
        };
        match through.map(|place| (place, self.split(graph, operands[place]))) {
            Some((place, parts @ [_, Some(_)])) => parts.map(|part| {
                let mut operands = operands.clone();
                operands[place] = part?;
                Some(graph.add(op.clone(), &operands))
            }),
            _ => [Some(id), None],
        }
    }
}
