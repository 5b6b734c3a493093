//! Direct solves that check their matrix and their answer.

use std::fmt;

use super::BlockMatrix;
use super::equilibration::Equilibrated;
use super::factors::{Analysis, Factors};
use super::map::{LinearMap, failure, require_lengths, require_square};
use super::vector::{add_scaled, divide, max_norm, multiply, norm, require_finite, subtract_from};
use crate::{Error, Result};

/// Rounding the entries of a singular matrix leaves a condition number near 1/ε. Above this one,
/// a matrix cannot be told from such a matrix.
pub(super) const SINGULAR_CONDITION: f64 = 1e14;
/// The largest ‖b − Ax‖ / (‖A‖‖x‖) of a solution.
const MAX_BACKWARD_ERROR: f64 = 1e-12;
const MAX_REFINEMENTS: usize = 10;

/// The sparse Cholesky or LU factors of a matrix. As a [`LinearMap`] it is the inverse.
///
/// The matrix is equilibrated first, so the units of equations and unknowns do not matter. A matrix
/// that is singular to round-off is an error, whatever the right-hand side.
pub struct Factorization {
    scaled: Equilibrated,
    factors: Factors,
    analysis: Analysis,
    condition: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Cholesky,
    Lu,
    Either,
}

impl Factorization {
    /// Cholesky if the matrix is symmetric to round-off and positive definite, and otherwise LU.
    pub fn new(matrix: &BlockMatrix) -> Result<Self> {
        Self::factorize(matrix, Method::Either, Analysis::default())
    }

    /// Cholesky. The matrix must be symmetric and positive definite, with square diagonal blocks.
    pub fn cholesky(matrix: &BlockMatrix) -> Result<Self> {
        Self::factorize(matrix, Method::Cholesky, Analysis::default())
    }

    /// LU with row exchanges.
    pub fn lu(matrix: &BlockMatrix) -> Result<Self> {
        Self::factorize(matrix, Method::Lu, Analysis::default())
    }

    /// As [`new`](Self::new), but keeps the ordering and the symbolic analysis if the pattern is the same.
    pub fn refactor(self, matrix: &BlockMatrix) -> Result<Self> {
        let analysis =
            if matrix.same_pattern(&self.scaled.matrix) { self.analysis } else { Analysis::default() };
        drop((self.scaled, self.factors));
        Self::factorize(matrix, Method::Either, analysis)
    }

    /// Whether these are Cholesky factors, which shows the matrix to be symmetric and positive definite.
    pub fn is_cholesky(&self) -> bool {
        matches!(self.factors, Factors::Cholesky(..))
    }

    /// An estimate of the condition number of the equilibrated matrix.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    fn factorize(matrix: &BlockMatrix, method: Method, mut analysis: Analysis) -> Result<Self> {
        require_square(matrix)?;
        matrix.require_finite()?;
        if method != Method::Lu
            && let Some(scaled) = Equilibrated::symmetric(matrix)
            && let Some(factors) = analysis.cholesky(&scaled.matrix)?
        {
            return Self::unless_singular(scaled, factors, analysis);
        }
        if method == Method::Cholesky {
            return Err(failure(
                "Cholesky's method needs a symmetric positive definite matrix, and this one is unsymmetric, \
                 indefinite or singular; the penalty may be too small, or a boundary condition missing",
            ));
        }
        let scaled = Equilibrated::general(matrix);
        let factors = analysis.lu(&scaled.matrix)?.ok_or_else(|| singular(f64::INFINITY))?;
        Self::unless_singular(scaled, factors, analysis)
    }

    /// Estimates ‖A⁻¹‖₂ by a step of the power method on A⁻ᵀA⁻¹. One is enough where it matters: the
    /// first solve with a singular matrix gives its null vector, to round-off.
    fn unless_singular(scaled: Equilibrated, factors: Factors, analysis: Analysis) -> Result<Self> {
        // No mode of a mesh is orthogonal to this chirp.
        let mut x: Vec<f64> = (1..=scaled.matrix.rows()).map(|i| 0.5 + (i as f64).powi(2).sin()).collect();
        factors.solve(&mut x)?;
        let length = norm(&x);
        divide(&mut x, length);
        factors.solve_transpose(&mut x)?;
        let condition = scaled.norm * norm(&x);
        if length.is_finite() && condition < SINGULAR_CONDITION {
            Ok(Self { scaled, factors, analysis, condition })
        } else {
            Err(singular(condition))
        }
    }

    /// Solves the equilibrated system by iterative refinement.
    fn refine(&self, b: &[f64]) -> Result<Vec<f64>> {
        let (mut x, mut r) = (b.to_vec(), vec![0.0; b.len()]);
        self.factors.solve(&mut x)?;
        let mut error = f64::INFINITY;
        // The first refinement is always made: it is what makes small components accurate.
        for refinements in 0.. {
            self.scaled.matrix.apply(&x, &mut r)?;
            subtract_from(&mut r, b);
            let previous = error;
            error = max_norm(&r) / (self.scaled.norm * max_norm(&x) + f64::MIN_POSITIVE);
            let improving = error > f64::EPSILON && error < 0.5 * previous;
            if refinements == MAX_REFINEMENTS || (refinements > 0 && !improving) {
                break;
            }
            self.factors.solve(&mut r)?;
            add_scaled(&mut x, 1.0, &r);
        }
        require_finite("the solution", &x)?;
        if error <= MAX_BACKWARD_ERROR {
            return Ok(x);
        }
        Err(failure(format!(
            "the factorization is unstable: the solution has a backward error of {error:.1e} after refinement"
        )))
    }
}

impl LinearMap for Factorization {
    fn rows(&self) -> usize {
        self.scaled.matrix.rows()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    /// Overwrites `x` with the solution of Ax = b. A failure leaves it as it was.
    fn apply(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), b, x)?;
        require_finite("the right-hand side", b)?;
        let mut b = b.to_vec();
        multiply(&mut b, &self.scaled.row_scales);
        let mut solution = self.refine(&b)?;
        multiply(&mut solution, &self.scaled.column_scales);
        require_finite("the solution", &solution)?;
        x.copy_from_slice(&solution);
        Ok(())
    }
}

impl fmt::Debug for Factorization {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let method = if self.is_cholesky() { "Cholesky" } else { "LU" };
        write!(formatter, "{method} factors of {} rows, condition number {:.1e}", self.rows(), self.condition)
    }
}

fn singular(condition: f64) -> Error {
    let evidence = match condition.is_finite() {
        true => format!("its condition number is about {condition:.0e} after scaling"),
        false => "a pivot is zero".to_owned(),
    };
    failure(format!(
        "the matrix is singular ({evidence}). Likely causes: no boundary condition fixes a constant or a \
         rigid motion, as in a pure Neumann or periodic problem; the penalty is too small; an unknown \
         appears in no equation"
    ))
}
