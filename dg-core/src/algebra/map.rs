//! What linear solvers take and return.

use std::sync::Arc;

use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};

/// A linear map x ↦ Ax: a matrix, a matrix-free Jacobian, a preconditioner or an inverse.
pub trait LinearMap: Sync {
    /// The length of Ax.
    fn rows(&self) -> usize;

    /// The length of x.
    fn columns(&self) -> usize;

    /// Overwrites `y` with Ax. Wrong lengths are errors.
    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()>;

    /// How processes share Ax. By default one holds it all.
    fn halo(&self) -> Halo {
        Halo::default()
    }
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<M: LinearMap + ?Sized> LinearMap for $pointer where Self: Sync {
            fn rows(&self) -> usize {
                M::rows(self)
            }

            fn columns(&self) -> usize {
                M::columns(self)
            }

            fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
                M::apply(self, x, y)
            }

            fn halo(&self) -> Halo {
                M::halo(self)
            }
        }
    )*};
}
pointers!(&M, Box<M>, Arc<M>);

/// How a linear solve went.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinearReport {
    /// The number of iterations. A direct solve counts as one.
    pub iterations: usize,
    /// ‖b − Ax‖₂ at the start and after each iteration. The first and the last are computed from x;
    /// the others may be the method's own estimates. MINRES gives its own norm, which a
    /// [`LinearSolver`](super::LinearSolver) scales so that the last is ‖b − Ax‖₂.
    pub residuals: Vec<f64>,
}

/// A solver's failure, with no history yet.
pub(crate) fn failure(cause: impl Into<String>) -> Error {
    Error::solve(cause, Vec::new())
}

/// Checks that there are as many equations as unknowns.
pub(super) fn require_square(a: &dyn LinearMap) -> Result<()> {
    require!(a.rows() == a.columns(), "cannot solve {} equations for {} unknowns", a.rows(), a.columns());
    Ok(())
}

/// Checks that one process holds all of a map.
pub(crate) fn require_whole(a: &dyn LinearMap, method: &str) -> Result<()> {
    require!(
        !a.halo().is_shared(),
        "{method} works on one process; on a distributed mesh use LinearSolver::Petsc"
    );
    Ok(())
}

/// Checks that a map of `rows` × `columns` can take `x` to `y`.
pub(crate) fn require_lengths(rows: usize, columns: usize, x: &[f64], y: &[f64]) -> Result<()> {
    require!(
        x.len() == columns && y.len() == rows,
        "a {rows} × {columns} linear map cannot take a vector of length {} to one of length {}",
        x.len(),
        y.len()
    );
    Ok(())
}
