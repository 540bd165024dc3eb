//! The river basin game, as collected by Facchinei and Kanzow (SIAM J. Optim. 20, 2010).

use sgne::prelude::*;

/// A plant whose output pollutes the river at two monitoring stations.
#[game]
pub struct Plant {
    #[decision]
    output: Interval,
    #[coupling(pollution, output)]
    impact: Vector,
    costs: [f64; 2],
}

#[game]
impl Plant {
    #[profit]
    fn profit(&self, x: Decision, total: Total) -> f64 {
        let price = 3.0 - 0.01 * total.output;
        (price - self.costs[0] - self.costs[1] * x.output) * x.output
    }
}

/// Three plants, under a limit of 100 at each station.
pub fn game() -> Result<Game<Plant>, sgne::Error> {
    let data = [([0.10, 0.01], [3.25, 2.2915]), ([0.12, 0.05], [1.25, 1.5625]), ([0.15, 0.01], [4.125, 2.8125])];
    let plants =
        data.map(|(costs, impact)| Plant { output: Interval::at_least(0.0), impact: impact.to_vec().into(), costs });
    Game::builder().players(plants).at_most("pollution", 100.0).labels("pollution", ["upstream", "downstream"]).build()
}

fn main() -> Result<(), sgne::Error> {
    println!("{}", game()?.solve()?);
    Ok(())
}
