//! How the children of a reference cell meet each other and the faces of their parent.
//!
//! The tables come from comparing corners. Those are multiples of ½, so they compare exactly.

use std::sync::OnceLock;

use nalgebra::Matrix4;

use crate::mesh::{CellId, FaceSide};
use crate::reference::{DIAGONALS, Orientation, Point, Shape};

/// In its sides, the number of a child stands for the cell.
pub(super) struct Cut {
    /// The affine map of each child into its parent, in homogeneous coordinates.
    pub maps: Vec<Matrix4<f64>>,
    /// The faces between children.
    pub inner: Vec<[FaceSide; 2]>,
    /// By face of the parent, orientation and part: the side of the child that is there.
    outer: Vec<Vec<Vec<FaceSide>>>,
    /// Likewise, for a part that is numbered in the face's own coordinates: the parent's side of it.
    parts: Vec<Vec<Vec<FaceSide>>>,
}

impl Cut {
    pub fn of(shape: Shape, diagonal: usize) -> &'static Self {
        static CUTS: [[OnceLock<Cut>; DIAGONALS.len()]; Shape::CELLS.len() + 1] =
            [const { [const { OnceLock::new() }; _] }; _];
        CUTS[shape as usize][diagonal].get_or_init(|| Self::new(shape, diagonal))
    }

    fn new(shape: Shape, diagonal: usize) -> Self {
        let maps: Vec<_> = shape.children(diagonal).iter().map(|child| map_of(shape, child)).collect();
        let (face, locals) = (shape.face_shape(0), 0..shape.faces().len());
        let parts = 0..1_u8 << face.dim();
        let corners = |point: &dyn Fn(Point) -> Point| -> Vec<Point> {
            (0..face.vertex_count()).map(|vertex| point(face.vertex(vertex))).collect()
        };
        let turned =
            |side: FaceSide| Orientation::all(face).map(move |orientation| FaceSide { orientation, ..side });
        let sides_of =
            |cell: usize| locals.clone().map(move |local| FaceSide::aligned(CellId::new(cell), local));
        let in_parent =
            |side: FaceSide| corners(&|p| maps[side.cell.index()].transform_point(&side.point(shape, p)));
        let all: Vec<_> =
            (0..maps.len()).flat_map(sides_of).flat_map(turned).map(|side| (side, in_parent(side))).collect();
        let sides_at = |place: Vec<Point>| all.iter().filter(move |side| side.1 == place).map(|side| side.0);

        let later =
            |side: FaceSide| Some([side, sides_at(in_parent(side)).find(|other| other.cell > side.cell)?]);
        let table = |entry: &dyn Fn(FaceSide, u8) -> Option<FaceSide>| -> Vec<Vec<Vec<FaceSide>>> {
            let row =
                |side| parts.clone().map(|part| entry(side, part).expect("children tile a face")).collect();
            sides_of(0).map(|side| turned(side).map(row).collect()).collect()
        };
        let outer = table(&|side, part| {
            sides_at(corners(&|p| FaceSide { child: Some(part), ..side }.point(shape, p))).next()
        });
        let parts = table(&|side, part| {
            let place = corners(&|p| side.point(shape, face.child_point(part, p)));
            let mut candidates =
                parts.clone().flat_map(|child| turned(FaceSide { child: Some(child), ..side }));
            candidates.find(|other| corners(&|p| other.point(shape, p)) == place)
        });
        Self { inner: (0..maps.len()).flat_map(sides_of).filter_map(later).collect(), outer, parts, maps }
    }

    /// The parent's side of one part of a whole face.
    pub fn part(&self, side: FaceSide, part: usize) -> FaceSide {
        FaceSide { cell: side.cell, ..self.parts[usize::from(side.local)][side.orientation.index()][part] }
    }

    /// The child's side of such a part.
    pub fn child_at(&self, side: FaceSide) -> Option<FaceSide> {
        Some(self.outer[usize::from(side.local)][side.orientation.index()][usize::from(side.child?)])
    }
}

fn map_of(shape: Shape, child: &[[usize; 2]]) -> Matrix4<f64> {
    let corner =
        |vertex: usize| nalgebra::center(&shape.vertex(child[vertex][0]), &shape.vertex(child[vertex][1]));
    let mut map = Matrix4::new_translation(&corner(0).coords);
    for axis in 0..shape.dim() {
        let end = if shape.is_box() { 1 << axis } else { axis + 1 };
        map.set_column(axis, &(corner(end) - corner(0)).to_homogeneous());
    }
    map
}
