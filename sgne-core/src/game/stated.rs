//! The players' constraints that are formulas.

use super::{Game, Setting};
use crate::error::{Error, Result};
use crate::model::{Kind, Player, Rounds, Statement, Statements};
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
        let Setting { layout, team, descriptions, stated, .. } = &self.setting;
        let mut list = Statements { layout, player: 0, all: Vec::new() };
        for ((player, description), index) in self.players.iter().zip(descriptions).zip(team.local.clone()) {
            list.player = index;
            let write = || player.write_statements(description, self.blank_rivals(index), &mut list);
            team.guard(&description.name, write).map_err(|error| error.of(&description.name))?;
        }
        let mut repeats = stated.repeats.iter();
        list.all.retain(|_| repeats.next() != Some(&true));
        Ok(list.all)
    }

    pub(super) fn survey_statements(&mut self) -> Result<()> {
        let (setting, team) = (&self.setting, &self.setting.team);
        let statements = team.agree(self.statements())?;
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
        drop(statements);
        self.setting.stated = Stated { repeats, prices, first };
        Ok(())
    }
}
