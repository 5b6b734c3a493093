//! Uniform refinement. A child is its parent's map on a part of the reference cell, so curved
//! geometry is kept exactly.

use rustc_hash::FxHashMap;

use super::cells::{CellList, check_size};
use super::corners::Corners;
use super::patch::Patch;
use super::{CellId, Mesh, MeshBuilder, SKEW};
use crate::Result;
use crate::reference::{DIAGONALS, Lagrange, Midpoint, Point, Shape};

/// The sorted vertices of the vertex, edge, face or cell that a midpoint is the centre of.
type Support = [u32; 8];

/// A node of a child: which midpoint it is, if it is a vertex, and the parent's polynomials there.
type ChildNode = (Option<Midpoint>, Vec<f64>);

impl Mesh {
    /// The mesh with each cell cut into 2, 4 or 8, which replace it in the order of the cells.
    /// Curved geometry, groups and periodic pairs are kept.
    pub fn refine(&self) -> Result<Self> {
        if self.has_polytopes() {
            return self.refine_polytopes();
        }
        self.check_refinements(1)?;
        let mut builder = MeshBuilder::new();
        let mut vertices = FxHashMap::default();
        let mut patterns = FxHashMap::default();
        for cell in self.cells() {
            let parent = self.0.cells.patch(cell);
            let (map, diagonal) = (parent.template.map, shortest_diagonal(parent));
            for child in patterns.entry((map, diagonal)).or_insert_with(|| pattern(map, diagonal)) {
                add_child(&mut builder.cells, &mut vertices, parent, child, self.cell_label(cell));
            }
        }
        let count = 1 << self.dim();
        let child_cells = |cell: CellId| (cell.index() * count..(cell.index() + 1) * count).map(CellId::new);
        let child_faces = |face: Corners| {
            let corners = face.vertices();
            let shape = Shape::of_face(corners.len());
            let vertex = |midpoint| vertices[&support(shape, corners.iter().copied(), midpoint)];
            let child_face = |child: Vec<Midpoint>| Corners::new(child.into_iter().map(vertex));
            shape.children(0).into_iter().map(child_face).collect::<Vec<_>>()
        };
        builder.markings = self.markings(child_cells, child_faces);
        builder.build()
    }

    /// The mesh after [`Mesh::refine`] has been applied a number of times.
    pub fn refined(&self, times: usize) -> Result<Self> {
        self.check_refinements(times)?;
        (0..times).try_fold(self.clone(), |mesh, _| mesh.refine())
    }

    fn check_refinements(&self, times: usize) -> Result<()> {
        let growth = (self.dim() as f64 * times as f64).exp2();
        let inner_nodes =
            |map: &Lagrange| if map.order == 1 { 0 } else { map.node_count() - map.shape.vertex_count() };
        let inner_nodes: usize = self.0.cells.list.maps.iter().map(inner_nodes).sum();
        check_size(self.cell_count() as f64 * growth, inner_nodes as f64 * growth)
    }
}

/// Children share their vertices, which is what makes them neighbours. Other nodes are their own.
fn add_child(
    cells: &mut CellList,
    vertices: &mut FxHashMap<Support, u32>,
    parent: Patch,
    child: &[ChildNode],
    label: u64,
) {
    let points = &mut cells.points;
    let node = |(midpoint, values): &ChildNode| {
        let mut add_point = || {
            points.push(match *midpoint {
                Some([a, b]) if a == b => parent.vertex(a),
                _ => parent.vertex(0) + parent.combine(values.iter().copied()),
            });
            points.len() as u32 - 1
        };
        match *midpoint {
            Some(midpoint) => *vertices
                .entry(support(parent.shape(), parent.vertices(), midpoint))
                .or_insert_with(add_point),
            None => add_point(),
        }
    };
    let nodes: Vec<_> = child.iter().map(node).collect();
    cells.push(parent.template.map, nodes, label);
}

/// The nodes of each child.
fn pattern(map: Lagrange, diagonal: usize) -> Vec<Vec<ChildNode>> {
    let shape = map.shape;
    let nodes_of = |child: Vec<Midpoint>| {
        let corner = |vertex: usize| {
            nalgebra::center(&shape.vertex(child[vertex][0]), &shape.vertex(child[vertex][1]))
        };
        let child_node = |node: Point| {
            let vertex = (0..child.len()).find(|&vertex| shape.vertex(vertex) == node);
            (
                vertex.map(|vertex| child[vertex]),
                map.values(shape.affine_image(corner, node).into()).collect(),
            )
        };
        map.nodes().map(child_node).collect()
    };
    shape.children(diagonal).into_iter().map(nodes_of).collect()
}

fn support(shape: Shape, vertices: impl Iterator<Item = u32>, [a, b]: Midpoint) -> Support {
    let mut support = [u32::MAX; 8];
    for (vertex, node) in vertices.enumerate() {
        // In a box, a and b span the vertices that agree with them in each bit that they agree in.
        let is_spanned =
            if shape.is_box() { (vertex ^ a) & !(a ^ b) == 0 } else { vertex == a || vertex == b };
        if is_spanned {
            support[vertex] = node;
        }
    }
    support.sort_unstable();
    support
}

/// Cutting along the shortest diagonal keeps tetrahedra from degenerating. Lengths along `SKEW`
/// count a little less, which settles ties by geometry and refines Kuhn's grid into Kuhn's grid.
fn shortest_diagonal(cell: Patch) -> usize {
    if cell.shape() != Shape::Tetrahedron {
        return 0;
    }
    let lengths = DIAGONALS.map(|ends| {
        let [a, b, c, d] = ends.map(|vertex| cell.vertex(vertex));
        let diagonal = (a - c) + (b - d);
        diagonal.norm_squared() - 1e-4 * diagonal.dot(&SKEW).powi(2)
    });
    (0..lengths.len()).min_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0)
}
