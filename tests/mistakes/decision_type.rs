use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Vec<f64>,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.norm_squared()
    }
}

fn main() {}
