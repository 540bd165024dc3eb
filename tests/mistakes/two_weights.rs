use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    #[weight]
    standing: f64,
    #[weight]
    size: f64,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
