//! The linear model R(u + δ) ≈ R(u) + Jδ, and the measures of a residual that J supplies.

use super::solver::Prepared;
use super::vector::{max_norm, multiply, norm};
use super::{BlockMatrix, Hybrid, LinearSolver, NonlinearSystem, Report};
use crate::Result;
use crate::error::require;

/// A Jacobian that is ready for solves.
pub(crate) struct Linearization {
    /// That of the shared unknowns, if the system is hybrid.
    jacobian: BlockMatrix,
    /// The eliminated matrices of the cells.
    cells: Option<(Hybrid, BlockMatrix)>,
    solver: Prepared,
    /// 1 / Σⱼ|Jᵢⱼ|. These weights give every equation the units of u.
    weights: Vec<f64>,
}

impl Linearization {
    /// Linearizes at `u`, with the matrix and the symbolic analysis of an earlier state if there is one.
    pub fn new(
        system: &dyn NonlinearSystem,
        u: &[f64],
        solver: &LinearSolver,
        earlier: Option<Self>,
    ) -> Result<Self> {
        let (mut jacobian, condensed, prepared) = match earlier {
            Some(Self { jacobian, cells: Some((_, cells)), solver, .. }) => {
                (cells, Some(jacobian), Some(solver))
            }
            Some(Self { jacobian, solver, .. }) => (jacobian, None, Some(solver)),
            None => (system.new_matrix()?, None, None),
        };
        let (rows, columns, size) = (jacobian.rows(), jacobian.columns(), u.len());
        require!(
            system.hybrid().is_some() || rows == size && columns == size,
            "a system of {size} unknowns has a {rows} × {columns} Jacobian"
        );
        system.jacobian(u, &mut jacobian)?;
        let (mut weights, mut cells) = (vec![0.0; size], None);
        if let Some(hybrid) = system.hybrid() {
            hybrid.row_sums(&jacobian, &mut weights);
            let condensed = hybrid.condense(&mut jacobian, condensed)?;
            cells = Some((hybrid.clone(), std::mem::replace(&mut jacobian, condensed)));
        } else {
            jacobian.sum_rows(u, &mut weights, |entry, _| entry.abs());
        }
        weights.iter_mut().for_each(|sum| *sum = sum.recip());
        Ok(Self { solver: solver.prepare(&jacobian, prepared)?, jacobian, cells, weights })
    }

    /// J⁻¹r, which is to be subtracted from u.
    pub fn correction(&self, r: &[f64]) -> Result<(Vec<f64>, Report)> {
        let mut correction = vec![0.0; r.len()];
        let solve = |b: &[f64], x: &mut [f64]| self.solver.solve(&self.jacobian, b, x);
        let report = match &self.cells {
            Some((hybrid, cells)) => hybrid.solve(cells, r, &mut correction, solve)?,
            None => solve(r, &mut correction)?,
        };
        Ok((correction, report))
    }

    /// A norm of the residual that does not depend on the units of the equations.
    pub fn merit(&self, r: &[f64]) -> f64 {
        norm(&self.weighted(r))
    }

    /// A lower bound of ‖J⁻¹r‖∞ that takes no solve.
    pub fn least_correction(&self, r: &[f64]) -> f64 {
        max_norm(&self.weighted(r))
    }

    /// Whether the residual is within a few ε|J||u|, which is what rounding u causes.
    pub fn is_round_off(&self, u: &[f64], r: &[f64]) -> bool {
        if self.cells.is_some() {
            return self.least_correction(r) <= 8.0 * f64::EPSILON * max_norm(u);
        }
        let mut terms = vec![0.0; r.len()];
        self.jacobian.sum_rows(u, &mut terms, |entry, u| (entry * u).abs());
        self.least_correction(r) <= 8.0 * f64::EPSILON * self.least_correction(&terms)
    }

    fn weighted(&self, r: &[f64]) -> Vec<f64> {
        let mut weighted = r.to_vec();
        multiply(&mut weighted, &self.weights);
        weighted
    }
}
