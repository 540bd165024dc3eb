//! Reverse differentiation, as more nodes of the same graph.
//!
//! A node's slope is the derivative of the cost in it, and has the node's shape.

use super::analysis::is_nonsmooth;
use super::{Graph, Id, Op};

/// The derivative of a cost.
#[derive(Default)]
pub(crate) struct Gradient {
    /// Each input that the own decision enters by, with the derivative in it.
    pub slopes: Vec<(Id, Id)>,
    pub bends: Vec<Bend>,
}

/// A kink's slope, and two factors by which the cost counts the kink. If their product is negative, it is concave.
pub(crate) type Bend = (Id, Id, f64);

/// The derivative of the sum of `root`'s entries, each times its entry of `factors` if there are any.
pub(crate) fn gradient(graph: &mut Graph, root: Id, factors: Option<Id>) -> Gradient {
    let (mut slopes, mut gradient) = (vec![None; root + 1], Gradient::default());
    let has_kinks = is_nonsmooth(graph, root);
    slopes[root] = graph[root].varies.then(|| factors.unwrap_or_else(|| graph.number(1.0)));
    for id in (0..=root).rev() {
        let Some(slope) = slopes[id] else { continue };
        if matches!(graph[id].op, Op::Input(..)) {
            gradient.slopes.push((id, slope));
        }
        let mut add = |graph: &mut Graph, operand: Id, term: Id| {
            slopes[operand] = Some(slopes[operand].map_or(term, |sum| graph.binary("add", sum, term)));
        };
        if let Some(vector) = vector_of_norm(graph, id).filter(|_| has_kinks) {
            // A norm's slope is one operation, so that the solvers can see its kink.
            let direction = graph.binary("direction", vector, id);
            let term = chain(graph, slope, direction);
            add(graph, vector, term);
            gradient.bends.push((direction, slope, 1.0));
        } else if let Some([a, low, high]) = clamped(graph, id) {
            // Two kinks of one argument, not one within the other, so that the solvers can see where others meet them.
            let (above, below) = (graph.binary("at_least", a, low), graph.binary("at_least", high, a));
            let (both, one) = (graph.binary("add", above, below), graph.number(1.0));
            let open = graph.binary("sub", both, one);
            let term = graph.binary("gate", open, slope);
            let term = graph.shaped(term, a);
            add(graph, a, term);
            gradient.bends.extend([(above, slope, 1.0), (below, slope, -1.0)]);
        } else {
            for (place, operand) in graph[id].operands.clone().into_iter().enumerate() {
                if graph[operand].varies {
                    let term = pull_back(graph, id, place, slope);
                    add(graph, operand, term);
                }
            }
            gradient.bends.extend(bend(graph, id, slope));
        }
    }
    gradient.slopes.reverse();
    gradient
}

/// For a node that keeps a value between two limits that are free of the own decision: the value, and the limits in order.
fn clamped(graph: &mut Graph, node: Id) -> Option<[Id; 3]> {
    let limited = |id: Id, name: &'static str| match graph[id].operands[..] {
        [a, b] if graph[id].op == Op::Entrywise(name) && graph[a].varies != graph[b].varies => {
            Some(if graph[a].varies { [a, b] } else { [b, a] })
        }
        _ => None,
    };
    let nested = |outer, inner| limited(node, outer).and_then(|[id, last]| Some((limited(id, inner)?, last)));
    let (a, low, high) = match (nested("min", "max"), nested("max", "min")) {
        (Some(([a, low], high)), _) | (_, Some(([a, high], low))) => (a, low, high),
        _ => return None,
    };
    Some([a, low, graph.binary("max", high, low)])
}

fn bend(graph: &mut Graph, node: Id, slope: Id) -> Option<Bend> {
    Some(match (graph[node].op.clone(), &graph[node].operands.clone()[..]) {
        (Op::Entrywise("max"), &[a, b]) => (graph.binary("at_least", a, b), slope, 1.0),
        (Op::Entrywise("min"), &[a, b]) => (graph.binary("at_least", b, a), slope, -1.0),
        (Op::Entrywise("abs"), &[a]) => (graph.unary("sign", a), slope, 2.0),
        (Op::Largest, operands) => (graph.add(Op::AtLargest, operands), slope, 1.0),
        _ => return None,
    })
}

/// The vector of which a node is the norm.
fn vector_of_norm(graph: &Graph, node: Id) -> Option<Id> {
    let below = |id: Id, op: Op| (graph[id].op == op).then(|| graph[id].operands[0]);
    let sum = below(node, Op::Entrywise("root"))?;
    below(below(sum, Op::Sum).unwrap_or(sum), Op::Entrywise("square"))
}

/// What a node's slope contributes to the slope of its operand at `place`.
fn pull_back(graph: &mut Graph, node: Id, place: usize, slope: Id) -> Id {
    let (operands, operand) = (graph[node].operands.clone(), graph[node].operands[place]);
    let local = match (graph[node].op.clone(), &operands[..]) {
        (Op::Entrywise("neg"), _) => return graph.unary("neg", slope),
        (Op::Entrywise(name), &[a]) => unary(graph, name, a, node),
        (Op::Entrywise(name), &[a, b]) => {
            let term = binary(graph, name, [a, b, node], place, slope);
            // Against a plain number the operand has the node's shape already.
            return if graph.as_number(operands[1 - place]).is_some() { term } else { graph.shaped(term, operand) };
        }
        (Op::Sum | Op::Shaped, _) => return graph.shaped(slope, operand),
        (Op::Product, &[factor, _]) => return graph.add_shaped(Op::Transposed, &[factor, slope], Some(operand)),
        (Op::Largest, _) => graph.add(Op::AtLargest, &operands),
        (Op::Mapped, _) => graph.add(Op::MappedSlope, &operands),
        (Op::Applied, _) => graph.add(Op::AppliedSlope, &operands),
        (op, _) => unreachable!("{op:?} does not depend on the decision in a user's formula"),
    };
    chain(graph, slope, local)
}

/// `slope * local`. A branch that is not taken may be undefined, and must still count as zero.
fn chain(graph: &mut Graph, slope: Id, local: Id) -> Id {
    graph.binary(if graph[slope].gated { "gate" } else { "mul" }, slope, local)
}

/// The derivative of `value = name(a)`.
fn unary(graph: &mut Graph, name: &str, a: Id, value: Id) -> Id {
    let mut scaled = |factor: f64, function: Option<&'static str>, of: Id| {
        let (factor, of) = (graph.number(factor), function.map_or(of, |function| graph.unary(function, of)));
        graph.binary("mul", factor, of)
    };
    match name {
        "square" => scaled(2.0, None, a),
        "recip" => scaled(-1.0, Some("square"), value),
        "sqrt" => scaled(0.5, Some("recip"), value),
        "root" => scaled(0.5, Some("recip_or_zero"), value),
        "exp" => value,
        "ln" => graph.unary("ln_slope", a),
        "softplus" => graph.unary("logistic", a),
        "xlnx" => {
            let (one, logarithm) = (graph.number(1.0), graph.unary("ln", a));
            graph.binary("add", one, logarithm)
        }
        "sin" => graph.unary("cos", a),
        "cos" => scaled(-1.0, Some("sin"), a),
        "abs" => graph.unary("sign", a),
        "tanh" => {
            let (one, square) = (graph.number(1.0), graph.unary("square", value));
            graph.binary("sub", one, square)
        }
        "ln_1p" => {
            let one = graph.number(1.0);
            let shifted = graph.binary("add", one, a);
            graph.unary("ln_slope", shifted)
        }
        _ => unreachable!("`{name}` has no rule"),
    }
}

/// `slope` times the derivative of `value = name(a, b)` in the operand at `place`.
fn binary(graph: &mut Graph, name: &str, [a, b, value]: [Id; 3], place: usize, slope: Id) -> Id {
    let local = match (name, place) {
        ("add", _) | ("sub", 0) => return slope,
        ("sub", _) => return graph.unary("neg", slope),
        ("gate", _) => return graph.binary("gate", a, slope),
        ("mul", _) => [b, a][place],
        ("div", 0) => graph.unary("recip", b),
        ("div", _) => {
            let (negated, inverse) = (graph.unary("neg", value), graph.unary("recip", b));
            graph.binary("mul", negated, inverse)
        }
        // At a tie the first operand counts, which is one of the subgradients.
        ("max" | "min", _) => {
            let first = if name == "max" { graph.binary("at_least", a, b) } else { graph.binary("at_least", b, a) };
            let one = graph.number(1.0);
            let open = if place == 0 { first } else { graph.binary("sub", one, first) };
            return graph.binary("gate", open, slope);
        }
        // Gates keep 0 · ∞ out of these two.
        ("powi" | "powf", 0) => {
            let one = graph.number(1.0);
            let lowered = graph.binary("sub", b, one);
            let power = graph.binary(if name == "powi" { "powi" } else { "powf" }, a, lowered);
            graph.binary("gate", b, power)
        }
        ("powf", _) => {
            let logarithm = graph.unary("ln", a);
            graph.binary("gate", value, logarithm)
        }
        _ => unreachable!("`{name}` has no rule"),
    };
    chain(graph, slope, local)
}
