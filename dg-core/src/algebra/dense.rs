//! faer's dense kernels, each instantiated once.
//!
//! Large operands are cut into tiles for rayon. The cuts depend on the sizes alone, so the number of
//! threads changes no bit.

use faer::linalg::matmul::triangular::BlockStructure::{Rectangular, TriangularLower};
use faer::linalg::matmul::{matmul, triangular};
use faer::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

/// The side of a tile, below which packing its operands would take a noticeable share of the time.
const TILE: usize = 512;

/// C ← C + `factor` AB.
pub(crate) fn add_product(c: MatMut<f64>, factor: f64, a: MatRef<f64>, b: MatRef<f64>) {
    let (rows, columns) = c.shape();
    if rows.max(columns) <= TILE || rows * columns * a.ncols() < 16 * TILE * TILE {
        matmul(c, Accum::Add, a, b, factor, Par::Seq);
    } else if rows > columns {
        let ((c0, c1), (a0, a1)) = (c.split_at_row_mut(half(rows)), a.split_at_row(half(rows)));
        rayon::join(|| add_product(c0, factor, a0, b), || add_product(c1, factor, a1, b));
    } else {
        let ((c0, c1), (b0, b1)) = (c.split_at_col_mut(half(columns)), b.split_at_col(half(columns)));
        rayon::join(|| add_product(c0, factor, a, b0), || add_product(c1, factor, a, b1));
    }
}

/// C ← C − AB on and below the diagonal. C has no more columns than rows.
pub(super) fn subtract_lower_product(c: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    let (rows, columns) = c.shape();
    let cut = if columns > TILE { half(columns) } else { columns };
    if cut == rows {
        let all = Rectangular;
        return triangular::matmul(c, TriangularLower, Accum::Add, a, all, b, all, -1.0, Par::Seq);
    }
    let (first, _, below, second) = c.split_at_mut(cut, cut);
    let ((a0, a1), (b0, b1)) = (a.split_at_row(cut), b.split_at_col(cut));
    if cut == columns {
        subtract_lower_product(first, a0, b0);
        return add_product(below, -1.0, a1, b0);
    }
    rayon::join(
        || rayon::join(|| subtract_lower_product(first, a0, b0), || subtract_lower_product(second, a1, b1)),
        || add_product(below, -1.0, a1, b0),
    );
}

/// B ← L⁻¹B, where L has a unit diagonal and the entries of `l` below it.
pub(super) fn solve_unit_lower(l: MatRef<f64>, b: MatMut<f64>) {
    let columns = b.ncols();
    if columns <= TILE {
        return solve_unit_lower_triangular_in_place(l, b, Par::Seq);
    }
    let (left, right) = b.split_at_col_mut(half(columns));
    rayon::join(|| solve_unit_lower(l, left), || solve_unit_lower(l, right));
}

/// About half, in whole register tiles.
fn half(length: usize) -> usize {
    (length / 2).next_multiple_of(48)
}
