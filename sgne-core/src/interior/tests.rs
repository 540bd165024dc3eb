//! The method on small conditions whose answers are known.

use super::*;
use crate::linalg::direct::Alone;
use crate::linalg::distance;

const FREE: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Minimises `costs · x` over `x ≥ 0` and the rows, each with its bound and whether it is an equality.
fn program(costs: &[f64], rows: &[(&[f64], f64, bool)]) -> Conditions {
    let mut conditions = Conditions::default();
    costs.iter().for_each(|&cost| _ = conditions.unknown(Role::Decision, [0.0, f64::INFINITY], cost));
    rows.iter().for_each(|&(row, bound, equal)| conditions.constrain(row.iter().copied().enumerate(), bound, equal));
    conditions
}

fn run(interior: &mut Interior) -> (Outcome, usize) {
    (1..).map(|count| (interior.iterate(&Alone), count)).find(|step| step.0 != Outcome::Running).unwrap()
}

fn started<'a>(conditions: Conditions, decisions: usize) -> Interior<'a> {
    Interior::new(System::new(conditions, None, &[]), decisions, 1e-9, &Alone)
}

#[test]
fn a_linear_program_ends_on_its_vertex_whatever_idle_rows_it_has() {
    for idle in [1e2, 1e8, 1e30] {
        let rows: [(&[f64], _, _); 4] = [
            (&[1.0, 1.0, 1.0], 5.0, false),
            (&[2.0, 1.0, 0.0], 8.0, false),
            (&[1.0, -1.0, 0.0], idle, false),
            (&[1e-17, -3e-17, 0.0], 2.0, false),
        ];
        let mut interior = started(program(&[-3.0, -2.0, 1.0], &rows), 3);
        assert!(matches!(run(&mut interior), (Outcome::Solved { .. }, ..20)), "{idle}");
        let point = interior.point();
        assert!(distance(point, &[3.0, 2.0, 0.0, 1.0, 1.0, 0.0, 0.0]) < 1e-12 && point[2] == 0.0, "{point:?}");
    }
}

#[test]
fn of_many_solutions_the_nearest_is_found() {
    let mut interior = started(program(&[1.0, 1.0], &[(&[1.0, 1.0], 1.0, true), (&[2.0, 2.0], 2.0, true)]), 2);
    assert!(matches!(run(&mut interior).0, Outcome::Solved { .. }));
    for wanted in [[0.9, 0.1], [0.0, 1.0], [0.3, 0.7]] {
        interior.approach(&wanted, &Alone);
        assert!(distance(&interior.point()[..2], &wanted) < 1e-9);
    }
}

#[test]
fn a_good_suggestion_takes_one_iteration_and_a_bad_one_does_no_harm() {
    for (suggestion, most) in [([3.0, 2.0, 1.1, 0.9], 1), ([0.0; 4], 12)] {
        let mut interior = started(program(&[-3.0, -2.0], &[(&[1.0, 1.0], 5.0, false), (&[2.0, 1.0], 8.0, false)]), 2);
        interior.suggest(&suggestion);
        assert!(run(&mut interior).1 <= most && distance(interior.point(), &[3.0, 2.0, 1.0, 1.0]) < 1e-12);
    }
}

#[test]
fn no_solution_is_never_solved() {
    let unbounded = program(&[-1.0, 0.0], &[(&[1.0, -1.0], 0.0, true)]);
    let infeasible = program(&[1.0, 1.0], &[(&[1.0, 1.0], -1e-4, false)]);
    // A cost of (x - y)² / 2 - x falls without end along a ray on which the large terms cancel.
    let mut valley = program(&[-1.0, 0.0], &[]);
    valley.extend(&[[0, 0], [0, 1], [1, 0], [1, 1]], &[1.0, -1.0, -1.0, 1.0]);
    let outcomes = [unbounded, infeasible, valley].map(|conditions| run(&mut started(conditions, 2)).0);
    assert_eq!(outcomes, [Outcome::Diverged, Outcome::Stalled, Outcome::Diverged]);
}

/// The marginal cost of `x - unit · ln x`, and a bystander that is free.
struct Logarithm(f64);

impl Nonlinear for Logarithm {
    fn pattern(&self) -> &[[u32; 2]] {
        &[[0, 0]]
    }

    fn add(&mut self, point: &mut [f64], rows: &mut [f64]) {
        assert!(point[0] >= 0.0);
        rows[0] -= self.0 / point[0];
    }

    fn differentiate(&mut self, point: &[f64], derivatives: &mut [f64], sizes: &mut [f64]) {
        (derivatives[0], sizes[0]) = (self.0 / point[0].powi(2), sizes[0] + self.0 / point[0]);
    }
}

#[test]
fn a_pole_is_kept_away_from_in_any_unit() {
    for unit in [1e-8, 1.0, 1e8] {
        let mut conditions = program(&[1.0], &[]);
        conditions.unknown(Role::Decision, FREE, 0.0);
        let mut interior =
            Interior::new(System::new(conditions, Some(Box::new(Logarithm(unit))), &[1.0]), 2, 1e-9, &Alone);
        assert!(matches!(run(&mut interior).0, Outcome::Solved { .. }));
        assert!(distance(interior.point(), &[unit, 0.0]) < 1e-9 * unit);
    }
}
