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
    fn cost(&self, x: Vector) -> f64 {
        x.output.sum()
    }
}

fn main() {}
