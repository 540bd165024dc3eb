//! Games given as sparse matrices: quadratic costs, prices that rise with totals, and linear second stages.

use crate::{Error, Model, Parts};
use sgne_core::{Bounds, Game, Network, Scenarios, Sparse};
use sgne_files::matrix::{self as file, Compressed};
use sgne_files::{Document, MatrixFile};
use sgne_macros::game;
use std::sync::Arc;

/// A player of a matrix game.
#[game]
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum MatrixPlayer {
    /// A player without a `second_stage`.
    OneStage(OneStage),
    /// A player with one.
    TwoStage(TwoStage),
}

/// A player who decides once.
#[game]
#[derive(Debug, Clone)]
pub struct OneStage {
    #[name]
    name: String,
    #[decision]
    x: Bounds,
    #[coupling(priced, x)]
    priced: Sparse,
    #[coupling(usage, x)]
    usage: Sparse,
    #[coupling(usage_eq, x)]
    usage_eq: Sparse,
    first: FirstStage,
}

/// A player who decides, learns the scenario, and then solves a linear program.
#[game]
#[derive(Debug, Clone)]
pub struct TwoStage {
    #[name]
    name: String,
    #[decision]
    x: Bounds,
    #[coupling(priced, x)]
    priced: Sparse,
    #[coupling(usage, x)]
    usage: Sparse,
    #[coupling(usage_eq, x)]
    usage_eq: Sparse,
    #[random]
    scenarios: Scenarios,
    first: FirstStage,
    second: Box<SecondStage>,
}

#[derive(Debug, Clone)]
struct FirstStage {
    hessian: Sparse,
    linear: Vec<f64>,
    slope: Arc<Sparse>,
    a: Sparse,
    b: Vec<f64>,
    a_eq: Sparse,
    b_eq: Vec<f64>,
}

#[derive(Debug, Clone)]
struct SecondStage {
    cost: Vec<f64>,
    w: Sparse,
    t: Sparse,
    h: Vec<f64>,
    shift: Sparse,
    w_eq: Sparse,
    t_eq: Sparse,
    h_eq: Vec<f64>,
    shift_eq: Sparse,
}

// A constraint's text is its name in a conflict, so it is written in the keys of the file.
#[game]
impl OneStage {
    #[local]
    fn own(&self, decision: Decision) {
        let x = decision.x;
        let a = self.first.a;
        let b = self.first.b;
        let a_eq = self.first.a_eq;
        let b_eq = self.first.b_eq;
        a * x <= b;
        a_eq * x == b_eq;
    }

    #[cost]
    fn cost(&self, own: Decision, total: Total) -> f64 {
        let price = self.first.slope * total.priced;
        own.x.dot(0.5 * (self.first.hessian * own.x) + self.first.linear) + own.priced.dot(price)
    }
}

#[game]
impl TwoStage {
    #[local]
    fn own(&self, decision: Decision) {
        let x = decision.x;
        let a = self.first.a;
        let b = self.first.b;
        let a_eq = self.first.a_eq;
        let b_eq = self.first.b_eq;
        a * x <= b;
        a_eq * x == b_eq;
    }

    #[cost]
    fn cost(&self, own: Decision, total: Total) -> f64 {
        let price = self.first.slope * total.priced;
        own.x.dot(0.5 * (self.first.hessian * own.x) + self.first.linear) + own.priced.dot(price)
    }

    #[recourse]
    fn second_stage(&self, own: Decision, xi: Scenario) -> f64 {
        let y = variables(self.second.cost.len());
        y >= 0.0;
        self.second.w * y + self.second.t * own.x <= self.second.h + self.second.shift * xi.scenarios;
        self.second.w_eq * y + self.second.t_eq * own.x == self.second.h_eq + self.second.shift_eq * xi.scenarios;
        self.second.cost.dot(y)
    }
}

/// The game that a matrix file describes.
///
/// ```
/// let text = r#"{"version": 1, "model": "matrix", "players": [
///     {"name": "ann", "linear": [-6], "hessian": {"shape": [1, 1], "row": [0], "col": [0], "value": [2]}}
/// ]}"#;
/// let game = sgne_models::matrix_game(&sgne_files::MatrixFile::parse(text, "game.json")?)?;
/// assert!((game.solve()?.profile()[0] - 3.0).abs() < 1e-5);
/// # Ok::<(), sgne_models::Error>(())
/// ```
pub fn matrix_game(file: &MatrixFile) -> Result<Game<MatrixPlayer>, Error> {
    file.game()
}

impl Model for MatrixFile {
    type Player = MatrixPlayer;

    fn names() -> Vec<String> {
        vec![Self::MODEL.into()]
    }

    fn read(document: Document) -> Result<Self, Error> {
        Ok(MatrixFile::decode(document)?)
    }

    fn parts(&self) -> Result<Parts<MatrixPlayer>, Error> {
        let file = self.content();
        let slope = Arc::new(sparse(&file.slope));
        let players: Vec<_> = file.players.iter().map(|written| player(written, &slope)).collect();
        let mut builder = Game::builder().at_most("usage", &file.at_most).equal("usage_eq", &file.equal);
        if let Some(links) = &file.links {
            builder = builder.network(Network::new(players.len(), links.iter().copied()));
        }
        Ok((players, builder))
    }
}

fn player(player: &file::Player, slope: &Arc<Sparse>) -> MatrixPlayer {
    let (name, x) = (player.name.clone(), Bounds::new(&player.lower, &player.upper));
    let [priced, usage, usage_eq] = [&player.priced, &player.usage, &player.usage_eq].map(sparse);
    let first = FirstStage {
        hessian: sparse(&player.hessian),
        linear: player.linear.clone(),
        slope: Arc::clone(slope),
        a: sparse(&player.a),
        b: player.b.clone(),
        a_eq: sparse(&player.a_eq),
        b_eq: player.b_eq.clone(),
    };
    let Some(stage) = &player.second_stage else {
        return MatrixPlayer::OneStage(OneStage { name, x, priced, usage, usage_eq, first });
    };
    let second = Box::new(SecondStage {
        cost: stage.cost.clone(),
        w: sparse(&stage.w),
        t: sparse(&stage.t),
        h: stage.h.clone(),
        shift: sparse(&stage.shift),
        w_eq: sparse(&stage.w_eq),
        t_eq: sparse(&stage.t_eq),
        h_eq: stage.h_eq.clone(),
        shift_eq: sparse(&stage.shift_eq),
    });
    let scenarios = Scenarios::observed(&stage.scenarios);
    MatrixPlayer::TwoStage(TwoStage { name, x, priced, usage, usage_eq, scenarios, first, second })
}

fn sparse(matrix: &Compressed) -> Sparse {
    let Compressed { width, starts, columns, values } = matrix.clone();
    Sparse::try_from_csr_data(starts.len() - 1, width, starts, columns, values)
        .expect("a `MatrixFile` cannot be changed after its rows were checked and sorted")
}
