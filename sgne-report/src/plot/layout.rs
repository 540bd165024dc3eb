//! Places for the nodes of a graph that comes without any.
//!
//! Distances in the picture are made to match numbers of hops: roughly by classical scaling on a
//! few pivot nodes, and then by stress majorisation. A large graph measures hops only from pivots,
//! which keeps time and memory linear.

use super::Point;
use super::canvas::WIDTH;
use std::collections::VecDeque;

/// About how many distances are kept.
const BUDGET: usize = 1_000_000;
const SCALING_PIVOTS: usize = 30;
const SWEEPS: usize = 60;

/// A place for each node. Edges that name no node are ignored.
pub(crate) fn arrange(nodes: usize, edges: &[(usize, usize)]) -> Vec<Point> {
    let mut neighbours = vec![Vec::new(); nodes];
    for &(a, b) in edges.iter().filter(|&&(a, b)| a != b && a.max(b) < nodes) {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    let pivots = pivots(&neighbours, (BUDGET / nodes.max(1)).max(8).min(nodes));
    let mut places = scale(&pivots[..pivots.len().min(SCALING_PIVOTS)], nodes);
    (0..SWEEPS).for_each(|_| relax(&mut places, &neighbours, &pivots));
    places
}

/// Fits places, whose y grows upwards, into a figure from `top` down with `margin` around them.
/// Returns them with the height used.
pub(super) fn frame(places: &[Point], top: f64, margin: f64) -> (Vec<Point>, f64) {
    let extent = |of: fn(&Point) -> f64| {
        let values = places.iter().map(of);
        let (low, high) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
        (low / 2.0 + high / 2.0, (high / 2.0 - low / 2.0).max(0.0))
    };
    let ((x, half_width), (y, half_height)) = (extent(|place| place.0), extent(|place| place.1));
    let (unit, reach) = (half_width.max(half_height / 1.1).max(1e-300), WIDTH / 2.0 - margin);
    let half = half_height / unit * reach + margin;
    let fit = |place: &Point| (WIDTH / 2.0 + (place.0 - x) / unit * reach, top + half - (place.1 - y) / unit * reach);
    (places.iter().map(fit).collect(), 2.0 * half)
}

struct Pivot {
    node: usize,
    /// To each node.
    hops: Vec<f64>,
}

/// Each pivot is the node farthest from those before it.
fn pivots(neighbours: &[Vec<usize>], count: usize) -> Vec<Pivot> {
    let (mut nearest, mut pivots) = (vec![f64::INFINITY; neighbours.len()], Vec::new());
    for _ in 0..count {
        let node = (0..nearest.len()).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b])).unwrap_or_default();
        let (mut hops, mut queue) = (vec![f64::INFINITY; nearest.len()], VecDeque::from([node]));
        hops[node] = 0.0;
        while let Some(from) = queue.pop_front() {
            for &to in &neighbours[from] {
                if hops[to].is_infinite() {
                    hops[to] = hops[from] + 1.0;
                    queue.push_back(to);
                }
            }
        }
        // Separate components sit a modest way apart.
        let apart = (nearest.len() as f64).sqrt() + 1.0;
        hops.iter_mut().filter(|hops| hops.is_infinite()).for_each(|hops| *hops = apart);
        nearest.iter_mut().zip(&hops).for_each(|(nearest, &hops)| *nearest = nearest.min(hops));
        pivots.push(Pivot { node, hops });
    }
    pivots
}

/// The two leading singular vectors of the doubly centred squared distances, by power iteration.
fn scale(pivots: &[Pivot], nodes: usize) -> Vec<Point> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let add = |to: &mut [f64], factor: f64, from: &[f64]| to.iter_mut().zip(from).for_each(|(a, b)| *a += factor * b);
    let mut columns: Vec<Vec<f64>> = pivots.iter().map(|pivot| pivot.hops.iter().map(|d| d * d).collect()).collect();
    let mut mean = vec![0.0; nodes];
    for column in &mut columns {
        let centre = column.iter().sum::<f64>() / nodes as f64;
        column.iter_mut().for_each(|value| *value -= centre);
        add(&mut mean, 1.0 / pivots.len() as f64, column);
    }
    columns.iter_mut().for_each(|column| add(column, -1.0, &mean));

    let scatter = |node: usize, axis: usize| (((node + 1) * (node + 2 + axis)) as f64 * 0.754_877_666).fract() - 0.5;
    let leading = |axis: usize, other: &[f64]| {
        let mut vector: Vec<f64> = (0..nodes).map(|node| scatter(node, axis)).collect();
        for _ in 0..30 {
            let mut next = vec![0.0; nodes];
            columns.iter().for_each(|column| add(&mut next, dot(column, &vector), column));
            let overlap = dot(&next, other);
            add(&mut next, -overlap, other);
            let length = dot(&next, &next).sqrt().max(1e-300);
            vector = next.iter().map(|value| value / length).collect();
        }
        vector
    };
    let x = leading(0, &[]);
    let y = leading(1, &x);
    // The vectors have length 1; this gives them the graph's size. The scatter parts twins.
    let diameter = pivots.iter().flat_map(|pivot| &pivot.hops).fold(0.0, |most, &hops| hops.max(most));
    let size = diameter * (nodes as f64).sqrt() / 5.0;
    (0..nodes).map(|node| (size * x[node] + 0.3 * scatter(node, 0), size * y[node] + 0.3 * scatter(node, 1))).collect()
}

/// Moves each node to the weighted mean of where its neighbours and the pivots want it.
fn relax(places: &mut [Point], neighbours: &[Vec<usize>], pivots: &[Pivot]) {
    let stands_for = places.len() as f64 / pivots.len() as f64;
    for (node, list) in neighbours.iter().enumerate() {
        let far = pivots.iter().map(|pivot| (pivot.node, pivot.hops[node])).filter(|&(_, hops)| hops > 1.0);
        let (here, mut sum, mut total) = (places[node], (0.0, 0.0), 0.0);
        for (other, hops) in list.iter().map(|&other| (other, 1.0)).chain(far) {
            let (there, weight) = (places[other], (stands_for / (hops * hops)).min(1.0));
            let (dx, dy) = (here.0 - there.0, here.1 - there.1);
            let stretch = hops / (dx * dx + dy * dy).sqrt().max(1e-9);
            sum = (sum.0 + weight * (there.0 + stretch * dx), sum.1 + weight * (there.1 + stretch * dy));
            total += weight;
        }
        if total > 0.0 {
            places[node] = (sum.0 / total, sum.1 / total);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn closest(places: &[Point]) -> f64 {
        let pairs = places.iter().enumerate().flat_map(|(i, a)| places[..i].iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| (a.0 - b.0).hypot(a.1 - b.1)).fold(f64::INFINITY, f64::min)
    }

    #[test]
    fn a_grid_unfolds() {
        let across = (0..64).filter(|node| node % 8 < 7).map(|node| (node, node + 1));
        let edges: Vec<_> = across.chain((0..56).map(|node| (node, node + 8))).collect();
        assert!(closest(&arrange(64, &edges)) > 0.8);
    }

    #[test]
    fn odd_graphs_get_distinct_places_inside_the_frame() {
        let star: Vec<_> = (1..9).map(|leaf| (0, leaf)).collect();
        for (nodes, edges) in [(0, &[][..]), (1, &[(0, 0)]), (2, &[(0, 1)]), (6, &[(0, 1), (2, 3), (7, 1)]), (9, &star)]
        {
            let (places, height) = frame(&arrange(nodes, edges), 0.0, 10.0);
            assert!(places.iter().all(|&(x, y)| (0.0..=WIDTH).contains(&x) && (0.0..=height).contains(&y)));
            assert!(closest(&places) > 20.0, "{nodes} nodes");
        }
    }
}
