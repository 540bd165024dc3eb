use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.row(0).sum()
    }
}

fn main() {}
