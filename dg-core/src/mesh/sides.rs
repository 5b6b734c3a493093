//! The geometry of a face as one of its cells sees it.

use smallvec::SmallVec;

use super::cells::{CellList, Cells, zigzag};
use super::outline::Outline;
use super::patch::Patch;
use super::{CellId, FaceSide, bounds, show};
use crate::reference::{Point, Shape, Vector};

impl CellList {
    /// The whole faces of a cell, each in its own coordinates.
    pub fn sides_of(&self, cell: CellId) -> impl ExactSizeIterator<Item = FaceSide> + use<> {
        let count = self.maps[cell.index()].shape.faces().len() + self.loops_of(cell.index()).len();
        (0..count).map(move |local| FaceSide::aligned(cell, local))
    }

    pub fn polytope_outline(&self, side: FaceSide) -> Outline {
        let mut outline =
            Outline(self.stored_loop(side).iter().map(|&node| self.points[node as usize]).collect());
        zigzag(&mut outline.0);
        outline
    }
}

impl Cells {
    pub fn sides_of(&self, cell: CellId) -> impl ExactSizeIterator<Item = FaceSide> + use<> {
        self.list.sides_of(cell)
    }

    /// The whole faces of every cell.
    pub fn sides(&self) -> impl Iterator<Item = FaceSide> {
        (0..self.list.len()).flat_map(|cell| self.sides_of(CellId::new(cell)))
    }

    pub fn face_shape(&self, side: FaceSide) -> Shape {
        match self.shape(side.cell) {
            shape if shape.is_polytope() => Shape::of_face(self.list.stored_loop(side).len()),
            shape => shape.face_shape(side.local.into()),
        }
    }

    /// The whole of a face that is no polygon, in the face's own coordinates.
    pub fn face(&self, side: FaceSide) -> Patch<'_> {
        match self.shape(side.cell).is_polytope() {
            true => Patch::of_face(&self.list.points, self.list.stored_loop(side), side.orientation),
            false => self.patch(side.cell).face(side.local.into(), side.orientation),
        }
    }

    /// The vertices of a whole face in order, so that its normal points outwards.
    pub fn face_loop(&self, side: FaceSide) -> SmallVec<[u32; 4]> {
        let side = FaceSide::aligned(side.cell, side.local.into());
        let vertices = match self.shape(side.cell).is_polytope() {
            true => self.list.stored_loop(side).into(),
            false => self.face(side).vertices().collect(),
        };
        self.outwards(side, vertices)
    }

    /// The vertices of a face, or of the child that the side names.
    pub fn outline(&self, side: FaceSide) -> Outline {
        let Some(child) = side.child else {
            return Outline(
                self.face_loop(side).into_iter().map(|node| self.list.points[node as usize]).collect(),
            );
        };
        let (face, shape) =
            (self.face(FaceSide::aligned(side.cell, side.local.into())), self.face_shape(side));
        let vertex = |vertex: usize| face.position(shape.child_point(child, shape.vertex(vertex)));
        Outline(self.outwards(side, (0..shape.vertex_count()).map(vertex).collect()))
    }

    fn outwards<T>(&self, side: FaceSide, mut vertices: SmallVec<[T; 4]>) -> SmallVec<[T; 4]> {
        zigzag(&mut vertices);
        let inwards: &[u8] = match self.shape(side.cell) {
            Shape::Triangle => &[1],
            Shape::Quadrilateral => &[0, 3],
            Shape::Tetrahedron => &[1, 3],
            Shape::Hexahedron => &[0, 3, 4],
            _ => &[],
        };
        if inwards.contains(&side.local) {
            vertices.reverse();
        }
        vertices
    }

    /// The image of the reference face's centroid, or the mean of a polygon's vertices.
    pub fn face_centre(&self, side: FaceSide) -> Point {
        match (self.face_shape(side), side.child) {
            (Shape::Polygon, _) => self.outline(side).mean(),
            (shape, Some(_)) => self.position(side.cell, side.point(self.shape(side.cell), shape.centre())),
            _ => self.face(side).centre(),
        }
    }

    /// The measure of a whole face.
    pub fn face_measure(&self, side: FaceSide) -> f64 {
        match self.shape(side.cell).is_polytope() {
            true => self.outline(side).measure(),
            false => self.face(side).face_measure(),
        }
    }

    /// The outer unit normal at the centre of a whole face.
    pub fn normal(&self, side: FaceSide) -> Vector {
        match self.shape(side.cell).is_polytope() {
            true => self.outline(side).area().normalize(),
            false => self.patch(side.cell).normal(side.local.into()),
        }
    }

    /// How far a face may be from the face that it meets.
    pub fn tolerance(&self, side: FaceSide) -> f64 {
        let [low, high] = match self.face_shape(side) {
            Shape::Vertex => bounds(self.points(side.cell)),
            Shape::Polygon => bounds(self.outline(side).0.into_iter()),
            _ => bounds(self.face(side).points()),
        };
        1e-6 * (high - low).amax() + self.round_off(side.cell)
    }

    pub fn label(&self, side: FaceSide) -> u64 {
        self.list.labels[side.cell.index()]
    }

    /// Where a face is, for a message.
    pub fn place(&self, side: FaceSide) -> String {
        show(self.face_centre(side), self.dim())
    }
}
