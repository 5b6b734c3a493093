//! The inverses of small dense matrices.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, inverse};
use faer::{Mat, MatMut, MatRef, Par};

use super::direct::SINGULAR_CONDITION;
use crate::scalar::simd::{Pack, Register, vectorized};

/// Overwrites `result` with A⁻¹, and tells whether A is regular.
pub(crate) fn invert(a: MatRef<f64>, mut result: MatMut<f64>) -> bool {
    let (n, target) = (a.nrows(), result.as_mut());
    // faer's blocked kernels pay only beyond these sizes.
    match n {
        ..=4 => vectorized!(R => eliminate::<R, 4, 1>(a, target)),
        5..=12 => vectorized!(R => eliminate::<R, 12, 3>(a, target)),
        13..=20 => vectorized!(R => eliminate::<R, 20, 5>(a, target)),
        21..=32 => vectorized!(R => eliminate::<R, 32, 8>(a, target)),
        _ => factorize(a, target),
    }
    // The diagonal of |A⁻¹||A| measures the condition, and no scaling of rows or columns changes it.
    (0..n).all(|i| {
        result.as_ref().row(i).iter().zip(a.col(i).iter()).map(|(a, b)| (a * b).abs()).sum::<f64>()
            < SINGULAR_CONDITION
    })
}

/// The inverse, by columns, of a regular matrix that is given by rows.
pub(crate) fn invert_rows(matrix: &[f64], inverse: &mut [f64]) {
    let size = matrix.len().isqrt();
    invert(
        MatRef::from_row_major_slice(matrix, size, size),
        MatMut::from_column_major_slice_mut(inverse, size, size),
    );
}

/// Gauss-Jordan elimination in place, on at most N columns of P packs.
///
/// Pivots are chosen as if the rows had equal sums, so the units of the equations have no say. No row moves:
/// the order of the pivots is undone at the end.
#[inline(always)]
fn eliminate<R: Register, const N: usize, const P: usize>(a: MatRef<f64>, mut result: MatMut<f64>) {
    let (n, mut columns, mut weights, mut pivots) = (a.nrows(), [[Pack::default(); P]; N], [0.0; N], [0; N]);
    for (column, values) in columns.iter_mut().zip(a.col_iter()) {
        for ((entry, weight), value) in flat(column).iter_mut().zip(&mut weights).zip(values.iter()) {
            (*entry, *weight) = (*value, *weight + value.abs());
        }
    }
    weights.iter_mut().for_each(|weight| *weight = weight.recip());
    for k in 0..n {
        let (mut lead, mut largest) = (columns[k], -1.0);
        for (i, (entry, weight)) in flat(&mut lead)[..n].iter().zip(weights).enumerate() {
            if entry.abs() * weight > largest {
                (pivots[k], largest) = (i, entry.abs() * weight);
            }
        }
        let row = pivots[k];
        let scale = flat(&mut lead)[row].recip();
        // A row that has been a pivot is never the best again.
        weights[row] = f64::NAN;
        columns[k] = [Pack::default(); P];
        flat(&mut columns[k])[row] = 1.0;
        for column in &mut columns[..n] {
            let factor = flat(column)[row] * scale;
            let negated = R::load(Pack::splat(-factor));
            for (pack, lead) in column.iter_mut().zip(lead) {
                *pack = R::load(lead).mul_add(negated, R::load(*pack)).store();
            }
            flat(column)[row] = factor;
        }
    }
    for (column, &place) in columns[..n].iter_mut().zip(&pivots) {
        let column = flat(column);
        result.as_mut().col_mut(place).iter_mut().zip(pivots).for_each(|(entry, row)| *entry = column[row]);
    }
}

#[inline(always)]
fn flat(packs: &mut [Pack]) -> &mut [f64] {
    bytemuck::cast_slice_mut(packs)
}

fn factorize(a: MatRef<f64>, mut result: MatMut<f64>) {
    let (n, mut sums) = (a.nrows(), vec![0.0; a.nrows()]);
    a.col_iter()
        .for_each(|column| sums.iter_mut().zip(column.iter()).for_each(|(sum, entry)| *sum += entry.abs()));
    let mut lu = Mat::from_fn(n, n, |i, j| a[(i, j)] / sums[i]);
    let (mut order, mut inverse_order) = (vec![0usize; n], vec![0usize; n]);
    let scratch = factor::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default());
    let mut memory = MemBuffer::new(scratch.or(inverse::inverse_scratch::<usize, f64>(n, Par::Seq)));
    let stack = MemStack::new(&mut memory);
    let (_, order) =
        factor::lu_in_place(lu.as_mut(), &mut order, &mut inverse_order, Par::Seq, stack, Default::default());
    inverse::inverse(result.as_mut(), lu.as_ref(), lu.as_ref(), order, Par::Seq, stack);
    (0..n).for_each(|j| (0..n).for_each(|i| result[(i, j)] /= sums[j]));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_is_inverted_whatever_the_units_of_its_rows() {
        for n in 1..40 {
            // The diagonal is zero, so the pivots must come from elsewhere.
            let entry =
                |i: usize, j: usize| f64::from(i != j || n == 1) * ((i * 41 + j + 1).pow(2) as f64).sin();
            let (a, mut inverse) =
                (Mat::from_fn(n, n, |i, j| entry(i, j) * 1e9_f64.powi(i as i32 % 3)), Mat::zeros(n, n));
            assert!(invert(a.as_ref(), inverse.as_mut()));
            assert!((&inverse * &a - Mat::<f64>::identity(n, n)).norm_max() < 1e-10, "{n}");
            for singular in [
                Mat::from_fn(n, n, |i, j| entry(i, j) * f64::from(i > 0)),
                Mat::from_fn(n + 1, n + 1, |i, j| entry(i.max(1), j)),
            ] {
                assert!(!invert(singular.as_ref(), singular.clone().as_mut()), "{n}");
            }
        }
    }
}
