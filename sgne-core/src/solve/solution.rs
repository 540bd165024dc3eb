//! What a run returns.

use super::{Method, Warm};
use crate::certificate::{Certificate, ConstraintOutcome, Estimate, PlayerOutcome};
use crate::game::Network;
use crate::method::Progress;
use std::{fmt, sync::Arc};

/// How a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// The point is within the tolerance of a variational equilibrium.
    Converged,
    /// The rounds ran out first.
    RoundLimit,
    /// The iterates run away.
    Diverged,
    /// The observer or the stop flag stopped the run.
    Interrupted,
    /// A checked point is not shown to be a variational equilibrium; the certificate says why.
    Rejected,
    /// The method could get no closer.
    Stalled,
    /// The tolerance needs more draws than a batch can hold.
    DrawLimit,
    /// The time limit ran out first.
    TimeLimit,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::RoundLimit => "round_limit",
            Self::Diverged => "diverged",
            Self::Interrupted => "interrupted",
            Self::Rejected => "rejected",
            Self::Stalled => "stalled",
            Self::DrawLimit => "draw_limit",
            Self::TimeLimit => "time_limit",
        })
    }
}

/// A point of a game with its certificate, whatever the type of the players.
#[derive(Debug, Clone)]
pub struct Solution {
    pub(crate) status: Status,
    pub(crate) method: Method,
    pub(crate) players: Vec<PlayerOutcome>,
    pub(crate) constraints: Vec<ConstraintOutcome>,
    pub(crate) certificate: Certificate,
    pub(crate) network: Network,
    pub(crate) rounds: u64,
    pub(crate) samples: u64,
    pub(crate) seconds: f64,
    pub(crate) curves: Vec<Progress>,
    pub(crate) notes: Vec<String>,
    pub(crate) warm: Option<Arc<Warm>>,
}

impl Solution {
    /// How the run ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// Whether the point is within the tolerance of a variational equilibrium.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// The method that found the point.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Every player's decision, cost and gain.
    pub fn players(&self) -> &[PlayerOutcome] {
        &self.players
    }

    /// All decisions, one player after another.
    pub fn profile(&self) -> Vec<f64> {
        self.players.iter().flat_map(|player| &player.decision).copied().collect()
    }

    /// The shared constraints, in the order in which they were added.
    pub fn constraints(&self) -> &[ConstraintOutcome] {
        &self.constraints
    }

    /// The price of each shared constraint.
    pub fn prices(&self) -> Vec<f64> {
        self.constraints.iter().map(ConstraintOutcome::price).collect()
    }

    /// The evidence on whether the point is an equilibrium.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// The game's communication graph.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// Rounds of a distributed method, and iterations of the central one.
    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// The draws of all players, with those of the stopping tests and the certificate.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The time for set-up, solving and the certificate.
    pub fn seconds(&self) -> f64 {
        self.seconds
    }

    /// The progress of the run, if [`Solver::curves`](crate::Solver::curves) asked for it.
    pub fn curves(&self) -> &[Progress] {
        &self.curves
    }

    /// What else a user should know: why a run stopped short, or that the game is not monotone.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Each local player's state in Algorithm 1, and its estimates and prices in the last round.
    #[doc(hidden)]
    pub fn player_states(&self) -> &[(Vec<f64>, Vec<f64>)] {
        self.warm.as_ref().map_or(&[], |warm| &warm.states)
    }
}

/// A short summary in plain words.
impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use crate::error::short;
        const MOST: usize = 8;
        let more = |f: &mut fmt::Formatter, count: usize| {
            count.checked_sub(MOST + 1).map_or(Ok(()), |rest| writeln!(f, "  and {} more", rest + 1))
        };
        writeln!(f, "{}", self.certificate)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "Note: {note}"))?;
        writeln!(f, "\nPlayers")?;
        for player in self.players.iter().take(MOST) {
            let (word, sign) = if player.maximises { ("profit", -1.0) } else { ("cost", 1.0) };
            let signed = |cost: Estimate| Estimate { value: sign * cost.value, ..cost };
            let cost = player.cost.map(|cost| format!(" expected {word} {}", signed(cost)));
            writeln!(f, "  {}:{}", player.name, cost.unwrap_or_default())?;
            if let Some(risk) = &player.risk {
                let [value, at_risk, cvar] = [risk.value(), risk.value_at_risk(), risk.cvar()].map(signed);
                let attitude = if risk.attitude().is_neutral() {
                    String::new()
                } else {
                    format!(" worth {value} to it ({});", risk.attitude())
                };
                writeln!(
                    f,
                    "   {attitude} at the level {}: value at risk {at_risk}, CVaR {cvar}",
                    short(risk.level())
                )?;
            }
            for (name, values) in player.blocks() {
                match values {
                    [value] => writeln!(f, "    {name} = {}", short(*value))?,
                    _ if values.len() <= 24 => {
                        let line = |values: &[f64]| Vec::from_iter(values.iter().copied().map(short)).join(", ");
                        let gap = format!(",\n{:1$}", "", name.chars().count() + 8);
                        writeln!(f, "    {name} = [{}]", Vec::from_iter(values.chunks(8).map(line)).join(&gap))?;
                    }
                    _ => {
                        writeln!(f, "    {name}: {} entries that sum to {}", values.len(), short(values.iter().sum()))?
                    }
                }
            }
        }
        more(f, self.players.len())?;
        let mut binding: Vec<_> = self.constraints.iter().filter(|constraint| constraint.binding).collect();
        binding.sort_by(|a, b| b.price.abs().total_cmp(&a.price.abs()));
        if !self.constraints.is_empty() {
            writeln!(f, "\nShared constraints: {} of {} bind", binding.len(), self.constraints.len())?;
        }
        for constraint in binding.iter().take(MOST) {
            let ConstraintOutcome { name, usage, lower, upper, price, price_margin, .. } = constraint;
            let price = Estimate { value: *price, margin: if price_margin.is_finite() { *price_margin } else { 0.0 } };
            let (word, amount) = if lower == upper { ("must equal", upper) } else { ("usage", usage) };
            writeln!(f, "  {name}: {word} {}, price {price}", short(*amount))?;
        }
        more(f, binding.len())
    }
}

/// A [`Solution`], which it dereferences to, with each decision in its player's own type.
#[derive(Debug, Clone)]
pub struct Equilibrium<D> {
    pub(crate) solution: Solution,
    /// The first local player, and the local players' decisions.
    pub(crate) decisions: (usize, Vec<D>),
}

impl<D> Equilibrium<D> {
    /// A player's decision, with a field for each block and each coupled quantity.
    ///
    /// # Panics
    ///
    /// If there is no such player, or on MPI if another rank holds it.
    pub fn player(&self, index: usize) -> &D {
        let found = index.checked_sub(self.decisions.0).and_then(|local| self.decisions.1.get(local));
        found.unwrap_or_else(|| panic!("this process holds no player {index}"))
    }

    /// The decisions of the players that this process holds.
    pub fn decisions(&self) -> &[D] {
        &self.decisions.1
    }

    /// Drops the typed decisions.
    pub fn into_solution(self) -> Solution {
        self.solution
    }
}

impl<D> std::ops::Deref for Equilibrium<D> {
    type Target = Solution;

    fn deref(&self) -> &Solution {
        &self.solution
    }
}

impl<D> fmt::Display for Equilibrium<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.solution.fmt(f)
    }
}
