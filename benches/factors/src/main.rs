//! Times sgne's sparse factors beside faer's L D Lᵀ. `benches/run factors` writes the matrices.
//!
//! Each argument is a file with the lines `row column value` of a quasi-definite matrix's lower triangle.

#[allow(dead_code, unused_imports)]
#[path = "../../../sgne-core/src/linalg/direct/mod.rs"]
mod direct;

/// The two helpers that the kernel takes from its own crate.
mod linalg {
    #[inline(always)]
    pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
        pulp::Arch::new().dispatch(work)
    }

    #[inline(always)]
    pub fn axpy(out: &mut [f64], factor: f64, x: &[f64]) {
        out.iter_mut().zip(x).for_each(|(out, x)| *out += factor * x);
    }
}

use direct::{Alone, Analysis, Factors, Square};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LdltRef, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};
use std::{error::Error, time::Instant};

type Entry = (usize, usize, f64);
/// The seconds of the analysis, of a factorisation and of a solve; and the solution.
type Measured = ([f64; 3], Vec<f64>);

/// The factorisations and the solves of a typical run of the interior method.
const RUN: [f64; 3] = [1.0, 15.0, 45.0];

/// The least time of several, and the last result.
fn timed<R>(mut work: impl FnMut() -> R) -> (f64, R) {
    let mut once = || {
        let began = Instant::now();
        let result = work();
        (began.elapsed().as_secs_f64(), result)
    };
    let least = (0..8).map(|_| once().0).fold(f64::INFINITY, f64::min);
    (least, once().1)
}

fn own(len: usize, entries: &[Entry]) -> Measured {
    let pairs: Vec<[u32; 2]> = entries.iter().map(|&(i, j, _)| [i as u32, j as u32]).collect();
    let (analysing, (place, matrix, mut factors)) = timed(|| {
        let analysis = Analysis::new(len, &pairs);
        let placed = pairs.iter().map(|pair| pair.map(|j| analysis.place[j as usize]));
        let (mut matrix, slots) = Square::new(len, &Vec::from_iter(placed.flat_map(|[i, j]| [[i, j], [j, i]])));
        slots.iter().enumerate().for_each(|(k, &slot)| matrix.values[slot as usize] = entries[k / 2].2);
        matrix.fold();
        let factors = Factors::new(&matrix, &analysis);
        (analysis.place, matrix, factors)
    });
    let (shift, mut x) = (vec![0.0; len], vec![0.0; len]);
    let (factoring, ()) = timed(|| factors.factor(&matrix, &shift, &Alone));
    let (solving, ()) = timed(|| {
        x.fill(1.0);
        factors.solve(&mut x);
    });
    ([analysing, factoring, solving], place.iter().map(|&k| x[k as usize]).collect())
}

fn faer(len: usize, entries: &[Entry]) -> Result<Measured, Box<dyn Error>> {
    let triplets: Vec<_> = entries.iter().map(|&(i, j, value)| Triplet::new(j as u32, i as u32, value)).collect();
    let matrix = SparseColMat::<u32, f64>::try_new_from_triplets(len, len, &triplets)?;
    let (analysing, symbolic) = timed(|| {
        factorize_symbolic_cholesky(matrix.symbolic(), Side::Upper, SymmetricOrdering::Amd, Default::default())
    });
    let symbolic = symbolic?;
    let needed = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
    let mut memory = MemBuffer::new(needed.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
    let (stack, mut values, mut x) = (MemStack::new(&mut memory), vec![0.0; symbolic.len_val()], vec![0.0; len]);
    let (factoring, outcome) = timed(|| {
        let (given, regularisation, parameters) = (matrix.as_ref(), Default::default(), Default::default());
        symbolic
            .factorize_numeric_ldlt(&mut values, given, Side::Upper, regularisation, Par::Seq, stack, parameters)
            .map(drop)
    });
    outcome?;
    let (solving, ()) = timed(|| {
        x.fill(1.0);
        let column = MatMut::from_column_major_slice_mut(&mut x, len, 1);
        LdltRef::new(&symbolic, &values).solve_in_place_with_conj(Conj::No, column, Par::Seq, stack);
    });
    Ok(([analysing, factoring, solving], x))
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("\n| Matrix | Unknowns | Analysis | Factors | Solve | A whole run |\n|---|---|---|---|---|---|");
    for path in std::env::args().skip(1).map(std::path::PathBuf::from) {
        let entry = |line: &str| {
            let mut words = line.split(' ');
            Some((words.next()?.parse().ok()?, words.next()?.parse().ok()?, words.next()?.parse().ok()?))
        };
        let entries: Option<Vec<Entry>> = std::fs::read_to_string(&path)?.lines().map(entry).collect();
        let entries = entries.ok_or("a line is not `row column value`")?;
        let len = entries.iter().map(|entry| entry.0 + 1).max().unwrap_or(0);
        let ((ours, x), (theirs, y)) = (own(len, &entries), faer(len, &entries)?);
        let largest = x.iter().map(|x| x.abs()).fold(0.0, f64::max);
        assert!(x.iter().zip(y).all(|(x, y)| (x - y).abs() <= 1e-6 * largest), "the solutions differ");
        let run = |times: [f64; 3]| times.iter().zip(RUN).map(|(time, count)| time * count).sum::<f64>();
        let [analysis, factors, solve] = [0, 1, 2].map(|k| theirs[k] / ours[k]);
        let name = path.file_stem().unwrap_or_default().display();
        println!("| {name} | {len} | {analysis:.2} | {factors:.2} | {solve:.2} | {:.2} |", run(theirs) / run(ours));
    }
    Ok(())
}
