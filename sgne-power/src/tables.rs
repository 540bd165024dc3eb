//! An equilibrium in the market's own terms.

use crate::Market;
use crate::grid::{Grid, Line};
use sgne::models::Table;
use sgne::{ConstraintOutcome, Solution};

pub(crate) fn bus_name(grid: &Grid, bus: usize) -> String {
    format!("bus {}", grid.buses[bus].number)
}

pub(crate) fn line_name(grid: &Grid, line: &Line) -> String {
    let [from, to] = line.ends.map(|bus| grid.buses[bus].number);
    format!("line {} ({from} to {to})", line.number)
}

/// None for the solution of another game.
pub(crate) fn all(market: &Market, solution: &Solution) -> Vec<Table> {
    let Market { grid, hours, loads, consumers, .. } = market;
    let sales =
        solution.totals().iter().find(|total| total.name() == "sell" && total.values().len() == loads.len() * hours);
    let constraints = solution.constraints().split_at_checked(grid.buses.len() * hours);
    let Some((sales, (balances, flows))) = sales.zip(constraints).filter(|it| it.1.1.len() == grid.lines.len() * hours)
    else {
        return Vec::new();
    };
    let prices = Table::new("nodal_prices", loads.iter().map(|&bus| bus_name(grid, bus)), 1..=*hours, |row, hour| {
        consumers.intercept - consumers.slope[(row, hour)] * sales.values()[row + loads.len() * hour]
    });
    let charge = |bus: usize, hour: usize| balances[bus + grid.buses.len() * hour].price();
    let fees = Table::new(
        "transmission_fees",
        (0..grid.buses.len()).map(|bus| bus_name(grid, bus)),
        1..=*hours,
        |bus, hour| charge(grid.buses[bus].reference, hour) - charge(bus, hour),
    );
    vec![
        prices.along("hour").explained("What consumers pay for a MWh at each bus with a load."),
        congestion(grid, flows),
        fees.along("hour").explained("What a firm pays to bring a MWh from the reference bus to each bus."),
        output(market, solution).along("hour").explained("What each generator makes and each wind farm sells, in MW."),
    ]
}

fn congestion(grid: &Grid, flows: &[ConstraintOutcome]) -> Table {
    let mut rows = Vec::new();
    for (place, line) in grid.lines.iter().enumerate() {
        let full = flows.iter().skip(place).step_by(grid.lines.len()).filter(|flow| flow.is_binding());
        let prices = Vec::from_iter(full.map(|flow| flow.price().abs()));
        let (greatest, rent) = (prices.iter().copied().fold(0.0, f64::max), line.rating * prices.iter().sum::<f64>());
        rows.extend(
            (!prices.is_empty()).then(|| (line_name(grid, line), [line.rating, prices.len() as f64, greatest, rent])),
        );
    }
    rows.sort_by(|a, b| b.1[3].total_cmp(&a.1[3]));
    let columns = ["rating", "hours", "greatest price", "rent"];
    Table::new("congested_lines", rows.iter().map(|row| &row.0), columns, |row, column| rows[row].1[column]).explained(
        "The lines that reach their rating, and in how many hours. The price is what one more MW would be worth to the \
         firms in an hour, and the rent is the rating times the prices of all hours.",
    )
}

fn output(Market { grid, hours, owners, .. }: &Market, solution: &Solution) -> Table {
    let mut plants = Vec::new();
    for (owner, outcome) in owners.iter().zip(solution.players()) {
        let generators = owner.generators.iter().map(|generator| match generator.number {
            0 => (bus_name(grid, generator.bus), 1),
            number => (format!("generator {number}"), generator.pieces.len()),
        });
        let farms =
            (1..).zip(&owner.farms).map(|(number, (bus, _))| (format!("wind {number} at {}", bus_name(grid, *bus)), 1));
        let (rows, mut first) = (outcome.block_rows("make").unwrap_or(0), 0);
        for (name, pieces) in generators.chain(farms) {
            let made = |hour: usize| outcome.decision().iter().skip(first + rows * hour).take(pieces).sum();
            plants.push((format!("{}: {name}", owner.name), Vec::<f64>::from_iter((0..*hours).map(made))));
            first += pieces;
        }
    }
    Table::new("output", plants.iter().map(|plant| &plant.0), 1..=*hours, |row, hour| plants[row].1[hour])
}
