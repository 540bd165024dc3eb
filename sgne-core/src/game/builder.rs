//! Builds a game and checks it.

use super::shared::{Request, Shared};
use super::{Game, Graph, Network, Outline, Setting};
use crate::archive::encode;
use crate::error::{Error, Result};
use crate::expectation::{Kernel, is_exact};
use crate::model::{Description, Layout, Numbers, Player};
use crate::team::{Team, Transport};
use std::sync::Arc;

/// Collects the parts of a [`Game`].
///
/// A shared constraint bounds the total over all players of a decision block, a coupled quantity
/// or a `#[quantity]`. Its bounds are one number for all entries, or a list; an infinite bound is none.
#[must_use]
pub struct GameBuilder<P> {
    players: Vec<P>,
    rules: Rules,
}

#[derive(Clone, Default)]
pub(super) struct Rules {
    pub requests: Vec<Request>,
    labels: Vec<(String, Vec<String>)>,
    network: Option<Network>,
    transport: Option<Arc<dyn Transport>>,
    defers_feasibility: bool,
}

impl<P> Default for GameBuilder<P> {
    fn default() -> Self {
        Self { players: Vec::new(), rules: Rules::default() }
    }
}

impl<P: Player> GameBuilder<P> {
    /// Adds a player.
    pub fn player(self, player: P) -> Self {
        self.players([player])
    }

    /// Adds players, in order.
    pub fn players(mut self, players: impl IntoIterator<Item = P>) -> Self {
        self.players.extend(players);
        self
    }

    /// Adds the shared constraints `total ≤ upper`.
    pub fn at_most(self, quantity: &str, upper: impl Numbers) -> Self {
        self.between(quantity, f64::NEG_INFINITY, upper)
    }

    /// Adds the shared constraints `total ≥ lower`. Their prices are negative or zero.
    pub fn at_least(self, quantity: &str, lower: impl Numbers) -> Self {
        self.between(quantity, lower, f64::INFINITY)
    }

    /// Adds the shared constraints `total = values`.
    pub fn equal(self, quantity: &str, values: impl Numbers) -> Self {
        self.between(quantity, &values, &values)
    }

    /// Adds the shared constraints `lower ≤ total ≤ upper`, with one price for each entry.
    pub fn between<L: Numbers, U: Numbers>(mut self, quantity: &str, lower: L, upper: U) -> Self {
        let ends = [(lower.numbers().to_vec(), L::SINGLE), (upper.numbers().to_vec(), U::SINGLE)];
        self.rules.requests.push(Request { quantity: quantity.into(), ends });
        self
    }

    /// Names the shared constraints on a quantity, one label for each entry.
    pub fn labels(mut self, quantity: &str, labels: impl IntoIterator<Item = impl ToString>) -> Self {
        self.rules.labels.insert(0, (quantity.into(), labels.into_iter().map(|label| label.to_string()).collect()));
        self
    }

    /// Says who talks to whom in the distributed methods. The default is a ring, with a chord
    /// from each player if there are more than eight.
    pub fn network(mut self, network: Network) -> Self {
        self.rules.network = Some(network);
        self
    }

    /// Spreads the game over the ranks of an MPI job. Each rank adds only its own players, at
    /// least one, and all ranks give the same constraints and network.
    #[cfg(feature = "mpi")]
    pub fn on(self, mpi: &crate::Mpi) -> Self {
        self.over(mpi.transport())
    }

    #[doc(hidden)]
    pub fn over(mut self, transport: Arc<dyn Transport>) -> Self {
        self.rules.transport = Some(transport);
        self
    }

    /// Leaves it to each run to find out whether the shared constraints can be met, so that
    /// [`Error::Infeasible`] may come from solving. An answer shows that they can. That saves the
    /// search for a feasible point, which can take as long as a central solve.
    pub fn defer_feasibility(mut self) -> Self {
        self.rules.defers_feasibility = true;
        self
    }

    /// Checks all data, and that some point satisfies all constraints.
    pub fn build(self) -> Result<Game<P>> {
        let setting = self.rules.settle(self.players.len(), &|index| self.players[index].describe())?;
        let built = setting.shared.limits.iter().map(|limit| [limit.lower, limit.upper]).collect();
        let mut game = Game { players: self.players, setting, rules: self.rules, built };
        game.survey_statements()?;
        game.check().map(|()| game)
    }
}

impl<P: Player> Game<P> {
    /// Takes in a change of the players' data or of the rules.
    pub(crate) fn rebuild(&mut self) -> Result<()> {
        self.setting = self.rules.settle(self.players.len(), &|index| self.players[index].describe())?;
        self.survey_statements()
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.setting.check(self.kernels())
    }
}

impl Setting {
    fn check(&self, kernels: Result<Vec<Box<dyn Kernel + '_>>>) -> Result<()> {
        drop(kernels?);
        let profile = self.own_points()?;
        if self.defers_feasibility { Ok(()) } else { self.require_feasible(profile) }
    }
}

impl Rules {
    /// `describe` describes this process's players, numbered from 0.
    fn settle(&self, players: usize, describe: &dyn Fn(usize) -> Result<Description>) -> Result<Setting> {
        let team = Team::new(self.transport.clone(), players)?;
        team.require_same("shared constraints or networks", || encode(&(&self.requests, &self.labels, &self.network)))?;
        let described = team.local.clone().map(|player| {
            let default_name = format!("player-{}", player + 1);
            named(team.guard(&default_name, || describe(player - team.local.start)), default_name)
        });
        let descriptions: Vec<Description> = team.agree(match players {
            0 => Err(Error::Game(format!(
                "{} has no players",
                team.rank().map_or("the game".into(), |rank| format!("rank {rank}"))
            ))),
            _ => described.collect(),
        })?;

        let public: Vec<_> = descriptions.iter().map(|player| (player.public(), outline(player))).collect();
        let (shapes, outlines): (Vec<_>, Vec<_>) = team.share(public)?.into_iter().flatten().unzip();
        let layout = Layout::new(shapes);
        let mut seen = std::collections::HashSet::new();
        if let Some(name) = layout.names.iter().find(|&name| !seen.insert(name)) {
            return Err(Error::Game(format!("two players are named `{name}`")));
        }
        let graph =
            Graph::new(self.network.clone().unwrap_or_else(|| Network::usual(layout.players())), &layout.names)?;
        let shared = Shared::new(&layout, &self.requests, &self.labels)?;
        let blank = (vec![0.0; layout.len()], layout.zero_totals());
        let (defers_feasibility, stated) = (self.defers_feasibility, Default::default());
        Ok(Setting { layout, shared, graph, team, outlines, descriptions, defers_feasibility, stated, blank })
    }
}

fn named(description: Result<Description>, default_name: String) -> Result<Description> {
    let mut description = description.map_err(|error| match &error {
        Error::Field { player, .. } if player.is_empty() => error.of(&default_name),
        _ => error,
    })?;
    if description.name.is_empty() {
        description.name = default_name;
    }
    match description.decisions() {
        0 => Err(Error::Game(format!("player `{}` has nothing to decide", description.name))),
        _ => Ok(description),
    }
}

fn outline(description: &Description) -> Outline {
    let (blocks, scenario_len) = (description.blocks.clone(), description.scenario_len());
    let rows = blocks.iter().map(|block| description.table_rows(&block.0)).collect();
    Outline { blocks, rows, scenario_len, exact: is_exact(description), traits: description.traits }
}
