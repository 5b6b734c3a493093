//! The reference cells \[0, 1\]^d and {ξ ≥ 0, Σξ ≤ 1}, their faces and their symmetries.

use serde::{Deserialize, Serialize};

/// A point in space or in a reference cell. Coordinates beyond the dimension are 0.
pub type Point = nalgebra::Point3<f64>;

/// A direction in space. Components beyond the dimension are 0.
pub type Vector = nalgebra::Vector3<f64>;

/// The shape of a cell or a face.
///
/// The vertices of a box are in lexicographic order, with x fastest: (0,0), (1,0), (0,1), (1,1).
/// Those of a simplex are the origin and then the unit points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Shape {
    /// The face of a line.
    Vertex,
    /// The interval \[0, 1\].
    Line,
    /// The unit simplex in two dimensions.
    Triangle,
    /// The unit square.
    Quadrilateral,
    /// The unit simplex in three dimensions.
    Tetrahedron,
    /// The unit cube.
    Hexahedron,
    /// Any loop of straight edges. It has no reference cell, and so no vertices or faces here.
    Polygon,
    /// Any solid with polygons as its faces, likewise.
    Polyhedron,
}

/// A symmetry of a face: how one cell numbers its vertices, relative to the face's own numbering.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Orientation(u8);

impl Orientation {
    /// Both numberings agree.
    pub const ALIGNED: Self = Self(0);

    /// The orientation in which vertex i of the face is vertex `images[i]` of the cell's face.
    /// A permutation that tears a quadrilateral has none.
    pub fn from_images(face: Shape, images: &[usize]) -> Option<Self> {
        face.symmetries().iter().position(|&symmetry| symmetry == images).map(|index| Self(index as u8))
    }

    /// Every orientation of a face.
    pub fn all(face: Shape) -> impl Iterator<Item = Self> {
        (0..face.symmetries().len() as u8).map(Self)
    }

    /// The place in [`Orientation::all`].
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The cell's numbers for the vertices of the face.
    pub fn images(self, face: Shape) -> &'static [usize] {
        face.symmetries()[self.index()]
    }

    /// The cell's face coordinates of a point that is given in the face's own.
    pub fn apply(self, face: Shape, point: Point) -> Point {
        face.affine_image(|vertex| face.vertex(self.images(face)[vertex]), point)
    }
}

impl Shape {
    /// Every shape of a cell that has a reference cell.
    pub const CELLS: [Self; 5] =
        [Self::Line, Self::Triangle, Self::Quadrilateral, Self::Tetrahedron, Self::Hexahedron];

    /// The dimension.
    pub fn dim(self) -> usize {
        match self {
            Self::Vertex => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral | Self::Polygon => 2,
            Self::Tetrahedron | Self::Hexahedron | Self::Polyhedron => 3,
        }
    }

    /// Whether this is a polygon or a polyhedron.
    pub fn is_polytope(self) -> bool {
        matches!(self, Self::Polygon | Self::Polyhedron)
    }

    pub(crate) fn unit_box(dim: usize) -> Self {
        [Self::Vertex, Self::Line, Self::Quadrilateral, Self::Hexahedron][dim]
    }

    /// The shape of a face with this many vertices.
    pub(crate) fn of_face(vertices: usize) -> Self {
        let shapes = [Self::Vertex, Self::Line, Self::Triangle, Self::Quadrilateral];
        shapes.get(vertices - 1).copied().unwrap_or(Self::Polygon)
    }

    /// The shape that is mapped to a cone on this one. A box has its top collapsed.
    pub(crate) fn cone(self) -> Self {
        match self {
            Self::Line => Self::Triangle,
            Self::Triangle => Self::Tetrahedron,
            _ => Self::Hexahedron,
        }
    }

    /// Whether this is a product of intervals, as a vertex and a line are.
    pub fn is_box(self) -> bool {
        matches!(self, Self::Vertex | Self::Line | Self::Quadrilateral | Self::Hexahedron)
    }

    /// The length, area or volume.
    pub fn measure(self) -> f64 {
        match self {
            Self::Triangle => 1.0 / 2.0,
            Self::Tetrahedron => 1.0 / 6.0,
            _ => 1.0,
        }
    }

    /// The number of vertices.
    pub(crate) fn vertex_count(self) -> usize {
        match self {
            Self::Polygon | Self::Polyhedron => 0,
            Self::Triangle | Self::Tetrahedron => self.dim() + 1,
            _ => 1 << self.dim(),
        }
    }

    /// The coordinates of a vertex.
    pub(crate) fn vertex(self, index: usize) -> Point {
        let is_one = |axis: usize| if self.is_box() { index >> axis & 1 == 1 } else { index == axis + 1 };
        [0, 1, 2].map(|axis| f64::from(is_one(axis))).into()
    }

    /// The centroid.
    pub fn centre(self) -> Point {
        let is_simplex = matches!(self, Self::Triangle | Self::Tetrahedron);
        let coordinate = if is_simplex { 1.0 / (self.dim() + 1) as f64 } else { 0.5 };
        Vector::from_fn(|axis, _| if axis < self.dim() { coordinate } else { 0.0 }).into()
    }

    /// The vertices of each face. Face 2a + s of a box is ξ_a = s, and face i of a simplex lies
    /// opposite vertex i.
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Vertex | Self::Polygon | Self::Polyhedron => &[],
            Self::Line => &[&[0], &[1]],
            Self::Triangle => &[&[1, 2], &[0, 2], &[0, 1]],
            Self::Quadrilateral => &[&[0, 2], &[1, 3], &[0, 1], &[2, 3]],
            Self::Tetrahedron => &[&[1, 2, 3], &[0, 2, 3], &[0, 1, 3], &[0, 1, 2]],
            Self::Hexahedron => {
                &[&[0, 2, 4, 6], &[1, 3, 5, 7], &[0, 1, 4, 5], &[2, 3, 6, 7], &[0, 1, 2, 3], &[4, 5, 6, 7]]
            }
        }
    }

    /// The shape of a face.
    pub(crate) fn face_shape(self, face: usize) -> Self {
        Self::of_face(self.faces()[face].len())
    }

    /// The cell coordinates of a point that is given in the coordinates of a face.
    pub(crate) fn face_point(self, face: usize, point: Point) -> Point {
        self.face_shape(face).affine_image(|vertex| self.vertex(self.faces()[face][vertex]), point)
    }

    /// The outer normal of a face. Its length is the face's measure over that of the face's shape.
    pub(crate) fn face_normal(self, face: usize) -> Vector {
        match (self.is_box(), face) {
            (true, _) => Vector::ith(face / 2, if face % 2 == 1 { 1.0 } else { -1.0 }),
            (false, 0) => Vector::from_fn(|axis, _| f64::from(axis < self.dim())),
            (false, _) => Vector::ith(face - 1, -1.0),
        }
    }

    /// The image of `point` under the affine map that takes each vertex to `image(vertex)`.
    pub(crate) fn affine_image(self, image: impl Fn(usize) -> Point, point: Point) -> Point {
        let origin = image(0);
        let unit_vertex = |axis: usize| if self.is_box() { 1 << axis } else { axis + 1 };
        (0..self.dim()).fold(origin, |sum, axis| sum + (image(unit_vertex(axis)) - origin) * point[axis])
    }

    /// The permutations of the vertices that map a face onto itself, the identity first.
    fn symmetries(self) -> &'static [&'static [usize]] {
        match self {
            Self::Vertex => &[&[0]],
            Self::Line => &[&[0, 1], &[1, 0]],
            Self::Triangle => &[&[0, 1, 2], &[1, 2, 0], &[2, 0, 1], &[0, 2, 1], &[2, 1, 0], &[1, 0, 2]],
            Self::Quadrilateral => &[
                &[0, 1, 2, 3],
                &[1, 0, 3, 2],
                &[2, 3, 0, 1],
                &[3, 2, 1, 0],
                &[0, 2, 1, 3],
                &[1, 3, 0, 2],
                &[2, 0, 3, 1],
                &[3, 1, 2, 0],
            ],
            Self::Polygon => &[&[]],
            Self::Tetrahedron | Self::Hexahedron | Self::Polyhedron => &[],
        }
    }

    /// The integer points of this shape scaled by `order`, in lexicographic order with x fastest.
    pub fn lattice(self, order: usize) -> impl Iterator<Item = [usize; 3]> {
        let [x, y, z] = [0, 1, 2].map(|axis| if axis < self.dim() { order } else { 0 });
        let in_box = (0..=z).flat_map(move |k| (0..=y).flat_map(move |j| (0..=x).map(move |i| [i, j, k])));
        in_box.filter(move |index| self.is_box() || index.iter().sum::<usize>() <= order)
    }
}
