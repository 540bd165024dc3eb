//! From roads as a file lists them to a tidy network, with a note for each thing done.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use petgraph::unionfind::UnionFind;

use super::{Edge, Listed, Listing, Node, RoadNetwork};
use crate::error::{Checked, Fault, counted, quoted};
use crate::names::listed;

type Positions = HashMap<String, [f64; 2]>;

pub(super) fn network(listing: Listing) -> Checked<RoadNetwork> {
    let Listing { roads: mut entries, positions, first_through, mut notes } = listing;
    let before = entries.len();
    entries.retain(|road| road.from != road.to);
    if entries.is_empty() {
        return Err(Fault::new("the file has no road between two different nodes"));
    }
    if entries.len() < before {
        let loops = counted(before - entries.len(), "road");
        notes.push(format!("dropped {loops} from a node to itself"));
    }
    if entries.iter().any(|road| road.length.is_none()) {
        notes.push("there is no column \"length\", so roads are as long as the straight line".into());
    }
    let names = node_names(&entries);
    let roads = merge(&entries, &names, &positions, &mut notes)?;
    let node = |name: &&str| Node {
        name: (*name).to_owned(),
        position: positions.get(*name).copied(),
        through: name.parse::<u64>().map_or(true, |number| first_through <= 1 || number >= first_through),
    };
    let nodes: Vec<Node> = names.iter().map(node).collect();
    describe_nodes(&nodes, positions.len(), &mut notes);
    describe_roads(nodes.len(), &roads, &mut notes);
    Ok(RoadNetwork { nodes, roads, notes })
}

fn node_names(entries: &[Listed]) -> Vec<&str> {
    let mut seen = HashSet::new();
    let ends = entries.iter().flat_map(|road| [&*road.from, &*road.to]);
    let mut names: Vec<&str> = ends.filter(|&name| seen.insert(name)).collect();
    if names.iter().all(|name| name.parse::<u64>().is_ok()) {
        names.sort_by_cached_key(|name| name.parse::<u64>().ok());
    }
    names
}

/// The one-way roads, keeping the shortest of those with the same start and end.
fn merge(entries: &[Listed], names: &[&str], positions: &Positions, notes: &mut Vec<String>) -> Checked<Vec<Edge>> {
    let index: HashMap<&str, usize> = names.iter().copied().zip(0..).collect();
    let mut roads: Vec<Edge> = Vec::new();
    let mut known: HashMap<(usize, usize), usize> = HashMap::new();
    let mut repeats = 0;
    for entry in entries {
        let length = length(entry, positions)?;
        let (start, end) = (index[&*entry.from], index[&*entry.to]);
        let mut repeated = false;
        for (from, to) in [(start, end), (end, start)].into_iter().take(1 + usize::from(entry.two_way)) {
            match known.entry((from, to)) {
                Entry::Occupied(earlier) => {
                    let road = &mut roads[*earlier.get()];
                    road.length = road.length.min(length);
                    repeated = true;
                }
                Entry::Vacant(slot) => {
                    slot.insert(roads.len());
                    roads.push(Edge { from, to, length });
                }
            }
        }
        repeats += usize::from(repeated);
    }
    if repeats > 0 {
        let repeats = counted(repeats, "duplicate road");
        notes.push(format!("merged {repeats}, keeping the shortest length"));
    }
    Ok(roads)
}

fn length(road: &Listed, positions: &Positions) -> Checked<f64> {
    let position = |name: &String| {
        positions.get(name).ok_or_else(|| {
            let name = quoted(name);
            let cause = format!("there is no column \"length\", and {name} has no coordinates to measure from");
            Fault::on_line(road.line, cause)
        })
    };
    let length = match road.length {
        Some(length) => length,
        None => {
            let ([x, y], [to_x, to_y]) = (position(&road.from)?, position(&road.to)?);
            ((x - to_x) * (x - to_x) + (y - to_y) * (y - to_y)).sqrt()
        }
    };
    if !(0.0..f64::INFINITY).contains(&length) {
        let cause = format!("a length must be finite and at least 0, but this is {length}");
        return Err(Fault::on_line(road.line, cause));
    }
    Ok(length)
}

fn describe_nodes(nodes: &[Node], positions: usize, notes: &mut Vec<String>) {
    let unplaced = nodes.iter().filter(|node| node.position.is_none());
    let unplaced: Vec<&String> = unplaced.map(|node| &node.name).collect();
    let roadless = positions - (nodes.len() - unplaced.len());
    if roadless > 0 {
        notes.push(format!("dropped {} without a road", counted(roadless, "node")));
    }
    if positions > 0 && !unplaced.is_empty() {
        notes.push(format!("found no coordinates for {}", listed(&unplaced)));
    }
    let zones = nodes.iter().filter(|node| !node.through).count();
    if zones > 0 {
        notes.push(format!("goods cannot pass through the {} below <FIRST THRU NODE>", counted(zones, "zone")));
    }
    let mut spellings = HashMap::new();
    let twins = nodes.iter().find_map(|node| {
        let earlier = spellings.insert(node.name.to_lowercase(), &node.name)?;
        Some(listed(&[earlier, &node.name]))
    });
    if let Some(twins) = twins {
        notes.push(format!("kept nodes apart that differ only in letter case, such as {twins}"));
    }
}

fn describe_roads(nodes: usize, roads: &[Edge], notes: &mut Vec<String>) {
    let zero = roads.iter().filter(|road| road.length == 0.0).count();
    if zero > 0 {
        let zero = counted(zero, "one-way road");
        notes.push(format!("kept {zero} of length zero, with no transport cost"));
    }
    let mut components = UnionFind::new(nodes);
    let parts = nodes - roads.iter().filter(|road| components.union(road.from, road.to)).count();
    if parts > 1 {
        notes.push(format!(
            "the network falls into {parts} parts with no road between them; all are kept, and a \
             firm sells only where its factories reach"
        ));
    }
}
