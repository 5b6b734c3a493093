//! A small matrix applied along one index of an array of packs.
//!
//! This is the whole of sum factorization on boxes, and the dense product on simplices.

use crate::scalar::simd::{Pack, Packs, Register, View, vectorized};
use crate::scalar::{Lanes, Real};

/// out[o, i, k] = Σⱼ A[i, j] in[o, j, k], with the kernel chosen for the matrix.
pub(super) struct Contraction {
    rows: usize,
    columns: usize,
    /// For the kernels of fixed size.
    splats: Vec<Pack>,
    /// For the others: panels of rows, each by columns.
    panels: Vec<f64>,
    run: Run,
}

/// The extents of o and of k. The last is that of o in the whole array, where i or j is the slowest index.
pub(super) type Extents = [usize; 3];

/// The longest line with kernels of its own.
pub(super) const MOST_FIXED: usize = 9;

/// The kernel that overwrites, and the one that adds.
type Run = [fn(&Contraction, Extents, &Pack, &Packs, &Packs); 2];

/// Matrices with A[M−1−i, N−1−j] = ±A[i, j] act on the even and the odd part of a line apart,
/// with half the products. Values at symmetric points have the upper sign, and derivatives the lower.
const PLAIN: u8 = 0;
const EVEN: u8 = 1;
const ODD: u8 = 2;

/// As many sums as stay in registers, with room for the operands.
const TALLEST_PANEL: usize = 12;

impl Contraction {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let all = || (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j)));
        let largest = all().fold(0.0, |largest: f64, (i, j)| largest.max(entry(i, j).abs()));
        let mirrors = |sign: f64| {
            all().all(|(i, j)| {
                (entry(rows - 1 - i, columns - 1 - j) - sign * entry(i, j)).abs() <= 1e-13 * largest
            })
        };
        let symmetry = if rows.min(columns) == 1 {
            PLAIN
        } else if mirrors(1.0) {
            EVEN
        } else if mirrors(-1.0) {
            ODD
        } else {
            PLAIN
        };

        if let Some(run) = fixed_kernel(rows, columns, symmetry) {
            let folded = |(i, j): (usize, usize)| match (j, columns - 1 - j) {
                (j, opposite) if symmetry == PLAIN || j == opposite => entry(i, j),
                (j, opposite) if j < opposite => 0.5 * (entry(i, j) + entry(i, opposite)),
                (j, opposite) => 0.5 * (entry(i, opposite) - entry(i, j)),
            };
            return Self {
                rows,
                columns,
                splats: all().map(folded).map(Pack::splat).collect(),
                panels: Vec::new(),
                run,
            };
        }
        let height = rows.div_ceil(rows.div_ceil(TALLEST_PANEL));
        let panel =
            |first: usize| (0..columns).flat_map(move |j| (first..first + height).map(move |i| (i, j)));
        let entries =
            (0..rows).step_by(height).flat_map(panel).map(|(i, j)| if i < rows { entry(i, j) } else { 0.0 });
        macro_rules! by_height {
            ($($height:literal)*) => { [$([
                |a, extents, factor, from, to| vectorized!(R => panels::<R, $height, false>(a, extents, factor, from, to)),
                |a, extents, factor, from, to| vectorized!(R => panels::<R, $height, true>(a, extents, factor, from, to)),
            ]),*] };
        }
        let runs: [Run; TALLEST_PANEL] = by_height!(1 2 3 4 5 6 7 8 9 10 11 12);
        Self { rows, columns, splats: Vec::new(), panels: entries.collect(), run: runs[height - 1] }
    }

    /// The matrix of two rows that gives out[i, o, k], and its transpose. It has 3 to [`MOST_FIXED`] columns.
    pub fn to_planes(columns: usize, entry: impl Fn(usize, usize) -> f64) -> [Self; 2] {
        macro_rules! by_length {
            ($($n:literal)*) => { [$([
                [|a, extents, _, from, to| vectorized!(R => to_planes::<R, $n>(a, extents, from, to)), |_, _, _, _, _| unreachable!("traces overwrite")],
                [
                    |a, extents, _, from, to| vectorized!(R => from_planes::<R, $n, false>(a, extents, from, to)),
                    |a, extents, _, from, to| vectorized!(R => from_planes::<R, $n, true>(a, extents, from, to)),
                ],
            ]),*] };
        }
        let runs: [[Run; 2]; MOST_FIXED - 2] = by_length!(3 4 5 6 7 8 9);
        let splats: Vec<_> = (0..2 * columns).map(|index| Pack::splat(entry(index % 2, index / 2))).collect();
        runs[columns - 3].map(|run| Self {
            rows: 2,
            columns,
            splats: splats.clone(),
            panels: Vec::new(),
            run,
        })
    }

    /// Adds the product times a factor to `to`, or overwrites it. Planes take no factor.
    #[inline]
    pub fn apply(&self, extents: Extents, factor: &Pack, from: &Packs, to: &Packs, add: bool) {
        self.run[usize::from(add)](self, extents, factor, from, to);
    }
}

/// Traces and square lines of the common degrees.
fn fixed_kernel(rows: usize, columns: usize, symmetry: u8) -> Option<Run> {
    macro_rules! choose {
        ($(($m:expr, $n:expr, $symmetry:expr))*) => {$(
            if (rows, columns, symmetry) == ($m, $n, $symmetry) {
                return Some([
                    |a, extents, factor, from, to| vectorized!(R => fixed::<R, { $m }, { $n }, $symmetry, false>(a, extents, factor, from, to)),
                    |a, extents, factor, from, to| vectorized!(R => fixed::<R, { $m }, { $n }, $symmetry, true>(a, extents, factor, from, to)),
                ]);
            }
        )*};
    }
    macro_rules! of_sizes {
        ($($n:literal)*) => {$(
            choose!((1, $n, PLAIN) ($n, 1, PLAIN) ($n, $n, EVEN) ($n, $n, ODD));
        )*};
    }
    of_sizes!(2 3 4 5 6 7 8 9);
    None
}

#[inline(always)]
fn fixed<R: Register, const M: usize, const N: usize, const SYMMETRY: u8, const ADD: bool>(
    a: &Contraction,
    [outer, inner, _]: Extents,
    factor: &Pack,
    from: &Packs,
    to: &Packs,
) {
    let mut matrix = [[Lanes::<R>::from(0.0); N]; M];
    for (entry, &pack) in matrix.as_flattened_mut().iter_mut().zip(&a.splats[..M * N]) {
        *entry = Lanes::<R>::load(pack) * Lanes::load(*factor);
    }
    if inner == 1 {
        lines::<R, M, N, SYMMETRY, ADD>(&matrix, [outer, 1, outer], from, to);
    } else {
        lines::<R, M, N, SYMMETRY, ADD>(&matrix, [outer, inner, outer], from, to);
    }
}

#[inline(always)]
fn lines<R: Register, const M: usize, const N: usize, const SYMMETRY: u8, const ADD: bool>(
    matrix: &[[Lanes<R>; N]; M],
    [outer, inner, _]: Extents,
    from: &Packs,
    to: &Packs,
) {
    let (from, to) = (View::new(from, [outer, N, inner]), View::new(to, [outer, M, inner]));
    for o in 0..outer {
        for k in 0..inner {
            let mut line = [Lanes::<R>::from(0.0); N];
            for (j, value) in line.iter_mut().enumerate() {
                *value = Lanes::get(from.at(o, j, k));
            }
            if SYMMETRY == PLAIN {
                for (i, row) in matrix.iter().enumerate() {
                    dot(row, &line).write(to.at(o, i, k), ADD);
                }
                continue;
            }
            for j in 0..N / 2 {
                (line[j], line[N - 1 - j]) = (line[j] + line[N - 1 - j], line[j] - line[N - 1 - j]);
            }
            for (i, row) in matrix[..M.div_ceil(2)].iter().enumerate() {
                let half = N.div_ceil(2);
                let (even, odd) = (dot(&row[..half], &line[..half]), dot(&row[half..], &line[half..]));
                if 2 * i + 1 == M {
                    if SYMMETRY == EVEN { even } else { odd }.write(to.at(o, i, k), ADD);
                } else {
                    (even + odd).write(to.at(o, i, k), ADD);
                    if SYMMETRY == EVEN { even - odd } else { odd - even }.write(to.at(o, M - 1 - i, k), ADD);
                }
            }
        }
    }
}

#[inline(always)]
fn pairs<R: Register, const N: usize>(a: &Contraction) -> [[Lanes<R>; 2]; N] {
    let mut pairs = [[Lanes::<R>::from(0.0); 2]; N];
    for (entry, &pack) in pairs.as_flattened_mut().iter_mut().zip(&a.splats[..2 * N]) {
        *entry = Lanes::load(pack);
    }
    pairs
}

#[inline(always)]
fn to_planes<R: Register, const N: usize>(
    a: &Contraction,
    [outer, inner, whole]: Extents,
    from: &Packs,
    to: &Packs,
) {
    let (pairs, lines) = (pairs::<R, N>(a), View::new(from, [outer, N, inner]));
    let planes = [View::new(to, [1, outer, inner]), View::new(&to[whole * inner..], [1, outer, inner])];
    for k in 0..inner {
        for o in 0..outer {
            let first = Lanes::<R>::get(lines.at(o, 0, k));
            let mut sums = [pairs[0][0] * first, pairs[0][1] * first];
            for (j, [low, high]) in pairs.iter().enumerate().skip(1) {
                let value = Lanes::get(lines.at(o, j, k));
                sums = [low.mul_add(value, sums[0]), high.mul_add(value, sums[1])];
            }
            sums[0].set(planes[0].at(0, o, k));
            sums[1].set(planes[1].at(0, o, k));
        }
    }
}

#[inline(always)]
fn from_planes<R: Register, const N: usize, const ADD: bool>(
    a: &Contraction,
    [outer, inner, whole]: Extents,
    from: &Packs,
    to: &Packs,
) {
    let (pairs, lines) = (pairs::<R, N>(a), View::new(to, [outer, N, inner]));
    let planes = [View::new(from, [1, outer, inner]), View::new(&from[whole * inner..], [1, outer, inner])];
    for k in 0..inner {
        for o in 0..outer {
            let ends = [Lanes::<R>::get(planes[0].at(0, o, k)), Lanes::get(planes[1].at(0, o, k))];
            for (j, &[low, high]) in pairs.iter().enumerate() {
                let sum =
                    if ADD { low.mul_add(ends[0], Lanes::get(lines.at(o, j, k))) } else { low * ends[0] };
                high.mul_add(ends[1], sum).set(lines.at(o, j, k));
            }
        }
    }
}

#[inline(always)]
fn dot<R: Register>(row: &[Lanes<R>], line: &[Lanes<R>]) -> Lanes<R> {
    let mut sum = row[0] * line[0];
    for j in 1..row.len() {
        sum = row[j].mul_add(line[j], sum);
    }
    sum
}

#[inline(always)]
fn panels<R: Register, const HEIGHT: usize, const ADD: bool>(
    a: &Contraction,
    [outer, inner, _]: Extents,
    factor: &Pack,
    from: &Packs,
    to: &Packs,
) {
    let (rows, columns) = (a.rows, a.columns);
    let (from, to) = (View::new(from, [outer, columns, inner]), View::new(to, [outer, rows, inner]));
    for (panel, entries) in a.panels.as_chunks::<HEIGHT>().0.chunks_exact(columns).enumerate() {
        for o in 0..outer {
            for k in 0..inner {
                let mut sums = [Lanes::<R>::from(0.0); HEIGHT];
                for (j, column) in entries.iter().enumerate() {
                    let value = Lanes::get(from.at(o, j, k));
                    for i in 0..HEIGHT {
                        sums[i] = Lanes::from(column[i]).mul_add(value, sums[i]);
                    }
                }
                for (i, sum) in sums.iter().enumerate() {
                    if panel * HEIGHT + i < rows {
                        (*sum * Lanes::load(*factor)).write(to.at(o, panel * HEIGHT + i, k), ADD);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn every_kernel_is_the_matrix_product() {
        let noise = |seed: usize| (seed as f64 * 12.9898).sin();
        for (m, n, sign) in
            (1..27).flat_map(|m| (1..12).flat_map(move |n| [0.0, 1.0, -1.0].map(|sign| (m, n, sign))))
        {
            let entry = |i: usize, j: usize| noise(i * 31 + j + 1) + sign * noise((m - 1 - i) * 31 + n - j);
            let from: Vec<_> = (0..6 * n)
                .map(|index| Cell::new(Pack([0, 1, 2, 3].map(|lane| noise(4 * index + lane)))))
                .collect();
            let to = vec![Cell::new(Pack::splat(f64::NAN)); 6 * m];
            for add in [false, true] {
                Contraction::new(m, n, entry).apply([2, 3, 2], &Pack::splat(0.5), &from, &to, add);
            }
            for (index, pack) in to.iter().enumerate() {
                let (o, i, k, lane) = (index / (3 * m), index / 3 % m, index % 3, index % 4);
                let product: f64 =
                    (0..n).map(|j| entry(i, j) * from[(o * n + j) * 3 + k].get().0[lane]).sum();
                assert!((pack.get().0[lane] - product).abs() < 1e-13, "{m}×{n}, mirrored by {sign}");
            }
        }
    }
}
