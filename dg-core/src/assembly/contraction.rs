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

type Run = fn(&Contraction, View, View, bool);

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
            ($($height:literal)*) => { [$((|a, from, to, add| vectorized!(R => panels::<R, $height>(a, from, to, add))) as Run),*] };
        }
        let run = by_height!(1 2 3 4 5 6 7 8 9 10 11 12)[height - 1];
        Self { rows, columns, splats: Vec::new(), panels: entries.collect(), run }
    }

    /// Adds the product to `to`, or overwrites it.
    #[inline]
    pub fn apply(&self, [outer, inner]: [usize; 2], from: &Packs, to: &Packs, add: bool) {
        (self.run)(
            self,
            View::new(from, [outer, self.columns, inner]),
            View::new(to, [outer, self.rows, inner]),
            add,
        );
    }
}

/// Traces, and square or nearly square lines, of the common degrees.
fn fixed_kernel(rows: usize, columns: usize, symmetry: u8) -> Option<Run> {
    macro_rules! choose {
        ($(($m:expr, $n:expr, $symmetry:expr))*) => {$(
            if (rows, columns, symmetry) == ($m, $n, $symmetry) {
                return Some(|a, from, to, add| vectorized!(R => fixed::<R, { $m }, { $n }, $symmetry>(a, from, to, add)));
            }
        )*};
    }
    macro_rules! of_sizes {
        ($($n:literal)*) => {$(
            choose!((1, $n, PLAIN) ($n, 1, PLAIN) ($n, $n, EVEN) ($n, $n, ODD) ($n + 1, $n, EVEN) ($n, $n + 1, EVEN));
        )*};
    }
    of_sizes!(2 3 4 5 6 7 8 9);
    None
}

#[inline(always)]
fn fixed<R: Register, const M: usize, const N: usize, const SYMMETRY: u8>(
    a: &Contraction,
    from: View,
    to: View,
    add: bool,
) {
    let [outer, columns, inner] = from.extents();
    assert!(columns == N && to.extents() == [outer, M, inner]);
    let matrix = &a.splats[..M * N];
    for o in 0..outer {
        for k in 0..inner {
            let mut line = [Lanes::<R>::from(0.0); N];
            for (j, value) in line.iter_mut().enumerate() {
                *value = Lanes::get(from.at(o, j, k));
            }
            if SYMMETRY == PLAIN {
                for i in 0..M {
                    dot(&matrix[i * N..][..N], &line).write(to.at(o, i, k), add);
                }
                continue;
            }
            for j in 0..N / 2 {
                (line[j], line[N - 1 - j]) = (line[j] + line[N - 1 - j], line[j] - line[N - 1 - j]);
            }
            for i in 0..M.div_ceil(2) {
                let (row, half) = (&matrix[i * N..][..N], N.div_ceil(2));
                let (even, odd) = (dot(&row[..half], &line[..half]), dot(&row[half..], &line[half..]));
                if 2 * i + 1 == M {
                    if SYMMETRY == EVEN { even } else { odd }.write(to.at(o, i, k), add);
                } else {
                    (even + odd).write(to.at(o, i, k), add);
                    if SYMMETRY == EVEN { even - odd } else { odd - even }.write(to.at(o, M - 1 - i, k), add);
                }
            }
        }
    }
}

#[inline(always)]
fn dot<R: Register>(row: &[Pack], line: &[Lanes<R>]) -> Lanes<R> {
    let mut sum = Lanes::load(row[0]) * line[0];
    for j in 1..row.len() {
        sum = Lanes::load(row[j]).mul_add(line[j], sum);
    }
    sum
}

#[inline(always)]
fn panels<R: Register, const HEIGHT: usize>(a: &Contraction, from: View, to: View, add: bool) {
    let ([outer, columns, inner], rows) = (from.extents(), to.extents()[1]);
    assert!(to.extents() == [outer, rows, inner]);
    let entries = a.panels.as_chunks::<HEIGHT>().0;
    for panel in 0..rows.div_ceil(HEIGHT) {
        let entries = &entries[panel * columns..][..columns];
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
                        sum.write(to.at(o, panel * HEIGHT + i, k), add);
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
            [false, true].map(|add| Contraction::new(m, n, entry).apply([2, 3], &from, &to, add));
            for (index, pack) in to.iter().enumerate() {
                let (o, i, k, lane) = (index / (3 * m), index / 3 % m, index % 3, index % 4);
                let product: f64 =
                    (0..n).map(|j| entry(i, j) * from[(o * n + j) * 3 + k].get().0[lane]).sum();
                assert!((pack.get().0[lane] - 2.0 * product).abs() < 1e-13, "{m}×{n}, mirrored by {sign}");
            }
        }
    }
}
