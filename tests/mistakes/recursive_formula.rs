use sgne::prelude::*;

#[game]
struct Firm {
    #[decision]
    output: Bounds,
}

#[game]
impl Firm {
    #[formula]
    fn bent(&self, v: f64) -> f64 {
        self.bent(v)
    }

    #[cost]
    fn cost(&self, x: Decision) -> f64 {
        self.bent(x.output.sum())
    }
}

fn main() {}
