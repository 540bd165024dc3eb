//! Kojima and Shindo's complementarity problem: x ≥ 0 with F(x) ≥ 0 and x · F(x) = 0. It has two solutions.

use sgne::prelude::*;

#[game]
#[rustfmt::skip]
pub(crate) struct Problem { #[decision] point: Bounds }

#[game]
impl Problem {
    #[marginal]
    fn map(&self, x: Decision) -> Vector {
        let [a, b, c, d] = x.point;
        [
            3.0 * a * a + 2.0 * a * b + 2.0 * b * b + c + 3.0 * d - 6.0,
            2.0 * a * a + a + b * b + 10.0 * c + 2.0 * d - 2.0,
            3.0 * a * a + a * b + 2.0 * b * b + 2.0 * c + 9.0 * d - 9.0,
            a * a + 3.0 * b * b + 2.0 * c + 3.0 * d - 3.0,
        ]
    }
}

pub(crate) fn game() -> Result<Game<Problem>, sgne::Error> {
    Game::builder().player(Problem { point: Bounds::non_negative(4) }).build()
}

fn main() -> Result<(), sgne::Error> {
    for solution in game()?.solver().search(20)? {
        println!("{:.6?}", solution.profile());
    }
    Ok(())
}
