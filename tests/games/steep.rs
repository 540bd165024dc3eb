//! Costs with poles and walls, whose answers lie orders of magnitude from the default start.

use crate::support::*;
use sgne::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Logarithm,
    Entropy,
    Exponential,
    Contest,
}

#[game]
struct Steep {
    #[decision]
    effort: Interval,
    kind: Kind,
    unit: f64,
}

#[game]
impl Steep {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        let v = x.effort / self.unit;
        if self.kind == Kind::Logarithm {
            v - v.ln()
        } else if self.kind == Kind::Entropy {
            v * v.ln()
        } else if self.kind == Kind::Exponential {
            v.exp() - 20.0 * v
        } else {
            v - x.effort / total.effort
        }
    }
}

#[test]
fn no_start_is_needed_in_any_unit() {
    let answers = [
        (Kind::Logarithm, 1.0),
        (Kind::Entropy, (-1f64).exp()),
        (Kind::Exponential, 20f64.ln()),
        (Kind::Contest, 2.0 / 9.0),
    ];
    for (kind, answer) in answers {
        for unit in [1e-8, 1e-4, 1e-2, 1.0, 1e4, 1e8] {
            let players = [0; 3].map(|_| Steep { effort: Interval::at_least(0.0), kind, unit });
            let game = Game::builder().players(players).build().unwrap();
            for method in METHODS {
                println!("{kind:?} in units of {unit}");
                assert_solved(
                    &game.solver().method(method).max_rounds(3000).solve().unwrap(),
                    &[answer * unit; 3],
                    1e-6,
                );
            }
        }
    }
}
