//! Simplices that fill a polytope, for formats that cannot draw a polynomial on it.

use crate::mesh::{CellId, Mesh};
use crate::reference::Point;

/// The vertices of triangles or tetrahedra, none of them inside out.
///
/// They are [`Mesh::pieces`], unless the centroid of a polygon does not see all its edges.
pub(super) fn simplices(mesh: &Mesh, cell: CellId) -> Vec<Vec<Point>> {
    let mut pieces = mesh.pieces(cell);
    if mesh.dim() == 3 {
        pieces.iter_mut().for_each(|piece| piece.swap(0, 1));
    } else if pieces.iter().any(|piece| turn([piece[0], piece[1], piece[2]]) <= 0.0) {
        return ears(mesh.cell_nodes(cell).collect());
    }
    pieces
}

fn turn([a, b, c]: [Point; 3]) -> f64 {
    (b - a).cross(&(c - a)).z
}

/// Cuts off one corner after another that holds no other vertex. A simple polygon always has one.
fn ears(mut rest: Vec<Point>) -> Vec<Vec<Point>> {
    let mut ears = Vec::new();
    while rest.len() > 2 {
        let corner = |index: usize| [0, 1, 2].map(|step| rest[(index + step) % rest.len()]);
        let is_ear = |&index: &usize| {
            let [a, b, c] = corner(index);
            let holds =
                |&x: &Point| [[a, b, x], [b, c, x], [c, a, x]].into_iter().all(|side| turn(side) >= 0.0);
            turn([a, b, c]) > 0.0 && !rest.iter().filter(|x| ![a, b, c].contains(x)).any(holds)
        };
        let Some(ear) = (0..rest.len()).find(is_ear) else { break };
        ears.push(corner(ear).into());
        rest.remove((ear + 1) % rest.len());
    }
    ears
}
