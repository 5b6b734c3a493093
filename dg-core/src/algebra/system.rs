//! What Newton's method asks of a problem.

use super::{BlockMatrix, Hybrid};
use crate::Result;

/// A system of equations R(u) = 0 with as many equations as unknowns.
pub trait NonlinearSystem {
    /// The number of unknowns.
    fn size(&self) -> usize;

    /// Whether R is affine in u, so that one Jacobian serves every state.
    fn is_linear(&self) -> bool;

    /// Overwrites `r` with R(u).
    ///
    /// A state that is inadmissible or gives NaN is an [`Error::NotFinite`](crate::Error::NotFinite)
    /// with the place. A line search answers it with a shorter step.
    fn residual(&self, u: &[f64], r: &mut [f64]) -> Result<()>;

    /// A matrix with the pattern of the Jacobian.
    fn new_matrix(&self) -> Result<BlockMatrix>;

    /// Overwrites `matrix`, which came from [`new_matrix`](Self::new_matrix), with ∂R/∂u at `u`.
    fn jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()>;

    /// If there is one, the matrix holds those of the cells, and this says how they make the Jacobian.
    fn hybrid(&self) -> Option<&Hybrid> {
        None
    }
}
