//! The place of each unknown in a vector.
//!
//! Cells follow [`Mesh::spatial_order`], and a cell's place in that order is its *rank*. The block of
//! a cell holds its parts, each part its components, and each component its basis functions.

use std::ops::Range;

use super::{Declaration, Family};
use crate::mesh::{CellId, Mesh};
use crate::reference::Shape;

/// One named field of a vector.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub declaration: Declaration,
    pub family: Family,
}

impl Part {
    pub(crate) fn components(&self) -> usize {
        self.declaration.shape.components()
    }

    fn len(&self, shape: Shape) -> usize {
        self.components() * self.family.element(shape).len()
    }
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub mesh: Mesh,
    pub parts: Vec<Part>,
    /// By cell.
    ranks: Vec<u32>,
    /// By rank, and then the length of the vector.
    pub starts: Vec<usize>,
}

impl Layout {
    pub(crate) fn new(mesh: &Mesh, parts: Vec<Part>) -> Self {
        let (mut ranks, mut starts) = (vec![0; mesh.cell_count()], vec![0]);
        for (rank, &cell) in mesh.spatial_order().iter().enumerate() {
            ranks[cell.index()] = rank as u32;
            starts.push(starts[rank] + parts.iter().map(|part| part.len(mesh.shape(cell))).sum::<usize>());
        }
        Self { mesh: mesh.clone(), parts, ranks, starts }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts[self.ranks.len()]
    }

    pub(crate) fn rank(&self, cell: CellId) -> usize {
        self.ranks[cell.index()] as usize
    }

    pub(crate) fn degree(&self) -> usize {
        self.parts.iter().map(|part| part.family.degree).max().unwrap_or_default()
    }

    /// The unknowns of a part, within the block of a cell of this shape.
    pub(crate) fn within_block(&self, part: usize, shape: Shape) -> Range<usize> {
        let start = self.parts[..part].iter().map(|part| part.len(shape)).sum();
        start..start + self.parts[part].len(shape)
    }

    /// The unknowns of a part on a cell.
    pub(crate) fn range(&self, part: usize, cell: CellId) -> Range<usize> {
        let (start, within) = (self.starts[self.rank(cell)], self.within_block(part, self.mesh.shape(cell)));
        start + within.start..start + within.end
    }

    /// Whether a vector of one layout means the same in the other.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        let same =
            |(a, b): (&Part, &Part)| a.family == b.family && a.declaration.shape.fits(&b.declaration.shape);
        self.mesh.same_as(&other.mesh)
            && self.parts.len() == other.parts.len()
            && self.parts.iter().zip(&other.parts).all(same)
    }

    /// The parts in the words of a message.
    pub(crate) fn describe(&self) -> String {
        let part = |Part { declaration: Declaration { name, shape }, family }: &Part| {
            format!("`{name}`, {shape} of degree {} in the {:?} basis", family.degree, family.basis)
        };
        format!(
            "{} on {} cells",
            self.parts.iter().map(part).collect::<Vec<_>>().join(" and "),
            self.ranks.len()
        )
    }
}
