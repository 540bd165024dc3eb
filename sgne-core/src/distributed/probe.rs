//! What each player measures of its own cost, so that the steps can be chosen.

use crate::error::Result;
use crate::linalg::{Map, combine, dot, generic_vector, norm, squared_distance, top_eigenvalue};
use crate::method::Method;
use crate::model::Rivals;
use crate::problem::{Problem, Seen};
use crate::team::Phase;

/// The steps of the power method, which only has to find an eigenvalue's size.
const POWER_STEPS: usize = 8;

/// One player's measurements, in scaled units.
#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Probed {
    /// The squared change of its gradient when all rivals' variables move by 1.
    pub interaction: f64,
    /// Its part of the game's curvature along a move that changes the shared totals.
    pub stiffness: f64,
    /// The largest curvature of its cost.
    pub curvature: f64,
    /// The norm of its columns of the shared rows.
    pub coupling: f64,
    /// How steeply its gradient changes when the others' totals move as its own part does.
    pub feedback: f64,
}

/// Measures the local players at the published profile, by differences.
pub(super) fn probe(problem: &mut Problem, method: Method) -> Result<Vec<Probed>> {
    let (n, scale, profile) = (problem.scale.len(), problem.scale.clone(), &problem.public.profile);
    let step = 1e-5 * (1e-3 + (0..n).map(|j| (profile[j] / scale[j]).powi(2)).sum::<f64>() / n as f64).sqrt();
    let (signs, mut push) = (generic_vector(n).into_iter().map(f64::signum).collect::<Vec<_>>(), vec![0.0; n]);
    Map::from(problem.joint()).apply_transposed(&generic_vector(problem.row_scale.len()), &mut push);
    let length = norm(&push).max(f64::MIN_POSITIVE);
    push.iter_mut().for_each(|entry| *entry /= length);
    let layout = &problem.context.setting.layout;
    let [nudged, pushed, still] = [(&signs, step), (&push, step), (&push, 0.0)]
        .map(|(way, step)| Seen::new(layout, (0..n).map(|j| profile[j] + step * scale[j] * way[j]).collect()));

    let mut all = vec![Probed::default(); problem.locals.len()];
    problem.each(Phase::Rare, &mut all, |local, probed, public| {
        let x: Vec<f64> = local.span.clone().map(|j| public.profile[j] / scale[j]).collect();
        let [after_nudge, after_push, base] = [&nudged, &pushed, &still].map(|seen| {
            let mut gradient = vec![0.0; x.len()];
            seen.prepare(layout, local);
            local.objective.gradient(&x, &mut gradient);
            gradient
        });
        let (mut changed, mut moved) = (x.clone(), x.clone());
        let curvature = top_eigenvalue(x.len(), POWER_STEPS, |direction, out| {
            out.fill(0.0);
            // At a bound only one of the two moves is possible.
            for sign in [1.0, -1.0] {
                combine(&mut moved, &x, direction, |x, direction| x + sign * step * direction);
                local.objective.gradient(&moved, &mut changed);
                (0..x.len()).for_each(|j| out[j] += sign * (changed[j] - base[j]) / step);
            }
        });
        let mut totals = public.totals.clone();
        let feedback =
            top_eigenvalue(x.len(), if method == Method::Totals { POWER_STEPS } else { 0 }, |direction, out| {
                combine(&mut moved, direction, &local.objective.scale, |direction, scale| direction * scale);
                totals.copy_from_slice(&public.totals);
                layout.add_part(local.player, step, &moved, &mut totals);
                local.objective.prepare(Rivals::new(layout, local.player, &public.profile, Some(&totals)));
                local.objective.gradient(&x, &mut changed);
                combine(out, &changed, &base, |after, before| (after - before) / step);
            });
        let own_push = &push[local.span.clone()];
        combine(&mut changed, &after_push, &base, |after, before| (after - before) / step);
        let finite_or = |value: f64, other: f64| if value.is_finite() { value } else { other };
        *probed = Probed {
            interaction: finite_or(squared_distance(&after_nudge, &base) / (step * step), x.len() as f64),
            stiffness: dot(own_push, own_push) + finite_or(dot(own_push, &changed), 0.0),
            curvature: finite_or(curvature, 1.0).max(1.0),
            coupling: local.coupling.squared_norm().sqrt(),
            feedback: finite_or(feedback, 1.0),
        };
        Ok(())
    })?;
    Ok(all)
}
