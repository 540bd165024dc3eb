//! A made-up road network.

use super::check_option;
use super::draws::{Draws, rounded};
use crate::{Edge, Error, Node, RoadNetwork};
use petgraph::unionfind::UnionFind;

const MOST_MARKETS: usize = 200_000;

/// The distance between neighbours on the grid.
const SPACING: f64 = 10.0;

/// How far a market strays from the grid. Under a quarter of the spacing, roads cannot cross.
const JITTER: f64 = 2.4;

/// A connected planar town of 2 to 200,000 markets with coordinates and two-way roads.
///
/// It has about seven roads to six markets, as real towns do.
pub fn town(markets: usize, seed: u64) -> Result<RoadNetwork, Error> {
    check_option("markets", markets, 2..=MOST_MARKETS)?;
    // Its own stream, so that a game drawn by the same seed is unrelated to the map.
    let mut draws = Draws::new(!seed);
    let width = (markets - 1).isqrt() + 1;
    let mut stray = |cell: usize| rounded(cell as f64 * SPACING + draws.uniform(-JITTER, JITTER));
    let positions: Vec<[f64; 2]> = (0..markets).map(|i| [stray(i % width), stray(i / width)]).collect();

    let east = (0..markets - 1).filter(|i| (i + 1) % width != 0).map(|i| (i, i + 1));
    let north = (width..markets).map(|i| (i - width, i));
    let mut candidates: Vec<(usize, usize)> = east.chain(north).collect();
    for last in (1..candidates.len()).rev() {
        candidates.swap(last, draws.below(last + 1));
    }
    // A random spanning tree, and then some of the roads that close a loop.
    let mut components = UnionFind::new(markets);
    let (mut pairs, loops): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|&(a, b)| components.union(a, b));
    pairs.extend(loops.into_iter().take(markets / 6 + 2));
    pairs.sort_unstable();

    let both_ways = |(a, b): (usize, usize)| {
        let [dx, dy] = [0, 1].map(|axis| positions[a][axis] - positions[b][axis]);
        let length = rounded((dx * dx + dy * dy).sqrt());
        [(a, b), (b, a)].map(|(from, to)| Edge { from, to, length })
    };
    let node = |(i, &position): (usize, &[f64; 2])| Node {
        name: (i + 1).to_string(),
        position: Some(position),
        through: true,
    };
    Ok(RoadNetwork {
        nodes: positions.iter().enumerate().map(node).collect(),
        roads: pairs.into_iter().flat_map(both_ways).collect(),
        notes: Vec::new(),
    })
}
