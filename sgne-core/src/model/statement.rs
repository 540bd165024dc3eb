//! Constraints that are formulas. Each is recorded on a tape with its multipliers, as a gradient is.

use super::op::Shape;
use super::{Form, Layout, Lifted, Rounds, Tape};

/// Whom a constraint binds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Its player alone.
    Constraint,
    /// All whose decisions it reads.
    Shared,
    /// It says that the variables of the quantity of its name equal their formula.
    Quantity,
}

trait Record: Sync {
    fn record<'t>(&'t self, tape: &mut Tape<'t>);
}

impl<S: Sync, F: for<'t> Fn(&'t S, &mut Tape<'t>) + Sync> Record for (S, F) {
    fn record<'t>(&'t self, tape: &mut Tape<'t>) {
        self.1(&self.0, tape);
    }
}

/// One comparison, which holds entry by entry.
pub(crate) struct Statement<'a> {
    pub player: usize,
    pub kind: Kind,
    pub name: &'static str,
    pub len: usize,
    pub equal: bool,
    pub is_affine: bool,
    /// The players whom it binds, ascending.
    pub binds: Vec<usize>,
    formula: Box<dyn Record + 'a>,
    form: Form,
}

impl Statement<'_> {
    pub fn record<'t>(&'t self, layout: &'t Layout, rounds: Rounds) -> Tape<'t> {
        let mut tape = Tape::new(layout, self.player).with(rounds, false);
        tape.form = self.form;
        self.formula.record(&mut tape);
        tape
    }
}

/// Collects the players' statements.
pub struct Statements<'a> {
    pub(crate) layout: &'a Layout,
    /// Whose are added now.
    pub(crate) player: usize,
    pub(crate) all: Vec<Statement<'a>>,
}

impl<'a> Statements<'a> {
    /// `state` holds the data that `record` reads.
    pub fn add<S: Sync + 'a>(
        &mut self,
        kind: Kind,
        name: &'static str,
        shape: impl Shape,
        state: S,
        record: impl for<'t> Fn(&'t S, &mut Tape<'t>) + Sync + 'a,
    ) {
        self.push(kind, name, shape.size(), Box::new((state, record)));
    }

    fn push(&mut self, kind: Kind, name: &'static str, len: usize, formula: Box<dyn Record + 'a>) {
        let (player, mut tape) = (self.player, Tape::new(self.layout, self.player));
        formula.record(&mut tape);
        let equal = tape.lifted(true).any(|unknown| unknown == Lifted::Multiplier(true));
        let is_affine = tape.is_affine() && tape.lifted(true).count() == len;
        let binds = Some(tape.reach()).filter(|reach| !reach.is_empty()).unwrap_or(vec![player]);
        let form = tape.form(equal, kind == Kind::Quantity);
        self.all.extend((len > 0).then_some(Statement {
            player,
            kind,
            name,
            len,
            equal,
            is_affine,
            binds,
            formula,
            form,
        }));
    }
}
