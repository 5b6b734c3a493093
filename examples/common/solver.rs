//! The option `--solver`, and what is reported about a solve.

use clap::{Args, ValueEnum};
use dg_core::algebra::NewtonReport;
use dg_core::prelude::*;

use super::{Options, Results};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Solver {
    Direct,
    Multigrid,
    Iterative,
    /// With the options of the variable PETSC_OPTIONS
    Petsc,
}

impl<Own: Args> Options<Own> {
    /// The linear solver of `--solver`, or else the library's choice.
    pub fn linear_solver(&self) -> LinearSolver {
        match self.solver {
            None => LinearSolver::default(),
            Some(Solver::Direct) => LinearSolver::Direct,
            // Penalized boundary data make the first residual large, so at 1e-8 the solver would show in the errors.
            Some(Solver::Multigrid) => LinearSolver::multigrid(1e-10),
            Some(Solver::Iterative) => LinearSolver::iterative(1e-9),
            Some(Solver::Petsc) => LinearSolver::Petsc(String::new()),
        }
    }

    /// Newton's method with that solver.
    pub fn newton(&self) -> Newton {
        Newton::default().linear_solver(self.linear_solver())
    }

    /// Solves from the guess in `u`, and returns what is worth reporting about the solve.
    pub fn solve(&self, operator: &dg_core::Operator, u: &mut Field) -> Result<Results> {
        let mut results = self.summary(&self.newton().solve(operator, u)?, u);
        results.0.retain(|(key, _)| !(operator.is_linear() && *key == "newton_iterations"));
        Ok(results)
    }

    /// What is worth reporting about a solve.
    pub fn summary(&self, report: &NewtonReport, u: &Field) -> Results {
        let results = Results::default()
            .with("unknowns", u.total_unknowns())
            .with("newton_iterations", report.iterations);
        if matches!(self.solver, Some(Solver::Multigrid | Solver::Iterative | Solver::Petsc)) {
            results.with("iterations", report.linear_iterations)
        } else {
            results
        }
    }
}
