//! Thermal plants and wind farms sell power a day ahead. The farms share one line, and buy back what the wind
//! does not deliver.

use sgne::prelude::*;

/// The day-ahead price per MWh is `INTERCEPT - SLOPE * total sales`.
const INTERCEPT: f64 = 120.0;
const SLOPE: f64 = 0.2;

/// A plant with a quadratic fuel cost.
#[game]
pub struct Thermal {
    #[name]
    name: &'static str,
    #[decision]
    sell: Interval,
    fuel: f64,
}

#[game]
impl Thermal {
    #[profit]
    fn profit(&self, x: Decision, total: Total) -> f64 {
        (INTERCEPT - SLOPE * total.sell - self.fuel) * x.sell - 0.05 * x.sell.powi(2)
    }
}

/// A wind farm that sells before it knows its output.
#[game]
pub struct Wind {
    #[name]
    name: &'static str,
    #[decision]
    sell: Interval,
    #[coupling(line, sell)]
    line_share: f64,
    #[random]
    output: Scenarios<f64>,
    penalty: f64,
}

#[game]
impl Wind {
    #[profit]
    fn revenue(&self, x: Decision, total: Total) -> f64 {
        (INTERCEPT - SLOPE * total.sell) * x.sell
    }

    #[recourse]
    fn settlement(&self, x: Decision, xi: Scenario) -> f64 {
        let shortfall = variable();
        shortfall >= 0.0;
        shortfall >= x.sell - xi.output;
        -self.penalty * shortfall
    }
}

/// Either kind of seller.
#[game]
pub enum Producer {
    /// A plant.
    Thermal(Thermal),
    /// A farm.
    Wind(Wind),
}

/// Two plants, and two farms behind a line of 110 MW.
pub fn game() -> Result<Game<Producer>, Box<dyn std::error::Error>> {
    let plants = [("coal", 150.0, 30.0), ("gas", 100.0, 45.0)]
        .map(|(name, capacity, fuel)| Producer::Thermal(Thermal { name, sell: Interval::new(0.0, capacity), fuel }));
    let farms = [("coast", 120.0, 1.0), ("ridge", 80.0, 0.8)].map(|(name, capacity, line_share)| {
        let output =
            Scenarios::new([(0.2, 0.1), (0.3, 0.4), (0.3, 0.7), (0.2, 1.0)].map(|(p, share)| (p, share * capacity)));
        Producer::Wind(Wind { name, sell: Interval::new(0.0, capacity), line_share, output, penalty: 80.0 })
    });
    Ok(Game::builder().players(plants).players(farms).at_most("line", 110.0).build()?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", game()?.solve()?);
    Ok(())
}
