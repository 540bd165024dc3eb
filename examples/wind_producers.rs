//! Wind farms offer power a day ahead, and buy what they fail to deliver. Each has its own attitude to risk.
//! Give a path to get a report with their outcomes.

use sgne::prelude::*;

#[game]
struct Farm {
    #[name]
    name: &'static str,
    #[decision]
    offer: Interval,
    #[random]
    price: Normal<f64>,
    #[random]
    wind: Uniform<f64>,
    #[risk]
    attitude: Risk,
}

#[game]
impl Farm {
    #[profit]
    fn profit(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        (xi.price - 0.2 * total.offer) * x.offer - 90.0 * (x.offer - xi.wind).max(0.0)
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (price, wind) = (Normal::new(80.0, 10.0)?, Uniform::new(10.0, 60.0)?);
    let attitudes =
        [("bold", Risk::neutral()), ("prudent", Risk::entropic(0.002)), ("fearful", Risk::cvar(0.9).mixed(0.7))];
    let farms = attitudes.map(|(name, attitude)| Farm { name, offer: Interval::new(0.0, 60.0), price, wind, attitude });
    let equilibrium =
        Game::builder().players(farms).at_most("offer", 90.0).labels("offer", ["line"]).build()?.solve()?;
    println!("{equilibrium}");
    if let Some(path) = std::env::args().nth(1) {
        std::fs::write(path, sgne::report::Report::new(&equilibrium).title("Three wind farms").html())?;
    }
    Ok(())
}
