//! Farms draw water from one river, in spring and in summer.

use sgne::prelude::*;

/// What a farm decides, what is uncertain, and its data. Each field is a key of the game file.
#[game(serde)]
pub struct Farm {
    #[name]
    name: String,
    /// The draw in each season.
    #[decision]
    water: Bounds,
    /// The price of the energy for pumping.
    #[random]
    energy: Scenarios<f64>,
    #[risk]
    attitude: Risk,
    /// What the crop of each season is worth.
    value: Vector,
    /// The most that the farm may draw in a year.
    permit: f64,
}

#[game]
impl Farm {
    #[local]
    fn within_permit(&self, x: Decision) {
        x.water.sum() <= self.permit;
    }

    /// Pumping gets dearer as all farms together lower the river.
    #[profit]
    fn profit(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let pumping = xi.energy + 0.1 * total.water;
        self.value.dot(x.water.ln_1p()) - pumping.dot(x.water)
    }
}

#[cfg(feature = "python")]
sgne::python_module!(crate_name: Farm);
