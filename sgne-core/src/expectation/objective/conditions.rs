//! A player's cost as the interior method takes it.

use super::{FIRST_BATCH, Objective};
use crate::error::Result;
use crate::expectation::differences::Differences;
use crate::expectation::marginal::Formula;
use crate::expectation::recourse::Stage;
use crate::expectation::{Extensive, Marginal, Recourse, Sample, Workspace};
use crate::model::{Layout, Rounds, Tape};
use std::sync::Arc;

impl<'g> Objective<'g> {
    /// The gradient for the interior method: its smooth and its piecewise-linear part, where there is one, or
    /// those of the risk measure and of any smooth part that is sure. `generic` starts with a profile without special structure.
    pub fn marginals<'p>(&self, generic: &dyn Fn() -> &'p [f64]) -> Vec<Marginal<'g>> {
        self.marginals_in((self.layout, self.player), generic)
    }

    /// The same where the player has a seat in another game with the same quantities.
    pub fn marginals_in<'p, 'l>(
        &self,
        (layout, player): (&'l Layout, usize),
        generic: &dyn Fn() -> &'p [f64],
    ) -> Vec<Marginal<'l>>
    where
        'g: 'l,
    {
        let (&Self { original: kernel, risk, .. }, two_stage) = (self, self.work.recourse.is_some());
        // The first batch is too small to be smooth, and finds the sizes that later ones are rounded by.
        let rounds =
            |is_drawn: bool| if is_drawn && self.batch > Some(FIRST_BATCH) { Rounds::Random } else { Rounds::None };
        if let Some(attitude) = risk {
            // A second stage has unknowns in each scenario anyway.
            let blank = || Tape::new(layout, player).with(rounds(self.smooth.is_drawn && !two_stage), true);
            let (mut tape, mut sure) = (blank(), None);
            kernel.record(false, &mut tape);
            // A cost that is the same in every scenario only shifts the measure. Outside it, it is evaluated once, and
            // does not tie every decision to every scenario's weight.
            if tape.is_sure() && !tape.is_empty() {
                let mut alone = Tape::new(layout, player);
                kernel.record(false, &mut alone);
                (tape, sure) = (blank(), Some(Marginal::recorded(alone, Sample::single(self.smooth.scenario(0)))));
            }
            kernel.record(true, &mut tape);
            tape.find_ties(self.smooth.iter().map(|scenario| scenario.1));
            tape.weigh(attitude, two_stage, self.smooth.weights().len());
            let measure = Marginal { formula: Formula::Recorded(Box::new(tape)), sample: self.smooth.clone(), risk };
            return sure.into_iter().chain([measure]).collect();
        }
        let part = |(kinks, sample): (bool, &Arc<Sample>)| {
            let mut tape = Tape::new(layout, player).with(rounds(sample.is_drawn), false);
            let formula = match kernel.record(kinks, &mut tape) {
                true if tape.is_empty() => return None,
                true => {
                    tape.find_ties(sample.iter().map(|scenario| scenario.1));
                    Formula::Recorded(Box::new(tape))
                }
                false if kinks => return None,
                false => {
                    let Workspace { description, x, term, .. } = &self.work;
                    let work =
                        Workspace { description, recourse: None, x: x.clone(), xi: Vec::new(), term: term.clone() };
                    let (operators, profile) = ((kernel.fork(), work), &generic()[..layout.len()]);
                    Formula::Unknown(Box::new(Differences::new(operators, (layout, player), sample, profile)))
                }
            };
            Some(Marginal { formula, sample: sample.clone(), risk })
        };
        [(false, &self.smooth), (true, &self.kinked)].into_iter().filter_map(part).collect()
    }

    /// The second stage written out for all scenarios, if there is one.
    pub fn extensive(&self) -> Result<Option<Extensive>> {
        let written =
            self.work.recourse.as_ref().map(|_| Extensive::new((&*self.kernel, self.description), &self.kinked));
        written.transpose().map_err(|error| error.of(&self.description.name))
    }

    /// The same, with what names its scenarios, for a decision that starts at the variable `first`.
    pub fn stage(&self, first: usize) -> Result<Option<Stage<'_>>> {
        Ok(self.extensive()?.map(|written| Stage {
            description: self.description,
            sample: &self.kinked,
            written,
            first,
        }))
    }

    /// Whether only the interior method can be trusted to minimise the cost.
    pub fn needs_interior(&self) -> bool {
        self.obstacle().is_some()
    }

    /// The reason for that, to follow the player's name.
    pub fn obstacle(&self) -> Option<&'static str> {
        let traits = self.description.traits;
        let reasons = [
            (!self.statements.is_empty(), "has constraints that are formulas"),
            (!self.description.has_cost, "has only marginal costs"),
            (self.risk.is_some(), "minds risk"),
            (traits.piecewise || traits.nonsmooth, "has a kink in its cost"),
            (matches!(self.work.recourse, Some(Recourse::Large(_))), "has a large second stage"),
            (self.restricts, "has a second stage that restricts its decision"),
        ];
        reasons.into_iter().find_map(|(holds, reason)| holds.then_some(reason))
    }
}
