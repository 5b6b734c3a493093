//! Polygons cut into quadrilaterals, and warped faces into triangles.

use rustc_hash::FxHashMap;

use super::cells::check_size;
use super::derived::Loop;
use super::weld::edges;
use super::{CellId, FaceId, FaceSide, Mesh};
use crate::Result;
use crate::error::require;
use crate::reference::Shape;

impl Mesh {
    /// The mesh in which each warped face is cut into triangles about the mean of its vertices.
    ///
    /// The cells of such a face become polyhedra, with the volumes that they had. Groups and periodic
    /// pairs carry over. A mesh of a higher geometric order is an error.
    pub fn with_flat_faces(&self) -> Result<Self> {
        require!(
            self.order() == 1,
            "the faces of a mesh of geometric order {} cannot be made flat",
            self.order()
        );
        let is_warped: Vec<_> = self.faces().map(|face| self.is_warped(face)).collect();
        if !is_warped.contains(&true) {
            return Ok(self.clone());
        }
        self.require_conforming("have its faces made flat")?;
        // The two sides of a periodic face have different vertices, and so a mean each.
        let key = |side| {
            let mut vertices = self.loop_of(side);
            vertices.sort_unstable();
            vertices
        };
        let (mut builder, mut means) = (self.same_nodes(), FxHashMap::default());
        for side in self.0.cells.sides().filter(|&side| is_warped[self.face_at(side).index()]) {
            means.entry(key(side)).or_insert_with_key(|vertices| builder.node(self.mean(vertices)));
        }
        let flat = |side: FaceSide| match means.get(&key(side)) {
            Some(&mean) => edges(&self.loop_of(side)).map(|[a, b]| vec![a, b, mean]).collect(),
            None => vec![self.loop_of(side)],
        };
        for cell in self.cells() {
            let label = self.cell_label(cell);
            if self.cell_faces(cell).iter().any(|face| is_warped[face.index()]) {
                builder.labelled_polyhedron(label, self.sides_of(cell).flat_map(flat).collect::<Vec<_>>());
            } else {
                builder.copy(label, self, cell, |node| node);
            }
        }
        builder.inherit(self, |cell| [cell.index()], flat);
        builder.build()
    }

    /// Whether a vertex is farther from the face's mean plane than round-off, and 10⁻¹⁰ of its size.
    fn is_warped(&self, face: FaceId) -> bool {
        let side = self.face(face).plus;
        self.dim() == 3
            && self.outline(side).warp()
                > 1e-10 * self.face_measure(face).sqrt() + 4.0 * self.0.cells.round_off(side.cell)
    }

    /// [`Mesh::refine`] for a mesh with polytopes. A polygon gives a quadrilateral at each vertex.
    pub(super) fn refine_polytopes(&self) -> Result<Self> {
        require!(
            self.dim() == 2,
            "a mesh with polyhedra cannot be refined; refine the mesh that it was made from, or make a finer one"
        );
        require!(self.order() == 1, "a mesh with both polygons and curved cells cannot be refined");
        check_size(self.cells().map(|cell| self.cell_faces(cell).len().max(4) as f64).sum(), 0.0)?;
        let (mut builder, mut middles, mut starts) = (self.same_nodes(), FxHashMap::default(), vec![0]);
        let key = |[a, b]: [usize; 2]| [a.min(b), a.max(b)];
        for cell in self.cells() {
            let (label, vertices) = (self.cell_label(cell), self.polygon_of(cell));
            let middle = |edge| *middles.entry(key(edge)).or_insert_with(|| builder.node(self.mean(&edge)));
            let middles: Loop = edges(&vertices).map(middle).collect();
            let centre = (vertices.len() > 3).then(|| self.cell_centre(cell));
            let sees = |[a, b]: [usize; 2]| {
                centre.is_none_or(|x| (self.node(a) - x).cross(&(self.node(b) - x)).z > 0.0)
            };
            require!(
                edges(&vertices).all(sees),
                "cell {label} cannot be refined: its centroid does not see all its edges"
            );
            let centre = centre.map(|centre| builder.node(centre));
            for ([before, after], [_, vertex]) in edges(&middles).zip(edges(&vertices)) {
                let child: Loop = [before, vertex, after].into_iter().chain(centre).collect();
                builder.labelled_polygon(label, &child);
            }
            if self.shape(cell) == Shape::Triangle {
                builder.labelled_polygon(label, &middles);
            }
            starts.push(builder.cells.len());
        }
        let children = |cell: CellId| starts[cell.index()]..starts[cell.index() + 1];
        builder.inherit(self, children, |side| {
            let ends = self.loop_of(side);
            ends.iter().map(|&end| vec![end, middles[&key([ends[0], ends[1]])]]).collect()
        });
        builder.build()
    }
}
