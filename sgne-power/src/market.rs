//! From a game file and its grid to the players.

use crate::file::{Farm, File, Firm};
use crate::grid::{Generator, Grid, Piece};
use crate::players::{Consumers, Operator, Participant, Producer};
use crate::tables;
use sgne::files::{self, Document, limits};
use sgne::models::{Error, Model, Parts, Table};
use sgne::prelude::*;
use std::sync::Arc;

/// Where the file names no players, so many share the generators.
const FIRMS: usize = 5;

/// A market on a grid, as a game file of the model `power` describes it.
#[derive(Debug)]
pub struct Market {
    pub(crate) grid: Grid,
    pub(crate) hours: usize,
    /// The buses with a load.
    pub(crate) loads: Vec<usize>,
    pub(crate) owners: Vec<Owner>,
    pub(crate) consumers: Arc<Consumers>,
    /// On all loads, for each hour.
    factors: Vec<f64>,
    ramp: Option<f64>,
}

/// A producer's plants.
#[derive(Debug)]
pub(crate) struct Owner {
    pub name: String,
    pub generators: Vec<Generator>,
    /// Each with the place of its bus.
    pub farms: Vec<(usize, Farm)>,
    risk: Risk,
}

impl Owner {
    /// Whether its plants are the case's negative loads, which follow the profile and cannot be held back.
    fn is_embedded(&self) -> bool {
        self.generators.first().is_some_and(|generator| generator.number == 0)
    }
}

impl Model for Market {
    type Player = Participant;

    const DATA_FILE: Option<(&str, &str)> = Some(("m", "grid"));

    fn names() -> Vec<String> {
        vec!["power".into()]
    }

    fn read(mut document: Document) -> Result<Self, Error> {
        let mut file: File = document.decode()?;
        file.check(&document)?;
        let (text, name) = document.text("grid", &file.grid)?;
        let (grid, hours) = (Grid::parse(&text, &name)?, file.hours());
        let count = file.firms.unwrap_or(FIRMS.min(grid.generators.len()));
        if file.players.is_none() && !(1..=grid.generators.len()).contains(&count) {
            let cause = format!("each needs a generator, and the grid has {} in service", grid.generators.len());
            return Err(document.error("firms", cause).into());
        }
        let unnamed = || (1..=count).map(|number| Firm { name: format!("firm-{number}"), ..Firm::default() }).collect();
        let owners = owners(&document, &grid, file.players.take().unwrap_or_else(unnamed))?;
        let loads = Vec::from_iter((0..grid.buses.len()).filter(|&bus| grid.buses[bus].load > 0.0));
        let rows = (owners.len() + 1) * grid.buses.len() + grid.lines.len() + grid.generators.len();
        if rows.saturating_mul(hours) > limits::VARIABLES {
            let cause =
                format!("with {rows} numbers an hour, the market has more than the limit of {}", limits::VARIABLES);
            return Err(document.error("hours", cause).into());
        }

        let demand = &file.demand;
        let factors =
            Vec::from_iter((0..hours).map(|hour| demand.scale * demand.profile.as_ref().map_or(1.0, |it| it[hour])));
        let load = |row: usize, hour: usize| grid.buses[loads[row]].load * factors[hour];
        let (rise, sites) = (demand.price / demand.elasticity, placed(grid.buses.len(), &loads)?);
        let (intercept, slope) =
            (demand.price + rise, Matrix::from_fn(loads.len(), hours, |row, hour| rise / load(row, hour)));
        let consumers = Arc::new(Consumers { sites, intercept, slope, penalty: file.penalty.unwrap_or(intercept) });
        Ok(Self { grid, hours, loads, owners, consumers, factors, ramp: file.ramp })
    }

    fn parts(&self) -> Result<Parts<Participant>, Error> {
        let Self { grid, hours, .. } = self;
        let producers = self.owners.iter().map(|owner| self.producer(owner).map(Participant::Producer));
        let players = producers.chain([self.operator().map(Participant::Operator)]).collect::<Result<_, _>>()?;
        let hourly = |names: Vec<String>| {
            let named = |name: &String, hour| if *hours == 1 { name.clone() } else { format!("{name}, hour {hour}") };
            Vec::from_iter((1..=*hours).flat_map(|hour| names.iter().map(move |name| named(name, hour))))
        };
        let ratings = |sign: f64| Vec::from_iter(grid.lines.iter().map(|line| sign * line.rating)).repeat(*hours);
        // Each firm sells what it makes, so one bus balances once all others do. Its price is then 0, and fixes the others'.
        let slack = |sign: f64| {
            let room = |bus| if bus == grid.buses[0].reference { sign * f64::INFINITY } else { 0.0 };
            Vec::from_iter((0..grid.buses.len()).map(room)).repeat(*hours)
        };
        let builder = Game::builder()
            .between("injection", slack(-1.0), slack(1.0))
            .labels("injection", hourly((0..grid.buses.len()).map(|bus| tables::bus_name(grid, bus)).collect()))
            .between("flow", ratings(-1.0), ratings(1.0))
            .labels("flow", hourly(grid.lines.iter().map(|line| tables::line_name(grid, line)).collect()));
        Ok((players, builder))
    }

    fn tables(&self, solution: &sgne::Solution) -> Vec<Table> {
        tables::all(self, solution)
    }
}

impl Market {
    fn producer(&self, owner: &Owner) -> Result<Producer, sgne::Error> {
        let (hours, generators) = (self.hours, &owner.generators);
        let fired =
            (0..).zip(generators).flat_map(|(unit, it)| it.pieces.iter().map(move |&piece| (unit, it.bus, piece)));
        let free = |capacity| Piece { capacity, linear: 0.0, quadratic: 0.0 };
        let blown = (generators.len()..).zip(&owner.farms).map(|(unit, (bus, farm))| (unit, *bus, free(farm.capacity)));
        let (units, (buses, pieces)): (Vec<usize>, (Vec<usize>, Vec<Piece>)) =
            fired.chain(blown).map(|(unit, bus, piece)| (unit, (bus, piece))).unzip();
        let (rows, plants) = (pieces.len(), generators.len() + owner.farms.len());
        let by_row = |of: fn(&Piece) -> f64| Matrix::from_fn(rows, hours, |row, _| of(&pieces[row]));
        let ramp = |unit: usize| match (generators.get(unit), self.ramp) {
            (Some(generator), Some(part)) if generator.capacity().is_finite() && !owner.is_embedded() => {
                part * generator.capacity()
            }
            _ => f64::INFINITY,
        };

        let make = if owner.is_embedded() {
            let fixed = Matrix::from_fn(rows, hours, |row, hour| pieces[row].capacity * self.factors[hour]);
            MatrixBounds::new(fixed.clone(), fixed)
        } else {
            MatrixBounds::new(by_row(|_| 0.0), by_row(|piece| piece.capacity))
        };

        // A firm's farms meet the same weather: their kth scenarios come together.
        let (farms, mut wind) = (owner.farms.len(), vec![(1.0, Vec::new())]);
        for (place, (_, farm)) in owner.farms.iter().enumerate() {
            wind.resize(farm.availability.outcomes().len(), (0.0, Vec::new()));
            for (joint, (probability, parts)) in wind.iter_mut().zip(farm.availability.outcomes()) {
                joint.0 = probability;
                joint.1.resize(farms * hours, 0.0);
                (0..hours).for_each(|hour| joint.1[place + farms * hour] = parts[hour] * farm.capacity);
            }
        }
        Ok(Producer {
            name: owner.name.clone(),
            make,
            sell: MatrixBounds::non_negative(self.loads.len(), hours),
            wind: Scenarios::new(wind),
            attitude: owner.risk,
            farms: (rows - farms..rows).collect(),
            sites: placed(self.grid.buses.len(), &buses)?,
            units: placed(plants, &units)?,
            ramp: Matrix::from_fn(plants, hours - 1, |unit, _| ramp(unit)),
            linear: by_row(|piece| piece.linear),
            quadratic: by_row(|piece| piece.quadratic),
            consumers: Arc::clone(&self.consumers),
        })
    }

    fn operator(&self) -> Result<Operator, sgne::Error> {
        let Grid { buses, lines, .. } = &self.grid;
        let reach = |sign: f64| {
            (0..).zip(buses).map(move |(place, bus)| if bus.reference == place { 0.0 } else { sign * f64::INFINITY })
        };
        let ends =
            || (0..).zip(lines).flat_map(|(place, line)| [(place, line.ends[0], 1.0), (place, line.ends[1], -1.0)]);
        let flows = ends().map(|(line, bus, sign)| (line, bus, sign * lines[line].susceptance));
        let susceptance = sparse(lines.len(), buses.len(), flows)?;
        let shifted = Matrix::from_fn(lines.len(), self.hours, |line, _| -lines[line].susceptance * lines[line].shift);
        let arrivals = sparse(buses.len(), lines.len(), ends().map(|(line, bus, sign)| (bus, line, -sign)))?;
        Ok(Operator {
            name: "operator",
            angle: MatrixBounds::by_row(self.hours, Vec::from_iter(reach(-1.0)), Vec::from_iter(reach(1.0))),
            inflow: &arrivals * &susceptance,
            shifted_inflow: &arrivals * &shifted,
            susceptance,
            shifted,
        })
    }
}

/// Adds each column to the row that `places` gives it.
fn placed(rows: usize, places: &[usize]) -> Result<Sparse, sgne::Error> {
    sparse(rows, places.len(), places.iter().enumerate().map(|(column, &row)| (row, column, 1.0)))
}

/// Firms that list no generators take the others in turn. Negative loads are the plants of one more firm.
fn owners(document: &Document, grid: &Grid, firms: Vec<Firm>) -> Result<Vec<Owner>, files::Error> {
    let mut holders = vec![None; grid.generator_rows + 1];
    for (i, firm) in firms.iter().enumerate() {
        for (k, &number) in firm.generators.iter().flatten().enumerate() {
            let cause = match holders.get_mut(number).filter(|_| number > 0).map(|holder| holder.replace(i)) {
                Some(None) => continue,
                Some(Some(other)) => format!("generator {number} already belongs to {:?}", firms[other].name),
                None => format!("is {number}, and the case has the generators 1 to {}", grid.generator_rows),
            };
            return Err(document.error(&format!("players[{i}].generators[{k}]"), cause));
        }
    }
    let mut takers = (0..firms.len()).filter(|&i| firms[i].generators.is_none()).cycle();
    let mut plants = vec![Vec::new(); firms.len()];
    for generator in &grid.generators {
        let unowned =
            || format!("generator {} has no owner; list it, or add a player without \"generators\"", generator.number);
        let holder =
            holders[generator.number].or_else(|| takers.next()).ok_or_else(|| document.error("players", unowned()))?;
        plants[holder].push(generator.clone());
    }

    let mut owners = Vec::new();
    for (i, (Firm { name, wind, risk, .. }, generators)) in firms.into_iter().zip(plants).enumerate() {
        let site =
            |(k, farm): (usize, Farm)| match grid.buses.iter().position(|bus| bus.number == farm.bus) {
                Some(bus) => Ok((bus, farm)),
                None => Err(document
                    .error(&format!("players[{i}].wind[{k}].bus"), format!("no bus {} is in service", farm.bus))),
            };
        if generators.is_empty() && wind.is_empty() {
            return Err(
                document.error(&format!("players[{i}]"), format!("{name:?} has no generator in service, and no wind"))
            );
        }
        owners.push(Owner {
            name,
            generators,
            farms: wind.into_iter().enumerate().map(site).collect::<Result<_, _>>()?,
            risk,
        });
    }
    let embedded = (0..).zip(&grid.buses).filter(|(_, bus)| bus.load < 0.0).map(|(place, bus)| {
        let pieces = vec![Piece { capacity: -bus.load, linear: 0.0, quadratic: 0.0 }];
        Generator { number: 0, bus: place, pieces }
    });
    let generators = Some(Vec::from_iter(embedded)).filter(|generators| !generators.is_empty());
    owners.extend(generators.map(|generators| Owner {
        name: "embedded".into(),
        generators,
        farms: Vec::new(),
        risk: Risk::neutral(),
    }));
    Ok(owners)
}
