//! R(u) = 0.

use crate::Result;
use crate::algebra::{BlockMatrix, Newton, NewtonReport, NonlinearSystem};
use crate::assembly::{Assemble, Operator};
use crate::error::require;
use crate::form::Form;
use crate::space::{Field, Space};

/// The shortest way to solve a [`Form`]. [`Newton::solve`] has the options.
pub trait Solve: Form {
    /// The solution in a space, by Newton's method from zero. A linear form takes one step.
    fn solve(&self, space: &Space) -> Result<Field> {
        let operator = self.on(space)?;
        let mut u = operator.zero();
        Newton::default().solve(&operator, &mut u)?;
        Ok(u)
    }
}

impl<F: Form + ?Sized> Solve for F {}

impl Newton {
    /// Solves R(u) = 0 from the guess in `u`. A failure leaves the last good iterate there.
    pub fn solve(&self, operator: &Operator, u: &mut Field) -> Result<NewtonReport> {
        operator.require_solvable(u)?;
        self.solve_system(operator, &mut u.values)
    }
}

impl Operator {
    pub(super) fn require_solvable(&self, u: &Field) -> Result<()> {
        let (equations, unknowns) = (self.equations(), self.unknowns());
        require!(equations == unknowns, "there are {equations} equations for {unknowns} unknowns");
        self.require_field(u)
    }
}

impl NonlinearSystem for Operator {
    fn size(&self) -> usize {
        self.unknowns()
    }

    fn is_linear(&self) -> bool {
        self.is_linear()
    }

    fn residual(&self, u: &[f64], residual: &mut [f64]) -> Result<()> {
        self.residual(u, residual)?;
        self.check_finite(u, residual)
    }

    fn new_matrix(&self) -> Result<BlockMatrix> {
        self.new_matrix()
    }

    fn jacobian(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        self.assemble_jacobian(u, matrix)
    }
}
