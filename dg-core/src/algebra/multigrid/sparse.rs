//! Matrices compressed by rows, for levels whose blocks are too small to pay for their indices.

use rayon::prelude::*;

use crate::Result;
use crate::algebra::map::require_lengths;
use crate::algebra::{BlockMatrix, LinearMap};

/// The rows of one task.
const CHUNK: usize = 2048;

pub(super) struct Sparse {
    width: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

/// A row that is being summed. Its entries keep the order in which they first appear.
pub(super) struct Row {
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
        })
    }

    /// The entries in the blocks that `pattern` lists, for the partition `starts` of rows and columns.
    pub fn to_blocks(&self, starts: &[usize], pattern: impl Fn(usize) -> Vec<usize>) -> Result<BlockMatrix> {
        let zeros = BlockMatrix::new(starts.to_vec(), starts.to_vec(), (0..starts.len() - 1).map(pattern))?;
        Ok(zeros.map(|i, j, _| self.row(i).find(|&(column, _)| column == j).map_or(0.0, |(_, value)| value)))
    }

    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let place = self.starts[i]..self.starts[i + 1];
        self.columns[place.clone()].iter().zip(&self.values[place]).map(|(&j, &value)| (j as usize, value))
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::from_rows(self.rows(), other.width, &|i, row| {
            self.row(i).for_each(|(k, a)| other.row(k).for_each(|(j, b)| row.add(j, a * b)));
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
            (index * CHUNK..).zip(y).for_each(|(i, y)| *y = self.row(i).map(|(j, a)| a * x[j]).sum());
        });
        Ok(())
    }
}

/// The part that holds each index, for the parts `starts[k]..starts[k + 1]`.
pub(super) fn owners(starts: &[usize]) -> Vec<usize> {
    starts.windows(2).enumerate().flat_map(|(k, ends)| std::iter::repeat_n(k, ends[1] - ends[0])).collect()
}
