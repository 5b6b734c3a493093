//! The solvers of linear systems, and what each prepares from a matrix.

use std::fmt;
use std::sync::Arc;

use super::choice::{Method, Methods};
use super::map::require_lengths;
use super::petsc::Petsc;
use super::vector::subtract_from;
use super::{BlockMatrix, Cg, Factorization, Gmres, LinearMap, LinearReport, Minres, Multigrid};
use crate::Result;

/// How to solve a linear system. On a distributed mesh the first four stand for their likes in PETSc.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum LinearSolver {
    /// [`Direct`](Self::Direct) while that is cheap. Otherwise [`Krylov`](Self::Krylov), to nearly the
    /// same accuracy, with `Direct` as the second to try.
    #[default]
    Automatic,
    /// Sparse LDLᵀ or LU, as [`Factorization::new`] chooses.
    Direct,
    /// Multigrid from the form: with CG if it is linear and symmetric, with MINRES if it is also a saddle
    /// point, and with GMRES otherwise. A matrix without a form gets algebraic multigrid.
    #[non_exhaustive]
    Multigrid {
        /// The relative residual to reach, as far as round-off allows.
        tolerance: f64,
    },
    /// An iterative solver by kind: [`Multigrid`](Self::Multigrid) if the Jacobian is nearly symmetric, and
    /// GMRES with [`BlockIlu`](super::BlockIlu) otherwise or if that fails.
    #[non_exhaustive]
    Krylov {
        /// The relative residual to reach, as far as round-off allows.
        tolerance: f64,
    },
    /// Conjugate gradients with [`BlockJacobi`](super::BlockJacobi).
    Cg(Cg),
    /// GMRES with [`BlockJacobi`](super::BlockJacobi).
    Gmres(Gmres),
    /// An iterative method with any preconditioner, from [`LinearSolver::iterative`].
    Iterative(KrylovMethod, Preconditioner),
    /// PETSc with these options, such as `-ksp_type cg -pc_type hypre`. It needs the feature `petsc`.
    ///
    /// They follow those of the variable `PETSC_OPTIONS`, and the default: flexible GMRES with the LU of MUMPS.
    Petsc(String),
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

impl Preconditioner {
    pub(super) fn new<M: LinearMap + Send + 'static>(
        build: impl Fn(&BlockMatrix) -> Result<M> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(move |matrix| Ok(Box::new(build(matrix)?))))
    }
}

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
    Petsc(Petsc),
}

impl LinearSolver {
    /// [`Multigrid`](Self::Multigrid), to a relative residual.
    pub const fn multigrid(tolerance: f64) -> Self {
        Self::Multigrid { tolerance }
    }

    /// [`Krylov`](Self::Krylov), to a relative residual.
    pub const fn krylov(tolerance: f64) -> Self {
        Self::Krylov { tolerance }
    }

    /// [`Cg`], [`Minres`] or [`Gmres`], with the preconditioner that the function makes of each matrix:
    /// [`BlockIlu::new`](super::BlockIlu::new), say, or a closure of your own.
    pub fn iterative<M: LinearMap + Send + 'static>(
        method: impl Into<KrylovMethod>,
        preconditioner: impl Fn(&BlockMatrix) -> Result<M> + Send + Sync + 'static,
    ) -> Self {
        Self::Iterative(method.into(), Preconditioner::new(preconditioner))
    }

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
