//! The preconditioned method of conjugate gradients.

use super::krylov::{Krylov, Limits, finite};
use super::map::{LinearMap, LinearReport, failure};
use super::vector::{add_scaled, update};
use crate::Result;

/// The residual grows by at most √κ, so more than this shows a condition number κ beyond 1/ε.
const MAX_GROWTH: f64 = 1e8;

/// Conjugate gradients, for a matrix and a preconditioner that are symmetric and positive definite.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cg {
    pub(super) limits: Limits,
}

impl Cg {
    /// Stops when ‖b − Ax‖₂ ≤ `tolerance` ‖b‖₂. The default is 1e-10, or up to 1e-6 where round-off
    /// allows no less.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        (self.limits.tolerance, self.limits.floor) = (tolerance, tolerance);
        self
    }

    /// Fails after this many iterations. The default is 10,000.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.limits.max_iterations = count;
        self
    }

    /// Solves Ax = b from the guess in `x`. The preconditioner approximates A⁻¹.
    /// A failure leaves the last finite iterate in `x`.
    pub fn solve(
        &self,
        a: &dyn LinearMap,
        preconditioner: Option<&dyn LinearMap>,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<LinearReport> {
        let krylov = Krylov::new(self.limits, a, preconditioner, b, x)?;
        let (mut direction, mut work) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        krylov.solve("CG", b, x, &mut |krylov, r, e| cycle(krylov, r, e, &mut direction, &mut work))
    }
}

fn cycle(
    krylov: &mut Krylov,
    r: &mut [f64],
    e: &mut [f64],
    direction: &mut [f64],
    work: &mut [f64],
) -> Result<()> {
    let mut previous = f64::INFINITY;
    loop {
        krylov.precondition(r, work)?;
        let energy = finite(krylov.halo.dot(r, work))?;
        if energy <= 0.0 {
            return Err(failure("the preconditioner is not positive definite; the penalty may be too small"));
        }
        let inertia = energy / std::mem::replace(&mut previous, energy);
        update(direction, work, |old, new| new + inertia * old);

        krylov.a.apply(direction, work)?;
        let curvature = finite(krylov.halo.dot(direction, work))?;
        if curvature <= 0.0 {
            return Err(failure(
                "the matrix is indefinite or singular, and CG needs it positive definite; \
                 the penalty may be too small, or a boundary condition missing",
            ));
        }
        let step = finite(energy / curvature)?;
        add_scaled(r, -step, work);
        let estimate = finite(krylov.halo.norm(r))?;
        if estimate > MAX_GROWTH {
            return Err(failure("it diverges; the matrix is singular or not symmetric"));
        }
        add_scaled(e, step, direction);
        if krylov.record(estimate) {
            return Ok(());
        }
    }
}
