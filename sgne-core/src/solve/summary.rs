//! A solution in plain words.

use super::Solution;
use crate::certificate::{ConstraintOutcome, Estimate, PlayerOutcome};
use crate::error::short;
use std::fmt::{Display, Formatter, Result};

/// The most players and constraints that are listed, and the most entries of a block.
const MOST: usize = 8;
const MOST_ENTRIES: usize = 24;

fn more(f: &mut Formatter, indent: &str, count: usize) -> Result {
    count.checked_sub(MOST + 1).map_or(Ok(()), |rest| writeln!(f, "{indent}and {} more", rest + 1))
}

/// A block with so many rows, or 0 if it has one index.
fn block(f: &mut Formatter, name: &str, values: &[f64], rows: usize) -> Result {
    let line = |values: &mut dyn Iterator<Item = &f64>| Vec::from_iter(values.copied().map(short)).join(", ");
    let lines = match values {
        [value] => return writeln!(f, "    {name} = {}", short(*value)),
        _ if values.len() > MOST_ENTRIES => {
            return writeln!(f, "    {name}: {} entries that sum to {}", values.len(), short(values.iter().sum()));
        }
        _ if rows <= 1 || rows == values.len() => {
            Vec::from_iter(values.chunks(MOST).map(|part| line(&mut part.iter())))
        }
        _ => (0..rows).map(|row| format!("[{}]", line(&mut values.iter().skip(row).step_by(rows)))).collect(),
    };
    writeln!(f, "    {name} = [{}]", lines.join(&format!(",\n{:1$}", "", name.chars().count() + 8)))
}

/// Those that bind, the dearest first.
fn binding(constraints: &[ConstraintOutcome]) -> Vec<&ConstraintOutcome> {
    let mut binding = Vec::from_iter(constraints.iter().filter(|constraint| constraint.binding));
    binding.sort_by(|a, b| b.price.abs().total_cmp(&a.price.abs()));
    binding
}

fn price(&ConstraintOutcome { price, price_margin, .. }: &ConstraintOutcome) -> Estimate {
    Estimate { value: price, margin: if price_margin.is_finite() { price_margin } else { 0.0 } }
}

fn player(f: &mut Formatter, player: &PlayerOutcome) -> Result {
    let (word, sign) = if player.maximises { ("profit", -1.0) } else { ("cost", 1.0) };
    let signed = |cost: Estimate| Estimate { value: sign * cost.value, ..cost };
    let cost = player.cost.map(|cost| format!(" expected {word} {}", signed(cost)));
    writeln!(f, "  {}:{}", player.name, cost.unwrap_or_default())?;
    if let Some(risk) = &player.risk {
        let [value, at_risk, cvar] = [risk.value(), risk.value_at_risk(), risk.cvar()].map(signed);
        let attitude = if risk.attitude().is_neutral() {
            String::new()
        } else {
            format!(" worth {value} to it ({});", risk.attitude())
        };
        writeln!(f, "   {attitude} at the level {}: value at risk {at_risk}, CVaR {cvar}", short(risk.level()))?;
    }
    player.blocks().zip(&player.rows).try_for_each(|((name, values), &rows)| block(f, name, values, rows))?;
    let binding = binding(&player.constraints);
    binding
        .iter()
        .take(MOST)
        .try_for_each(|constraint| writeln!(f, "    {} binds, multiplier {}", constraint.name, price(constraint)))?;
    more(f, "    ", binding.len())
}

/// A short summary in plain words.
impl Display for Solution {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(f, "{}", self.certificate)?;
        self.notes.iter().try_for_each(|note| writeln!(f, "Note: {note}"))?;
        writeln!(f, "\nPlayers")?;
        self.players.iter().take(MOST).try_for_each(|outcome| player(f, outcome))?;
        more(f, "  ", self.players.len())?;
        let binding = binding(&self.constraints);
        if !self.constraints.is_empty() {
            writeln!(f, "\nShared constraints: {} of {} bind", binding.len(), self.constraints.len())?;
        }
        for constraint @ ConstraintOutcome { name, usage, lower, upper, .. } in binding.iter().take(MOST) {
            let amount = match (lower == upper, constraint.total.is_none()) {
                (_, true) => String::new(),
                (true, _) => format!("must equal {}, ", short(*upper)),
                _ => format!("usage {}, ", short(*usage)),
            };
            writeln!(f, "  {name}: {amount}price {}", price(constraint))?;
        }
        more(f, "  ", binding.len())
    }
}
