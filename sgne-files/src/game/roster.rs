//! Writes the players out: one for each row of a table, and each with the `defaults`.

use std::sync::Arc;

use serde::Deserialize;

use super::{Folder, check::at_most};
use crate::error::{Checked, Fault, quoted};
use crate::json::path::{self, Step};
use crate::json::{Cell, OFFERED, Offer, Value};
use crate::limits::{CELLS, COLUMNS, KEYS, PLAYERS};
use crate::names::fold;
use crate::observations::refuse_summary;
use crate::table::{Table, is_number};
use crate::text;

/// Columns for people. An unnamed first one is the row index of a data frame, which may hold the names.
const REMARKS: [&str; 6] = ["note", "notes", "comment", "comments", "remark", "remarks"];

/// Beside `csv`, the key that lists further columns to pass over.
const SKIP: &str = "skip_columns";

type Keys = Vec<(String, Value)>;

/// Returns the defaults, which it takes out of the tree.
pub(super) fn write_out(tree: &mut Value, folder: &Folder) -> Checked<Option<Value>> {
    let Some(players) = tree.get("players") else { return Ok(None) };
    let defaults = match tree.get("defaults") {
        None => &[][..],
        Some(Value::Object(keys)) => keys,
        Some(other) => return Err(other.mismatch("an object in { }").under("defaults")),
    };
    let offers =
        defaults.iter().map(|default| Arc::new(Offer { key: default.0.clone(), is_taken: false.into() })).collect();
    let mut roster = Roster { players: Vec::new(), offers, size: 0 };
    match players {
        Value::List(items) if defaults.is_empty() && items.iter().all(|item| item.get("csv").is_none()) => {}
        Value::List(items) => items.iter().enumerate().try_for_each(|(i, item)| {
            roster.add(item, defaults, folder).map_err(|fault| fault.in_item("players", i, item.name()))
        })?,
        table if table.get("csv").is_some() => {
            roster.add(table, defaults, folder).map_err(|fault| fault.under("players"))?
        }
        other => return Err(other.mismatch(r#"a list in [ ], or {"csv": "players.csv"}"#).under("players")),
    }
    if let Some(players) = tree.get_mut("players").filter(|_| !roster.players.is_empty()) {
        *players = Value::List(roster.players);
    }
    at_most(tree.items_mut("players").len(), PLAYERS, "players").map_err(|fault| fault.under("players"))?;
    let defaults = tree.get("defaults").cloned();
    tree.remove("defaults");
    Ok(defaults)
}

struct Roster {
    players: Vec<Value>,
    /// One for each of the defaults.
    offers: Vec<Arc<Offer>>,
    /// The values that were repeated or read so far.
    size: usize,
}

impl Roster {
    fn add(&mut self, item: &Value, defaults: &[(String, Value)], folder: &Folder) -> Checked {
        let Value::Object(own) = item else { return Err(item.mismatch("an object in { }")) };
        let inherited = || defaults.iter().filter(|default| item.get(&default.0).is_none());
        let mut keys: Keys =
            own.iter().filter(|key| key.0 != "csv" && key.0 != SKIP).chain(inherited()).cloned().collect();
        for (key, default) in defaults {
            keys.iter_mut().filter(|own| own.0 == *key).for_each(|own| complete_box(&mut own.1, default));
        }
        let Some(name) = item.get("csv") else {
            let player = Value::Object(keys);
            self.admit(1, player.size().saturating_sub(item.size()))?;
            self.push(player, |key| item.get(key).is_some());
            return Ok(());
        };
        let skipped = item.get(SKIP).map(Vec::<String>::deserialize).transpose().map_err(|fault| fault.under(SKIP))?;
        let skipped = Vec::from_iter(skipped.iter().flatten().map(|name| fold(name)));
        let (text, file) = match name {
            Value::Table(text) => (text::clean(text)?, "the data frame".into()),
            _ => {
                let path = folder.locate(name.text().ok_or_else(|| name.mismatch("a path in quotes"))?)?;
                (text::read(&path).map_err(|error| Fault::new(error.to_string()))?, path.display().to_string())
            }
        };
        self.add_rows(&text, &file, &Value::Object(keys), &skipped)
            .map_err(|fault| Fault::new(format!("{file}: {fault}")))
    }

    /// Kinds of player differ in their keys, so each takes only those defaults that it has a field for.
    fn push(&mut self, mut player: Value, is_own: impl Fn(&str) -> bool) {
        if let (true, Value::Object(keys)) = (player.get("kind").is_some(), &mut player) {
            let offered = self.offers.iter().filter(|offer| offer.key != "kind" && !is_own(&offer.key));
            keys.push((OFFERED.into(), Value::Offered(offered.cloned().collect())));
        }
        self.players.push(player);
    }

    fn admit(&mut self, players: usize, size_of_each: usize) -> Checked {
        at_most(self.players.len() + players, PLAYERS, "players")?;
        self.size = self.size.saturating_add(size_of_each.saturating_mul(players));
        if self.size > CELLS {
            return Err(Fault::new(format!(
                "tables and defaults give the players more than the limit of {CELLS} values"
            )));
        }
        Ok(())
    }

    fn add_rows(&mut self, text: &str, file: &str, common: &Value, skipped: &[String]) -> Checked {
        let table = Table::parse(text, &|name| ["name", "kind"].contains(&&*fold(name)))?;
        refuse_summary(&table)?;
        let (columns, mut full) = (columns(&table, common, skipped)?, common.clone());
        for (steps, column) in &columns {
            let refuse = |fault: Fault| table.fault(&table.header, *column, fault.to_string());
            *full.reach(steps, 1).map_err(refuse)? = Value::Bool(true);
        }
        self.admit(table.rows.len(), common.size().max(full.size()))?;
        let is_name = |steps: &[Step]| matches!(steps, [Step::Key(key)] if key == "name");
        let number = table.reader(&Vec::from_iter(columns.iter().filter(|it| !is_name(&it.0)).map(|it| it.1)))?;
        let sources = Vec::from_iter(table.header.cells.iter().map(|name| Arc::new([file.to_owned(), name.clone()])));
        for row in &table.rows {
            let mut player = common.clone();
            for (steps, column) in columns.iter().filter(|it| !row.cell(it.1).is_empty()) {
                let (text, source) = (row.cell(*column), sources[*column].clone());
                let slot =
                    player.reach(steps, COLUMNS).map_err(|fault| table.fault(row, *column, fault.to_string()))?;
                *slot = Value::Cell(Box::new(Cell { text: text.into(), number: number(text), line: row.line, source }));
            }
            let fills = |key: &str, steps: &[Step]| matches!(steps, [Step::Key(first), ..] if first == key);
            let is_own = |key: &str| columns.iter().any(|it| fills(key, &it.0) && !row.cell(it.1).is_empty());
            self.push(player, is_own);
        }
        Ok(())
    }
}

/// The key path that each column fills.
fn columns(table: &Table, common: &Value, skipped: &[String]) -> Checked<Vec<(Vec<Step>, usize)>> {
    let refuse = |column: usize, cause: String| table.fault(&table.header, column, cause);
    let is_text = |cell: &str| !cell.is_empty() && !is_number(cell);
    let has_names = table.header.cells.iter().any(|name| fold(name) == "name");
    let mut columns = Vec::new();
    for (column, name) in table.header.cells.iter().enumerate() {
        let is_blank = name.is_empty() && (column == 0 || table.rows.iter().all(|row| row.cell(column).is_empty()));
        if is_blank && !has_names && table.rows.iter().any(|row| is_text(row.cell(column))) {
            columns.push((vec![Step::Key("name".into())], column));
        } else if name.is_empty() && !is_blank {
            return Err(refuse(column, format!("column {} has cells but no name", column + 1)));
        } else if !is_blank && !REMARKS.contains(&&*fold(name)) && !skipped.contains(&fold(name)) {
            let steps = path::parse_with(name, snake_case).map_err(|fault| refuse(column, fault.to_string()))?;
            columns.push((spelt_as_in(common, steps), column));
        }
    }
    if columns.iter().filter(|it| matches!(it.0.last(), Some(Step::Key(_)))).count() > KEYS {
        return Err(Fault::on_line(table.header.line, format!("the table names more than the limit of {KEYS} keys")));
    }
    columns.sort();
    match columns.windows(2).find(|pair| pair[1].0.starts_with(&pair[0].0)) {
        Some(pair) => {
            Err(refuse(pair[1].1, format!("the column {} gives this too", quoted(table.header.cell(pair[0].1)))))
        }
        None => Ok(columns),
    }
}

fn snake_case(key: &str) -> String {
    fold(key).replace(' ', "_")
}

/// Gives each key the spelling that it has in the defaults, if it is there.
fn spelt_as_in(common: &Value, mut steps: Vec<Step>) -> Vec<Step> {
    let mut value = common;
    for step in &mut steps {
        let (Value::Object(entries), Step::Key(key)) = (value, step) else { break };
        let exact = entries.iter().find(|entry| entry.0 == *key);
        let Some(entry) = exact.or_else(|| entries.iter().find(|entry| snake_case(&entry.0) == *key)) else { break };
        (*key, value) = (entry.0.clone(), &entry.1);
    }
    steps
}

/// A player who gives one end of a box keeps the default's other end, which would else be none.
fn complete_box(own: &mut Value, default: &Value) {
    let (Value::Object(own), Value::Object(default)) = (own, default) else { return };
    let is_box = |keys: &Keys| keys.iter().all(|key| ["lower", "upper", "len", "shape"].contains(&&*key.0));
    if is_box(own) && is_box(default) {
        let missing = Vec::from_iter(default.iter().filter(|key| own.iter().all(|given| given.0 != key.0)).cloned());
        own.extend(missing);
    }
}
