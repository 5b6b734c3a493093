//! The adjoint of a goal J at a solution of R(u) = 0: the z with (∂R/∂u)ᵀz = ∂J/∂u.
//!
//! With it, J(u) − z·R(u) does not change to first order in u. So a change δR of the equations changes
//! the goal by −z·δR, and takes no further solve.

use std::sync::Arc;

use super::Goal;
use crate::Result;
use crate::algebra::{
    BlockMatrix, Character, Condensation, LinearMap, Multilevel, Newton, NonlinearSystem, add_scaled,
};
use crate::assembly::{Operator, total_derivative};
use crate::error::require;
use crate::form::Parameter;
use crate::parallel::Halo;
use crate::space::Field;

/// The adjoint solution of one goal at one state.
#[derive(Clone, Debug)]
pub struct Adjoint {
    u: Field,
    z: Field,
}

impl Adjoint {
    /// Solves with the transposed Jacobian at `u`, by the linear solver of `newton`.
    pub fn new(operator: &Operator, goal: &(impl Goal + ?Sized), u: &Field, newton: &Newton) -> Result<Self> {
        operator.require_solvable(u)?;
        let (mut load, condensed) = (goal.derivative(u)?, operator.condensed());
        require!(
            load.len() == u.values.len(),
            "the goal has {} derivatives for {} unknowns",
            load.len(),
            u.values.len()
        );
        operator.hold_means(&mut load);
        let system =
            condensed.as_ref().map_or(operator as &(dyn NonlinearSystem + Sync), |condensed| condensed);
        let mut z = Field::zero(operator.test.clone());
        newton.solve_system(&Transposed { operator, system, u: &u.values, load }, &mut z.values)?;
        Ok(Self { u: u.clone(), z })
    }

    /// z, with one part for each test function.
    pub fn field(&self) -> &Field {
        &self.z
    }

    /// dJ/dp = ∂J/∂p − z·∂R/∂p for each component of a `param`, given the operator and the goal of this adjoint.
    ///
    /// The parameter is named as for [`Operator::derivatives_by`], and may occur in either or in both.
    pub fn sensitivity(
        &self,
        operator: &Operator,
        goal: &(impl Goal + ?Sized),
        name: &str,
    ) -> Result<Vec<f64>> {
        operator.require_solvable(&self.u)?;
        let (mesh, mut derivatives) = (self.u.mesh(), Vec::new());
        let integrals = goal.integrals(mesh)?;
        loop {
            let mut parameter = Parameter::new(name, derivatives.len(), mesh.dim());
            let mut change = operator.derivative_by(&mut parameter, &self.u.values)?;
            operator.remove_defect(&mut change);
            let direct = integrals.as_ref().map(|goal| total_derivative(goal, &mut parameter, &self.u));
            let derivative =
                direct.transpose()?.unwrap_or(0.0) - self.z.layout.halo.dot(&self.z.values, &change);
            require!(derivative.is_finite(), "the derivative by `{name}` is {derivative}");
            derivatives.push(derivative);
            if derivatives.len() >= parameter.components()? {
                return Ok(derivatives);
            }
        }
    }
}

/// Jᵀz − g = 0, for the Jacobian J of a system. The transposed matrices of the cells condense like the others.
struct Transposed<'a> {
    operator: &'a Operator,
    system: &'a (dyn NonlinearSystem + Sync),
    u: &'a [f64],
    load: Vec<f64>,
}

impl NonlinearSystem for Transposed<'_> {
    fn size(&self) -> usize {
        self.system.size()
    }

    fn is_linear(&self) -> bool {
        true
    }

    fn halo(&self) -> Halo {
        self.system.halo()
    }

    fn residual(&self, z: &[f64], residual: &mut [f64]) -> Result<()> {
        self.operator.transpose_product(self.u, z, residual)?;
        add_scaled(residual, -1.0, &self.load);
        self.operator.held_rows().iter().for_each(|&row| residual[row] = 0.0);
        Ok(())
    }

    fn new_matrix(&self) -> Result<BlockMatrix> {
        Ok(self.system.new_matrix()?.transpose())
    }

    fn jacobian(&self, _: &[f64], matrix: &mut BlockMatrix) -> Result<()> {
        *matrix = self.system.new_matrix()?;
        self.system.jacobian(self.u, matrix)?;
        *matrix = matrix.transpose();
        Ok(())
    }

    fn hybrid(&self) -> Option<&Condensation> {
        self.system.hybrid()
    }

    fn multilevel(&self) -> Option<&dyn Multilevel> {
        Some(self)
    }
}

/// Where multigrid suits J, that is nearly symmetric, and so its cycle serves the transpose too.
impl Multilevel for Transposed<'_> {
    fn character(&self, _: &[f64]) -> Result<Character> {
        self.operator.character(self.u)
    }

    fn product(&self, _: &[f64], weights: &[f64], product: &mut [f64]) -> Result<()> {
        self.operator.apply_held(self.operator.linearized(self.u).transpose(), weights, product)
    }

    fn cycle(
        &self,
        _: &[f64],
        character: Character,
        matrix: Option<&Arc<BlockMatrix>>,
    ) -> Result<Box<dyn LinearMap + Send>> {
        self.operator.cycle(self.u, character, matrix)
    }
}
