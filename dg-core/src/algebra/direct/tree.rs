//! The elimination tree of an order, and the size of its factor, in time linear in the graph.

use std::cmp::Reverse;

use super::ordering::Graph;
use crate::algebra::pattern::Pattern;

/// The parent of a root.
pub(super) const NONE: usize = usize::MAX;
/// Storing an entry of the factor and reading it in a few solves takes as long as this many operations.
const ENTRY_OPERATIONS: f64 = 500.0;
/// A front of its own costs about as much time as this many entries of the factor.
const FRONT_OVERHEAD: usize = 32;

/// The parent of a block is the first later block that its column of L reaches. Nodes are numbered
/// in postorder, so each subtree is a range that ends at its root. Empty blocks are left out.
pub(super) struct Tree {
    /// The block of each node.
    pub blocks: Vec<usize>,
    pub parents: Vec<usize>,
    /// The rows of each block.
    sizes: Vec<usize>,
    /// The rows of L below each block.
    borders: Vec<usize>,
}

impl Tree {
    pub fn new(pattern: &Pattern, graph: &Graph, mut order: Vec<usize>) -> Self {
        order.retain(|&block| !pattern.rows_of(block).is_empty());
        let unordered = parents(graph, &order);
        let places = postorder(&unordered);
        let (mut blocks, mut parents) = (order.clone(), unordered.clone());
        for (node, &place) in places.iter().enumerate() {
            blocks[place] = order[node];
            parents[place] = places.get(unordered[node]).copied().unwrap_or(NONE);
        }
        let sizes: Vec<usize> = blocks.iter().map(|&block| pattern.rows_of(block).len()).collect();
        let borders = borders(graph, &blocks, &parents, &sizes);
        Self { blocks, parents, sizes, borders }
    }

    /// The operations of a symmetric factorization.
    pub fn operations(&self) -> f64 {
        self.sizes.iter().zip(&self.borders).map(|(&size, &border)| operations(size, border)).sum()
    }

    /// The time to factorize and solve, in operations.
    pub fn effort(&self) -> f64 {
        let entries =
            self.sizes.iter().zip(&self.borders).map(|(&size, &border)| size as f64 * border as f64);
        self.operations() + ENTRY_OPERATIONS * entries.sum::<f64>()
    }

    /// For each node, the highest node of its front. A child joins its parent if the zeros that this
    /// stores cost less than passing its Schur complement up.
    pub fn heads(&self) -> Vec<usize> {
        let mut heads: Vec<usize> = (0..self.blocks.len()).collect();
        let mut children: Vec<usize> = heads.iter().copied().filter(|&j| self.parents[j] != NONE).collect();
        children.sort_by_key(|&child| (self.parents[child], Reverse(self.borders[child])));
        let mut pivots = self.sizes.clone();
        for child in children {
            let (parent, border) = (self.parents[child], self.borders[child]);
            let zeros = pivots[child] * (pivots[parent] + self.borders[parent] - border);
            if zeros <= FRONT_OVERHEAD + border * border / 128 {
                pivots[parent] += pivots[child];
                heads[child] = parent;
            }
        }
        (0..heads.len()).rev().for_each(|node| heads[node] = heads[heads[node]]);
        heads
    }
}

/// The additions and multiplications that eliminate `pivots` unknowns of a symmetric front.
pub(super) fn operations(pivots: usize, border: usize) -> f64 {
    let (p, b) = (pivots as f64, border as f64);
    p * (p * p / 3.0 + p * b + b * b)
}

/// The place of each vertex in the order.
pub(super) fn ranks(graph: &Graph, order: &[usize]) -> Vec<usize> {
    let mut ranks = vec![NONE; graph.vertices()];
    order.iter().enumerate().for_each(|(rank, &vertex)| ranks[vertex] = rank);
    ranks
}

/// Liu's algorithm: each node adopts the roots of the trees that hold its earlier neighbours.
fn parents(graph: &Graph, order: &[usize]) -> Vec<usize> {
    let ranks = ranks(graph, order);
    let (mut parents, mut shortcuts) = (vec![NONE; order.len()], vec![NONE; order.len()]);
    for (node, &vertex) in order.iter().enumerate() {
        for mut below in graph.neighbours(vertex).map(|neighbour| ranks[neighbour]) {
            while below < node {
                parents[below] = parents[below].min(node);
                below = std::mem::replace(&mut shortcuts[below], node);
            }
        }
    }
    parents
}

/// The place of each node in a postorder, given that parents come after their children.
fn postorder(parents: &[usize]) -> Vec<usize> {
    let count = parents.len();
    let mut sizes = vec![1; count + 1];
    (0..count).for_each(|node| sizes[parents[node].min(count)] += sizes[node]);
    let (mut places, mut ends) = (vec![0; count], vec![count; count + 1]);
    for node in (0..count).rev() {
        let parent = parents[node].min(count);
        places[node] = ends[parent] - 1;
        ends[node] = places[node];
        ends[parent] -= sizes[node];
    }
    places
}

/// Row i of L covers the paths from the earlier neighbours of i up to i. So its size is added where
/// a path starts and taken off where that joins the last one, and then summed over subtrees.
fn borders(graph: &Graph, blocks: &[usize], parents: &[usize], sizes: &[usize]) -> Vec<usize> {
    let (ranks, count) = (ranks(graph, blocks), blocks.len());
    let mut sums = vec![0; count + 1];
    let (mut last, mut above): (Vec<usize>, Vec<usize>) = ((0..count).collect(), (0..=count).collect());
    for node in 0..count {
        for row in graph.neighbours(blocks[node]).map(|block| ranks[block]).filter(|&row| row > node) {
            let mut joint = std::mem::replace(&mut last[row], node);
            while above[joint] != joint {
                above[joint] = above[above[joint]];
                joint = above[joint];
            }
            sums[node] += sizes[row] as isize;
            sums[joint] -= sizes[row] as isize;
        }
        above[node] = parents[node].min(count);
        sums[above[node]] += sums[node];
    }
    sums[..count].iter().map(|&sum| sum as usize).collect()
}
