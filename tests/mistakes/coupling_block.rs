use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    #[coupling(supply, outptu)]
    sites: Sparse,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.supply.sum()
    }
}

fn main() {}
