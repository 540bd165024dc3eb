//! Takes all measurements of a point, and reaches the verdict.

use super::gains::{Deviation, Rows, deviate};
use super::witnessed::stationarity;
use super::{BATCHES, Certificate, ConstraintOutcome, Estimate, Location, PlayerOutcome, Verdict, curvature};
use crate::error::Result;
use crate::expectation::Sampling;
use crate::game::Setting;
use crate::linalg::{combine, dot, norm, squared_distance};
use crate::method::Standing;
use crate::model::Description;
use crate::problem::{Local, Problem};
use crate::sets::Limit;
use crate::team::Phase;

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
    first_row: usize,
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
/// A point within the tolerance is judged by the location's witness, if it has one, and any other by
/// a search for better responses. After a run was told to stop, only the constraints and costs are read.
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
    let is_close = location.distance.is_some_and(|distance| distance <= tolerance);
    let (witness, is_stopped) =
        (location.witness.as_ref().filter(|_| is_close), location.standing == Standing::Running);
    problem.scaled_multipliers(witness.map_or(&location.multipliers, |witness| &witness.multipliers), &mut multipliers);
    let scaled: Vec<f64> = profile.iter().zip(&problem.scale).map(|(x, scale)| x / scale).collect();
    let (rows, size) = (Rows::new(&setting.shared, &multipliers, &excess), norm(&scaled));
    let typical = if size > 0.0 { size / (scaled.len() as f64).sqrt() } else { 1.0 };

    // Each part comes with the first of its own rows among the witness's multipliers.
    let firsts = setting
        .descriptions
        .iter()
        .scan(m, |next, player| Some(std::mem::replace(next, *next + player.set.bounds.len())));
    let mut parts: Vec<Part> = firsts.map(|first_row| Part { first_row, ..Part::default() }).collect();
    problem.each(Phase::Rare, &mut parts, |local, part, public| {
        let own = &scaled[local.span.clone()];
        part.x = own.to_vec();
        local.set.set.clip(&mut part.x);
        local.objective.prepare(public.rivals(local.player));
        if is_stopped {
            (part.squares, part.gains) = ([f64::NAN, 0.0, 0.0], vec![f64::NAN]);
            return Ok(());
        } else if witness.is_none() && !local.set.set.holds(&part.x) {
            local.set.project(own, &mut part.x);
        }
        let mut gradient = own.to_vec();
        local.objective.gradient(&part.x, &mut gradient);
        let slope = dot(&gradient, &gradient);
        curvature::require_convex(local, &part.x, typical.max(1e-3 * slope.sqrt()))?;
        let Some(witness) = witness else { return part.search(local, (own, &gradient), rows, is_close) };
        let multipliers = &witness.multipliers[part.first_row..][..local.set.set.bounds.len()];
        let found = stationarity(local, (&part.x, gradient), (witness, multipliers), rows, typical);
        (part.squares, part.gains) = ([found.residual, slope, 0.0], vec![found.gain]);
        part.second_stage = Some(witness.second_stages[local.player]);
        Ok(())
    })?;
    value_batches(problem, &mut parts, sampling, is_stopped)?;

    let [residual, slope, moved] = team.total(parts.iter().map(|part| part.squares));
    let unmet =
        |row: usize| if setting.shared.rows[row].equal { excess[row] } else { excess[row].max(-multipliers[row]) };
    let residual = (0..m).fold(residual, |sum, row| sum + unmet(row).powi(2));
    let relative = |length: f64, to: f64| if length == 0.0 { 0.0 } else { length / to };
    let reference_size = if location.magnitude > 0.0 { location.magnitude } else { 1.0 };
    let scaled_size = if norm(profile) > 1e-3 * reference_size {
        size
    } else {
        (size + slope.sqrt()).max(reference_size / crate::linalg::largest(&problem.scale))
    };
    let kkt_residual = relative(residual.sqrt(), scaled_size);
    let (violation, most_violated) = violation(problem, profile)?;
    let (violation, moved) = (relative(violation, reference_size), relative(moved.sqrt(), reference_size));

    let rows: Vec<[f64; 2]> = parts
        .iter()
        .map(|part| Estimate::from_batches(&part.gains))
        .map(|gain| {
            [if gain.value < 0.0 || (gain.value.is_nan() && !is_stopped) { 0.0 } else { gain.value }, gain.margin]
        })
        .collect();
    let gains = team.table(2, rows.iter().map(|row| &row[..]));
    let players: Vec<PlayerOutcome> = (0..setting.layout.players())
        .map(|player| PlayerOutcome {
            name: setting.layout.names[player].clone(),
            decision: profile[setting.layout.span(player)].to_vec(),
            blocks: setting.outlines[player].blocks.clone(),
            cost: player
                .checked_sub(team.local.start)
                .and_then(|local| parts.get(local))
                .filter(|part| !part.costs.is_empty())
                .map(|part| Estimate::from_batches(&part.costs)),
            gain: Estimate { value: gains[2 * player], margin: gains[2 * player + 1] },
            maximises: setting.outlines[player].traits.maximises,
        })
        .collect();
    let greediest = players.iter().rev().max_by(|a, b| a.gain.value.total_cmp(&b.gain.value)).unwrap_or(&players[0]);
    let constraints = constraints(
        setting,
        &problem.public.totals,
        &location.multipliers,
        (tolerance * reference_size).max(1e-12 * norm(profile)),
    );

    let (noise, complete) = (
        location.sampling_error.unwrap_or(0.0),
        !team.any(parts.iter().any(|part| part.deviation.as_ref().is_some_and(|deviation| !deviation.complete))),
    );
    let far = location.distance.map(|distance| distance - 2.0 * noise);
    let verdict = if violation > tolerance {
        Verdict::NotEquilibrium
    } else if is_close {
        Verdict::Variational
    } else if is_stopped || far.is_some_and(|far| far <= tolerance) {
        Verdict::Undecided
    } else if moved > tolerance + 2.0 * noise || !complete {
        Verdict::NotEquilibrium
    } else if let Some(far) = far {
        let differs = far > 100.0 * moved.min(tolerance) && constraints.iter().any(|constraint| constraint.binding);
        if differs { Verdict::NotVariational } else { Verdict::NotEquilibrium }
    } else {
        Verdict::Undecided
    };

    let mut notes = Vec::new();
    if team.is_whole() && players.len() > 1 && !is_stopped {
        let (x, effort) = (
            parts.iter().flat_map(|part| &part.x).copied().collect::<Vec<f64>>(),
            if !is_close {
                100
            } else if profile.len() <= 24 {
                24
            } else {
                12
            },
        );
        notes.extend(curvature::non_monotone(problem, &x, typical, effort)?);
    }
    let Location { distance, sampling_error, .. } = *location;
    let largest_gain = (greediest.name.clone(), greediest.gain);
    let certificate = Certificate {
        verdict,
        tolerance,
        distance,
        sampling_error,
        violation,
        most_violated,
        kkt_residual,
        largest_gain,
        disagreement: None,
    };
    Ok(Findings { certificate, players, constraints, notes })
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

/// The largest distance from the profile to one of its constraints, and that constraint's name.
fn violation(problem: &Problem, profile: &[f64]) -> Result<(f64, Option<String>)> {
    let (Setting { shared, descriptions, .. }, team) = (problem.context.setting, &problem.context.team);
    let length = |row: &mut dyn Iterator<Item = (usize, f64)>| {
        row.map(|entry| entry.1 * entry.1).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
    };
    let own = |(Description { set, .. }, x): (&Description, &[f64])| {
        let ends =
            (0..x.len()).flat_map(|j| [(set.lower[j] - x[j], Limit::Lower(j)), (x[j] - set.upper[j], Limit::Upper(j))]);
        let rows =
            (0..set.bounds.len()).map(|row| (set.excess(row, x) / length(&mut set.rows.row(row)), Limit::Row(row)));
        ends.chain(rows).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut worst = (0.0, None);
    for (local, description) in problem.locals.iter().zip(descriptions) {
        if let Some((distance, limit)) =
            own((description, &profile[local.span.clone()])).filter(|found| found.0 > worst.0)
        {
            // A player's constraints are private, so other ranks learn only whose it is.
            worst = (
                distance,
                Some(if team.is_whole() {
                    description.limit_name(limit)
                } else {
                    format!("a constraint of `{}`", description.name)
                }),
            );
        }
    }
    let mut worst =
        team.share(worst)?.into_iter().fold((0.0, None), |worst, next| if next.0 > worst.0 { next } else { worst });
    for (index, row) in shared.rows.iter().enumerate() {
        let excess = shared.excess(index, &problem.public.totals);
        let distance = if row.equal { excess.abs() } else { excess } / length(&mut shared.joint.row(index));
        if distance > worst.0 {
            worst = (distance, Some(shared.row_name(index)));
        }
    }
    Ok((worst.0, worst.1.filter(|_| worst.0 > 1e-12 * norm(profile))))
}

/// `reach` is how far the profile may be from the equilibrium.
fn constraints(setting: &Setting, totals: &[f64], multipliers: &[f64], reach: f64) -> Vec<ConstraintOutcome> {
    let (shared, mut binding) = (&setting.shared, vec![false; setting.shared.limits.len()]);
    for (index, row) in shared.rows.iter().enumerate() {
        let entries = shared.joint.row(index);
        let margin = reach
            * entries.map(|entry| entry.1 * entry.1).sum::<f64>().sqrt()
            * if multipliers[index] > 0.0 { 1.0 } else { 1e-2 };
        binding[row.limit] |= row.equal || shared.excess(index, totals) >= -margin;
    }
    let outcomes = shared.limits.iter().zip(shared.prices(multipliers)).zip(binding);
    outcomes
        .map(|((limit, price), binding)| ConstraintOutcome {
            name: limit.name.clone(),
            usage: totals[limit.total],
            lower: limit.lower,
            upper: limit.upper,
            price,
            binding,
        })
        .collect()
}
