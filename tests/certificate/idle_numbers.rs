//! Planted games, with numbers added that play no part.
//!
//! `SGNE_GAMES=100000 cargo test --release --test certificate idle -- --nocapture` prints the manual's counts.

use crate::{WAYS, solver, support::*};
use sgne::rand::{RngExt, SeedableRng};
use sgne::{Error, GameBuilder, prelude::*};
use std::collections::BTreeMap;

type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// A game whose only equilibrium starts with `answer`.
#[derive(Clone)]
struct Planted {
    game: Affine,
    bounds: Vector,
    answer: Vec<f64>,
    /// How many of the answer's entries the game had before any were added.
    own: usize,
    /// What was taken off the last of those.
    origin: f64,
    /// The bound of a row that each player has for itself.
    own_row: Option<f64>,
    start: Option<f64>,
    added: Vec<&'static str>,
}

fn decades(rng: &mut Rng, from: f64, to: f64) -> f64 {
    10f64.powf(rng.random_range(from..to))
}

impl Planted {
    /// A strongly monotone game without a potential, or one in four times a linear program.
    fn new(rng: &mut Rng) -> Self {
        let sizes: Vec<usize> = (0..rng.random_range(1..4)).map(|_| rng.random_range(1..4)).collect();
        let (n, m, is_linear) = (sizes.iter().sum::<usize>(), rng.random_range(1..5), rng.random_bool(0.25));
        let owner: Vec<usize> = sizes.iter().enumerate().flat_map(|(player, &size)| vec![player; size]).collect();
        let binding = rng.random_range(0..=m.min(n));
        let held = if is_linear { n - binding } else { rng.random_range(0..=n - binding) };
        let mut random = |rows, columns| Matrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0f64));
        let (factor, skew, coupling) = (random(n, n), random(n, n), random(m, n));
        let skew = Matrix::from_fn(n, n, |i, j| f64::from(owner[i] != owner[j]) * (skew[(i, j)] - skew[(j, i)]));
        let matrix = f64::from(!is_linear) * (&factor * factor.transpose() + Matrix::identity(n, n) + 0.3 * skew);
        let [x, pushes, prices] = [n, n, m].map(|len| random(len, 1).column(0).map(|e| 2.0 + e));
        let [pushes, prices] = [(pushes, held), (prices, binding)]
            .map(|(all, count)| all.map_with_location(|k, _, e| f64::from(k < count) * e));
        let linear = pushes - &matrix * &x - coupling.transpose() * prices;
        let bounds = (&coupling * &x).map_with_location(|row, _, usage| usage + f64::from(row >= binding));
        let lower = (0..n).map(|j| if j < held { x[j] } else { [0.0, -INF][j % 2] }).collect();
        let game = Affine { sizes, matrix, linear, lower, upper: vec![INF; n], coupling };
        Self { game, bounds, answer: x.data.into(), own: n, origin: 0.0, own_row: None, start: None, added: Vec::new() }
    }

    fn add_row(&mut self, row: impl Iterator<Item = f64>, bound: f64) {
        let last = self.bounds.len();
        (self.game.coupling, self.bounds) = (self.game.coupling.clone().insert_row(last, 0.0), self.bounds.push(bound));
        self.game.coupling.row_mut(last).iter_mut().zip(row).for_each(|(entry, value)| *entry = value);
    }

    /// A variable from zero upwards with the cost `curvature x² / 2 + slope x`.
    fn add_variable(&mut self, curvature: f64, slope: f64, is_new_player: bool) {
        let (Affine { sizes, matrix, linear, lower, upper, coupling }, n) = (&mut self.game, self.answer.len());
        sizes.extend(is_new_player.then_some(0));
        *sizes.last_mut().unwrap() += 1;
        (*matrix, *linear) = (matrix.clone().resize(n + 1, n + 1, 0.0), linear.push(slope));
        (matrix[(n, n)], *coupling) = (curvature, coupling.clone().insert_column(n, 0.0));
        lower.push(0.0);
        upper.push(INF);
        self.answer.push((-slope / curvature).max(0.0));
    }

    /// Adds each kind with a chance of one in three.
    fn with_idle_numbers(mut self, rng: &mut Rng) -> Self {
        let (n, signs) = (self.own, (0..self.own).map(|j| [1.0, -1.0][j % 2]));
        let kinds = [
            "origin",
            "duplicate",
            "pair",
            "penalty",
            "bystander",
            "crowd",
            "tie",
            "row",
            "own row",
            "dust",
            "rows",
            "money",
            "units",
            "bounds",
            "start",
        ];
        self.added = kinds.into_iter().filter(|_| rng.random_bool(1.0 / 3.0)).collect();
        for kind in self.added.clone() {
            let (huge, Affine { matrix, linear, lower, upper, coupling, .. }) =
                (decades(rng, 8.0, 30.0), &mut self.game);
            match kind {
                "origin" if n > 1 => {
                    let (j, was) = (n - 1, std::mem::take(&mut self.answer[n - 1]));
                    (*linear, lower[j]) = (&*linear + was * matrix.column(j), lower[j] - was);
                    (self.bounds, self.origin) = (&self.bounds - was * coupling.column(j), was);
                }
                "duplicate" => self.add_row(self.game.coupling.row(0).clone_owned().iter().copied(), self.bounds[0]),
                "pair"
                    if (coupling.row(0).dot(&Vector::from_column_slice(&self.answer).transpose()) - self.bounds[0])
                        .abs()
                        < 0.5 =>
                {
                    self.add_row((-self.game.coupling.row(0)).iter().copied(), -self.bounds[0])
                }
                "penalty" => {
                    self.add_variable(0.0, huge, false);
                    self.game.coupling[(0, n)] = -1.0;
                }
                "bystander" => {
                    let (large, last) = (decades(rng, 6.0, 15.0), self.answer.len());
                    self.add_variable(1.0, -large, rng.random_bool(0.7));
                    if rng.random_bool(0.3) {
                        (self.game.matrix[(last, last)], self.game.linear[last], self.game.upper[last]) =
                            (0.0, -1.0, large);
                    }
                }
                "crowd" if self.added.contains(&"bystander") => {
                    (0..=n).for_each(|_| self.add_variable(1.0, -decades(rng, 6.0, 15.0), true))
                }
                "tie" if self.added.contains(&"bystander") => {
                    let last = self.answer.len() - 1;
                    match rng.random_range(0..3) {
                        0 => {
                            self.add_row((0..=last).map(|j| f64::from(j < n || j == last)), 1.0005 * self.answer[last])
                        }
                        1 => self.add_row((0..=last).map(|j| f64::from(j == 0) - f64::from(j == last)), 0.0),
                        _ => coupling[(self.bounds.len().min(2) - 1, last)] = 1e-17 / self.answer[last],
                    }
                }
                "row" => self.add_row(signs.clone(), huge),
                "own row" => self.own_row = Some(1e17f64.max(huge)),
                "dust" => self.add_row(signs.clone().map(|sign| 1e-17 * sign), 2.0),
                "rows" => {
                    for (mut row, bound) in coupling.row_iter_mut().zip(&mut self.bounds) {
                        let unit = decades(rng, -6.0, 6.0);
                        row *= unit;
                        *bound *= unit;
                    }
                }
                "money" => {
                    let unit = decades(rng, -6.0, 6.0);
                    (*matrix, *linear) = (&*matrix * unit, &*linear * unit);
                }
                "units" => {
                    for j in 0..n {
                        let unit = decades(rng, -3.0, 3.0);
                        matrix.row_mut(j).unscale_mut(unit);
                        matrix.column_mut(j).unscale_mut(unit);
                        coupling.column_mut(j).unscale_mut(unit);
                        self.origin *= if j == n - 1 { unit } else { 1.0 };
                        (linear[j], lower[j], self.answer[j]) =
                            (linear[j] / unit, lower[j] * unit, self.answer[j] * unit);
                    }
                }
                "bounds" => {
                    lower[..n].iter_mut().for_each(|end| *end = end.max(-huge));
                    upper[..n].fill(huge);
                }
                "start" => self.start = Some(huge),
                _ => {}
            }
        }
        self
    }

    fn builder(&self) -> GameBuilder<Linear> {
        let with_row = |player: Linear| match self.own_row {
            Some(bound) => {
                Linear { rows: Matrix::repeat(1, player.linear.len(), 1.0), limits: Vector::repeat(1, bound), ..player }
            }
            None => player,
        };
        Game::builder().players(self.game.players().into_iter().map(with_row)).at_most("usage", &self.bounds)
    }

    /// What came of each trial on the game.
    fn outcomes(mut self, rng: &mut Rng) -> Vec<(String, &'static str)> {
        let game = match self.builder().build() {
            Ok(game) => game,
            Err(_) => return vec![("build".into(), "WRONG")],
        };
        // A bystander leaves the others to be judged each by itself, which allows a little more.
        let own = Vector::from_column_slice(&self.answer[..self.own]);
        let allowed =
            if self.added.contains(&"bystander") { 1e-4 * own.norm().hypot(self.origin) } else { 1e-6 * own.norm() };
        let mut outcomes = Vec::from(WAYS.map(|way| {
            let solver = solver(&game, way).threads(1);
            let start = self.start.map(|start| vec![start; self.answer.len()]);
            let outcome = match start.iter().fold(solver, |solver, start| solver.start_at(start, None)).solve() {
                Ok(found) if !found.converged() => "undecided",
                Ok(found) if (&own - Vector::from_column_slice(&found.profile()[..self.own])).norm() <= allowed => {
                    "right"
                }
                Ok(_) | Err(Error::Infeasible { .. } | Error::NotConvex { .. }) => "WRONG",
                Err(_) => "undecided",
            };
            let is_crowded =
                self.added.contains(&"bystander") && ["crowd", "tie"].iter().any(|kind| self.added.contains(kind));
            let company = if way == WAYS[2] && is_crowded { ", with many or tied bystanders" } else { "" };
            (way.map_or("no method".into(), |method| format!("{method}{company}")), outcome)
        }));

        let verdict =
            |point: &[f64]| game.solver().threads(1).check(point).map(|checked| checked.certificate().verdict());
        outcomes.push((
            "check of the answer".into(),
            match verdict(&self.answer) {
                Ok(Verdict::Variational) => "right",
                Ok(Verdict::Undecided) => "undecided",
                _ => "WRONG",
            },
        ));
        let mut moved = self.answer.clone();
        moved[rng.random_range(0..self.own)] += [10.0, -10.0][rng.random_range(0..2)] * allowed;
        outcomes.push((
            "check of a moved answer".into(),
            match verdict(&moved) {
                Ok(Verdict::Variational) => "WRONG",
                Ok(Verdict::Undecided) | Err(_) => "undecided",
                Ok(_) => "right",
            },
        ));

        let opposite = -self.game.coupling.row(0);
        let size: f64 = opposite.iter().zip(&self.answer).map(|(entry, x)| (entry * x).abs()).sum();
        self.add_row(opposite.iter().copied(), -self.bounds[0] - 1e-4 * size);
        outcomes.push((
            "an infeasible twin".into(),
            match self.builder().build().and_then(|game| game.solve()) {
                Err(Error::Infeasible { constraints, .. }) if constraints.len() >= 2 => "right",
                Err(Error::Infeasible { .. }) => "WRONG",
                Ok(found) if found.converged() => "WRONG",
                _ => "undecided",
            },
        ));
        outcomes
    }
}

/// `dr` ends just outside the tolerance of a vertex, beside bounds of 2e15.
#[test]
fn huge_idle_bounds_do_not_shorten_a_distance() {
    let mut rng = Rng::seed_from_u64(31_800);
    let outcomes = Planted::new(&mut rng).with_idle_numbers(&mut rng).outcomes(&mut rng);
    assert!(outcomes.iter().all(|outcome| outcome.1 != "WRONG"), "{outcomes:?}");
}

#[test]
fn idle_numbers_change_nothing() {
    let games = std::env::var("SGNE_GAMES").map_or(300, |count| count.parse().unwrap());
    let mut counts = BTreeMap::<_, Vec<u64>>::new();
    for seed in 0..games {
        let mut rng = Rng::seed_from_u64(seed);
        let planted = Planted::new(&mut rng).with_idle_numbers(&mut rng);
        for outcome in planted.outcomes(&mut rng) {
            counts.entry(outcome).or_default().push(seed);
        }
    }
    for ((trial, outcome), seeds) in &counts {
        println!("{trial}: {} {outcome}, from seeds {:?}", seeds.len(), &seeds[..seeds.len().min(4)]);
    }
    // Algorithm 1 is not meant for linear programs, and its players share the rounding of their estimates of
    // bystanders. A gain can be lost in the rounding of a bystander's cost.
    let allowed =
        |trial: &str| if trial.starts_with("dr") || trial.contains("moved") { games / 15 } else { games / 200 };
    assert!(counts.iter().all(|((trial, outcome), seeds)| *outcome == "right"
        || *outcome == "undecided" && seeds.len() as u64 <= allowed(trial)));
}
