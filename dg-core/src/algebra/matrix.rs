//! Sparse matrices of dense blocks.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use faer::sparse::{SparseColMat, SymbolicSparseColMat};
use faer::{MatMut, MatRef};

use super::map::{LinearMap, require_lengths};
use super::memory::{ALTERNATIVE, gigabytes, try_zeros, zeros};
use super::parallel::for_each_part;
use super::pattern::Pattern;
use super::vector::{add_columns, serial_sum};
use crate::error::require;
use crate::parallel::Halo;
use crate::{Error, Result};

/// A sparse matrix of dense blocks, which may differ in size.
///
/// The blocks are stored one block row after another, each by columns. Clones share the pattern.
/// On a distributed mesh each process holds a term of the matrix, in the unknowns that it has.
#[derive(Debug)]
pub struct BlockMatrix {
    pub(super) pattern: Arc<Pattern>,
    values: Vec<f64>,
    /// Of the rows and of the columns.
    halos: [Halo; 2],
}

impl Clone for BlockMatrix {
    fn clone(&self) -> Self {
        let mut values = zeros(self.values.len());
        values.copy_from_slice(&self.values);
        Self { pattern: self.pattern.clone(), values, halos: self.halos.clone() }
    }
}

impl BlockMatrix {
    /// A matrix of zeros. Block (i, j) covers the rows `row_starts[i]..row_starts[i + 1]` and the
    /// columns `column_starts[j]..column_starts[j + 1]`. The `pattern` lists the block columns that
    /// each block row stores, in any order and with any repeats.
    pub fn new(
        row_starts: Vec<usize>,
        column_starts: Vec<usize>,
        pattern: impl IntoIterator<Item = Vec<usize>>,
    ) -> Result<Self> {
        Self::zeros(Pattern::new(row_starts, column_starts, &mut pattern.into_iter())?)
    }

    pub(super) fn zeros(pattern: Pattern) -> Result<Self> {
        let Some(values) = try_zeros(pattern.stored_entries()) else {
            let size = |(i, j, _)| pattern.rows_of(i).len() as f64 * pattern.columns_of(j).len() as f64;
            let entries: f64 = pattern.blocks().map(size).sum();
            return Err(Error::Invalid(format!(
                "a matrix with {entries} stored entries needs {}, which is more memory than there is; {ALTERNATIVE}",
                gigabytes(entries)
            )));
        };
        Ok(Self { pattern: Arc::new(pattern), values, halos: Default::default() })
    }

    /// Makes it one term of a sum over processes, which share its rows and its columns in these ways.
    pub(crate) fn shared(self, halos: [Halo; 2]) -> Self {
        Self { halos, ..self }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.pattern.row_starts[self.pattern.shape_in_blocks().0]
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.pattern.column_starts[self.pattern.shape_in_blocks().1]
    }

    /// The first row of each block row, and then the number of rows.
    pub fn row_starts(&self) -> &[usize] {
        &self.pattern.row_starts
    }

    /// The first column of each block column, and then the number of columns.
    pub fn column_starts(&self) -> &[usize] {
        &self.pattern.column_starts
    }

    /// The number of entries in the stored blocks, zeros included.
    pub fn stored_entries(&self) -> usize {
        self.values.len()
    }

    /// The stored entries, in the order of storage.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The stored entries, to change.
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// Whether both matrices store the same blocks. It costs nothing for a clone.
    pub(crate) fn same_pattern(&self, other: &Self) -> bool {
        self.pattern == other.pattern
    }

    /// Block (i, j), if it is stored.
    pub fn block(&self, i: usize, j: usize) -> Option<MatRef<'_, f64>> {
        let values = &self.values[self.pattern.find(i, j)?];
        let (height, width) = (self.pattern.rows_of(i).len(), self.pattern.columns_of(j).len());
        Some(MatRef::from_column_major_slice(values, height, width))
    }

    /// Block (i, j) to change, if it is stored.
    pub fn block_mut(&mut self, i: usize, j: usize) -> Option<MatMut<'_, f64>> {
        let values = &mut self.values[self.pattern.find(i, j)?];
        let (height, width) = (self.pattern.rows_of(i).len(), self.pattern.columns_of(j).len());
        Some(MatMut::from_column_major_slice_mut(values, height, width))
    }

    /// The blocks of a block row, with their block columns.
    pub(crate) fn blocks_of(&self, i: usize) -> impl Iterator<Item = (usize, MatRef<'_, f64>)> {
        self.pattern.row(i).filter_map(move |(j, _)| Some((j, self.block(i, j)?)))
    }

    /// One entry. It is zero outside the stored blocks.
    pub fn entry(&self, row: usize, column: usize) -> f64 {
        let locate = |starts: &[usize], index: usize| {
            let block = starts.partition_point(|&start| start <= index) - 1;
            (block, index - starts[block])
        };
        let ((i, row), (j, column)) = (locate(self.row_starts(), row), locate(self.column_starts(), column));
        self.block(i, j).map_or(0.0, |block| block[(row, column)])
    }

    /// The stored part of each column of a block row: the index of the column, and its values.
    fn columns_in(&self, i: usize) -> impl Iterator<Item = (usize, &[f64])> {
        let height = self.pattern.rows_of(i).len().max(1);
        self.pattern.row(i).flat_map(move |(j, place)| {
            self.pattern.columns_of(j).zip(self.values[place].chunks_exact(height))
        })
    }

    /// Calls `action(row, column, value)` for every stored entry, in the order of storage.
    pub(super) fn for_each_entry(&self, mut action: impl FnMut(usize, usize, f64)) {
        for i in 0..self.pattern.shape_in_blocks().0 {
            self.columns_in(i).for_each(|(column, values)| {
                self.pattern.rows_of(i).zip(values).for_each(|(row, &value)| action(row, column, value));
            });
        }
    }

    /// Calls `action(rows, column, values)` for every column of every block, in the order of storage.
    pub(super) fn update_columns(&mut self, mut action: impl FnMut(Range<usize>, usize, &mut [f64])) {
        self.pattern.blocks().for_each(|(i, j, place)| {
            let rows = self.pattern.rows_of(i);
            let columns = self.values[place].chunks_exact_mut(rows.len().max(1));
            self.pattern
                .columns_of(j)
                .zip(columns)
                .for_each(|(column, values)| action(rows.clone(), column, values));
        });
    }

    /// Gives these rows and columns the entries of the identity.
    pub(crate) fn fix(&mut self, indices: impl IntoIterator<Item = usize>) {
        let mut is_fixed = vec![false; self.rows().max(self.columns())];
        if indices.into_iter().map(|index| is_fixed[index] = true).count() == 0 {
            return;
        }
        let (halo, pattern) = (self.halo(), &self.pattern);
        let [rows, columns] = [&pattern.row_starts, &pattern.column_starts].map(|starts| {
            Vec::from_iter(starts.windows(2).map(|ends| is_fixed[ends[0]..ends[1]].contains(&true)))
        });
        for (i, j, place) in pattern.blocks().filter(|&(i, j, _)| rows[i] || columns[j]) {
            let places =
                pattern.columns_of(j).flat_map(|column| pattern.rows_of(i).map(move |row| (row, column)));
            for ((row, column), value) in places.zip(&mut self.values[place]) {
                if is_fixed[row] || is_fixed[column] {
                    *value = f64::from(row == column && halo.owns(row));
                }
            }
        }
    }

    /// The diagonal of a matrix whose rows and columns are cut alike.
    pub(super) fn diagonal(&self) -> impl Iterator<Item = f64> {
        (0..self.pattern.shape_in_blocks().0).flat_map(|i| {
            let block = self.block(i, i);
            (0..self.pattern.rows_of(i).len()).map(move |k| block.map_or(0.0, |block| block[(k, k)]))
        })
    }

    /// Overwrites `y` with Ax, in parallel. The result does not depend on the number of threads.
    pub fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), x, y)?;
        let x = &*updated(&self.halos[1], x);
        for_each_part(self.row_starts(), y, self.values.len(), &|i, y| {
            y.fill(0.0);
            for (j, place) in self.pattern.row(i) {
                add_columns(y, 1.0, &self.values[place], &x[self.pattern.columns_of(j)]);
            }
        });
        self.halos[0].accumulate(y);
        Ok(())
    }

    /// yᵢ = Σⱼ term(aᵢⱼ, xⱼ).
    pub(super) fn sum_rows(&self, x: &[f64], y: &mut [f64], term: impl Fn(f64, f64) -> f64 + Sync) {
        for_each_part(self.row_starts(), y, self.values.len(), &|i, y| {
            y.fill(0.0);
            self.columns_in(i).for_each(|(column, values)| {
                let x = x[column];
                y.iter_mut().zip(values).for_each(|(y, &a)| *y += term(a, x));
            });
        });
        self.halos[0].accumulate(y);
    }

    /// Overwrites `y` with Aᵀx, on one thread. For many products, [`transpose`](Self::transpose) first.
    pub fn apply_transpose(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.columns(), self.rows(), x, y)?;
        self.sum_columns(&updated(&self.halos[0], x), y, |a, x| a * x);
        self.halos[1].accumulate(y);
        Ok(())
    }

    /// yⱼ = Σᵢ term(aᵢⱼ, xᵢ).
    pub(super) fn sum_columns(&self, x: &[f64], y: &mut [f64], term: impl Fn(f64, f64) -> f64) {
        y.fill(0.0);
        for i in 0..self.pattern.shape_in_blocks().0 {
            let x = &x[self.pattern.rows_of(i)];
            self.columns_in(i).for_each(|(column, values)| y[column] += serial_sum(values, x, &term));
        }
    }

    /// The matrix with the same pattern and the entries `entry(row, column, value)`.
    pub(super) fn map(&self, entry: impl Fn(usize, usize, f64) -> f64) -> Self {
        let mut values = Vec::with_capacity(self.values.len());
        self.for_each_entry(|row, column, value| values.push(entry(row, column, value)));
        Self { pattern: self.pattern.clone(), values, halos: self.halos.clone() }
    }

    /// Fails with the first entry that is infinite or not a number.
    pub(super) fn require_finite(&self) -> Result<()> {
        if self.values.iter().fold(true, |finite, value| finite & value.is_finite()) {
            return Ok(());
        }
        let mut message = None;
        self.for_each_entry(|row, column, value| {
            if !value.is_finite() {
                message
                    .get_or_insert_with(|| format!("the matrix has {value} in row {row}, column {column}"));
            }
        });
        message.map_or(Ok(()), |message| Err(Error::NotFinite(message)))
    }

    /// Aᵀ.
    pub fn transpose(&self) -> Self {
        let pattern = self.pattern.transpose();
        let mut values = Vec::with_capacity(self.values.len());
        for block in pattern.blocks().filter_map(|(j, i, _)| self.block(i, j)) {
            block.row_iter().for_each(|row| values.extend(row.iter()));
        }
        Self { pattern: Arc::new(pattern), values, halos: [1, 0].map(|side| self.halos[side].clone()) }
    }

    /// Adds `factor` times a matrix that has the same partition and stores no block that this one lacks.
    pub fn add_scaled(&mut self, factor: f64, other: &Self) -> Result<()> {
        require!(
            self.row_starts() == other.row_starts() && self.column_starts() == other.column_starts(),
            "matrices can be added only if their rows and columns are split into the same blocks"
        );
        for (i, j, _) in other.pattern.blocks() {
            require!(
                self.pattern.find(i, j).is_some(),
                "cannot add to block ({i}, {j}), which is not stored"
            );
        }
        for (i, j, source) in other.pattern.blocks() {
            let target = &mut self.values[self.pattern.find(i, j).unwrap_or_default()];
            target.iter_mut().zip(&other.values[source]).for_each(|(a, b)| *a += factor * b);
        }
        Ok(())
    }

    /// The same matrix compressed by columns, stored zeros included.
    pub fn to_faer(&self) -> SparseColMat<usize, f64> {
        let mut starts = vec![0; self.columns() + 1];
        for (i, j, _) in self.pattern.blocks() {
            self.pattern.columns_of(j).for_each(|column| starts[column + 1] += self.pattern.rows_of(i).len());
        }
        (0..self.columns()).for_each(|column| starts[column + 1] += starts[column]);
        let mut next = starts.clone();
        let (mut rows, mut values) = (vec![0; self.values.len()], vec![0.0; self.values.len()]);
        self.for_each_entry(|row, column, value| {
            (rows[next[column]], values[next[column]]) = (row, value);
            next[column] += 1;
        });
        SparseColMat::new(
            SymbolicSparseColMat::new_checked(self.rows(), self.columns(), starts, None, rows),
            values,
        )
    }

    /// Disjoint views of the block rows `bounds[i]..bounds[i + 1]`, for threads to fill.
    /// The bounds must not decrease, nor exceed the number of block rows.
    pub(crate) fn split_rows(&mut self, bounds: &[usize]) -> Vec<BlockRows<'_>> {
        let pattern = &*self.pattern;
        let mut rest = &mut self.values[bounds.first().map_or(0, |&i| pattern.row_offset(i))..];
        let views = bounds.windows(2).map(|pair| {
            let length = pattern.row_offset(pair[1]) - pattern.row_offset(pair[0]);
            let values;
            (values, rest) = std::mem::take(&mut rest).split_at_mut(length);
            BlockRows { values, block_rows: pair[0]..pair[1], pattern }
        });
        views.collect()
    }
}

impl LinearMap for BlockMatrix {
    fn rows(&self) -> usize {
        self.rows()
    }

    fn columns(&self) -> usize {
        self.columns()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.apply(x, y)
    }

    fn halo(&self) -> Halo {
        self.halos[0].clone()
    }
}

/// A matrix may read more copies than a vector keeps up to date.
fn updated<'a>(halo: &Halo, x: &'a [f64]) -> Cow<'a, [f64]> {
    let mut x = Cow::Borrowed(x);
    if halo.is_shared() {
        halo.update(x.to_mut());
    }
    x
}

/// Consecutive block rows of a [`BlockMatrix`], to fill.
pub(crate) struct BlockRows<'a> {
    /// The entries of their blocks.
    pub(crate) values: &'a mut [f64],
    block_rows: Range<usize>,
    pattern: &'a Pattern,
}

impl BlockRows<'_> {
    /// Where a block row starts in `values`, or the last one ends.
    pub(crate) fn start(&self, block_row: usize) -> usize {
        self.pattern.row_offset(block_row) - self.pattern.row_offset(self.block_rows.start)
    }

    pub(crate) fn block_mut(&mut self, i: usize, j: usize) -> Option<MatMut<'_, f64>> {
        let (start, height, width) =
            (self.offset(i, j)?, self.pattern.rows_of(i).len(), self.pattern.columns_of(j).len());
        Some(MatMut::from_column_major_slice_mut(&mut self.values[start..][..height * width], height, width))
    }

    /// Where a block of the whole matrix starts in `values`, if it is stored in these rows.
    pub(crate) fn offset(&self, block_row: usize, block_column: usize) -> Option<usize> {
        let place = self.pattern.find(block_row, block_column)?;
        self.block_rows
            .contains(&block_row)
            .then(|| place.start - self.pattern.row_offset(self.block_rows.start))
    }
}
