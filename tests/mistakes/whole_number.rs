use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    count: usize,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        self.count * x.output.sum()
    }
}

fn main() {}
