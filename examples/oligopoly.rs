//! The oligopoly collected by Facchinei and Kanzow (SIAM J. Optim. 20, 2010), with a sweep of its
//! shared capacity in which each solve starts from the one before.

use sgne::prelude::*;

/// A firm with a power-law cost, in a market of constant elasticity.
#[game]
pub struct Firm {
    #[decision]
    q: Interval,
    unit_cost: f64,
    beta: f64,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        let factor = self.beta / (self.beta + 1.0) * 5f64.powf(-1.0 / self.beta);
        let price = (5000.0 / total.q).powf(1.0 / 1.1);
        (self.unit_cost - price) * x.q + factor * x.q.powf((self.beta + 1.0) / self.beta)
    }
}

/// Five firms, who make at most `capacity` together.
pub fn game(capacity: f64) -> Result<Game<Firm>, sgne::Error> {
    let data = [(10.0, 1.2), (8.0, 1.1), (6.0, 1.0), (4.0, 0.9), (2.0, 0.8)];
    let firms = data.map(|(unit_cost, beta)| Firm { q: Interval::at_least(0.0), unit_cost, beta });
    Game::builder().players(firms).at_most("q", capacity).build()
}

fn main() -> Result<(), sgne::Error> {
    let mut last = game(75.0)?.solve()?;
    println!("{last}\ncapacity    price  rounds");
    for capacity in (80..=220).step_by(20) {
        last = game(capacity.into())?.solver().start_from(&last).solve()?;
        println!("{capacity:8} {:8.4} {:7}", last.prices()[0], last.rounds());
    }
    Ok(())
}
