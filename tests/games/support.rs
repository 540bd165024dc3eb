//! What the tests share: sample games, and one general player.

use sgne::files::{GameFile, SolutionFile};
use sgne::models::ModelPlayer;
use sgne::prelude::*;
use sgne::{GameBuilder, Solution};

pub const METHODS: [Method; 2] = [Method::DouglasRachford, Method::Central];
pub const INF: f64 = f64::INFINITY;

pub fn path(file: &str) -> String {
    format!("{}/games/{file}", env!("CARGO_MANIFEST_DIR"))
}

pub fn file(name: &str) -> GameFile {
    GameFile::read(path(&format!("{name}.json"))).unwrap()
}

pub fn sample(name: &str) -> Game<ModelPlayer> {
    sgne::models::game(&file(name)).unwrap()
}

/// The independently computed decisions and prices of a sample game.
pub fn answer(name: &str) -> (Vec<f64>, Vec<f64>) {
    let solution = SolutionFile::read(path(&format!("{name}.solution.json"))).unwrap();
    (solution.players.iter().flat_map(|player| player.decision.clone()).collect(), solution.prices.unwrap())
}

/// |found - expected| / |expected|, or |found| if zero is expected.
pub fn error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let (found, expected) = (Vector::from_column_slice(found), Vector::from_column_slice(expected));
    (found - &expected).norm() / if expected.norm() > 0.0 { expected.norm() } else { 1.0 }
}

#[track_caller]
pub fn assert_solved(solution: &Solution, expected: &[f64], tolerance: f64) {
    let distance = error(&solution.profile(), expected);
    assert!(
        solution.converged() && distance <= tolerance,
        "{} ended {} at {distance:e}:\n{solution}",
        solution.method(),
        solution.status()
    );
}

/// Minimises `x · (own x / 2 + cross rivals + linear)`, and uses `coupling x` of what is shared.
#[game]
#[derive(Clone, Debug)]
pub struct Linear {
    #[decision]
    pub x: Bounds,
    #[coupling(usage, x)]
    pub coupling: Matrix,
    pub own: Matrix,
    pub cross: Matrix,
    pub linear: Vector,
    pub rows: Matrix,
    pub limits: Vector,
}

#[game]
impl Linear {
    #[local]
    fn rules(&self, decision: Decision) {
        self.rows * decision.x <= self.limits;
    }

    #[cost]
    fn cost(&self, decision: Decision, rivals: Rivals) -> f64 {
        decision.x.dot(0.5 * self.own * decision.x + self.cross * rivals.x + self.linear)
    }
}

/// A game whose gradient is `matrix x + linear`, with `coupling x` shared.
#[derive(Clone, Debug)]
pub struct Affine {
    pub sizes: Vec<usize>,
    pub matrix: Matrix,
    pub linear: Vector,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub coupling: Matrix,
}

impl Affine {
    /// One unbounded decision for each player.
    pub fn scalars(matrix: &[f64], linear: &[f64], coupling: &[f64]) -> Self {
        let n = linear.len();
        let (matrix, coupling) =
            (Matrix::from_row_slice(n, n, matrix), Matrix::from_row_slice(coupling.len() / n, n, coupling));
        Self {
            sizes: vec![1; n],
            matrix,
            linear: Vector::from_column_slice(linear),
            lower: vec![-INF; n],
            upper: vec![INF; n],
            coupling,
        }
    }

    pub fn within(self, lower: f64, upper: f64) -> Self {
        Self { lower: vec![lower; self.lower.len()], upper: vec![upper; self.lower.len()], ..self }
    }

    pub fn players(&self) -> Vec<Linear> {
        let starts = self.sizes.iter().scan(0, |end, &size| Some((std::mem::replace(end, *end + size), size)));
        let player = |(start, size): (usize, usize)| Linear {
            x: Bounds::new(&self.lower[start..start + size], &self.upper[start..start + size]),
            coupling: self.coupling.columns(start, size).into(),
            own: self.matrix.view((start, start), (size, size)).into(),
            cross: self.matrix.rows(start, size).remove_columns(start, size),
            linear: self.linear.rows(start, size).into(),
            rows: Matrix::zeros(0, size),
            limits: Vector::zeros(0),
        };
        starts.map(player).collect()
    }

    pub fn builder(&self) -> GameBuilder<Linear> {
        Game::builder().players(self.players())
    }
}

pub fn costs(solution: &Solution) -> Vec<f64> {
    solution.players().iter().map(|player| player.expected_cost().unwrap().value()).collect()
}

pub fn multipliers(solution: &Solution) -> Vec<f64> {
    solution.players().iter().flat_map(|player| player.constraints()).map(sgne::ConstraintOutcome::price).collect()
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(error(found, expected) < 1e-6, "{found:?} is not {expected:?}");
}
