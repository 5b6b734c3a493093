//! The block Jacobi preconditioner.

use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

use super::dense::add_product;
use super::inverse::invert;
use super::map::failure;
use super::{BlockMatrix, LinearMap};
use crate::Result;
use crate::error::require;

/// The inverse of the block diagonal of a matrix, as a preconditioner.
#[derive(Clone, Debug)]
pub struct BlockJacobi {
    pub(super) inverse: BlockMatrix,
}

impl BlockJacobi {
    /// Inverts the diagonal blocks, in parallel. One that is missing or singular is an error.
    pub fn new(matrix: &BlockMatrix) -> Result<Self> {
        let starts = matrix.row_starts();
        require!(starts == matrix.column_starts(), "a block preconditioner needs square diagonal blocks");
        let (count, halo) = (starts.len() - 1, matrix.halo());
        halo.world().agree(matrix.require_finite())?;
        let inverse = BlockMatrix::new(starts.to_vec(), starts.to_vec(), (0..count).map(|i| vec![i]))?;
        let mut inverse = inverse.shared([halo.clone(), halo.clone()]);
        let bounds: Vec<usize> = (0..=count).collect();
        let singular = inverse.split_rows(&bounds).into_par_iter().enumerate().position_first(|(i, rows)| {
            let size = starts[i + 1] - starts[i];
            let inverse = MatMut::from_column_major_slice_mut(rows.values, size, size);
            size > 0
                && halo.owns(starts[i])
                && !matrix.block(i, i).is_some_and(|block| invert(block, inverse))
        });
        let Some(i) = singular else { return halo.world().agree(Ok(Self { inverse })) };
        let cause = format!(
            "the preconditioner cannot invert diagonal block {i} (rows {:?}), which is singular; \
             use LinearSolver::Direct or another preconditioner",
            matrix.pattern.rows_of(i)
        );
        halo.world().agree(Err(failure(cause)))
    }

    /// The inverse of each diagonal block.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = MatRef<'_, f64>> {
        (0..self.inverse.row_starts().len() - 1).filter_map(|i| self.inverse.block(i, i))
    }

    /// For each diagonal block, an upper bound of the λ in Bx = λAx, where A is the matrix that was inverted.
    ///
    /// Both must be symmetric, A definite and B semidefinite. The bound is (Σ λ⁸)^⅛, so no basis changes it.
    pub fn eigenvalue_bounds(&self, b: &BlockMatrix) -> Result<Vec<f64>> {
        let starts = self.inverse.row_starts();
        require!(
            starts == b.row_starts() && starts == b.column_starts(),
            "the matrices have different blocks"
        );
        let product = |a: MatRef<f64>, b: MatRef<f64>| {
            let mut product = Mat::zeros(a.nrows(), b.ncols());
            add_product(product.as_mut(), 1.0, a, b);
            product
        };
        let bound = |i: usize| {
            let first = product(self.inverse.block(i, i)?, b.block(i, i)?);
            let fourth = (0..2).fold(first, |power, _| product(power.as_ref(), power.as_ref()));
            let size = fourth.nrows();
            Some(
                (0..size * size)
                    .map(|n| fourth[(n / size, n % size)] * fourth[(n % size, n / size)])
                    .sum::<f64>()
                    .abs()
                    .powf(0.125),
            )
        };
        Ok((0..starts.len() - 1).into_par_iter().map(|i| bound(i).unwrap_or(0.0)).collect())
    }
}

impl LinearMap for BlockJacobi {
    fn rows(&self) -> usize {
        self.inverse.rows()
    }

    fn columns(&self) -> usize {
        self.inverse.columns()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.inverse.apply(x, y)
    }
}
