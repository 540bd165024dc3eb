use sgne::prelude::*;

#[game]
enum Plant {
    Wind,
}

fn main() {}
