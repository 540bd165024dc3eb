//! A game: its players, what they share, and who talks to whom.

mod builder;
mod feasibility;
mod network;
mod parameters;
mod shared;
mod stated;

pub use builder::GameBuilder;
pub use network::Network;
pub use parameters::Parameter;

pub(crate) use network::Graph;
pub(crate) use parameters::Slot;
pub(crate) use shared::Shared;

use crate::error::Result;
use crate::expectation::Kernel;
use crate::model::{Description, Layout, Player, Rivals, Traits};
use crate::team::Team;

/// Players with their shared constraints and their communication graph, checked and ready to solve.
pub struct Game<P> {
    pub(crate) players: Vec<P>,
    pub(crate) setting: Setting,
    rules: builder::Rules,
    /// The bounds of each shared constraint as it was built. They say which are parameters, and which move together.
    built: Vec<[f64; 2]>,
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
    pub stated: stated::Stated,
    /// A profile of zeros, and its totals.
    blank: (Vec<f64>, Vec<f64>),
}

/// What the other players learn of a player's structure, apart from its quantities.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Outline {
    pub blocks: Vec<(String, std::ops::Range<usize>)>,
    /// The rows of each block; 0 unless it has two indices.
    pub rows: Vec<usize>,
    pub scenario_len: usize,
    pub exact: bool,
    pub traits: Traits,
}

impl Outline {
    /// The number of variables that users see. [Others](crate::model::Description::complete) may follow.
    pub fn decisions(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.1.end)
    }
}

/// Builds the operators of the local player in this place. All else is compiled once, and not for each type of player.
type Maker<'m, 'g> = &'m dyn Fn(usize, &'g Description, Rivals<'g>) -> Result<Box<dyn Kernel + 'g>>;

impl Setting {
    /// The others, all deciding zero.
    fn blank_rivals(&self, player: usize) -> Rivals<'_> {
        self.others(player, &self.blank.1)
    }

    /// The others, of whom only their totals are known.
    pub fn others<'a>(&'a self, player: usize, totals: &'a [f64]) -> Rivals<'a> {
        Rivals::new(&self.layout, player, &self.blank.0, Some(totals))
    }

    fn kernels<'g>(&'g self, make: Maker<'_, 'g>) -> Result<Vec<Box<dyn Kernel + 'g>>> {
        let kernels = self.descriptions.iter().enumerate().map(|(place, description)| {
            let make = || make(place, description, self.blank_rivals(self.team.local.start + place));
            self.team.guard(&description.name, make).map_err(|error| error.of(&description.name))
        });
        self.team.agree(kernels.collect())
    }

    /// Whether some constraint is a formula, or some player has no cost. Such a game need not be monotone, nor a player's
    /// problem convex.
    pub fn is_general(&self) -> bool {
        self.stated.first.is_some()
    }

    /// The length of the profile that users see.
    pub fn decisions(&self) -> usize {
        self.outlines.iter().map(Outline::decisions).sum()
    }

    /// The number of shared constraints, with those that are formulas.
    pub fn prices(&self) -> usize {
        self.shared.limits.len() + self.stated.prices
    }

    /// Where each player's part of the profile that users see lies in the solvers' profile.
    pub fn visible(&self) -> impl Iterator<Item = std::ops::Range<usize>> {
        self.layout.spans().zip(&self.outlines).map(|(span, outline)| span.start..span.start + outline.decisions())
    }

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

    /// Every player's number of decisions.
    #[doc(hidden)]
    pub fn lengths(&self) -> Vec<usize> {
        self.setting.outlines.iter().map(Outline::decisions).collect()
    }

    /// The number of shared constraints.
    #[doc(hidden)]
    pub fn price_count(&self) -> usize {
        self.setting.prices()
    }

    /// The local players' operators.
    pub(crate) fn kernels(&self) -> Result<Vec<Box<dyn Kernel + '_>>> {
        self.setting
            .kernels(&|place, description, rivals| Ok(Box::new(self.players[place].operators(description, rivals)?)))
    }
}

impl<P> std::fmt::Debug for Game<P> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Setting { layout, shared, .. } = &self.setting;
        f.debug_struct("Game")
            .field("players", &layout.names)
            .field("decisions", &self.setting.decisions())
            .field("shared", &shared.limits.len())
            .finish()
    }
}
