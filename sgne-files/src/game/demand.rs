//! Demand that an assembly game takes from a table: `"demand": {"csv": "history.csv"}`.

use std::collections::HashSet;
use std::path::Path;

use serde::Deserialize;

use super::Folder;
use crate::error::{Checked, Error, Fault};
use crate::json::Value;
use crate::limits::CELLS;
use crate::names::fold;
use crate::{AssemblyFile, AssemblyPlayer, Observations, Scenario};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Source {
    csv: String,
}

/// Decodes an assembly game, reading the tables that it names relative to `folder`.
pub(super) fn decode(mut tree: Value, folder: &Folder) -> Checked<AssemblyFile> {
    let mut sources = Vec::new();
    for (i, player) in tree.items_mut("players").iter_mut().enumerate() {
        if let Some(demand @ Value::Object(_)) = player.get_mut("demand") {
            sources.push((i, std::mem::replace(demand, Value::List(Vec::new()))));
        }
    }
    let mut game = AssemblyFile::deserialize(&tree)?;
    let products = game.players.iter().flat_map(|plant| &plant.products);
    let products: HashSet<String> = products.map(|product| fold(&product.name)).collect();
    let mut quantities = 0;
    for (i, source) in sources {
        let plant = &game.players[i];
        let demand = plant
            .check_product_names()
            .and_then(|()| load(&source, folder, plant, &products).map_err(|fault| fault.under("demand")));
        let demand = demand.map_err(|fault| fault.in_item("players", i, Some(&plant.name)))?;
        quantities += demand.len() * plant.products.len();
        if quantities > CELLS {
            let cause = format!("the demand tables hold more than the limit of {CELLS} quantities");
            return Err(Fault::at("players", cause));
        }
        game.players[i].demand = demand;
    }
    Ok(game)
}

fn load(
    source: &Value,
    folder: &Folder,
    plant: &AssemblyPlayer,
    all_products: &HashSet<String>,
) -> Checked<Vec<Scenario>> {
    if source.get("probability").is_some() {
        return Err(source.mismatch("a list of scenarios in [ ]"));
    }
    let Source { csv } = Source::deserialize(source)?;
    let path = folder.locate(&csv).map_err(|fault| fault.under("csv"))?;
    scenarios(&path, plant, all_products).map_err(|error| Fault::at("csv", error.to_string()))
}

fn scenarios(path: &Path, plant: &AssemblyPlayer, all_products: &HashSet<String>) -> Result<Vec<Scenario>, Error> {
    let products: Vec<&str> = plant.products.iter().map(|p| p.name.as_str()).collect();
    let table = Observations::read_expecting(path, &products)?;
    let demand = table.select(&products)?;
    // Plants may share a table. Any other numbers could be weights under a name that we miss.
    let stray = table.measured_columns().iter().find(|name| !all_products.contains(&fold(name)));
    if let Some(name) = stray {
        let cause = "this is not a product of the game; call it \"weight\" if it weighs the rows, \
                     or \"label\" to have it skipped";
        return Err(table.column_error(name, cause));
    }
    demand.refuse_negative()?;
    let rows = demand.rows().iter().zip(demand.probabilities());
    let scenario = |(row, probability): (&Vec<f64>, f64)| Scenario { probability, quantities: row.clone() };
    Ok(rows.map(scenario).collect())
}
