//! The adjoint of a goal J at a solution of R(u) = 0: the z with (∂R/∂u)ᵀz = ∂J/∂u.
//!
//! With it, J(u) − z·R(u) does not change to first order in u. So a change δR of the equations changes
//! the goal by −z·δR, and takes no further solve.

use std::sync::Arc;

use super::Goal;
use crate::Result;
use crate::algebra::{
    BlockMatrix, Character, Hybrid, LinearMap, Multilevel, Newton, NonlinearSystem, add_scaled, dot,
};
use crate::assembly::{Assemble, Operator};
use crate::error::require;
use crate::form::Form;
use crate::space::Field;

/// The step of a parameter, as a part of its value.
const STEP: f64 = 1e-3;
/// The central difference of order 4: the multiples of the step, and their weights.
const STENCIL: [(f64, f64); 4] =
    [(-2.0, 1.0 / 12.0), (-1.0, -2.0 / 3.0), (1.0, 2.0 / 3.0), (2.0, -1.0 / 12.0)];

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

    /// dJ/dp = ∂J/∂p − z·∂R/∂p at this value of p, given the form and the goal as functions of p.
    ///
    /// p may be a `param`, or anything else that they depend on. The partial derivatives are central
    /// differences of order 4 at the fixed state, with a step of p/1000, or of 1/1000 at p = 0.
    pub fn sensitivity<F: Form, G: Goal>(
        &self,
        p: f64,
        problem: impl Fn(f64) -> Result<(F, G)>,
    ) -> Result<f64> {
        require!(p.is_finite(), "the parameter is {p}");
        let (step, mut residual) = (STEP * if p == 0.0 { 1.0 } else { p }, vec![0.0; self.z.values.len()]);
        STENCIL.into_iter().try_fold(0.0, |sum, (multiple, weight)| {
            let (form, goal) = problem(p + multiple * step)?;
            let operator = form.between(&self.u.space(), &self.z.space())?;
            NonlinearSystem::residual(&operator, &self.u.values, &mut residual)?;
            Ok(sum + weight / step * (goal.value(&self.u)? - dot(&self.z.values, &residual)))
        })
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

    fn residual(&self, z: &[f64], residual: &mut [f64]) -> Result<()> {
        self.operator.transposed_product(self.u, z, residual)?;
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

    fn hybrid(&self) -> Option<&Hybrid> {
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
