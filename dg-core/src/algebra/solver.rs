//! The choice of a solver for an assembled matrix.

use super::map::require_lengths;
use super::vector::{norm, subtract_from};
use super::{BlockJacobi, BlockMatrix, Cg, Factorization, Gmres, LinearMap, Report};
use crate::Result;

/// How to solve a linear system whose matrix is assembled.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum LinearSolver {
    /// Sparse Cholesky or LU, as [`Factorization::new`] chooses.
    #[default]
    Direct,
    /// Conjugate gradients with [`BlockJacobi`].
    Cg(Cg),
    /// GMRES with [`BlockJacobi`].
    Gmres(Gmres),
}

/// What a solver computes from a matrix before it sees a right-hand side.
pub(super) enum Prepared {
    Direct(Box<Factorization>),
    Cg(Cg, BlockJacobi),
    Gmres(Gmres, BlockJacobi),
}

impl LinearSolver {
    /// Solves Ax = b. The iterative solvers start from `x`; the direct one starts from zero.
    pub fn solve(&self, matrix: &BlockMatrix, b: &[f64], x: &mut [f64]) -> Result<Report> {
        require_lengths(matrix.rows(), matrix.columns(), x, b)?;
        self.prepare(matrix, None)?.solve(matrix, b, x)
    }

    /// Sets up for a matrix, with what can be kept from an earlier one.
    pub(super) fn prepare(&self, matrix: &BlockMatrix, earlier: Option<Prepared>) -> Result<Prepared> {
        Ok(match (self, earlier) {
            (Self::Direct, Some(Prepared::Direct(earlier))) => {
                Prepared::Direct(earlier.refactor(matrix)?.into())
            }
            (Self::Direct, _) => Prepared::Direct(Factorization::new(matrix)?.into()),
            (Self::Cg(cg), _) => Prepared::Cg(cg.clone(), BlockJacobi::new(matrix)?),
            (Self::Gmres(gmres), _) => Prepared::Gmres(gmres.clone(), BlockJacobi::new(matrix)?),
        })
    }
}

impl Prepared {
    /// Solves Ax = b with the matrix that this was prepared for.
    pub fn solve(&self, matrix: &BlockMatrix, b: &[f64], x: &mut [f64]) -> Result<Report> {
        match self {
            Self::Direct(inverse) => {
                inverse.apply(b, x)?;
                let mut r = vec![0.0; b.len()];
                matrix.apply(x, &mut r)?;
                subtract_from(&mut r, b);
                Ok(Report { iterations: 1, residuals: vec![norm(b), norm(&r)] })
            }
            Self::Cg(cg, jacobi) => cg.solve(matrix, Some(jacobi), b, x),
            Self::Gmres(gmres, jacobi) => gmres.solve(matrix, Some(jacobi), b, x),
        }
    }
}
