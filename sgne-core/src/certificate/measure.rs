//! Takes all measurements of a point, and reaches the verdict.

use super::gains::{Deviation, Rows, deviate};
use super::{BATCHES, Certificate, ConstraintOutcome, Estimate, Location, PlayerOutcome, constraints, curvature};
use crate::checker::{Measurements, Yardstick};
use crate::error::Result;
use crate::expectation::Sampling;
use crate::linalg::{combine, dot, norm, squared_distance};
use crate::method::Standing;
use crate::problem::{Local, Problem};
use crate::team::Phase;

const NOT_UNIQUE: &str =
    "the equilibrium is not unique: there are others next to it, and the distance is to the nearest one found";

/// A decision below this part of a typical one is too short a yardstick: its gradient's rounding would show.
const DUST: f64 = 1e-6;
/// A gain below this part of the player's cost may be rounding.
const ROUNDING: f64 = 1e-12;

pub(crate) struct Findings {
    pub certificate: Certificate,
    pub players: Vec<PlayerOutcome>,
    pub constraints: Vec<ConstraintOutcome>,
    pub notes: Vec<String>,
}

#[derive(Default)]
struct Part {
    /// The scaled decision, moved into the player's own set.
    x: Vec<f64>,
    /// The best deviation, if one was searched for.
    deviation: Option<Deviation>,
    /// The cost of the second stage, if it is known without solving it.
    second_stage: Option<f64>,
    /// Squared lengths of the KKT residual, the gradient and the deviation in the user's units.
    squares: [f64; 3],
    /// One value for each batch.
    costs: Vec<f64>,
    gains: Vec<f64>,
}

impl Part {
    /// Takes one proximal step for the residual, and searches for the best deviation. `own` is the
    /// decision before it was moved into the set.
    fn search(&mut self, local: &mut Local, (own, gradient): (&[f64], &[f64]), rows: Rows, priced: bool) -> Result<()> {
        let (mut target, mut stepped) = (own.to_vec(), own.to_vec());
        combine(&mut target, &self.x, gradient, |x, slope| x - slope);
        local.coupling.add_transposed(-1.0, rows.multipliers, &mut target);
        local.set.step(&mut local.objective, 1.0, &target, &mut stepped)?;
        let deviation = self.deviation.insert(deviate(local, &self.x, rows, priced)?);
        let moved = (0..own.len()).map(|j| ((deviation.to[j] - own[j]) * local.objective.scale[j]).powi(2)).sum();
        self.squares = [squared_distance(&stepped, own), dot(gradient, gradient), moved];
        Ok(())
    }
}

/// Examines `profile` in the problem's units. Batches use the streams from `sampling.stream` on.
///
/// A point that the checker has found close is described by that comparison, and any other by a search
/// for better responses. After a run was told to stop, only the constraints and costs are read.
pub(crate) fn examine(
    problem: &mut Problem,
    profile: &[f64],
    location: &Location,
    tolerance: f64,
    sampling: Sampling,
) -> Result<Findings> {
    let (context, m) = (problem.context, problem.row_scale.len());
    let (setting, team) = (context.setting, &context.team);
    if !context.exact {
        problem.resample(sampling)?;
    }
    problem.public.set(profile);
    let (mut excess, mut multipliers) = (vec![0.0; m], vec![0.0; m]);
    problem.excess(&mut excess);
    problem.scaled_multipliers(&location.multipliers, &mut multipliers);
    let is_close = location.distance.is_some_and(|distance| distance <= tolerance);
    let (found, is_stopped) = (location.found.as_ref().filter(|_| is_close), location.standing == Standing::Running);
    let scaled: Vec<f64> = profile.iter().zip(&problem.scale).map(|(x, scale)| x / scale).collect();
    let (rows, size) = (Rows::new(&setting.shared, &multipliers, &excess), norm(&scaled));
    let typical = |x: &[f64]| Some(norm(x) / (x.len() as f64).sqrt()).filter(|&size| size > 0.0);

    let (overall, first) = (typical(&scaled).unwrap_or(1.0), team.local.start);
    let mut parts: Vec<Part> = problem.locals.iter().map(|_| Part::default()).collect();
    problem.each(Phase::Rare, &mut parts, |local, part, public| {
        let own = &scaled[local.span.clone()];
        part.x = own.to_vec();
        local.set.set.clip(&mut part.x);
        local.objective.prepare(public.rivals(local.player));
        if is_stopped {
            (part.squares, part.gains) = ([f64::NAN, 0.0, 0.0], vec![f64::NAN]);
            return Ok(());
        }
        part.second_stage = found.and_then(|found| found.second_stages[local.player - first]);
        let is_outside = found.is_none() || part.second_stage.is_none() && local.objective.description.traits.two_stage;
        if is_outside && !local.set.set.holds(&part.x) {
            local.set.project(own, &mut part.x);
        }
        let mut gradient = own.to_vec();
        local.objective.gradient(&part.x, &mut gradient);
        curvature::require_convex(
            local,
            (&part.x, &gradient),
            typical(&part.x).map_or(overall, |own| own.max(DUST * overall)),
        )?;
        let Some(found) = found else { return part.search(local, (own, &gradient), rows, is_close) };
        part.gains = vec![found.comparison.gains[local.player - first]];
        Ok(())
    })?;
    value_batches(problem, &mut parts, sampling, is_stopped)?;
    let players = outcomes(problem, &parts, is_stopped);

    let magnitude = if location.magnitude > 0.0 { location.magnitude } else { 1.0 };
    let yardstick = Yardstick::new(setting.layout.spans(), profile, magnitude);
    let relative = |(local, part): (&Local, &Part)| {
        [part.squares[0], part.squares[1], part.squares[2] / yardstick.of(local.player).powi(2)]
    };
    let [residual, slope, moved] = team.total(problem.locals.iter().zip(&parts).map(relative));
    let unmet =
        |row: usize| if setting.shared.rows[row].equal { excess[row] } else { excess[row].max(-multipliers[row]) };
    let residual = (0..m).fold(residual, |sum, row| sum + unmet(row).powi(2)).sqrt();
    let scaled_size = if norm(profile) > 1e-3 * magnitude {
        size
    } else {
        (size + slope.sqrt()).max(magnitude / crate::linalg::largest(&problem.scale))
    };
    let searched = if residual == 0.0 { 0.0 } else { residual / scaled_size };
    let kkt_residual = found.map_or(searched, |found| found.comparison.residual);

    let by_player = || setting.layout.spans().enumerate().flat_map(|(player, span)| span.map(move |_| player));
    let coarse = location.found.is_none().then(|| Vec::from_iter(by_player().map(|player| yardstick.of(player))));
    let units =
        location.found.as_ref().map(|found| &found.comparison.units).or(coarse.as_ref()).map_or(&[][..], |units| units);
    let (violation, most_violated) = constraints::violation(problem, units)?;
    let constraints = constraints::outcomes(problem, &location.multipliers, units, tolerance);
    let greediest = players.iter().rev().max_by(|a, b| a.gain.value.total_cmp(&b.gain.value)).unwrap_or(&players[0]);
    let Location { distance, sampling_error, .. } = *location;
    let has_gain = |PlayerOutcome { gain, cost, .. }: &PlayerOutcome| {
        gain.value > gain.margin + ROUNDING * cost.map_or(0.0, |cost| cost.value.abs())
    };
    let measurements = Measurements {
        violation,
        distance,
        noise: sampling_error.unwrap_or(0.0),
        moved: moved.sqrt(),
        gains: team.any(players[team.local.clone()].iter().any(has_gain)),
        // The searches go by each player's whole length, and miss an error that only the finer units show.
        is_complete: location.found.is_none()
            & !team.any(parts.iter().any(|part| part.deviation.as_ref().is_none_or(|found| !found.complete))),
        binds: constraints.iter().any(|constraint| constraint.binding),
    };

    let mut notes = Vec::from_iter(found.filter(|found| found.is_one_of_many).map(|_| NOT_UNIQUE.into()));
    if team.is_whole() && players.len() > 1 && !is_stopped {
        let x: Vec<f64> = parts.iter().flat_map(|part| &part.x).copied().collect();
        notes.extend(curvature::non_monotone(problem, &x, overall, is_close)?);
    }
    let certificate = Certificate {
        verdict: measurements.verdict(tolerance),
        tolerance,
        distance,
        sampling_error,
        violation,
        most_violated,
        kkt_residual,
        largest_gain: (greediest.name.clone(), greediest.gain),
        disagreement: None,
    };
    Ok(Findings { certificate, players, constraints, notes })
}

/// Every player's decision and gain, with the costs of the local ones. All ranks must ask at once.
fn outcomes(problem: &Problem, parts: &[Part], is_stopped: bool) -> Vec<PlayerOutcome> {
    let (setting, team) = (problem.context.setting, &problem.context.team);
    let row = |gain: Estimate| [if is_stopped { gain.value } else { gain.value.max(0.0) }, gain.margin];
    let rows: Vec<[f64; 2]> = parts.iter().map(|part| row(Estimate::from_batches(&part.gains))).collect();
    let gains = team.table(2, rows.iter().map(|row| &row[..]));
    let outcome = |player: usize| PlayerOutcome {
        name: setting.layout.names[player].clone(),
        decision: problem.public.profile[setting.layout.span(player)].to_vec(),
        blocks: setting.outlines[player].blocks.clone(),
        cost: player
            .checked_sub(team.local.start)
            .and_then(|local| parts.get(local))
            .filter(|part| !part.costs.is_empty())
            .map(|part| Estimate::from_batches(&part.costs)),
        gain: Estimate { value: gains[2 * player], margin: gains[2 * player + 1] },
        maximises: setting.outlines[player].traits.maximises,
    };
    (0..setting.layout.players()).map(outcome).collect()
}

/// Each player's cost and gain: once if exact, and else on batches that the search has not seen.
fn value_batches(problem: &mut Problem, parts: &mut [Part], sampling: Sampling, is_stopped: bool) -> Result<()> {
    let exact = problem.context.exact;
    problem.each(Phase::Rare, parts, |local, part, _| {
        let objective = &mut local.objective;
        if is_stopped && objective.description.traits.two_stage {
            return Ok(());
        }
        for batch in 1..=if exact && objective.has_exact_value() { 1 } else { BATCHES } {
            let sampling = Sampling { stream: sampling.stream + batch, ..sampling };
            if !exact {
                objective.resample(sampling)?;
            }
            let cost = objective.expected_cost(&part.x, sampling, part.second_stage)?;
            if cost.is_nan() && !is_stopped {
                return Err(objective.not_finite("the cost", &part.x));
            }
            part.costs.push(cost);
            if let Some(Deviation { to, allowance, .. }) = &part.deviation {
                part.gains.push(objective.value(&part.x)? - objective.value(to)? + allowance);
            }
        }
        Ok(())
    })
}
