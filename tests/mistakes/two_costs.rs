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
        x.output.norm_squared()
    }

    #[profit]
    fn profit(&self, x: Decision) -> f64 {
        x.output.norm_squared()
    }
}

fn main() {}
