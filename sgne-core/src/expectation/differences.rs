//! The Jacobian of a hand-written player, by differences of its gradient.

use super::kernel::{Kernel, Workspace};
use super::sample::Sample;
use crate::linalg::{difference, generic_vector};
use crate::model::{Entries, Inputs, Layout, Quantity, Rivals};

/// A Jacobian of up to this many entries is kept whole. Of a larger one, only what is not zero at
/// one generic point is kept.
const MOST_DENSE: usize = 20_000;

/// Something that the gradient may depend on, while all the others stand still.
#[derive(Debug, Clone, Copy)]
enum Column {
    Decision(usize),
    /// An entry of a quantity's total.
    Total(Quantity, usize),
}

/// A player's gradient as a function of a profile and of totals.
struct Gradient<'g> {
    kernel: Box<dyn Kernel + 'g>,
    work: Workspace<'g>,
    layout: &'g Layout,
    player: usize,
    profile: Vec<f64>,
    /// `None` if they follow the profile.
    totals: Option<Vec<f64>>,
}

impl Gradient<'_> {
    fn visit(&mut self, unknowns: &[f64]) {
        self.profile.copy_from_slice(&unknowns[..self.layout.len()]);
        self.totals.iter_mut().for_each(|totals| self.layout.sum(&self.profile, totals));
    }

    fn entry(&mut self, column: Column) -> &mut f64 {
        match column {
            Column::Decision(j) => &mut self.profile[j],
            Column::Total(quantity, k) => {
                let start = self.layout.quantities[quantity.0].total.as_ref().map_or(0, |span| span.start);
                &mut self.totals.get_or_insert_default()[start + k]
            }
        }
    }

    fn write(&mut self, sample: &Sample, out: &mut [f64]) {
        let Self { layout, player, profile, totals, .. } = self;
        self.kernel.prepare(Rivals::new(layout, *player, profile, totals.as_deref()));
        self.work.x.copy_from_slice(&profile[layout.span(*player)]);
        self.kernel.mean_gradient(&mut self.work, sample, out);
    }

    /// The derivative in one column, where the gradient is `base`.
    fn derivative(&mut self, column: Column, sample: &Sample, base: &[f64], out: &mut [f64]) {
        let (value, set) = (*self.entry(column), &self.work.description.set);
        let ends = match column {
            Column::Decision(j) if self.layout.span(self.player).contains(&j) => {
                [&set.lower, &set.upper].map(|ends| ends[j - self.layout.span(self.player).start])
            }
            _ => [f64::NEG_INFINITY, f64::INFINITY],
        };
        let moved = |value: f64, out: &mut [f64]| {
            *self.entry(column) = value;
            self.write(sample, out);
        };
        difference(value, value.abs(), ends, base, moved, out);
        *self.entry(column) = value;
    }
}

pub(super) struct Differences<'g> {
    gradient: Gradient<'g>,
    /// Each column, with the own decisions whose marginal cost it moves.
    columns: Vec<(Column, Vec<usize>)>,
    pub totals: Vec<Quantity>,
}

impl<'g> Differences<'g> {
    /// `generic` is a profile without special structure.
    pub fn new(
        (kernel, work): (Box<dyn Kernel + 'g>, Workspace<'g>),
        (layout, player): (&'g Layout, usize),
        sample: &Sample,
        generic: &[f64],
    ) -> Self {
        let (own, is_dense) = (layout.span(player), layout.span(player).len() * layout.len() <= MOST_DENSE);
        let totals = (!is_dense).then(|| layout.zero_totals());
        let mut gradient = Gradient { kernel, work, layout, player, profile: generic.to_vec(), totals };
        if is_dense {
            let columns = (0..layout.len()).map(|j| (Column::Decision(j), Vec::from_iter(0..own.len()))).collect();
            return Self { gradient, columns, totals: Vec::new() };
        }

        let (mut base, mut changed) = (vec![0.0; own.len()], vec![0.0; own.len()]);
        gradient.visit(generic);
        gradient.write(sample, &mut base);
        let rivals = (0..own.start).chain(own.end..layout.len()).map(Column::Decision).collect();
        let summed =
            layout.quantities.iter().enumerate().filter_map(|(q, shared)| Some((Quantity(q), shared.total.clone()?)));
        let totals = summed.map(|(quantity, span)| (0..span.len()).map(|k| Column::Total(quantity, k)).collect());
        let mut columns = Vec::new();
        for group in [own.clone().map(Column::Decision).collect(), rivals]
            .into_iter()
            .chain::<Vec<Vec<Column>>>(totals.collect())
        {
            // Most groups are not read at all, which one move of all their columns shows.
            for (&column, factor) in group.iter().zip(generic_vector(group.len())) {
                *gradient.entry(column) *= 1.0 + 0.01 * factor;
            }
            gradient.write(sample, &mut changed);
            gradient.visit(generic);
            for column in if changed == base { Vec::new() } else { group } {
                gradient.derivative(column, sample, &base, &mut changed);
                let rows: Vec<usize> = (0..own.len()).filter(|&row| changed[row] != 0.0).collect();
                columns.extend((!rows.is_empty()).then_some((column, rows)));
            }
        }
        let read =
            |(column, _): &(Column, _)| if let Column::Total(quantity, _) = *column { Some(quantity) } else { None };
        Self { gradient, totals: columns.iter().filter_map(read).collect(), columns }
    }

    pub fn write(&mut self, at: Inputs, sample: &Sample, gradient: &mut [f64]) {
        self.gradient.visit(at.unknowns);
        self.gradient.write(sample, gradient);
    }

    /// Writes the gradient, and gives the entries.
    pub fn differentiate(&mut self, at: Inputs, sample: &Sample, out: &mut impl Entries, base: &mut [f64]) {
        let (first, mut derivative) = (self.gradient.layout.span(self.gradient.player).start, base.to_vec());
        self.write(at, sample, base);
        base.iter().enumerate().for_each(|(row, value)| out.add_size(first + row, value.abs()));
        for (column, rows) in &self.columns {
            self.gradient.derivative(*column, sample, base, &mut derivative);
            let unknown = match *column {
                Column::Decision(j) => j,
                Column::Total(quantity, k) => at.totals[quantity.0] + k,
            };
            for &row in rows {
                out.enter(first + row, unknown, derivative[row]);
                out.add_size(first + row, (derivative[row] * at.unknowns[unknown]).abs());
            }
        }
    }
}
