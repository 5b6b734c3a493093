//! The halves, quarters and eighths of the reference cells.

use super::{Point, Shape};

/// A vertex of a child: the point halfway between two vertices of the reference parent.
pub(crate) type Midpoint = [usize; 2];

/// The diagonals [a, b]–[c, d] of the octahedron that the corners of a tetrahedron leave.
/// As even permutations, they leave no child inside out.
pub(crate) const DIAGONALS: [[usize; 4]; 3] = [[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]];

impl Shape {
    /// The vertices of each child. Those at the corners come first, and are turned like the parent.
    pub(crate) fn children(self, diagonal: usize) -> Vec<Vec<Midpoint>> {
        let corners = 0..self.vertex_count();
        let at_corner = |corner| corners.clone().map(|vertex| [corner, vertex]).collect();
        let mut children: Vec<_> = corners.clone().map(at_corner).collect();
        match self {
            Self::Triangle => children.push(vec![[1, 2], [0, 2], [0, 1]]),
            Self::Tetrahedron => {
                let [a, b, c, d] = DIAGONALS[diagonal];
                let ring = [[a, c], [a, d], [b, d], [b, c], [a, c]];
                children.extend(ring.windows(2).map(|edge| vec![[a, b], [c, d], edge[0], edge[1]]));
            }
            _ => {}
        }
        children
    }

    /// The coordinates on a face of a point that is given in those of one of its children.
    ///
    /// Child i is the face shrunk by half towards its vertex i. Child 3 of a triangle is the middle.
    pub(crate) fn child_point(self, child: u8, point: Point) -> Point {
        match (self, child) {
            (Self::Triangle, 3) => Point::new(0.5 - 0.5 * point.x, 0.5 - 0.5 * point.y, 0.0),
            _ => nalgebra::center(&self.vertex(child.into()), &point),
        }
    }
}
