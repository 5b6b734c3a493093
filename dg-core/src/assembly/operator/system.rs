//! An operator as Newton's method sees it.

use super::Operator;
use crate::Result;
use crate::algebra::{BlockMatrix, Condensation, Multilevel, NonlinearSystem};
use crate::parallel::Halo;

/// The defect of a null space is left out, and one unknown of each of its modes is held.
impl NonlinearSystem for Operator {
    fn size(&self) -> usize {
        self.unknowns()
    }

    fn is_linear(&self) -> bool {
        self.is_linear()
    }

    fn halo(&self) -> Halo {
        self.halo()
    }

    fn residual(&self, u: &[f64], residual: &mut [f64]) -> Result<()> {
        self.residual(u, residual)?;
        self.check_finite(u, residual)?;
        self.modes.remove_defect(residual);
        Ok(())
    }

    fn new_matrix(&self) -> Result<BlockMatrix> {
        self.new_matrix()
    }

    fn jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        self.assemble_jacobian(u, matrix)?;
        matrix.fix(self.modes.held.iter().copied());
        Ok(())
    }

    fn multilevel(&self) -> Option<&dyn Multilevel> {
        Some(self)
    }
}

/// An operator whose cell unknowns are eliminated in each step. Its Jacobian is the matrices of the cells.
#[derive(Debug)]
#[doc(hidden)]
pub struct Condensed<'a> {
    operator: &'a Operator,
    hybrid: Condensation,
}

impl Operator {
    /// The system that [`Newton::solve`](crate::algebra::Newton::solve) takes for a hybrid form: one with
    /// unknowns on facets, in which no equation couples the other unknowns of two cells.
    #[doc(hidden)]
    pub fn condensed(&self) -> Option<Condensed<'_>> {
        self.hybrid().map(|hybrid| Condensed { operator: self, hybrid })
    }
}

impl NonlinearSystem for Condensed<'_> {
    fn size(&self) -> usize {
        self.operator.unknowns()
    }

    fn is_linear(&self) -> bool {
        self.operator.is_linear()
    }

    fn halo(&self) -> Halo {
        self.operator.halo()
    }

    fn residual(&self, u: &[f64], residual: &mut [f64]) -> Result<()> {
        NonlinearSystem::residual(self.operator, u, residual)
    }

    fn new_matrix(&self) -> Result<BlockMatrix> {
        self.operator.new_broken_matrix()
    }

    fn jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        self.operator.require_unknowns(u)?;
        self.operator.assemble_broken(u, matrix)
    }

    fn hybrid(&self) -> Option<&Condensation> {
        Some(&self.hybrid)
    }

    fn multilevel(&self) -> Option<&dyn Multilevel> {
        Some(self.operator)
    }
}
