//! Radio links choose their transmit power under Rayleigh fading, and share a cap on the interference
//! that they cause at a protected receiver.

use sgne::prelude::*;

/// The mean gain from transmitter `j` to receiver `i` is `GAINS[i][j]`.
const GAINS: [[f64; 3]; 3] = [[1.0, 0.10, 0.05], [0.08, 0.8, 0.12], [0.04, 0.15, 1.2]];
/// The mean gain from each transmitter to the protected receiver.
const LEAKS: [f64; 3] = [0.3, 0.2, 0.5];
const NOISE: f64 = 0.2;

/// A transmitter and its receiver.
#[game]
pub struct Link {
    #[decision]
    power: Interval,
    #[coupling(interference, power)]
    leak: f64,
    #[random]
    gain: Exp<f64>,
    #[random]
    cross_gains: Vec<Exp<f64>>,
    energy_price: f64,
}

#[game]
impl Link {
    #[profit]
    fn payoff(&self, x: Decision, rivals: Rivals, xi: Scenario) -> f64 {
        let sinr = xi.gain * x.power / (NOISE + xi.cross_gains.dot(rivals.power));
        (1.0 + sinr).log2() - self.energy_price * x.power
    }
}

/// Three links.
pub fn game() -> Result<Game<Link>, Box<dyn std::error::Error>> {
    let mut links = Vec::new();
    for (i, row) in GAINS.iter().enumerate() {
        let mut cross_gains = row.iter().map(|mean| Exp::new(1.0 / mean)).collect::<Result<Vec<_>, _>>()?;
        let gain = cross_gains.remove(i);
        links.push(Link { power: Interval::new(0.0, 4.0), leak: LEAKS[i], gain, cross_gains, energy_price: 0.3 });
    }
    Ok(Game::builder().players(links).at_most("interference", 1.0).build()?)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", game()?.solve()?);
    Ok(())
}
