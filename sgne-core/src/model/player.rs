//! The two traits that the solvers are generic over.

use super::{Description, Rivals, Source, Statements, Tape};
use crate::error::Result;
use crate::model::op::linear::Constraints;

/// A participant in a game. `#[game]` implements this, and it can be written by hand.
///
/// ```
/// use sgne_core::{Description, Error, Game, Interval, Operators, Player, Quantity, Rivals};
///
/// /// Minimises `x · (total - demand)`.
/// struct Seller { demand: f64 }
///
/// #[derive(Clone)]
/// struct Cost { demand: f64, sales: Quantity, others: [f64; 1] }
///
/// impl Player for Seller {
///     type Decision = f64;
///
///     fn describe(&self) -> Result<Description, Error> {
///         Description::new("").block("sales", &Interval::at_least(0.0))
///     }
///
///     fn operators<'a>(&'a self, _: &'a Description, rivals: Rivals<'a>) -> Result<impl Operators, Error> {
///         Ok(Cost { demand: self.demand, sales: rivals.summed("sales")?, others: [0.0] })
///     }
///
///     fn decision(&self, _: &Description, x: &[f64]) -> f64 { x[0] }
/// }
///
/// impl Operators for Cost {
///     fn prepare(&mut self, rivals: Rivals) { rivals.total(self.sales, &mut self.others) }
///     fn cost(&mut self, x: &[f64], _: &[f64]) -> f64 { x[0] * (x[0] + self.others[0] - self.demand) }
///     fn gradient(&mut self, x: &[f64], _: &[f64], out: &mut [f64]) {
///         out[0] = 2.0 * x[0] + self.others[0] - self.demand;
///     }
/// }
///
/// let game = Game::builder().players([Seller { demand: 9.0 }, Seller { demand: 9.0 }]).build()?;
/// assert!((game.solve()?.player(0) - 3.0).abs() < 1e-5);
/// # Ok::<(), Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a player",
    label = "put `#[game]` on its struct and on the `impl` block that holds its `#[cost]`"
)]
pub trait Player: Sync {
    /// A decision with its parts named.
    type Decision;

    /// The blocks, couplings, own constraints and random fields.
    fn describe(&self) -> Result<Description>;

    /// The cost and its gradient. `rivals` shows the other players, all deciding zero.
    fn operators<'a>(&'a self, description: &'a Description, rivals: Rivals<'a>) -> Result<impl Operators>;

    /// Names the parts of a decision vector.
    fn decision(&self, description: &Description, x: &[f64]) -> Self::Decision;

    /// Adds the constraints that are formulas.
    #[doc(hidden)]
    fn write_statements<'a>(
        &'a self,
        _description: &'a Description,
        _rivals: Rivals<'a>,
        _list: &mut Statements<'a>,
    ) -> Result<()> {
        Ok(())
    }

    /// The entries of a `#[parameter]` field.
    #[doc(hidden)]
    fn parameter_entries(&mut self, _name: &str) -> Option<&mut [f64]> {
        None
    }
}

/// A player's cost in one scenario, with room for its intermediate results.
///
/// `x` is the player's decision vector, and `xi` holds its random fields one after another.
pub trait Operators: Clone + Send + Sync {
    /// Takes in the rivals' decisions, which hold until the next call.
    fn prepare(&mut self, rivals: Rivals<'_>);

    /// The cost.
    fn cost(&mut self, x: &[f64], xi: &[f64]) -> f64;

    /// Overwrites `out` with the cost's gradient in `x`.
    fn gradient(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]);

    /// Draws a scenario. A player with random fields must provide this.
    fn draw(&self, _source: &mut impl Source, xi: &mut [f64]) {
        xi.fill(f64::NAN);
    }

    /// Piecewise-linear terms that `cost` leaves out: adds their subgradient, returns their value.
    #[doc(hidden)]
    fn kinks(&mut self, _x: &[f64], _xi: &[f64], _out: &mut [f64]) -> f64 {
        0.0
    }

    /// Writes the second stage, if there is one.
    #[doc(hidden)]
    fn second_stage(&self, _program: &mut Constraints) -> Result<()> {
        Ok(())
    }

    /// Records the gradient of the smooth terms, or of the piecewise-linear ones. Returns false if
    /// its formula is not known.
    #[doc(hidden)]
    fn record<'t>(&'t self, _kinks: bool, _tape: &mut Tape<'t>) -> bool {
        false
    }
}

/// The operators of one of two types of player.
#[derive(Clone)]
pub enum Either<A, B> {
    /// Those of the first type.
    First(A),
    /// Those of any later type.
    Second(B),
}

macro_rules! forward {
    ($either:expr, $($call:tt)*) => {
        match $either {
            Either::First(operators) => operators.$($call)*,
            Either::Second(operators) => operators.$($call)*,
        }
    };
}

impl<A: Operators, B: Operators> Operators for Either<A, B> {
    fn prepare(&mut self, rivals: Rivals<'_>) {
        forward!(self, prepare(rivals))
    }

    fn cost(&mut self, x: &[f64], xi: &[f64]) -> f64 {
        forward!(self, cost(x, xi))
    }

    #[inline(always)]
    fn gradient(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]) {
        forward!(self, gradient(x, xi, out))
    }

    #[inline(always)]
    fn draw(&self, source: &mut impl Source, xi: &mut [f64]) {
        forward!(self, draw(source, xi))
    }

    fn kinks(&mut self, x: &[f64], xi: &[f64], out: &mut [f64]) -> f64 {
        forward!(self, kinks(x, xi, out))
    }

    fn second_stage(&self, program: &mut Constraints) -> Result<()> {
        forward!(self, second_stage(program))
    }

    fn record<'t>(&'t self, kinks: bool, tape: &mut Tape<'t>) -> bool {
        forward!(self, record(kinks, tape))
    }
}
