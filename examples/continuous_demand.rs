//! The assembly game with log-normal demand. No expectation is exact, so the run draws, stops on
//! a statistical estimate, and reports confidence intervals.

use sgne::prelude::*;

#[game]
struct Assembler {
    #[decision]
    order: Bounds,
    #[random]
    demand: Iid<LogNormal<f64>>,
    /// A row for each part, and a column for each product.
    needs: Matrix,
    price: Vector,
}

#[game]
impl Assembler {
    #[cost]
    fn purchases(&self, x: Decision, total: Total) -> f64 {
        0.1 * x.order.norm_squared() + (1.5 + 0.1 * total.order).dot(x.order)
    }

    #[recourse]
    fn assemble(&self, x: Decision, xi: Scenario) -> f64 {
        let made = variables(self.price.len());
        let left_over = x.order - self.needs * made;
        made >= 0.0;
        made <= xi.demand;
        left_over >= 0.0;
        -self.price.dot(made) - 0.5 * left_over.sum()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let demand = Iid::new(2, LogNormal::new(1.0, 0.4)?);
    let assemblers = [[14.0, 18.0], [16.0, 15.0], [12.0, 20.0]].map(|price| Assembler {
        order: Bounds::uniform(3, 0.0, 20.0),
        demand: demand.clone(),
        needs: Matrix::from_row_slice(3, 2, &[1.0, 1.0, 2.0, 0.0, 0.0, 2.0]),
        price: price.to_vec().into(),
    });
    let game = Game::builder().players(assemblers).at_most("order", [12.0, 15.0, 15.0]).build()?;
    println!("{}", game.solver().tolerance(1e-2).solve()?);
    Ok(())
}
