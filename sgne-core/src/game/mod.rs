//! A game: its players, what they share, and who talks to whom.

mod builder;
mod feasibility;
mod network;
mod shared;

pub use builder::GameBuilder;
pub use network::Network;

pub(crate) use network::Graph;
pub(crate) use shared::Shared;

use crate::error::Result;
use crate::expectation::Kernel;
use crate::model::{Description, Layout, Player, Rivals, Traits};
use crate::team::Team;

/// Players with their shared constraints and their communication graph, checked and ready to solve.
pub struct Game<P> {
    pub(crate) players: Vec<P>,
    pub(crate) setting: Setting,
}

/// All that the solvers know of a game apart from its costs.
pub(crate) struct Setting {
    pub layout: Layout,
    pub shared: Shared,
    pub graph: Graph,
    pub team: Team,
    /// Every player's outline, which all ranks know.
    pub outlines: Vec<Outline>,
    /// The local players' descriptions, which stay on their rank.
    pub descriptions: Vec<Description>,
    /// Each run must still show that some point satisfies all constraints.
    pub defers_feasibility: bool,
    /// A profile of zeros, and its totals.
    blank: (Vec<f64>, Vec<f64>),
}

/// What the other players learn of a player's structure, apart from its quantities.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Outline {
    pub blocks: Vec<(String, std::ops::Range<usize>)>,
    pub scenario_len: usize,
    pub exact: bool,
    pub traits: Traits,
}

impl Setting {
    /// Whether all gradients are affine, so that their curvature is the same everywhere.
    pub fn is_quadratic(&self) -> bool {
        self.outlines.iter().all(|outline| outline.traits.quadratic)
    }

    /// Whether every cost is defined whatever the rivals do.
    pub fn is_polynomial(&self) -> bool {
        self.outlines.iter().all(|outline| outline.traits.polynomial)
    }

    /// The name of the first player whose gradient can jump.
    pub fn nonsmooth_player(&self) -> Option<&str> {
        self.outlines
            .iter()
            .position(|outline| outline.traits.nonsmooth)
            .map(|player| self.layout.names[player].as_str())
    }
}

impl<P: Player> Game<P> {
    /// Starts to build a game.
    pub fn builder() -> GameBuilder<P> {
        GameBuilder::default()
    }

    /// The players that this process holds: all of them, unless the game runs on MPI.
    pub fn players(&self) -> &[P] {
        &self.players
    }

    /// Every player's name.
    pub fn names(&self) -> &[String] {
        &self.setting.layout.names
    }

    /// The local players' operators.
    pub(crate) fn kernels(&self) -> Result<Vec<Box<dyn Kernel + '_>>> {
        let Setting { layout, team, descriptions, blank, .. } = &self.setting;
        let seats = self.players.iter().zip(descriptions).zip(team.local.clone());
        let operators = seats.map(|((player, description), index)| {
            let rivals = Rivals { layout, player: index, profile: &blank.0, totals: Some(&blank.1) };
            let operators = team.guard(&description.name, || player.operators(description, rivals));
            Ok(Box::new(operators.map_err(|error| error.of(&description.name))?) as Box<dyn Kernel>)
        });
        team.agree(operators.collect())
    }
}

impl<P> std::fmt::Debug for Game<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Setting { layout, shared, .. } = &self.setting;
        f.debug_struct("Game")
            .field("players", &layout.names)
            .field("decisions", &layout.len())
            .field("shared", &shared.limits.len())
            .finish()
    }
}
