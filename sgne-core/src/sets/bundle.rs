//! The proximal step of a maximum of cuts, by a dual active-set method on dense factors.
//!
//! The step minimises `|x - target|² / 2 + step · r` with `r` above every cut. In the variables
//! `(x, -r / κ)`, where κ is the cuts' steepness, cuts and constraints are alike half-spaces. The
//! normals of those that hold with equality are kept as Q R, so that one joins or leaves in O(n²)
//! and the factors serve the next call too.

use super::{Polytope, prox::Cut};
use crate::linalg::{axpy, dot, largest, norm, vectorised};
use serde::{Deserialize, Serialize};

/// A half-space may be broken by this fraction of the size of the numbers involved.
const ACCURACY: f64 = 4e-15;
/// κ is lowered if it is this many times what shapes the step.
const TOO_STEEP: f64 = 1e3;

/// With `Row` and `Bound`, the sign is -1 for the lower side.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Face {
    Cut(usize),
    Row(usize, f64),
    Bound(usize, f64),
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Member {
    face: Face,
    offset: f64,
    weight: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Bundle {
    members: Vec<Member>,
    /// Q and R by columns, each as long as `point`; they grow with the members.
    q: Vec<f64>,
    r: Vec<f64>,
    steepness: f64,
    /// What the cuts' weights add up to.
    mass: f64,
    /// A cut that has just been learnt, and is to enter next.
    newest: Option<usize>,
    row_lengths: Vec<f64>,
    point: Vec<f64>,
    coordinates: Vec<f64>,
    weights: Vec<f64>,
}

impl Bundle {
    pub fn new(set: &Polytope) -> Self {
        let (len, length) = (set.len() + 1, |row| set.rows.row(row).map(|entry| entry.1 * entry.1).sum::<f64>().sqrt());
        Self {
            members: Vec::with_capacity(len),
            q: Vec::new(),
            r: Vec::new(),
            steepness: 0.0,
            mass: 0.0,
            newest: None,
            row_lengths: (0..set.bounds.len()).map(length).collect(),
            point: vec![0.0; len],
            coordinates: vec![0.0; len],
            weights: vec![0.0; len],
        }
    }

    /// Takes note of a new cut, and starts afresh if it is much steeper than κ.
    pub fn project(&mut self, place: usize, cut: &Cut) {
        self.newest = Some(place);
        if cut.steepness > 16.0 * self.steepness {
            self.steepness = cut.steepness;
            self.members.clear();
        }
    }

    /// κ; any will do while all cuts are flat.
    fn unit(&self) -> f64 {
        if self.steepness > 0.0 { self.steepness } else { 1.0 }
    }

    /// Writes the step, and gives the cuts that shape it a positive weight. Returns about how many
    /// multiplications that took.
    pub fn minimise(&mut self, set: &Polytope, cuts: &mut [Cut], step: f64, target: &[f64], out: &mut [f64]) -> f64 {
        let mut work = 0.0;
        loop {
            work += self.solve(set, cuts, step, target, out);
            // The step is only as accurate as κ is small, and a steep cut may have next to no weight in it.
            let needed = cuts.iter().map(|cut| cut.weight * cut.steepness).sum::<f64>() + largest(target) / step;
            if !(0.0 < needed && TOO_STEEP * needed < self.steepness) {
                return work;
            }
            self.steepness = needed;
            self.members.clear();
        }
    }

    fn solve(&mut self, set: &Polytope, cuts: &mut [Cut], step: f64, target: &[f64], out: &mut [f64]) -> f64 {
        let mut passes = 0;
        let mass = step * self.unit();
        let factor = mass / std::mem::replace(&mut self.mass, mass);
        self.members.iter_mut().for_each(|member| member.weight *= factor);
        let newest = self.newest.take().map(Face::Cut).filter(|_| !self.members.is_empty());
        if self.members.is_empty() {
            self.enter(set, cuts, Face::Cut(cuts.len() - 1));
            self.members.iter_mut().for_each(|member| member.weight = mass);
        }
        vectorised(
            #[inline(always)]
            || {
                let mut last = newest.filter(|&face| self.enter(set, cuts, face));
                for _ in 0..50 + 10 * (cuts.len() + self.point.len() + self.row_lengths.len()) {
                    passes += 1;
                    self.settle(target);
                    let slack = ACCURACY * (largest(target) + largest(&self.point) + mass);
                    // A face that is broken again at once is so only by rounding.
                    match self.most_broken(set, cuts, slack).filter(|&face| last != Some(face)) {
                        Some(face) if self.enter(set, cuts, face) => last = Some(face),
                        _ => break,
                    }
                }
            },
        );
        out.copy_from_slice(&self.point[..target.len()]);
        cuts.iter_mut().for_each(|cut| cut.weight = 0.0);
        for member in &self.members {
            match member.face {
                Face::Cut(cut) => cuts[cut].weight = (member.weight / mass).max(f64::MIN_POSITIVE),
                Face::Bound(j, sign) => out[j] = -sign * member.offset,
                Face::Row(..) => {}
            }
        }
        set.clip(out);
        (passes * (self.point.len() + 8) * (8 * self.members.len() + cuts.len() + 8)) as f64
    }

    /// The multipliers of the rows that held the last step.
    pub fn multipliers(&self) -> impl Iterator<Item = (usize, f64)> {
        self.members.iter().filter_map(|member| match member.face {
            Face::Row(row, sign) => Some((row, sign * member.weight / self.row_lengths[row])),
            _ => None,
        })
    }

    /// Moves the weights to their optimum for the members, dropping those that reach zero.
    #[inline(always)]
    fn settle(&mut self, target: &[f64]) {
        let (n, len) = (target.len(), self.point.len());
        loop {
            let Self { members, q, r, coordinates, weights, point, .. } = self;
            let (y, best) = (&mut coordinates[..members.len()], &mut weights[..members.len()]);
            for (i, (member, column)) in members.iter().zip(r.chunks_exact(len)).enumerate() {
                y[i] = (member.offset - dot(&column[..i], y)) / column[i];
            }
            let (mut along, mut square) = (0.0, 0.0);
            for (y, column) in y.iter_mut().zip(q.chunks_exact(len)) {
                *y += dot(target, column);
                (along, square) = (along + column[n] * *y, square + column[n] * column[n]);
            }
            // The target's last entry is free; it is what makes the cuts' weights add up.
            let height = (self.mass - along) / square;
            y.iter_mut().zip(q.chunks_exact(len)).for_each(|(y, column)| *y += height * column[n]);
            best.copy_from_slice(y);
            substitute(r, len, best);
            let falling = members.iter().zip(&*best).enumerate().filter(|(_, (_, best))| **best < 0.0);
            let reaches = falling.map(|(i, (member, best))| (i, member.weight / (member.weight - best)));
            let blocking = reaches.min_by(|a, b| a.1.total_cmp(&b.1));
            let reach = blocking.map_or(1.0, |blocking| blocking.1);
            for (member, best) in members.iter_mut().zip(&*best) {
                member.weight = (member.weight + reach * (best - member.weight)).max(0.0);
            }
            let Some((leaving, _)) = blocking else {
                point[..n].copy_from_slice(target);
                point[n] = height;
                return y.iter().zip(q.chunks_exact(len)).for_each(|(y, column)| axpy(point, -y, column));
            };
            self.leave(leaving);
        }
    }

    #[inline(always)]
    fn most_broken(&self, set: &Polytope, cuts: &[Cut], slack: f64) -> Option<Face> {
        let (x, height, unit) = (&self.point[..set.len()], self.point[set.len()], self.unit().recip());
        let mut worst = (slack, None);
        let mut consider = |excess: f64, face: Face| {
            if excess > worst.0 && self.members.iter().all(|member| member.face != face) {
                worst = (excess, Some(face));
            }
        };
        for (j, ((x, lower), upper)) in x.iter().zip(&set.lower).zip(&set.upper).enumerate() {
            consider(x - upper, Face::Bound(j, 1.0));
            consider(lower - x, Face::Bound(j, -1.0));
        }
        for (row, length) in self.row_lengths.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
            let excess = (set.rows.row_dot(row, x) - set.bounds[row]) / length;
            let sign = if set.equal[row] { excess.signum() } else { 1.0 };
            consider(sign * excess, Face::Row(row, sign));
        }
        for (k, cut) in cuts.iter().enumerate() {
            consider(unit * cut.at(x) + height, Face::Cut(k));
        }
        worst.1
    }

    /// Makes a face a member. If its normal is a mix of the members', one of them makes way;
    /// returns false if none can.
    #[inline(always)]
    fn enter(&mut self, set: &Polytope, cuts: &[Cut], face: Face) -> bool {
        let (len, mut weight) = (self.point.len(), 0.0);
        loop {
            let (count, unit) = (self.members.len(), self.unit());
            let Self { members, q, r, coordinates, weights: normal, .. } = self;
            normal.fill(0.0);
            let offset = match face {
                Face::Cut(k) => {
                    axpy(normal, 1.0 / unit, &cuts[k].slope);
                    normal[len - 1] = 1.0;
                    cuts[k].offset / unit
                }
                Face::Row(row, sign) => {
                    let factor = sign / self.row_lengths[row];
                    set.rows.row(row).for_each(|(j, v)| normal[j] += factor * v);
                    -factor * set.bounds[row]
                }
                Face::Bound(j, sign) => {
                    normal[j] = sign;
                    if sign > 0.0 { -set.upper[j] } else { set.lower[j] }
                }
            };
            let mix = &mut coordinates[..count];
            mix.fill(0.0);
            // A second pass removes what rounding left of the first.
            for _ in 0..2 {
                for (mix, column) in mix.iter_mut().zip(q.chunks_exact(len)) {
                    let along = dot(normal, column);
                    axpy(normal, -along, column);
                    *mix += along;
                }
            }
            let rest = norm(normal);
            if rest > 1e-11 && count < len {
                [&mut *q, &mut *r]
                    .into_iter()
                    .for_each(|factor| factor.resize(factor.len().max((count + 1) * len), 0.0));
                q[count * len..].iter_mut().zip(&*normal).for_each(|(q, entry)| *q = entry / rest);
                r[count * len..][..count].copy_from_slice(mix);
                r[count * len + count] = rest;
                members.push(Member { face, offset, weight });
                return true;
            }
            substitute(r, len, mix);
            let least = 1e-11 * largest(mix);
            let reaches = (0..count).filter(|&i| mix[i] > least).map(|i| (i, members[i].weight / mix[i]));
            let Some((leaving, reach)) = reaches.min_by(|a, b| a.1.total_cmp(&b.1)) else { return false };
            members
                .iter_mut()
                .zip(&*mix)
                .for_each(|(member, mix)| member.weight = (member.weight - reach * mix).max(0.0));
            weight += reach;
            self.leave(leaving);
        }
    }

    /// Removes a member, and makes R triangular again by Givens rotations.
    #[inline(always)]
    fn leave(&mut self, place: usize) {
        let (len, Self { members, q, r, .. }) = (self.point.len(), self);
        r.copy_within((place + 1) * len..members.len() * len, place * len);
        members.remove(place);
        for i in place..members.len() {
            let (a, b) = (r[i * len + i], r[i * len + i + 1]);
            let length = (a * a + b * b).sqrt();
            let (cos, sin) = (a / length, b / length);
            let rotated = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for column in r[i * len..members.len() * len].chunks_exact_mut(len) {
                (column[i], column[i + 1]) = rotated(column[i], column[i + 1]);
            }
            let (first, second) = q[i * len..(i + 2) * len].split_at_mut(len);
            first.iter_mut().zip(second).for_each(|(a, b)| (*a, *b) = rotated(*a, *b));
        }
    }
}

/// Solves with the leading part of R, in place.
#[inline(always)]
fn substitute(r: &[f64], len: usize, rhs: &mut [f64]) {
    for i in (0..rhs.len()).rev() {
        let value = rhs[i] / r[i * len + i];
        rhs[i] = value;
        axpy(&mut rhs[..i], -value, &r[i * len..]);
    }
}
