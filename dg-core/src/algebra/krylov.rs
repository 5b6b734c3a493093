//! What Krylov methods share: the checks of their input, the true residual, and when to give up.
//!
//! A method supplies a cycle, which approximates the solution e of Ae = r for a unit vector r. The
//! loop here adds the correction to x, computes b − Ax anew, and starts another cycle if need be.

use super::map::{LinearMap, LinearReport, failure, require_lengths, require_square};
use super::vector::{divide, subtract_from, update};
use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};

/// When to stop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Limits {
    pub tolerance: f64,
    /// What is accepted when round-off puts the tolerance out of reach.
    pub floor: f64,
    pub max_iterations: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { tolerance: 1e-10, floor: 1e-6, max_iterations: 10_000 }
    }
}

/// A solve in progress, as a cycle sees it.
pub(super) struct Krylov<'a> {
    pub a: &'a dyn LinearMap,
    pub halo: Halo,
    preconditioner: Option<&'a dyn LinearMap>,
    limits: Limits,
    residuals: Vec<f64>,
    /// Whether residuals are measured by √(r·M⁻¹r), and not by ‖r‖₂.
    is_weighted: bool,
    /// The size of b.
    size: f64,
    /// The residual to reach.
    target: f64,
    /// The true residual at the start of the cycle.
    start: f64,
}

/// Takes the solve, r (to overwrite at will) and e (zero on entry). It records at least one
/// iteration or fails, and leaves in e what it has achieved either way.
pub(super) type Cycle<'a> = dyn FnMut(&mut Krylov, &mut [f64], &mut [f64]) -> Result<()> + Send + 'a;

impl<'a> Krylov<'a> {
    /// Checks the options, the sizes and the data.
    pub fn new(
        limits: Limits,
        a: &'a dyn LinearMap,
        preconditioner: Option<&'a dyn LinearMap>,
        b: &[f64],
        x: &[f64],
    ) -> Result<Self> {
        require_tolerance(limits.tolerance)?;
        require_square(a)?;
        for map in preconditioner.into_iter().chain([a]) {
            require_lengths(map.rows(), map.columns(), x, b)?;
        }
        let halo = a.halo();
        halo.require_finite("the right-hand side", b)?;
        halo.require_finite("the first guess", x)?;
        let residuals = Vec::with_capacity(limits.max_iterations.min(1 << 20) + 1);
        Ok(Self {
            a,
            halo,
            preconditioner,
            limits,
            residuals,
            is_weighted: false,
            size: f64::NAN,
            target: 0.0,
            start: 0.0,
        })
    }

    /// Measures residuals, and so the unit vector of a cycle, by √(r·M⁻¹r).
    pub fn in_preconditioned_norm(self) -> Self {
        Self { is_weighted: true, ..self }
    }

    /// Sets z = M⁻¹r, and returns √(r·z).
    pub fn preconditioned_norm(&self, r: &[f64], z: &mut [f64]) -> Result<f64> {
        self.precondition(r, z)?;
        if self.preconditioner.is_none() {
            return finite(self.halo.norm(r));
        }
        match finite(self.halo.dot(r, z))? {
            energy if energy > 0.0 || self.halo.norm(r) == 0.0 => Ok(energy.sqrt()),
            _ => Err(failure("the preconditioner is not positive definite")),
        }
    }

    fn measure(&self, r: &[f64], work: &mut [f64]) -> Result<f64> {
        if self.is_weighted { self.preconditioned_norm(r, work) } else { finite(self.halo.norm(r)) }
    }

    /// z = M⁻¹r.
    pub fn precondition(&self, r: &[f64], z: &mut [f64]) -> Result<()> {
        match self.preconditioner {
            Some(inverse) => inverse.apply(r, z)?,
            None => z.copy_from_slice(r),
        }
        Ok(())
    }

    /// Records an iteration that leaves ‖r − Ae‖ = `estimate`, and tells whether the cycle is over.
    pub fn record(&mut self, estimate: f64) -> bool {
        self.residuals.push(self.start * estimate);
        // Below round-off the estimate says nothing of the true residual.
        self.start * estimate <= self.target || estimate < f64::EPSILON || self.is_exhausted()
    }

    fn is_exhausted(&self) -> bool {
        self.residuals.len() > self.limits.max_iterations
    }

    /// Runs cycles of the method until the true residual is small.
    pub fn solve(
        mut self,
        method: &str,
        b: &[f64],
        x: &mut [f64],
        cycle: &mut Cycle,
    ) -> Result<LinearReport> {
        // Within the thread pool, parallel loops start without allocating or waking this thread.
        let outcome = rayon::scope(|_| self.iterate(b, x, cycle));
        let Self { mut residuals, size, .. } = self;
        residuals.shrink_to_fit();
        let iterations = residuals.len().saturating_sub(1);
        match outcome {
            Ok(()) => Ok(LinearReport { iterations, residuals }),
            Err(Error::Solve { cause, .. } | Error::NotFinite(cause)) => {
                let left = residuals.last().map_or(f64::NAN, |last| last / size);
                let cause = format!(
                    "{method} stopped after {iterations} iterations, at a relative residual of {left:.1e}: {cause}"
                );
                Err(Error::Solve { cause, residuals })
            }
            Err(other) => Err(other),
        }
    }

    fn iterate(&mut self, b: &[f64], x: &mut [f64], cycle: &mut Cycle) -> Result<()> {
        let (mut r, mut e) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        self.size = self.measure(b, &mut e)?;
        self.target = self.limits.tolerance * self.size;
        if self.size == 0.0 {
            x.fill(0.0);
        }
        self.start = self.residual(b, x, &mut r, &mut e)?;
        self.residuals.push(self.start);
        while self.start > self.target {
            if self.is_exhausted() {
                return Err(failure("it did not converge within max_iterations"));
            }
            divide(&mut r, self.start);
            e.fill(0.0);
            let outcome = cycle(self, &mut r, &mut e);
            update(&mut e, x, |e, x| x + self.start * e);
            if let Err(overflow) = self.halo.require_finite("the next iterate", &e) {
                return outcome.and(Err(overflow));
            }
            x.copy_from_slice(&e);
            outcome?;

            let (residual, last) = (self.residual(b, x, &mut r, &mut e)?, self.residuals.len() - 1);
            let estimate = std::mem::replace(&mut self.residuals[last], residual);
            let reduction = residual / std::mem::replace(&mut self.start, residual);
            if residual <= self.target || self.is_exhausted() {
                continue;
            }
            if reduction > 0.5 && estimate < 0.5 * residual {
                if residual <= self.limits.floor * self.size {
                    break;
                }
                return Err(failure(
                    "it stagnates at round-off; the tolerance is too small, or the matrix is singular",
                ));
            }
            if reduction > 1.0 - 1e-6 {
                return Err(failure(
                    "it stagnates; the matrix may be singular, or the preconditioner or restart too weak",
                ));
            }
        }
        Ok(())
    }

    /// Overwrites `r` with b − Ax, and returns its norm.
    fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64], work: &mut [f64]) -> Result<f64> {
        self.a.apply(x, r)?;
        subtract_from(r, b);
        self.halo.require_finite("the residual", r)?;
        self.measure(r, work)
    }
}

/// Checks a relative tolerance.
pub(super) fn require_tolerance(tolerance: f64) -> Result<()> {
    require!(
        tolerance > 0.0 && tolerance < 1.0,
        "a tolerance must lie between 0 and 1, and {tolerance} does not"
    );
    Ok(())
}

/// Passes on a number that a method has computed, if it is finite.
pub(super) fn finite(value: f64) -> Result<f64> {
    match value.is_finite() {
        true => Ok(value),
        false => Err(failure("the matrix or the preconditioner gave a value that is not finite")),
    }
}
