//! The rows and columns that one front adds to the factors, and the substitutions with them.

use crate::algebra::vector::{serial_add_scaled as add_scaled, serial_dot as dot};

/// The front is [L₁₁; L₂₁] [U₁₁ U₁₂] plus its Schur complement, where L₁₁ has a unit diagonal.
/// A symmetric front has U = DLᵀ, and stores no `columns`, no `top`, and of U₁₁ only the diagonal D.
pub(super) struct Factor {
    /// The row and the column of the matrix that each stands for, with the pivots first.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub pivots: usize,
    /// [L₁₁ \ U₁₁; L₂₁] and U₁₂, by columns.
    pub left: Vec<f64>,
    pub top: Vec<f64>,
}

impl Factor {
    /// The number of pivots that are negative.
    pub fn negative_pivots(&self) -> usize {
        self.left().filter(|&(k, column)| column[k] < 0.0).count()
    }

    /// The step of this front in b ← L⁻¹b, or in b ← U⁻ᵀb.
    pub fn forward(&self, b: &mut [f64], transpose: bool, work: &mut Vec<f64>) {
        let indices = if transpose { &self.columns } else { &self.rows };
        work.clear();
        work.extend(indices.iter().map(|&index| b[index as usize]));
        if transpose {
            let (own, border) = work.split_at_mut(self.pivots);
            self.left().for_each(|(k, u)| own[k] = (own[k] - dot(&u[..k], &own[..k])) / u[k]);
            border.iter_mut().zip(self.top()).for_each(|(entry, u)| *entry -= dot(u, own));
        } else {
            for (k, l) in self.left() {
                let value = work[k];
                add_scaled(&mut work[k + 1..], -value, &l[k + 1..]);
            }
        }
        indices.iter().zip(work).for_each(|(&index, value)| b[index as usize] = *value);
    }

    /// The step of this front in x = U⁻¹y, or in x = L⁻ᵀy.
    pub fn backward(&self, y: &[f64], x: &mut [f64], transpose: bool, work: &mut Vec<f64>) {
        let symmetric = self.columns.is_empty();
        let columns = if symmetric { &self.rows } else { &self.columns };
        let (from, to) = if transpose { (columns, &self.rows) } else { (&self.rows, columns) };
        work.clear();
        work.extend(from[..self.pivots].iter().map(|&index| y[index as usize]));
        work.extend(to[self.pivots..].iter().map(|&index| x[index as usize]));
        if symmetric || transpose {
            for (k, l) in self.left().rev() {
                let diagonal = if symmetric { l[k] } else { 1.0 };
                work[k] = work[k] / diagonal - dot(&l[k + 1..], &work[k + 1..]);
            }
        } else {
            let (own, border) = work.split_at_mut(self.pivots);
            border.iter().zip(self.top()).for_each(|(&value, u)| add_scaled(own, -value, u));
            for (k, u) in self.left().rev() {
                let value = own[k] / u[k];
                own[k] = value;
                add_scaled(&mut own[..k], -value, &u[..k]);
            }
        }
        to[..self.pivots].iter().zip(work).for_each(|(&index, value)| x[index as usize] = *value);
    }

    fn left(&self) -> impl DoubleEndedIterator<Item = (usize, &[f64])> {
        self.left.chunks_exact(self.rows.len()).enumerate()
    }

    fn top(&self) -> impl Iterator<Item = &[f64]> {
        self.top.chunks_exact(self.pivots.max(1))
    }
}
