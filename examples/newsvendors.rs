//! Three shops order before they know their demand. Some of the customers whom one turns away go to the others.

use sgne::prelude::*;
use sgne::rand_distr::Gamma;

#[game]
struct Shop {
    #[decision]
    order: Interval,
    #[random]
    demand: Gamma<f64>,
    /// The demands of the other shops, in the game's order.
    #[random]
    others: Iid<Gamma<f64>>,
    price: f64,
    unit_cost: f64,
}

#[game]
impl Shop {
    #[profit]
    fn profit(&self, x: Decision, rivals: Rivals, xi: Scenario) -> f64 {
        let turned_away = (xi.others - rivals.order).max(0.0).sum();
        self.price * x.order.min(xi.demand + 0.3 * turned_away) - self.unit_cost * x.order
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let demand = Gamma::new(4.0, 25.0)?;
    let shops = [(10.0, 4.0), (12.0, 5.0), (9.0, 3.0)].map(|(price, unit_cost)| Shop {
        order: Interval::at_least(0.0),
        demand,
        others: Iid::new(2, demand),
        price,
        unit_cost,
    });
    // The wholesaler has only so much.
    println!("{}", Game::builder().players(shops).at_most("order", 300.0).build()?.solve()?);
    Ok(())
}
