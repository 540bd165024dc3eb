//! Takes all measurements of a point, and reaches the verdict.

use super::explore;
use super::formulas::Formulas;
use super::gains::{Deviation, Rows, deviate};
use super::risk::{RiskOutcome, Spread};
use super::{
    BATCHES, Certificate, ConstraintOutcome, Estimate, Location, PlayerOutcome, TotalOutcome, constraints, curvature,
    stated,
};
use crate::checker::{Measurements, Yardstick};
use crate::error::{Error, Result};
use crate::expectation::Sampling;
use crate::linalg::{dot, norm, squared_distance};
use crate::method::Standing;
use crate::model::{Field, Kind, Rivals, Statement};
use crate::problem::{Context, Local, Problem, Public, Response};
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
    pub totals: Vec<TotalOutcome>,
    pub notes: Vec<String>,
    /// There is evidence that the game is not monotone.
    pub is_not_monotone: bool,
    /// The profile after the first player who has a better response far off has taken that.
    pub improved: Option<Vec<f64>>,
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
    spreads: Vec<Spread>,
    /// The second stage is infeasible after this decision.
    unserved: Option<Error>,
    /// Its problem was seen not to be convex, and a better response was found far off.
    is_in_doubt: bool,
    is_refuted: bool,
}

impl Part {
    /// Takes one proximal step for the residual, and searches for the best deviation. `own` is the
    /// decision before it was moved into the set.
    fn search(&mut self, local: &mut Local, (rivals, own): (Rivals, &[f64]), rows: Rows, priced: bool) -> Result<()> {
        let [mut target, mut gradient, mut stepped] = [&self.x, own, own].map(<[f64]>::to_vec);
        local.objective.gradient(&self.x, &mut gradient);
        local.coupling.add_transposed(-1.0, rows.multipliers, &mut target);
        let (slope, problem) = (dot(&gradient, &gradient).max(0.0), (&mut local.objective, &mut local.set));
        Response::new(own.len()).step(problem, rivals, 1.0, [&mut target, &mut gradient], &mut stepped)?;
        self.squares = [squared_distance(&stepped, own), slope, 0.0];
        deviate(local, (rivals, &self.x), rows, priced)
            .map(|deviation| self.take(deviation, own, &local.objective.scale))
    }

    fn take(&mut self, deviation: Deviation, own: &[f64], scale: &[f64]) {
        self.squares[2] = (0..own.len()).map(|j| ((deviation.to[j] - own[j]) * scale[j]).powi(2)).sum();
        (self.deviation, self.gains) = (Some(deviation), Vec::new());
    }

    /// Looks for evidence that the player's problem is not convex. That is an error, but in a general game it calls for a
    /// search; this returns what that finds. `size` is that of a typical scaled variable.
    fn question<'g>(
        &mut self,
        (context, local): (&Context, &mut Local<'g>),
        (public, location): (&Public, &Location),
        rows: Rows,
        [size, tolerance]: [f64; 2],
    ) -> Result<Option<Deviation>> {
        let multipliers = |statement: &Statement| {
            let first = context
                .statements
                .iter()
                .take_while(|other| !std::ptr::addr_eq(*other, statement))
                .map(|it| it.len)
                .sum();
            location.stated.get(first..first + statement.len).map_or(vec![0.0; statement.len], <[f64]>::to_vec)
        };
        if !context.setting.is_general() {
            return curvature::require_convex(local, &self.x, size, false).map(|()| None);
        } else if !local.objective.description.has_cost {
            return Ok(None);
        }
        let formulas = Formulas::new(&local.objective, || public.point(), multipliers);
        let found = explore::explore((local, formulas), (&public.profile, &self.x), rows, [size, tolerance]);
        let (is_in_doubt, better) =
            found.or_else(|error| if error.is_unserved() { Ok((false, None)) } else { Err(error) })?;
        self.is_in_doubt = is_in_doubt;
        Ok(better)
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
    if team.is_whole() && matches!(location.standing, Standing::Diverged | Standing::Stalled) {
        problem.require_served()?;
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
        let size = typical(&part.x).map_or(overall, |own| own.max(DUST * overall));
        let better = part.question((context, local), (public, location), rows, [size, tolerance])?;
        match found {
            Some(found) => {
                part.gains = vec![found.comparison.gains[local.player - first] / local.objective.description.weight]
            }
            None => part.search(local, (public.rivals(local.player), own), rows, is_close)?,
        }
        part.is_refuted = better.is_some();
        better.into_iter().for_each(|better| part.take(better, own, &local.objective.scale));
        Ok(())
    })?;
    value_batches(problem, &mut parts, sampling, is_stopped && !location.is_forecast)?;
    let (mut players, is_refuted) = (outcomes(problem, &parts, is_stopped), parts.iter().any(|part| part.is_refuted));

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
    let (violation, stated) =
        (constraints::violation(problem, units)?, stated::outcomes(problem, location, units, tolerance));
    let (violation, most_violated) = if stated.violation.0 > violation.0 { stated.violation } else { violation };
    let constraints = [constraints::outcomes(problem, location, units, tolerance), stated.shared].concat();
    // The search for curvature below moves the published profile.
    let totals = constraints::totals(problem);
    players.iter_mut().zip(stated.own).for_each(|(player, own)| player.constraints = own);
    let greediest = players.iter().rev().max_by(|a, b| a.gain.value.total_cmp(&b.gain.value)).unwrap_or(&players[0]);
    let (distance, sampling_error) = (location.distance.filter(|_| !is_refuted), location.sampling_error);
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

    let mut notes =
        Vec::from_iter(found.filter(|found| found.is_one_of_many && !is_refuted).map(|_| NOT_UNIQUE.into()));
    notes.extend(doubts(&parts, &players).filter(|_| is_close));
    notes.extend(parts.iter().filter_map(|part| Some(part.unserved.as_ref()?.to_string())));
    // With these, the marginal costs are not those in the decisions alone.
    let is_indirect = problem.locals.iter().any(|local| local.objective.risk.is_some())
        || context.statements.iter().any(|statement| statement.kind == Kind::Quantity);
    let known = notes.len();
    if team.is_whole() && (players.len() > 1 || !setting.descriptions[0].has_cost) && !is_stopped && !is_indirect {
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
    let improved = problem.locals.iter().zip(&parts).find(|pair| pair.1.is_refuted).and_then(|(local, part)| {
        let mut improved = profile.to_vec();
        local.objective.unscale(&part.deviation.as_ref()?.to, &mut improved[local.span.clone()]);
        Some(improved)
    });
    Ok(Findings { totals, certificate, players, constraints, improved, is_not_monotone: notes.len() > known, notes })
}

/// Says what was done about players whose problems are not convex.
fn doubts(parts: &[Part], players: &[PlayerOutcome]) -> Option<String> {
    if let Some(place) = parts.iter().position(|part| part.is_refuted) {
        let name = &players[place].name;
        return Some(format!(
            "the point meets the KKT conditions, but `{name}` has a better response, since its problem is not convex"
        ));
    }
    let mut doubted = parts.iter().zip(players).filter(|pair| pair.0.is_in_doubt);
    let (first, more) = (&doubted.next()?.1.name, doubted.count());
    let whose = if more == 0 {
        format!("the problem of `{first}` is")
    } else {
        format!("the problems of `{first}` and {more} more are")
    };
    Some(format!(
        "{whose} not convex, so a better response cannot be ruled out; {} a player found none",
        explore::effort()
    ))
}

/// Every player's decision and gain, with the costs of the local ones. All ranks must ask at once.
fn outcomes(problem: &Problem, parts: &[Part], is_stopped: bool) -> Vec<PlayerOutcome> {
    let (setting, team) = (problem.context.setting, &problem.context.team);
    let row = |gain: Estimate| [if is_stopped { gain.value } else { gain.value.max(0.0) }, gain.margin];
    let rows: Vec<[f64; 2]> = parts.iter().map(|part| row(Estimate::from_batches(&part.gains))).collect();
    let gains = team.table(2, rows.iter().map(|row| &row[..]));
    let valued = |player: usize| {
        let place = player.checked_sub(team.local.start)?;
        let (description, part) = setting.descriptions.get(place).zip(parts.get(place))?;
        (!part.costs.is_empty() && part.unserved.is_none()).then_some((description, part))
    };
    let own = |player: usize| &problem.public.profile[setting.layout.span(player)];
    let description = |player: usize| setting.descriptions.get(player.checked_sub(team.local.start)?);
    let outcome = |player: usize| PlayerOutcome {
        name: setting.layout.names[player].clone(),
        decision: own(player)[..setting.outlines[player].decisions()].to_vec(),
        blocks: setting.outlines[player].blocks.clone(),
        rows: setting.outlines[player].rows.clone(),
        quantities: description(player).map_or(Vec::new(), |description| description.formulas_at(own(player))),
        constraints: Vec::new(),
        cost: valued(player).map(|(_, part)| Estimate::from_batches(&part.costs)),
        risk: valued(player).and_then(|(description, part)| RiskOutcome::new(description, &part.spreads)),
        gain: Estimate { value: gains[2 * player], margin: gains[2 * player + 1] },
        maximises: setting.outlines[player].traits.maximises,
    };
    (0..setting.layout.players()).map(outcome).collect()
}

/// Each player's cost, gain and outcomes: once if exact, and else on batches that the search has not seen.
fn value_batches(problem: &mut Problem, parts: &mut [Part], sampling: Sampling, is_stopped: bool) -> Result<()> {
    let Context { exact, setting, team, .. } = problem.context;
    let shows_risk = team.any(setting.descriptions.iter().any(|player| player.attitude.is_some())) && !is_stopped;
    problem.each(Phase::Rare, parts, |local, part, _| {
        let objective = &mut local.objective;
        let weight = objective.description.weight;
        if is_stopped && objective.description.traits.two_stage {
            return Ok(());
        } else if !objective.description.has_cost {
            // What the deviation saves at the present marginal costs.
            if let Some(Deviation { to, allowance, .. }) = &part.deviation {
                let mut marginals = to.clone();
                objective.gradient(&part.x, &mut marginals);
                part.gains = vec![(dot(&marginals, &part.x) - dot(&marginals, to) + allowance) / weight];
            }
            return Ok(());
        }
        let shows_risk = shows_risk && objective.description.fields.iter().any(Field::is_uncertain);
        let is_exact = *exact && objective.has_exact_value() && (!shows_risk || objective.has_exact_outcomes());
        let valued = (1..=if is_exact { 1 } else { BATCHES }).try_for_each(|batch| {
            let sampling = Sampling { stream: sampling.stream + batch, ..sampling };
            if !exact {
                objective.resample(sampling)?;
            }
            let cost = objective.expected_cost(&part.x, sampling, part.second_stage)?;
            if cost.is_nan() && !is_stopped {
                return Err(objective.not_finite("the cost", &part.x));
            }
            part.costs.push(cost / weight);
            if shows_risk {
                let [mut costs, probabilities] = objective.outcomes(&part.x, sampling)?;
                costs.iter_mut().for_each(|cost| *cost /= weight);
                part.spreads.push(Spread::new(objective.description, &costs, &probabilities));
            }
            if let Some(Deviation { to, allowance, .. }) = &part.deviation {
                let gain = match objective.value(to) {
                    Err(error) if error.is_unserved() => 0.0,
                    there => objective.value(&part.x)? - there? + allowance,
                };
                part.gains.push(gain / weight);
            }
            Ok(())
        });
        match valued {
            Err(error) if error.is_unserved() => part.unserved = Some(error),
            valued => return valued,
        }
        if part.deviation.is_some() {
            part.gains = vec![f64::INFINITY];
        }
        Ok(())
    })
}
