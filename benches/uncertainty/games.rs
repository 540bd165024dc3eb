//! The field's textbook games with kinks and risk, and their answers. Those from draws are good to 1e-4.

use sgne::prelude::*;
use sgne::rand_distr::Gamma;
use sgne::{Error, Player, Solution};

/// Sells what it has ordered, if a list of demands allows.
#[game]
pub struct Listed {
    #[decision]
    pub order: Interval,
    #[random]
    pub demand: Scenarios<f64>,
    #[risk]
    pub attitude: Risk,
}

#[game]
impl Listed {
    #[profit]
    fn profit(&self, x: Decision, xi: Scenario) -> f64 {
        10.0 * x.order.min(xi.demand) - 4.0 * x.order
    }
}

#[game]
pub struct Newsvendor {
    #[decision]
    pub order: Interval,
    #[random]
    pub demand: LogNormal<f64>,
}

#[game]
impl Newsvendor {
    #[profit]
    fn profit(&self, x: Decision, xi: Scenario) -> f64 {
        10.0 * x.order.min(xi.demand) - 4.0 * x.order
    }
}

/// Also serves a share of those whom its rivals turn away.
#[game]
pub struct Competitor {
    #[decision]
    order: Interval,
    #[random]
    demand: Gamma<f64>,
    #[random]
    others: Vec<Gamma<f64>>,
    shares: [f64; 2],
    price: f64,
    cost: f64,
}

#[game]
impl Competitor {
    #[profit]
    fn profit(&self, x: Decision, rivals: Rivals, xi: Scenario) -> f64 {
        let demand = xi.demand + (xi.others - rivals.order).max(0.0).dot(self.shares);
        self.price * x.order.min(demand) - self.cost * x.order
    }
}

/// Minimises 0.3 of its mean loss and 0.7 of the mean of the worst tenth, with a threshold of its own.
#[game]
pub struct ByHand {
    #[decision]
    offer: Interval,
    #[decision]
    threshold: Interval,
    #[random]
    price: Normal<f64>,
    #[random]
    wind: Uniform<f64>,
    fuel: f64,
}

#[game]
impl ByHand {
    #[cost]
    fn cost(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let shortfall = (90.0 - self.fuel) * (x.offer - xi.wind).max(0.0);
        let loss = self.fuel * x.offer + shortfall - (xi.price - 0.5 * total.offer) * x.offer;
        0.3 * loss + 0.7 * (x.threshold + 10.0 * (loss - x.threshold).max(0.0))
    }
}

#[game]
pub struct Cautious {
    #[decision]
    offer: Interval,
    #[random]
    price: Normal<f64>,
    #[random]
    wind: Uniform<f64>,
    #[risk]
    attitude: Risk,
    fuel: f64,
}

#[game]
impl Cautious {
    #[cost]
    fn loss(&self, x: Decision, total: Total, xi: Scenario) -> f64 {
        let shortfall = (90.0 - self.fuel) * (x.offer - xi.wind).max(0.0);
        self.fuel * x.offer + shortfall - (xi.price - 0.5 * total.offer) * x.offer
    }
}

#[game]
pub struct Fined {
    #[decision]
    load: Interval,
    wish: f64,
}

#[game]
impl Fined {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        0.5 * x.load * x.load - self.wish * x.load + 20.0 * (total.load - 6.0).max(0.0)
    }
}

#[game]
pub struct Lasso {
    #[decision]
    weights: Bounds,
    wanted: Vec<f64>,
}

#[game]
impl Lasso {
    #[cost]
    fn cost(&self, x: Decision, total: Total) -> f64 {
        0.5 * ((x.weights - self.wanted).norm_squared() + x.weights.norm_l1()) + 0.1 * x.weights.dot(total.weights)
    }
}

pub fn listed(attitude: Risk) -> Listed {
    Listed {
        order: Interval::at_least(0.0),
        demand: Scenarios::new([(0.3, 60.0), (0.4, 100.0), (0.3, 150.0)]),
        attitude,
    }
}

pub fn competitors() -> [Competitor; 3] {
    let demands = [(4.0, 25.0), (9.0, 9.0), (2.0, 60.0)].map(|(shape, scale)| Gamma::new(shape, scale).unwrap());
    let data = [(0, [0.4, 0.3], 10.0, 4.0), (1, [0.5, 0.2], 12.0, 5.0), (2, [0.3, 0.4], 9.0, 3.0)];
    data.map(|(own, shares, price, cost)| {
        let others = (0..3).filter(|&other| other != own).map(|other| demands[other]).collect();
        Competitor { order: Interval::at_least(0.0), demand: demands[own], others, shares, price, cost }
    })
}

pub fn producers(attitudes: [Risk; 3]) -> [Cautious; 3] {
    [(0, 60.0, 20.0), (1, 50.0, 25.0), (2, 70.0, 35.0)].map(|(own, size, fuel)| {
        let (price, wind) = (Normal::new(100.0, 15.0).unwrap(), Uniform::new(0.4 * size, size).unwrap());
        Cautious { offer: Interval::new(0.0, 100.0), price, wind, attitude: attitudes[own], fuel }
    })
}

/// How to run a trial.
#[derive(Clone, Copy, Default)]
pub struct Run {
    pub method: Option<Method>,
    pub seed: u64,
    pub tolerance: Option<f64>,
}

type Solve = Box<dyn Fn(Run) -> Result<Solution, Error>>;

pub struct Trial {
    pub name: &'static str,
    pub is_sampled: bool,
    /// Each player's first block.
    pub answer: Vec<f64>,
    pub solve: Solve,
}

impl Trial {
    /// The relative distance of a solution from the answer.
    pub fn error(&self, solution: &Solution) -> f64 {
        let found = solution.players().iter().flat_map(|player| player.blocks().next().unwrap().1.to_vec());
        let answer = Vector::from(self.answer.clone());
        (Vector::from(found.collect::<Vec<_>>()) - &answer).norm() / answer.norm()
    }
}

fn trial<P: Player + 'static>(
    name: &'static str,
    is_sampled: bool,
    game: sgne::GameBuilder<P>,
    answer: &[f64],
) -> Trial {
    let game = game.build().unwrap();
    let solve = move |Run { method, seed, tolerance }| {
        let solver =
            method.into_iter().fold(game.solver().threads(1).seed(seed), |solver, method| solver.method(method));
        Ok(tolerance.into_iter().fold(solver, |solver, tolerance| solver.tolerance(tolerance)).solve()?.into_solution())
    };
    Trial { name, is_sampled, answer: answer.to_vec(), solve: Box::new(solve) }
}

pub fn trials() -> Vec<Trial> {
    let lognormal = Newsvendor { order: Interval::at_least(0.0), demand: LogNormal::new(4.5, 0.4).unwrap() };
    let cautious = || producers([Risk::cvar(0.9).mixed(0.7); 3]);
    let by_hand = cautious().map(|Cautious { offer, price, wind, fuel, .. }| ByHand {
        offer,
        threshold: Interval::free(),
        price,
        wind,
        fuel,
    });
    let offers = [28.106, 23.042, 20.999];
    let fined = [10.0, 8.0].map(|wish| Fined { load: Interval::at_least(0.0), wish });
    let wanted = Vec::from_iter((1..=5000).map(|k| f64::from(k).sin()));
    let shrunk = Vec::from_iter(wanted.iter().map(|w| w.signum() * (w.abs() - 0.5).max(0.0) / 1.3));
    let lassos = [(); 2].map(|()| Lasso { weights: Bounds::uniform(5000, -9.0, 9.0), wanted: wanted.clone() });
    vec![
        trial("A newsvendor with three demands", false, Game::builder().player(listed(Risk::neutral())), &[100.0]),
        trial("A newsvendor with a lognormal demand", true, Game::builder().player(lognormal), &[99.6176]),
        trial("Three competing newsvendors", true, Game::builder().players(competitors()), &[114.467, 95.480, 144.278]),
        trial(
            "The same with a shared limit",
            true,
            Game::builder().players(competitors()).at_most("order", 300.0),
            &[99.369, 90.560, 110.071],
        ),
        trial(
            "Three producers with a CVaR by hand",
            true,
            Game::builder().players(by_hand).at_most("offer", 90.0),
            &offers,
        ),
        trial("The same with `#[risk]`", true, Game::builder().players(cautious()).at_most("offer", 90.0), &offers),
        trial("A fine on a total", false, Game::builder().players(fined), &[4.0, 2.0]),
        trial("Two players with 5,000 absolute values", false, Game::builder().players(lassos), &shrunk.repeat(2)),
    ]
}

/// The shared limit's price at the competitors' `orders`: the first one's marginal profit, `10 P(demand > order) - 4`.
/// Demands of whole shapes have closed forms, which the midpoint rule sums over the rivals' demands.
pub fn price_of_the_limit(orders: &[f64]) -> f64 {
    let poisson = |count: i32, mean: f64| (1..=count).fold((-mean).exp(), |term, k| term * mean / f64::from(k));
    let spills = |shape: i32, scale: f64, order: f64, share: f64| {
        let demands = (0..1500).map(move |k| (f64::from(k) + 0.5) * 0.02);
        Vec::from_iter(
            demands.map(|demand| (0.02 * poisson(shape - 1, demand), share * (scale * demand - order).max(0.0))),
        )
    };
    let (second, third) = (spills(9, 9.0, orders[1], 0.4), spills(2, 60.0, orders[2], 0.3));
    let exceeds = |rest: f64| (0..4).map(|count| poisson(count, rest.max(0.0) / 25.0)).sum::<f64>();
    let both = second.iter().flat_map(|a| third.iter().map(move |b| a.0 * b.0 * exceeds(orders[0] - a.1 - b.1)));
    10.0 * both.sum::<f64>() - 4.0
}
