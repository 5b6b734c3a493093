//! Direct solves that check their matrix and their answer.

mod analysis;
mod breakdown;
mod elimination;
mod equilibration;
mod factors;
mod front;
mod ordering;
mod prescribed;
mod substitution;
mod tree;

use std::fmt;
use std::sync::Arc;

use analysis::Analysis;
pub use analysis::Cost;
use breakdown::{Breakdown, singular};
use equilibration::Scales;
use factors::Factors;
use prescribed::Prescribed;

use super::BlockMatrix;
use super::map::{LinearMap, failure, require_lengths, require_square};
use super::memory::Room;
use super::vector::{add_scaled, chirp, divide, max_norm, multiply, norm, subtract_from};
use crate::Result;
use crate::parallel::Halo;

/// Rounding the entries of a singular matrix leaves a condition number near 1/ε. Above this one,
/// a matrix cannot be told from such a matrix.
pub(super) const SINGULAR_CONDITION: f64 = 1e14;
/// The entries of an equilibrated matrix that differ by less than this are equal to round-off.
const ROUND_OFF: f64 = 1e-13;
/// Static condensation can leave this much asymmetry. Refinement makes up for it, if its product
/// with the condition number is small.
const MAX_ASYMMETRY: f64 = 1e-9;
/// The largest ‖b − Ax‖ / (‖A‖‖x‖) of a solution.
const MAX_BACKWARD_ERROR: f64 = 1e-12;
const MAX_REFINEMENTS: usize = 10;

/// The sparse LDLᵀ or LU factors of a matrix. As a [`LinearMap`] it is the inverse.
///
/// The matrix is equilibrated first, so the units of equations and unknowns do not matter. A matrix
/// that is singular to round-off is an error, whatever the right-hand side.
pub struct Factorization {
    prescribed: Prescribed,
    scales: Scales,
    /// The matrix after these two, and its norm.
    scaled: BlockMatrix,
    norm: f64,
    factors: Factors,
    condition: f64,
}

impl Factorization {
    /// LDLᵀ if the matrix is symmetric to round-off, definite or not, and otherwise LU. Rows that hold
    /// only a diagonal entry do not count against symmetry.
    pub fn new(matrix: &BlockMatrix) -> Result<Self> {
        let (a, prescribed) = working_copy(matrix)?;
        let (analysis, scales) = (analysis(matrix)?, Scales::symmetric(&a));
        let Some(asymmetry) = scales.asymmetry(&a, MAX_ASYMMETRY) else {
            return Self::factorize(Scales::general(&a), a, prescribed, &analysis, false)?.unless_singular();
        };
        match Self::factorize(scales, a, prescribed, &analysis, true) {
            Ok(inverse) if asymmetry <= ROUND_OFF || asymmetry * inverse.condition < 1e-2 => {
                return inverse.unless_singular();
            }
            Err(breakdown @ Breakdown::Memory(_)) => return Err(breakdown.into()),
            Err(breakdown @ Breakdown::Singular) if asymmetry <= ROUND_OFF => return Err(breakdown.into()),
            unfit => drop(unfit),
        }
        Self::lu(matrix)
    }

    /// As [`new`](Self::new), for a matrix that must be symmetric and positive definite.
    pub fn cholesky(matrix: &BlockMatrix) -> Result<Self> {
        Some(Self::new(matrix)?).filter(Self::is_cholesky).ok_or_else(|| {
            failure(
                "Cholesky's method needs a symmetric positive definite matrix, and this one is unsymmetric \
                 or indefinite; the penalty may be too small",
            )
        })
    }

    /// LU with row exchanges, even if the matrix is symmetric.
    pub fn lu(matrix: &BlockMatrix) -> Result<Self> {
        let ((a, prescribed), analysis) = (working_copy(matrix)?, analysis(matrix)?);
        Self::factorize(Scales::general(&a), a, prescribed, &analysis, false)?.unless_singular()
    }

    /// As [`new`](Self::new), but frees these factors first, and keeps the ordering and the symbolic
    /// analysis if the pattern is the same. Clones of a matrix share those in any case.
    pub fn refactor(self, matrix: &BlockMatrix) -> Result<Self> {
        if let Some(analysis) = self.scaled.pattern.analysis.get()
            && matrix.same_pattern(&self.scaled)
        {
            matrix.pattern.analysis.get_or_init(|| analysis.clone());
        }
        drop(self);
        Self::new(matrix)
    }

    /// What LDLᵀ (if `symmetric`) or LU would take. No value of the matrix is read, and the analysis
    /// stays with its pattern for a later factorization.
    pub fn cost(matrix: &BlockMatrix, symmetric: bool) -> Result<Cost> {
        require_square(matrix)?;
        Ok(analysis(matrix)?.cost(matrix.stored_entries(), symmetric))
    }

    /// Whether the factors are LDLᵀ with a positive D, which shows the matrix to be symmetric and
    /// positive definite.
    pub fn is_cholesky(&self) -> bool {
        self.negative_eigenvalues() == Some(0)
    }

    /// The number of negative eigenvalues, if the factors are LDLᵀ.
    pub fn negative_eigenvalues(&self) -> Option<usize> {
        self.factors.symmetric.then(|| self.factors.negative_pivots())
    }

    /// An estimate of the condition number of the equilibrated matrix.
    pub fn condition(&self) -> f64 {
        self.condition
    }

    /// The numbers that the factors hold.
    pub fn stored_entries(&self) -> usize {
        self.factors.entries()
    }

    /// Overwrites `x` with the solution of Aᵀx = b. A failure leaves it as it was.
    pub fn apply_transpose(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        self.solve(b, x, true)
    }

    /// Estimates ‖A⁻¹‖₂ too, by a step of the power method on A⁻ᵀA⁻¹. One is enough where it matters:
    /// the first solve with a singular matrix gives its null vector, to round-off.
    fn factorize(
        scales: Scales,
        mut scaled: BlockMatrix,
        prescribed: Prescribed,
        analysis: &Analysis,
        symmetric: bool,
    ) -> Result<Self, Breakdown> {
        let size = scales.apply(&mut scaled);
        let factors = Factors::new(&scaled, analysis, symmetric)?;
        let mut x = chirp(scaled.rows());
        factors.solve(&mut x, false);
        let length = norm(&x);
        divide(&mut x, length);
        factors.solve(&mut x, true);
        let condition = if length.is_finite() { size * norm(&x) } else { f64::INFINITY };
        Ok(Self { prescribed, scales, scaled, norm: size, factors, condition })
    }

    fn unless_singular(self) -> Result<Self> {
        match self.condition < SINGULAR_CONDITION {
            true => Ok(self),
            false => {
                Err(singular(&format!("its condition number is about {:.0e} after scaling", self.condition)))
            }
        }
    }

    fn solve(&self, b: &[f64], x: &mut [f64], transpose: bool) -> Result<()> {
        require_lengths(self.rows(), self.columns(), b, x)?;
        Halo::default().require_finite("the right-hand side", b)?;
        let (mut b, Scales { rows, columns }) = (b.to_vec(), &self.scales);
        if !transpose {
            self.prescribed.solve(&mut b);
        }
        multiply(&mut b, if transpose { columns } else { rows });
        let mut solution = self.refine(&b, transpose)?;
        multiply(&mut solution, if transpose { rows } else { columns });
        if transpose {
            self.prescribed.solve_transpose(&mut solution);
        }
        Halo::default().require_finite("the solution", &solution)?;
        x.copy_from_slice(&solution);
        Ok(())
    }

    /// Solves the equilibrated system by iterative refinement.
    fn refine(&self, b: &[f64], transpose: bool) -> Result<Vec<f64>> {
        let product = if transpose { BlockMatrix::apply_transpose } else { BlockMatrix::apply };
        let (mut x, mut r) = (b.to_vec(), vec![0.0; b.len()]);
        self.factors.solve(&mut x, transpose);
        let mut error = f64::INFINITY;
        // The first refinement is always made: it is what makes small components accurate.
        for refinements in 0.. {
            product(&self.scaled, &x, &mut r)?;
            subtract_from(&mut r, b);
            let previous = error;
            error = max_norm(&r) / (self.norm * max_norm(&x) + f64::MIN_POSITIVE);
            let improving = error > 2.0 * f64::EPSILON && error < 0.5 * previous;
            if refinements == MAX_REFINEMENTS || (refinements > 0 && !improving) {
                break;
            }
            self.factors.solve(&mut r, transpose);
            add_scaled(&mut x, 1.0, &r);
        }
        Halo::default().require_finite("the solution", &x)?;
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
        self.scaled.rows()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    /// Overwrites `x` with the solution of Ax = b. A failure leaves it as it was.
    fn apply(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        self.solve(b, x, false)
    }
}

impl fmt::Debug for Factorization {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let method = if self.factors.symmetric { "LDLᵀ" } else { "LU" };
        write!(formatter, "{method} factors of {} rows, condition number {:.1e}", self.rows(), self.condition)
    }
}

/// The analysis of the pattern of the [`working_copy`], which is made once.
fn analysis(matrix: &BlockMatrix) -> Result<Arc<Analysis>> {
    let pattern = &matrix.pattern;
    if let Some(Ok(analysis)) = pattern.analysis.get().cloned().map(Arc::downcast) {
        return Ok(analysis);
    }
    let analysis = Arc::new(Analysis::new(pattern.with_square_blocks().as_ref().unwrap_or(pattern))?);
    pattern.analysis.get_or_init(|| analysis.clone());
    Ok(analysis)
}

/// Checks the matrix, and copies it with square diagonal blocks and without its prescribed columns.
fn working_copy(matrix: &BlockMatrix) -> Result<(BlockMatrix, Prescribed)> {
    super::require_whole(matrix, "this factorization")?;
    // Whether the matrix needs LU, which takes more, is found out later.
    let least = Factorization::cost(matrix, true)?.bytes;
    if !Room::default().holds(least) {
        return Err(Breakdown::Memory(least).into());
    }
    matrix.require_finite()?;
    let mut copy = match matrix.pattern.with_square_blocks() {
        Some(pattern) => BlockMatrix::zeros(pattern)?.map(|row, column, _| matrix.entry(row, column)),
        None => matrix.clone(),
    };
    let mut counts = vec![0.0; copy.rows()];
    copy.sum_rows(&counts.clone(), &mut counts, |entry, _| if entry == 0.0 { 0.0 } else { 1.0 });
    if let Some(row) = counts.iter().position(|&count| count == 0.0) {
        return Err(singular(&format!("row {row} is zero")));
    }
    let prescribed = Prescribed::clear_columns(&mut copy, &counts);
    Ok((copy, prescribed))
}
