use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[constraint]
    fn rule(&self, x: Decision) {
        for entry in x.output {
            entry <= 1.0;
        }
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
