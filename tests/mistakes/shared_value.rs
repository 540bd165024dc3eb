use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[shared]
    fn rule(&self, total: Total) -> f64 {
        total.output.sum()
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
