//! Cars charge over 24 hours, at a price that rises with the load, on a feeder that is full at night.

use sgne::prelude::*;

/// The households' mean load in kW, hour by hour from noon.
const BASE: [f64; 24] = [
    30.0, 29.0, 28.0, 29.0, 33.0, 39.0, 44.0, 45.0, 42.0, 37.0, 30.0, 24.0, 19.0, 16.0, 15.0, 15.0, 17.0, 22.0, 30.0,
    34.0, 33.0, 31.0, 30.0, 30.0,
];

/// A car that needs a fixed energy in kWh before it leaves.
#[game]
pub struct Car {
    #[name]
    name: &'static str,
    #[decision]
    charge: Bounds,
    #[random]
    base: Vec<Normal<f64>>,
    energy: f64,
}

#[game]
impl Car {
    #[local]
    fn fills_up(&self, x: Decision) {
        x.charge.sum() == self.energy;
    }

    #[cost]
    fn bill(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let price = 0.10 + 0.004 * (xi.base + total.charge);
        price.dot(x.charge) + 0.002 * x.charge.norm_squared()
    }
}

/// Four cars on a feeder that leaves 15 kW for charging.
pub fn game() -> Result<Game<Car>, Box<dyn std::error::Error>> {
    let base = BASE.iter().map(|&mean| Normal::new(mean, 0.1 * mean)).collect::<Result<Vec<_>, _>>()?;
    // The name, the hours at home, the charger's kW and the kWh needed.
    let cars = [
        ("commuter", 6..19, 7.4, 30.0),
        ("van", 5..17, 11.0, 55.0),
        ("taxi", 13..22, 11.0, 45.0),
        ("runabout", 0..24, 3.7, 15.0),
    ];
    let cars = cars.map(|(name, home, power, energy)| {
        let upper: Vec<f64> = (0..24).map(|hour| if home.contains(&hour) { power } else { 0.0 }).collect();
        Car { name, charge: Bounds::new(0.0, upper), base: base.clone(), energy }
    });
    let hours = (0..24).map(|hour| format!("{:02}:00", (hour + 12) % 24));
    Ok(Game::builder().players(cars).at_most("charge", 15.0).labels("charge", hours).build()?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", game()?.solve()?);
    Ok(())
}
