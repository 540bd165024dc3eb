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
        let mut sum = x.output[0];
        sum
    }
}

fn main() {}
