//! One Newton step: linearises the game at a point, and solves the linear game exactly.
//!
//! The Jacobian is dense and comes from differences, so this is for small games that are too
//! ill-conditioned, or too nearly linear, for first-order steps.

use super::interior::AffineGame;
use crate::error::Result;
use crate::linalg::{Matrix, Vector, all_finite};
use crate::problem::{Point, Problem};
use crate::sets::{Effort, Lesson};
use crate::team::Phase;

const LARGEST: usize = 1500;

pub(super) fn applies(problem: &Problem) -> bool {
    problem.stage.team.is_whole() && problem.scale.len() + problem.row_scale.len() <= LARGEST
}

impl Problem<'_> {
    /// All players' smooth gradients at a scaled profile. The process must hold all players.
    pub fn pseudogradient(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        let layout = &self.stage.setting.layout;
        self.publish((0..layout.players()).map(|player| &x[layout.span(player)]));
        let mut gradient = vec![0.0; x.len()];
        let mut rest = &mut gradient[..];
        let mut parts: Vec<&mut [f64]> =
            self.locals.iter().filter_map(|local| rest.split_off_mut(..local.span.len())).collect();
        self.each(Phase::Second, &mut parts, |local, out, public| {
            local.objective.prepare(public.rivals(local.player));
            local.objective.gradient(&x[local.span.clone()], out);
            Ok(())
        })?;
        Ok(gradient)
    }
}

/// The equilibrium of the game linearised at `point`, and whether the known cuts describe every
/// piecewise-linear cost there. `size` is the scaled length of a typical point.
pub(super) fn step(problem: &mut Problem, point: &Point, size: f64) -> Result<Option<(Point, bool)>> {
    let x = problem.split(&point.profile).concat();
    let (n, setting) = (x.len(), problem.stage.setting);
    let mut set = setting.joint_set().scaled(&problem.scale);
    let gradient = problem.pseudogradient(&x)?;
    let kinked: Vec<usize> = (0..problem.locals.len()).filter(|&i| !problem.locals[i].set.cuts().is_empty()).collect();
    let len = n + kinked.len();

    let quadratic = setting.is_quadratic();
    let (mut matrix, mut moved) = (Matrix::zeros(len, len), x.clone());
    for j in (0..n).filter(|&j| set.lower[j] < set.upper[j]) {
        let wanted = if quadratic { size + x[j].abs() } else { 1e-7 * x[j].abs() + 1e-9 * size };
        let (up, down) = (set.upper[j] - x[j], x[j] - set.lower[j]);
        moved[j] += if up >= down { wanted.min(0.5 * up) } else { -wanted.min(0.5 * down) };
        let (changed, step) = (problem.pseudogradient(&moved)?, std::mem::replace(&mut moved[j], x[j]) - x[j]);
        (0..n).for_each(|i| matrix[(i, j)] = (changed[i] - gradient[i]) / step);
    }

    // Each piecewise-linear cost is a further variable, with slope 1, that lies above its cuts.
    let (mut centre, mut slope) = (x, gradient);
    set.rows.widen(len);
    for local in kinked.iter().map(|&i| &problem.locals[i]) {
        let (cuts, own) = (local.set.cuts(), &centre[local.span.clone()]);
        let steepness = cuts.iter().map(|cut| cut.steepness).fold(1e-6 * size, f64::max);
        let level = cuts.iter().map(|cut| cut.at(own)).fold(f64::NEG_INFINITY, f64::max);
        for cut in cuts {
            set.push(
                local.span.clone().zip(cut.slope.iter().copied()).chain([(centre.len(), -steepness)]),
                -cut.offset,
                false,
            );
        }
        set.lower.push(f64::NEG_INFINITY);
        set.upper.push(f64::INFINITY);
        centre.push(level / steepness);
        slope.push(steepness);
    }
    if !all_finite(matrix.as_slice()) || !all_finite(&slope) {
        return Ok(None);
    }
    let Some((solution, mut multipliers)) =
        AffineGame::new(matrix, Vector::from_vec(slope), &set, &centre, size).solve()
    else {
        return Ok(None);
    };

    multipliers.truncate(point.multipliers.len());
    let mut next = Point { profile: vec![0.0; n], multipliers };
    let mut complete = true;
    for local in &mut problem.locals {
        let own = &solution[local.span.clone()];
        local.objective.unscale(own, &mut next.profile[local.span.clone()]);
        let mut clipped = own.to_vec();
        local.set.set.clip(&mut clipped);
        complete &= local.set.learn(&mut local.objective, 1.0, Effort::EXACT, &clipped)? == Lesson::Exact;
    }
    Ok(Some((next, complete)))
}
