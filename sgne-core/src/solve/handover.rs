//! When a run with no method named leaves Algorithm 1 for the central method.
//!
//! It goes by counted work and never by the clock, so a seed gives the same bits on any machine.

use crate::distributed::Plan;
use crate::game::Setting;
use crate::problem::Problem;

/// The multiplications that Algorithm 1 may take: about half a second.
const BUDGET: f64 = 6e8;
/// It seldom needs fewer rounds than this,
const FEWEST_ROUNDS: f64 = 100.0;
/// and by this round its rate can be trusted, however cheap the rounds are.
const TELLING_ROUND: u64 = 1000;
/// More rounds than this are not soon.
const MOST_ROUNDS: f64 = 10_000.0;

/// Whether the estimates alone make Algorithm 1 slow.
pub(super) fn is_crowded(setting: &Setting, plan: Plan) -> bool {
    FEWEST_ROUNDS * plan.least_work(setting) > BUDGET
}

/// Why Algorithm 1 should not start at all.
pub(super) fn before_start(problem: &mut Problem, plan: Plan) -> Option<String> {
    let setting = problem.context.setting;
    if is_crowded(setting, plan) {
        let (players, decisions) = (setting.layout.players(), setting.layout.len());
        return Some(format!("each of the {players} players would have to estimate all {decisions} decisions"));
    }
    if let Some((name, obstacle)) = problem.obstacle() {
        return Some(format!("`{name}` {obstacle}, so that each best response is a run of the interior method"));
    }
    let (player, variable) = problem.flat_variable()?;
    let description = &setting.descriptions[player];
    let (name, variable) = (&description.name, description.variable_name(variable));
    Some(format!("dr needs a strongly monotone game, and the cost of `{name}` has no curvature in `{variable}`"))
}

/// Why it should not go on, after so many rounds and so much work, if its rate promises `remaining`
/// more rounds.
pub(super) fn after(round: u64, spent: f64, remaining: f64) -> Option<String> {
    let is_telling = round >= TELLING_ROUND || spent > 0.25 * BUDGET;
    let rounds = round as f64 + remaining;
    let is_slow = spent > BUDGET || is_telling && (rounds > MOST_ROUNDS || spent / round as f64 * rounds > BUDGET);
    is_slow.then(|| format!("after {round} rounds its rate showed that it would not finish soon"))
}

pub(super) fn note(reason: &str) -> String {
    format!("the central method took over from dr, since {reason}; name a method to keep it")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_early_plateau_is_forgiven_and_a_slow_rate_is_not() {
        assert!(after(50, 0.01 * BUDGET, f64::INFINITY).is_none() && after(1000, 0.01 * BUDGET, 2000.0).is_none());
        assert!(after(1000, 0.01 * BUDGET, 20_000.0).is_some() && after(50, 0.3 * BUDGET, 200.0).is_some());
        assert!(after(3, 1.1 * BUDGET, 0.0).is_some());
    }
}
