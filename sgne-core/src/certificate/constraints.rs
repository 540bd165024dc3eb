//! How a profile stands to the constraints.

use super::{ConstraintOutcome, Location, TotalOutcome};
use crate::error::Result;
use crate::game::Setting;
use crate::model::{Description, Quantity};
use crate::problem::Problem;
use crate::sets::Limit;

/// A constraint that is broken by less, relatively, is not named.
pub(super) const ROUNDING: f64 = 1e-12;

/// The largest distance from the published profile to one of its constraints, with each decision in its
/// unit, and that constraint's name.
pub(super) fn violation(problem: &Problem, units: &[f64]) -> Result<(f64, Option<String>)> {
    let (Setting { shared, descriptions, .. }, team) = (problem.context.setting, &problem.context.team);
    let length = |row: &mut dyn Iterator<Item = (usize, f64)>, units: &[f64]| {
        row.map(|(j, v)| (v * units[j]).powi(2)).sum::<f64>().sqrt().max(f64::MIN_POSITIVE)
    };
    let own = |Description { set, .. }: &Description, x: &[f64], units: &[f64]| {
        let ends = (0..x.len()).flat_map(|j| {
            [((set.lower[j] - x[j]) / units[j], Limit::Lower(j)), ((x[j] - set.upper[j]) / units[j], Limit::Upper(j))]
        });
        let broken = (0..set.bounds.len()).map(|row| (set.excess(row, x), row)).filter(|row| row.0 > 0.0);
        let rows = broken.map(|(excess, row)| (excess / length(&mut set.rows.row(row), units), Limit::Row(row)));
        ends.chain(rows).filter(|found| found.0 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let mut worst = (0.0, None);
    for (local, description) in problem.locals.iter().zip(descriptions) {
        let found = own(description, &problem.public.profile[local.span.clone()], &units[local.span.clone()]);
        if let Some((distance, limit)) = found.filter(|found| found.0 > worst.0) {
            // A player's constraints are private, so other ranks learn only whose it is.
            let whose = || format!("a constraint of `{}`", description.name);
            worst = (distance, Some(if team.is_whole() { description.limit_name(limit) } else { whose() }));
        }
    }
    let mut worst =
        team.share(worst)?.into_iter().fold((0.0, None), |worst, next| if next.0 > worst.0 { next } else { worst });
    for (index, row) in shared.rows.iter().enumerate() {
        let excess = shared.excess(index, &problem.public.totals);
        let distance = if row.equal { excess.abs() } else { excess } / length(&mut shared.joint.row(index), units);
        if distance > worst.0 {
            worst = (distance, Some(shared.row_name(index)));
        }
    }
    Ok((worst.0, worst.1.filter(|_| worst.0 > ROUNDING)))
}

/// Whether an inequality binds, whose excess changes by `length` when the decisions move by their units.
pub(super) fn binds(excess: f64, length: f64, multiplier: f64, tolerance: f64) -> bool {
    /// Without a price to show that it binds, it must be within this part of the tolerance.
    const UNPRICED: f64 = 1e-2;
    excess >= -tolerance.max(ROUNDING) * length * if multiplier > 0.0 { 1.0 } else { UNPRICED }
}

/// Each decision may be `tolerance` times its unit from the equilibrium.
pub(super) fn outcomes(
    problem: &Problem,
    location @ Location { multipliers, .. }: &Location,
    units: &[f64],
    tolerance: f64,
) -> Vec<ConstraintOutcome> {
    let (shared, totals) = (&problem.context.setting.shared, &problem.public.totals);
    let mut binding = vec![false; shared.limits.len()];
    for (index, row) in shared.rows.iter().enumerate() {
        let length = shared.joint.row(index).map(|(j, v)| (v * units[j]).powi(2)).sum::<f64>().sqrt();
        binding[row.limit] |= row.equal || binds(shared.excess(index, totals), length, multipliers[index], tolerance);
    }
    let starts = Vec::from_iter(
        problem.context.setting.layout.quantities.iter().filter_map(|it| Some(it.total.as_ref()?.start)),
    );
    let outcomes = shared.limits.iter().zip(shared.prices(multipliers)).zip(binding).enumerate();
    outcomes
        .map(|(index, ((limit, price), binding))| ConstraintOutcome {
            name: limit.name.clone(),
            usage: totals[limit.total],
            lower: limit.lower,
            upper: limit.upper,
            price,
            price_margin: location.price_margin(index, problem.context.exact),
            binding,
            total: Some((starts.partition_point(|&start| start <= limit.total) - 1, limit.source[1])),
        })
        .collect()
}

/// Every quantity that can be summed, at the published profile.
pub(super) fn totals(problem: &Problem) -> Vec<TotalOutcome> {
    let Setting { layout, shared, .. } = problem.context.setting;
    let summed = layout.quantities.iter().enumerate().filter_map(|(number, quantity)| {
        Some(TotalOutcome {
            name: quantity.name.clone(),
            values: problem.public.totals[quantity.total.clone()?].to_vec(),
            rows: layout.table_rows(Quantity(number), quantity.parts[0].0),
            labels: shared.labels.iter().find(|labels| labels.0 == quantity.name).map(|labels| labels.1.clone()),
        })
    });
    summed.collect()
}
