//! What Newton's method asks of a problem.

use std::sync::Arc;

use super::{BlockMatrix, Condensation, LinearMap};
use crate::Result;
use crate::parallel::Halo;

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

    /// How processes share the unknowns. By default one holds them all.
    fn halo(&self) -> Halo {
        Halo::default()
    }

    /// If there is one, the matrix holds those of the cells, and this says how they make the Jacobian.
    #[doc(hidden)]
    fn hybrid(&self) -> Option<&Condensation> {
        None
    }

    /// What multigrid needs beyond a matrix. Without it, there is only the algebraic kind.
    #[doc(hidden)]
    fn multilevel(&self) -> Option<&dyn Multilevel> {
        None
    }
}

/// A system that builds its own multigrid cycle, as an [`Operator`](crate::Operator) does from its form.
#[doc(hidden)]
pub trait Multilevel: Sync {
    /// The kind of J(u), by which solvers are chosen.
    fn character(&self, u: &[f64]) -> Result<Character>;

    /// Overwrites `product` with J(u) `direction`. It is used only if the character is matrix-free.
    fn product(&self, u: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()>;

    /// An approximate inverse of J(u), or of its condensed matrix if the system is hybrid. That matrix
    /// is given unless its character is matrix-free or a saddle point.
    fn cycle(
        &self,
        u: &[f64],
        character: Character,
        matrix: Option<&Arc<BlockMatrix>>,
    ) -> Result<Box<dyn LinearMap + Send>>;
}

/// The kind of a Jacobian.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[doc(hidden)]
pub struct Character {
    /// Whether it is symmetric to round-off.
    pub is_symmetric: bool,
    /// Whether multigrid is the first iterative solver to try.
    pub suits_multigrid: bool,
    /// Whether it is indefinite, so that the cycle is that of another operator, which is positive definite.
    pub is_saddle_point: bool,
    /// Whether multigrid does without its matrix.
    pub is_matrix_free: bool,
}
