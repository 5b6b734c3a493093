//! The preconditioned minimal residual method.
//!
//! Lanczos' process gives AZₖ = Vₖ₊₁T, with Z = M⁻¹V, ZᵀV = I and T tridiagonal. Givens rotations
//! turn T into R, with three diagonals, so the directions W = ZR⁻¹ obey a short recurrence.

use std::mem::swap;

use super::krylov::{Krylov, Limits, finite};
use super::map::{LinearMap, LinearReport, failure};
use super::vector::{add_scaled, divide, update};
use crate::Result;

/// MINRES, for a symmetric matrix, definite or not, and a symmetric positive definite preconditioner.
///
/// It measures residuals in the norm that it minimizes, ‖r‖² = r·M⁻¹r. With a good preconditioner
/// that does not depend on the units of the fields.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Minres {
    pub(super) limits: Limits,
}

impl Minres {
    /// Stops when ‖b − Ax‖ ≤ `tolerance` ‖b‖. The default is 1e-10, or up to 1e-6 where round-off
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

    /// Solves Ax = b from the guess in `x`. The preconditioner is M⁻¹.
    /// A failure leaves the last finite iterate in `x`.
    pub fn solve(
        &self,
        a: &dyn LinearMap,
        preconditioner: Option<&dyn LinearMap>,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<LinearReport> {
        let krylov = Krylov::new(self.limits, a, preconditioner, b, x)?.in_preconditioned_norm();
        let mut work = std::array::from_fn(|_| vec![0.0; b.len()]);
        krylov.solve("MINRES", b, x, &mut |krylov, r, e| cycle(krylov, r, e, &mut work))
    }
}

fn cycle(krylov: &mut Krylov, r: &mut [f64], e: &mut [f64], work: &mut [Vec<f64>; 5]) -> Result<()> {
    work.iter_mut().for_each(|vector| vector.fill(0.0));
    let (mut v, [mut old_v, z, az, mut w, mut old_w]) = (r, work.each_mut().map(Vec::as_mut_slice));
    krylov.precondition(v, z)?;
    let ((mut old_cos, mut old_sin), (mut cos, mut sin)) = ((1.0, 0.0), (1.0, 0.0));
    let (mut beta, mut residual, mut size) = (0.0, 1.0, 0.0f64);
    loop {
        krylov.a.apply(z, az)?;
        let alpha = finite(krylov.halo.dot(az, z))?;
        update(old_v, az, |old, az| az - beta * old);
        add_scaled(old_v, -alpha, v);
        swap(&mut v, &mut old_v);

        let (far, near) = (old_sin * beta, sin * alpha + old_cos * cos * beta);
        let diagonal = cos * alpha - old_cos * sin * beta;
        update(old_w, z, |old, z| z - far * old);
        add_scaled(old_w, -near, w);
        swap(&mut w, &mut old_w);

        beta = krylov.preconditioned_norm(v, z)?;
        let pivot = diagonal.hypot(beta);
        size = size.max(alpha.hypot(beta));
        if pivot <= 4.0 * f64::EPSILON * size {
            return Err(failure("it broke down, because the matrix is singular"));
        }
        (old_cos, old_sin, cos, sin) = (cos, sin, diagonal / pivot, beta / pivot);
        divide(w, pivot);
        add_scaled(e, cos * residual, w);
        residual *= -sin;
        if krylov.record(residual.abs()) {
            return Ok(());
        }
        divide(v, beta);
        divide(z, beta);
    }
}
