//! Three vehicles in a lane. Each has a speed that it likes and a neighbour that it watches, and none may come within
//! eight metres of the one ahead.

use sgne::prelude::*;

/// Seconds.
const STEP: f64 = 0.2;

#[game]
#[rustfmt::skip]
pub(crate) struct Vehicle {
    #[decision] throttle: Bounds,
    start: f64, pace: f64, liked: f64,
    ahead: Option<usize>, watched: usize, offset: f64, attention: f64, effort: f64,
}

#[game]
impl Vehicle {
    #[quantity]
    fn speed(&self, x: Decision) -> Vector {
        self.pace + STEP * x.throttle.cumsum()
    }

    #[quantity]
    fn position(&self, x: Decision) -> Vector {
        self.start + STEP * (x.speed - 0.5 * STEP * x.throttle).cumsum()
    }

    #[shared]
    fn spacing(&self, x: Decision, all: All) {
        if let Some(ahead) = self.ahead {
            all[ahead].position - x.position >= 8.0;
        }
    }

    #[cost]
    fn cost(&self, x: Decision, all: All) -> f64 {
        let (haste, drift) = (x.speed - self.liked, x.position - all[self.watched].position - self.offset);
        0.5 * (haste.norm_squared() + self.attention * drift.norm_squared() + self.effort * x.throttle.norm_squared())
    }
}

pub(crate) fn game(horizon: usize) -> Result<Game<Vehicle>, sgne::Error> {
    let vehicle = |ahead, watched, [start, pace, liked, offset, attention, effort]: [f64; 6]| {
        let throttle = Bounds::uniform(horizon, -2.0, 1.5);
        Vehicle { throttle, start, pace, liked, ahead, watched, offset, attention, effort }
    };
    Game::builder()
        .player(vehicle(None, 1, [18.6, 10.0, 9.0, 10.0, 0.02, 0.5]))
        .player(vehicle(Some(0), 0, [9.0, 13.0, 12.0, -10.0, 0.1, 1.0]))
        .player(vehicle(Some(1), 1, [0.0, 13.5, 16.0, -10.0, 0.05, 0.8]))
        .build()
}

fn main() -> Result<(), sgne::Error> {
    println!("{}", game(30)?.solve()?);
    Ok(())
}
