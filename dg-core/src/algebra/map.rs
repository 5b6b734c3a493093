//! What iterative solvers ask of matrices and preconditioners.

use crate::Result;
use crate::error::require;

/// A linear map x ↦ Ax: a matrix, a matrix-free Jacobian, a preconditioner or an inverse.
pub trait LinearMap: Sync {
    /// The length of Ax.
    fn rows(&self) -> usize;

    /// The length of x.
    fn columns(&self) -> usize;

    /// Overwrites `y` with Ax. Wrong lengths are errors.
    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()>;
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
