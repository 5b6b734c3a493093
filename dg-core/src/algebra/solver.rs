//! The solvers of linear systems that a user can ask for.

use std::fmt;
use std::sync::Arc;

use super::{BlockMatrix, Cg, Gmres, LinearMap, Minres};
use crate::Result;

/// How to solve a linear system. On a distributed mesh the first four stand for their likes in PETSc.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum LinearSolver {
    /// [`Direct`](Self::Direct) while that is cheap. Otherwise [`Iterative`](Self::Iterative), to nearly the
    /// same accuracy, with `Direct` as the second to try.
    #[default]
    Automatic,
    /// Sparse LDLᵀ or LU, as [`Factorization::new`](super::Factorization::new) chooses.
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
    Iterative {
        /// The relative residual to reach, as far as round-off allows.
        tolerance: f64,
    },
    /// A method and a preconditioner of your choice, from [`LinearSolver::krylov`].
    Krylov(KrylovMethod, Preconditioner),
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
pub struct Preconditioner(pub(super) Arc<Build>);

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

impl LinearSolver {
    /// [`Multigrid`](Self::Multigrid), to a relative residual.
    pub const fn multigrid(tolerance: f64) -> Self {
        Self::Multigrid { tolerance }
    }

    /// [`Iterative`](Self::Iterative), to a relative residual.
    pub const fn iterative(tolerance: f64) -> Self {
        Self::Iterative { tolerance }
    }

    /// [`Cg`], [`Minres`] or [`Gmres`], with the preconditioner that the function makes of each matrix:
    /// [`BlockJacobi::new`](super::BlockJacobi::new), [`BlockIlu::new`](super::BlockIlu::new), or a closure of your own.
    pub fn krylov<M: LinearMap + Send + 'static>(
        method: impl Into<KrylovMethod>,
        preconditioner: impl Fn(&BlockMatrix) -> Result<M> + Send + Sync + 'static,
    ) -> Self {
        Self::Krylov(method.into(), Preconditioner::new(preconditioner))
    }
}
