//! Published games whose constraints read the rivals, against answers that were found by other means.

use crate::support::{INF, assert_near, assert_solved, costs, error, multipliers};
use sgne::prelude::*;
use sgne::{Player, Solution};

macro_rules! examples {
    ($($name:ident $path:literal)*) => {$(
        #[path = $path]
        #[allow(dead_code)]
        mod $name;
    )*};
}
examples! {
    complementarity "../../examples/complementarity.rs"
    convoy "../../examples/convoy.rs"
    general_equilibrium "../../examples/general_equilibrium.rs"
    tax_design "../../examples/tax_design.rs"
    transport_market "../../examples/transport_market.rs"
}

/// The solutions from the default start and from each of these, in which one number stands for all.
fn from_starts<P: Player>(game: &Game<P>, starts: &[&[f64]]) -> Vec<Solution> {
    let first = game.solve().unwrap().into_solution();
    let len = first.profile().len();
    let others = starts.iter().map(|start| game.solver().start_at(&start.repeat(len / start.len()), None).solve());
    let all = Vec::from_iter([first].into_iter().chain(others.map(|found| found.unwrap().into_solution())));
    for solution in &all {
        assert!(solution.converged(), "{solution}");
        assert!(game.solver().check(&solution.profile()).unwrap().converged(), "{solution}");
    }
    all
}

const USUAL: &[&[f64]] = &[&[0.0], &[1.0], &[10.0]];

#[game]
struct User {
    #[decision]
    rate: Interval,
    power: i32,
    /// The least and the most that it wants the switch to carry.
    load: [f64; 2],
}

#[game]
impl User {
    #[constraint]
    fn switch(&self, total: Total) {
        total.rate >= self.load[0] && total.rate <= self.load[1];
    }

    #[profit]
    fn throughput(&self, x: Decision, total: Total) -> f64 {
        x.rate / total.rate * (1.0 - total.rate).powi(self.power)
    }
}

fn users() -> Vec<User> {
    let user = |_| User { rate: Interval::at_least(0.01), power: 1, load: [-INF, 1.0] };
    [User { rate: Interval::new(0.3, 0.5), power: 1, load: [-INF, INF] }].into_iter().chain((1..10).map(user)).collect()
}

#[test]
fn a1_internet_switching() {
    let load = (8.0 + 74.8f64.sqrt()) / 18.0;
    for solution in from_starts(&Game::builder().players(users()).build().unwrap(), &[&[0.01], &[0.1], &[1.0]]) {
        assert_solved(&solution, &[&[0.3][..], &[load - load * load; 9]].concat(), 1e-6);
        assert_near(&costs(&solution)[..2], &[-0.024349662, -0.005635844]);
    }
}

#[test]
fn a2_has_kkt_points_that_are_no_equilibria() {
    let mut users = users();
    users[1..5].iter_mut().for_each(|user| user.power = 2);
    users[4..6].iter_mut().for_each(|user| user.load[0] = 0.99);
    (users[8].rate, users[9].rate) = (Interval::new(0.01, 0.06), Interval::new(0.01, 0.05));
    let game = Game::builder().players(users).build().unwrap();
    let answer = |t: f64| [0.3, 0.01, 0.01, 0.01, t, 0.62 - t, 0.01, 0.01, 0.01, 0.01];
    let trap = [0.3, 0.1625, 0.1625, 0.1625, 0.1625, 0.01, 0.01, 0.01, 0.01, 0.01];
    let searched = game.solver().search(30).unwrap().into_iter().map(|found| found.into_solution());
    for solution in from_starts(&game, &[&[0.01], &[0.1], &[1.0], &trap]).into_iter().chain(searched) {
        assert_solved(&solution, &answer(solution.profile()[4]), 1e-6);
        assert!(solution.notes().iter().any(|note| note.contains("local searches")), "{solution}");
    }
    for t in [0.01, 0.3, 0.61] {
        assert!(game.solver().check(&answer(t)).unwrap().converged());
    }
    let checked = game.solver().check(&trap).unwrap();
    assert_eq!(checked.certificate().verdict(), Verdict::NotEquilibrium);
    assert!((checked.certificate().largest_gain().1.value() - 7.1e-4).abs() < 1e-4, "{checked}");
}

/// One of the three players of A.3, A.4 and A.6.
#[game]
struct Quadratic {
    #[decision]
    own: Bounds,
    number: usize,
    /// Its rows of the matrix, with those of its own columns halved; and of the constant.
    rows: Matrix,
    constant: Vector,
    is_quartic: bool,
    is_curved: bool,
}

#[game]
impl Quadratic {
    #[constraint]
    fn rules(&self, all: All) {
        let [x1, x2, x3, x4, x5, x6, x7] = all.own;
        let room = if self.is_curved { 3.7 } else { 5.0 };
        if self.number == 0 {
            x1 + x2 + x3 <= 20.0;
            x1 + x2 - x3 <= x4 - x7 + room;
        } else if self.number == 1 {
            x4 - x5 <= x2 + x3 - x6 + 7.0;
        } else {
            x7 <= x1 + x3 - x4 + 4.0;
        }
        if self.is_curved && self.number == 0 {
            x1.powi(4) + x6 * x2 <= x4 + 2.0;
        } else if self.is_curved && self.number == 1 {
            (x4 - 2.0).powi(2) + x5 * x5 <= 0.75 + x1 * x1;
        } else if self.is_curved {
            2.0 * x6 * x6 + (x7 - 2.0).powi(2) <= x4 * x6 + 1.5;
        }
    }

    #[cost]
    fn cost(&self, x: Decision, all: All) -> f64 {
        let [x1, x2, _, x4, x5, x6, x7] = all.own.powi(2);
        let added = [x4 * x1 + x5 * x2, x6 * x4, x1 * x7][self.number] / 2.0;
        x.own.dot(self.rows * all.own + self.constant) + if self.is_quartic { added } else { 0.0 }
    }
}

fn quadratic(
    (matrix, constant): ([[i8; 7]; 7], [i8; 7]),
    lower: f64,
    [is_quartic, is_curved]: [bool; 2],
) -> Game<Quadratic> {
    let player = |(number, span): (usize, std::ops::Range<usize>)| {
        let entry =
            |i: usize, j: usize| f64::from(matrix[span.start + i][j]) * if span.contains(&j) { 0.5 } else { 1.0 };
        let (own, rows) = (Bounds::uniform(span.len(), lower, 10.0), Matrix::from_fn(span.len(), 7, entry));
        let constant = Vector::from_fn(span.len(), |i, _| constant[span.start + i].into());
        Quadratic { own, number, rows, constant, is_quartic, is_curved }
    };
    Game::builder().players([0..3, 3..5, 5..7].into_iter().enumerate().map(player)).build().unwrap()
}

const A3: ([[i8; 7]; 7], [i8; 7]) = (
    [
        [20, 5, 3, -6, 10, 11, 20],
        [5, 5, -5, 10, -4, -17, 9],
        [3, -5, 15, 15, 8, -22, 21],
        [20, 1, -3, 11, -1, 12, 1],
        [10, -4, 8, -1, 9, 16, 21],
        [10, -2, 22, 12, 16, 48, 39],
        [9, 19, 21, -4, 20, 39, 53],
    ],
    [1, -1, 1, 1, 0, -1, 2],
);

#[test]
fn a3_has_five_equilibria() {
    let answers = [
        ([-0.380462878, -0.122671111, -0.993220774, 0.390343855, 1.163840563, 0.050395446, 0.017579151], [0.0; 4]),
        (
            [-0.80390278, -0.306209514, -2.354062636, 0.970140179, 3.122792975, 0.075119485, -0.128105596],
            [0.0, 0.0, 0.0, 5.773059],
        ),
        (
            [-0.901779686, -4.40172768, -2.179110813, -2.003386358, -2.454128444, -0.031580578, 2.92249586],
            [0.0, 0.0, 31.939582, 22.918556],
        ),
        ([1.963037405, -1.394367428, 5.188843136, -3.132876654, -10.0, -0.03978804, 1.639248407], [0.0; 4]),
        ([0.626889466, 10.0, 9.373110534, 1.868859235, 10.0, 0.335340891, -10.0], [15.867285, 0.0, 0.0, 0.0]),
    ];
    let game = quadratic(A3, -10.0, [false; 2]);
    let which = |solution: &Solution| {
        let number = answers.iter().position(|answer| error(&solution.profile(), &answer.0) < 1e-6).unwrap();
        assert_near(&multipliers(solution), &answers[number].1);
        number
    };
    from_starts(&game, USUAL).iter().for_each(|solution| _ = which(solution));
    for (number, answer) in answers.iter().enumerate() {
        assert_eq!(which(&game.solver().start_at(&answer.0.map(|x| 0.99 * x), None).solve().unwrap()), number);
    }
    for seed in 0..5 {
        let mut found = Vec::from_iter(game.solver().seed(seed).search(100).unwrap().iter().map(|found| which(found)));
        found.sort_unstable();
        assert_eq!(found, [0, 1, 2, 3, 4]);
    }
}

#[test]
fn a4_curvature_that_depends_on_the_rivals() {
    for solution in from_starts(&quadratic(A3, 1.0, [true, false]), USUAL) {
        assert_solved(&solution, &[1.0; 7], 1e-6);
        assert_near(&costs(&solution), &[80.0, 92.5, 214.0]);
    }
}

#[test]
fn a6_nonlinear_private_coupling() {
    let matrix = [
        [20, 5, 3, -2, 0, 1, 2],
        [5, 5, -5, 1, -4, -7, -9],
        [3, -5, 15, -3, 8, 22, 21],
        [-2, 1, -3, 11, -1, -12, -1],
        [0, -4, 8, -1, 9, 16, 21],
        [1, -7, 22, -12, 16, 48, 39],
        [2, -9, 21, -1, 21, 39, 53],
    ];
    for solution in from_starts(&quadratic((matrix, [1, -2, -3, 1, 2, 1, -2]), 1.0, [true; 2]), USUAL) {
        assert_solved(&solution, &[1.0, 2.315164271, 1.0, 1.315164271, 1.0, 1.0, 1.097135519], 1e-6);
        assert_near(&multipliers(&solution), &[0.0, 0.0, 7.668069778, 0.0, 0.0, 0.0, 65.399446893]);
        assert_near(&costs(&solution), &[35.190326141, 33.901246467, 129.076573270]);
        let bound = &solution.players()[0].constraints()[2];
        assert!(bound.is_binding() && bound.name() == "rules: x1.powi(4) + x6 * x2 <= x4 + 2.0", "{solution}");
    }
}

#[game]
struct Segment {
    #[decision]
    own: Interval,
    number: usize,
}

#[game]
impl Segment {
    #[constraint]
    fn rules(&self, all: All) {
        if self.number < 2 {
            all[0].own + all[1].own <= 1.0;
            all[2].own <= all[0].own + all[1].own;
        }
    }

    #[cost]
    fn cost(&self, x: Decision, all: All) -> f64 {
        [-x.own, (x.own - 0.5).powi(2), (x.own - 1.5 * all[0].own).powi(2)][self.number]
    }
}

#[test]
fn a8_a_segment_without_equal_multipliers() {
    let players =
        [(0, INF), (1, INF), (2, 2.0)].map(|(number, most)| Segment { own: Interval::new(0.0, most), number });
    for solution in from_starts(&Game::builder().players(players).build().unwrap(), USUAL) {
        let a = solution.profile()[0];
        assert_solved(&solution, &[a, 1.0 - a, 1.5 * a], 1e-6);
        assert!((0.5 - 1e-6..2.0 / 3.0 + 1e-6).contains(&a), "{solution}");
    }
}

#[game]
struct Disc {
    #[decision]
    own: Interval,
    cross: f64,
    reward: f64,
    is_shared: bool,
}

#[game]
impl Disc {
    #[shared]
    fn together(&self, all: All) {
        if self.is_shared {
            all.own.norm_squared() <= 1.0;
        }
    }

    #[constraint]
    fn alone(&self, x: Decision, rivals: Rivals) {
        if !self.is_shared {
            x.own.powi(2) + rivals[0].own.powi(2) <= 1.0;
        }
    }

    #[cost]
    fn cost(&self, x: Decision, rivals: Rivals) -> f64 {
        x.own * (x.own - self.cross * rivals[0].own - self.reward)
    }
}

#[test]
fn ntf2_shared_and_private() {
    let game = |is_shared| {
        let player = |(cross, reward)| Disc { own: Interval::at_least(0.0), cross, reward, is_shared };
        Game::builder().players([(1.0, 1.0), (0.5, 2.0)].map(player)).build().unwrap()
    };
    for solution in from_starts(&game(true), &[&[0.0]]) {
        assert_solved(&solution, &[0.613093044, 0.790010708], 1e-6);
        assert_near(&solution.prices(), &[0.459819783]);
        assert_near(&costs(&solution), &[-0.721560033, -1.198079532]);
    }
    let verdict =
        |is_shared, t: f64| game(is_shared).solver().check(&[t, (1.0 - t * t).sqrt()]).unwrap().certificate().verdict();
    assert_eq!([0.3, 0.8].map(|t| verdict(false, t)), [Verdict::Variational; 2]);
    assert_eq!([verdict(false, 0.81), verdict(true, 0.3)], [Verdict::NotEquilibrium, Verdict::NotVariational]);
}

#[test]
fn mathiesen() {
    for solution in from_starts(&general_equilibrium::game().unwrap(), &[&[1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0]]) {
        assert_solved(&solution, &[3.0, 2.0, 0.0, 3.0, 6.0, 1.0, 5.0], 1e-6);
        assert_near(&multipliers(&solution), &[0.05]);
        assert!(solution.players()[2].expected_cost().is_none());
    }
}

#[test]
fn transport_market() {
    let (mut game, start) = (transport_market::game().unwrap(), [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0]);
    let base = from_starts(&game, &[&start]);
    for solution in &base {
        let s = solution.profile()[0];
        assert_solved(solution, &[s, 325.0 - s, 300.0, 0.0, 0.0, 275.0, 0.225, 0.153, 0.126], 1e-6);
        assert_near(&solution.profile()[6..], &[0.225, 0.153, 0.126]);
    }
    game.set(&Parameter::field(0, "freight").entry(2), 0.0765).unwrap();
    for solution in from_starts(&game, &[&start, &base[0].profile()]) {
        assert_solved(&solution, &[0.0, 325.0, 350.0, 0.0, 0.0, 275.0, 0.225, 0.134555805, 0.126], 1e-6);
        assert_near(
            &[&solution.profile()[6..], &multipliers(&solution)].concat(),
            &[0.225, 0.134555805, 0.126, 0.058055805, 0.0],
        );
    }
}

/// The same market as three players with costs.
#[game]
struct Trader {
    #[decision]
    own: Bounds,
    role: usize,
}

#[game]
impl Trader {
    #[cost]
    fn cost(&self, all: All) -> f64 {
        let (ship, rent, price) = (all[0].own, all[1].own, all[2].own);
        let (sent, arrived) = ([ship[..3].sum(), ship[3..].sum()], ship[..3] + ship[3..]);
        let (demand, usual, e) = ([325.0, 300.0, 275.0], [0.225, 0.153, 0.126], [1.5, 1.2, 2.0]);
        if self.role == 0 {
            rent.dot(sent) + ship.dot([0.225, 0.0765, 0.162, 0.225, 0.162, 0.126]) - price.dot(arrived)
        } else if self.role == 1 {
            rent.dot([350.0, 600.0] - sent)
        } else {
            (price * arrived - demand * usual.powf(e) * price.powf(1.0 - e) / (1.0 - e)).sum()
        }
    }
}

#[test]
fn transport_game() {
    let players = [(0, 6), (1, 2), (2, 3)].map(|(role, len)| Trader { own: Bounds::non_negative(len), role });
    for solution in
        from_starts(&Game::builder().players(players).build().unwrap(), &[&[&[0.0; 6][..], &[1.0; 5]].concat()])
    {
        assert_near(&solution.profile()[..6], &[0.0, 350.0, 0.0, 325.0, 0.0, 275.0]);
        assert_near(&solution.profile()[6..], &[0.058055805, 0.0, 0.225, 0.134555805, 0.126]);
    }
}

#[test]
fn kojima_and_shindo() {
    let (game, answers) = (complementarity::game().unwrap(), [[1.5f64.sqrt(), 0.0, 0.0, 0.5], [1.0, 0.0, 3.0, 0.0]]);
    let which =
        |solution: &Solution| answers.iter().position(|answer| error(&solution.profile(), answer) < 1e-6).unwrap();
    let corners =
        [[1.0, 0.0, 1.0, 0.0], [1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 1.0, 0.0], [0.0, 1.0, 0.0, 1.0], [1.25, 0.0, 0.0, 0.5]];
    let starts =
        Vec::from_iter([&[0.0][..], &[1.0], &[100.0]].into_iter().chain(corners.iter().map(|start| &start[..])));
    from_starts(&game, &starts).iter().for_each(|solution| _ = which(solution));
    let found = game.solver().search(20).unwrap();
    assert!(found.len() == 2 && which(&found[0]) != which(&found[1]));
}

#[game]
struct Polluter {
    #[decision]
    output: Interval,
    #[coupling(load, output)]
    emission: Vector,
    #[weight]
    standing: f64,
    #[parameter]
    linear: f64,
    quadratic: f64,
}

#[game]
impl Polluter {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        (self.linear + self.quadratic * x.output - 3.0 + 0.01 * total.output) * x.output
    }
}

fn river(weights: [f64; 3]) -> Game<Polluter> {
    let data = [(0.10, 0.01, [3.25, 2.2915]), (0.12, 0.05, [1.25, 1.5625]), (0.15, 0.01, [4.125, 2.8125])];
    let player = |((linear, quadratic, emission), standing): ((f64, f64, [f64; 2]), f64)| Polluter {
        output: Interval::at_least(0.0),
        emission: emission.to_vec().into(),
        standing,
        linear,
        quadratic,
    };
    Game::builder().players(data.into_iter().zip(weights).map(player)).at_most("load", 100.0).build().unwrap()
}

#[test]
fn river_basin_with_weights() {
    let game = river([1.0, 2.0, 3.0]);
    let named = crate::support::METHODS
        .map(|method| game.solver().method(method).tolerance(1e-8).solve().unwrap().into_solution());
    from_starts(&game, &[&[0.0]]).iter().for_each(|solution| assert_solved(solution, &named[0].profile(), 1e-6));
    for solution in named {
        assert_solved(&solution, &[0.0, 15.117729502, 19.661294090], 1e-6);
        assert_near(&solution.prices(), &[1.390815230, 0.0]);
        assert_near(&costs(&solution), &[0.0, -26.853974991, -45.331017194]);
    }
}

#[test]
fn river_basin_sensitivities() {
    let mut game = river([1.0; 3]);
    let solution = game.solve().unwrap();
    let found = game.sensitivities(&solution, &[Parameter::limit("load[0]"), Parameter::field(0, "linear")]).unwrap();
    let expected = [
        [&[0.106900498, -0.003481681, 0.159254662][..], &[-0.001795, 0.0], &[-0.166610073, 0.045158632, -0.374492561]],
        [&[-20.645078096, 1.516787827, 15.806186431], &[-0.106900498, 0.0], &[63.34525147, -1.86454828, -37.97000012]],
    ];
    for (sensitivity, expected) in found.iter().zip(expected) {
        let derivatives = sensitivity.derivatives().unwrap();
        let found = [derivatives.profile(), derivatives.prices(), derivatives.costs()];
        found.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected));
    }
    assert_eq!(game.solve().unwrap().profile(), solution.profile());
}

#[test]
fn tax_design() {
    assert_solved(&tax_design::game().unwrap().solve().unwrap(), &[4.25, 3.75, 2.5], 1e-6);
    for (highest, taxes, outputs, loss) in [
        (8.0, [4.312723556, 1.364333163], [2.803270312, 3.777465508, 2.5], -82.968702095),
        (3.0, [3.0, 1.470402881], [3.308800360, 3.573598920, 2.5], -82.589185235),
    ] {
        let mut game = tax_design::game().unwrap();
        let design = tax_design::design(&mut game, [highest, 8.0]).unwrap();
        assert!(design.converged() && design.solves() < 30 && (design.objective() - loss).abs() < 1e-8);
        assert_near(design.values(), &taxes);
        assert_solved(design.equilibrium(), &outputs, 1e-6);
        assert_solved(&game.solve().unwrap(), &outputs, 1e-6);
    }
}

#[test]
fn three_vehicles() {
    let inputs = [[1.5; 3], [-1.861012458, -1.432323153, -1.065471720], [-1.692494031, -1.338881010, -1.055106227]];
    let ends = [[89.801859718, 11.794238300], [81.801859718, 12.330716420], [73.801859718, 12.572371083]];
    let mut prices = [0.0; 60];
    (prices[5], prices[6], prices[29], prices[59]) = (1.6821892, 3.5697953, 15.78578, 18.5782887);
    for solution in from_starts(&convoy::game(30).unwrap(), &[&[0.0]]) {
        for ((player, inputs), ends) in solution.players().iter().zip(inputs).zip(ends) {
            assert_near(&player.decision()[..3], &inputs);
            assert_near(&["position", "speed"].map(|name| player.quantity(name).unwrap()[29]), &ends);
        }
        assert_near(&costs(&solution), &[134.090330217, 9.183370582, 213.774977329]);
        assert_near(&solution.prices(), &prices);
    }
}

/// Over a long horizon the running sums are variables of their own, which must agree with the inputs.
#[test]
fn three_vehicles_for_long() {
    for solution in from_starts(&convoy::game(300).unwrap(), &[]) {
        assert_eq!(solution.profile().len(), 900);
        let (mut position, mut speed, last) = (0.0, 13.5, &solution.players()[2]);
        for input in last.decision() {
            (position, speed) = (position + 0.2 * speed + 0.02 * input, speed + 0.2 * input);
        }
        assert_near(&["position", "speed"].map(|name| last.quantity(name).unwrap()[299]), &[position, speed]);
        assert!(solution.constraints().iter().all(|gap| gap.usage() < 1e-8) && solution.rounds() < 40, "{solution}");
    }
}
