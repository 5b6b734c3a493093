//! The multifrontal method: each node of the tree sums a dense front, eliminates what it can, and
//! passes the Schur complement to its parent.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::analysis::Analysis;
use super::breakdown::Breakdown;
use super::front::{Complement, Front};
use super::substitution::Factor;
use super::tree::NONE;
use crate::algebra::BlockMatrix;
use crate::algebra::memory::Room;

/// LDLᵀ or LU, with rows and columns permuted.
pub(super) struct Factors {
    pub symmetric: bool,
    /// In the order of elimination.
    fronts: Vec<Factor>,
}

impl Factors {
    /// Factorizes an equilibrated matrix. If it is `symmetric`, one of each pair of blocks is read.
    pub fn new(matrix: &BlockMatrix, analysis: &Analysis, symmetric: bool) -> Result<Self, Breakdown> {
        let predicted = analysis.cost(matrix.stored_entries(), symmetric).bytes;
        // The scaled copy is part of the prediction, and is already made.
        let (room, copy) = (Room::default(), 8.0 * matrix.stored_entries() as f64);
        let reserve = |bytes: f64| room.holds(bytes - copy).then_some(()).ok_or(Breakdown::Memory(bytes));
        reserve(predicted)?;

        let complements: Vec<Mutex<Complement>> = analysis.nodes.iter().map(|_| Mutex::default()).collect();
        let complement = |index: usize| complements[index].lock().unwrap_or_else(PoisonError::into_inner);
        let fronts: Vec<OnceLock<Factor>> = analysis.nodes.iter().map(|_| OnceLock::new()).collect();
        let unforeseen_entries = AtomicUsize::new(0);
        analysis.climb(&|index| {
            let node = &analysis.nodes[index];
            let inherited: Vec<_> =
                node.children.iter().map(|&k| std::mem::take(&mut *complement(k))).collect();
            let delayed: usize = inherited.iter().map(|child| child.delayed_rows.len()).sum();
            let size = node.pivots + node.border;
            if symmetric && delayed > 256 + 2 * size {
                return Err(Breakdown::NeedsExchanges);
            }
            if delayed > 0 {
                let growth = delayed * (2 * size + delayed);
                reserve(predicted + 8.0 * (unforeseen_entries.load(Ordering::Relaxed) + 2 * growth) as f64)?;
            }
            let (factor, rest) = Front::assemble(matrix, symmetric, analysis, node, inherited).eliminate()?;
            if node.parent == NONE && !rest.delayed_rows.is_empty() {
                return Err(if symmetric { Breakdown::NeedsExchanges } else { Breakdown::Singular });
            }
            let foreseen = node.pivots * if symmetric { size } else { size + node.border };
            let surplus = (factor.left.len() + factor.top.len()).saturating_sub(foreseen);
            unforeseen_entries.fetch_add(surplus, Ordering::Relaxed);
            *complement(index) = rest;
            fronts[index].get_or_init(|| factor);
            Ok(())
        })?;
        Ok(Self { symmetric, fronts: fronts.into_iter().filter_map(OnceLock::into_inner).collect() })
    }

    /// x ← A⁻¹x, or x ← A⁻ᵀx.
    pub fn solve(&self, x: &mut [f64], transpose: bool) {
        let (transpose, mut y, mut work) = (transpose && !self.symmetric, x.to_vec(), Vec::new());
        self.fronts.iter().for_each(|front| front.forward(&mut y, transpose, &mut work));
        self.fronts.iter().rev().for_each(|front| front.backward(&y, x, transpose, &mut work));
    }

    pub fn negative_pivots(&self) -> usize {
        self.fronts.iter().map(Factor::negative_pivots).sum()
    }

    pub fn entries(&self) -> usize {
        self.fronts.iter().map(|front| front.left.len() + front.top.len()).sum()
    }
}
