use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[formula]
    fn price(&self, total: Total) -> f64 {
        9.0 - total.output.sum()
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        self.price(x)
    }
}

fn main() {}
