use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    slope: Matrix,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        (x.output * self.slope).sum()
    }
}

fn main() {}
