use sgne::prelude::*;

#[game]
struct Firm {
    price: f64,
}

fn main() {}
