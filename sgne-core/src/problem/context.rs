//! What all parts of one run share.

use crate::alarm::Alarm;
use crate::expectation::{Kernel, Reading};
use crate::game::Setting;
use crate::model::{Description, Kind, Layout, Statement};
use crate::team::Team;

pub(crate) struct Context<'g> {
    pub setting: &'g Setting,
    pub kernels: Vec<Box<dyn Kernel + 'g>>,
    /// A process that has any holds all players.
    pub statements: Vec<Statement<'g>>,
    pub team: Team,
    pub alarm: Alarm<'g>,
    /// No expectation needs draws.
    pub exact: bool,
    /// Players publish their scales only to the nearest power of two in curvature.
    pub private: bool,
}

/// Gives a quantity that is not linear the value of its formula, where that is finite. `point` starts with the profile.
pub(crate) fn define(
    statement: &Statement,
    reading: &mut Reading,
    (layout, player): (&Layout, &Description),
    point: &mut Vec<f64>,
) {
    let own = layout.span(statement.player);
    let Some(span) = player.hidden(statement.name).filter(|_| statement.kind == Kind::Quantity) else { return };
    point[own.clone()][span.clone()].fill(0.0);
    let values = reading.excesses(point);
    span.zip(values).filter(|entry| entry.1.is_finite()).for_each(|(j, value)| point[own.start + j] = value);
    player.complete(&mut point[own]);
}

impl Context<'_> {
    /// Gives the local players' variables that users do not see the values that follow from the decisions.
    pub fn complete(&self, profile: &mut Vec<f64>) {
        let Setting { layout, descriptions, .. } = self.setting;
        self.team
            .local
            .clone()
            .zip(descriptions)
            .for_each(|(player, it)| it.complete(&mut profile[layout.span(player)]));
        for statement in self.statements.iter().filter(|statement| statement.kind == Kind::Quantity) {
            define(statement, &mut Reading::new(statement, layout), (layout, &descriptions[statement.player]), profile);
        }
    }

    /// The solvers' profile for one that a user gives. All ranks must ask at once.
    pub fn extended(&self, decisions: &[f64]) -> Vec<f64> {
        let (layout, mut rest) = (&self.setting.layout, decisions);
        if decisions.len() == layout.len() {
            return decisions.to_vec();
        }
        let mut profile = vec![0.0; layout.len()];
        for span in self.setting.visible() {
            profile[span.clone()].copy_from_slice(rest.split_off(..span.len()).unwrap_or_default());
        }
        self.complete(&mut profile);
        self.team.gather(&mut profile, |player| layout.span(player));
        profile
    }

    /// A profile with zeros for the variables that users do not see, which count in no distance.
    pub fn shown(&self, profile: &[f64]) -> Vec<f64> {
        let mut shown = vec![0.0; profile.len()];
        self.setting.visible().for_each(|span| shown[span.clone()].copy_from_slice(&profile[span]));
        shown
    }
}
