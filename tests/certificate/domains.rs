//! Costs that are undefined, or overflow, on part of their sets.

use crate::{HUGE, WAYS, assert_all_solve, solver, support::*};
use sgne::prelude::*;

#[game]
struct Consumer {
    #[decision]
    x: Bounds,
    mix: Matrix,
    needs: Vec<f64>,
}

#[game]
impl Consumer {
    #[local]
    fn budget(&self, own: Decision) {
        own.x.sum() <= 12.0;
    }

    #[profit]
    fn utility(&self, own: Decision) -> f64 {
        (self.mix * own.x - self.needs).ln().sum()
    }
}

#[test]
fn logarithms_with_small_domains() {
    let (each, window) = ([1.0, 0.0, 0.0, 1.0], [1.0, -1.0, -1.0, 1.0, 1.0, 1.0]);
    for (mix, needs, answer) in [
        (&each[..], vec![3.0, 5.0], [5.0, 7.0]),
        (&each, vec![1.0, 9.0], [2.0, 10.0]),
        (&each, vec![11.0, 0.998], [11.001, 0.999]),
        (&window, vec![4.0, -6.0, 11.0], [8.5, 3.5]),
    ] {
        let consumer = Consumer { x: Bounds::non_negative(2), mix: Matrix::from_row_slice(needs.len(), 2, mix), needs };
        let game = Game::builder().player(consumer).build().unwrap();
        assert_all_solve(&game, &answer);
    }
}

#[game]
struct Squeezed {
    #[decision]
    x: Interval,
    ends: [f64; 2],
    has_ceiling: bool,
}

#[game]
impl Squeezed {
    #[cost]
    fn cost(&self, own: Decision, total: Total) -> f64 {
        let rest = if self.has_ceiling { -(self.ends[1] - total.x).ln() } else { own.x };
        rest - (own.x - self.ends[0]).ln()
    }
}

#[test]
fn a_domain_far_from_the_start() {
    for (ends, has_ceiling, count, answer) in
        [([1e3, 0.0], false, 1, 1001.0), ([3.0, 7.0], true, 1, 5.0), ([300.0, 603.0], true, 2, 301.0)]
    {
        for upper in [INF, 1e6, 1e20] {
            let players = (0..count).map(|_| Squeezed { x: Interval::new(0.0, upper), ends, has_ceiling });
            let game = Game::builder().players(players).build().unwrap();
            WAYS[..2]
                .iter()
                .for_each(|&way| assert_solved(&solver(&game, way).solve().unwrap(), &vec![answer; count], 1e-6));
        }
    }
}

#[test]
fn a_loose_row_or_a_far_start_beside_a_logarithm() {
    for huge in HUGE {
        let players = [0, 1].map(|_| Squeezed { x: Interval::at_least(0.0), ends: [0.0; 2], has_ceiling: false });
        let game = Game::builder().players(players).at_most("x", huge).build().unwrap();
        assert_all_solve(&game, &[1.0; 2]);
        for way in WAYS {
            assert_solved(&solver(&game, way).start_at(&[0.1 * huge; 2], None).solve().unwrap(), &[1.0; 2], 1e-6);
        }
    }
}

#[game]
struct Steep {
    #[decision]
    x: Interval,
    wish: f64,
}

#[game]
impl Steep {
    #[cost]
    fn cost(&self, own: Decision, total: Total) -> f64 {
        total.x.exp() + 0.5 * (own.x - self.wish).powi(2)
    }
}

#[test]
fn an_exponential_that_overflows_on_the_way() {
    for (wish, answer) in [(1e5, 5.756434), (1e6, 6.907752)] {
        let game = Game::builder().players([0, 1].map(|_| Steep { x: Interval::free(), wish })).build().unwrap();
        assert_all_solve(&game, &[answer; 2]);
    }
}
