//! The restarted generalized minimal residual method.
//!
//! Arnoldi's process gives AM⁻¹Vₖ = Vₖ₊₁H with orthonormal V. Givens rotations keep H triangular, and
//! e = M⁻¹Vₖy with the y that minimizes ‖e₁ − Hy‖. With the preconditioner on the right, that is the
//! residual of the system itself.

use super::krylov::{Krylov, Limits, finite};
use super::map::{LinearMap, LinearReport, failure};
use super::memory::{gigabytes, try_zeros};
use super::vector::{add_scaled, divide, norm};
use crate::Result;
use crate::error::require;

/// Restarted GMRES, for any regular matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct Gmres {
    pub(super) limits: Limits,
    pub(super) restart: usize,
}

impl Default for Gmres {
    fn default() -> Self {
        Self { limits: Limits::default(), restart: 50 }
    }
}

impl Gmres {
    /// Stops when ‖b − Ax‖₂ ≤ `tolerance` ‖b‖₂. The default is 1e-10, or up to 1e-6 where round-off
    /// allows no less.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        (self.limits.tolerance, self.limits.floor) = (tolerance, tolerance);
        self
    }

    /// Fails after this many iterations in all. The default is 10,000.
    pub fn max_iterations(mut self, count: usize) -> Self {
        self.limits.max_iterations = count;
        self
    }

    /// Restarts after this many iterations, each of which stores a vector. The default is 50.
    pub fn restart(mut self, count: usize) -> Self {
        self.restart = count;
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
        require!(self.restart > 0, "the restart of GMRES must be at least 1");
        let krylov = Krylov::new(self.limits, a, preconditioner, b, x)?;
        let mut arnoldi = Arnoldi::new(
            b.len(),
            self.restart.min(krylov.halo.total(b.len())).min(self.limits.max_iterations),
        )?;
        krylov.solve("GMRES", b, x, &mut |krylov, r, e| arnoldi.cycle(krylov, r, e))
    }
}

struct Arnoldi {
    restart: usize,
    /// The columns of V.
    basis: Vec<f64>,
    /// The rotated H, by columns of length `restart`.
    triangle: Vec<f64>,
    /// The cosine and sine of the rotation of each column so far.
    rotations: Vec<(f64, f64)>,
    /// The rotated e₁. Its last entry is the residual.
    rotated: Vec<f64>,
}

impl Arnoldi {
    fn new(size: usize, restart: usize) -> Result<Self> {
        let zeros = |rows: usize| {
            try_zeros(rows.saturating_mul(restart + 1)).ok_or_else(|| {
                let size = gigabytes(rows as f64 * restart as f64);
                failure(format!("GMRES needs {size}, which is more memory than there is; lower its restart"))
            })
        };
        let (rotations, rotated) = (Vec::with_capacity(restart), vec![0.0; restart + 1]);
        Ok(Self { restart, basis: zeros(size)?, triangle: zeros(restart)?, rotations, rotated })
    }

    fn cycle(&mut self, krylov: &mut Krylov, r: &mut [f64], e: &mut [f64]) -> Result<()> {
        self.basis[..r.len()].copy_from_slice(r);
        self.rotations.clear();
        self.rotated[0] = 1.0;
        let work = r;
        let outcome = self.extend(krylov, work);

        work.fill(0.0);
        for k in (0..self.rotations.len()).rev() {
            let column = &self.triangle[k * self.restart..][..=k];
            let y = self.rotated[k] / column[k];
            (0..k).for_each(|i| self.rotated[i] -= y * column[i]);
            add_scaled(work, y, &self.basis[k * e.len()..][..e.len()]);
        }
        outcome.and(krylov.precondition(work, e))
    }

    /// Adds vectors to the basis until the cycle is over.
    fn extend(&mut self, krylov: &mut Krylov, work: &mut [f64]) -> Result<()> {
        let size = work.len();
        for k in 0..self.restart {
            let (basis, rest) = self.basis.split_at_mut((k + 1) * size);
            let (next, column) = (&mut rest[..size], &mut self.triangle[k * self.restart..][..=k]);
            krylov.precondition(&basis[k * size..], work)?;
            krylov.a.apply(work, next)?;
            for (h, vector) in column.iter_mut().zip(basis.chunks_exact(size)) {
                *h = krylov.halo.dot(next, vector);
                add_scaled(next, -*h, vector);
            }
            let length = finite(krylov.halo.norm(next))?;
            let round_off = 4.0 * f64::EPSILON * norm(column);

            for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
                (column[i], column[i + 1]) =
                    (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
            }
            let pivot = column[k].hypot(length);
            if pivot <= round_off {
                // Later in a cycle this may be lost orthogonality, which a restart cures.
                if k > 0 {
                    break;
                }
                return Err(failure("it broke down, because the matrix or the preconditioner is singular"));
            }
            let (cos, sin) = (column[k] / pivot, length / pivot);
            column[k] = pivot;
            self.rotations.push((cos, sin));
            (self.rotated[k], self.rotated[k + 1]) = (cos * self.rotated[k], -sin * self.rotated[k]);

            // With no new direction left, the basis already spans the solution.
            if krylov.record(self.rotated[k + 1].abs()) || length <= round_off {
                break;
            }
            divide(next, length);
        }
        Ok(())
    }
}
