//! Searches for evidence that a cost is not convex, or that the game is not monotone.
//!
//! Both mean a pair of feasible points between which the gradient falls. Such a pair is proof.
//! Finding none is not: the search looks at the point's neighbourhood and a few points far off.

use crate::error::{Error, Result, short, sketch};
use crate::linalg::{Matrix, axpy, clip, combine, dot, generic_vector, norm};
use crate::problem::{Local, Problem};
use crate::team::Phase;

/// Finite differences of a gradient, around a point moved just inside its box.
struct Probe {
    centre: Vec<f64>,
    /// 1 for a variable with room to move, else 0.
    movable: Vec<f64>,
    step: f64,
}

impl Probe {
    fn new(x: &[f64], ends: impl Iterator<Item = (f64, f64)>, size: f64) -> Self {
        let step = 1e-4 * size;
        let place = |(&x, (lower, upper)): (&f64, (f64, f64))| {
            if upper - lower > 4.0 * step { (clip(x, lower + 2.0 * step, upper - 2.0 * step), 1.0) } else { (x, 0.0) }
        };
        let (centre, movable) = x.iter().zip(ends).map(place).unzip();
        Self { centre, movable, step }
    }

    fn at(&self, direction: &[f64], sign: f64) -> Vec<f64> {
        self.centre.iter().zip(direction).map(|(x, d)| x + sign * self.step * d).collect()
    }

    /// A direction d of length 1 with d·Jd < 0, among the first `size` of Arnoldi's vectors.
    fn falling_direction(
        &self,
        size: usize,
        mut gradient: impl FnMut(&[f64]) -> Result<Vec<f64>>,
    ) -> Result<Option<Vec<f64>>> {
        let (n, base) = (self.centre.len(), gradient(&self.centre)?);
        let (mut basis, mut projected, mut next) =
            (Vec::<Vec<f64>>::new(), Matrix::zeros(size, size), generic_vector(n));
        crate::linalg::update(&mut next, &self.movable, |entry, movable| entry * movable);
        for k in 0..size {
            let length = norm(&next);
            if !(1e-7..f64::INFINITY).contains(&length) {
                break;
            }
            if k > 0 {
                projected[(k, k - 1)] = length;
            }
            basis.push(next.iter().map(|entry| entry / length).collect());
            let moved = gradient(&self.at(&basis[k], 1.0))?;
            (0..n).for_each(|j| next[j] = self.movable[j] * (moved[j] - base[j]) / self.step);
            for (i, vector) in basis.iter().enumerate() {
                projected[(i, k)] = dot(&next, vector);
                axpy(&mut next, -projected[(i, k)], vector);
            }
        }
        let projected = projected.view((0, 0), (basis.len(), basis.len()));
        let symmetric = (projected + projected.transpose()) / 2.0;
        let shifted =
            &symmetric + Matrix::identity(basis.len(), basis.len()) * (1e-9 * projected.norm() + f64::MIN_POSITIVE);
        if !symmetric.sum().is_finite() || shifted.cholesky().is_some() {
            return Ok(None);
        }
        let (eigen, mut direction) = (symmetric.symmetric_eigen(), vec![0.0; n]);
        basis
            .iter()
            .zip(eigen.eigenvectors.column(eigen.eigenvalues.imin()))
            .for_each(|(vector, &weight)| axpy(&mut direction, weight, vector));
        Ok(Some(direction))
    }
}

/// `(g(b) - g(a)) · (b - a) / |b - a|²`, if it is negative beyond doubt.
fn fall(points: [&[f64]; 2], gradients: [&[f64]; 2]) -> Option<f64> {
    let (mut step, mut change) = (points[0].to_vec(), points[0].to_vec());
    combine(&mut step, points[1], points[0], |b, a| b - a);
    combine(&mut change, gradients[1], gradients[0], |b, a| b - a);
    let (bend, noise) =
        (dot(&step, &change), norm(&step) * (1e-7 * norm(&change) + 1e-11 * (norm(gradients[0]) + norm(gradients[1]))));
    (bend < -noise && norm(&step) > 1e-9 * norm(points[0])).then(|| bend / dot(&step, &step))
}

/// Fails if the player's cost, with its rivals as last prepared, is seen not to be convex.
pub(super) fn require_convex(local: &mut Local, x: &[f64], size: f64) -> Result<()> {
    let (n, Local { objective, set, .. }) = (x.len(), local);
    let mut gradient = |x: &[f64]| {
        let mut out = vec![0.0; n];
        objective.gradient(x, &mut out);
        out
    };
    let probe = Probe::new(x, set.set.lower.iter().copied().zip(set.set.upper.iter().copied()), size);
    let direction = probe.falling_direction(if n <= 40 { n } else { 8 }, |x| Ok(gradient(x)))?;
    let near = direction.map(|direction| [probe.at(&direction, -1.0), probe.at(&direction, 1.0)]);
    let noise = generic_vector(n);
    let far =
        |reach: f64| x.iter().zip(&noise).map(|(x, noise)| x + reach * size * noise.signum()).collect::<Vec<f64>>();
    let distant = [[0.3, 0.6], [-0.3, -0.6], [1.0, 2.0], [-1.0, -2.0]].map(|pair| pair.map(far));
    let pairs: Vec<[Vec<f64>; 2]> = near.into_iter().chain(distant).collect();
    for mut pair in pairs {
        // The cheap test on the box comes first; only what fails there is projected.
        pair.iter_mut().for_each(|point| set.set.clip(point));
        let mut falls = |[a, b]: &[Vec<f64>; 2]| fall([a, b], [&gradient(a), &gradient(b)]).is_some();
        if falls(&pair) && (pair.iter_mut().for_each(|point| set.project(&point.clone(), point)), falls(&pair)).1 {
            let mut values = [0.0; 3];
            let middle: Vec<f64> = pair[0].iter().zip(&pair[1]).map(|(a, b)| 0.5 * (a + b)).collect();
            values
                .iter_mut()
                .zip([&pair[0], &middle, &pair[1]])
                .for_each(|(value, point)| *value = objective.smooth_value(point));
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

/// All players' smooth gradients at a scaled profile.
fn pseudogradient(problem: &mut Problem, x: &[f64]) -> Result<Vec<f64>> {
    let layout = &problem.context.setting.layout;
    problem.publish((0..layout.players()).map(|player| &x[layout.span(player)]));
    let mut gradient = vec![0.0; x.len()];
    let mut rest = &mut gradient[..];
    let mut parts: Vec<&mut [f64]> =
        problem.locals.iter().filter_map(|local| rest.split_off_mut(..local.span.len())).collect();
    problem.each(Phase::Second, &mut parts, |local, out, public| {
        local.objective.prepare(public.rivals(local.player));
        local.objective.gradient(&x[local.span.clone()], out);
        Ok(())
    })?;
    Ok(gradient)
}

/// Evidence that the game is not monotone near `x`. The process must hold all players.
pub(super) fn non_monotone(problem: &mut Problem, x: &[f64], size: f64, effort: usize) -> Result<Option<String>> {
    let ends = problem
        .locals
        .iter()
        .flat_map(|local| local.set.set.lower.iter().copied().zip(local.set.set.upper.iter().copied()));
    let probe = Probe::new(x, ends, size);
    let Some(direction) = probe.falling_direction(effort.min(x.len()), |x| pseudogradient(problem, x))? else {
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
    let (before, after) = (pseudogradient(problem, &a)?, pseudogradient(problem, &b)?);
    Ok(fall([&a, &b], [&before, &after]).map(|rate| {
        let share = |local: &Local| local.span.clone().map(|j| (after[j] - before[j]) * (b[j] - a[j])).sum::<f64>();
        let mut players: Vec<&Local> = problem.locals.iter().filter(|local| share(local) < 0.0).collect();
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
