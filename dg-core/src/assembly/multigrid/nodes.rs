//! The unknowns of a continuous level, and their copies in the cells.

use rayon::prelude::*;

use crate::algebra::{BlockMatrix, Sparse};
use crate::ragged::Ragged;
use crate::reference::Point;
use crate::space::{Layout, Part};

/// The unknown of a copy that is fixed at zero.
const FIXED: u32 = u32::MAX;
/// The entries of one task.
const CHUNK: usize = 1 << 14;

/// Each copy is the value at a node. So this takes a third of the memory of a prolongation, and less time.
pub(super) struct Nodes {
    of_copies: Vec<u32>,
    /// A fixed unknown has none.
    copies: Ragged<u32>,
    /// For each part: its nodes and its components.
    counts: Vec<[usize; 2]>,
    pub fixed: Vec<usize>,
}

impl Nodes {
    /// `None` unless the layout shares unknowns, which must be those of nodes.
    pub fn new(layout: &Layout) -> Option<Self> {
        let (prolongation, mesh) = (layout.prolongation.as_ref()?, &layout.mesh);
        let mut of_copies = Vec::with_capacity(layout.broken_len());
        for (rank, &cell) in mesh.spatial_order().iter().enumerate() {
            // The first block is that of the cell's own unknowns.
            let firsts: Vec<_> =
                prolongation.blocks_of(rank).skip(1).map(|node| layout.block_starts()[node]).collect();
            let mut rest = &firsts[..];
            for part in &layout.parts {
                let own = rest.split_off(..part.element(mesh.kind(cell), 0).len())?;
                (0..part.components()).for_each(|component| {
                    of_copies.extend(own.iter().map(|first| (first + component) as u32))
                });
            }
        }
        let count = |(index, part): (usize, &Part)| {
            [layout.unknowns(index).count() / part.components(), part.components()]
        };
        let counts = layout.parts.iter().enumerate().map(count).collect();
        Some(Self { copies: inverse(&of_copies, layout.len()), of_copies, counts, fixed: Vec::new() })
    }

    pub fn len(&self) -> usize {
        self.copies.len()
    }

    pub fn fix(&mut self, fixed: Vec<usize>) {
        if !fixed.is_empty() {
            fixed
                .iter()
                .flat_map(|&unknown| &self.copies[unknown])
                .for_each(|&copy| self.of_copies[copy as usize] = FIXED);
            (self.copies, self.fixed) = (inverse(&self.of_copies, self.copies.len()), fixed);
        }
    }

    /// Whether each copy is fixed.
    pub fn fixed_copies(&self) -> impl Iterator<Item = bool> {
        self.of_copies.iter().map(|&unknown| unknown == FIXED)
    }

    /// Where the unknowns of each node start, and then their number.
    pub fn block_starts(&self) -> Vec<usize> {
        let sizes =
            self.counts.iter().flat_map(|&[nodes, components]| std::iter::repeat_n(components, nodes));
        [0].into_iter()
            .chain(sizes)
            .scan(0, |start, size| Some(*start + size).inspect(|&end| *start = end))
            .collect()
    }

    /// The part and the place of each node, if the degree is 1.
    pub fn places(&self, layout: &Layout) -> Vec<(usize, Point)> {
        let (mesh, mut places) = (&layout.mesh, vec![Point::origin(); self.len()]);
        for (&cell, ends) in mesh.spatial_order().iter().zip(layout.starts.windows(2)) {
            let copies = self.of_copies[ends[0]..ends[1]].iter().zip(mesh.cell_vertices(cell).cycle());
            copies
                .filter(|pair| *pair.0 != FIXED)
                .for_each(|(&unknown, vertex)| places[unknown as usize] = mesh.node(vertex));
        }
        let parts =
            self.counts.iter().enumerate().flat_map(|(part, counts)| std::iter::repeat_n(part, counts[0]));
        parts.zip(self.block_starts()).map(|(part, start)| (part, places[start])).collect()
    }

    /// Gives each copy the value of its unknown, or its share of that.
    pub fn expand(&self, x: &[f64], copies: &mut [f64], is_shared: bool) {
        copies.par_chunks_mut(CHUNK).zip(self.of_copies.par_chunks(CHUNK)).for_each(|(copies, unknowns)| {
            for (copy, &unknown) in copies.iter_mut().zip(unknowns) {
                *copy = match x.get(unknown as usize) {
                    Some(value) if is_shared => value / self.copies[unknown as usize].len() as f64,
                    value => value.copied().unwrap_or(0.0),
                };
            }
        });
    }

    /// The transpose: the sum of the copies of each unknown, or their mean.
    pub fn sum(&self, copies: &[f64], x: &mut [f64], is_mean: bool) {
        x.par_chunks_mut(CHUNK).enumerate().for_each(|(index, x)| {
            for (unknown, value) in (index * CHUNK..).zip(x) {
                let own = &self.copies[unknown];
                let sum: f64 = own.iter().map(|&copy| copies[copy as usize]).sum();
                *value = if is_mean && own.len() > 1 { sum / own.len() as f64 } else { sum };
            }
        });
    }

    /// The matrix of the unknowns, from that of the copies.
    pub fn assemble(&self, a: &BlockMatrix) -> Sparse {
        let (starts, size) = (a.row_starts(), self.copies.len());
        Sparse::from_rows(size, size, &|unknown, row| {
            for copy in self.copies[unknown].iter().map(|&copy| copy as usize) {
                let cell = starts.partition_point(|&start| start <= copy) - 1;
                for (other, block) in a.blocks_of(cell) {
                    let entries =
                        self.of_copies[starts[other]..].iter().zip(block.row(copy - starts[cell]).iter());
                    entries
                        .filter(|entry| *entry.0 != FIXED)
                        .for_each(|(&column, &value)| row.add(column as usize, value));
                }
            }
            if self.copies[unknown].is_empty() {
                row.add(unknown, 1.0);
            }
            // Continuous functions have no jumps, so the terms of interior faces cancel.
            row.prune();
        })
    }
}

/// The copies of each unknown.
fn inverse(of_copies: &[u32], unknowns: usize) -> Ragged<u32> {
    let free = || {
        of_copies
            .iter()
            .enumerate()
            .filter(|pair| *pair.1 != FIXED)
            .map(|(copy, &unknown)| (copy, unknown as usize))
    };
    let mut counts = vec![0u32; unknowns];
    free().for_each(|(_, unknown)| counts[unknown] += 1);
    let mut copies = Ragged::filled(counts.iter().map(|&count| count as usize), 0);
    for (copy, unknown) in free().rev() {
        counts[unknown] -= 1;
        copies[unknown][counts[unknown] as usize] = copy as u32;
    }
    copies
}
