use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Interval,
    #[risk]
    attitude: Risk,
}

fn main() {}
