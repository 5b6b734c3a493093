//! Gaussian elimination within a front, with threshold pivoting.
//!
//! A candidate column is brought up to date in a copy, and tested there. If it offers no pivot, it
//! changes places with the last candidate, and has another turn after the others. What is refused
//! in the end is delayed to the parent, where more rows are complete.

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut, MatRef};

use super::breakdown::Breakdown;
use super::front::{Complement, Front};
use super::substitution::Factor;
use crate::algebra::dense::{add_product, solve_unit_lower, subtract_lower_product};

/// The least size of a pivot, relative to its column.
const THRESHOLD: f64 = 0.01;
/// LU keeps the diagonal unless another complete row is larger by more than this factor.
const DIAGONAL_PREFERENCE: f64 = 4.0;
/// The pivots whose updates of a symmetric matrix are made together.
const UPDATE_DEPTH: usize = 256;

impl Front {
    /// Eliminates every candidate that gives a stable pivot.
    pub fn eliminate(mut self) -> Result<(Factor, Complement), Breakdown> {
        let (size, candidates) = (self.rows.len(), self.candidates);
        let width = if candidates < 512 { 24 } else { 64 };
        let mut column = vec![0.0; size];
        // The pivots `panel..done` have not yet updated the later columns.
        let (mut panel, mut done) = (0, 0);
        loop {
            let (before, mut end) = (done, candidates);
            while done < end {
                if self.try_pivot(panel, done, &mut column)? {
                    done += 1;
                } else {
                    end -= 1;
                    self.exchange_candidates(done, end);
                }
                if done - panel == width {
                    self.update_candidates(std::mem::replace(&mut panel, done), done);
                }
            }
            if done == candidates || done == before {
                break;
            }
        }
        self.update_candidates(panel, done);
        self.update_border(done);
        Ok(self.split(done))
    }

    /// Makes column k the next column of the factor, if it has a pivot.
    fn try_pivot(&mut self, panel: usize, k: usize, column: &mut [f64]) -> Result<bool, Breakdown> {
        let size = self.rows.len();
        column[panel..].copy_from_slice(&self.left[k * size..][panel..size]);
        let (above, below) = column.split_at_mut(k);
        for j in panel..k {
            let l = &self.left[j * size..][..size];
            if self.symmetric {
                above[j] = l[j] * l[k];
            } else {
                let u = above[j];
                above[j + 1..].iter_mut().zip(&l[j + 1..]).for_each(|(entry, l)| *entry -= l * u);
            }
        }
        let l = MatRef::from_column_major_slice(&self.left[panel * size..k * size], size, k - panel);
        let u = MatRef::from_column_major_slice(&above[panel..], k - panel, 1);
        add_product(MatMut::from_column_major_slice_mut(below, size - k, 1), -1.0, l.get(k.., ..), u);

        let largest = largest_magnitude(below);
        if largest <= f64::EPSILON {
            return Err(Breakdown::Singular);
        }
        let mut row = k;
        if !self.symmetric {
            let best = largest_magnitude(&column[k..self.candidates]);
            if DIAGONAL_PREFERENCE * column[k].abs() < best || column[k].abs() < THRESHOLD * largest {
                row += column[k..].iter().position(|entry| entry.abs() == best).unwrap_or(0);
            }
        }
        // A symmetric step adds at most largest² / pivot to any entry. That is harmless if it is no
        // more than the entries of the equilibrated matrix, and so a definite matrix always passes.
        let pivot = column[row];
        if pivot.abs() < THRESHOLD * largest * if self.symmetric { largest.min(1.0) } else { 1.0 } {
            return Ok(false);
        }
        if row != k {
            column.swap(k, row);
            self.rows.swap(k, row);
            self.left.chunks_exact_mut(size).for_each(|column| column.swap(k, row));
            self.top.chunks_exact_mut(self.candidates).for_each(|column| column.swap(k, row));
        }
        let (target, reciprocal) = (&mut self.left[k * size..][..size], pivot.recip());
        let first = if self.symmetric { k } else { panel };
        target[first..=k].copy_from_slice(&column[first..=k]);
        target[k + 1..].iter_mut().zip(&column[k + 1..]).for_each(|(l, entry)| *l = entry * reciprocal);
        Ok(true)
    }

    /// Exchanges the columns i ≤ j, and the rows too if the front is symmetric.
    fn exchange_candidates(&mut self, i: usize, j: usize) {
        let size = self.rows.len();
        if self.symmetric {
            let lower = |row: usize, column: usize| row.max(column) + size * row.min(column);
            (0..size).filter(|&k| k != i && k != j).for_each(|k| self.left.swap(lower(k, i), lower(k, j)));
            self.left.swap(lower(i, i), lower(j, j));
            self.rows.swap(i, j);
        } else {
            (0..size).for_each(|k| self.left.swap(k + size * i, k + size * j));
            self.columns.swap(i, j);
        }
    }

    /// Applies the pivots `start..end` to the later candidates.
    fn update_candidates(&mut self, start: usize, end: usize) {
        if start == end || end == self.candidates {
            return;
        }
        let left = MatMut::from_column_major_slice_mut(&mut self.left, self.rows.len(), self.candidates);
        let count = end - start;
        let (pivots, mut u, l, rest) = left.get_mut(start.., start..).split_at_mut(count, count);
        if self.symmetric {
            subtract_symmetric(rest, l.rb(), pivots.rb());
        } else {
            solve_unit_lower(pivots.rb(), u.rb_mut());
            add_product(rest, -1.0, l.rb(), u.rb());
        }
    }

    /// Applies the first `count` pivots to F₁₂ and F₂₂.
    fn update_border(&mut self, count: usize) {
        let (size, candidates) = (self.rows.len(), self.candidates);
        let border = size - candidates;
        let left = MatRef::from_column_major_slice(&self.left[..size * count], size, count);
        let (pivots, l) = (left.get(..count, ..), left.get(candidates.., ..));
        let corner = MatMut::from_column_major_slice_mut(&mut self.corner, border, border);
        if self.symmetric {
            return subtract_symmetric(corner, l, pivots);
        }
        let top = MatMut::from_column_major_slice_mut(&mut self.top, candidates, border);
        let (mut u, delayed) = top.split_at_row_mut(count);
        solve_unit_lower(pivots, u.rb_mut());
        add_product(delayed, -1.0, left.get(count..candidates, ..), u.rb());
        add_product(corner, -1.0, l, u.rb());
    }

    /// Parts the first `pivots` rows and columns from the rest.
    fn split(mut self, pivots: usize) -> (Factor, Complement) {
        let (size, candidates, symmetric) = (self.rows.len(), self.candidates, self.symmetric);
        if pivots < candidates {
            let (mut top, mut corner) = (Vec::new(), Vec::with_capacity((size - pivots).pow(2)));
            for j in pivots..size {
                let (first, second) = self.column(j);
                if !symmetric {
                    top.extend(&first[..pivots]);
                }
                match first.get(pivots..candidates) {
                    Some(delayed) => corner.extend(delayed),
                    None => corner.resize(corner.len() + candidates - pivots, 0.0),
                }
                corner.extend(&*second);
            }
            (self.top, self.corner) = (top, corner);
            self.left.truncate(size * pivots);
            self.left.shrink_to_fit();
        }
        let delayed = |indices: &[u32]| indices.get(pivots..candidates).unwrap_or_default().to_vec();
        let (delayed_rows, delayed_columns) = (delayed(&self.rows), delayed(&self.columns));
        let Self { rows, columns, left, top, corner, .. } = self;
        (
            Factor { rows, columns, pivots, left, top },
            Complement { delayed_rows, delayed_columns, values: corner },
        )
    }
}

/// C ← C − LDLᵀ on and below the diagonal, where D is the diagonal of `pivots`.
fn subtract_symmetric(mut c: MatMut<f64>, l: MatRef<f64>, pivots: MatRef<f64>) {
    for start in (0..l.ncols()).step_by(UPDATE_DEPTH) {
        let l = l.subcols(start, UPDATE_DEPTH.min(l.ncols() - start));
        let mut scaled: Mat<f64> = l.get(..c.ncols(), ..).to_owned();
        for j in 0..l.ncols() {
            let pivot = pivots[(start + j, start + j)];
            scaled.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= pivot);
        }
        subtract_lower_product(c.rb_mut(), l, scaled.transpose());
    }
}

/// The largest |xᵢ| that is a number, with independent maxima for the vector units.
fn largest_magnitude(x: &[f64]) -> f64 {
    let larger = |a: f64, b: &f64| if b.abs() > a { b.abs() } else { a };
    let (groups, rest) = x.as_chunks::<8>();
    let maxima = groups.iter().fold([0.0; 8], |maxima, x| std::array::from_fn(|k| larger(maxima[k], &x[k])));
    maxima.iter().chain(rest).fold(0.0, larger)
}
