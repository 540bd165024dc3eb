//! Roads and nodes in tables with named columns.

use std::collections::HashSet;

use unicode_normalization::UnicodeNormalization;

use super::{Listed, Listing};
use crate::error::{Checked, Fault, quoted};
use crate::names::{closest, fold, listed};
use crate::table::{Row, Table};

/// The names that a column may have, without spaces. The earliest one present is taken.
type Role = &'static [&'static str];

const FROM: Role = &[
    "from",
    "source",
    "origin",
    "start",
    "tail",
    "u",
    "fromnode",
    "fromid",
    "fromnodeid",
    "initnode",
    "startnode",
    "node1",
];
const TO: Role =
    &["to", "target", "destination", "end", "head", "v", "tonode", "toid", "tonodeid", "termnode", "endnode", "node2"];
const LENGTH: Role = &["length", "distance", "dist", "km", "miles", "weight"];
const ONE_WAY: Role = &["oneway", "directed"];
const TWO_WAY: Role = &["twoway", "bidirectional"];
/// The coordinates of a road's start and then of its end.
const ENDS: [Role; 4] =
    [&["fromx", "x1", "fromlon"], &["fromy", "y1", "fromlat"], &["tox", "x2", "tolon"], &["toy", "y2", "tolat"]];
const NODE: Role = &["node", "id", "nodeid", "osmid", "name", "market"];
const X: Role = &["x", "lon", "lng", "long", "longitude", "xcoord", "easting"];
const Y: Role = &["y", "lat", "latitude", "ycoord", "northing"];

/// A table, and which of its columns have been given a role.
struct Columns {
    table: Table,
    keys: Vec<String>,
    used: Vec<usize>,
}

/// A column's name without spaces or a unit, as in `Length (km)` or `length_m`.
fn key(name: &str) -> String {
    let folded = fold(name.split(['(', '[']).next().unwrap_or_default());
    let mut units = [" m", " km", " mi", " miles", " ft"].into_iter();
    let bare = units.find_map(|unit| folded.strip_suffix(unit));
    bare.unwrap_or(&folded).replace(' ', "")
}

/// Whether this is a name for the column of the roads' starts.
pub(super) fn names_start(name: &str) -> bool {
    FROM.contains(&&*key(name))
}

/// Whether these are names for the eastward and the northward coordinate.
pub(super) fn name_coordinates(x: &str, y: &str) -> bool {
    X.contains(&&*key(x)) && Y.contains(&&*key(y))
}

impl Columns {
    fn parse(text: &str, roles: &[Role]) -> Checked<Self> {
        let expected = |name: &str| {
            let key = key(name);
            roles.iter().any(|role| role.contains(&&*key))
        };
        let table = Table::parse(text, &expected)?;
        let keys = table.header.cells.iter().map(|name| key(name)).collect();
        let used = Vec::new();
        Ok(Self { table, keys, used })
    }

    fn optional(&mut self, role: Role) -> Checked<Option<usize>> {
        let Table { header, .. } = &self.table;
        for name in role {
            let mut found = (0..self.keys.len()).filter(|&column| self.keys[column] == *name);
            match (found.next(), found.next()) {
                (Some(column), None) => {
                    self.used.push(column);
                    return Ok(Some(column));
                }
                (Some(a), Some(b)) => {
                    let both = listed(&[header.cell(a), header.cell(b)]);
                    let cause = format!("two columns give {:?}: {both}; keep one", role[0]);
                    return Err(Fault::on_line(header.line, cause));
                }
                _ => {}
            }
        }
        Ok(None)
    }

    fn required(&mut self, role: Role) -> Checked<usize> {
        if let Some(column) = self.optional(role)? {
            return Ok(column);
        }
        self.refuse_misspelling(&role[..1])?;
        let Table { header, .. } = &self.table;
        let cause = format!("no column is named {:?}; the header has {}", role[0], listed(&header.cells));
        Err(Fault::on_line(header.line, cause))
    }

    fn unused(&self) -> impl Iterator<Item = usize> {
        (0..self.keys.len()).filter(|column| !self.used.contains(column) && !self.keys[*column].is_empty())
    }

    fn refuse_misspelling(&self, names: &[&str]) -> Checked {
        for column in self.unused() {
            if let Some(meant) = closest(&self.keys[column], names) {
                let cause = format!("unknown column; did you mean {meant:?}?");
                return Err(self.table.fault(&self.table.header, column, cause));
            }
        }
        Ok(())
    }

    /// A node's name. A data frame writes the number 7 as `7.0` in some columns.
    fn node(&self, row: &Row, column: usize) -> Checked<String> {
        let cell = row.cell(column);
        if cell.is_empty() {
            return Err(self.table.fault(row, column, "the node is missing"));
        }
        let whole = cell.strip_suffix(".0").or(cell.strip_suffix(",0"));
        let whole = whole.filter(|digits| digits.parse::<u64>().is_ok());
        Ok(whole.unwrap_or(cell).nfc().collect())
    }

    fn flag(&self, row: &Row, column: usize) -> Checked<bool> {
        match &*fold(row.cell(column)) {
            _ if row.cell(column).starts_with('-') => {}
            "yes" | "y" | "true" | "1" => return Ok(true),
            "no" | "n" | "false" | "0" | "" => return Ok(false),
            _ => {}
        }
        let cause = format!("expected yes or no, found {}", quoted(row.cell(column)));
        Err(self.table.fault(row, column, cause))
    }
}

pub(super) fn roads(text: &str) -> Checked<Listing> {
    let mut columns = Columns::parse(text, &[FROM, TO, LENGTH])?;
    let (from, to) = (columns.required(FROM)?, columns.required(TO)?);
    let length = columns.optional(LENGTH)?;
    let direction = match columns.optional(ONE_WAY)? {
        Some(column) => Some((column, false)),
        None => columns.optional(TWO_WAY)?.map(|column| (column, true)),
    };
    let mut numeric = Vec::new();
    if ENDS.iter().any(|role| columns.keys.iter().any(|key| role.contains(&&**key))) {
        for role in ENDS {
            numeric.push(columns.required(role)?);
        }
    }
    numeric.extend(length);
    if length.is_none() {
        columns.refuse_misspelling(&LENGTH[..2])?;
    }
    if direction.is_none() {
        columns.refuse_misspelling(&[ONE_WAY[0], TWO_WAY[0]])?;
    }

    let mut listing = Listing::default();
    for (row, numbers) in columns.table.rows.iter().zip(columns.table.numbers(&numeric)?) {
        let road = Listed {
            line: row.line,
            from: columns.node(row, from)?,
            to: columns.node(row, to)?,
            length: length.and(numbers.last().copied()),
            two_way: match direction {
                Some((column, means_two_way)) => columns.flag(row, column)? == means_two_way,
                None => false,
            },
        };
        if let [from_x, from_y, to_x, to_y, ..] = numbers[..] {
            listing.place(row.line, &road.from, [from_x, from_y])?;
            listing.place(row.line, &road.to, [to_x, to_y])?;
        }
        listing.roads.push(road);
    }
    if direction.is_none() {
        infer_direction(&mut listing);
    }
    let ignored: Vec<&str> = columns.unused().map(|c| columns.table.header.cell(c)).collect();
    if !ignored.is_empty() {
        listing.notes.push(format!("ignored the columns {}", listed(&ignored)));
    }
    Ok(listing)
}

/// A list of one-way roads has most of them in both directions; one of two-way roads, hardly any.
fn infer_direction(listing: &mut Listing) {
    let ends = listing.roads.iter().map(|road| (&road.from, &road.to));
    let pairs: HashSet<_> = ends.filter(|(from, to)| from != to).collect();
    let reversed = pairs.iter().filter(|&&(from, to)| pairs.contains(&(to, from)));
    let (reversed, all) = (reversed.count(), pairs.len());
    let two_way = 10 * reversed <= all;
    listing.roads.iter_mut().for_each(|road| road.two_way = two_way);
    listing.notes.push(format!(
        "took every road as {}-way, because {reversed} of {all} are also listed in reverse; \
         a column \"one_way\" of yes and no overrides this",
        if two_way { "two" } else { "one" }
    ));
}

pub(super) fn nodes(text: &str, listing: &mut Listing) -> Checked {
    let mut columns = Columns::parse(text, &[NODE, X, Y])?;
    let coordinates = [columns.required(X)?, columns.required(Y)?];
    // With both an id and a name, the roads show which of them they go by.
    let starts: HashSet<&String> = listing.roads.iter().map(|road| &road.from).collect();
    let matches = |&column: &usize| {
        let names = columns.table.rows.iter().filter_map(|row| columns.node(row, column).ok());
        names.filter(|name| starts.contains(name)).count()
    };
    let candidates = (0..columns.keys.len()).filter(|&c| NODE.contains(&&*columns.keys[c]));
    let node = match candidates.rev().max_by_key(matches) {
        Some(column) => column,
        None => columns.required(NODE)?,
    };
    for (row, position) in columns.table.rows.iter().zip(columns.table.numbers(&coordinates)?) {
        listing.place(row.line, &columns.node(row, node)?, [position[0], position[1]])?;
    }
    Ok(())
}
