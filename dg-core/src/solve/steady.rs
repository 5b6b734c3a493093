//! R(u) = 0.

use crate::Result;
use crate::algebra::{Newton, NewtonReport};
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
    /// Solves R(u) = 0 from the guess in `u`, with static condensation if the form is hybrid.
    /// A failure leaves the last good iterate there.
    pub fn solve(&self, operator: &Operator, u: &mut Field) -> Result<NewtonReport> {
        operator.require_solvable(u)?;
        let report = match operator.condensed() {
            Some(condensed) => self.solve_system(&condensed, &mut u.values)?,
            None => self.solve_system(operator, &mut u.values)?,
        };
        operator.settle(&mut u.values)?;
        Ok(report)
    }
}

impl Operator {
    pub(crate) fn require_solvable(&self, u: &Field) -> Result<()> {
        let (equations, unknowns) = (self.equations(), self.unknowns());
        require!(equations == unknowns, "there are {equations} equations for {unknowns} unknowns");
        self.require_field(u)
    }
}
