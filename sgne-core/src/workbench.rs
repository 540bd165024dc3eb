//! One player's operators in isolation, for this project's tests and benchmarks.

use crate::error::Result;
use crate::expectation::{
    Independent, Jacobian, Kernel, Marginal, NO_WIDTH, Recourse, Room, Sample, Subroutine, Workspace,
};
use crate::game::Game;
use crate::model::{Layout, Player, Rivals, Rounds, Tape};

pub struct Workbench<'g> {
    kernel: Box<dyn Kernel + 'g>,
    work: Workspace<'g>,
    layout: &'g Layout,
    player: usize,
    source: Independent,
    scale: Vec<f64>,
}

impl<P: Player> Game<P> {
    #[doc(hidden)]
    pub fn workbench(&self, player: usize) -> Result<Workbench<'_>> {
        let (kernel, description) = (self.kernels()?.swap_remove(player), &self.setting.descriptions[player]);
        let (x, xi) = (vec![0.0; description.set.len()], vec![0.0; description.scenario_len()]);
        let (recourse, scale) = (Recourse::new(&*kernel, description, &xi)?, vec![1.0; x.len()]);
        let work = Workspace { description, recourse, term: x.clone(), x, xi };
        Ok(Workbench { kernel, work, layout: &self.setting.layout, player, source: Independent::new(0, player), scale })
    }
}

impl Workbench<'_> {
    /// The cost at a profile in one scenario, with its gradient in the own decision; no second stage.
    pub fn cost(&mut self, profile: &[f64], xi: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let (sample, mut slope) = (Sample::single(xi), gradient.to_vec());
        self.work.x.copy_from_slice(&profile[self.layout.span(self.player)]);
        self.kernel.prepare(Rivals::new(self.layout, self.player, profile, None));
        self.kernel.mean_gradient(&mut self.work, &sample, gradient);
        let recourse = self.work.recourse.take();
        let kinks = self.kernel.mean_kinks(&mut self.work, &sample, &mut slope)?;
        self.work.recourse = recourse;
        crate::linalg::axpy(gradient, 1.0, &slope);
        Ok(self.kernel.mean_cost(&self.work.x, &sample) + kinks)
    }

    /// The gradient that the interior method sees at a profile off all kinks, and its derivative along a direction.
    pub fn linearise(&self, profile: &[f64], direction: &[f64], xi: &[f64]) -> [Vec<f64>; 2] {
        let (own, room) = (self.layout.span(self.player), &mut Room::default());
        let totals = self.layout.totals_after_profile();
        let [mut gradient, mut derivative] = [(); 2].map(|()| vec![0.0; own.len()]);
        for kinks in [false, true] {
            let (mut tape, mut jacobian) =
                (Tape::new(self.layout, self.player).with(Rounds::All, false), Jacobian::default());
            self.kernel.record(kinks, &mut tape);
            let mut marginal = Marginal::recorded(tape, Sample::single(xi));
            let [mut point, mut moves] = [profile, direction].map(|x| self.with_totals(x));
            let first = point.len();
            point.extend(marginal.first_values(NO_WIDTH));
            jacobian.assign(own.clone(), first..point.len());
            marginal.evaluate((&point, &totals), true, room, &mut jacobian);
            crate::linalg::axpy(&mut gradient, 1.0, &jacobian.rows[..own.len()]);
            moves.resize(jacobian.auxiliaries.end, 0.0);
            for (&[row, column], value) in jacobian.places.iter().zip(&jacobian.values) {
                let (row, term) = (row as usize, value * moves[column as usize]);
                if own.contains(&row) {
                    derivative[row - own.start] += term;
                } else if jacobian.auxiliaries.contains(&row) && row != column as usize {
                    moves[row] += term;
                }
            }
        }
        [gradient, derivative]
    }

    fn with_totals(&self, profile: &[f64]) -> Vec<f64> {
        let mut totals = self.layout.zero_totals();
        for quantity in &self.layout.quantities {
            for (player, map) in &quantity.parts {
                for (entry, place) in quantity.total.clone().unwrap_or_default().enumerate() {
                    totals[place] += map.matrix().row_dot(entry, &profile[self.layout.span(*player)]);
                }
            }
        }
        [profile, &totals].concat()
    }

    /// The second stage's value in one scenario; adds a subgradient to `slope`.
    pub fn second_stage(&mut self, x: &[f64], xi: &[f64], slope: &mut [f64]) -> Result<f64> {
        let player = (&*self.kernel, self.work.description);
        self.work.recourse.as_mut().map_or(Ok(0.0), |recourse| recourse.solve(player, (x, xi), None, 1.0, slope))
    }

    /// Steps of Subroutine 1 from `x`, against the rivals of the last call to [`Self::cost`].
    pub fn inner_steps(&mut self, anchor: &[f64], tau: f64, count: u64, x: &mut [f64]) -> Result<()> {
        self.work.x.copy_from_slice(x);
        let steps = Subroutine { anchor, tau, longest: f64::INFINITY, from: 0, to: count };
        self.kernel.descend(&mut self.work, steps, &self.scale, &mut self.source)?;
        x.copy_from_slice(&self.work.x);
        Ok(())
    }

    /// Whether the expected gradient needs no draws.
    pub fn is_exact(&self) -> bool {
        crate::expectation::is_exact(self.work.description)
    }
}
