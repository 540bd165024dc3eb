//! Searches for evidence that a cost is not convex, or that the game is not monotone.
//!
//! Both mean a pair of feasible points between which the gradient falls. Such a pair is proof.
//! Finding none is not: the search looks at the point's neighbourhood and a few points far off.

use crate::error::{Error, Result, short, sketch};
use crate::linalg::{Matrix, Probe, all_finite, axpy, combine, dot, generic_vector, norm, update};
use crate::problem::{Local, Problem};
use crate::sets::Polytope;
use crate::team::Phase;

/// A player with at most this many variables has its whole Hessian examined,
const WHOLE: usize = 40;
/// and any other this many of Arnoldi's vectors.
const ARNOLDI: usize = 8;
/// Where distant pairs of points lie, in typical lengths. An affine gradient needs only the first two.
const DISTANT: [[f64; 2]; 4] = [[1.0, 2.0], [-1.0, -2.0], [0.3, 0.6], [-0.3, -0.6]];
/// Any other is also looked at between the point and these distances from it, where an inflection shows.
const NEARBY: [f64; 6] = [1.0, -1.0, 1e-2, -1e-2, 1e-4, -1e-4];
/// A direction may hide an inflection if its curvature is below this part of the whole.
const FLAT: f64 = 1e-3;
/// The search for non-monotonicity takes up to the first of these many vectors near an equilibrium, all in a
/// game of up to the second, and the third at any other point.
const VECTORS: [usize; 3] = [12, 24, 100];
/// A change of the gradient is noise below this part of the gradient, or the second part of itself.
const NOISE: [f64; 2] = [1e-11, 1e-7];

/// A direction d of length 1 with d·Jd below `least` times the size of J, in a subspace of at most `size`
/// dimensions.
fn falling_direction(
    probe: &mut Probe,
    (size, least): (usize, f64),
    mut gradient: impl FnMut(&[f64], &mut [f64]) -> Result<()>,
) -> Result<Option<Vec<f64>>> {
    let n = probe.centre.len();
    gradient(&probe.centre, &mut probe.base)?;
    let (noise, mut size) = (NOISE[0] * norm(&probe.base) / probe.step, size.min(n));
    let (mut basis, mut projected) = (vec![0.0; size * n], Matrix::zeros(size, size));
    if size == n {
        for (k, (unit, column)) in basis.chunks_mut(n).zip(projected.as_mut_slice().chunks_mut(n)).enumerate() {
            unit[k] = probe.movable[k];
            probe.along(unit, &mut gradient, column)?;
        }
    } else {
        let mut next = generic_vector(n);
        update(&mut next, &probe.movable, |entry, movable| entry * movable);
        for k in 0..size {
            let length = norm(&next);
            if !(length > if k == 0 { 0.0 } else { noise + NOISE[1] * projected.norm() } && length.is_finite()) {
                size = k;
                break;
            } else if k > 0 {
                projected[(k, k - 1)] = length;
            }
            update(&mut basis[k * n..][..n], &next, |_, entry| entry / length);
            probe.along(&basis[k * n..][..n], &mut gradient, &mut next)?;
            for (i, vector) in basis.chunks(n).take(k + 1).enumerate() {
                projected[(i, k)] = dot(&next, vector);
                axpy(&mut next, -projected[(i, k)], vector);
            }
        }
    }
    let shift = (1e-2 * NOISE[1] - least) * projected.norm() + noise + f64::MIN_POSITIVE;
    let entry = |i: usize, j: usize| 0.5 * (projected[(i, j)] + projected[(j, i)]) + if i == j { shift } else { 0.0 };
    let is_dominant = |j: usize| 2.0 * entry(j, j) >= (0..size).map(|i| entry(i, j).abs()).sum();
    if !shift.is_finite() || (0..size).all(is_dominant) || Matrix::from_fn(size, size, entry).cholesky().is_some() {
        return Ok(None);
    }
    let (eigen, mut direction) = (Matrix::from_fn(size, size, entry).symmetric_eigen(), vec![0.0; n]);
    let weights = eigen.eigenvectors.column(eigen.eigenvalues.imin());
    basis.chunks(n).zip(weights).for_each(|(vector, &weight)| axpy(&mut direction, weight, vector));
    Ok(Some(direction))
}

/// `(g(b) - g(a)) · (b - a) / |b - a|²`, if it is negative beyond doubt.
fn fall(points: [&[f64]; 2], gradients: [&[f64]; 2]) -> Option<f64> {
    let (mut step, mut change) = (points[0].to_vec(), points[0].to_vec());
    combine(&mut step, points[1], points[0], |b, a| b - a);
    combine(&mut change, gradients[1], gradients[0], |b, a| b - a);
    let (bend, noise) = (
        dot(&step, &change),
        norm(&step) * (NOISE[1] * norm(&change) + NOISE[0] * (norm(gradients[0]) + norm(gradients[1]))),
    );
    let has_moved = step.iter().zip(points[0]).any(|(step, x)| step.abs() > 1e-9 * x.abs());
    (bend < -noise && has_moved).then(|| bend / dot(&step, &step))
}

/// Fails if the player's formula, with its rivals as last prepared, is seen not to be convex on its set; or if the rows
/// of that are `ignored`, on its box.
pub(super) fn require_convex(local: &mut Local, x: &[f64], size: f64, ignored: bool) -> Result<()> {
    let (n, Local { objective, set, .. }) = (x.len(), local);
    let (traits, slope) = (objective.description.traits, &mut vec![0.0; n][..]);
    _ = objective.formula(x, slope);
    let (size, is_quadratic) = (size.max(1e-3 * norm(slope)), traits.quadratic && !traits.piecewise);
    let search = (if n <= WHOLE { n } else { ARNOLDI }, if is_quadratic { 0.0 } else { FLAT });
    let mut probe = Probe::new(x, set.set.lower.iter().copied().zip(set.set.upper.iter().copied()), size);
    let direction = falling_direction(&mut probe, search, |x, out| {
        _ = objective.formula(x, out);
        Ok(())
    })?;
    let near = direction.as_ref().map(|direction| [probe.at(direction, -1.0), probe.at(direction, 1.0)]);
    let signs = generic_vector(n);
    let far = |reach: f64| Vec::from_iter(x.iter().zip(&signs).map(|(x, sign)| x + reach * size * sign.signum()));
    let distant = DISTANT.iter().take(if is_quadratic { 2 } else { DISTANT.len() });
    let mut pairs: Vec<[Vec<f64>; 2]> = near.into_iter().chain(distant.map(|pair| pair.map(far))).collect();
    // The scale of a variable without curvature is arbitrary, so these moves go by the user's units.
    let whole = x.iter().zip(&objective.scale).map(|(x, scale)| (x * scale).abs()).fold(1.0, f64::max);
    let width = |j: usize| x[j].abs().max((set.set.upper[j] - set.set.lower[j]).min(whole / objective.scale[j]));
    let way = Vec::from_iter((0..n).filter(|_| !is_quadratic).map(|j| width(j).copysign(signs[j])));
    for &reach in NEARBY.iter().filter(|_| !is_quadratic) {
        let along = |direction: &Vec<f64>| Vec::from_iter(x.iter().zip(direction).map(|(x, d)| x + reach * size * d));
        pairs.extend(direction.iter().map(|direction| [x.to_vec(), along(direction)]));
        // Of a move of all variables, only those are kept whose own slope falls.
        let (mut moved, mut changed) = (x.to_vec(), slope.to_vec());
        axpy(&mut moved, reach, &way);
        _ = objective.formula(&moved, &mut changed);
        let falls: Vec<bool> = (0..n).map(|j| (changed[j] - slope[j]) * (moved[j] - x[j]) < 0.0).collect();
        (0..n).filter(|&j| !falls[j]).for_each(|j| moved[j] = x[j]);
        pairs.extend(falls.contains(&true).then(|| [x.to_vec(), moved]));
    }
    for mut pair in pairs {
        let mut gradient = |x: &[f64]| {
            let mut out = vec![0.0; n];
            _ = objective.formula(x, &mut out);
            out
        };
        // The cheap test on the box comes first; only what fails there is projected.
        pair.iter_mut().for_each(|point| set.set.clip(point));
        let mut falls = |[a, b]: &[Vec<f64>; 2]| fall([a, b], [&gradient(a), &gradient(b)]).is_some();
        if falls(&pair)
            && (ignored || (pair.iter_mut().for_each(|point| set.project(&point.clone(), point)), falls(&pair)).1)
        {
            let mut values = [0.0; 3];
            let middle: Vec<f64> = pair[0].iter().zip(&pair[1]).map(|(a, b)| 0.5 * (a + b)).collect();
            values
                .iter_mut()
                .zip([&pair[0], &middle, &pair[1]])
                .for_each(|(value, point)| *value = objective.formula(point, slope)());
            if !all_finite(&values) {
                continue;
            }
            let most = (0..n)
                .max_by(|&i, &j| (pair[1][i] - pair[0][i]).abs().total_cmp(&(pair[1][j] - pair[0][j]).abs()))
                .unwrap_or(0);
            let [a, b] = pair.map(|point| {
                sketch(&point.iter().zip(&objective.scale).map(|(x, scale)| x * scale).collect::<Vec<_>>())
            });
            let (variable, bulge) =
                (objective.description.variable_name(most), values[1] - 0.5 * (values[0] + values[2]));
            let bulge = if bulge > 0.0 {
                format!(", and halfway it lies {} above the chord", short(bulge))
            } else {
                String::new()
            };
            let evidence = format!("its slope falls on the way from {a} to {b}, mostly along `{variable}`{bulge}");
            return Err(Error::NotConvex { player: objective.description.name.clone(), evidence });
        }
    }
    Ok(())
}

/// Whether a gradient is seen to fall in the box of `set`: next to `x`, or on the way from there to one of the `others`.
pub(super) fn is_falling(
    set: &Polytope,
    (x, size): (&[f64], f64),
    others: &[Vec<f64>],
    mut gradient: impl FnMut(&[f64], &mut [f64]),
) -> bool {
    let (n, mut probe) = (x.len(), Probe::new(x, set.lower.iter().copied().zip(set.upper.iter().copied()), size));
    let direction = falling_direction(&mut probe, (if n <= WHOLE { n } else { ARNOLDI }, 0.0), |x, out| {
        gradient(x, out);
        Ok(())
    });
    let near = direction.ok().flatten().map(|direction| [-1.0, 1.0].map(|sign| probe.at(&direction, sign)));
    near.iter().map(|[a, b]| [&a[..], b]).chain(others.iter().map(|other| [x, other])).any(|pair| {
        let mut slopes = [x.to_vec(), x.to_vec()];
        (0..2).for_each(|k| gradient(pair[k], &mut slopes[k]));
        fall(pair, [&slopes[0], &slopes[1]]).is_some()
    })
}

/// All players' smooth gradients at a scaled profile.
fn pseudogradient(problem: &mut Problem, x: &[f64], mut gradient: &mut [f64]) -> Result<()> {
    let layout = &problem.context.setting.layout;
    problem.publish((0..layout.players()).map(|player| &x[layout.span(player)]));
    let mut parts: Vec<&mut [f64]> =
        problem.locals.iter().filter_map(|local| gradient.split_off_mut(..local.span.len())).collect();
    problem.each(Phase::Second, &mut parts, |local, out, public| {
        local.objective.prepare(public.rivals(local.player));
        local.objective.gradient(&x[local.span.clone()], out);
        Ok(())
    })
}

/// Evidence that the game is not monotone near `x`. The process must hold all players.
pub(super) fn non_monotone(problem: &mut Problem, x: &[f64], size: f64, is_close: bool) -> Result<Option<String>> {
    let effort = (VECTORS[if is_close { usize::from(x.len() <= VECTORS[1]) } else { 2 }], 0.0);
    let ends = problem
        .locals
        .iter()
        .flat_map(|local| local.set.set.lower.iter().copied().zip(local.set.set.upper.iter().copied()));
    let mut probe = Probe::new(x, ends, size);
    let Some(direction) = falling_direction(&mut probe, effort, |x, out| pseudogradient(problem, x, out))? else {
        return Ok(None);
    };
    let [a, b] = [-1.0, 1.0].map(|sign| {
        let (target, mut point) = (probe.at(&direction, sign), vec![0.0; x.len()]);
        problem
            .locals
            .iter_mut()
            .for_each(|local| local.set.project(&target[local.span.clone()], &mut point[local.span.clone()]));
        point
    });
    let (mut before, mut after) = (a.clone(), b.clone());
    pseudogradient(problem, &a, &mut before)?;
    pseudogradient(problem, &b, &mut after)?;
    Ok(fall([&a, &b], [&before, &after]).map(|rate| {
        let share = |local: &Local| local.span.clone().map(|j| (after[j] - before[j]) * (b[j] - a[j])).sum::<f64>();
        let mut players: Vec<&Local> = problem.locals.iter().filter(|local| a[local.span.clone()] != b[local.span.clone()]).collect();
        players.sort_by(|p, q| share(p).total_cmp(&share(q)));
        let moves = players.iter().take(3).map(|local| {
            let change: Vec<f64> = local.span.clone().map(|j| (b[j] - a[j]) * problem.scale[j] / probe.step).collect();
            format!("`{}` along {}", local.objective.description.name, sketch(&change))
        });
        format!(
            "the game is not monotone: moving {} makes the marginal costs fall along the move (curvature {}, where a player's own is about 1). \
             It may have several equilibria, and no method is sure to find one",
            moves.collect::<Vec<_>>().join(" and "),
            short(rate)
        )
    }))
}
