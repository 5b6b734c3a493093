//! Newton's method: the loop, and when it stops.

use super::krylov::require_tolerance;
use super::line_search::{Line, State, Step};
use super::linearization::{Correction, Linearization};
use super::map::failure;
use super::{LinearSolver, NonlinearSystem};
use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};

/// Newton's method with a backtracking line search.
///
/// It stops when the next correction is below the tolerance relative to u, or when the residual is
/// round-off. Neither depends on the units of the equations or on how good the first guess is.
#[derive(Clone, Debug, PartialEq)]
pub struct Newton {
    tolerance: f64,
    pub(super) max_iterations: usize,
    pub(super) linear_solver: LinearSolver,
}

/// How a nonlinear solve went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NewtonReport {
    /// The number of steps.
    pub iterations: usize,
    /// The iterations of all the linear solves. A direct solve counts as one.
    pub linear_iterations: usize,
    /// ‖R(u)‖₂ at the start and after each step.
    pub residuals: Vec<f64>,
}

impl NewtonReport {
    /// Adds the steps of a later solve.
    pub(crate) fn append(&mut self, later: Self) {
        self.iterations += later.iterations;
        self.linear_iterations += later.linear_iterations;
        self.residuals.extend(&later.residuals[usize::from(!self.residuals.is_empty())..]);
    }
}

impl Default for Newton {
    fn default() -> Self {
        Self { tolerance: 1e-10, max_iterations: 50, linear_solver: LinearSolver::default() }
    }
}

impl Newton {
    /// Stops after a correction δ with ‖δ‖∞ ≤ `tolerance` ‖u‖∞. The default is 1e-10.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Fails after this many steps. The default is 50.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.max_iterations = count;
        self
    }

    /// Solves for the steps with this solver. The default is [`LinearSolver::Automatic`].
    pub fn linear_solver(mut self, solver: LinearSolver) -> Self {
        self.linear_solver = solver;
        self
    }

    /// Solves R(u) = 0 from the guess in `u`. A failure leaves the last good iterate there.
    pub fn solve_system(&self, system: &dyn NonlinearSystem, u: &mut [f64]) -> Result<NewtonReport> {
        self.drive(system, u, &|iteration| iteration.run(system))
    }

    /// Runs a method from the guess in `u`, and words its failure.
    pub(super) fn drive(
        &self,
        system: &dyn NonlinearSystem,
        u: &mut [f64],
        method: &dyn Fn(&mut Iteration) -> Result<()>,
    ) -> Result<NewtonReport> {
        require_tolerance(self.tolerance)?;
        require!(u.len() == system.size(), "the guess has {} values for {} unknowns", u.len(), system.size());
        let mut iteration = Iteration::new(self, system.halo(), State::new(system, u.to_vec())?);
        let outcome = method(&mut iteration);
        let Iteration { state, report, .. } = iteration;
        u.copy_from_slice(&state.u);
        let NewtonReport { iterations, ref residuals, .. } = report;
        let cause = match outcome {
            Ok(()) => return Ok(report),
            Err(Error::Solve { cause, .. }) if system.is_linear() && iterations == 0 => cause,
            Err(error @ Error::NotFinite(_)) if iterations == 0 => return Err(error),
            Err(Error::Solve { cause, .. } | Error::NotFinite(cause)) => format!(
                "Newton's method stopped after {iterations} steps, \
                 which took the residual from {:.1e} to {:.1e}: {cause}",
                residuals[0], residuals[iterations]
            ),
            Err(other) => return Err(other),
        };
        Err(Error::Solve { cause, residuals: report.residuals })
    }
}

/// A solve in progress. Each step is given its system, so a continuation can change the system
/// between steps (to R + M(u − uₖ)/Δt, say) and keep the matrix and its analysis.
pub(super) struct Iteration<'a> {
    pub options: &'a Newton,
    pub halo: Halo,
    pub state: State,
    pub model: Option<Linearization>,
    /// The round-off in the first guess. It is the only measure of a solution that is zero.
    resolution: f64,
    report: NewtonReport,
}

/// What a step has achieved.
#[derive(PartialEq)]
pub(super) enum Progress {
    Converged,
    /// The full step has at least halved the residual.
    Contracted,
    /// A step of this length has reduced it.
    Damped(f64),
}

impl<'a> Iteration<'a> {
    fn new(options: &'a Newton, halo: Halo, state: State) -> Self {
        let report =
            NewtonReport { iterations: 0, linear_iterations: 0, residuals: vec![halo.norm(&state.r)] };
        Self { options, resolution: f64::EPSILON * halo.max_norm(&state.u), halo, state, model: None, report }
    }

    pub fn run(&mut self, system: &dyn NonlinearSystem) -> Result<()> {
        log::debug!("Newton starts at residual {:.3e}", self.report.residuals[0]);
        // A linear system is factorized even if the guess solves it, to see that no other state does.
        while system.is_linear() || self.halo.max_norm(&self.state.r) > 0.0 {
            self.require_steps_left()?;
            let State { u, r } = &self.state;
            let (correction, model) = match self.model.take() {
                Some(model) if system.is_linear() => (model.correction(system, r)?, model),
                earlier => Linearization::solve(system, u, r, &self.options.linear_solver, earlier)?,
            };
            if self.step(system, &model, correction)? == Progress::Converged {
                break;
            }
            self.model = Some(model);
        }
        Ok(())
    }

    pub fn require_steps_left(&self) -> Result<()> {
        if self.report.iterations == self.options.max_iterations {
            return Err(failure("it did not converge within max_iterations"));
        }
        Ok(())
    }

    /// Replaces the residual of the state by that of another system.
    pub fn restate(&mut self, system: &dyn NonlinearSystem) -> Result<()> {
        system.residual(&self.state.u, &mut self.state.r)?;
        self.report.residuals[self.report.iterations] = self.halo.norm(&self.state.r);
        Ok(())
    }

    pub fn step(
        &mut self,
        system: &dyn NonlinearSystem,
        model: &Linearization,
        (correction, linear): Correction,
    ) -> Result<Progress> {
        self.report.linear_iterations += linear.iterations;
        match (Line { system, model, start: &self.state, correction: &correction }).search()? {
            Step::Contracting(state) => {
                self.accept(state, 1.0);
                // For a linear system, the tolerance of an iterative solver is the one that counts.
                let State { u, r } = &self.state;
                let as_promised =
                    !model.is_direct() && self.halo.norm(r) <= 2.0 * linear.residuals[linear.iterations];
                let solved = system.is_linear() && (as_promised || model.is_round_off(u, r));
                Ok(if solved || self.finish(system, model)? {
                    Progress::Converged
                } else {
                    Progress::Contracted
                })
            }
            Step::Damped(state, length) => {
                self.accept(state, length);
                Ok(Progress::Damped(length))
            }
            Step::AtFloor(state) => {
                self.accept(state, 1.0);
                Ok(Progress::Converged)
            }
            Step::Stuck if self.halo.max_norm(&correction) <= self.negligible() => Ok(Progress::Converged),
            Step::Stuck => Err(failure(
                "no step reduces the residual; there may be no solution near this state, or the Jacobian is wrong",
            )),
        }
    }

    /// Ends the solve if the simplified correction, with the Jacobian of the last step, is negligible.
    /// That estimates the error without a new factorization, and applying it gains further digits.
    fn finish(&mut self, system: &dyn NonlinearSystem, model: &Linearization) -> Result<bool> {
        if model.least_correction(&self.state.r) > self.negligible() {
            return Ok(false);
        }
        let (correction, linear) = model.correction(system, &self.state.r)?;
        self.report.linear_iterations += linear.iterations;
        if self.halo.max_norm(&correction) > self.negligible() {
            return Ok(false);
        }
        if let Ok(state) = (Line { system, model, start: &self.state, correction: &correction }).at(1.0) {
            self.report.residuals[self.report.iterations] = self.halo.norm(&state.r);
            self.state = state;
        }
        Ok(true)
    }

    /// The largest correction that counts as converged.
    fn negligible(&self) -> f64 {
        (self.options.tolerance * self.halo.max_norm(&self.state.u)).max(self.resolution)
    }

    fn accept(&mut self, state: State, length: f64) {
        let residual = self.halo.norm(&state.r);
        self.state = state;
        self.report.iterations += 1;
        self.report.residuals.push(residual);
        log::debug!("Newton step {}: length {length}, residual {residual:.3e}", self.report.iterations);
    }
}
