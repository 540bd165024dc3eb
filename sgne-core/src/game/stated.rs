//! The players' constraints that are formulas.

use super::{Game, Setting};
use crate::error::{Error, Result};
use crate::model::{Description, Kind, Player, Rivals, Rounds, Statement, Statements};
use std::collections::HashSet;

#[derive(Debug, Default)]
pub(crate) struct Stated {
    /// For each statement: whether it is a shared constraint that an earlier player has stated too.
    repeats: Vec<bool>,
    /// The number of prices of the shared ones.
    pub prices: usize,
    /// What only the central method takes: a player's name, and the statement or the `#[marginal]` that it has.
    pub first: Option<String>,
}

/// Players of one type all state its `#[shared]` function. Where that comes to the same, it gets one price.
fn repeats(setting: &Setting, statements: &[Statement]) -> Vec<bool> {
    let mut seen = HashSet::new();
    let mark = |statement: &Statement| {
        (statement.kind == Kind::Shared).then(|| statement.record(&setting.layout, Rounds::None).fingerprint())?
    };
    statements
        .iter()
        .map(|statement| mark(statement).is_some_and(|mark| !seen.insert((statement.name, mark))))
        .collect()
}

impl<P: Player> Game<P> {
    /// The local players' statements, in order.
    pub(crate) fn statements(&self) -> Result<Vec<Statement<'_>>> {
        self.setting.statements(&|place, description, rivals, list| {
            self.players[place].write_statements(description, rivals, list)
        })
    }

    pub(super) fn survey_statements(&mut self) -> Result<()> {
        self.setting.stated = Stated::survey(&self.setting, self.statements())?;
        Ok(())
    }
}

/// Adds the statements of the local player in this place.
type Writer<'w, 'g> = &'w dyn Fn(usize, &'g Description, Rivals<'g>, &mut Statements<'g>) -> Result<()>;

impl Setting {
    fn statements<'g>(&'g self, write: Writer<'_, 'g>) -> Result<Vec<Statement<'g>>> {
        let mut list = Statements { layout: &self.layout, player: 0, all: Vec::new() };
        for (place, description) in self.descriptions.iter().enumerate() {
            list.player = self.team.local.start + place;
            let write = || write(place, description, self.blank_rivals(list.player), &mut list);
            self.team.guard(&description.name, write).map_err(|error| error.of(&description.name))?;
        }
        let mut repeats = self.stated.repeats.iter();
        list.all.retain(|_| repeats.next() != Some(&true));
        Ok(list.all)
    }
}

impl Stated {
    fn survey(setting: &Setting, statements: Result<Vec<Statement>>) -> Result<Self> {
        let (team, statements) = (&setting.team, setting.team.agree(statements)?);
        let described = |Statement { player, kind, name, .. }: &Statement| match kind {
            Kind::Quantity => {
                format!("`{}` has the quantity `{name}`, which is not linear", setting.layout.names[*player])
            }
            _ => format!(
                "`{}` has the `#[{}]` `{name}`",
                setting.layout.names[*player],
                format!("{kind:?}").to_lowercase()
            ),
        };
        let marginal = setting.descriptions.iter().find(|player| !player.has_cost);
        let first = statements
            .first()
            .map(described)
            .or(marginal.map(|player| format!("`{}` has a `#[marginal]`", player.name)));
        let refusal = first.as_ref().filter(|_| !team.is_whole());
        team.agree(
            refusal.map_or(Ok(()), |first| {
                Err(Error::Game(format!("{first}, so the game must be solved in one process")))
            }),
        )?;

        let repeats = repeats(setting, &statements);
        let kept =
            statements.iter().zip(&repeats).filter(|(statement, repeats)| statement.kind == Kind::Shared && !**repeats);
        let prices = kept.map(|(statement, _)| statement.len).sum();
        Ok(Self { repeats, prices, first })
    }
}
