//! The `quadratic` model: each player's gradient is affine in everyone's decisions.

use serde::{Deserialize, Serialize};

use super::check::{self, each, each_named, finite, length, numbers};
use crate::error::{Checked, Error, Fault};
use crate::json::Value;
use crate::names::Index;

/// How far mirrored entries of a player's own block may differ, relative to its largest entry.
const SYMMETRY_TOLERANCE: f64 = 1e-9;

/// A player's variables are counted by `linear`.
const OWN: &str = "number in \"linear\"";

/// A game with quadratic costs and linear constraints.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct QuadraticFile {
    /// The constraints on the sum of all players' `coupling` · decision. There may be none.
    #[serde(default)]
    pub shared: Vec<SharedConstraint>,
    /// The players.
    pub players: Vec<QuadraticPlayer>,
    /// The communication graph as pairs of player names; a ring where it is missing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub links: Option<Vec<[String; 2]>>,
}

/// A constraint that binds the players together. It has exactly one of `at_most` and `equal`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SharedConstraint {
    /// Unique among the shared constraints.
    pub name: String,
    /// The bound of an inequality.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_most: Option<f64>,
    /// The value of an equality.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub equal: Option<f64>,
}

/// A player whose cost has the gradient `rows` · x + `linear` + ξ in its own variables.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct QuadraticPlayer {
    /// Unique among the players.
    pub name: String,
    /// The lower bound of each variable, where it has one.
    pub lower: Vec<Option<f64>>,
    /// The upper bound of each variable, where it has one.
    pub upper: Vec<Option<f64>>,
    /// A row for each own variable, with a column for each variable of the whole game.
    pub rows: Vec<Vec<f64>>,
    /// The constant term of the gradient. Its length is the player's number of variables.
    pub linear: Vec<f64>,
    /// Each entry of ξ is uniform on ± this; 0 where the file gives none.
    #[serde(default)]
    pub noise: f64,
    /// A row for each shared constraint, with a column for each own variable.
    #[serde(default)]
    pub coupling: Vec<Vec<f64>>,
    /// Inequalities on its own variables.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub constraints: Vec<LocalConstraint>,
}

/// The constraint `coefficients` · decision ≤ `at_most` on one player.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct LocalConstraint {
    /// One for each of the player's variables.
    pub coefficients: Vec<f64>,
    /// The bound.
    pub at_most: f64,
}

impl QuadraticFile {
    /// The communication graph as pairs of player indices; `None` where the file gives none.
    ///
    /// This fails only on a game that was changed after it was read.
    pub fn links(&self) -> Result<Option<Vec<(usize, usize)>>, Error> {
        self.resolve_links().map_err(Fault::in_memory)
    }

    /// Decodes the tree, in which one `null` may stand for a whole list of missing bounds.
    pub(super) fn decode(mut tree: Value) -> Checked<Self> {
        for player in tree.items_mut("players") {
            let variables = player.items_mut("linear").len();
            for key in ["lower", "upper"] {
                if let Some(bounds @ Value::Null) = player.get_mut(key) {
                    *bounds = Value::List(vec![Value::Null; variables]);
                }
            }
        }
        Self::deserialize(&tree)
    }

    pub(super) fn check(&self) -> Checked {
        let sizes: Vec<usize> = self.players.iter().map(|p| p.linear.len()).collect();
        check::size(&sizes)?;
        self.resolve_links()?;
        Index::new("shared", "shared constraint", self.shared.iter().map(|s| &s.name))?;
        each_named("shared", &self.shared, |s| &s.name, SharedConstraint::check)?;
        // Every player's own lengths come first: a wrong one makes all the `rows` look wrong.
        each_named("players", &self.players, |p| &p.name, |p| p.check_own(self.shared.len()))?;
        let (mut offset, total) = (0, sizes.iter().sum());
        let check_rows = |player: &QuadraticPlayer| {
            player.check_rows(offset, total)?;
            offset += player.linear.len();
            Ok(())
        };
        each_named("players", &self.players, |p| &p.name, check_rows).map(drop)
    }

    fn resolve_links(&self) -> Checked<Option<Vec<(usize, usize)>>> {
        check::links(self.players.iter().map(|p| &p.name), self.links.as_deref())
    }
}

impl SharedConstraint {
    /// The right-hand side, whichever of `at_most` and `equal` holds it.
    pub fn bound(&self) -> f64 {
        self.at_most.or(self.equal).unwrap_or(f64::INFINITY)
    }

    fn check(&self) -> Checked {
        match (self.at_most, self.equal) {
            (Some(bound), None) => finite("at_most", bound),
            (None, Some(bound)) => finite("equal", bound),
            _ => Err(Fault::new("give exactly one of \"at_most\" and \"equal\"")),
        }
    }
}

impl QuadraticPlayer {
    /// The lower and the upper bounds, with infinities where there is none.
    pub fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        let fill = |bounds: &[Option<f64>], none| bounds.iter().map(|b| b.unwrap_or(none)).collect();
        (fill(&self.lower, f64::NEG_INFINITY), fill(&self.upper, f64::INFINITY))
    }

    fn check_own(&self, shared: usize) -> Checked {
        let own = self.linear.len();
        check::not_empty("linear", &self.linear, "number")?;
        numbers("linear", &self.linear, own, OWN, finite)?;
        for (key, bounds, none) in [("lower", &self.lower, f64::NEG_INFINITY), ("upper", &self.upper, f64::INFINITY)] {
            length(key, bounds, "bound", own, OWN)?;
            each(key, bounds, |bound| finite("", bound.filter(|&bound| bound != none).unwrap_or(0.0)))?;
        }
        let (lower, upper) = self.bounds();
        check::ordered(&lower, &upper)?;
        length("rows", &self.rows, "row", own, OWN)?;
        length("coupling", &self.coupling, "row", shared, "shared constraint")?;
        each("coupling", &self.coupling, |row| numbers("", row, own, OWN, finite))?;
        each("constraints", &self.constraints, |row| {
            numbers("coefficients", &row.coefficients, own, OWN, finite)?;
            finite("at_most", row.at_most)
        })?;
        check::not_negative("noise", self.noise)
    }

    /// Checks `rows`, in which the own block starts at the column `offset` of `total`.
    fn check_rows(&self, offset: usize, total: usize) -> Checked {
        each("rows", &self.rows, |row| numbers("", row, total, "variable of the whole game", finite))?;
        let own = self.rows.len();
        let block: Vec<&[f64]> = self.rows.iter().map(|row| &row[offset..offset + own]).collect();
        let largest = block.iter().copied().flatten().fold(0.0, |most, entry| entry.abs().max(most));
        for (i, j) in (0..own).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (here, mirror) = (block[i][j], block[j][i]);
            if (here - mirror).abs() > SYMMETRY_TOLERANCE * largest {
                let cause = format!(
                    "is {here} but rows[{j}][{}] is {mirror}; the player's own block must be \
                     symmetric to be the gradient of a cost",
                    offset + i
                );
                return Err(Fault::at(format!("rows[{i}][{}]", offset + j), cause));
            }
        }
        Ok(())
    }
}
