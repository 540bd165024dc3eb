//! Reading the decision, the rivals and the scenario.

use super::index::within;
use super::product::{Scratch, entries, sized};
use super::shape::{Any, Many, Shape};
use super::value::{Operand, len, shape, write};
use crate::error::{Error, Result};
use crate::linalg::{Csr, Map};
use crate::model::{Description, Quantity, Random, Rivals};
use std::{borrow::Borrow, marker::PhantomData, ops::Range};

/// The name of a decision block or a coupled quantity, with its shape.
#[derive(Clone, Copy)]
pub struct Named<S>(pub(super) &'static str, PhantomData<S>);

impl<S> Named<S> {
    pub fn new(name: &'static str) -> Self {
        Self(name, PhantomData)
    }
}

/// A linear function of the player's own decision.
#[derive(Clone)]
pub struct Own<S> {
    pub(crate) quantity: Quantity,
    pub(crate) map: Map,
    shape: S,
}

/// One player's value of a quantity.
#[derive(Clone)]
pub struct Seat<S> {
    /// The player and its map, unless it is the one who reads.
    pub(crate) rival: Option<(usize, Map)>,
    own: Own<S>,
}

impl<S> Seat<S> {
    /// The reader's part in that value.
    pub fn own(self) -> Own<S> {
        self.own
    }
}

fn undeclared(name: &str) -> Error {
    Error::field(name, "the player's description does not declare it")
}

pub(super) fn matrix_of<'a>(description: &'a Description, name: &str) -> Result<&'a Csr> {
    description.quantities.iter().find(|known| known.0 == name).map(|known| &known.1).ok_or_else(|| undeclared(name))
}

pub(super) fn span_of(description: &Description, name: &str) -> Result<Range<usize>> {
    description
        .fields
        .iter()
        .find(|field| field.name == name)
        .map(|field| field.span.clone())
        .ok_or_else(|| undeclared(name))
}

/// The player's own part, for `x.name` and `rivals.name`. It is zero if only others have the quantity.
pub fn part<S: Shape>(named: Named<S>, rivals: Rivals) -> Result<Own<S>> {
    place(named.0, S::SINGLE, None, rivals, named.0).map(Seat::own).map(Own::typed)
}

/// For `all[place].name`, or with a place among the rivals for `rivals[place].name`.
pub fn seat<S: Shape>(
    named: Named<S>,
    (at, among_rivals): (&impl Borrow<usize>, bool),
    rivals: Rivals,
    source: &str,
) -> Result<Seat<S>> {
    let Seat { rival, own } = place(named.0, S::SINGLE, Some((*at.borrow(), among_rivals)), rivals, source)?;
    Ok(Seat { rival, own: own.typed() })
}

impl Own<usize> {
    fn typed<S: Shape>(self) -> Own<S> {
        Own { quantity: self.quantity, shape: S::new(self.map.rows(), self.shape), map: self.map }
    }
}

/// The value at a place, or else the reader's own, with the rows of its table for a shape.
fn place(name: &str, single: bool, at: Option<(usize, bool)>, rivals: Rivals, source: &str) -> Result<Seat<usize>> {
    let (Rivals { layout, player: reader, .. }, quantity) = (rivals, rivals.listed(name)?);
    let player = match at {
        None if layout.part(quantity, reader).is_some() => reader,
        None => layout.quantities[quantity.0].parts[0].0,
        Some((at, false)) => within(at, layout.players(), ["player", "players"], source)?,
        Some((at, true)) => within(at, layout.players() - 1, ["rival", "rivals"], source)? + usize::from(at >= reader),
    };
    let refuse = |problem: &str| Error::field(source, format!("`{}` {problem}", layout.names[player]));
    let map = layout.part(quantity, player).ok_or_else(|| refuse(&format!("has no `{name}`")))?;
    if single && map.rows() != 1 {
        return Err(refuse(&format!("has {} entries in it, and this player has one number", map.rows())));
    }
    let nothing = || Csr::from_rows(layout.span(reader).len(), (0..map.rows()).map(|_| [])).into();
    let (map, rival) = if player == reader { (map.clone(), None) } else { (nothing(), Some((player, map.clone()))) };
    Ok(Seat { rival, own: Own { quantity, map, shape: layout.table_rows(quantity, player) } })
}

/// The whole decision, without any variables that follow from it.
pub fn whole(description: &Description) -> Own<Many> {
    let (len, quantity) = (description.decisions(), Quantity(usize::MAX));
    Own { quantity, map: Csr::from_rows(description.set.len(), (0..len).map(|j| [(j, 1.0)])).into(), shape: Many(len) }
}

pub fn require_whole(marginals: impl Operand, description: &Description, source: &str) -> Result<()> {
    let (found, wanted) = (len(marginals), description.decisions());
    if let [(block, _)] = &description.blocks[..]
        && found == wanted
    {
        return Any::of(shape(marginals)).agree(Any::new(wanted, description.table_rows(block)), source);
    }
    let problem =
        || format!("it has {found} entries, and a `#[marginal]` needs one for each of the {wanted} decisions");
    if found == wanted { Ok(()) } else { Err(Error::field(source, problem())) }
}

/// The player's own part of a sum over all players, for `total.name`.
pub fn summand<S: Shape>(named: Named<S>, rivals: Rivals) -> Result<Own<S>> {
    rivals.summed(named.0)?;
    part(named, rivals)
}

/// The player's own part with zeros where the others' stand, for `all.name`.
pub fn placed<S: Shape>(named: Named<S>, rivals: Rivals) -> Result<Own<Many>> {
    let own = part(named, rivals)?;
    let mut matrix = Csr::new(own.map.columns());
    for (player, map) in &rivals.layout.quantities[own.quantity.0].parts {
        (0..map.rows()).for_each(|row| matrix.push(map.matrix().row(row).filter(|_| *player == rivals.player)));
    }
    Ok(Own { quantity: own.quantity, shape: Many(matrix.rows()), map: matrix.into() })
}

#[inline(always)]
pub fn read<'a, S: Shape>(own: &Own<S>, x: &'a [f64], scratch: &'a mut Scratch) -> S::View<'a> {
    if let Some(window) = own.map.window() {
        return own.shape.view(&x[window]);
    }
    let out = sized(&mut scratch.output, own.map.rows());
    own.map.apply(x, out);
    own.shape.view(out)
}

/// Adds the derivative in an input to the gradient in the decision.
#[inline(always)]
pub fn add_slope<S>(own: &Own<S>, slope: impl Operand, scratch: &mut Scratch, out: &mut [f64]) {
    match own.map.window() {
        Some(window) => write(slope.value(), &mut out[window], |out, slope| *out += slope),
        None => own.map.add_transposed(1.0, entries(&slope.value(), &mut scratch.input), out),
    }
}

pub fn rivals_total<'a, S: Shape>(own: &Own<S>, rivals: Rivals, scratch: &'a mut Scratch) -> S::View<'a> {
    rivals.total(own.quantity, sized(&mut scratch.output, own.map.rows()));
    own.shape.view(&scratch.output)
}

pub fn rival_at<'a, S: Shape>(seat: &Seat<S>, rivals: Rivals, scratch: &'a mut Scratch) -> S::View<'a> {
    let out = sized(&mut scratch.output, seat.own.map.rows());
    seat.rival.iter().for_each(|(player, map)| map.apply(rivals.single(seat.own.quantity, *player), out));
    seat.own.shape.view(out)
}

pub fn rivals_each<'a, S>(own: &Own<S>, rivals: Rivals, scratch: &'a mut Scratch) -> &'a [f64] {
    rivals.each(own.quantity, &mut scratch.output);
    &scratch.output
}

/// Each rival's part, with zeros where the player's own stands.
pub fn rivals_placed<'a>(own: &Own<Many>, rivals: Rivals, scratch: &'a mut Scratch) -> &'a [f64] {
    rivals.each(own.quantity, &mut scratch.input);
    let before = rivals.others(own.quantity).filter(|part| part.0 < rivals.player).map(|part| part.1.rows()).sum();
    let (out, (first, last)) = (sized(&mut scratch.output, own.map.rows()), scratch.input.split_at(before));
    out[..before].copy_from_slice(first);
    out[own.map.rows() - last.len()..].copy_from_slice(last);
    out
}

/// A random field's place in a scenario.
#[derive(Clone)]
pub struct Drawn<S>(pub(crate) Range<usize>, PhantomData<S>);

pub fn field<K, R: Random<K>>((name, _): (&str, &R), description: &Description) -> Result<Drawn<R::Shape>> {
    Ok(Drawn(span_of(description, name)?, PhantomData))
}

#[inline(always)]
pub fn drawn<'a, S: Shape>(field: &Drawn<S>, xi: &'a [f64]) -> S::View<'a> {
    S::new(field.0.len(), 0).view(&xi[field.0.clone()])
}

/// Where the `index`th random field lies in a scenario.
#[inline(always)]
pub fn slots<'a>(description: &Description, index: usize, xi: &'a mut [f64]) -> &'a mut [f64] {
    &mut xi[description.fields[index].span.clone()]
}

/// A decision and a scenario of zeros, on which set-up learns every shape.
pub fn zeros(description: &Description) -> (Vec<f64>, Vec<f64>) {
    (vec![0.0; description.set.len()], vec![0.0; description.scenario_len()])
}

/// A named part of a decision, as users see it.
pub fn evaluate<S: Shape>(named: Named<S>, description: &Description, x: &[f64]) -> S::Public {
    let matrix = matrix_of(description, named.0).expect("the macro describes every quantity that it names");
    S::new(matrix.rows(), description.table_rows(named.0))
        .public((0..matrix.rows()).map(|row| matrix.row_dot(row, x)).collect())
}
