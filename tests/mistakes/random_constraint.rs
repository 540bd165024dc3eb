use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    #[random]
    demand: Normal<f64>,
}

#[game]
impl Firm {
    #[constraint]
    fn rule(&self, x: Decision, xi: Scenario) {
        x.output <= xi.demand;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
