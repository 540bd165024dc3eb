use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[quantity]
    fn smoke(&self, x: Decision) -> f64 {
        x.output.powi(2)
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
