//! Layers over a 2D mesh.

use super::cells::check_size;
use super::derived::Loop;
use super::grid::BOUNDARIES;
use super::solids::faces_over;
use super::{CellId, Mesh, MeshBuilder};
use crate::Result;
use crate::error::require;
use crate::reference::{Shape, Vector};

impl Mesh {
    /// The 3D mesh with a layer of this 2D mesh between each two of the increasing `levels` of z.
    ///
    /// A quadrilateral gives hexahedra, and any other cell gives prisms, which are polyhedra and
    /// cannot be curved. Groups and periodic pairs carry over. The ends are `back` and `front`, with
    /// the numbers 5 and 6 if the mesh has no such faces yet.
    pub fn extruded(&self, levels: &[f64]) -> Result<Self> {
        require!(self.dim() == 2, "only a 2D mesh can be extruded, and this one is {}D", self.dim());
        self.require_conforming("be extruded")?;
        require!(
            levels.len() > 1 && levels.is_sorted_by(|low, high| low < high),
            "an extrusion needs two or more levels that increase, not {levels:?}"
        );
        let (points, layers) = (self.points(), levels.len() - 1);
        let count = |items: usize| items as f64 * layers as f64;
        check_size(count(self.cell_count()), count(points.len() * self.order()))?;
        let is_prism = |cell| self.shape(cell) != Shape::Quadrilateral;
        let is_curved = |cell| !self.shape(cell).is_polytope() && !self.is_affine(cell);
        for cell in self.cells().filter(|&cell| is_prism(cell)) {
            require!(
                !is_curved(cell),
                "cell {} is a curved triangle, but a prism is straight",
                self.cell_label(cell)
            );
        }

        let mut builder = MeshBuilder::new();
        builder.nodes(levels.iter().flat_map(|&z| points.iter().map(move |point| point + Vector::z() * z)));
        let at = |level: usize, nodes: &[usize]| {
            Loop::from_iter(nodes.iter().map(|node| level * points.len() + node))
        };
        let wall = |layer: usize, [a, b]: [usize; 2]| [at(layer, &[a, b]), at(layer + 1, &[b, a])].concat();
        for (layer, cell) in (0..layers).flat_map(|layer| self.cells().map(move |cell| (layer, cell))) {
            let label = self.cell_label(cell);
            if is_prism(cell) {
                let outline = self.polygon_of(cell);
                builder
                    .labelled_polyhedron(label, faces_over(&at(layer, &outline), &at(layer + 1, &outline)));
                continue;
            }
            // Only the vertices have to be shared, so the nodes between the levels are the cell's own.
            let (order, base) = (self.cell_map(cell).order, Vec::from_iter(self.node_numbers(cell)));
            let mut nodes: Loop = at(layer, &base);
            for step in 1..order {
                let z = levels[layer] + (levels[layer + 1] - levels[layer]) * (step as f64 / order as f64);
                nodes.extend(base.iter().map(|&node| builder.node(points[node] + Vector::z() * z)));
            }
            nodes.append(&mut at(layer + 1, &base));
            builder.labelled_cell(label, Shape::Hexahedron, &nodes);
        }

        let column = |cell: CellId| (0..layers).map(move |layer| layer * self.cell_count() + cell.index());
        builder.inherit(self, column, |side| {
            let ends = self.loop_of(side);
            (0..layers).map(|layer| wall(layer, [ends[0], ends[1]])).collect()
        });
        let is_taken = self.face_groups().any(|group| matches!(group.number(), Some(5 | 6)));
        for (side, level) in [(4, 0), (5, layers)] {
            let faces: Vec<Loop> = self.cells().map(|cell| at(level, &self.polygon_of(cell))).collect();
            builder.new_face_group((!is_taken).then_some(side as i64 + 1), Some(BOUNDARIES[side]), faces);
        }
        builder.build()
    }
}
