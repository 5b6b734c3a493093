//! The incomplete block LU factorization without fill, in the order of minimum discarded fill.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

use super::dense::add_product;
use super::inverse::invert;
use super::map::{failure, require_lengths};
use super::vector::{add_columns, norm, serial_add_scaled};
use super::{BlockJacobi, BlockMatrix, LinearMap};
use crate::Result;

/// A block with more neighbours than this, such as a global constraint, is not weighed again.
const MAX_NEIGHBOURS: usize = 200;

/// Block ILU(0), as a preconditioner for GMRES.
///
/// The blocks are eliminated in the order that discards the least fill. That follows the flow, so it
/// is the exact inverse for upwind advection without closed streamlines, however the cells are numbered.
#[derive(Clone, Debug)]
pub struct BlockIlu {
    /// L before the diagonal, U after it, and on it the inverse of U's diagonal block.
    factors: BlockMatrix,
    order: Vec<usize>,
    ranks: Vec<usize>,
}

impl BlockIlu {
    /// Orders and factorizes. A diagonal block that is missing, or is or becomes singular, is an error.
    pub fn new(matrix: &BlockMatrix) -> Result<Self> {
        super::require_whole(matrix, "block ILU")?;
        let (order, ranks) = minimum_discarded_fill(&couplings(matrix, &BlockJacobi::new(matrix)?.inverse));
        let (mut factors, pattern) = (matrix.clone(), &*matrix.pattern);
        let (mut earlier, mut l, mut u) = (Vec::new(), Vec::new(), Vec::new());
        for &i in order.iter().filter(|&&i| !pattern.rows_of(i).is_empty()) {
            let height = pattern.rows_of(i).len();
            earlier.clear();
            earlier.extend(pattern.row(i).filter(|(k, place)| ranks[*k] < ranks[i] && !place.is_empty()));
            earlier.sort_by_key(|(k, _)| ranks[*k]);
            for (k, place) in earlier.drain(..) {
                let (Some(block), Some(inverse)) = (factors.block(i, k), factors.block(k, k)) else {
                    continue;
                };
                let width = inverse.ncols();
                multiply(&mut l, block, inverse);
                factors.values_mut()[place].copy_from_slice(&l);
                for (j, source) in pattern.row(k).filter(|(j, _)| ranks[*j] > ranks[k]) {
                    let Some(target) = pattern.find(i, j) else { continue };
                    let right = &factors.values()[source];
                    let right = MatRef::from_column_major_slice(right, width, right.len() / width);
                    multiply(&mut u, MatRef::from_column_major_slice(&l, height, width), right);
                    serial_add_scaled(&mut factors.values_mut()[target], -1.0, &u);
                }
            }
            let invert_in_place = |block: MatMut<f64>| invert(Mat::as_ref(&block.to_owned()), block);
            if !factors.block_mut(i, i).is_some_and(invert_in_place) {
                return Err(failure(format!(
                    "block ILU leaves diagonal block {i} (rows {:?}) singular; \
                     use LinearSolver::Direct or another preconditioner",
                    pattern.rows_of(i)
                )));
            }
        }
        Ok(Self { factors, order, ranks })
    }

    /// Sets `sum` to xᵢ − Σ Fᵢⱼxⱼ, over the blocks whose rank is chosen.
    fn remainder(&self, i: usize, chosen: impl Fn(usize) -> bool, x: &[f64], sum: &mut Vec<f64>) {
        let pattern = &self.factors.pattern;
        sum.clear();
        sum.extend(&x[pattern.rows_of(i)]);
        for (j, place) in pattern.row(i).filter(|(j, _)| chosen(self.ranks[*j])) {
            add_columns(sum, -1.0, &self.factors.values()[place], &x[pattern.columns_of(j)]);
        }
    }
}

impl LinearMap for BlockIlu {
    fn rows(&self) -> usize {
        self.factors.rows()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), b, x)?;
        x.copy_from_slice(b);
        let (pattern, mut sum) = (&self.factors.pattern, Vec::new());
        for (rank, &i) in self.order.iter().enumerate() {
            self.remainder(i, |other| other < rank, x, &mut sum);
            x[pattern.rows_of(i)].copy_from_slice(&sum);
        }
        for (rank, &i) in self.order.iter().enumerate().rev() {
            self.remainder(i, |other| other > rank, x, &mut sum);
            let x = &mut x[pattern.rows_of(i)];
            x.fill(0.0);
            add_columns(x, 1.0, &self.factors.values()[pattern.find(i, i).unwrap_or_default()], &sum);
        }
        Ok(())
    }
}

/// Overwrites `c` with AB, by columns.
fn multiply(c: &mut Vec<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    c.clear();
    c.resize(a.nrows() * b.ncols(), 0.0);
    add_product(MatMut::from_column_major_slice_mut(c, a.nrows(), b.ncols()), 1.0, a, b);
}

/// For each block k, its neighbours j with Cₖⱼ² and Cⱼₖ², where Cᵢⱼ = ‖Aᵢᵢ⁻¹Aᵢⱼ‖.
fn couplings(a: &BlockMatrix, inverse_diagonal: &BlockMatrix) -> Vec<Vec<(usize, f64, f64)>> {
    let row = |product: &mut Vec<f64>, i: usize| {
        let coupling = |j: usize| {
            multiply(product, inverse_diagonal.block(i, i)?, a.block(i, j)?);
            Some((j, norm(product).powi(2), 0.0))
        };
        a.pattern.row(i).map(|(j, _)| j).filter(|&j| j != i).filter_map(coupling).collect::<Vec<_>>()
    };
    let mut lists: Vec<_> =
        (0..a.pattern.shape_in_blocks().0).into_par_iter().map_init(Vec::new, row).collect();
    let stored: Vec<usize> = lists.iter().map(Vec::len).collect();
    for (i, k) in stored.iter().enumerate().flat_map(|(i, &count)| (0..count).map(move |k| (i, k))) {
        let (j, outgoing, _) = lists[i][k];
        match lists[j][..stored[j]].binary_search_by_key(&i, |coupling| coupling.0) {
            Ok(mirror) => lists[j][mirror].2 = outgoing,
            Err(_) => lists[j].push((i, 0.0, outgoing)),
        }
    }
    lists
}

/// Eliminating k discards fill of size CᵢₖCₖⱼ between its remaining neighbours i ≠ j. This takes
/// the block with the least sum of squares next, and returns the order and its inverse.
fn minimum_discarded_fill(couplings: &[Vec<(usize, f64, f64)>]) -> (Vec<usize>, Vec<usize>) {
    const WAITING: usize = usize::MAX;
    // The bits of numbers that are not negative sort as the numbers do.
    let weigh = |k: usize, ranks: &[usize]| {
        let (mut fill, mut all_out, mut all_in) = (0.0f64, 0.0, 0.0);
        for &(_, outgoing, incoming) in couplings[k].iter().filter(|(j, ..)| ranks[*j] == WAITING) {
            fill += outgoing * all_in + incoming * all_out;
            (all_out, all_in) = (all_out + outgoing, all_in + incoming);
        }
        fill.to_bits()
    };
    let (mut order, mut ranks) = (Vec::new(), vec![WAITING; couplings.len()]);
    // Weights only fall, so the first entry of a block to leave the queue is its latest.
    let mut queue: BinaryHeap<_> = (0..couplings.len()).map(|k| Reverse((weigh(k, &ranks), k))).collect();
    while let Some(Reverse((_, k))) = queue.pop() {
        if ranks[k] == WAITING {
            ranks[k] = order.len();
            order.push(k);
            let changed = |&j: &usize| ranks[j] == WAITING && couplings[j].len() <= MAX_NEIGHBOURS;
            let neighbours = couplings[k].iter().map(|coupling| coupling.0).filter(changed);
            queue.extend(neighbours.map(|j| Reverse((weigh(j, &ranks), j))));
        }
    }
    (order, ranks)
}
