//! Static condensation: each cell's own unknowns are eliminated from its matrix before any are summed.
//!
//! A cell's matrix [A B; C D] is overwritten with [A⁻¹ A⁻¹B; C D − CA⁻¹B]. The last blocks sum to the
//! matrix of the shared unknowns, and the others reduce a right-hand side and substitute back.

use std::sync::Arc;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut};
use rayon::prelude::*;

use super::dense::add_product;
use super::inverse::invert;
use super::map::failure;
use super::parallel::for_each_part;
use super::prolongation::{Galerkin, Prolongation};
use super::{BlockMatrix, LinearReport};
use crate::Result;
use crate::error::require;
use crate::parallel::Halo;

/// How the matrices of the cells make that of a hybrid system.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Condensation {
    /// Its first block columns are the cells' own unknowns, which also come first in each cell.
    pub(crate) prolongation: Arc<Prolongation>,
    /// The shared unknowns whose rows and columns are those of the identity.
    pub(crate) fixed: Vec<usize>,
    /// Of all the unknowns.
    pub(crate) halo: Halo,
}

impl Condensation {
    fn galerkin(&self) -> Galerkin<'_> {
        let first = self.prolongation.row_starts.len() - 1;
        Galerkin { test: &self.prolongation, trial: &self.prolongation, first }
    }

    /// Where the own unknowns of each cell start, and then the shared ones.
    fn own_starts(&self, cells: &BlockMatrix) -> &[usize] {
        &self.prolongation.column_starts[..cells.row_starts().len()]
    }

    /// Zeros in the blocks of the matrix of the shared unknowns.
    pub(super) fn new_matrix(&self) -> Result<BlockMatrix> {
        let first = self.prolongation.column_starts[self.galerkin().first];
        let halo = self.halo.expanded(|entry| entry.saturating_sub(first)..(entry + 1).saturating_sub(first));
        Ok(self.galerkin().new_matrix(std::iter::once)?.shared([halo.clone(), halo]))
    }

    /// Eliminates in `cells`, and returns the matrix of the shared unknowns, in `earlier` if there is one.
    pub fn condense(&self, cells: &mut BlockMatrix, earlier: Option<BlockMatrix>) -> Result<BlockMatrix> {
        let (starts, is_diagonal) = (
            &self.prolongation.row_starts,
            cells.pattern.blocks().enumerate().all(|(n, (i, j, _))| n == i && n == j),
        );
        require!(
            cells.row_starts() == starts && cells.column_starts() == starts && is_diagonal,
            "these are not the matrices of the cells"
        );
        let (own, galerkin, starts) = (self.own_starts(cells), self.galerkin(), cells.row_starts().to_vec());
        let bounds: Vec<usize> = (0..own.len()).collect();
        let is_singular = |work: &mut Mat<f64>, (cell, rows): (usize, super::BlockRows)| {
            let size = starts[cell + 1] - starts[cell];
            self.halo.owns(own[cell])
                && !eliminate(
                    MatMut::from_column_major_slice_mut(rows.values, size, size),
                    own[cell + 1] - own[cell],
                    work,
                )
        };
        let blocks = cells.split_rows(&bounds).into_par_iter().enumerate();
        if self.halo.world().any(blocks.map_init(Mat::new, is_singular).any(|is_singular| is_singular)) {
            self.halo.world().agree(cells.require_finite())?;
            return Err(failure(
                "the unknowns in a cell are not determined by those on its boundary: their matrix is singular. \
                 Raise the penalty, or solve with `Operator::set_condensation(false)`",
            ));
        }
        let mut shared = earlier.map_or_else(|| self.new_matrix(), Ok)?;
        galerkin
            .multiply(cells, &mut shared)
            .ok_or_else(|| failure("the condensed matrix has another pattern"))?;
        shared.fix(self.fixed.iter().map(|index| index - own[own.len() - 1]));
        Ok(shared)
    }

    /// Σⱼ|Jᵢⱼ| or a little more, from the matrices of the cells before elimination.
    pub(super) fn row_sums(&self, cells: &BlockMatrix, sums: &mut [f64]) {
        let (ones, mut by_cell) = (vec![1.0; cells.columns()], vec![0.0; cells.rows()]);
        cells.sum_rows(&ones, &mut by_cell, |entry, _| entry.abs());
        self.prolongation.sum_columns(&by_cell, sums, |weight, sum| weight.abs() * sum);
        self.halo.accumulate(sums);
        self.fixed.iter().for_each(|&index| sums[index] = 1.0);
    }

    /// Solves Jx = b, given the eliminated cells and a solver for the shared unknowns.
    pub(super) fn solve(
        &self,
        cells: &BlockMatrix,
        b: &[f64],
        x: &mut [f64],
        solve_shared: impl FnOnce(&[f64], &mut [f64]) -> Result<LinearReport>,
    ) -> Result<LinearReport> {
        let (own, starts, work) = (self.own_starts(cells), cells.row_starts(), cells.stored_entries() / 2);
        let columns = |cell: usize| {
            let place = cells.pattern.row_offset(cell)..cells.pattern.row_offset(cell + 1);
            cells.values()[place].chunks_exact((starts[cell + 1] - starts[cell]).max(1))
        };
        let add = |sums: &mut [f64], factor: f64, column: &[f64]| {
            sums.iter_mut().zip(column).for_each(|(sum, a)| *sum += factor * a)
        };

        // Each cell gets [y; −Cy] with y = A⁻¹b.
        let mut copies = vec![0.0; cells.rows()];
        for_each_part(starts, &mut copies, work, &|cell, copy| {
            let (y, rest) = copy.split_at_mut(own[cell + 1] - own[cell]);
            columns(cell).zip(&b[own[cell]..own[cell + 1]]).for_each(|(column, &b)| add(y, b, column));
            columns(cell).zip(&*y).for_each(|(column, &value)| add(rest, -value, &column[y.len()..]));
        });
        self.prolongation.apply_transpose(&copies, x);
        self.halo.accumulate(x);
        let count = own[own.len() - 1];
        let mut reduced: Vec<f64> = x[count..].iter().zip(&b[count..]).map(|(x, b)| x + b).collect();
        self.fixed.iter().for_each(|&index| reduced[index - count] = 0.0);
        x[count..].fill(0.0);
        let report = solve_shared(&reduced, &mut x[count..])?;

        self.prolongation.apply(x, &mut copies);
        for_each_part(own, &mut x[..count], work, &|cell, x| {
            let shared = columns(cell).zip(&copies[starts[cell]..starts[cell + 1]]).skip(x.len());
            shared.for_each(|(column, &value)| add(x, -value, column));
        });
        self.fixed.iter().for_each(|&index| x[index] = b[index]);
        self.halo.update(x);
        Ok(report)
    }
}

/// Tells whether the leading block is regular.
fn eliminate(matrix: MatMut<f64>, own: usize, work: &mut Mat<f64>) -> bool {
    work.resize_with(own, matrix.ncols(), |_, _| 0.0);
    let (mut a, mut b, c, d) = matrix.split_at_mut(own, own);
    let (mut inverse, mut solved) = work.as_mut().split_at_col_mut(own);
    let is_regular = own == 0 || invert(a.rb(), inverse.rb_mut());
    solved.fill(0.0);
    add_product(solved.rb_mut(), 1.0, inverse.rb(), b.rb());
    add_product(d, -1.0, c.rb(), solved.rb());
    a.copy_from(inverse.rb());
    b.copy_from(solved.rb());
    is_regular
}
