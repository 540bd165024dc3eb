//! A DC grid with its generators, from a MATPOWER case.

use crate::matlab::{Fault, Row, matrices};
use sgne::files::Error;
use sgne::petgraph::unionfind::UnionFind;
use std::collections::HashMap;

/// Only what is in service. Powers are in MW.
#[derive(Debug)]
pub(crate) struct Grid {
    pub buses: Vec<Bus>,
    pub lines: Vec<Line>,
    pub generators: Vec<Generator>,
    /// The rows of the case's generators, in service or not.
    pub generator_rows: usize,
}

#[derive(Debug)]
pub(crate) struct Bus {
    pub number: u64,
    /// With what its shunt draws. It is negative where small generators outweigh the load.
    pub load: f64,
    /// The place of the bus in its island whose angle is zero.
    pub reference: usize,
}

#[derive(Debug)]
pub(crate) struct Line {
    /// Its row in the case, from 1.
    pub number: usize,
    pub ends: [usize; 2],
    /// MW for each radian.
    pub susceptance: f64,
    /// In radians.
    pub shift: f64,
    pub rating: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Generator {
    /// Its row in the case, from 1; 0 for a negative load.
    pub number: usize,
    pub bus: usize,
    pub pieces: Vec<Piece>,
}

/// A stretch of a cost curve, on which p MW cost `linear` p + `quadratic` p² an hour.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Piece {
    pub capacity: f64,
    pub linear: f64,
    pub quadratic: f64,
}

/// A column's place from 0, and MATPOWER's name for it.
type Column = (usize, &'static str);

const REFERENCE: f64 = 3.0;
const ISOLATED: f64 = 4.0;
/// The slopes of a published cost curve may fall by this part of their size, since its points are rounded.
const ROUNDED_SLOPE: f64 = 1e-3;

impl Row<'_> {
    /// It may be infinite.
    fn limit(&self, (place, name): Column) -> Result<f64, Fault> {
        let missing =
            || (self.line, format!("the row has {} numbers, and {name} is column {}", self.cells.len(), place + 1));
        let cell = self.cells.get(place).ok_or_else(missing)?;
        let number = cell.replace(['d', 'D'], "e").parse().ok().filter(|number: &f64| !number.is_nan());
        number.ok_or_else(|| {
            (self.line, format!("{name} is {:?}, which is not a number", String::from_iter(cell.chars().take(40))))
        })
    }

    fn number(&self, column: Column) -> Result<f64, Fault> {
        self.checked(column, f64::is_finite, "finite")
    }

    fn whole(&self, column: Column) -> Result<u64, Fault> {
        self.checked(column, |number| number as u64 as f64 == number, "a whole number").map(|number| number as u64)
    }

    fn checked(&self, column: Column, holds: fn(f64) -> bool, rule: &str) -> Result<f64, Fault> {
        let number = self.limit(column)?;
        if holds(number) {
            Ok(number)
        } else {
            Err((self.line, format!("{} is {number}, and must be {rule}", column.1)))
        }
    }
}

impl Grid {
    /// Errors call the text `file`.
    pub fn parse(text: &str, file: &str) -> Result<Self, Error> {
        Self::decode(text).map_err(|(line, cause)| Error::Invalid {
            file: file.into(),
            place: if line > 0 { format!("line {line}") } else { String::new() },
            cause,
        })
    }

    fn decode(text: &str) -> Result<Self, Fault> {
        let case = matrices(text, &["baseMVA", "bus", "gen", "branch", "gencost"])?;
        let table = |name: &str| {
            let rows = case
                .get(name)
                .ok_or_else(|| (0, format!("mpc.{name} is missing; a MATPOWER case with costs has it")))?;
            // The rows of costs differ in length by their kind.
            match rows.iter().find(|row| row.cells.len() != rows[0].cells.len() && name != "gencost") {
                Some(odd) => Err((
                    odd.line,
                    format!("the row has {} numbers, and the first has {}", odd.cells.len(), rows[0].cells.len()),
                )),
                None => Ok(&rows[..]),
            }
        };
        let (bus_rows, gen_rows, costs) = (table("bus")?, table("gen")?, table("gencost")?);
        let base = table("baseMVA")?.first().ok_or((0, "mpc.baseMVA is empty".to_owned()))?;
        let base = base.checked((0, "baseMVA"), |base| base > 0.0 && base.is_finite(), "positive")?;
        // A second half has the costs of reactive power.
        if costs.len() != gen_rows.len() && costs.len() != 2 * gen_rows.len() {
            let cause = format!("mpc.gencost has {} rows for {} generators", costs.len(), gen_rows.len());
            return Err((costs.first().map_or(0, |row| row.line), cause));
        }

        let (mut buses, mut places, mut references) = (Vec::new(), HashMap::new(), Vec::new());
        for row in bus_rows {
            let (number, kind) = (row.whole((0, "BUS_I"))?, row.number((1, "BUS_TYPE"))?);
            if places.insert(number, (kind != ISOLATED).then_some(buses.len())).is_some() {
                return Err((row.line, format!("bus {number} is listed twice")));
            } else if kind != ISOLATED {
                references.extend((kind == REFERENCE).then_some(buses.len()));
                buses.push(Bus { number, load: row.number((2, "PD"))? + row.number((4, "GS"))?, reference: 0 });
            }
        }
        let place = |row: &Row, column: Column| {
            let number = row.whole(column)?;
            places
                .get(&number)
                .copied()
                .ok_or_else(|| (row.line, format!("{} is {number}, and there is no such bus", column.1)))
        };

        let mut lines = Vec::new();
        for (number, row) in (1..).zip(table("branch")?) {
            let ends = place(row, (0, "F_BUS"))?.zip(place(row, (1, "T_BUS"))?);
            if let (Some((from, to)), true) = (ends, row.number((10, "BR_STATUS"))? > 0.0) {
                lines.push(Line::new(number, [from, to], base, row)?);
            }
        }
        let mut generators = Vec::new();
        for (number, (row, cost)) in (1..).zip(gen_rows.iter().zip(costs)) {
            let runs = row.number((7, "GEN_STATUS"))? > 0.0 && row.limit((8, "PMAX"))? > 0.0;
            if let Some(bus) = place(row, (0, "GEN_BUS"))?.filter(|_| runs) {
                generators.push(Generator::new(number, bus, row, cost)?);
            }
        }
        let mut islands = UnionFind::new(buses.len());
        lines.iter().for_each(|line| _ = islands.union(line.ends[0], line.ends[1]));
        let mut chosen = HashMap::new();
        for bus in references.into_iter().chain(0..buses.len()) {
            buses[bus].reference = *chosen.entry(islands.find_mut(bus)).or_insert(bus);
        }
        match buses.iter().any(|bus| bus.load > 0.0) {
            true => Ok(Self { buses, lines, generators, generator_rows: gen_rows.len() }),
            false => Err((0, "no bus has a load".into())),
        }
    }
}

impl Line {
    fn new(number: usize, ends: [usize; 2], base: f64, row: &Row) -> Result<Self, Fault> {
        let reactance = row.checked((3, "BR_X"), f64::is_normal, "finite and not 0 in a DC grid")?;
        // In both of these, 0 stands for none.
        let tap = Some(row.number((8, "TAP"))?).filter(|&tap| tap != 0.0).unwrap_or(1.0);
        let rating = row.checked((5, "RATE_A"), |rating| rating >= 0.0, "at least 0")?;
        let (rating, shift) =
            (if rating > 0.0 { rating } else { f64::INFINITY }, row.number((9, "SHIFT"))?.to_radians());
        Ok(Self { number, ends, susceptance: base / (reactance * tap), shift, rating })
    }
}

impl Generator {
    fn new(number: usize, bus: usize, row: &Row, cost: &Row) -> Result<Self, Fault> {
        let (capacity, count) = (row.limit((8, "PMAX"))?, cost.whole((3, "NCOST"))? as usize);
        let terms = |len: usize| (0..len).map(|k| cost.number((4 + k, "COST"))).collect::<Result<Vec<_>, _>>();
        let pieces = match cost.checked((0, "MODEL"), |model| model == 1.0 || model == 2.0, "1 or 2")? {
            1.0 => between_points(&terms(count.saturating_mul(2))?, capacity),
            _ => polynomial(&terms(count)?, capacity),
        };
        let pieces = pieces.map_err(|cause| (cost.line, format!("the cost of generator {number} {cause}")))?;
        Ok(Self { number, bus, pieces })
    }

    pub fn capacity(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.capacity).sum()
    }
}

/// The highest power comes first. The constant moves no decision, and is left out.
fn polynomial(terms: &[f64], capacity: f64) -> Result<Vec<Piece>, &'static str> {
    let term = |power: usize| terms.len().checked_sub(power + 1).map_or(0.0, |place| terms[place]);
    if (3..terms.len()).any(|power| term(power) != 0.0) {
        Err("has a degree above 2")
    } else if term(2) < 0.0 {
        Err("is not convex")
    } else {
        Ok(vec![Piece { capacity, linear: term(1), quadratic: term(2) }])
    }
}

/// Pairs of an output and its cost. The first and the last piece are extended to 0 and to the capacity.
fn between_points(points: &[f64], capacity: f64) -> Result<Vec<Piece>, &'static str> {
    let (points, mut pieces, mut start) = (points.as_chunks::<2>().0, Vec::<Piece>::new(), 0.0);
    if points.len() < 2 || !points.is_sorted_by(|a, b| a[0] < b[0]) {
        return Err("needs at least two points, with rising outputs");
    }
    for (place, pair) in points.windows(2).enumerate() {
        let linear = (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]);
        let end = if place + 2 == points.len() { capacity } else { pair[1][0].min(capacity) };
        if pieces.last().is_some_and(|last| linear < last.linear - ROUNDED_SLOPE * last.linear.abs()) && end > start {
            return Err("is not convex");
        } else if end > start {
            pieces.push(Piece { capacity: end - start, linear, quadratic: 0.0 });
            start = end;
        }
    }
    Ok(pieces)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cost_curve_covers_all_outputs_from_zero_to_the_capacity() {
        let pieces = |capacity| {
            let pieces = between_points(&[10.0, 100.0, 20.0, 200.0, 40.0, 800.0], capacity).unwrap();
            Vec::from_iter(pieces.iter().map(|piece| (piece.capacity, piece.linear)))
        };
        assert_eq!([pieces(50.0), pieces(15.0)], [vec![(20.0, 10.0), (30.0, 30.0)], vec![(15.0, 10.0)]]);
        assert_eq!(between_points(&[0.0, 0.0, 1.0, 5.0, 2.0, 6.0], 2.0), Err("is not convex"));
        assert_eq!(
            polynomial(&[0.0, 0.5, 7.0, 99.0], 3.0),
            Ok(vec![Piece { capacity: 3.0, linear: 7.0, quadratic: 0.5 }])
        );
        assert!(polynomial(&[1.0, 0.5, 7.0, 99.0], 3.0).is_err());
    }
}
