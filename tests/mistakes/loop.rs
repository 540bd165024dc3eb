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
        for k in 0..3 {
            x.output[k];
        }
        0.0
    }
}

fn main() {}
