use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    #[random]
    shock: f64,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision, xi: Scenario) -> f64 {
        xi.shock * x.output.sum()
    }
}

fn main() {}
