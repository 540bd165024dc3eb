use sgne::prelude::*;

#[game(serde)]
struct Seller {
    #[decision]
    sell: Interval,
    attitude: Risk,
}

fn main() {}
