//! The communication graph.

use crate::error::{Error, Result};
use crate::linalg::{Matrix, Sparse, axpy, dot, generic_vector, norm, scramble, sparse, update};
use petgraph::unionfind::UnionFind;
use petgraph::visit::{EdgeRef, IntoEdgeReferences, IntoNodeIdentifiers, NodeIndexable};

/// So many steps find the ends of the spectrum to a few percent, unless news takes longer than that to cross the network.
const LANCZOS_STEPS: usize = 150;
/// A new vector this short, beside the last one's length of 1, is rounding: the spectrum has no other eigenvalues.
const EXHAUSTED: f64 = 1e-7;

/// Who talks to whom in the distributed methods. Players are numbered from 0, in the game's order.
///
/// ```
/// # use sgne_core::{Network, petgraph::graph::UnGraph};
/// let path = UnGraph::<(), ()>::from_edges([(0, 1), (1, 2)]);
/// assert_eq!(Network::from_graph(&path), Network::new(3, [(0, 1), (1, 2)]));
/// ```
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Network {
    players: usize,
    links: Vec<(usize, usize)>,
}

/// A node's value, if its type is an integer's.
fn as_number<N: Copy>(node: N) -> Option<usize> {
    macro_rules! first_of {
        ($($integer:ty),*) => {
            None$(.or_else(|| usize::try_from(castaway::cast!(node, $integer).ok()?).ok()))*
        };
    }
    castaway::cast!(node, usize).ok().or(first_of!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, isize))
}

impl Network {
    /// A network with these links. Links work both ways, and a repeated one counts once.
    pub fn new(players: usize, links: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut seen = std::collections::HashSet::new();
        Self { players, links: links.into_iter().filter(|&(a, b)| seen.insert((a.min(b), a.max(b)))).collect() }
    }

    /// The network of any petgraph graph, whose nodes are the players in order. Nodes that are themselves
    /// the numbers 0 to n - 1, as those of a `GraphMap` may be, stand for the players of these numbers.
    pub fn from_graph<G: IntoEdgeReferences + IntoNodeIdentifiers + NodeIndexable>(graph: G) -> Self {
        let (mut place, players) = (vec![0; graph.node_bound()], graph.node_identifiers().count());
        let number = |node| as_number(node).filter(|&number| number < players);
        let numbers: Option<Vec<usize>> = graph.node_identifiers().map(number).collect();
        for (node, player) in graph.node_identifiers().zip(numbers.unwrap_or_else(|| (0..players).collect())) {
            place[graph.to_index(node)] = player;
        }
        Self::new(
            players,
            graph
                .edge_references()
                .map(|edge| (place[graph.to_index(edge.source())], place[graph.to_index(edge.target())])),
        )
    }

    /// Each player talks to the next, and the last to the first.
    pub fn ring(players: usize) -> Self {
        Self::new(players, (0..players).map(|a| (a, (a + 1) % players)).filter(|(a, b)| a != b))
    }

    /// A ring with up to `chords` more links, chosen by `seed` from all pairs, which takes 0.1 s for 10,000 players
    /// and grows with their square. The default network has no such cost.
    pub fn ring_with_chords(players: usize, chords: usize, seed: u64) -> Self {
        // Every pair draws a number and the lowest win, so only those need to be kept.
        let mut lowest = std::collections::BinaryHeap::new();
        for (a, b) in (0..players).flat_map(|a| (a + 2..players.min(a + players - 1)).map(move |b| (a, b))) {
            let chord = (scramble(scramble(seed) ^ (a * players + b) as u64), a, b);
            if lowest.len() < chords {
                lowest.push(chord);
            } else if let Some(mut highest) = lowest.peek_mut().filter(|highest| chord < **highest) {
                *highest = chord;
            }
        }
        let across = lowest.into_sorted_vec().into_iter().map(|(_, a, b)| (a, b));
        Self::new(players, Self::ring(players).links.into_iter().chain(across))
    }

    /// The default: news crosses a large ring too slowly without chords.
    pub(crate) fn usual(players: usize) -> Self {
        let chords = (0..players).filter(|_| players > 8).map(|a| (a, (scramble(a as u64) % players as u64) as usize));
        Self::new(players, Self::ring(players).links.into_iter().chain(chords.filter(|(a, b)| a != b)))
    }

    /// Everybody talks to the first player.
    pub fn star(players: usize) -> Self {
        Self::new(players, (1..players).map(|leaf| (0, leaf)))
    }

    /// Everybody talks to everybody.
    pub fn complete(players: usize) -> Self {
        Self::new(players, (0..players).flat_map(|a| (a + 1..players).map(move |b| (a, b))))
    }

    /// The links, each as its tail and its head.
    pub fn links(&self) -> &[(usize, usize)] {
        &self.links
    }

    /// The incidence matrix B: a row for each player, and a column for each link with -1 at its
    /// tail and +1 at its head. Fails if a link names a player that is not there.
    pub fn incidence(&self) -> Result<Sparse> {
        let ends =
            self.links.iter().enumerate().flat_map(|(link, &(tail, head))| [(tail, link, -1.0), (head, link, 1.0)]);
        sparse(self.players, self.links.len(), ends)
    }

    /// The Laplacian L = B Bᵀ.
    pub fn laplacian(&self) -> Result<Sparse> {
        self.incidence().map(|incidence| &incidence * &incidence.transpose())
    }
}

/// A network that fits its game and is connected.
#[derive(Debug, Clone)]
pub(crate) struct Graph {
    pub network: Network,
    pub neighbours: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(network: Network, names: &[String]) -> Result<Self> {
        let refuse = |problem: String| Err(Error::Network(problem));
        if network.players != names.len() {
            return refuse(format!("it has {} nodes, and the game has {} players", network.players, names.len()));
        }
        let (mut neighbours, mut parts) = (vec![Vec::new(); names.len()], UnionFind::new(names.len()));
        for &(a, b) in &network.links {
            if a.max(b) >= names.len() {
                return refuse(format!(
                    "the link ({a}, {b}) does not fit {} players, who are numbered from 0",
                    names.len()
                ));
            } else if a == b {
                return refuse(format!("`{}` is linked to itself", names[a]));
            }
            neighbours[a].push(b);
            neighbours[b].push(a);
            parts.union(a, b);
        }
        let group = |with_first: bool| {
            let members: Vec<_> = (0..names.len())
                .filter(|&i| parts.equiv(0, i) == with_first)
                .map(|i| format!("`{}`", names[i]))
                .collect();
            let more = members
                .len()
                .checked_sub(12)
                .filter(|&more| more > 0)
                .map_or(String::new(), |more| format!(" and {more} more"));
            members[..members.len().min(12)].join(", ") + &more
        };
        if !group(false).is_empty() {
            return refuse(format!("it is not connected: no path leads from {} to {}", group(true), group(false)));
        }
        Ok(Self { network, neighbours })
    }

    /// The smallest nonzero and the largest eigenvalue of the Laplacian, each divided by the
    /// degrees: the first says how fast news spreads, and L ≼ second × degrees. Lanczos's method finds both.
    pub fn spectrum(&self) -> (f64, f64) {
        let n = self.neighbours.len();
        if n < 2 {
            return (1.0, 1.0);
        }
        let roots = Vec::from_iter(self.neighbours.iter().map(|list| (list.len() as f64).sqrt()));
        let (mut next, mut last, mut vector) = (generic_vector(n), vec![0.0; n], vec![0.0; n]);
        let mut entries: Vec<[f64; 2]> = Vec::new();
        while entries.len() < LANCZOS_STEPS.min(n - 1) {
            // The roots are the eigenvector of zero.
            let along = dot(&next, &roots) / dot(&roots, &roots);
            axpy(&mut next, -along, &roots);
            let length = norm(&next);
            if length < EXHAUSTED {
                break;
            }
            std::mem::swap(&mut last, &mut vector);
            update(&mut vector, &next, |_, next| next / length);
            for (i, (next, neighbours)) in next.iter_mut().zip(&self.neighbours).enumerate() {
                let heard: f64 = neighbours.iter().map(|&j| vector[j] / roots[j]).sum();
                *next = vector[i] - heard / roots[i] - length * last[i];
            }
            let diagonal = dot(&next, &vector);
            axpy(&mut next, -diagonal, &vector);
            entries.push([diagonal, length]);
        }
        let entry = |i: usize, j: usize| entries[i.max(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let values = Matrix::from_fn(entries.len(), entries.len(), entry).symmetric_eigenvalues();
        (values.min(), values.max())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spectrum_is_that_of_the_dense_matrix() {
        let path = |n: usize| Network::new(n, (1..n).map(|a| (a - 1, a)));
        let kinds: [fn(usize) -> Network; 5] = [Network::ring, Network::star, Network::complete, Network::usual, path];
        for network in [2, 3, 9, 40, 140].into_iter().flat_map(|n| kinds.map(|kind| kind(n))) {
            let (n, dense) = (network.players, Matrix::from(&network.laplacian().unwrap()));
            let scaled = dense.map_with_location(|i, j, entry| entry / (dense[(i, i)] * dense[(j, j)]).sqrt());
            let mut values = scaled.symmetric_eigenvalues().as_slice().to_vec();
            values.sort_by(f64::total_cmp);
            let (gap, top) = Graph::new(network, &vec![String::new(); n]).unwrap().spectrum();
            assert!(
                (gap / values[1] - 1.0).abs() < 1e-3 && (top / values[n - 1] - 1.0).abs() < 1e-3,
                "{n}: {gap} {top}"
            );
        }
    }

    #[test]
    fn the_default_network_mixes_fast_at_any_size() {
        for n in [10, 1000, 100_000] {
            assert!(Graph::new(Network::usual(n), &vec![String::new(); n]).unwrap().spectrum().0 > 0.1, "{n}");
        }
    }

    #[test]
    fn numbered_nodes_keep_their_numbers_and_others_their_order() {
        use petgraph::graphmap::UnGraphMap;
        let (links, names) = ([(2, 0), (0, 3), (3, 1)], [String::from("b"), "a".into(), "c".into()]);
        let numbered = UnGraphMap::<i32, ()>::from_edges(links);
        assert_eq!(Network::from_graph(&numbered).links, [(0, 2), (0, 3), (1, 3)]);
        let named = UnGraphMap::<&str, ()>::from_edges([(&*names[0], &*names[1]), (&*names[0], &*names[2])]);
        assert_eq!(Network::from_graph(&named).links, [(1, 0), (0, 2)]);
    }
}
