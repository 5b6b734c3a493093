//! Local refinement. The cells of a mesh are the leaves of a forest, whose roots are the cells of another.
//!
//! Leaves are numbered depth first, root by root. So the roots and the level of each leaf determine the
//! mesh, and any range of cells is compact. A child is its parent's map on a part of the reference cell,
//! which keeps curved geometry exactly.

mod cut;
mod faces;
mod growth;
mod marks;
mod overlap;

use std::ops::Range;
use std::sync::Arc;

pub use marks::{Change, Mark};
pub(crate) use overlap::Overlap;

use super::cells::{Cells, check_size};
use super::{CellId, FaceId, Mesh, Parts};
use crate::error::require;
use crate::reference::Shape;
use crate::{Error, Result};
use cut::Cut;

/// How a mesh has grown from its roots.
pub(super) struct Forest {
    roots: Mesh,
    /// By leaf.
    levels: Vec<u8>,
    /// The roots come first, and siblings are together.
    nodes: Vec<Node>,
}

/// A cell of any level.
#[derive(Clone, Copy)]
struct Node {
    shape: Shape,
    /// Which way a tetrahedron is cut.
    diagonal: u8,
    /// 0 for a leaf.
    first_child: u32,
    first_leaf: CellId,
}

impl Node {
    fn leaf(shape: Shape, cell: CellId) -> Self {
        Self { shape, diagonal: 0, first_child: 0, first_leaf: cell }
    }

    fn is_leaf(self) -> bool {
        self.first_child == 0
    }

    fn children(self) -> Range<usize> {
        let first = self.first_child as usize;
        first..first + (usize::from(!self.is_leaf()) << self.shape.dim())
    }

    fn cut(self) -> &'static Cut {
        Cut::of(self.shape, self.diagonal.into())
    }
}

impl Mesh {
    /// How often a root can be cut.
    pub const MAX_LEVEL: usize = 40;

    /// The mesh that this one was [`adapted`](Self::adapted) from, at level 0.
    ///
    /// Any other mesh is its own roots. That includes one whose groups, joins or numbering were changed
    /// after it was adapted, and the result of [`refined`](Self::refined).
    pub fn roots(&self) -> &Self {
        self.0.forest.as_ref().map_or(self, |forest| &forest.roots)
    }

    /// How often a cell's root has been cut to make it.
    pub fn level(&self, cell: CellId) -> usize {
        self.0.forest.as_ref().map_or(0, |forest| forest.levels[cell.index()].into())
    }

    /// The mesh with the same roots whose cells have these levels, and no enrichment.
    ///
    /// Children follow one another in their parent's place. Levels differ by at most 1 across a face.
    pub fn with_levels(&self, levels: Vec<u8>) -> Result<Self> {
        let roots = self.roots();
        if let Some(cell) = roots.cells().find(|&cell| roots.shape(cell).is_polytope()) {
            let (label, shape) = (roots.cell_label(cell), roots.shape(cell));
            return Err(Error::Mesh(format!("cell {label} is a {shape:?}, which cannot be refined locally")));
        }
        roots.check_growth(levels.len() as f64)?;
        require!(
            levels.iter().all(|&level| usize::from(level) <= Self::MAX_LEVEL),
            "a level is above the highest, {}",
            Self::MAX_LEVEL
        );
        let (nodes, leaves) = growth::grow(&roots.0.cells.list, &levels)?;
        let (forest, cells) = (Forest { roots: roots.clone(), levels, nodes }, Cells::new(leaves)?);
        let (faces, starts) = forest.faces(&cells)?;
        let leaves_of = |root: CellId| forest.leaves_of(root).map(CellId::new);
        let parts_of = |face: FaceId| (starts[face.index()]..starts[face.index() + 1]).map(FaceId::new);
        let regions = roots.regions().map(|region| region.map(leaves_of)).collect();
        let face_groups = roots.face_groups().map(|group| group.map(parts_of)).collect();
        let share = roots.share_of_leaves(&faces, |root| forest.leaves_of(root).len(), parts_of);
        let (seams, forest) = (forest.seams(&cells)?, Some(Arc::new(forest)));
        Ok(Parts { seams, forest, share, ..Parts::new(cells.into(), faces, regions, face_groups) }
            .into_mesh())
    }

    /// The same mesh as its own roots.
    pub(super) fn replanted(&self) -> Self {
        Parts { forest: None, ..Parts::clone(&self.0) }.into_mesh()
    }

    /// The cells that have grown from a root.
    pub(super) fn leaves_of(&self, root: CellId) -> impl Iterator<Item = CellId> + use<> {
        let own = root.index()..root.index() + 1;
        self.0.forest.as_ref().map_or(own, |forest| forest.leaves_of(root)).map(CellId::new)
    }

    /// Refuses to cut these cells into so many.
    pub(super) fn check_growth(&self, cells: f64) -> Result<()> {
        let maps = &self.0.cells.list.maps;
        let inner_nodes: usize = maps
            .iter()
            .filter(|map| map.order > 1)
            .map(|map| map.node_count() - map.shape.vertex_count())
            .sum();
        check_size(cells, inner_nodes as f64 * cells / maps.len() as f64)
    }
}

impl Forest {
    fn leaves_of(&self, root: CellId) -> Range<usize> {
        let next = self.nodes[..self.roots.cell_count()].get(root.index() + 1);
        let end = next.map_or(self.levels.len(), |next| next.first_leaf.index());
        self.nodes[root.index()].first_leaf.index()..end
    }

    /// The leaves whose siblings are all leaves, by parent.
    fn families(&self) -> impl Iterator<Item = Range<usize>> {
        let is_last =
            |node: &&Node| !node.is_leaf() && node.children().all(|child| self.nodes[child].is_leaf());
        let leaves = |node: &Node| node.first_leaf.index()..node.first_leaf.index() + node.children().len();
        self.nodes.iter().filter(is_last).map(leaves)
    }
}
