//! Diagonal scalings that take the units out of a matrix.
//!
//! They bring the sums of |aᵢⱼ| in every row and column near one, by Sinkhorn and Knopp's iteration.
//! Balancing the largest entries would be quicker, but it leaves the saddle point [εK Bᵀ; B 0] as it
//! is, and that would then pass for singular.

use crate::algebra::BlockMatrix;
use crate::algebra::vector::max_norm;

/// The factor by which the sums of a balanced matrix may differ from one.
const IMBALANCE: f64 = 1.25;
const MAX_SWEEPS: usize = 200;

/// Diagonal matrices R and C for RAC. Their entries are powers of two, so no digit is lost.
pub(super) struct Scales {
    pub rows: Vec<f64>,
    pub columns: Vec<f64>,
}

impl Scales {
    /// Scales with R = C. They start from the diagonal, which no choice of units can spoil.
    pub fn symmetric(a: &BlockMatrix) -> Self {
        let normal_or_zero = |scale: f64| if scale.is_normal() { scale } else { 0.0 };
        let mut scales: Vec<f64> =
            a.diagonal().map(|entry| normal_or_zero(entry.abs().sqrt().recip())).collect();
        let mut sums = vec![0.0; a.rows()];
        for _ in 0..MAX_SWEEPS {
            a.sum_rows(&scales, &mut sums, |a, scale| a.abs() * scale);
            if scales
                .iter()
                .zip(&sums)
                .all(|(scale, sum)| is_balanced(scale * sum) || *sum == 0.0 && *scale > 0.0)
            {
                break;
            }
            for (scale, &sum) in scales.iter_mut().zip(&sums) {
                *scale = if *scale > 0.0 { scale.sqrt() * reciprocal(sum).sqrt() } else { reciprocal(sum) };
            }
        }
        Self::rounded(scales.clone(), scales)
    }

    /// Scales for any matrix.
    pub fn general(a: &BlockMatrix) -> Self {
        let (mut rows, mut columns) = (vec![1.0; a.rows()], vec![1.0; a.columns()]);
        let mut next = columns.clone();
        for _ in 0..MAX_SWEEPS {
            a.sum_rows(&columns, &mut rows, |a, scale| a.abs() * scale);
            rows.iter_mut().for_each(|sum| *sum = reciprocal(*sum));
            a.sum_columns(&rows, &mut next, |a, scale| a.abs() * scale);
            next.iter_mut().for_each(|sum| *sum = reciprocal(*sum));
            if columns.iter().zip(&next).all(|(old, new)| is_balanced(old / new)) {
                break;
            }
            std::mem::swap(&mut columns, &mut next);
        }
        Self::rounded(rows, columns)
    }

    fn rounded(mut rows: Vec<f64>, mut columns: Vec<f64>) -> Self {
        const EXPONENT: u64 = 0x7ff << 52;
        for scale in rows.iter_mut().chain(&mut columns) {
            *scale = f64::from_bits((*scale * std::f64::consts::SQRT_2).to_bits() & EXPONENT);
        }
        Self { rows, columns }
    }

    /// A ← RAC. Returns ‖RAC‖∞.
    pub fn apply(&self, a: &mut BlockMatrix) -> f64 {
        let mut sums = vec![0.0; a.rows()];
        a.update_columns(|rows, column, values| {
            let column_scale = self.columns[column];
            for ((value, row_scale), sum) in
                values.iter_mut().zip(&self.rows[rows.clone()]).zip(&mut sums[rows])
            {
                *value = row_scale * *value * column_scale;
                *sum += value.abs();
            }
        });
        max_norm(&sums)
    }

    /// The largest entry of R|A − Aᵀ|R, unless one exceeds the limit.
    pub fn asymmetry(&self, a: &BlockMatrix, limit: f64) -> Option<f64> {
        let mut largest = 0.0;
        for (i, j, place) in a.pattern.blocks().filter(|(.., place)| !place.is_empty()) {
            let mirror = a.pattern.find(j, i).map(|place| &a.values()[place]);
            if i > j && mirror.is_some() {
                continue;
            }
            let (left, right) = (&self.rows[a.pattern.rows_of(i)], &self.rows[a.pattern.rows_of(j)]);
            for (l, column) in a.values()[place].chunks_exact(left.len()).enumerate() {
                for (k, entry) in column.iter().enumerate() {
                    let gap = entry - mirror.map_or(0.0, |mirror| mirror[l + k * right.len()]);
                    let gap = (left[k] * gap * right[l]).abs();
                    largest = if gap > largest { gap } else { largest };
                }
            }
            if largest > limit {
                return None;
            }
        }
        Some(largest)
    }
}

fn is_balanced(sum: f64) -> bool {
    (1.0 / IMBALANCE..=IMBALANCE).contains(&sum)
}

fn reciprocal(sum: f64) -> f64 {
    if sum.is_normal() { sum.recip() } else { 1.0 }
}
