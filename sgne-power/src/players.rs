//! The market's players. Every table has a column for each hour, and holds MW.

use sgne::prelude::*;
use std::sync::Arc;

/// A firm that makes power at its own buses, and sells it at any bus with a load.
#[game]
#[derive(Debug, Clone)]
pub struct Producer {
    #[name]
    pub(crate) name: String,
    /// A row for each piece of each generator's cost curve, and then one for each wind farm.
    #[decision]
    pub(crate) make: MatrixBounds,
    /// A row for each bus with a load.
    #[decision]
    pub(crate) sell: MatrixBounds,
    /// What the wind lets its farms deliver, hour after hour.
    #[random]
    pub(crate) wind: Scenarios,
    #[risk]
    pub(crate) attitude: Risk,
    /// The rows of `make` that belong to farms.
    pub(crate) farms: Vec<usize>,
    /// Places the rows of `make` at their buses.
    pub(crate) sites: Sparse,
    /// Sums them to generators.
    pub(crate) units: Sparse,
    pub(crate) ramp: Matrix,
    pub(crate) linear: Matrix,
    pub(crate) quadratic: Matrix,
    pub(crate) consumers: Arc<Consumers>,
}

/// The price at a bus is `intercept` less `slope` times all sales there.
#[derive(Debug)]
pub(crate) struct Consumers {
    /// Places the rows of `sell` at their buses.
    pub sites: Sparse,
    pub intercept: f64,
    pub slope: Matrix,
    /// For each MWh of wind that was sold and does not come.
    pub penalty: f64,
}

#[game]
impl Producer {
    #[quantity]
    fn injection(&self, x: Decision) -> Matrix {
        self.sites * x.make - self.consumers.sites * x.sell
    }

    #[local]
    fn balance(&self, x: Decision) {
        x.make.column_sums() == x.sell.column_sums();
    }

    #[local]
    fn ramps(&self, x: Decision) {
        let output = self.units * x.make;
        output.diff().abs() <= self.ramp;
    }

    #[profit]
    fn profit(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let price = self.consumers.intercept - total.sell.component_mul(self.consumers.slope);
        let fuel = x.make.dot(self.linear) + x.make.powi(2).dot(self.quadratic);
        let shortfall = (x.make.rows(self.farms) - xi.wind).max(0.0);
        price.dot(x.sell) - fuel - self.consumers.penalty * shortfall.sum()
    }
}

/// The grid's operator, who picks the voltage angles that carry the producers' trades, and has no cost of its own.
#[game]
#[derive(Debug, Clone)]
pub struct Operator {
    #[name]
    pub(crate) name: &'static str,
    /// A row for each bus, in radians.
    #[decision]
    pub(crate) angle: MatrixBounds,
    /// Each line's flow for each radian at each bus.
    pub(crate) susceptance: Sparse,
    /// The flow that phase shifters drive at equal angles.
    pub(crate) shifted: Matrix,
    /// The same two for all that arrives at each bus.
    pub(crate) inflow: Sparse,
    pub(crate) shifted_inflow: Matrix,
}

#[game]
impl Operator {
    #[quantity]
    fn flow(&self, x: Decision) -> Matrix {
        self.susceptance * x.angle + self.shifted
    }

    #[quantity]
    fn injection(&self, x: Decision) -> Matrix {
        self.inflow * x.angle + self.shifted_inflow
    }

    #[cost]
    fn cost(&self) -> f64 {
        0.0
    }
}

/// Any player of the market.
#[game]
#[derive(Debug, Clone)]
#[non_exhaustive]
#[allow(clippy::large_enum_variant, reason = "all players but one are producers")]
pub enum Participant {
    /// A firm.
    Producer(Producer),
    /// The last player.
    Operator(Operator),
}
