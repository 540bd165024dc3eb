//! The internet switching game, as collected by Facchinei and Kanzow (SIAM J. Optim. 20, 2010).

use sgne::prelude::*;

/// A user who gets its share of a buffer, which works less well as it fills.
#[game]
pub struct User {
    #[decision]
    rate: Interval,
}

#[game]
impl User {
    #[profit]
    fn throughput(&self, x: Decision, total: Total) -> f64 {
        x.rate / total.rate * (1.0 - total.rate)
    }
}

/// Ten users of a buffer of size 1.
pub fn game() -> Result<Game<User>, sgne::Error> {
    Game::builder().players((0..10).map(|_| User { rate: Interval::at_least(0.01) })).at_most("rate", 1.0).build()
}

fn main() -> Result<(), sgne::Error> {
    println!("{}", game()?.solve()?);
    Ok(())
}
