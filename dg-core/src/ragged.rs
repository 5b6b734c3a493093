//! Rows of differing lengths in one allocation.

use std::ops::{Index, IndexMut};

#[derive(Clone, Debug)]
pub(crate) struct Ragged<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Default for Ragged<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Ragged<T> {
    /// Rows of the given lengths that hold one value throughout.
    pub fn filled(lengths: impl Iterator<Item = usize>, value: T) -> Self
    where
        T: Clone,
    {
        let mut starts = vec![0];
        let mut total = 0;
        for length in lengths {
            total += length;
            starts.push(total);
        }
        Self { starts, items: vec![value; total] }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = T>) {
        self.items.extend(row);
        self.starts.push(self.items.len());
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// All rows, end to end.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        let mut rest = self.items.as_mut_slice();
        self.starts.windows(2).filter_map(move |ends| rest.split_off_mut(..ends[1] - ends[0]))
    }
}

impl<T> Index<usize> for Ragged<T> {
    type Output = [T];

    fn index(&self, row: usize) -> &[T] {
        &self.items[self.starts[row]..self.starts[row + 1]]
    }
}

impl<T> IndexMut<usize> for Ragged<T> {
    fn index_mut(&mut self, row: usize) -> &mut [T] {
        &mut self.items[self.starts[row]..self.starts[row + 1]]
    }
}

/// All choices of one to three numbers below `count`, each in descending order. The rest of each is 0.
pub(crate) fn subsets(count: usize, size: usize) -> impl Iterator<Item = [usize; 3]> {
    let below = move |bound: usize, place: usize| 0..if place < size { bound } else { 1 };
    (0..count).flat_map(move |i| below(i, 1).flat_map(move |j| below(j, 2).map(move |k| [i, j, k])))
}
