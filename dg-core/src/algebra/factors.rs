//! faer's sparse Cholesky and LU, behind functions that are not generic.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{LuError, amd};
use faer::{Conj, MatMut, Par, Side};

use super::BlockMatrix;
use super::map::failure;
use super::memory::{fits, gigabytes, try_zeros};
use super::pattern::Pattern;
use crate::{Error, Result};

/// The symbolic factorizations of one pattern, each made when it is first needed.
#[derive(Default)]
pub(super) struct Analysis {
    cholesky: Option<Arc<SymbolicCholesky<usize>>>,
    lu: Option<Arc<SymbolicLu<usize>>>,
}

/// Triangular factors.
pub(super) enum Factors {
    Cholesky(Arc<SymbolicCholesky<usize>>, Vec<f64>),
    Lu(Arc<SymbolicLu<usize>>, Box<NumericLu<usize, f64>>),
}

impl Analysis {
    /// LLᵀ of a symmetric matrix, or nothing if a pivot is not positive.
    pub fn cholesky(&mut self, matrix: &BlockMatrix) -> Result<Option<Factors>> {
        let a = matrix.to_faer();
        let symbolic = match &self.cholesky {
            Some(symbolic) => symbolic,
            None => {
                let (blocks, _) = minimum_degree(&matrix.pattern)?;
                let order: Vec<usize> = blocks.into_iter().flat_map(|i| matrix.pattern.rows_of(i)).collect();
                let mut inverse = vec![0; order.len()];
                order.iter().enumerate().for_each(|(place, &row)| inverse[row] = place);
                let ordering = SymmetricOrdering::Custom(PermRef::new_checked(&order, &inverse, order.len()));
                let symbolic =
                    factorize_symbolic_cholesky(a.symbolic(), Side::Lower, ordering, Default::default());
                self.cholesky.insert(Arc::new(symbolic.map_err(|_| out_of_memory(None))?))
            }
        };
        let size = symbolic.len_val() as f64 + working_copies(matrix);
        let values = fits(size).then(|| try_zeros(symbolic.len_val())).flatten();
        let mut values = values.ok_or_else(|| out_of_memory(Some(size)))?;
        let mut memory =
            scratch(symbolic.factorize_numeric_llt_scratch::<f64>(threads(), Default::default()))?;
        let outcome = symbolic.factorize_numeric_llt(
            &mut values,
            a.as_ref(),
            Side::Lower,
            Default::default(),
            threads(),
            MemStack::new(&mut memory),
            Default::default(),
        );
        Ok(outcome.is_ok().then(|| Factors::Cholesky(symbolic.clone(), values)))
    }

    /// LU with row exchanges, or nothing if the pattern leaves a column without a pivot.
    /// faer accepts a pivot that is zero.
    pub fn lu(&mut self, matrix: &BlockMatrix) -> Result<Option<Factors>> {
        if self.lu.is_none() && matrix.row_starts() == matrix.column_starts() {
            // faer predicts no size for LU. Row exchanges seldom make it less than two Cholesky factors.
            let (blocks, blocks_in_factor) = minimum_degree(&matrix.pattern)?;
            let block_size = (matrix.rows() as f64 / blocks.len().max(1) as f64).powi(2);
            let size = 2.0 * blocks_in_factor * block_size + working_copies(matrix);
            if !fits(size) {
                return Err(out_of_memory(Some(size)));
            }
        }
        let a = matrix.to_faer();
        let symbolic = match &self.lu {
            Some(symbolic) => symbolic,
            None => {
                let symbolic = factorize_symbolic_lu(a.symbolic(), Default::default());
                self.lu.insert(Arc::new(symbolic.map_err(|_| out_of_memory(None))?))
            }
        };
        let mut numeric = Box::new(NumericLu::new());
        let mut memory =
            scratch(symbolic.factorize_numeric_lu_scratch::<f64>(threads(), Default::default()))?;
        let stack = MemStack::new(&mut memory);
        match symbolic.factorize_numeric_lu(&mut numeric, a.as_ref(), threads(), stack, Default::default()) {
            Ok(_) => Ok(Some(Factors::Lu(symbolic.clone(), numeric))),
            Err(LuError::SymbolicSingular { .. }) => Ok(None),
            Err(LuError::Generic(_)) => Err(out_of_memory(None)),
        }
    }
}

impl Factors {
    /// x ← A⁻¹x.
    pub fn solve(&self, x: &mut [f64]) -> Result<()> {
        self.substitute(x, false)
    }

    /// x ← A⁻ᵀx.
    pub fn solve_transpose(&self, x: &mut [f64]) -> Result<()> {
        self.substitute(x, true)
    }

    fn substitute(&self, x: &mut [f64], transpose: bool) -> Result<()> {
        let rows = x.len();
        let x = MatMut::from_column_major_slice_mut(x, rows, 1);
        let mut memory = scratch(match self {
            Self::Cholesky(symbolic, _) => symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
            Self::Lu(symbolic, _) => symbolic.solve_in_place_scratch::<f64>(1, Par::Seq),
        })?;
        let stack = MemStack::new(&mut memory);
        match self {
            Self::Cholesky(symbolic, values) => {
                LltRef::new(symbolic, values).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack)
            }
            Self::Lu(symbolic, numeric) if transpose => LuRef::new_unchecked(symbolic, numeric)
                .solve_transpose_in_place_with_conj(Conj::No, x, Par::Seq, stack),
            Self::Lu(symbolic, numeric) => {
                LuRef::new_unchecked(symbolic, numeric).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack)
            }
        }
        Ok(())
    }
}

/// The approximate minimum degree order of the blocks, and the number of blocks that it leaves
/// below the diagonal of the Cholesky factor of A + Aᵀ.
fn minimum_degree(pattern: &Pattern) -> Result<(Vec<usize>, f64)> {
    let (count, _) = pattern.shape_in_blocks();
    let graph = SymbolicSparseColMatRef::new_checked(
        count,
        count,
        &pattern.first_blocks,
        None,
        &pattern.block_columns,
    );
    let (mut order, mut inverse) = (vec![0; count], vec![0; count]);
    let mut memory = scratch(amd::order_scratch::<usize>(count, pattern.block_columns.len()))?;
    let operations =
        amd::order(&mut order, &mut inverse, graph, Default::default(), MemStack::new(&mut memory));
    Ok((order, operations.map_err(|_| out_of_memory(None))?.n_div))
}

/// The numbers held beside the factors: the matrix, its scaled copy, and two copies with row indices.
fn working_copies(matrix: &BlockMatrix) -> f64 {
    6.0 * matrix.stored_entries() as f64
}

fn threads() -> Par {
    match rayon::current_num_threads() {
        1 => Par::Seq,
        count => Par::rayon(count),
    }
}

fn scratch(size: StackReq) -> Result<MemBuffer> {
    MemBuffer::try_new(size).map_err(|_| out_of_memory(None))
}

fn out_of_memory(numbers: Option<f64>) -> Error {
    let size = numbers.map_or(String::new(), |numbers| format!("about {}, which is ", gigabytes(numbers)));
    let cause = format!(
        "the factorization needs {size}more memory than there is; \
         use an iterative solver, LinearSolver::Cg or LinearSolver::Gmres"
    );
    failure(cause)
}
