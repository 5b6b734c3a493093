//! The measures and lengths of a cell or face that the language has names for.

use super::class::Member;
use crate::form::Uniform;
use crate::mesh::{CellId, FaceId, FaceSide, Mesh};

pub(super) fn length(which: Uniform, mesh: &Mesh, member: &Member) -> f64 {
    // On a face the length belongs to that face, and in a cell it is the least.
    let least =
        |side: usize, length: fn(&Mesh, FaceId, FaceSide) -> f64| match (member.face, member.side(side)) {
            (Some((id, _)), Some(side)) => length(mesh, id, side),
            _ => mesh
                .cell_sides(member.cells[0])
                .map(|(id, side)| length(mesh, id, side))
                .fold(f64::INFINITY, f64::min),
        };
    let largest =
        |cell: CellId| mesh.cell_faces(cell).iter().map(|&id| mesh.face_measure(id)).fold(0.0, f64::max);
    match which {
        Uniform::CellMeasure(side) => mesh.cell_measure(member.cells[side as usize]),
        Uniform::Size(side) => least(side as usize, size),
        Uniform::FaceDistance(side) => least(side as usize, distance),
        _ => member.face.map_or_else(|| largest(member.cells[0]), |(id, _)| mesh.face_measure(id)),
    }
}

/// |K|/|F|, with the whole face if it hangs. A polytope may have tiny faces, so it gives its width instead.
fn size(mesh: &Mesh, id: FaceId, side: FaceSide) -> f64 {
    if mesh.shape(side.cell).is_polytope() {
        return mesh.frame(side.cell).width(mesh.face_vector_area(side).normalize());
    }
    let parts = if side.child.is_some() { 1 << (mesh.dim() - 1) } else { 1 };
    mesh.cell_measure(side.cell) / (f64::from(parts) * mesh.face_measure(id))
}

fn distance(mesh: &Mesh, _: FaceId, side: FaceSide) -> f64 {
    (mesh.face_centroid(side) - mesh.cell_centroid(side.cell)).dot(&mesh.face_vector_area(side).normalize())
}
