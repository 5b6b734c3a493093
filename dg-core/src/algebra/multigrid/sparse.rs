//! Matrices compressed by rows, for levels whose blocks are too small to pay for their indices.

use rayon::prelude::*;

use crate::Result;
use crate::algebra::map::require_lengths;
use crate::algebra::{BlockJacobi, BlockMatrix, LinearMap};

/// The rows of one task.
const CHUNK: usize = 2048;
/// An entry below this share of the largest in its row is what cancellation has left.
const ROUND_OFF: f64 = 1e-12;

pub(crate) struct Sparse {
    width: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// A row that is being summed. Its entries keep the order in which they first appear.
pub(crate) struct Row {
    pub entries: Vec<(usize, f64)>,
    /// Where each column is in `entries`, if it is there.
    places: Vec<u32>,
}

impl Row {
    pub fn add(&mut self, column: usize, value: f64) {
        match self.entries.get_mut(self.places[column] as usize) {
            Some((found, sum)) if *found == column => *sum += value,
            _ => {
                self.places[column] = self.entries.len() as u32;
                self.entries.push((column, value));
            }
        }
    }

    /// Drops the entries that are round-off. Nothing may be added afterwards.
    pub fn prune(&mut self) {
        let largest = self.entries.iter().map(|entry| entry.1.abs()).fold(0.0, f64::max);
        self.entries.retain(|entry| entry.1.abs() > ROUND_OFF * largest || !entry.1.is_finite());
    }
}

impl Sparse {
    /// The matrix whose row i is what `fill(i, row)` adds, in parallel and without its zeros.
    pub fn from_rows(height: usize, width: usize, fill: &(dyn Fn(usize, &mut Row) + Sync)) -> Self {
        let chunk = |row: &mut Row, index: usize| {
            let mut part = Self { width, starts: Vec::new(), columns: Vec::new(), values: Vec::new() };
            for i in index * CHUNK..height.min((index + 1) * CHUNK) {
                fill(i, row);
                for (column, value) in row.entries.drain(..).filter(|&(_, value)| value != 0.0) {
                    part.columns.push(column as u32);
                    part.values.push(value);
                }
                part.starts.push(part.values.len());
            }
            part
        };
        let new_row = || Row { entries: Vec::new(), places: vec![0; width] };
        let parts: Vec<Self> = (0..height.div_ceil(CHUNK)).into_par_iter().map_init(new_row, chunk).collect();
        let count = parts.iter().map(|part| part.values.len()).sum();
        let (mut starts, mut columns, mut values) =
            (vec![0], Vec::with_capacity(count), Vec::with_capacity(count));
        for part in parts {
            starts.extend(part.starts.iter().map(|end| values.len() + end));
            columns.extend(part.columns);
            values.extend(part.values);
        }
        Self { width, starts, columns, values }
    }

    pub fn from_blocks(a: &BlockMatrix) -> Self {
        let blocks = owners(a.row_starts());
        Self::from_rows(a.rows(), a.columns(), &|i, row| {
            let rows = a.pattern.rows_of(blocks[i]);
            for (j, place) in a.pattern.row(blocks[i]) {
                let values = a.values()[place].iter().skip(i - rows.start).step_by(rows.len());
                a.pattern.columns_of(j).zip(values).for_each(|(column, &value)| row.add(column, value));
            }
            row.prune();
        })
    }

    /// The entries in the blocks that `is_kept` chooses, for the partition `starts` of rows and columns.
    pub fn to_blocks(&self, starts: &[usize], is_kept: fn(usize, usize) -> bool) -> Result<BlockMatrix> {
        let blocks = owners(starts);
        let pattern = starts.windows(2).enumerate().map(|(k, ends)| {
            let reached = (ends[0]..ends[1]).flat_map(|i| self.row(i)).map(|(j, _)| blocks[j]);
            reached.filter(|&other| other != k && is_kept(k, other)).chain([k]).collect()
        });
        let mut matrix = BlockMatrix::new(starts.to_vec(), starts.to_vec(), pattern)?;
        for (i, &k) in blocks.iter().enumerate() {
            for (j, value) in self.row(i).filter(|&(j, _)| is_kept(k, blocks[j])) {
                if let Some(mut block) = matrix.block_mut(k, blocks[j]) {
                    block[(i - starts[k], j - starts[blocks[j]])] = value;
                }
            }
        }
        Ok(matrix)
    }

    /// The inverse of the diagonal blocks of a partition.
    pub fn block_jacobi(&self, starts: &[usize]) -> Result<Self> {
        Ok(Self::from_blocks(&BlockJacobi::new(&self.to_blocks(starts, |i, j| i == j)?)?.inverse))
    }

    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let place = self.starts[i]..self.starts[i + 1];
        self.columns[place.clone()].iter().zip(&self.values[place]).map(|(&j, &value)| (j as usize, value))
    }

    /// Four partial sums, so that no addition waits for the last.
    fn row_times(&self, i: usize, x: &[f64]) -> f64 {
        let place = self.starts[i]..self.starts[i + 1];
        let (columns, values) =
            (self.columns[place.clone()].as_chunks::<4>(), self.values[place].as_chunks::<4>());
        let mut sums = [0.0; 4];
        for (columns, values) in columns.0.iter().zip(values.0) {
            (0..4).for_each(|k| sums[k] += values[k] * x[columns[k] as usize]);
        }
        let rest: f64 = columns.1.iter().zip(values.1).map(|(&j, a)| a * x[j as usize]).sum();
        (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_rows(self.rows(), other.width, &|i, row| {
            self.row(i).for_each(|(k, a)| other.row(k).for_each(|(j, b)| row.add(j, a * b)));
        })
    }

    /// The matrix with a 1 on the diagonal of each row that has no entries.
    pub fn with_unit_empty_rows(self) -> Self {
        Self::from_rows(self.rows(), self.width, &|i, row| {
            self.row(i).for_each(|(j, value)| row.add(j, value));
            if row.entries.is_empty() {
                row.add(i, 1.0);
            }
        })
    }

    pub fn transpose(&self) -> Self {
        let mut starts = vec![0; self.width + 1];
        self.columns.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.width).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut columns, mut values) = (starts.clone(), self.columns.clone(), self.values.clone());
        for i in 0..self.rows() {
            for (j, value) in self.row(i) {
                (columns[next[j]], values[next[j]]) = (i as u32, value);
                next[j] += 1;
            }
        }
        Self { width: self.rows(), starts, columns, values }
    }
}

impl LinearMap for Sparse {
    fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    fn columns(&self) -> usize {
        self.width
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.width, x, y)?;
        y.par_chunks_mut(CHUNK).enumerate().for_each(|(index, y)| {
            (index * CHUNK..).zip(y).for_each(|(i, y)| *y = self.row_times(i, x));
        });
        Ok(())
    }
}

/// The part that holds each index, for the parts `starts[k]..starts[k + 1]`.
pub(super) fn owners(starts: &[usize]) -> Vec<usize> {
    starts.windows(2).enumerate().flat_map(|(k, ends)| std::iter::repeat_n(k, ends[1] - ends[0])).collect()
}
