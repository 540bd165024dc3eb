use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[quantity]
    fn harm(&self, x: Decision) -> f64 {
        2.0 * x.smoke
    }

    #[quantity]
    fn smoke(&self, x: Decision) -> f64 {
        x.output.sum()
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
