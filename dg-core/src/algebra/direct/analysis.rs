//! The tree of fronts of a pattern, what it costs, and a parallel walk over it.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::ordering::Graph;
use super::tree::{NONE, Tree, operations, ranks};
use crate::Result;
use crate::algebra::pattern::Pattern;

/// Nested dissection takes about as long, for each edge of the graph, as this many operations.
const DISSECTION_OPERATIONS: f64 = 2e5;
/// A subtree with fewer operations than this is one task.
const TASK_OPERATIONS: f64 = 1e6;

/// What a factorization takes. It is exact unless pivots are delayed, which never happens to a
/// positive definite matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The numbers that the factors hold.
    pub entries: f64,
    /// The most memory in use, beside the matrix itself: its scaled copy, the factors, and the Schur
    /// complements that wait for their front when one thread does the work.
    pub bytes: f64,
    /// The additions and multiplications.
    pub operations: f64,
}

/// The symbolic factorization of A + Aᵀ, by blocks. It serves LDLᵀ and LU alike.
#[derive(Debug)]
pub(super) struct Analysis {
    pub(super) graph: Graph,
    /// The blocks in the order of elimination, and the place of each block in it.
    pub(super) order: Vec<usize>,
    pub(super) ranks: Vec<usize>,
    /// In postorder.
    pub(super) nodes: Vec<Node>,
}

/// The blocks of one front.
#[derive(Debug, Default)]
pub(super) struct Node {
    /// Their ranks, increasing. The first `own` are eliminated here, and the others are the border.
    pub ranks: Vec<usize>,
    pub own: usize,
    /// The rows of these two parts.
    pub pivots: usize,
    pub border: usize,
    pub parent: usize,
    pub children: Vec<usize>,
}

impl Analysis {
    /// Orders by minimum degree, or by nested dissection if that is worth trying and leaves less work.
    pub(super) fn new(pattern: &Pattern) -> Result<Self> {
        let graph = Graph::new(pattern)?;
        let mut tree = Tree::new(pattern, &graph, graph.minimum_degree()?);
        if tree.operations() > DISSECTION_OPERATIONS * graph.edges() as f64 {
            let dissected = Tree::new(pattern, &graph, graph.nested_dissection()?);
            if dissected.effort() < tree.effort() {
                tree = dissected;
            }
        }
        let heads = tree.heads();
        let mut members: Vec<usize> = (0..heads.len()).collect();
        members.sort_by_key(|&member| heads[member]);
        let order: Vec<usize> = members.iter().map(|&member| tree.blocks[member]).collect();
        let mut analysis = Self { ranks: ranks(&graph, &order), graph, order, nodes: Vec::new() };

        // Until a front is made, its children wait under its head.
        let (mut waiting, mut start) = (vec![Vec::new(); heads.len()], 0);
        for front in members.chunk_by(|&a, &b| heads[a] == heads[b]) {
            let head = heads[front[0]];
            if let Some(&parent) = heads.get(tree.parents[head]) {
                waiting[parent].push(analysis.nodes.len());
            }
            analysis.push(pattern, start..start + front.len(), std::mem::take(&mut waiting[head]));
            start += front.len();
        }
        Ok(analysis)
    }

    /// Adds the front that eliminates these ranks. It spans their neighbours and its children's borders.
    fn push(&mut self, pattern: &Pattern, own: Range<usize>, children: Vec<usize>) {
        let neighbours = self.order[own.clone()].iter().flat_map(|&block| self.graph.neighbours(block));
        let inherited = children.iter().flat_map(|&child| &self.nodes[child].ranks).copied();
        let reached = neighbours.map(|block| self.ranks[block]).chain(inherited);
        let mut ranks: Vec<usize> = own.clone().chain(reached.filter(|&rank| rank >= own.end)).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks.shrink_to_fit();
        let rows = |ranks: &[usize]| ranks.iter().map(|&rank| pattern.rows_of(self.order[rank]).len()).sum();
        let (pivots, border) = (rows(&ranks[..own.len()]), rows(&ranks[own.len()..]));
        let parent = self.nodes.len();
        children.iter().for_each(|&child| self.nodes[child].parent = parent);
        self.nodes.push(Node { ranks, own: own.len(), pivots, border, parent: NONE, children });
    }

    /// The cost of LDLᵀ or of LU, for a matrix with this many stored entries.
    pub(super) fn cost(&self, stored_entries: usize, symmetric: bool) -> Cost {
        let (mut cost, mut held) = (Cost::default(), 8.0 * stored_entries as f64);
        let triangles = if symmetric { 1.0 } else { 2.0 };
        let complement = |node: &Node| 8.0 * (node.border as f64).powi(2);
        for node in &self.nodes {
            let (pivots, border) = (node.pivots as f64, node.border as f64);
            let entries = pivots * (pivots + triangles * border);
            cost.entries += entries;
            cost.operations += triangles * operations(node.pivots, node.border);
            held += 8.0 * entries + 4.0 * triangles * (pivots + border) + complement(node);
            cost.bytes = cost.bytes.max(held);
            held -= node.children.iter().map(|&child| complement(&self.nodes[child])).sum::<f64>();
        }
        cost
    }

    /// Visits each node after its children, in parallel. Tasks start in small subtrees, and the one
    /// that ends the last child of a node goes on with it. Nothing recurses, however tall the tree.
    pub(super) fn climb<E: Send>(&self, visit: &(dyn Fn(usize) -> Result<(), E> + Sync)) -> Result<(), E> {
        let (mut tasks, mut subtrees) = (Vec::<Range<usize>>::new(), Vec::<(usize, f64)>::new());
        for (index, node) in self.nodes.iter().enumerate() {
            let first = node.children.first().map_or(index, |&child| subtrees[child].0);
            let below: f64 = node.children.iter().map(|&child| subtrees[child].1).sum();
            subtrees.push((first, below + operations(node.pivots, node.border)));
            if first == index || subtrees[index].1 < TASK_OPERATIONS {
                tasks.truncate(tasks.len() - node.children.len());
                tasks.push(first..index + 1);
            }
        }
        let pending: Vec<_> = self.nodes.iter().map(|node| AtomicUsize::new(node.children.len())).collect();
        tasks.into_par_iter().try_for_each(|subtree| {
            subtree.clone().try_for_each(visit)?;
            let mut next = self.nodes[subtree.end - 1].parent;
            while next != NONE && pending[next].fetch_sub(1, Ordering::AcqRel) == 1 {
                visit(next)?;
                next = self.nodes[next].parent;
            }
            Ok(())
        })
    }
}
