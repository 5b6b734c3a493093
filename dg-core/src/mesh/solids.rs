//! Solids as files list them, which take a standard shape where they have one.

use super::MeshBuilder;
use super::derived::Loop;
use super::patch::Patch;
use super::weld::{edges, without_repeats};
use crate::reference::{Lagrange, Point, Shape};

/// The faces of a prism whose vertices are a loop and then its copy, or of a pyramid whose
/// vertices are a loop and then the apex.
pub(crate) fn faces_over(base: &[usize], top: &[usize]) -> Vec<Loop> {
    let above = |index: usize| top[index % top.len()];
    let side = |(index, [a, b]): (usize, [usize; 2])| vec![a, b, above(index + 1), above(index)];
    [base.to_vec(), top.to_vec()].into_iter().chain(edges(base).enumerate().map(side)).collect()
}

impl MeshBuilder {
    /// The place of a node that exists.
    pub(crate) fn point(&self, node: usize) -> Point {
        self.cells.points[node]
    }

    /// Adds a tetrahedron, a hexahedron or else a polyhedron, by the loops of its faces. Edges and
    /// faces that have collapsed to fewer nodes are left out. The nodes have to exist.
    pub(crate) fn solid(&mut self, label: u64, faces: Vec<Loop>) -> usize {
        let faces = proper(faces);
        let same_faces =
            |base: &[usize], top: &[usize]| canonical(&proper(faces_over(base, top))) == canonical(&faces);
        match (faces.len(), faces.first().map(Vec::as_slice)) {
            (4, Some(base @ &[a, b, c])) => {
                if let Some(apex) = above(&faces, a).filter(|&apex| same_faces(base, &[apex])) {
                    return self.labelled_cell(label, Shape::Tetrahedron, &[a, b, c, apex]);
                }
            }
            (6, Some(base @ [_, _, _, _])) => {
                let top: Option<Loop> = base.iter().map(|&vertex| above(&faces, vertex)).collect();
                if let Some(top) = top.filter(|top| same_faces(base, top))
                    && let Some(cell) = self.hexahedron(label, base, &top)
                {
                    return cell;
                }
            }
            _ => {}
        }
        self.labelled_polyhedron(label, faces)
    }

    /// Adds the solid of [`faces_over`].
    pub(crate) fn solid_over(&mut self, label: u64, base: &[usize], top: &[usize]) -> usize {
        self.hexahedron(label, base, top).unwrap_or_else(|| self.solid(label, faces_over(base, top)))
    }

    /// Adds the cell between two loops of four nodes, if its Jacobian clearly has one sign.
    fn hexahedron(&mut self, label: u64, base: &[usize], top: &[usize]) -> Option<usize> {
        let (&[a, b, c, d], &[e, f, g, h]) = (base, top) else { return None };
        let (shape, nodes) = (Shape::Hexahedron, [a, b, d, c, e, f, h, g]);
        let points = nodes.map(|node| self.point(node));
        let patch = Patch::new(Lagrange { shape, order: 1 }, &points, &[0, 1, 2, 3, 4, 5, 6, 7]);
        let determinants = patch.template.probes().iter().map(|at| patch.jacobian_from(at).determinant());
        let (low, high) = determinants.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
        (low > 1e-6 * high || high < 1e-6 * low).then(|| self.labelled_cell(label, shape, &nodes))
    }
}

fn proper(faces: Vec<Loop>) -> Vec<Loop> {
    faces.into_iter().map(without_repeats).filter(|face| face.len() > 2).collect()
}

/// The neighbour of a vertex of the first face that is not in that face.
fn above(faces: &[Loop], vertex: usize) -> Option<usize> {
    let directed = faces.iter().flat_map(|face| edges(face)).flat_map(|[a, b]| [[a, b], [b, a]]);
    directed.filter(|&[from, _]| from == vertex).map(|[_, to]| to).find(|to| !faces[0].contains(to))
}

/// The same for any order, start and direction of the faces.
fn canonical(faces: &[Loop]) -> Vec<Vec<[usize; 2]>> {
    fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
        let mut items: Vec<_> = items.collect();
        items.sort_unstable();
        items
    }
    sorted(faces.iter().map(|face| sorted(edges(face).map(|[a, b]| [a.min(b), a.max(b)]))))
}
