//! A regulator taxes two of three Cournot firms, for the most welfare after the harm of their emissions.

use sgne::{Design, prelude::*};

const UNIT_COSTS: [f64; 3] = [1.0, 2.0, 3.0];

#[game]
#[rustfmt::skip]
pub(crate) struct Firm { #[decision] output: Interval, #[parameter] tax: f64, unit_cost: f64 }

#[game]
impl Firm {
    #[profit]
    fn profit(&self, x: Decision, total: Total) -> f64 {
        (20.0 - total.output - self.unit_cost - self.tax - 0.5 * x.output) * x.output
    }
}

pub(crate) fn game() -> Result<Game<Firm>, sgne::Error> {
    let firm = |(unit_cost, most)| Firm { output: Interval::new(0.0, most), tax: 0.0, unit_cost };
    Game::builder().players(UNIT_COSTS.into_iter().zip([6.0, 6.0, 2.5]).map(firm)).build()
}

pub(crate) fn design(game: &mut Game<Firm>, highest: [f64; 2]) -> Result<Design<FirmDecision>, sgne::Error> {
    let [first, second] = [0, 1].map(|firm| Parameter::field(firm, "tax"));
    game.design().choose(first, 0.0, highest[0]).choose(second, 0.0, highest[1]).minimise(|equilibrium, taxes| {
        let q = Vector::from(equilibrium.profile());
        let surplus =
            20.0 * q.sum() - q.sum().powi(2) / 2.0 - q.dot(&Vector::from(UNIT_COSTS.to_vec())) - q.norm_squared() / 2.0;
        0.75 * (q[0] + 0.7 * q[1] + 0.1 * q[2]).powi(2) + 0.05 * (taxes[0].powi(2) + taxes[1].powi(2)) - surplus
    })
}

fn main() -> Result<(), sgne::Error> {
    let mut game = game()?;
    let best = design(&mut game, [8.0; 2])?;
    println!("The best taxes are {:.4?}, after {} solves.\n{}", best.values(), best.solves(), best.equilibrium());
    for sensitivity in game.sensitivities(best.equilibrium(), &game.parameters())? {
        println!("{sensitivity}");
    }
    Ok(())
}
