//! The choice of a solver for an assembled matrix.

use std::fmt;
use std::sync::Arc;

use super::map::require_lengths;
use super::vector::{norm, subtract_from};
use super::{BlockJacobi, BlockMatrix, Cg, Factorization, Gmres, LinearMap, Minres, Report};
use crate::Result;

/// How to solve a linear system whose matrix is assembled.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum LinearSolver {
    /// Sparse LDLᵀ or LU, as [`Factorization::new`] chooses.
    #[default]
    Direct,
    /// Conjugate gradients with [`BlockJacobi`].
    Cg(Cg),
    /// GMRES with [`BlockJacobi`].
    Gmres(Gmres),
    /// An iterative method with any preconditioner, from [`LinearSolver::iterative`].
    Iterative(KrylovMethod, Preconditioner),
}

/// An iterative method with its options.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum KrylovMethod {
    /// For symmetric positive definite matrices.
    Cg(Cg),
    /// For symmetric matrices.
    Minres(Minres),
    /// For any regular matrix.
    Gmres(Gmres),
}

macro_rules! methods {
    ($($method:ident)*) => {$(
        impl From<$method> for KrylovMethod {
            fn from(method: $method) -> Self {
                Self::$method(method)
            }
        }
    )*};
}
methods!(Cg Minres Gmres);

/// A function that makes an approximate inverse of a matrix. It equals only its clones.
#[derive(Clone)]
pub struct Preconditioner(Arc<Build>);

type Build = dyn Fn(&BlockMatrix) -> Result<Box<dyn LinearMap + Send>> + Send + Sync;

impl PartialEq for Preconditioner {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Preconditioner {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("Preconditioner")
    }
}

/// What a solver computes from a matrix before it sees a right-hand side.
pub(super) enum Prepared {
    Direct(Box<Factorization>),
    Iterative(KrylovMethod, Box<dyn LinearMap + Send>),
}

impl LinearSolver {
    /// [`Cg`], [`Minres`] or [`Gmres`], with the preconditioner that the function makes of each matrix:
    /// [`BlockIlu::new`](super::BlockIlu::new), say, or a closure of your own.
    pub fn iterative<M: LinearMap + Send + 'static>(
        method: impl Into<KrylovMethod>,
        preconditioner: impl Fn(&BlockMatrix) -> Result<M> + Send + Sync + 'static,
    ) -> Self {
        let build: Arc<Build> = Arc::new(move |matrix| Ok(Box::new(preconditioner(matrix)?)));
        Self::Iterative(method.into(), Preconditioner(build))
    }

    /// Solves Ax = b. The iterative solvers start from `x`; the direct one starts from zero.
    pub fn solve(&self, matrix: &BlockMatrix, b: &[f64], x: &mut [f64]) -> Result<Report> {
        require_lengths(matrix.rows(), matrix.columns(), x, b)?;
        self.prepare(matrix, None)?.solve(matrix, b, x)
    }

    /// Sets up for a matrix, with what can be kept from an earlier one.
    pub(super) fn prepare(&self, matrix: &BlockMatrix, earlier: Option<Prepared>) -> Result<Prepared> {
        let factors = match earlier {
            Some(Prepared::Direct(factors)) => Some(factors),
            other => {
                drop(other);
                None
            }
        };
        let jacobi = |method| Ok(Prepared::Iterative(method, Box::new(BlockJacobi::new(matrix)?)));
        match (self, factors) {
            (Self::Direct, Some(earlier)) => Ok(Prepared::Direct(earlier.refactor(matrix)?.into())),
            (Self::Direct, None) => Ok(Prepared::Direct(Factorization::new(matrix)?.into())),
            (Self::Cg(cg), _) => jacobi(cg.clone().into()),
            (Self::Gmres(gmres), _) => jacobi(gmres.clone().into()),
            (Self::Iterative(method, build), _) => Ok(Prepared::Iterative(method.clone(), build.0(matrix)?)),
        }
    }
}

impl Prepared {
    /// Solves Ax = b with the matrix that this was prepared for.
    pub fn solve(&self, matrix: &BlockMatrix, b: &[f64], x: &mut [f64]) -> Result<Report> {
        let residual = |x: &[f64]| -> Result<f64> {
            let mut r = vec![0.0; b.len()];
            matrix.apply(x, &mut r)?;
            subtract_from(&mut r, b);
            Ok(norm(&r))
        };
        match self {
            Self::Direct(inverse) => {
                inverse.apply(b, x)?;
                Ok(Report { iterations: 1, residuals: vec![norm(b), residual(x)?] })
            }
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
