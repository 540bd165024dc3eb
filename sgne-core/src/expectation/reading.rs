//! A constraint's formula at a point, with each kink on the side that it is on.

use super::{Jacobian, Marginal, NO_WIDTH, Room};
use crate::model::{Layout, Rounds, Statement};
use std::ops::Range;

pub(crate) struct Reading<'g> {
    marginal: Marginal<'g>,
    /// Its unknowns, and where the multipliers are among them.
    unknowns: Vec<f64>,
    multipliers: Range<usize>,
    totals: Vec<usize>,
    span: Range<usize>,
    jacobian: Jacobian,
    room: Room,
}

impl<'g> Reading<'g> {
    pub fn new(statement: &'g Statement, layout: &'g Layout) -> Self {
        let marginal = Marginal::stated(statement, layout, Rounds::All);
        let (unknowns, multipliers) = (marginal.first_values(NO_WIDTH).collect(), marginal.multipliers());
        let (totals, span, (jacobian, room)) = (layout.totals_after_profile(), marginal.span(), Default::default());
        Self { marginal, unknowns, multipliers, totals, span, jacobian, room }
    }

    /// The decisions that its slopes are in.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The slopes of the excesses times these multipliers, if any are given; and the excesses. `point` is a profile with
    /// its totals.
    pub fn at(&mut self, point: &mut Vec<f64>, multipliers: &[f64]) -> [&[f64]; 2] {
        let known = point.len();
        self.unknowns[self.multipliers.start..][..multipliers.len()].copy_from_slice(multipliers);
        point.extend(&self.unknowns);
        self.jacobian.assign(self.span(), known..point.len());
        self.marginal.evaluate((point, &self.totals), false, &mut self.room, &mut self.jacobian);
        point.truncate(known);
        let (slopes, rows) = self.jacobian.rows.split_at(self.span.len());
        [slopes, &rows[self.multipliers.clone()]]
    }

    pub fn excesses(&mut self, point: &mut Vec<f64>) -> Vec<f64> {
        self.at(point, &[])[1].to_vec()
    }
}
