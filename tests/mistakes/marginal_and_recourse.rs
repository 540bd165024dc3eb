use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[marginal]
    fn slope(&self, x: Decision) -> Vector {
        x.output
    }

    #[recourse]
    fn later(&self, x: Decision) -> f64 {
        x.output.sum()
    }
}

fn main() {}
