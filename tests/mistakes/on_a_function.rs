use sgne::prelude::*;

#[game]
fn cost() {}

fn main() {}
