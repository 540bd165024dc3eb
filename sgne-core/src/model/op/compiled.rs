//! Operators made of the closures that the macro writes.

use super::linear::Constraints;
use crate::error::Result;
use crate::model::{Description, Operators, Rivals, Source, Tape};

/// What `#[game]` derives from a player's struct.
#[diagnostic::on_unimplemented(
    message = "the struct `{Self}` lacks `#[game]`",
    label = "put `#[game]` on its definition too"
)]
pub trait Declared: Sync {
    /// Whether it has a `#[risk]` field.
    const HAS_RISK: bool;
    type Decision;
    /// A `Named` for each block and each coupled quantity.
    type Quantities;
    /// Each random field, after its name.
    type Fields<'a>
    where
        Self: 'a;

    fn declare(&self) -> Result<Description>;
    fn quantities(&self) -> Self::Quantities;
    fn fields(&self) -> Self::Fields<'_>;
    fn name_parts(&self, description: &Description, x: &[f64]) -> Self::Decision;
    fn draw(&self, description: &Description, source: &mut impl Source, xi: &mut [f64]);
}

struct Compiled<'a, P, S, F> {
    player: &'a P,
    description: &'a Description,
    state: S,
    functions: F,
}

impl<P, S: Clone, F: Clone> Clone for Compiled<'_, P, S, F> {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), functions: self.functions.clone(), ..*self }
    }
}

/// Joins the closures. `state` holds the data, the lifted values and all working room; its type
/// is inferred, which is why the macro writes closures and not methods.
pub fn compiled<'a, P: Declared, S: Clone + Send + Sync>(
    (player, description, state): (&'a P, &'a Description, S),
    prepare: impl Fn(&mut S, Rivals) + Clone + Send + Sync,
    cost: impl Fn(&mut S, &[f64], &[f64]) -> f64 + Clone + Send + Sync,
    gradient: impl Fn(&mut S, &[f64], &[f64], &mut [f64]) + Clone + Send + Sync,
    kinks: impl Fn(&mut S, &[f64], &[f64], &mut [f64]) -> f64 + Clone + Send + Sync,
    second_stage: impl Fn(&mut Constraints) -> Result<()> + Clone + Send + Sync,
    record: impl for<'t> Fn(&'t S, bool, &mut Tape<'t>) + Clone + Send + Sync,
) -> impl Operators {
    Compiled { player, description, state, functions: (prepare, cost, gradient, kinks, second_stage, record) }
}

/// Stands in for the operators of a player whose formulas did not compile; it never runs.
pub fn unfinished<'a, P: Declared>(player: &'a P, description: &'a Description) -> Result<impl Operators> {
    Ok(compiled(
        (player, description, ()),
        |_, _| (),
        |_, _, _| f64::NAN,
        |_, _, _, _| (),
        |_, _, _, _| 0.0,
        |_| Ok(()),
        |_, _, _| (),
    ))
}

impl<P, S, A, B, C, D, E, F> Operators for Compiled<'_, P, S, (A, B, C, D, E, F)>
where
    P: Declared,
    S: Clone + Send + Sync,
    A: Fn(&mut S, Rivals) + Clone + Send + Sync,
    B: Fn(&mut S, &[f64], &[f64]) -> f64 + Clone + Send + Sync,
    C: Fn(&mut S, &[f64], &[f64], &mut [f64]) + Clone + Send + Sync,
    D: Fn(&mut S, &[f64], &[f64], &mut [f64]) -> f64 + Clone + Send + Sync,
    E: Fn(&mut Constraints) -> Result<()> + Clone + Send + Sync,
    F: for<'t> Fn(&'t S, bool, &mut Tape<'t>) + Clone + Send + Sync,
{
    fn prepare(&mut self, rivals: Rivals<'_>) {
        (self.functions.0)(&mut self.state, rivals);
    }

    fn cost(&mut self, x: &[f64], xi: &[f64]) -> f64 {
        (self.functions.1)(&mut self.state, x, xi)
    }

    #[inline(always)]
    fn gradient(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        (self.functions.2)(&mut self.state, x, xi, out);
    }

    #[inline(always)]
    fn draw(&self, source: &mut impl Source, xi: &mut [f64]) {
        self.player.draw(self.description, source, xi);
    }

    fn kinks(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]) -> f64 {
        (self.functions.3)(&mut self.state, x, xi, out)
    }

    fn second_stage(&self, program: &mut Constraints) -> Result<()> {
        (self.functions.4)(program)
    }

    fn record<'t>(&'t self, kinks: bool, tape: &mut Tape<'t>) -> bool {
        (self.functions.5)(&self.state, kinks, tape);
        true
    }
}
