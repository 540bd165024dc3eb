//! Harker's game (European Journal of Operational Research 54, 1991), which is barely monotone.

use sgne::prelude::*;

/// Minimises `q² + cross · q · rival - reward · q`.
#[game]
pub struct Producer {
    #[decision]
    q: Interval,
    cross: f64,
    reward: f64,
}

#[game]
impl Producer {
    #[cost]
    fn cost(&self, x: Decision, rivals: Rivals) -> f64 {
        x.q * (x.q + self.cross * rivals.q[0] - self.reward)
    }
}

/// Two producers, who make at most 15 together.
pub fn game() -> Result<Game<Producer>, sgne::Error> {
    let producers = [(8.0 / 3.0, 34.0), (1.25, 24.25)].map(|(cross, reward)| Producer {
        q: Interval::new(0.0, 10.0),
        cross,
        reward,
    });
    Game::builder().players(producers).at_most("q", 15.0).build()
}

fn main() -> Result<(), sgne::Error> {
    println!("{}", game()?.solve()?);
    Ok(())
}
