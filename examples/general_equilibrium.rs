//! Mathiesen's economy of three goods. A consumer spends what its endowment is worth, a producer turns the second and
//! the third good into the first, and the market sets prices until nothing is scarce.

use sgne::prelude::*;

const TECHNOLOGY: [f64; 3] = [1.0, -1.0, -1.0];
const ENDOWMENT: [f64; 3] = [0.0, 5.0, 3.0];

#[game]
#[rustfmt::skip]
pub(crate) struct Consumer { #[decision] demand: Bounds }

#[game]
impl Consumer {
    #[constraint]
    fn budget(&self, x: Decision, total: Total) {
        total.price.dot(x.demand) <= total.price.dot(ENDOWMENT);
    }

    #[profit]
    fn utility(&self, x: Decision) -> f64 {
        0.9 * x.demand[0].ln() + 0.1 * x.demand[1].ln()
    }
}

#[game]
#[rustfmt::skip]
pub(crate) struct Producer { #[decision] activity: Interval }

#[game]
impl Producer {
    #[profit]
    fn profit(&self, x: Decision, total: Total) -> f64 {
        x.activity * total.price.dot(TECHNOLOGY)
    }
}

#[game]
#[rustfmt::skip]
pub(crate) struct Market { #[decision] price: Bounds }

#[game]
impl Market {
    #[marginal]
    fn surplus(&self, total: Total) -> Vector {
        ENDOWMENT + TECHNOLOGY * total.activity - total.demand
    }
}

#[game]
#[rustfmt::skip]
pub(crate) enum Agent { Consumer(Consumer), Producer(Producer), Market(Market) }

pub(crate) fn game() -> Result<Game<Agent>, sgne::Error> {
    // The second good is the unit of money.
    let price = Bounds::new([0.0, 1.0, 0.0], [f64::INFINITY, 1.0, f64::INFINITY]);
    Game::builder()
        .player(Agent::Consumer(Consumer { demand: Bounds::non_negative(3) }))
        .player(Agent::Producer(Producer { activity: Interval::at_least(0.0) }))
        .player(Agent::Market(Market { price }))
        .build()
}

fn main() -> Result<(), sgne::Error> {
    println!("{}", game()?.solve()?);
    Ok(())
}
