//! The same mesh under another numbering, to test that nothing depends on it.

use super::cells::Cells;
use super::corners::Corners;
use super::faces::Faces;
use super::template::nodes_on;
use super::{CellId, FaceSide, Mesh, MeshBuilder, Parts};
use crate::Result;
use crate::reference::{Orientation, Shape};

impl Mesh {
    /// The same mesh with its cells and nodes shuffled, and each cell turned by a rotation of its
    /// reference shape. Groups, periodic pairs and [`Mesh::cell_label`] are kept. A distributed mesh stays as it is.
    pub fn renumbered(&self, seed: u64) -> Self {
        if self.is_distributed() {
            return self.clone();
        }
        let mut random = Random(seed);
        let old = &self.0.cells.list;
        let (old_nodes, old_cells) = (random.permutation(old.points.len()), random.permutation(old.len()));
        let (new_nodes, new_cells) = (inverse(&old_nodes), inverse(&old_cells));
        let mut builder = MeshBuilder::new();
        builder.nodes(old_nodes.iter().map(|&node| old.points[node]));
        for &cell in &old_cells {
            let map = old.maps[cell];
            if map.shape.is_polytope() {
                let renumber = |side| self.face_loop(side).map(|node| new_nodes[node] as u32).collect();
                let mut faces: Vec<Vec<u32>> = old.sides_of(CellId::new(cell)).map(renumber).collect();
                let turn = random.below(faces.len());
                faces.rotate_left(turn);
                faces
                    .iter_mut()
                    .filter(|face| face.len() > 2)
                    .for_each(|face| face.rotate_left(random.below(3)));
                builder.cells.push_polytope(map.shape, faces, old.labels[cell]);
                continue;
            }
            // The builder mirrors a reflected cell, which leaves a rotation.
            let symmetry = random.symmetry(map.shape);
            let turned = nodes_on(map, map.shape, |vertex| symmetry[vertex]).into_iter();
            let nodes = turned.map(|node| new_nodes[old.nodes[cell][node] as usize] as u32);
            builder.cells.push(map, nodes, old.labels[cell]);
        }
        builder.markings = self.markings(
            |cell| [CellId::new(new_cells[cell.index()])],
            |face| [Corners::new(face.vertices().iter().map(|&node| new_nodes[node as usize] as u32))],
        );
        let enrichment = old_cells.iter().filter_map(|&cell| self.0.enrichment.get(cell).copied());
        let mesh = match self.has_hanging_faces() {
            true => self.with_same_faces(builder, &new_cells, &new_nodes),
            false => builder.build(),
        };
        mesh.expect("the checks of a mesh do not depend on its numbering").enriched(enrichment.collect())
    }

    /// The renumbered cells with the faces of this mesh, since vertices do not show those that hang.
    fn with_same_faces(
        &self,
        builder: MeshBuilder,
        new_cells: &[usize],
        new_nodes: &[usize],
    ) -> Result<Self> {
        let cells = Cells::new(builder.cells)?;
        let turned = |old: FaceSide| {
            let (cell, shape) = (CellId::new(new_cells[old.cell.index()]), self.shape(old.cell));
            let (face, vertices) = (shape.face_shape(0), Vec::from_iter(cells.patch(cell).vertices()));
            let images: Vec<_> = self
                .cell_vertices(old.cell)
                .filter_map(|node| vertices.iter().position(|&new| new as usize == new_nodes[node]))
                .collect();
            let is_same = |new: &FaceSide| {
                (0..face.vertex_count()).map(|vertex| face.vertex(vertex)).all(|corner| {
                    new.point(shape, corner)
                        == shape.affine_image(|vertex| shape.vertex(images[vertex]), old.point(shape, corner))
                })
            };
            let parts = cells.sides_of(cell).flat_map(|side| {
                (0..1 << face.dim()).map(move |child| FaceSide { child: old.child.and(Some(child)), ..side })
            });
            let mut sides = parts.flat_map(|side| {
                Orientation::all(face).map(move |orientation| FaceSide { orientation, ..side })
            });
            sides.find(is_same).expect("a turned cell has the same faces")
        };
        let faces =
            self.faces().map(|id| self.face(id).map_sides(turned).in_plus_coordinates(self.face_shape(id)));
        let faces = Faces::from_list(&cells, faces.collect(), self.0.faces.transforms.clone());
        let parts = Parts::new(cells.into(), faces, builder.markings.regions, self.0.face_groups.clone());
        Ok(Parts { seams: builder.markings.seams, ..parts }.into_mesh())
    }
}

fn inverse(permutation: &[usize]) -> Vec<usize> {
    let mut inverse = vec![0; permutation.len()];
    permutation.iter().enumerate().for_each(|(index, &image)| inverse[image] = index);
    inverse
}

/// The SplitMix64 generator. A seed gives the same mesh on every platform.
pub(super) struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % limit as u64) as usize
    }

    fn permutation(&mut self, count: usize) -> Vec<usize> {
        let mut items: Vec<_> = (0..count).collect();
        (1..count).rev().for_each(|last| items.swap(last, self.below(last + 1)));
        items
    }

    /// The images of the vertices: any order for a simplex, and permuted, flipped axes for a box.
    fn symmetry(&mut self, shape: Shape) -> Vec<usize> {
        let count = shape.vertex_count();
        if !shape.is_box() {
            return self.permutation(count);
        }
        let (axes, flips) = (self.permutation(shape.dim()), self.below(count));
        let image = |vertex: usize| {
            axes.iter().enumerate().map(|(from, to)| (vertex >> from & 1) << to).sum::<usize>()
        };
        (0..count).map(|vertex| image(vertex) ^ flips).collect()
    }
}
