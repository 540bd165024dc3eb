//! How a profile stands to the constraints that are formulas.

use super::constraints::{ROUNDING, binds};
use super::{ConstraintOutcome, Location};
use crate::expectation::Reading;
use crate::linalg::{clip, generic_entry};
use crate::model::Kind;
use crate::problem::Problem;
use std::collections::HashMap;

/// A constraint's steepness is the most that it changes in so many directions, by a move of this part of the units.
const DIRECTIONS: usize = 3;
const STEP: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Outcomes {
    pub shared: Vec<ConstraintOutcome>,
    /// For each player.
    pub own: Vec<Vec<ConstraintOutcome>>,
    /// The largest distance to a constraint, with each decision in its unit, and that constraint's name.
    pub violation: (f64, Option<String>),
}

/// At the published profile. Each decision may be `tolerance` times its unit from the equilibrium.
pub(super) fn outcomes(problem: &Problem, location: &Location, units: &[f64], tolerance: f64) -> Outcomes {
    let (context, profile) = (problem.context, &problem.public.profile);
    let (setting, layout) = (context.setting, &context.setting.layout);
    if context.statements.is_empty() {
        return Outcomes::default();
    }
    let (set, mut point, mut first) = (setting.joint_set(), problem.public.point(), 0);
    let mut near: [Vec<f64>; DIRECTIONS] = std::array::from_fn(|direction| {
        let moved = |j: usize| {
            let step = STEP * units[j] * generic_entry(DIRECTIONS * j + direction);
            profile[j]
                + if clip(profile[j] + step, set.lower[j], set.upper[j]) == profile[j] + step { step } else { -step }
        };
        let (profile, mut totals) = (Vec::from_iter((0..profile.len()).map(moved)), layout.zero_totals());
        layout.sum(&profile, &mut totals);
        [profile, totals].concat()
    });
    let mut outcomes = Outcomes { own: vec![Vec::new(); layout.players()], ..Outcomes::default() };
    // The passes of a loop have the same text.
    let mut passes = HashMap::<_, [usize; 2]>::new();
    context
        .statements
        .iter()
        .for_each(|statement| passes.entry((statement.player, statement.name)).or_default()[0] += 1);
    for statement in &context.statements {
        let [count, pass] = passes.entry((statement.player, statement.name)).or_default();
        let text = if *count == 1 { statement.name.into() } else { format!("{}, pass {pass}", statement.name) };
        *pass += 1;
        let (mut reading, player) = (Reading::new(statement, layout), &setting.descriptions[statement.player]);
        let (excesses, near) = (reading.excesses(&mut point), near.each_mut().map(|point| reading.excesses(point)));
        for (k, &excess) in excesses.iter().enumerate() {
            let length = near.iter().map(|near| (near[k] - excess).abs() / STEP).fold(f64::MIN_POSITIVE, f64::max);
            let name = if statement.len == 1 { text.clone() } else { format!("{text}, entry {k}") };
            let distance = if excess.is_nan() {
                f64::INFINITY
            } else {
                (if statement.equal { excess.abs() } else { excess }) / length
            };
            if distance > outcomes.violation.0 {
                outcomes.violation =
                    (distance, (distance > ROUNDING).then(|| format!("player `{}`: {name}", player.name)));
            }
            let (list, name, weight) = match statement.kind {
                Kind::Shared => (&mut outcomes.shared, format!("{name} ({})", player.name), 1.0),
                Kind::Constraint => (&mut outcomes.own[statement.player], name, player.weight),
                Kind::Quantity => continue,
            };
            let multiplier = location.stated.get(first + k).copied().unwrap_or(0.0);
            list.push(ConstraintOutcome {
                name,
                usage: excess,
                lower: if statement.equal { 0.0 } else { f64::NEG_INFINITY },
                upper: 0.0,
                price: multiplier / weight,
                price_margin: location.price_margin(setting.shared.limits.len() + first + k, context.exact) / weight,
                binding: statement.equal || binds(excess, length, multiplier, tolerance),
                total: None,
            });
        }
        first += statement.len;
    }
    outcomes
}
