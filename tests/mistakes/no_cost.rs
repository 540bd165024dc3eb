use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
    price: f64,
}

#[game]
impl Firm {
}

fn main() {}
