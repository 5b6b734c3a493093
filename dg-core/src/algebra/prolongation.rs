//! The sparse map P from unknowns that cells share to the copies that each cell works on.
//!
//! A form on such a space is PᵀR(Pu), and its Jacobian is PᵀJP.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::BlockMatrix;
use super::parallel::for_each_part;
use crate::Result;
use crate::ragged::Ragged;

/// One entry of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub row: u32,
    pub column: u32,
    pub weight: f64,
}

/// A stored block, seen from its block row or its block column. Equal blocks share their terms.
#[derive(Clone, Copy, Debug, Default)]
struct Link {
    other: u32,
    terms: u32,
}

/// A sparse matrix of sparse blocks.
#[derive(Debug, Default)]
pub(crate) struct Prolongation {
    pub row_starts: Vec<usize>,
    pub column_starts: Vec<usize>,
    by_row: Ragged<Link>,
    by_column: Ragged<Link>,
    terms: Ragged<Term>,
}

/// Builds a [`Prolongation`], one block row after another.
#[derive(Default)]
pub(crate) struct Links {
    matrix: Prolongation,
    row: Vec<Link>,
    known: FxHashMap<Vec<(u32, u32, u64)>, u32>,
}

impl Links {
    /// Keeps the terms of a block, and returns their number for [`add`](Self::add).
    pub fn intern(&mut self, terms: &[Term]) -> u32 {
        let (key, next) = (
            terms.iter().map(|term| (term.row, term.column, term.weight.to_bits())),
            self.known.len() as u32,
        );
        *self.known.entry(key.collect()).or_insert_with(|| {
            self.matrix.terms.push(terms.iter().copied());
            next
        })
    }

    pub fn add(&mut self, block_column: usize, terms: u32) {
        self.row.push(Link { other: block_column as u32, terms });
    }

    pub fn end_row(&mut self) {
        self.matrix.by_row.push(self.row.drain(..));
    }

    pub fn finish(self, row_starts: Vec<usize>, column_starts: Vec<usize>) -> Prolongation {
        let (by_row, mut counts) = (&self.matrix.by_row, vec![0; column_starts.len() - 1]);
        by_row.items().iter().for_each(|link| counts[link.other as usize] += 1);
        let mut by_column = Ragged::filled(counts.iter().copied(), Link::default());
        for row in (0..row_starts.len() - 1).rev() {
            for link in by_row[row].iter().rev() {
                let column = link.other as usize;
                counts[column] -= 1;
                by_column[column][counts[column]] = Link { other: row as u32, ..*link };
            }
        }
        Prolongation { row_starts, column_starts, by_column, ..self.matrix }
    }
}

impl Prolongation {
    pub fn identity_terms(len: usize) -> Vec<Term> {
        (0..len as u32).map(|index| Term { row: index, column: index, weight: 1.0 }).collect()
    }

    pub fn block_columns(&self) -> usize {
        self.column_starts.len() - 1
    }

    /// The block columns of one block row, in the order of their addition.
    pub fn blocks_of(&self, row: usize) -> impl Iterator<Item = usize> {
        self.by_row[row].iter().map(|link| link.other as usize)
    }

    fn terms(&self, link: &Link) -> &[Term] {
        &self.terms[link.terms as usize]
    }

    /// One block of Px.
    pub fn apply_row(&self, row: usize, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        for link in &self.by_row[row] {
            let x = &x[self.column_starts[link.other as usize]..];
            self.terms(link)
                .iter()
                .for_each(|term| y[term.row as usize] += term.weight * x[term.column as usize]);
        }
    }

    /// y = Px.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) {
        for_each_part(&self.row_starts, y, 4 * y.len(), &|row, y| self.apply_row(row, x, y));
    }

    /// x = Pᵀy.
    pub fn apply_transpose(&self, y: &[f64], x: &mut [f64]) {
        self.sum_columns(y, x, |weight, y| weight * y);
    }

    /// xⱼ = Σᵢ product(Pᵢⱼ, yᵢ).
    pub fn sum_columns(&self, y: &[f64], x: &mut [f64], product: impl Fn(f64, f64) -> f64 + Sync) {
        for_each_part(&self.column_starts, x, 4 * y.len(), &|column, x| {
            x.fill(0.0);
            for link in &self.by_column[column] {
                let y = &y[self.row_starts[link.other as usize]..];
                self.terms(link)
                    .iter()
                    .for_each(|term| x[term.column as usize] += product(term.weight, y[term.row as usize]));
            }
        });
    }
}

/// QᵀAP, without the block rows and columns before `first`.
#[derive(Clone, Copy)]
pub(crate) struct Galerkin<'a> {
    pub test: &'a Prolongation,
    pub trial: &'a Prolongation,
    pub first: usize,
}

impl Galerkin<'_> {
    /// Zeros in the blocks of the product, given the block columns of each block row of A.
    pub fn new_matrix<Row: Iterator<Item = usize>>(
        self,
        row_of_a: impl Fn(usize) -> Row,
    ) -> Result<BlockMatrix> {
        let starts = |map: &Prolongation| {
            map.column_starts[self.first..]
                .iter()
                .map(|start| start - map.column_starts[self.first])
                .collect()
        };
        let row = |row: usize| {
            let cells = self.test.by_column[row].iter().flat_map(|link| row_of_a(link.other as usize));
            cells
                .flat_map(|cell| self.trial.blocks_of(cell))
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
        product.split_rows(&bounds).into_par_iter().zip(bounds.par_windows(2)).try_for_each(|(rows, ends)| {
            let mut left = Vec::new();
            rows.values.fill(0.0);
            for row in ends[0]..ends[1] {
                let height = extent(&self.test.column_starts, self.first + row).len();
                for link in self.test.by_column[self.first + row].iter().filter(|_| height > 0) {
                    for (cell, place) in a.pattern.row(link.other as usize) {
                        let block_height = extent(&self.test.row_starts, link.other as usize).len();
                        left.clear();
                        left.resize(height * place.len() / block_height, 0.0);
                        for (sums, column) in
                            left.chunks_exact_mut(height).zip(a.values()[place].chunks_exact(block_height))
                        {
                            for term in self.test.terms(link) {
                                sums[term.column as usize] += term.weight * column[term.row as usize];
                            }
                        }
                        for right in
                            self.trial.by_row[cell].iter().filter(|right| right.other as usize >= self.first)
                        {
                            let start = rows.offset(row, right.other as usize - self.first)?;
                            for term in self.trial.terms(right) {
                                let sums =
                                    &mut rows.values[start + term.column as usize * height..][..height];
                                sums.iter_mut()
                                    .zip(&left[term.row as usize * height..])
                                    .for_each(|(sum, value)| *sum += term.weight * value);
                            }
                        }
                    }
                }
            }
            Some(())
        })
    }
}

fn extent(starts: &[usize], block: usize) -> Range<usize> {
    starts[block]..starts[block + 1]
}
