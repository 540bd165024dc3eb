use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    price: f64,
}

#[game]
impl Firm {
    #[local]
    fn rule(&self, total: Total) {
        total.output <= 1.0;
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.norm_squared()
    }
}

fn main() {}
