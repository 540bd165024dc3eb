//! What a formula reads through its arguments.

use super::lower::{Binding, Lowering, refuse};
use super::{Argument, Id, Input, Op, Role, Seat};
use syn::{Expr, ExprField, Ident, Member, Result};

impl Lowering<'_> {
    /// The argument that an expression names, if it names one.
    pub(super) fn argument(&self, expr: &Expr) -> Option<Argument> {
        match expr {
            Expr::Reference(reference) => self.argument(&reference.expr),
            Expr::Path(path) => match self.binding(path.path.get_ident()?)? {
                Binding::Argument(argument) => Some(argument),
                _ => None,
            },
            _ => None,
        }
    }

    /// `argument.name`, or `argument[place].name`.
    pub(super) fn input(&mut self, field: &ExprField) -> Result<Id> {
        let (base, place) = match &*field.base {
            Expr::Index(index) => (&*index.expr, Some(&*index.index)),
            base => (base, None),
        };
        let (Some(argument), Member::Named(name)) = (self.argument(base), &field.member) else {
            return refuse(&field.member, "this value has no fields; for one entry of a vector, write `[index]`");
        };
        self.require_defined(name)?;
        let inputs = match (argument, place) {
            (Argument::Rivals, Some(place)) => vec![Input::RivalAt(Seat(self.code(place, "a player's place")?, true))],
            (Argument::All, Some(place)) => {
                let seat = Seat(self.code(place, "a player's place")?, false);
                vec![Input::RivalAt(seat), Input::OwnAt(seat)]
            }
            (_, Some(_)) => {
                return refuse(
                    base,
                    format!("only `Rivals` and `All` have places; for an entry, write `.{name}[index]`"),
                );
            }
            (Argument::Decision, None) => {
                self.graph.owned.push(name.clone());
                vec![Input::Own]
            }
            (Argument::Scenario, None) => vec![Input::Field],
            (Argument::Rivals, None) => vec![Input::RivalsEach],
            (Argument::Total, None) => vec![Input::RivalsTotal, Input::Own],
            (Argument::All, None) => vec![Input::RivalsPlaced, Input::OwnPlaced],
        };
        let parts = Vec::from_iter(inputs.into_iter().map(|input| self.graph.add(Op::Input(input, name.clone()), &[])));
        Ok(if let [rivals, own] = parts[..] { self.graph.binary("add", rivals, own) } else { parts[0] })
    }

    /// Quantities are defined in order, so one can read only those above it.
    fn require_defined(&self, name: &Ident) -> Result<()> {
        let later = self.scope.quantities.iter().skip_while(|quantity| quantity.0 != self.callers[0]);
        match later.filter(|_| self.role == Role::Quantity).any(|quantity| quantity.0 == *name) {
            true => refuse(
                name,
                format!("a quantity reads only those above it; move `{name}` up, or write its formula here"),
            ),
            false => Ok(()),
        }
    }
}
