//! The conditions as a map G, in the order of elimination and without their fixed unknowns.

use super::{Conditions, Nonlinear, Role};
use crate::linalg::direct::{Analysis, Square};
use crate::linalg::{all_finite, clip, update};

const FIXED: u32 = u32::MAX;

/// The nonlinear terms, with what ties them to the order of elimination.
struct Varying<'a> {
    terms: Box<dyn Nonlinear + 'a>,
    /// Each derivative's place in `jacobian`, unless it belongs to a fixed unknown.
    slots: Vec<u32>,
    derivatives: Vec<f64>,
    jacobian: Square,
    /// Room for one number for each of the author's unknowns.
    rows: Vec<f64>,
    /// The author's point at which the derivatives were taken, and the rows' sizes there.
    taken_at: Vec<f64>,
    sizes: Vec<f64>,
}

pub(crate) struct System<'a> {
    /// The author's number of each unknown.
    pub(super) origin: Vec<u32>,
    pub(super) roles: Vec<Role>,
    pub(super) bounds: Vec<[f64; 2]>,
    /// G is this sign times the author's row.
    pub(super) signs: Vec<f64>,
    pub(super) analysis: Analysis,
    constant: Vec<f64>,
    /// The size of the terms in each constant.
    given: Vec<f64>,
    linear: Square,
    varying: Option<Varying<'a>>,
    /// A point in the author's numbers, which holds the fixed unknowns.
    whole: Vec<f64>,
    /// The factor on each of the author's rows.
    pub(super) factors: Vec<f64>,
    /// The terms of the auxiliary unknowns' rows, in the author's numbers and order.
    definitions: Vec<([u32; 2], f64)>,
}

/// The entries off the diagonal in the rows that `counts` selects, by rows.
pub(super) fn rows_of(
    entries: impl Iterator<Item = ([u32; 2], f64)>,
    counts: impl Fn(usize) -> bool,
) -> Vec<([u32; 2], f64)> {
    let mut terms: Vec<_> = entries.filter(|&([i, j], _)| i != j && counts(i as usize)).collect();
    terms.sort_by_key(|term| term.0[0]);
    terms
}

/// Makes the row of each auxiliary unknown and each slope as large as its column. The conditions of
/// a game with a potential are then usually symmetric, which halves the work of factoring them.
fn row_factors(roles: &[Role], entries: impl Iterator<Item = ([u32; 2], f64)> + Clone) -> Vec<f64> {
    let has_no_units = |row: usize| matches!(roles[row], Role::Auxiliary | Role::Slope | Role::Level);
    let (mut factors, mut largest) = (vec![1.0; roles.len()], vec![0.0f64; roles.len()]);
    for ([i, j], value) in entries.clone().filter(|entry| has_no_units(entry.0[1] as usize)) {
        let counts = matches!(roles[i as usize], Role::Decision | Role::Plan);
        largest[j as usize] = largest[j as usize].max(if counts { value.abs() } else { 0.0 });
    }
    let rows = rows_of(entries, has_no_units);
    let of_levels = |wanted: bool| {
        let all = rows.chunk_by(|a, b| a.0[0] == b.0[0]).rev();
        all.filter(move |terms| (roles[terms[0].0[0] as usize] == Role::Level) == wanted)
    };
    for terms in of_levels(false).chain(of_levels(true)) {
        let row = terms[0].0[0] as usize;
        let levels = terms.iter().filter(|term| roles[row] == Role::Slope && roles[term.0[1] as usize] == Role::Level);
        // A slope that only a level needs has no column to go by, and goes by the level's.
        let factor = match largest[row] {
            _ if roles[row] == Role::Level => largest[row] / terms[0].1.abs(),
            0.0 => levels.map(|term| largest[term.0[1] as usize] / term.1.abs()).fold(0.0, f64::max),
            size => size / terms.iter().map(|term| term.1.abs()).fold(0.0, f64::max),
        };
        factors[row] = if factor.is_normal() { factor } else { 1.0 };
        for &([_, j], v) in terms {
            let (known, size) = (&mut largest[j as usize], (factors[row] * v).abs());
            *known = if roles[j as usize] == Role::Level { size } else { known.max(size) };
        }
    }
    factors
}

impl<'a> System<'a> {
    /// Analyses the conditions. `start` holds the first unknowns, and the nonlinear terms are
    /// defined there.
    pub fn new(conditions: Conditions, mut nonlinear: Option<Box<dyn Nonlinear + 'a>>, start: &[f64]) -> Self {
        let Conditions { roles, bounds, constant, mut places, mut values } = conditions;
        let first = |(j, &[lower, upper]): (usize, &[f64; 2])| clip(start.get(j).copied().unwrap_or(0.0), lower, upper);
        let mut whole: Vec<f64> = bounds.iter().enumerate().map(first).collect();
        let definitions =
            rows_of(places.iter().copied().zip(values.iter().copied()), |row| roles[row] == Role::Auxiliary);
        define(&definitions, &mut whole);
        let (mut derivatives, mut rows) = (Vec::new(), Vec::new());
        if let Some(terms) = &mut nonlinear {
            (derivatives, rows) = (vec![0.0; terms.pattern().len()], vec![0.0; whole.len()]);
            terms.differentiate(&whole, &mut derivatives, &mut rows);
        }
        let pattern = nonlinear.as_ref().map_or(&[][..], |terms| terms.pattern());

        let mut origin: Vec<u32> =
            (0..).zip(&bounds).filter(|(_, [lower, upper])| lower < upper).map(|j| j.0).collect();
        let mut number = vec![FIXED; roles.len()];
        (0..).zip(&origin).for_each(|(k, &j)| number[j as usize] = k);
        let is_free = |place: &[u32; 2]| place.iter().all(|&j| number[j as usize] != FIXED);
        let (mut given, mut constant, mut kept): (Vec<f64>, _, _) =
            (constant.iter().map(|q| q.abs()).collect(), constant, 0);
        for entry in 0..places.len() {
            let (place @ [i, j], value) = (places[entry], values[entry]);
            if is_free(&place) {
                (places[kept], values[kept], kept) = (place, value, kept + 1);
            } else if number[j as usize] == FIXED {
                constant[i as usize] += value * whole[j as usize];
                given[i as usize] += (value * whole[j as usize]).abs();
            }
        }
        places.truncate(kept);
        values.truncate(kept);
        places.extend(pattern.iter().filter(|place| is_free(place)));
        values.extend(pattern.iter().zip(&derivatives).filter(|entry| is_free(entry.0)).map(|entry| entry.1));
        let factors = row_factors(&roles, places.iter().copied().zip(values.iter().copied()));
        values.iter_mut().zip(&places).for_each(|(value, place)| *value *= factors[place[0] as usize]);

        places.iter_mut().for_each(|place| *place = place.map(|j| number[j as usize]));
        let analysis = Analysis::new(origin.len(), &places);
        places.iter_mut().for_each(|place| *place = place.map(|j| analysis.place[j as usize]));
        origin.clone().into_iter().zip(&analysis.place).for_each(|(j, &place)| origin[place as usize] = j);
        let (mut linear, slots) = Square::new(origin.len(), &places);
        slots.iter().zip(&values[..kept]).for_each(|(&slot, value)| linear.values[slot as usize] += value);
        let mut free_slots = slots[kept..].iter().copied();
        let slots = pattern.iter().map(|place| is_free(place).then(|| free_slots.next()).flatten().unwrap_or(FIXED));
        let slots = slots.collect();
        let varying = nonlinear.map(|terms| Varying {
            terms,
            slots,
            derivatives,
            jacobian: linear.clone(),
            sizes: rows.clone(),
            rows,
            taken_at: whole.clone(),
        });
        if varying.is_none() {
            linear.fold();
        }

        let ordered = |of: &[f64]| origin.iter().map(|&j| factors[j as usize] * of[j as usize]).collect();
        // Only curvature would bring the iterates back from a far start, and an affine map needs none.
        let is_flat = |(&j, &entry): (&u32, &f64)| roles[j as usize] == Role::Decision && entry == 0.0;
        if varying.is_none() && origin.iter().zip(linear.diagonal()).any(is_flat) {
            whole.iter_mut().zip(&bounds).for_each(|(x, &[lower, upper])| *x = clip(0.0, lower, upper));
            define(&definitions, &mut whole);
        }
        let roles: Vec<Role> = origin.iter().map(|&j| roles[j as usize]).collect();
        Self {
            constant: ordered(&constant),
            given: ordered(&given),
            bounds: origin.iter().map(|&j| bounds[j as usize]).collect(),
            signs: roles.iter().map(|role| if role.is_negated() { -1.0 } else { 1.0 }).collect(),
            roles,
            origin,
            analysis,
            linear,
            varying,
            whole,
            factors,
            definitions,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.origin.len()
    }

    /// The number of the author's unknowns.
    pub(super) fn authors_len(&self) -> usize {
        self.whole.len()
    }

    /// Whether an unknown with this value is held in a solution: it stands on a bound, or is a width.
    pub(super) fn is_held(&self, unknown: usize, value: f64) -> bool {
        self.bounds[unknown].contains(&value) || self.roles[unknown] == Role::Width
    }

    /// The multiplications of one factorisation, the numbers that a solve with it reads, and the unknowns.
    pub fn work(&self) -> [f64; 3] {
        let triangles = if self.varying.is_none() && self.linear.is_symmetric() { 1.0 } else { 2.0 };
        [
            triangles * self.analysis.work(),
            2.0 * (self.analysis.entries() + self.linear.values.len()) as f64,
            self.len() as f64,
        ]
    }

    pub(super) fn is_affine(&self) -> bool {
        self.varying.is_none()
    }

    /// The author's rows' Jacobian, where they were last linearised.
    pub(super) fn jacobian(&self) -> &Square {
        self.varying.as_ref().map_or(&self.linear, |varying| &varying.jacobian)
    }

    /// The point that was last given in the author's numbers; at first, the start.
    pub(super) fn gather(&self) -> Vec<f64> {
        self.origin.iter().map(|&j| self.whole[j as usize]).collect()
    }

    /// A point in the author's numbers, within its bounds.
    pub(super) fn scatter(&mut self, point: &[f64]) -> &[f64] {
        for ((&j, &value), &[lower, upper]) in self.origin.iter().zip(point).zip(&self.bounds) {
            self.whole[j as usize] = clip(value, lower, upper);
        }
        define(&self.definitions, &mut self.whole);
        &self.whole
    }

    /// The point with the author's first unknowns replaced.
    pub(super) fn replaced(&mut self, point: &[f64], first: &[f64]) -> Vec<f64> {
        let pick = |(&j, &old): (&u32, &f64)| first.get(j as usize).copied().unwrap_or(old);
        self.scatter(&Vec::from_iter(self.origin.iter().zip(point).map(pick)));
        self.gather()
    }

    /// The author's first `len` entries of a vector, with zeros for fixed unknowns.
    pub(super) fn first_entries(&self, vector: &[f64], len: usize) -> Vec<f64> {
        let mut entries = vec![0.0; len];
        self.origin
            .iter()
            .zip(vector)
            .filter(|entry| (*entry.0 as usize) < len)
            .for_each(|(&j, &value)| entries[j as usize] = value);
        entries
    }

    /// The length of the decisions that are fixed.
    pub(super) fn fixed_length(&self, decisions: usize) -> f64 {
        let mut fixed = self.whole[..decisions].to_vec();
        self.origin.iter().for_each(|&j| fixed.get_mut(j as usize).into_iter().for_each(|x| *x = 0.0));
        crate::linalg::norm(&fixed)
    }

    /// Writes G, and says whether it is finite. Nonlinear terms see only points within the bounds,
    /// so for them the point is moved there first.
    pub(super) fn evaluate(&mut self, point: &mut [f64], out: &mut [f64]) -> bool {
        out.copy_from_slice(&self.constant);
        if !self.is_affine() {
            self.scatter(point);
        }
        if let Some(Varying { terms, rows, .. }) = &mut self.varying {
            rows.fill(0.0);
            terms.add(&mut self.whole, rows);
            for ((out, point), &j) in out.iter_mut().zip(&mut *point).zip(&self.origin) {
                (*point, *out) = (self.whole[j as usize], *out + self.factors[j as usize] * rows[j as usize]);
            }
        }
        self.linear.add_product(point, out);
        update(out, &self.signs, |row, sign| sign * row);
        all_finite(out)
    }

    /// Renews the Jacobian, and writes the size of each row's constant and nonlinear terms.
    pub(super) fn differentiate(&mut self, point: &[f64], sizes: &mut [f64]) {
        sizes.copy_from_slice(&self.given);
        if !self.is_affine() {
            self.scatter(point);
        }
        let Some(Varying { terms, slots, derivatives, jacobian, taken_at, sizes: rows, .. }) = &mut self.varying else {
            return;
        };
        if *taken_at != self.whole {
            taken_at.clone_from(&self.whole);
            rows.fill(0.0);
            terms.differentiate(&self.whole, derivatives, rows);
        }
        sizes.iter_mut().zip(&self.origin).for_each(|(size, &j)| *size += self.factors[j as usize] * rows[j as usize]);
        jacobian.values.clone_from(&self.linear.values);
        for ((&slot, [row, _]), derivative) in slots.iter().zip(terms.pattern()).zip(&*derivatives) {
            if slot != FIXED {
                jacobian.values[slot as usize] += self.factors[*row as usize] * derivative;
            }
        }
        jacobian.fold();
    }

    /// `out = G' step`
    pub(super) fn multiply(&self, step: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.jacobian().add_product(step, out);
        update(out, &self.signs, |row, sign| sign * row);
    }
}

/// Gives the auxiliary unknowns their values.
pub(super) fn define(definitions: &[([u32; 2], f64)], point: &mut [f64]) {
    for terms in definitions.chunk_by(|a, b| a.0[0] == b.0[0]) {
        point[terms[0].0[0] as usize] = terms.iter().map(|&([_, j], value)| value * point[j as usize]).sum();
    }
}
