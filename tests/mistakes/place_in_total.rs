use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[cost]
    fn cost(&self, total: Total) -> f64 {
        total[0].output.sum()
    }
}

fn main() {}
