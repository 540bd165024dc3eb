//! Road networks: choosing the reader, and finding the node file.

mod assemble;
mod columns;
mod plain;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::error::{Checked, Error, Fault, quoted};
use crate::text;

/// Places and the one-way roads between them.
///
/// Every node has a road, no road ends where it starts, and no two roads share both ends.
#[derive(Debug, Clone, PartialEq)]
pub struct RoadNetwork {
    pub(crate) nodes: Vec<Node>,
    pub(crate) roads: Vec<Edge>,
    pub(crate) notes: Vec<String>,
}

/// A place in a [`RoadNetwork`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Its name or number in the file.
    pub name: String,
    /// Its coordinates, eastward and northward, where they are known.
    pub position: Option<[f64; 2]>,
    /// Whether goods may pass through. They may not at the centroid of a TNTP zone.
    pub through: bool,
}

/// A one-way road in a [`RoadNetwork`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// The index of the node where it starts.
    pub from: usize,
    /// The index of the node where it ends.
    pub to: usize,
    /// At least 0, in the unit of the file.
    pub length: f64,
}

/// What a reader finds in its files, before it is tidied.
#[derive(Default)]
struct Listing {
    roads: Vec<Listed>,
    positions: HashMap<String, [f64; 2]>,
    /// Nodes with lower numbers are the centroids of zones.
    first_through: u64,
    notes: Vec<String>,
}

struct Listed {
    line: usize,
    from: String,
    to: String,
    /// `None` where it is to be measured between the ends.
    length: Option<f64>,
    two_way: bool,
}

impl Listing {
    fn place(&mut self, line: usize, name: &str, position: [f64; 2]) -> Checked {
        match self.positions.insert(name.to_owned(), position) {
            Some(earlier) if earlier != position => {
                let name = quoted(name);
                let cause = format!("the node {name} is at {position:?} here, but at {earlier:?} earlier");
                Err(Fault::on_line(line, cause))
            }
            _ => Ok(()),
        }
    }
}

impl RoadNetwork {
    /// Reads a TNTP link file, a `.cedge` file, or a table of roads with named columns.
    ///
    /// Coordinates come from `nodes`. Without it, `NAME_node.tntp` beside `NAME_net.tntp` and
    /// `NAME.cnode` beside `NAME.cedge` are used if they exist.
    pub fn read(path: impl AsRef<Path>, nodes: Option<&Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let in_file = |fault: Fault| fault.in_file(path.display());
        let mut listing = read_roads(path, &text::read(path)?).map_err(in_file)?;
        let sibling = sibling_node_file(path).filter(|_| nodes.is_none());
        if let Some(sibling) = &sibling {
            listing.notes.push(format!("took the coordinates from {}", sibling.display()));
        }
        if let Some(nodes) = nodes.or(sibling.as_deref()) {
            let placed = read_nodes(nodes, &text::read(nodes)?, &mut listing);
            placed.map_err(|fault| fault.in_file(nodes.display()))?;
        }
        assemble::network(listing).map_err(in_file)
    }

    /// The nodes: by number if all are numbered, or else in the order that the roads name them.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The roads in the order of the file. A two-way road is two of them.
    pub fn roads(&self) -> &[Edge] {
        &self.roads
    }

    /// What was dropped, assumed or noticed in reading, a sentence each, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

fn read_roads(path: &Path, text: &str) -> Checked<Listing> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    if name.ends_with(".cnode") || name.ends_with("_node.tntp") || name.ends_with("_nodes.tntp") {
        return Err(Fault::new("this is a node file; the network is the .cedge or _net.tntp file"));
    }
    if text.trim_start().starts_with('{') {
        return Err(Fault::new("this is JSON; a network is TNTP, cedge or a table of roads"));
    }
    if name.ends_with(".tntp") || plain::is_tntp(text) {
        plain::tntp(text)
    } else if name.contains("cedge") && plain::starts_with_numbers(text) {
        plain::cedge(text)
    } else {
        columns::roads(text)
    }
}

fn read_nodes(path: &Path, text: &str, listing: &mut Listing) -> Checked {
    let is_csv = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("csv"));
    if !is_csv && plain::is_node_list(text) {
        plain::nodes(text, listing)?;
    } else {
        columns::nodes(text, listing)?;
    }
    if !listing.roads.iter().any(|road| listing.positions.contains_key(&road.from)) {
        return Err(Fault::new("none of its nodes starts a road; is it this network's node file?"));
    }
    Ok(())
}

fn sibling_node_file(path: &Path) -> Option<PathBuf> {
    const PAIRS: [(&str, &str); 6] = [
        ("cedge", "cnode"),
        ("CEDGE", "CNODE"),
        ("_net.", "_node."),
        ("_net.", "_nodes."),
        ("_Net.", "_Node."),
        ("_Net.", "_Nodes."),
    ];
    let name = path.file_name()?.to_str()?;
    let sibling = |(roads, nodes): (&str, &str)| {
        let (before, after) = name.rsplit_once(roads)?;
        Some(path.with_file_name(format!("{before}{nodes}{after}")))
    };
    PAIRS.into_iter().filter_map(sibling).find(|file| file.is_file())
}
