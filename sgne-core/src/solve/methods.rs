//! Starts each method. Nothing else in the driver knows which one runs.

use super::{Method, choices::Choices, handover, options::Options};
use crate::central::{Central, Goal};
use crate::distributed::{Plan, Tuning, totals_read};
use crate::error::{Error, Result};
use crate::linalg::all_finite;
use crate::method::Algorithm;
use crate::problem::{Context, Point, Problem};

/// Below this many bytes, the system is not asked how much memory is free.
const SURELY_FITS: u64 = 1 << 26;

const TOTALS: &str = "in dr and fb every player keeps an estimate of all decisions. These costs read only totals, so \
                      `Method::Totals` (`--method totals`) distributes the game without that";

type Started<'g> = Box<dyn Algorithm<'g> + 'g>;

/// The method that runs first, with notes on what differs from what was asked for. `resumed` is
/// a checkpoint's method, and its point if the run must go on from that alone.
pub(super) fn start<'g>(
    context: &'g Context<'g>,
    choices: &Choices,
    options: &Options,
    resumed: Option<(Method, Option<Point>)>,
) -> Result<(Method, Started<'g>, Vec<String>)> {
    let (setting, (saved_method, saved_point)) = (context.setting, resumed.unzip());
    let mut given = options.start.as_ref().map(|(profile, prices)| Point {
        profile: profile.clone(),
        multipliers: prices
            .as_ref()
            .map_or_else(|| vec![0.0; setting.shared.rows.len()], |prices| setting.shared.multipliers(prices)),
    });
    let warm =
        options.warm.as_ref().filter(|warm| warm.1 == setting.graph.network && !matches!(saved_point, Some(Some(_))));
    let (mut problem, mut notes) = (Problem::unstarted(context, choices.sampling)?, Vec::new());
    // With the user's own steps, or where it may decide which equilibrium is found, a run starts where it is told to.
    let is_local = options.is_scattered || setting.is_general() && given.is_some();
    let is_free = choices.plan.is_none_or(|plan| plan.tuning == Tuning::Automatic) && warm.is_none() && !is_local;
    if given.as_ref().filter(|_| is_free).map_or(Ok(false), |given| problem.is_far(given))? {
        given = None;
        notes.push("the start was far worse than the default one, which was taken instead".into());
    }
    let start = saved_point.flatten().or(given);
    problem.find_start(start.as_ref().map(|point| &point.profile[..]))?;
    if is_local {
        let goal = goal(&problem, choices);
        return Ok((Method::Central, Box::new(Central::near(problem, goal)?), notes));
    }
    let plan = choices.plan.filter(|_| saved_method != Some(Method::Central));
    let reason = plan
        .filter(|_| choices.may_hand_over && saved_method.is_none())
        .and_then(|plan| handover::before_start(&mut problem, plan));
    let Some(plan) = plan.filter(|_| reason.is_none()) else {
        notes.extend(reason.as_deref().map(handover::note));
        notes.extend(
            plan.filter(|&plan| handover::is_crowded(setting, plan) && suits_totals(&mut problem))
                .map(|_| TOTALS.into()),
        );
        return Ok((Method::Central, central(problem, choices, start.as_ref())?, notes));
    };
    require_memory(&mut problem, plan, options.memory_limit)?;
    let is_plain = plan.method != Method::Totals && plan.tuning == Tuning::Automatic && plan.draws.is_none();
    if is_plain && context.team.any(handover::is_crowded(setting, plan)) && suits_totals(&mut problem) {
        notes.push(TOTALS.into());
    }
    let goal = (choices.exact && choices.tolerance > 0.0).then(|| goal(&problem, choices));
    Ok((choices.method, plan.begin(problem, goal, (start.as_ref(), warm.map(|warm| &*warm.0)))?, notes))
}

/// All ranks must ask at once.
fn suits_totals(problem: &mut Problem) -> bool {
    totals_read(problem).is_ok()
}

fn require_memory(problem: &mut Problem, plan: Plan, limit: Option<u64>) -> Result<()> {
    let (team, needed) = (&problem.context.team, plan.bytes(problem.context.setting));
    let available =
        limit.or_else(|| (needed > SURELY_FITS).then(super::memory::available).flatten()).unwrap_or(u64::MAX);
    if !team.any(needed > available) {
        return Ok(());
    }
    let advice = match plan.method {
        Method::Totals => "use no acceleration, or more machines",
        _ if suits_totals(problem) => TOTALS,
        _ => {
            "every player keeps an estimate of all decisions. Use the central method, no acceleration, or more machines"
        }
    };
    team.agree(if needed > available { Err(Error::Memory { needed, available, advice }) } else { Ok(()) })
}

/// The central method, from another method's point unless that has overflowed.
pub(super) fn take_over<'g>(context: &'g Context<'g>, choices: &Choices, point: &Point) -> Result<Started<'g>> {
    let start = Some(point).filter(|point| all_finite(&point.profile) && all_finite(&point.multipliers));
    central(Problem::new(context, choices.sampling, start.map(|point| &point.profile[..]))?, choices, start)
}

pub(super) fn goal(problem: &Problem, choices: &Choices) -> Goal {
    // A batch of draws is solved more closely than the tolerance, to leave room for its own error.
    let tolerance = match (choices.exact, choices.tolerance > 0.0) {
        (true, true) => choices.tolerance,
        (true, false) => 1e-3 * choices.standard,
        (false, _) => 0.1 * choices.standard,
    };
    Goal::new(tolerance, choices.exact, problem.scale.len())
}

fn central<'g>(problem: Problem<'g>, choices: &Choices, start: Option<&Point>) -> Result<Started<'g>> {
    let goal = goal(&problem, choices);
    Ok(Box::new(Central::new(problem, start.map(|point| &point.multipliers[..]), goal)?))
}
