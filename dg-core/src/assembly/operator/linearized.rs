//! The Jacobian as a map without a matrix.

use super::Operator;
use crate::Result;
use crate::algebra::LinearMap;
use crate::parallel::Halo;

/// The Jacobian of an [`Operator`] at a state, applied without a matrix.
#[derive(Clone, Copy, Debug)]
pub struct Linearized<'a> {
    operator: &'a Operator,
    u: &'a [f64],
    is_transposed: bool,
}

impl Linearized<'_> {
    /// The transposed map.
    pub fn transpose(self) -> Self {
        Self { is_transposed: !self.is_transposed, ..self }
    }
}

impl LinearMap for Linearized<'_> {
    fn rows(&self) -> usize {
        self.transpose().columns()
    }

    fn columns(&self) -> usize {
        if self.is_transposed { self.operator.equations() } else { self.operator.unknowns() }
    }

    fn halo(&self) -> Halo {
        if self.is_transposed { &self.operator.trial } else { &self.operator.test }.halo.clone()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        if self.is_transposed {
            self.operator.transpose_product(self.u, x, y)
        } else {
            self.operator.jacobian_product(self.u, x, y)
        }
    }
}

impl Operator {
    /// J(u) as a matrix-free map, for [`Cg`](crate::algebra::Cg) and [`Gmres`](crate::algebra::Gmres).
    pub fn linearized<'a>(&'a self, u: &'a [f64]) -> Linearized<'a> {
        Linearized { operator: self, u, is_transposed: false }
    }
}
