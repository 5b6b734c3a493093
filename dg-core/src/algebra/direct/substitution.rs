//! The rows and columns that one front adds to the factors, and the substitutions with them.

use crate::algebra::vector::{serial_add_scaled as add_scaled, serial_dot as dot};

/// The columns that are read together. Several streams draw more from memory than one does.
const GROUP: usize = 4;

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
            for (start, end) in self.groups() {
                let (own, below) = work.split_at_mut(end);
                for k in start..end {
                    let value = own[k];
                    add_scaled(&mut own[k + 1..], -value, &self.column(k)[k + 1..end]);
                }
                subtract_columns(below, |k| &self.column(start + k)[end..], &own[start..]);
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
            for (start, end) in self.groups().rev() {
                let (own, below) = work.split_at_mut(end);
                let sums =
                    dots(std::array::from_fn(|k| &self.column((start + k).min(end - 1))[end..]), below);
                for k in (start..end).rev() {
                    let l = self.column(k);
                    let diagonal = if symmetric { l[k] } else { 1.0 };
                    own[k] = own[k] / diagonal - sums[k - start] - dot(&l[k + 1..end], &own[k + 1..]);
                }
            }
        } else {
            let (own, border) = work.split_at_mut(self.pivots);
            subtract_columns(own, |k| &self.top[k * self.pivots..], border);
            for (k, u) in self.left().rev() {
                let value = own[k] / u[k];
                own[k] = value;
                add_scaled(&mut own[..k], -value, &u[..k]);
            }
        }
        to[..self.pivots].iter().zip(work).for_each(|(&index, value)| x[index as usize] = *value);
    }

    fn groups(&self) -> impl DoubleEndedIterator<Item = (usize, usize)> {
        (0..self.pivots).step_by(GROUP).map(|start| (start, self.pivots.min(start + GROUP)))
    }

    fn column(&self, k: usize) -> &[f64] {
        &self.left[k * self.rows.len()..][..self.rows.len()]
    }

    fn left(&self) -> impl DoubleEndedIterator<Item = (usize, &[f64])> {
        self.left.chunks_exact(self.rows.len()).enumerate()
    }

    fn top(&self) -> impl Iterator<Item = &[f64]> {
        self.top.chunks_exact(self.pivots.max(1))
    }
}

/// y ← y − Σ xₖ column(k).
fn subtract_columns<'a>(y: &mut [f64], column: impl Fn(usize) -> &'a [f64], x: &[f64]) {
    let (groups, rest) = x.as_chunks::<GROUP>();
    for (group, x) in groups.iter().enumerate() {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| column(GROUP * group + k));
        for ((((y, a), b), c), d) in y.iter_mut().zip(a).zip(b).zip(c).zip(d) {
            *y -= (x[0] * a + x[1] * b) + (x[2] * c + x[3] * d);
        }
    }
    (GROUP * groups.len()..).zip(rest).for_each(|(k, x)| add_scaled(y, -x, column(k)));
}

/// The product of each column with x.
fn dots(columns: [&[f64]; GROUP], x: &[f64]) -> [f64; GROUP] {
    let (pairs, rest) = x.as_chunks::<2>();
    let [a, b, c, d] = columns.map(|column| column.as_chunks::<2>().0);
    let mut sums = [[0.0; 2]; GROUP];
    for ((((x, a), b), c), d) in pairs.iter().zip(a).zip(b).zip(c).zip(d) {
        for (sum, l) in sums.iter_mut().zip([a, b, c, d]) {
            *sum = [sum[0] + l[0] * x[0], sum[1] + l[1] * x[1]];
        }
    }
    std::array::from_fn(|k| sums[k][0] + sums[k][1] + dot(&columns[k][2 * pairs.len()..], rest))
}
