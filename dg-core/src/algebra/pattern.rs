//! Which blocks of a matrix are stored, and where.

use std::any::Any;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::Result;
use crate::error::require;

/// The blocks of a matrix, compressed by rows.
#[derive(Debug)]
pub(super) struct Pattern {
    pub row_starts: Vec<usize>,
    pub column_starts: Vec<usize>,
    /// Block row i holds the blocks `first_blocks[i]..first_blocks[i + 1]`.
    pub first_blocks: Vec<usize>,
    /// The block column of each block, increasing along a row.
    pub block_columns: Vec<usize>,
    /// Where the values of each block start, and where the last ends. Saturates at `usize::MAX`.
    offsets: Vec<usize>,
    /// The symbolic factorization, once a direct solver has asked for it.
    pub analysis: OnceLock<Arc<dyn Any + Send + Sync>>,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.row_starts == other.row_starts
            && self.column_starts == other.column_starts
            && self.first_blocks == other.first_blocks
            && self.block_columns == other.block_columns
    }
}

impl Eq for Pattern {}

impl Pattern {
    /// Checks the partitions and the block columns of each block row.
    pub fn new(
        row_starts: Vec<usize>,
        column_starts: Vec<usize>,
        rows: &mut dyn Iterator<Item = Vec<usize>>,
    ) -> Result<Self> {
        for (name, starts) in [("row", &row_starts), ("column", &column_starts)] {
            require!(
                starts.first() == Some(&0) && starts.is_sorted(),
                "the {name} starts of a block matrix must begin at 0 and never decrease"
            );
        }
        let mut pattern = Self::without_blocks(row_starts, column_starts);
        let (height, width) = pattern.shape_in_blocks();
        for mut columns in (&mut *rows).take(height) {
            columns.sort_unstable();
            columns.dedup();
            if let Some(&j) = columns.last() {
                let i = pattern.first_blocks.len() - 1;
                require!(j < width, "block row {i} names block column {j}, but there are only {width}");
            }
            pattern.push_row(&columns);
        }
        require!(
            pattern.first_blocks.len() == height + 1 && rows.next().is_none(),
            "the pattern must have one list of block columns for each of the {height} block rows"
        );
        Ok(pattern)
    }

    fn without_blocks(row_starts: Vec<usize>, column_starts: Vec<usize>) -> Self {
        let (first_blocks, block_columns, offsets) = (vec![0], Vec::new(), vec![0]);
        Self { row_starts, column_starts, first_blocks, block_columns, offsets, analysis: OnceLock::new() }
    }

    fn push_row(&mut self, columns: &[usize]) {
        let height = self.rows_of(self.first_blocks.len() - 1).len();
        for &j in columns {
            let size = height.saturating_mul(self.columns_of(j).len());
            self.offsets.push(self.stored_entries().saturating_add(size));
        }
        self.block_columns.extend(columns);
        self.first_blocks.push(self.block_columns.len());
    }

    pub fn transpose(&self) -> Self {
        let (height, width) = self.shape_in_blocks();
        let mut columns = vec![Vec::new(); width];
        for i in 0..height {
            self.row(i).for_each(|(j, _)| columns[j].push(i));
        }
        let mut transpose = Self::without_blocks(self.column_starts.clone(), self.row_starts.clone());
        columns.iter().for_each(|column| transpose.push_row(column));
        transpose
    }

    /// The same entries of a square matrix, with rows and columns cut wherever either is.
    /// Nothing if they are cut alike already.
    pub fn with_square_blocks(&self) -> Option<Self> {
        if self.row_starts == self.column_starts {
            return None;
        }
        let mut starts = [&self.row_starts[..], &self.column_starts].concat();
        starts.sort_unstable();
        starts.dedup();
        let place = |index: usize| starts.partition_point(|&start| start < index);
        let pieces = |range: Range<usize>| place(range.start)..place(range.end);
        let mut square = Self::without_blocks(starts.clone(), starts.clone());
        for i in 0..self.shape_in_blocks().0 {
            let columns: Vec<usize> = self.row(i).flat_map(|(j, _)| pieces(self.columns_of(j))).collect();
            pieces(self.rows_of(i)).for_each(|_| square.push_row(&columns));
        }
        Some(square)
    }

    /// The numbers of block rows and block columns.
    pub fn shape_in_blocks(&self) -> (usize, usize) {
        (self.row_starts.len() - 1, self.column_starts.len() - 1)
    }

    pub fn stored_entries(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    pub fn rows_of(&self, block_row: usize) -> Range<usize> {
        self.row_starts[block_row]..self.row_starts[block_row + 1]
    }

    pub fn columns_of(&self, block_column: usize) -> Range<usize> {
        self.column_starts[block_column]..self.column_starts[block_column + 1]
    }

    /// Where the values of a block row start. One past the last row gives the end.
    pub fn row_offset(&self, block_row: usize) -> usize {
        self.offsets[self.first_blocks[block_row]]
    }

    /// The block column and the place of the values of each block in a block row.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        (self.first_blocks[i]..self.first_blocks[i + 1]).map(|k| (self.block_columns[k], self.place(k)))
    }

    /// The block row, the block column and the place of the values of every block.
    pub fn blocks(&self) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
        (0..self.shape_in_blocks().0).flat_map(|i| self.row(i).map(move |(j, place)| (i, j, place)))
    }

    /// The place of the values of block (i, j), if it is stored.
    pub fn find(&self, i: usize, j: usize) -> Option<Range<usize>> {
        let (first, end) = (*self.first_blocks.get(i)?, *self.first_blocks.get(i + 1)?);
        let k = self.block_columns[first..end].binary_search(&j).ok()?;
        Some(self.place(first + k))
    }

    fn place(&self, block: usize) -> Range<usize> {
        self.offsets[block]..self.offsets[block + 1]
    }
}
