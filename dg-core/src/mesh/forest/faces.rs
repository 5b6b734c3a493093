//! The faces between leaves, found by descending both sides of each face between roots or siblings.
//!
//! On the way down, the number of a node stands for the cell of a side.

use super::{Forest, Node};
use crate::mesh::cells::Cells;
use crate::mesh::corners::{Corners, SideIndex};
use crate::mesh::faces::Faces;
use crate::mesh::periodic::Seam;
use crate::mesh::{CellId, Face, FaceSide};
use crate::reference::Shape;
use crate::{Error, Result};

impl Forest {
    /// The faces, and where the parts of each face of the roots start among them.
    pub(super) fn faces(&self, cells: &Cells) -> Result<(Faces, Vec<usize>)> {
        let (roots, mut list, mut starts) = (&self.roots, Vec::new(), vec![0]);
        for face in roots.faces() {
            self.descend(*roots.face(face), &mut list)?;
            starts.push(list.len());
        }
        for &parent in self.nodes.iter().filter(|node| !node.is_leaf()) {
            for sides in &parent.cut().inner {
                let [plus, minus] = sides.map(|side| in_child(parent, side));
                self.descend(Face { plus, minus: Some(minus), transform: None }, &mut list)?;
            }
        }
        Ok((Faces::from_list(cells, list, roots.0.faces.transforms.clone()), starts))
    }

    /// The periodic boundaries of the roots, whether joined or only declared.
    pub(super) fn seams(&self, cells: &Cells) -> Result<Vec<Seam>> {
        let roots = &self.roots.0;
        if roots.seams.is_empty() {
            return Ok(Vec::new());
        }
        let index = SideIndex::new(&roots.cells);
        let carry = |part: &[Corners]| -> Result<_> {
            let mut faces = Vec::new();
            for plus in part.iter().filter_map(|face| index.find(face)) {
                self.descend(Face { plus, minus: None, transform: None }, &mut faces)?;
            }
            Ok(faces.iter().map(|face| Corners::of(cells, face.plus)).collect())
        };
        roots
            .seams
            .iter()
            .map(|seam| Ok(Seam { from: carry(&seam.from)?, to: carry(&seam.to)?, ..*seam }))
            .collect()
    }

    fn descend(&self, face: Face, faces: &mut Vec<Face>) -> Result<()> {
        let node = |side: FaceSide| self.nodes[side.cell.index()];
        let face = face.map_sides(|side| match node(side) {
            parent if parent.is_leaf() => side,
            parent => parent.cut().child_at(side).map_or(side, |side| in_child(parent, side)),
        });
        let shape = node(face.plus).shape.face_shape(face.plus.local.into());
        if face.sides().all(|side| node(side).is_leaf()) {
            // The end of a line is the same point at every level, so it does not hang.
            let hangs = shape != Shape::Vertex;
            let of_leaf = |side: FaceSide| FaceSide {
                cell: node(side).first_leaf,
                child: side.child.filter(|_| hangs),
                ..side
            };
            faces.push(face.map_sides(of_leaf).in_plus_coordinates(shape));
            return Ok(());
        }
        if let Some(coarse) = face.sides().find(|side| side.child.is_some()) {
            let leaf = node(coarse).first_leaf;
            return Err(Error::Mesh(format!(
                "entry {leaf} of the levels is 2 or more below that of a neighbour"
            )));
        }
        (0..1 << shape.dim()).try_for_each(|part| {
            self.descend(face.map_sides(|side| node(side).cut().part(side, part)), faces)
        })
    }
}

fn in_child(parent: Node, side: FaceSide) -> FaceSide {
    FaceSide { cell: CellId::new(parent.children().start + side.cell.index()), ..side }
}
