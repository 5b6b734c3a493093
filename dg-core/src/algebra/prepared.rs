//! The solve of a linear system by one method.

use super::choice::{Method, Methods};
use super::map::require_lengths;
use super::petsc::Petsc;
use super::vector::subtract_from;
use super::{BlockMatrix, Factorization, KrylovMethod, LinearMap, LinearReport, LinearSolver, Multigrid};
use crate::Result;

/// What a solver computes from a matrix before it sees a right-hand side.
pub(super) enum Prepared {
    Direct(Box<Factorization>),
    Iterative(KrylovMethod, Box<dyn LinearMap + Send>),
    Petsc(Petsc),
}

impl LinearSolver {
    /// Solves Ax = b. The iterative solvers start from `x`; the direct one starts from zero.
    pub fn solve(&self, matrix: &BlockMatrix, b: &[f64], x: &mut [f64]) -> Result<LinearReport> {
        require_lengths(matrix.rows(), matrix.columns(), x, b)?;
        let guess = x.to_vec();
        Methods::for_matrix(self, matrix)?.attempt(|method| {
            x.copy_from_slice(&guess);
            Prepared::new(method, matrix)?.solve(matrix, b, x)
        })
    }
}

impl Prepared {
    /// Sets up from a matrix alone. The symbolic analysis of a factorization stays with its pattern.
    pub fn new(method: &Method, matrix: &BlockMatrix) -> Result<Self> {
        Ok(match method {
            Method::Direct => Self::Direct(Factorization::new(matrix)?.into()),
            Method::Multigrid(method, _) => {
                Self::Iterative(method.clone(), Box::new(Multigrid::algebraic(matrix, &[])?))
            }
            Method::Given(method, build) => Self::Iterative(method.clone(), build.0(matrix)?),
            Method::Petsc(options) => Self::Petsc(Petsc::new(matrix, options)?),
        })
    }

    /// Solves Ax = b with the matrix that this was prepared for.
    pub fn solve(&self, matrix: &dyn LinearMap, b: &[f64], x: &mut [f64]) -> Result<LinearReport> {
        let residual = |x: &[f64]| -> Result<f64> {
            let mut r = vec![0.0; b.len()];
            matrix.apply(x, &mut r)?;
            subtract_from(&mut r, b);
            Ok(matrix.halo().norm(&r))
        };
        match self {
            Self::Direct(inverse) => {
                inverse.apply(b, x)?;
                Ok(LinearReport { iterations: 1, residuals: vec![matrix.halo().norm(b), residual(x)?] })
            }
            Self::Petsc(petsc) => petsc.solve(b, x, residual),
            Self::Iterative(KrylovMethod::Cg(cg), m) => cg.solve(matrix, Some(&**m), b, x),
            Self::Iterative(KrylovMethod::Gmres(gmres), m) => gmres.solve(matrix, Some(&**m), b, x),
            Self::Iterative(KrylovMethod::Minres(minres), m) => {
                // Callers compare the last residual with ‖b − Ax‖₂, whatever the method.
                let mut report = minres.solve(matrix, Some(&**m), b, x)?;
                let scale = residual(x)? / report.residuals[report.iterations];
                if scale.is_normal() {
                    report.residuals.iter_mut().for_each(|residual| *residual *= scale);
                }
                Ok(report)
            }
        }
    }
}
