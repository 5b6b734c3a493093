//! The layers of cells round some cells.

use rustc_hash::FxHashSet;

use crate::mesh::{CellId, FaceSide, Isometry3, Mesh};
use crate::ragged::Ragged;
use crate::sets::Sets;

/// The stencil of a cell's neighbour reaches the cells that share a vertex with that neighbour.
pub(super) const DEPTH: usize = 2;

/// Which cells meet at each vertex, across periodic faces too.
pub(super) struct Layers<'a> {
    mesh: &'a Mesh,
    /// By node: the one that stands for all at its place.
    vertices: Vec<usize>,
    /// By such a node.
    cells: Ragged<CellId>,
}

impl Mesh {
    /// By node: the one that stands for all the vertices that faces join it to.
    pub(in crate::mesh) fn vertices(&self, across_seams: bool) -> Vec<usize> {
        let mut sets = Sets::new(self.points().len());
        for face in self.0.faces.list.iter().filter(|face| across_seams || face.transform.is_none()) {
            let Some(minus) = face.minus else { continue };
            let motion = face.transform.map_or(Isometry3::identity(), |id| *self.transform(id));
            let reach = self.0.cells.tolerance(FaceSide::aligned(minus.cell, minus.local.into()));
            for (a, b) in self.face_loop(face.plus).flat_map(|a| self.face_loop(minus).map(move |b| (a, b))) {
                if (self.node(a) - motion * self.node(b)).amax() <= reach {
                    sets.join(a, b);
                }
            }
        }
        (0..self.points().len()).map(|node| sets.find(node)).collect()
    }
}

impl<'a> Layers<'a> {
    pub fn new(mesh: &'a Mesh) -> Self {
        let vertices = mesh.vertices(true);
        let corners = || mesh.cells().flat_map(|cell| mesh.cell_vertices(cell).map(move |node| (node, cell)));
        let mut counts = vec![0; vertices.len()];
        corners().for_each(|(node, _)| counts[vertices[node]] += 1);
        let mut cells = Ragged::filled(counts.iter().copied(), CellId::new(0));
        for (node, cell) in corners() {
            counts[vertices[node]] -= 1;
            cells[vertices[node]][counts[vertices[node]]] = cell;
        }
        Self { mesh, vertices, cells }
    }

    /// Some cells and the layers round them. A fine cell may share a face with a coarse one, and no vertex.
    pub fn around(&self, mut cells: Vec<CellId>) -> Vec<CellId> {
        let (mut seen, mut done) = (FxHashSet::from_iter(cells.iter().copied()), 0);
        for _ in 0..DEPTH {
            for index in std::mem::replace(&mut done, cells.len())..done {
                let cell = cells[index];
                let touching =
                    self.mesh.cell_vertices(cell).flat_map(|node| &self.cells[self.vertices[node]]);
                cells.extend(
                    touching.copied().chain(self.mesh.neighbours(cell)).filter(|&other| seen.insert(other)),
                );
            }
        }
        cells
    }
}
