//! Smoothing by Chebyshev polynomials of the fourth kind, which need only the top of the spectrum.

use super::Map;
use crate::Result;
use crate::algebra::krylov::finite;
use crate::algebra::map::{LinearMap, failure, require_lengths, require_square};
use crate::algebra::vector::{add_scaled, chirp, dot, subtract_from, update};
use crate::error::require;

const LANCZOS_STEPS: usize = 12;
/// Lanczos' estimate is from below, and a mode above the bound would grow.
const SAFETY: f64 = 1.1;

/// A polynomial in M⁻¹A that damps the upper part of its spectrum, for symmetric positive definite
/// A and M. As a [`LinearMap`] it smooths a zero guess.
pub struct Chebyshev<'a> {
    operator: Map<'a>,
    preconditioner: Map<'a>,
    degree: usize,
    /// A bound on the eigenvalues of M⁻¹A.
    pub(super) bound: f64,
}

impl<'a> Chebyshev<'a> {
    /// Takes A, M⁻¹ and the number of steps, and estimates the largest eigenvalue of M⁻¹A.
    pub fn new(
        operator: impl LinearMap + Send + 'a,
        preconditioner: impl LinearMap + Send + 'a,
        degree: usize,
    ) -> Result<Self> {
        require!(degree > 0, "the degree of a Chebyshev smoother must be at least 1");
        require_square(&operator)?;
        let bound = SAFETY * largest_eigenvalue(&operator, &preconditioner)?;
        Ok(Self { operator: Box::new(operator), preconditioner: Box::new(preconditioner), degree, bound })
    }

    /// r = b − Ax.
    pub(super) fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) -> Result<()> {
        self.operator.apply(x, r)?;
        subtract_from(r, b);
        Ok(())
    }

    /// Improves x as a solution of Ax = b.
    pub(super) fn smooth(&self, b: &[f64], x: &mut [f64], work: &mut [Vec<f64>; 3]) -> Result<()> {
        self.residual(b, x, &mut work[0])?;
        self.steps(b, x, work)
    }

    /// The same from x = 0, which saves a product.
    pub(super) fn smooth_zero(&self, b: &[f64], x: &mut [f64], work: &mut [Vec<f64>; 3]) -> Result<()> {
        x.fill(0.0);
        work[0].copy_from_slice(b);
        self.steps(b, x, work)
    }

    fn steps(&self, b: &[f64], x: &mut [f64], [r, z, step]: &mut [Vec<f64>; 3]) -> Result<()> {
        for k in 0..self.degree {
            if k > 0 {
                self.residual(b, x, r)?;
            }
            self.preconditioner.apply(r, z)?;
            let odd = 2.0 * k as f64 + 1.0;
            let (inertia, gain) = ((odd - 2.0) / (odd + 2.0), 4.0 * odd / ((odd + 2.0) * self.bound));
            update(step, z, |old, z| if k == 0 { gain * z } else { inertia * old + gain * z });
            add_scaled(x, 1.0, step);
        }
        Ok(())
    }
}

impl LinearMap for Chebyshev<'_> {
    fn rows(&self) -> usize {
        self.operator.rows()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), b, x)?;
        self.smooth_zero(b, x, &mut std::array::from_fn(|_| vec![0.0; b.len()]))
    }
}

/// The largest eigenvalue of the tridiagonal matrix that a few steps of Lanczos' process make of M⁻¹A.
fn largest_eigenvalue(a: &dyn LinearMap, inverse: &dyn LinearMap) -> Result<f64> {
    let (mut v, [mut old, mut z, mut az]) = (chirp(a.rows()), std::array::from_fn(|_| vec![0.0; a.rows()]));
    v.iter_mut().for_each(|v| *v -= 0.5);
    // Each diagonal entry, with the square of the entry before it. The vectors are not normalized.
    let (mut tridiagonal, mut previous) = (Vec::<(f64, f64)>::new(), f64::INFINITY);
    for _ in 0..LANCZOS_STEPS.min(a.rows()) {
        inverse.apply(&v, &mut z)?;
        let energy = finite(dot(&v, &z))?;
        let square = energy / std::mem::replace(&mut previous, energy);
        if tridiagonal.last().is_some_and(|(alpha, _)| square.abs() <= 1e-20 * alpha * alpha) {
            break;
        }
        a.apply(&z, &mut az)?;
        let alpha = finite(dot(&z, &az))? / energy;
        if energy <= 0.0 || alpha <= 0.0 {
            return Err(failure(
                "multigrid needs a positive definite operator and smoother; the penalty may be too small",
            ));
        }
        tridiagonal.push((alpha, square));
        update(&mut old, &az, |old, az| az - square * old);
        add_scaled(&mut old, -alpha, &v);
        std::mem::swap(&mut v, &mut old);
    }
    // A shift lies above the spectrum of T if all pivots of shift − T are positive.
    let is_above = |shift: f64| {
        let next = |pivot: f64, &(alpha, square): &(f64, f64)| {
            Some(shift - alpha - square / pivot).filter(|&p| p > 0.0)
        };
        tridiagonal.iter().try_fold(1.0, next).is_some()
    };
    let (mut low, mut high) =
        (0.0, tridiagonal.iter().map(|(alpha, square)| alpha + 2.0 * square.sqrt()).sum::<f64>());
    for _ in 0..30 {
        let middle = high.midpoint(low);
        *if is_above(middle) { &mut high } else { &mut low } = middle;
    }
    Ok(high)
}
