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
    /// Whether it has a `#[weight]`, by which its whole cost is then multiplied.
    const HAS_WEIGHT: bool;
    type Decision;
    /// A `Named` for each block and each coupled quantity. It dereferences to the others.
    type Quantities<Others>;
    /// Each random field, after its name.
    type Fields<'a>
    where
        Self: 'a;

    fn declare(&self) -> Result<Description>;
    fn quantities<Others>(&self, others: Others) -> Self::Quantities<Others>;
    fn entries_of(&mut self, parameter: &str) -> Option<&mut [f64]>;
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

impl<P: Declared, S, F> Compiled<'_, P, S, F> {
    #[inline(always)]
    fn weighted(&self, number: f64) -> f64 {
        if P::HAS_WEIGHT { self.description.weight * number } else { number }
    }

    /// Multiplies by the weight, or with a power of -1 divides by it.
    #[inline(always)]
    fn weigh(&self, numbers: &mut [f64], power: i32) {
        if P::HAS_WEIGHT {
            numbers.iter_mut().for_each(|number| *number *= self.description.weight.powi(power));
        }
    }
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
        let cost = (self.functions.1)(&mut self.state, x, xi);
        self.weighted(cost)
    }

    #[inline(always)]
    fn gradient(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        (self.functions.2)(&mut self.state, x, xi, out);
        self.weigh(out, 1);
    }

    #[inline(always)]
    fn draw(&self, source: &mut impl Source, xi: &mut [f64]) {
        self.player.draw(self.description, source, xi);
    }

    fn kinks(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]) -> f64 {
        self.weigh(out, -1);
        let value = (self.functions.3)(&mut self.state, x, xi, out);
        self.weigh(out, 1);
        self.weighted(value)
    }

    fn second_stage(&self, program: &mut Constraints) -> Result<()> {
        (self.functions.4)(program).map(|()| program.weigh(self.description.weight))
    }

    fn record<'t>(&'t self, kinks: bool, tape: &mut Tape<'t>) -> bool {
        tape.weight = self.description.weight;
        (self.functions.5)(&self.state, kinks, tape);
        true
    }
}
