//! Which cells of two meshes with the same roots lie in one another.

use std::sync::Arc;

use nalgebra::Matrix4;

use super::Node;
use crate::mesh::{CellId, Mesh};
use crate::{Error, Result};

/// A cell of each of two meshes, one of which holds the other.
#[derive(Clone, Copy)]
pub(crate) struct Overlap {
    pub cells: [CellId; 2],
    /// The one that is the smaller, unless they are the same.
    pub finer: Option<usize>,
    /// From its reference coordinates to those of the other, in homogeneous ones.
    pub map: Matrix4<f64>,
}

impl Mesh {
    /// Visits the overlaps, in the order of the cells of both meshes.
    pub(crate) fn overlaps(meshes: [&Self; 2], visit: &mut dyn FnMut(&Overlap)) -> Result<()> {
        let candidates = meshes.into_iter().chain([meshes[0].roots()]);
        let Some((roots, trees)) = candidates
            .into_iter()
            .find_map(|roots| Some((roots, [meshes[0].trees(roots)?, meshes[1].trees(roots)?])))
        else {
            return Err(Error::Invalid(
                "the meshes have different roots; make one from the other with `adapted`".into(),
            ));
        };
        for root in roots.cells() {
            let node = |tree: &[Node]| {
                tree.get(root.index()).copied().unwrap_or(Node::leaf(roots.shape(root), root))
            };
            descend(trees, trees.map(node), None, Matrix4::identity(), visit);
        }
        Ok(())
    }

    /// The nodes, if this mesh has grown from those cells. There are none if it has those very cells.
    fn trees(&self, roots: &Self) -> Option<&[Node]> {
        let is_roots = |mesh: &Self| Arc::ptr_eq(&mesh.0.cells, &roots.0.cells);
        let forest = self.0.forest.as_ref().filter(|forest| is_roots(&forest.roots));
        forest.map(|forest| &forest.nodes[..]).or(is_roots(self).then_some(&[]))
    }
}

fn descend(
    trees: [&[Node]; 2],
    nodes: [Node; 2],
    finer: Option<usize>,
    map: Matrix4<f64>,
    visit: &mut dyn FnMut(&Overlap),
) {
    let Some(split) = nodes.iter().position(|node| !node.is_leaf()) else {
        return visit(&Overlap { cells: nodes.map(|node| node.first_leaf), finer, map });
    };
    let finer = nodes[1 - split].is_leaf().then_some(split);
    for (child, inner) in nodes[split].cut().maps.iter().enumerate() {
        let below =
            |side: usize| nodes[side].children().nth(child).map_or(nodes[side], |node| trees[side][node]);
        descend(trees, [0, 1].map(below), finer, if finer.is_some() { map * inner } else { map }, visit);
    }
}
