//! The keys of a matrix file as they are written, and their checks.

use serde::Deserialize;

use super::triplets::{Side, Triplets, or_zero, required};
use super::{Content, Player, SecondStage};
use crate::error::{Checked, Fault};
use crate::game::check::{self, each, each_named, length, not_empty};
use crate::limits::{ROWS, TOTALS};

/// A player's variables are counted by `linear`.
const OWN: &str = "number in \"linear\"";

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WrittenGame {
    slope: Option<Triplets>,
    at_most: Option<Vec<f64>>,
    equal: Option<Vec<f64>>,
    players: Vec<WrittenPlayer>,
    links: Option<Vec<[String; 2]>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenPlayer {
    name: String,
    lower: Option<Vec<Option<f64>>>,
    upper: Option<Vec<Option<f64>>>,
    hessian: Option<Triplets>,
    linear: Vec<f64>,
    priced: Option<Triplets>,
    usage: Option<Triplets>,
    usage_eq: Option<Triplets>,
    a: Option<Triplets>,
    b: Option<Vec<f64>>,
    a_eq: Option<Triplets>,
    b_eq: Option<Vec<f64>>,
    second_stage: Option<Box<WrittenStage>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenStage {
    cost: Vec<f64>,
    scenarios: Vec<Vec<f64>>,
    w: Option<Triplets>,
    t: Option<Triplets>,
    h: Option<Vec<f64>>,
    shift: Option<Triplets>,
    w_eq: Option<Triplets>,
    t_eq: Option<Triplets>,
    h_eq: Option<Vec<f64>>,
    shift_eq: Option<Triplets>,
}

impl WrittenGame {
    pub fn checked(self) -> Checked<Content> {
        check::size(&self.players.iter().map(|player| player.linear.len()).collect::<Vec<_>>())?;
        let links = check::links(self.players.iter().map(|player| &player.name), self.links.as_deref())?;
        let (at_most, equal) = (self.at_most.unwrap_or_default(), self.equal.unwrap_or_default());
        let priced = (self.slope.as_ref().map_or(0, Triplets::rows), "row of \"slope\"");
        check_totals(self.players.len(), [("slope", priced.0), ("at_most", at_most.len()), ("equal", equal.len())])?;
        let slope = or_zero("slope", self.slope.as_ref(), priced, priced)?;
        let totals = [priced, (at_most.len(), "number in \"at_most\""), (equal.len(), "number in \"equal\"")];
        let players = each_named("players", &self.players, |player| &player.name, |player| player.checked(totals))?;
        Ok(Content { slope, at_most, equal, players, links })
    }
}

/// Every player holds a row for each total, even of a matrix that the file leaves out.
fn check_totals(players: usize, totals: [(&str, usize); 3]) -> Checked {
    if let Some((key, rows)) = totals.into_iter().find(|&(_, rows)| rows > ROWS) {
        return Err(Fault::at(key, format!("has {rows} rows; the limit is {ROWS}")));
    }
    let rows: usize = totals.iter().map(|&(_, rows)| rows).sum();
    if rows.saturating_mul(players) > TOTALS {
        let cause = format!(
            "{players} players share the {rows} rows of \"slope\", \"at_most\" and \"equal\"; the limit is {TOTALS} \
             for players times rows"
        );
        return Err(Fault::at("players", cause));
    }
    Ok(())
}

impl WrittenPlayer {
    fn checked(&self, [priced, at_most, equal]: [Side; 3]) -> Checked<Player> {
        not_empty("linear", &self.linear, "number")?;
        let own = (self.linear.len(), OWN);
        let lower = bounds("lower", self.lower.as_deref(), own.0, f64::NEG_INFINITY)?;
        let upper = bounds("upper", self.upper.as_deref(), own.0, f64::INFINITY)?;
        check::ordered(&lower, &upper)?;
        let (b, b_eq) = (self.b.clone().unwrap_or_default(), self.b_eq.clone().unwrap_or_default());
        let second_stage = self.second_stage.as_ref().map(|stage| stage.checked(own).map(Box::new));
        Ok(Player {
            name: self.name.clone(),
            lower,
            upper,
            hessian: or_zero("hessian", self.hessian.as_ref(), own, own)?,
            linear: self.linear.clone(),
            priced: or_zero("priced", self.priced.as_ref(), priced, own)?,
            usage: or_zero("usage", self.usage.as_ref(), at_most, own)?,
            usage_eq: or_zero("usage_eq", self.usage_eq.as_ref(), equal, own)?,
            a: required("a", self.a.as_ref(), (b.len(), "number in \"b\""), own)?,
            a_eq: required("a_eq", self.a_eq.as_ref(), (b_eq.len(), "number in \"b_eq\""), own)?,
            b,
            b_eq,
            second_stage: second_stage.transpose().map_err(|fault| fault.under("second_stage"))?,
        })
    }
}

/// A bound for each variable, with `none` where the file gives none.
fn bounds(key: &str, given: Option<&[Option<f64>]>, variables: usize, none: f64) -> Checked<Vec<f64>> {
    let Some(given) = given else { return Ok(vec![none; variables]) };
    length(key, given, "bound", variables, OWN)?;
    Ok(given.iter().map(|bound| bound.unwrap_or(none)).collect())
}

impl WrittenStage {
    fn checked(&self, own: Side) -> Checked<SecondStage> {
        not_empty("cost", &self.cost, "number")?;
        not_empty("scenarios", &self.scenarios, "scenario")?;
        let (later, random) =
            ((self.cost.len(), "number in \"cost\""), (self.scenarios[0].len(), "number in the first scenario"));
        each("scenarios", &self.scenarios, |scenario| length("", scenario, "number", random.0, random.1))?;
        let (h, h_eq) = (self.h.clone().unwrap_or_default(), self.h_eq.clone().unwrap_or_default());
        let (rows, rows_eq) = ((h.len(), "number in \"h\""), (h_eq.len(), "number in \"h_eq\""));
        Ok(SecondStage {
            cost: self.cost.clone(),
            scenarios: self.scenarios.clone(),
            w: required("w", self.w.as_ref(), rows, later)?,
            t: or_zero("t", self.t.as_ref(), rows, own)?,
            shift: or_zero("shift", self.shift.as_ref(), rows, random)?,
            h,
            w_eq: required("w_eq", self.w_eq.as_ref(), rows_eq, later)?,
            t_eq: or_zero("t_eq", self.t_eq.as_ref(), rows_eq, own)?,
            shift_eq: or_zero("shift_eq", self.shift_eq.as_ref(), rows_eq, random)?,
            h_eq,
        })
    }
}
