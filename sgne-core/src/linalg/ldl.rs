//! Sparse L D Lᵀ factors of C Cᵀ, for changing subsets of the rows and columns of C.
//!
//! A projection needs two things that library factorisations lack: the pattern changes at every
//! call without a new analysis, and the matrix is often singular, with null directions that the
//! caller wants to follow.

use super::Csr;

const NONE: u32 = u32::MAX;
/// Rows have unit length, so a pivot below this marks a row that depends on earlier ones.
const DEPENDENT: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(crate) struct Ldl {
    /// Column k of L is `entries[starts[k]..ends[k]]`; there is room for all rows and columns of C.
    starts: Vec<u32>,
    ends: Vec<u32>,
    entries: Vec<(u32, f64)>,
    /// 1 / D, or 0 for a dependent row.
    inverse_pivots: Vec<f64>,
    /// The rows in use, ascending.
    rows: Vec<u32>,
    parent: Vec<u32>,
    visited: Vec<u32>,
    stack: Vec<u32>,
    work: Vec<f64>,
}

/// For each row of `matrix`, the rows that share a column with it, ascending.
fn overlaps(matrix: &Csr, transpose: &Csr) -> (Vec<usize>, Vec<usize>) {
    let (mut starts, mut index, mut seen) = (vec![0], Vec::new(), vec![usize::MAX; matrix.rows()]);
    for row in 0..matrix.rows() {
        // An empty row still gets its diagonal entry, on which the ordering's arithmetic relies.
        for other in matrix.row(row).flat_map(|(j, _)| transpose.row(j)).map(|entry| entry.0).chain([row]) {
            if std::mem::replace(&mut seen[other], row) != row {
                index.push(other);
            }
        }
        index[starts[row]..].sort_unstable();
        starts.push(index.len());
    }
    (starts, index)
}

fn is_dense(matrix: &Csr) -> bool {
    matrix.rows() <= 8 || 3 * matrix.values().len() >= matrix.rows() * matrix.columns()
}

impl Ldl {
    /// An order of the rows that keeps the factors sparse.
    pub fn order(matrix: &Csr) -> Vec<usize> {
        let terms = || (0..matrix.rows()).collect();
        if is_dense(matrix) {
            return terms();
        }
        let (starts, index) = overlaps(matrix, &matrix.transpose());
        amd::order(matrix.rows(), &starts, &index, &amd::Control::default()).map_or_else(|_| terms(), |found| found.0)
    }

    pub fn new(matrix: &Csr, transpose: &Csr) -> Self {
        let m = matrix.rows();
        let (mut parent, mut visited) = (vec![NONE; m], vec![NONE; m]);
        let mut counts = vec![0; m];
        if is_dense(matrix) {
            counts = (0..m as u32).rev().collect();
        } else {
            for row in 0..m {
                visited[row] = row as u32;
                for (mut k, _) in matrix.row(row).flat_map(|(j, _)| transpose.row(j)).filter(|e| e.0 < row) {
                    while visited[k] != row as u32 {
                        (visited[k], parent[k]) = (row as u32, parent[k].min(row as u32));
                        counts[k] += 1;
                        k = parent[k] as usize;
                    }
                }
            }
        }
        let mut total = 0;
        let starts: Vec<u32> = counts.iter().map(|count| (total, total += count).0).collect();
        Self {
            ends: starts.clone(),
            starts,
            entries: vec![(0, 0.0); total as usize],
            inverse_pivots: vec![0.0; m],
            rows: Vec::with_capacity(m),
            parent,
            visited,
            stack: vec![0; m],
            work: vec![0.0; m],
        }
    }

    /// The room for entries of L.
    pub fn entries(&self) -> usize {
        self.entries.len()
    }

    /// Factors C Cᵀ over the marked rows and columns, row by row along the elimination tree, and
    /// returns the number of multiplications.
    pub fn factor(&mut self, matrix: &Csr, transpose: &Csr, rows: &[bool], columns: &[bool]) -> f64 {
        let Self { starts, ends, entries, inverse_pivots, parent, visited, stack, work, .. } = self;
        let (m, mut spent) = (rows.len(), 0);
        self.rows.clear();
        inverse_pivots.fill(0.0);
        for row in (0..m).filter(|&row| rows[row]) {
            self.rows.push(row as u32);
            (parent[row], visited[row], ends[row]) = (NONE, row as u32, starts[row]);
            let (mut pivot, mut top) = (0.0, m);
            for (j, value) in matrix.row(row).filter(|entry| columns[entry.0]) {
                pivot += value * value;
                spent += transpose.row(j).len();
                for (mut k, other) in transpose.row(j).take_while(|entry| entry.0 < row) {
                    if !rows[k] {
                        continue;
                    }
                    work[k] += value * other;
                    let mut path = 0;
                    while visited[k] != row as u32 {
                        (visited[k], parent[k], stack[path]) = (row as u32, parent[k].min(row as u32), k as u32);
                        path += 1;
                        k = parent[k] as usize;
                    }
                    for step in (0..path).rev() {
                        top -= 1;
                        stack[top] = stack[step];
                    }
                }
            }
            let diagonal = pivot;
            for &k in &stack[top..] {
                let k = k as usize;
                let value = std::mem::take(&mut work[k]);
                spent += 8 + (ends[k] - starts[k]) as usize;
                for &(below, entry) in &entries[starts[k] as usize..ends[k] as usize] {
                    work[below as usize] -= entry * value;
                }
                let entry = value * inverse_pivots[k];
                pivot -= entry * value;
                entries[ends[k] as usize] = (row as u32, entry);
                ends[k] += 1;
            }
            inverse_pivots[row] = if pivot > DEPENDENT * diagonal { 1.0 / pivot } else { 0.0 };
        }
        spent as f64
    }

    /// Solves in place on the factored rows. For a dependent row, `along_null(row, slope)` says
    /// how far to go along its null direction, on which the right-hand side has that slope.
    pub fn solve(&self, rhs: &mut [f64], mut along_null: impl FnMut(usize, f64) -> f64) {
        let column = |k: usize| &self.entries[self.starts[k] as usize..self.ends[k] as usize];
        for k in self.rows.iter().map(|&k| k as usize) {
            let value = rhs[k];
            column(k).iter().for_each(|&(below, entry)| rhs[below as usize] -= entry * value);
            let inverse = self.inverse_pivots[k];
            rhs[k] = if inverse == 0.0 { along_null(k, value) } else { value * inverse };
        }
        for k in self.rows.iter().rev().map(|&k| k as usize) {
            rhs[k] = column(k).iter().fold(rhs[k], |sum, &(below, entry)| sum - entry * rhs[below as usize]);
        }
    }
}
