//! The matrix of a form on shared unknowns, from its matrix on their copies.

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use super::{NARROW, Prolongation};
use crate::Result;
use crate::algebra::BlockMatrix;

thread_local! {
    /// By block column: the place of its block in the row at hand. By cell: its place among those of that row.
    static PLACES: Cell<[Vec<u32>; 2]> = Cell::default();
}

const NOWHERE: u32 = u32::MAX;

/// QᵀAP, without the block rows and columns before `first`.
#[derive(Clone, Copy)]
pub(crate) struct Galerkin<'a> {
    pub test: &'a Prolongation,
    pub trial: &'a Prolongation,
    pub first: usize,
}

impl Galerkin<'_> {
    /// Zeros in the blocks of the product, given the block columns of each block row of A.
    pub fn new_matrix<Columns: Iterator<Item = usize>>(
        self,
        row_of_a: impl Fn(usize) -> Columns,
    ) -> Result<BlockMatrix> {
        let starts = |map: &Prolongation| {
            map.column_starts[self.first..]
                .iter()
                .map(|start| start - map.column_starts[self.first])
                .collect()
        };
        let is_square = self.test.column_starts == self.trial.column_starts;
        let row = |row: usize| {
            let cells = self.test.by_column[row].iter().flat_map(|link| row_of_a(link.other as usize));
            cells
                .flat_map(|cell| self.trial.blocks_of(cell))
                // A fixed unknown needs its diagonal even if no function tests it.
                .chain(Some(row).filter(|_| is_square))
                .filter_map(|block| block.checked_sub(self.first))
                .collect()
        };
        BlockMatrix::new(
            starts(self.test),
            starts(self.trial),
            (self.first..self.test.block_columns()).map(row),
        )
    }

    /// Overwrites `product`. `None` if it lacks a block.
    pub fn multiply(self, a: &BlockMatrix, product: &mut BlockMatrix) -> Option<()> {
        let count = self.test.block_columns() - self.first;
        let bounds: Vec<usize> = (0..count).step_by(256).chain([count]).collect();
        let (pattern, sizes) =
            (product.pattern.clone(), [self.test, self.trial].map(Prolongation::narrow_rows));
        product.split_rows(&bounds).into_par_iter().zip(bounds.par_windows(2)).try_for_each(|(rows, ends)| {
            let (mut places, (mut cells, mut left)) = (PLACES.take(), Default::default());
            for (places, len) in
                places.iter_mut().zip([self.trial.block_columns(), self.trial.row_starts.len()])
            {
                places.resize(places.len().max(len), NOWHERE);
            }
            rows.values.fill(0.0);
            for row in ends[0]..ends[1] {
                let (columns, start) =
                    (&pattern.block_columns[extent(&pattern.first_blocks, row)], pattern.row_offset(row));
                let (height, mut len) = (pattern.rows_of(row).len(), 0);
                for &column in columns {
                    places[0][self.first + column] = len as u32;
                    len += height * extent(&pattern.column_starts, column).len();
                }
                let values = &mut rows.values[start - pattern.row_offset(ends[0])..][..len];
                let row = Row { galerkin: self, a, row: self.first + row, values, places: &mut places };
                // A failure drops the places, which are not clean then.
                match sizes {
                    [Some(3), Some(3)] => row.add_narrow::<3>(&mut cells),
                    [Some(4), Some(4)] => row.add_narrow::<4>(&mut cells),
                    _ => row.add(&mut left),
                }?;
                columns.iter().for_each(|column| places[0][self.first + column] = NOWHERE);
            }
            PLACES.set(places);
            Some(())
        })
    }
}

/// One block row of the product.
struct Row<'a> {
    galerkin: Galerkin<'a>,
    a: &'a BlockMatrix,
    row: usize,
    values: &'a mut [f64],
    places: &'a mut [Vec<u32>; 2],
}

impl Row<'_> {
    fn add(self, left: &mut Vec<f64>) -> Option<()> {
        let Galerkin { test, trial, first } = self.galerkin;
        let height = extent(&test.column_starts, self.row).len();
        for link in test.by_column[self.row].iter().filter(|_| height > 0) {
            let block_height = extent(&test.row_starts, link.other as usize).len();
            for (cell, place) in self.a.pattern.row(link.other as usize) {
                let rights = trial.by_row[cell].iter().filter(|right| right.other as usize >= first);
                // Where each unknown has one copy, as on most facets, a row of QᵀA is a row of A.
                if test.terms(link).len() <= height {
                    let block = &self.a.values()[place];
                    for right in rights {
                        for term in trial.terms(right) {
                            let start =
                                self.places[0][right.other as usize] as usize + term.column as usize * height;
                            let (sums, column) = (
                                self.values.get_mut(start..start + height)?,
                                &block[term.row as usize * block_height..],
                            );
                            for own in test.terms(link) {
                                sums[own.column as usize] +=
                                    term.weight * own.weight * column[own.row as usize];
                            }
                        }
                    }
                    continue;
                }
                left.clear();
                left.resize(height * place.len() / block_height, 0.0);
                for (sums, column) in
                    left.chunks_exact_mut(height).zip(self.a.values()[place].chunks_exact(block_height))
                {
                    for term in test.terms(link) {
                        sums[term.column as usize] += term.weight * column[term.row as usize];
                    }
                }
                for right in rights {
                    for term in trial.terms(right) {
                        let start =
                            self.places[0][right.other as usize] as usize + term.column as usize * height;
                        let sums = self.values.get_mut(start..start + height)?;
                        sums.iter_mut()
                            .zip(&left[term.row as usize * height..])
                            .for_each(|(sum, value)| *sum += term.weight * value);
                    }
                }
            }
        }
        Some(())
    }

    /// For single unknowns and N copies in each cell. The row of QᵀA is summed by cell before it meets P.
    fn add_narrow<const N: usize>(self, cells: &mut Vec<(usize, [f64; NARROW])>) -> Option<()> {
        let (Galerkin { test, trial, .. }, [of_columns, of_cells]) = (self.galerkin, self.places);
        let dot = |a: &[f64], b: &[f64]| (1..N).fold(a[0] * b[0], |sum, i| sum + a[i] * b[i]);
        let (test_columns, trial_columns, pattern) =
            (test.columns.as_ref()?, trial.columns.as_ref()?, &self.a.pattern);
        for link in test.by_column[self.row].iter().filter(|_| !self.values.is_empty()) {
            let (weights, row) = (test_columns[link.terms as usize], link.other as usize);
            let blocks = self.a.values()[pattern.row_offset(row)..].as_chunks::<N>().0.as_chunks::<N>().0;
            for (&cell, block) in pattern.block_columns[extent(&pattern.first_blocks, row)].iter().zip(blocks)
            {
                if of_cells[cell] == NOWHERE {
                    of_cells[cell] = cells.len() as u32;
                    cells.push((cell, [0.0; NARROW]));
                }
                let sums = &mut cells[of_cells[cell] as usize].1;
                (0..N).for_each(|column| sums[column] += dot(&weights, &block[column]));
            }
        }
        for (cell, sums) in cells.drain(..) {
            of_cells[cell] = NOWHERE;
            // The first block is that of the cell's own unknowns, of which there are none.
            for right in &trial.by_row[cell][1..] {
                *self.values.get_mut(of_columns[right.other as usize] as usize)? +=
                    dot(&sums, &trial_columns[right.terms as usize]);
            }
        }
        Some(())
    }
}

impl Prolongation {
    /// The number of copies in each cell, if that is the same in all, and they come from single shared unknowns.
    fn narrow_rows(&self) -> Option<usize> {
        let (len, cells) = (self.row_starts[1], self.row_starts.len() - 1);
        let is_uniform = || self.row_starts.windows(2).all(|ends| ends[1] - ends[0] == len);
        (self.columns.is_some() && self.column_starts[cells] == 0 && is_uniform()).then_some(len)
    }
}

fn extent(starts: &[usize], block: usize) -> Range<usize> {
    starts[block]..starts[block + 1]
}
