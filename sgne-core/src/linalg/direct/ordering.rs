//! Chooses an order of elimination that makes little fill.

pub(super) const NONE: u32 = u32::MAX;
/// An unknown is joint if it has this many times the mean number of neighbours.
const JOINT: usize = 10;
/// Eliminating an unknown with this many neighbours makes no more edges than it removes.
const FEW: usize = 3;
/// Such unknowns get a pass of their own if they are at least one in this many.
const WORTH_A_PASS: usize = 5;

/// For each unknown, a list of others.
pub(super) struct Lists {
    pub starts: Vec<u32>,
    pub index: Vec<u32>,
}

impl Lists {
    pub fn new(len: usize, pairs: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        let mut starts = vec![0u32; len + 2];
        pairs.clone().for_each(|[owner, _]| starts[owner as usize + 2] += 1);
        (1..=len).for_each(|k| starts[k + 1] += starts[k]);
        let mut index = vec![0; starts[len + 1] as usize];
        for [owner, other] in pairs {
            let next = &mut starts[owner as usize + 1];
            index[*next as usize] = other;
            *next += 1;
        }
        starts.pop();
        Self { starts, index }
    }

    /// The graph of a matrix: for each unknown, itself and then its later neighbours, each once.
    pub fn graph(len: usize, entries: &[[u32; 2]]) -> Self {
        let pairs = entries.iter().filter(|[i, j]| i != j).map(|&[i, j]| [i.max(j), i.min(j)]);
        Self::new(len, pairs.chain((0..len as u32).map(|j| [j, j]))).reversed()
    }

    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The edges of a graph.
    pub fn edges(&self) -> impl Iterator<Item = [u32; 2]> + Clone {
        (0..self.len()).flat_map(|owner| self.of(owner)[1..].iter().map(move |&other| [owner as u32, other]))
    }

    pub fn of(&self, owner: usize) -> &[u32] {
        &self.index[self.starts[owner] as usize..self.starts[owner + 1] as usize]
    }

    fn pairs(&self) -> impl Iterator<Item = [u32; 2]> + Clone {
        (0..self.len()).flat_map(|owner| self.of(owner).iter().map(move |&other| [owner as u32, other]))
    }

    /// The same pairs the other way round, each once. The new lists ascend.
    fn reversed(&self) -> Self {
        let mut lists = Self::new(self.len(), self.pairs().map(|[owner, other]| [other, owner]));
        let (mut kept, mut from) = (0, 0);
        for owner in 1..lists.starts.len() {
            let (first, end) = (kept, lists.starts[owner] as usize);
            for at in std::mem::replace(&mut from, end)..end {
                if kept == first || lists.index[kept - 1] != lists.index[at] {
                    lists.index[kept] = lists.index[at];
                    kept += 1;
                }
            }
            lists.starts[owner] = kept as u32;
        }
        lists.index.truncate(kept);
        lists
    }
}

/// The unknowns of a graph, in the order of elimination.
///
/// Most unknowns of a game have only a few neighbours. Taking those off in plain passes is much
/// quicker than leaving them to the minimum degree method, which would take them first too.
pub(super) fn order(graph: &Lists) -> Vec<u32> {
    let mut degrees = vec![0u32; graph.len()];
    graph.edges().for_each(|edge| edge.iter().for_each(|&j| degrees[j as usize] += 1));
    let mut is_first: Vec<bool> = degrees.iter().map(|&degree| degree as usize <= FEW).collect();
    graph.edges().map(|edge| edge.map(|j| j as usize)).for_each(|[i, j]| {
        if is_first[i] && is_first[j] {
            is_first[if degrees[i] > degrees[j] { i } else { j }] = false;
        }
    });
    let (mut first, rest): (Vec<u32>, Vec<u32>) = (0..graph.len() as u32).partition(|&j| is_first[j as usize]);
    if first.len() * WORTH_A_PASS <= graph.len() {
        return minimum_degree(graph, &degrees);
    }
    first.extend(order(&eliminated(graph, &rest)).into_iter().map(|k| rest[k as usize]));
    first
}

/// The graph that remains on the unknowns `rest`. The others have few neighbours, all among those.
fn eliminated(graph: &Lists, rest: &[u32]) -> Lists {
    let (mut number, mut neighbours) = (vec![NONE; graph.len()], vec![[NONE; FEW]; graph.len()]);
    (0..).zip(rest).for_each(|(k, &j)| number[j as usize] = k);
    let mut edges = Vec::with_capacity(graph.index.len());
    graph.edges().for_each(|[i, j]| {
        let (gone, kept) = match [number[i as usize], number[j as usize]] {
            [NONE, kept] => (i, kept),
            [kept, NONE] => (j, kept),
            edge => return edges.push(edge),
        };
        for other in &mut neighbours[gone as usize] {
            if *other == NONE {
                *other = kept;
                break;
            }
            edges.push([*other, kept]);
        }
    });
    Lists::graph(rest.len(), &edges)
}

/// Approximate minimum degree, with the joint unknowns of an arrow last. Left in, they would make
/// the ordering quadratic in the number of blocks.
fn minimum_degree(graph: &Lists, degrees: &[u32]) -> Vec<u32> {
    let (len, degrees) = (graph.len(), degrees.iter().map(|&degree| degree as usize));
    let mut crowded: Vec<usize> = degrees.filter(|degree| degree * len > JOINT * 2 * graph.index.len()).collect();
    crowded.sort_unstable_by(|a, b| b.cmp(a));
    // As many as make a dense matrix that is no larger than their own entries.
    let least = (1..).zip(crowded).take_while(|&(count, degree)| count <= degree).last().map_or(len, |last| last.1);
    let control = amd::Control { dense: (least as f64 - 1.0).max(1.0) / (len as f64).sqrt(), aggressive: true };
    amd::order(len as u32, &graph.starts, &graph.index, &control)
        .map_or_else(|_| (0..len as u32).collect(), |found| found.0)
}

#[cfg(test)]
mod tests {
    use super::super::Analysis;

    #[test]
    fn a_tree_and_a_ring_get_little_fill() {
        let tree = Vec::from_iter((1..1023).map(|j| [j, (j - 1) / 2]));
        let ring = Vec::from_iter((0..1000).map(|j| [j, (j + 1) % 1000]));
        assert!(Analysis::new(1023, &tree).entries() < 2 * 1022);
        assert_eq!(Analysis::new(1000, &ring).entries(), 1000 + 997);
    }
}
