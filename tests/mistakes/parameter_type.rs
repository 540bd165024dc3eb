use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    #[parameter]
    count: usize,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
