//! The equation of an implicit stage: (m(u) − known)/dt + R(u) = 0.
//!
//! Newton's method needs no line search here, because a run shortens a step that fails.

use crate::algebra::{Gmres, LinearSolver, Linearization, NonlinearSystem, add_scaled, failure};
use crate::assembly::{InverseMass, Operator};
use crate::{Error, Result};

const MAX_ITERATIONS: usize = 20;
/// A matrix is kept while each correction is at most this part of the last, and the step changes by no more.
const STALE: f64 = 0.1;
/// Past this many iterations of GMRES, a matrix is cheaper.
const AFFORDABLE: usize = 80;

/// How the linear systems of implicit stages are solved.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum StageSolver {
    /// Without a matrix until that takes many iterations, and then directly.
    #[default]
    Automatic,
    /// GMRES on the exact Jacobian product, preconditioned by the inverse mass matrix.
    MatrixFree,
    /// With a matrix, which is kept over stages and steps while Newton's method converges fast.
    Assembled(LinearSolver),
}

pub(super) struct Implicit {
    /// The mass, which takes the factor 1/dt, and the terms.
    pub operator: Operator,
    solver: StageSolver,
    /// With its dt, which is NaN once it is stale.
    matrix: Option<(f64, Linearization)>,
    /// (u − known)/dt of the last stage, if it was solved.
    rate: Vec<f64>,
}

impl Implicit {
    pub fn new(operator: Operator, solver: StageSolver) -> Self {
        Self { operator, solver, matrix: None, rate: Vec::new() }
    }

    /// With an inverse mass, `known` is a state. The first guess goes on from it at the rate of the last
    /// stage. That can overshoot in stiff modes, and then the guess in `u` is used.
    pub fn solve_for_state(
        &mut self,
        [t, dt]: [f64; 2],
        [known, tested]: [&[f64]; 2],
        inverse: Option<&InverseMass>,
        tolerance: f64,
        u: &mut [f64],
    ) -> Result<()> {
        let mut guess: Vec<f64> =
            known.iter().zip(self.rate.drain(..)).map(|(known, rate)| known + dt * rate).collect();
        if !guess.is_empty() && self.solve([t, dt], tested, inverse, tolerance, &mut guess).is_ok() {
            u.copy_from_slice(&guess);
        } else {
            self.solve([t, dt], tested, inverse, tolerance, u)?;
        }
        self.rate.extend(u.iter().zip(known).map(|(u, known)| (u - known) / dt));
        Ok(())
    }

    /// `known` is tested by the basis functions, as m(u) is.
    pub fn solve(
        &mut self,
        [t, dt]: [f64; 2],
        known: &[f64],
        inverse: Option<&InverseMass>,
        tolerance: f64,
        u: &mut [f64],
    ) -> Result<()> {
        self.operator.set_time(t)?;
        self.operator.set_factor(dt.recip());
        let halo = self.operator.halo();
        let max_norm = |values: &[f64]| halo.max_norm(values);
        let (mut load, mut residual, mut previous) = (known.to_vec(), vec![0.0; u.len()], f64::NAN);
        self.operator.fixed_rows().for_each(|row| load[row] = 0.0);
        for _ in 0..MAX_ITERATIONS {
            NonlinearSystem::residual(&self.operator, u, &mut residual)?;
            add_scaled(&mut residual, -dt.recip(), &load);
            // Dissipative terms make the correction smaller than dt M⁻¹r.
            let bound = inverse.map_or(f64::INFINITY, |inverse| {
                let mut change = residual.clone();
                inverse.apply_in_place(&mut change);
                dt * max_norm(&change)
            });
            if bound <= tolerance * max_norm(u) {
                return self.operator.settle(u);
            }
            let reduction = (0.1 * tolerance * max_norm(u) / bound).max(1e-5);
            let correction = self.correction([dt, reduction], u, &residual, inverse)?;
            let (size, rate) = (max_norm(&correction), max_norm(&correction) / previous);
            if let Some((made_for, _)) = self.matrix.as_mut().filter(|_| rate > STALE) {
                *made_for = f64::NAN;
            }
            if rate < 1.0 || previous.is_nan() || size <= tolerance * max_norm(u) {
                add_scaled(u, -1.0, &correction);
            }
            // What remains is about the sum of a geometric series.
            if size * (rate / (1.0 - rate)).abs().min(1.0) <= tolerance * max_norm(u) {
                return self.operator.settle(u);
            }
            previous = if rate >= 1.0 { f64::NAN } else { size };
        }
        self.matrix = None;
        Err(failure(format!("Newton's method does not converge in the stage at t = {t}")))
    }

    /// GMRES reduces the residual by the given factor.
    fn correction(
        &mut self,
        [dt, reduction]: [f64; 2],
        u: &[f64],
        residual: &[f64],
        inverse: Option<&InverseMass>,
    ) -> Result<Vec<f64>> {
        let is_forced = self.solver == StageSolver::MatrixFree;
        if is_forced || self.solver == StageSolver::Automatic && inverse.is_some() {
            let gmres = Gmres::default().tolerance(reduction).max_iterations(if is_forced {
                10_000
            } else {
                AFFORDABLE
            });
            let mut correction = vec![0.0; u.len()];
            match gmres.solve(
                &self.operator.linearized(u),
                inverse.map(|inverse| inverse as _),
                residual,
                &mut correction,
            ) {
                Err(Error::Solve { .. }) if !is_forced => {
                    self.solver = StageSolver::Assembled(LinearSolver::default())
                }
                outcome => return outcome.map(|_| correction),
            }
        }
        let condensed = self.operator.condensed();
        let system = condensed.as_ref().map_or(&self.operator as &dyn NonlinearSystem, |condensed| condensed);
        let (made_for, ((correction, _), matrix)) = match self.matrix.take() {
            Some((made_for, matrix)) if (made_for / dt - 1.0).abs() <= STALE => {
                (made_for, (matrix.correction(system, residual)?, matrix))
            }
            earlier => {
                let solver = if let StageSolver::Assembled(solver) = &self.solver {
                    solver
                } else {
                    &LinearSolver::default()
                };
                (dt, Linearization::solve(system, u, residual, solver, earlier.map(|earlier| earlier.1))?)
            }
        };
        self.matrix = Some((made_for, matrix));
        Ok(correction)
    }
}
