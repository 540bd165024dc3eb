//! The graph of operations. Equal operations are one node, and operands precede their uses.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use syn::Ident;

pub(crate) type Id = usize;

/// A value that comes from outside the player's data.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Input {
    /// `x.name`
    Own,
    /// The rivals' part of `total.name`.
    RivalsTotal,
    /// `rivals.name`
    RivalsEach,
    /// The own and the rivals' part of `all.name`, each with zeros for the other.
    OwnPlaced,
    RivalsPlaced,
    /// The same for one player's value, `all[i].name`; `rivals[k].name` is only the second.
    OwnAt(Seat),
    RivalAt(Seat),
    /// The whole decision, whose gradient a `#[marginal]` gives.
    Whole,
    /// `xi.name`
    Field,
}

impl Input {
    pub fn is_own(self) -> bool {
        matches!(self, Self::Own | Self::OwnPlaced | Self::OwnAt(_) | Self::Whole)
    }

    pub fn is_rivals(self) -> bool {
        !self.is_own() && self != Self::Field
    }
}

/// The code of a player's number, and whether that counts only the rivals.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Seat(pub usize, pub bool);

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Op {
    Number(f64),
    // These six and `Variables` refer to the user's own code, by its place in `Graph::code`.
    Data(usize),
    /// A `let` of data, run at set-up. With an operand, the code is the name to bind it to.
    Statement(usize),
    /// The head of an `if` or a `for` on data, within which all later nodes stand.
    Guard(usize),
    EntryFunction(usize),
    VectorFunction(usize),
    /// The matrix that picks entries from `shape_of`.
    Index(usize),
    /// The matrix that the runtime's function of this name makes for `shape_of`, with the code of any argument.
    Stencil(&'static str, Option<usize>),
    /// The matrix that puts `shape_of` into a list, after as many entries as the first operand says and of
    /// as many as the second.
    Embedding,
    Len,
    /// Checks that `shape_of` has so many entries.
    Count(usize),
    /// The multipliers of the constraint whose excess is the operand, and whether that is an equality.
    Multipliers(bool),
    Input(Input, Ident),
    /// Second-stage variables: their number, or empty code for a single one.
    Variables(usize),
    /// The function of this name in the runtime, entry by entry.
    Entrywise(&'static str),
    /// Data times data, which may give a matrix.
    Times,
    /// Data, which may be a matrix, times a value; and its transpose.
    Product,
    Transposed,
    Sum,
    Largest,
    /// The largest entry where its value cancels, so that it counts as a constant.
    Top,
    AtLargest,
    /// The operand, repeated or summed to the shape of `shape_of`.
    Shaped,
    Mapped,
    MappedSlope,
    Applied,
    AppliedSlope,
}

/// How often a value changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Setup,
    /// With the rivals' decisions.
    Round,
    /// With the own decision or the scenario.
    Step,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub op: Op,
    pub operands: Vec<Id>,
    /// A node whose shape matters, but not its value.
    pub shape_of: Option<Id>,
    pub stage: Stage,
    /// Whether it depends on the own decision; in a shared constraint, on anyone's.
    pub varies: bool,
    /// Whether a choice between branches can make it zero.
    pub gated: bool,
    /// The user's expression; `None` for a node of the derivative.
    pub source: Option<TokenStream>,
    /// The name that the user gave it.
    pub name: Option<String>,
}

impl Node {
    pub fn span(&self) -> Span {
        self.source.as_ref().map_or_else(Span::call_site, syn::spanned::Spanned::span)
    }
}

/// The `self` of the generated functions, reported at `place`.
pub(crate) fn our_self(place: Span) -> Ident {
    Ident::new("self", place.resolved_at(Span::call_site()))
}

/// Inside `macro_rules!`, the user's `self` can be another name than ours, though spelt the same.
fn with_our_self(code: TokenStream) -> TokenStream {
    let renamed = |token| match token {
        TokenTree::Ident(name) if name == "self" => our_self(name.span()).into(),
        TokenTree::Group(group) => {
            let mut copy = Group::new(group.delimiter(), with_our_self(group.stream()));
            copy.set_span(group.span());
            copy.into()
        }
        token => token,
    };
    code.into_iter().map(renamed).collect()
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
    pub code: Vec<TokenStream>,
    /// The expression that new nodes come from.
    pub source: Option<TokenStream>,
    /// It is differentiated in the rivals' decisions too.
    pub is_shared: bool,
    /// See [`Scope::quantities`](super::Scope::quantities).
    pub quantities: Vec<(Ident, &'static str)>,
    /// The names that it reads from the own decision. Any other may be one that only rivals have.
    pub owned: Vec<Ident>,
    /// What stands on the right of a `*`, where a matrix would not be read entry by entry.
    right_factors: Vec<Id>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id]
    }
}

impl Graph {
    pub fn add(&mut self, op: Op, operands: &[Id]) -> Id {
        self.add_shaped(op, operands, None)
    }

    pub fn add_shaped(&mut self, op: Op, operands: &[Id], shape_of: Option<Id>) -> Id {
        if let Some(id) =
            self.nodes.iter().position(|node| node.op == op && node.operands == operands && node.shape_of == shape_of)
        {
            return id;
        }
        let (stage, varies) = match op {
            Op::Input(input, _) if input.is_rivals() => (Stage::Round, self.is_shared),
            Op::Input(input, _) => (Stage::Step, input.is_own()),
            Op::Variables(_) | Op::Multipliers(_) => (Stage::Step, true),
            Op::Top => (self[operands[0]].stage, false),
            _ => (
                operands.iter().map(|&id| self[id].stage).max().unwrap_or(Stage::Setup),
                operands.iter().any(|&id| self[id].varies),
            ),
        };
        self.nodes.push(Node {
            gated: op == Op::Entrywise("gate") || operands.iter().any(|&id| self[id].gated),
            op,
            operands: operands.to_vec(),
            shape_of,
            stage,
            varies,
            source: self.source.clone(),
            name: None,
        });
        self.nodes.len() - 1
    }

    pub fn keep_code(&mut self, code: impl quote::ToTokens) -> usize {
        self.code.push(with_our_self(code.into_token_stream()));
        self.code.len() - 1
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.add(Op::Number(value), &[])
    }

    pub fn as_number(&self, id: Id) -> Option<f64> {
        if let Op::Number(value) = self[id].op { Some(value) } else { None }
    }

    pub fn unary(&mut self, name: &'static str, a: Id) -> Id {
        match (name, &self[a].op) {
            ("neg", &Op::Number(value)) => self.number(-value),
            ("neg", Op::Entrywise("neg")) => self[a].operands[0],
            ("neg", Op::Shaped) => {
                let (inner, shape_of) = (self[a].operands[0], self[a].shape_of);
                let negated = self.unary("neg", inner);
                self.add_shaped(Op::Shaped, &[negated], shape_of)
            }
            _ => self.add(Op::Entrywise(name), &[a]),
        }
    }

    pub fn binary(&mut self, name: &'static str, a: Id, b: Id) -> Id {
        match (name, self.as_number(a), self.as_number(b)) {
            ("mul", Some(1.0), _) => b,
            ("mul" | "div" | "powi" | "powf", _, Some(1.0)) => a,
            ("div", Some(1.0), _) => self.unary("recip", b),
            ("powi" | "powf", _, Some(2.0)) => self.unary("square", a),
            ("sub", Some(a), Some(b)) => self.number(a - b),
            _ => self.add(Op::Entrywise(name), &[a, b]),
        }
    }

    /// `operand` in the shape of `like`.
    pub fn shaped(&mut self, operand: Id, like: Id) -> Id {
        self.add_shaped(Op::Shaped, &[operand], Some(like))
    }

    /// Whether a node could be a matrix by its syntax, but is used where none is allowed.
    pub fn is_data_read_by_entries(&self, id: Id) -> bool {
        let takes_matrix = |node: &Node, place| match node.op {
            Op::Product | Op::Transposed => place == 0,
            _ => matches!(node.op, Op::Times | Op::Statement(_)),
        };
        let reads = |node: &Node| (0..node.operands.len()).any(|k| node.operands[k] == id && !takes_matrix(node, k));
        matches!(self[id].op, Op::Data(_) | Op::Times) && self.nodes.iter().any(reads)
    }

    /// Whether such a node, if it is a matrix, can only be meant entry by entry: it meets nothing but decisions.
    pub fn may_be_table(&self, id: Id) -> bool {
        let mut readers = self.nodes.iter().filter(|node| node.source.is_some() && node.operands.contains(&id));
        !self.right_factors.contains(&id) && readers.all(|node| node.stage != Stage::Setup && node.op != Op::Product)
    }

    /// Marks the nodes that `roots` need, and those that run for their own sake.
    pub fn needed(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let runs = |node: &Node| matches!(node.op, Op::Statement(_) | Op::Guard(_) | Op::Count(_));
        let mut is_needed = Vec::from_iter(self.nodes.iter().map(runs));
        roots.into_iter().for_each(|id| is_needed[id] = true);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            node.operands.iter().chain(&node.shape_of).for_each(|&operand| is_needed[operand] |= is_needed[id]);
        }
        is_needed
    }

    /// `a * b` as the user writes it: data on the left may be a matrix.
    pub fn times(&mut self, a: Id, b: Id) -> Id {
        if self[a].stage != Stage::Setup {
            self.right_factors.push(b);
        }
        let may_be_matrix = |id: Id| matches!(self[id].op, Op::Data(_) | Op::Times);
        match (self[a].stage, self[b].stage) {
            (Stage::Setup, Stage::Setup) if may_be_matrix(a) || may_be_matrix(b) => self.add(Op::Times, &[a, b]),
            _ if may_be_matrix(a) => self.add(Op::Product, &[a, b]),
            _ => self.binary("mul", a, b),
        }
    }
}
