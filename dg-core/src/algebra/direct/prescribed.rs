//! Rows that hold only a diagonal entry, as a strong boundary condition leaves them.
//!
//! Subtracting their multiples from the other rows clears their columns: A = (I + N)Ã, with N² = 0.
//! Ã is symmetric if the matrix was so before the rows were replaced.

use crate::algebra::BlockMatrix;

/// The entries of N.
pub(super) struct Prescribed(Vec<(usize, usize, f64)>);

impl Prescribed {
    /// Turns A into Ã, given how many entries of each row are not zero.
    pub fn clear_columns(a: &mut BlockMatrix, counts: &[f64]) -> Self {
        let diagonal: Vec<f64> =
            (0..a.rows()).map(|i| if counts[i] == 1.0 { a.entry(i, i) } else { 0.0 }).collect();
        let mut multiples = Vec::new();
        a.update_columns(|rows, column, values| {
            if diagonal[column] != 0.0 {
                for (row, value) in rows.zip(values).filter(|(row, value)| *row != column && **value != 0.0) {
                    multiples.push((row, column, std::mem::take(value) / diagonal[column]));
                }
            }
        });
        Self(multiples)
    }

    /// b ← (I + N)⁻¹b.
    pub fn solve(&self, b: &mut [f64]) {
        self.0.iter().for_each(|&(row, column, multiple)| b[row] -= multiple * b[column]);
    }

    /// x ← (I + N)⁻ᵀx.
    pub fn solve_transpose(&self, x: &mut [f64]) {
        self.0.iter().for_each(|&(row, column, multiple)| x[column] -= multiple * x[row]);
    }
}
