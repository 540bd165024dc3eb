//! Dantzig's transport problem as a market. A shipper carries cases from two plants to three cities, at prices that
//! make each city buy what arrives.

use sgne::prelude::*;

#[game]
#[rustfmt::skip]
pub(crate) struct Shipper { #[decision] ship: MatrixBounds, #[parameter] freight: Matrix, capacity: [f64; 2] }

#[game]
impl Shipper {
    /// The multipliers are the plants' rents.
    #[constraint]
    fn plants(&self, x: Decision) {
        x.ship.row_sums() <= self.capacity;
    }

    #[profit]
    fn margin(&self, x: Decision, total: Total) -> f64 {
        total.price.dot(x.ship.column_sums()) - x.ship.dot(self.freight)
    }
}

#[game]
#[rustfmt::skip]
pub(crate) struct Cities { #[decision] price: Bounds, usual_demand: [f64; 3], usual_price: [f64; 3], elasticity: [f64; 3] }

#[game]
impl Cities {
    #[marginal]
    fn surplus(&self, x: Decision, total: Total) -> Vector {
        total.ship.column_sums() - self.usual_demand * (self.usual_price / x.price).powf(self.elasticity)
    }
}

#[game]
#[rustfmt::skip]
pub(crate) enum Side { Shipper(Shipper), Cities(Cities) }

pub(crate) fn game() -> Result<Game<Side>, sgne::Error> {
    let freight = Matrix::from_row_slice(2, 3, &[0.225, 0.153, 0.162, 0.225, 0.162, 0.126]);
    let shipper = Shipper { ship: MatrixBounds::non_negative(2, 3), freight, capacity: [350.0, 600.0] };
    let (usual_demand, usual_price) = ([325.0, 300.0, 275.0], [0.225, 0.153, 0.126]);
    let cities = Cities { price: Bounds::non_negative(3), usual_demand, usual_price, elasticity: [1.5, 1.2, 2.0] };
    Game::builder().players([Side::Shipper(shipper), Side::Cities(cities)]).build()
}

fn main() -> Result<(), sgne::Error> {
    let mut game = game()?;
    println!("{}", game.solve()?);
    game.set(&Parameter::field(0, "freight").entry(2), 0.0765)?;
    println!("With the freight from Seattle to Chicago halved:\n{}", game.solve()?);
    Ok(())
}
