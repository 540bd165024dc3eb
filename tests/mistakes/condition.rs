use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    price: f64,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        if x.output[0] > 1.0 { 1.0 } else { 0.0 }
    }
}

fn main() {}
