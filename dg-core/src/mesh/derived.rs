//! What the meshes that are made from another mesh share.

use std::cell::LazyCell;

use rustc_hash::FxHashMap;

use super::corners::{Corners, SideIndex};
use super::periodic::Seam;
use super::{CellId, FaceId, FaceSide, Isometry3, Mesh, MeshBuilder};
use crate::Result;
use crate::error::require;
use crate::reference::{Point, Shape, Vector};

/// Node numbers in order round a face.
pub(crate) type Loop = Vec<usize>;

impl Mesh {
    /// The sides of a cell, each in its own coordinates.
    pub(crate) fn sides_of(&self, cell: CellId) -> impl Iterator<Item = FaceSide> + use<> {
        self.0.cells.sides_of(cell)
    }

    pub(super) fn face_at(&self, side: FaceSide) -> FaceId {
        self.0.faces.at(side)
    }

    pub(crate) fn loop_of(&self, side: FaceSide) -> Loop {
        self.face_loop(side).collect()
    }

    /// The faces of a cell that is a polyhedron, and none otherwise.
    pub(crate) fn polyhedron_faces(&self, cell: CellId) -> Vec<Loop> {
        let sides = self.sides_of(cell).filter(|_| self.shape(cell) == Shape::Polyhedron);
        sides.map(|side| self.loop_of(side)).collect()
    }

    pub(crate) fn points(&self) -> &[Point] {
        &self.0.cells.list.points
    }

    pub(crate) fn require_conforming(&self, deed: &str) -> Result<()> {
        require!(!self.has_hanging_faces(), "a mesh with hanging faces cannot {deed}");
        self.require_whole(deed)
    }

    /// The two ends of each periodic pair of boundaries, its motion, and whether it is joined.
    pub(crate) fn seams(&self) -> Vec<([Vec<FaceSide>; 2], Isometry3<f64>, bool)> {
        let index = LazyCell::new(|| SideIndex::new(&self.0.cells));
        let sides = |faces: &Vec<Corners>| faces.iter().filter_map(|face| index.find(face)).collect();
        self.0
            .seams
            .iter()
            .map(|seam| ([&seam.from, &seam.to].map(sides), seam.motion, seam.joined))
            .collect()
    }

    /// The vertices of a 2D cell, anticlockwise.
    pub(crate) fn polygon_of(&self, cell: CellId) -> Loop {
        let mut vertices: Loop = self.cell_vertices(cell).collect();
        if self.shape(cell) == Shape::Quadrilateral {
            vertices.swap(2, 3);
        }
        vertices
    }

    /// The mean of some nodes.
    pub(super) fn mean(&self, nodes: &[usize]) -> Point {
        let first = self.node(nodes[0]);
        first + nodes.iter().map(|&node| self.node(node) - first).sum::<Vector>() / nodes.len() as f64
    }

    /// A builder with the nodes of this mesh, under their numbers.
    pub(super) fn same_nodes(&self) -> MeshBuilder {
        let mut builder = MeshBuilder::new();
        builder.nodes(self.points().iter().copied());
        builder
    }

    /// The numbers of all nodes of a cell, in the order of [`Mesh::cell_nodes`].
    pub(crate) fn node_numbers(&self, cell: CellId) -> impl Iterator<Item = usize> {
        self.0.cells.list.nodes[cell.index()].iter().map(|&node| node as usize)
    }
}

impl MeshBuilder {
    /// Adds a cell of a mesh, whose nodes have other numbers here.
    pub(super) fn copy(
        &mut self,
        label: u64,
        mesh: &Mesh,
        cell: CellId,
        mut node: impl FnMut(usize) -> usize,
    ) {
        let mut renamed = |nodes: Loop| nodes.into_iter().map(&mut node).collect::<Loop>();
        match mesh.shape(cell) {
            Shape::Polygon => self.labelled_polygon(label, &renamed(mesh.polygon_of(cell))),
            Shape::Polyhedron => {
                self.labelled_polyhedron(label, mesh.polyhedron_faces(cell).into_iter().map(renamed))
            }
            shape => self.labelled_cell(label, shape, &renamed(mesh.node_numbers(cell).collect())),
        };
    }

    /// Adds one of [`Mesh::seams`], by the vertices of its faces. They have to exist.
    pub(crate) fn seam(&mut self, ends: [Vec<Loop>; 2], motion: Isometry3<f64>, joined: bool) {
        let [from, to] = ends.map(|faces| faces.into_iter().map(corners).collect());
        self.markings.seams.push(Seam { from, to, motion, joined });
    }

    /// Takes the groups and periodic pairs of a mesh, given what has become of its cells and faces.
    pub(super) fn inherit<C: IntoIterator<Item = usize>>(
        &mut self,
        mesh: &Mesh,
        cells: impl Fn(CellId) -> C,
        faces: impl Fn(FaceSide) -> Vec<Loop>,
    ) {
        let index = SideIndex::new(&mesh.0.cells);

        self.markings = mesh.markings(
            |cell| cells(cell).into_iter().map(CellId::new),
            |face| index.find(&face).into_iter().flat_map(&faces).map(corners),
        );
    }
}

fn corners(face: Loop) -> Corners {
    Corners::new(face.into_iter().map(|node| node as u32))
}

/// A number for each of `count` items, which two share just if they are in the same groups.
pub(crate) fn families(
    count: usize,
    groups: impl Iterator<Item = impl IntoIterator<Item = usize>>,
) -> Vec<usize> {
    let (mut families, mut last) = (vec![0; count], 0);
    for group in groups {
        let mut offshoots = FxHashMap::default();
        for member in group {
            families[member] = *offshoots.entry(families[member]).or_insert_with(|| {
                last += 1;
                last
            });
        }
    }
    families
}
