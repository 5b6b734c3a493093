//! Diagonal scalings that take the units out of a matrix.

use super::BlockMatrix;
use super::vector::max_norm;

/// The entries of a unit-diagonal matrix that differ by less than this are equal to round-off.
const SYMMETRY_TOLERANCE: f64 = 1e-13;
/// The factor by which the sums of a balanced matrix may differ from one.
const IMBALANCE: f64 = 1.25;
const MAX_SWEEPS: usize = 200;

/// A matrix A, held as RAC with diagonal R and C. Their entries are powers of two, so no digit is lost.
pub(super) struct Equilibrated {
    /// RAC.
    pub matrix: BlockMatrix,
    /// ‖RAC‖∞.
    pub norm: f64,
    pub row_scales: Vec<f64>,
    pub column_scales: Vec<f64>,
}

impl Equilibrated {
    /// Brings the diagonal near one, if it is positive and the matrix and its partition are symmetric.
    pub fn symmetric(a: &BlockMatrix) -> Option<Self> {
        let scales: Vec<f64> = (0..a.rows()).map(|i| a.entry(i, i).sqrt().recip()).collect();
        let mirrors = |(i, j, _)| {
            let (block, mirror) = (a.block(i, j), a.block(j, i));
            let (left, right) = (&scales[a.pattern.rows_of(i)], &scales[a.pattern.rows_of(j)]);
            let gap = |k, l| block.map_or(0.0, |b| b[(k, l)]) - mirror.map_or(0.0, |b| b[(l, k)]);
            let matches = |k: usize, l: usize| (left[k] * gap(k, l) * right[l]).abs() <= SYMMETRY_TOLERANCE;
            (0..right.len()).all(|l| (0..left.len()).all(|k| matches(k, l)))
        };
        let symmetric = a.row_starts() == a.column_starts()
            && scales.iter().all(|scale| scale.is_normal())
            && a.pattern.blocks().all(mirrors);
        symmetric.then(|| Self::new(a, scales.clone(), scales))
    }

    /// Brings the sums of |aᵢⱼ| in every row and column near one, by Sinkhorn and Knopp's iteration.
    ///
    /// Balancing the largest entries would be quicker, but it leaves the saddle point [εK Bᵀ; B 0]
    /// as it is, and that would then pass for singular.
    pub fn general(a: &BlockMatrix) -> Self {
        let reciprocal = |sum: f64| if sum.is_normal() { sum.recip() } else { 1.0 };
        let (mut rows, mut columns) = (vec![1.0; a.rows()], vec![1.0; a.columns()]);
        for _ in 0..MAX_SWEEPS {
            a.sum_rows(&columns, &mut rows, |a, scale| a.abs() * scale);
            rows.iter_mut().for_each(|sum| *sum = reciprocal(*sum));
            let mut next = vec![0.0; a.columns()];
            a.for_each_entry(|row, column, value| next[column] += rows[row] * value.abs());
            next.iter_mut().for_each(|sum| *sum = reciprocal(*sum));
            if columns.iter().zip(&next).all(|(old, new)| (old / new).max(new / old) <= IMBALANCE) {
                break;
            }
            columns = next;
        }
        Self::new(a, rows, columns)
    }

    fn new(a: &BlockMatrix, mut row_scales: Vec<f64>, mut column_scales: Vec<f64>) -> Self {
        row_scales
            .iter_mut()
            .chain(&mut column_scales)
            .for_each(|scale| *scale = scale.log2().round().exp2());
        let matrix = a.map(|row, column, value| row_scales[row] * value * column_scales[column]);
        let mut sums = vec![0.0; a.rows()];
        matrix.sum_rows(&column_scales, &mut sums, |a, _| a.abs());
        Self { matrix, norm: max_norm(&sums), row_scales, column_scales }
    }
}
