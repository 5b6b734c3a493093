//! A box, cut down to the points that are nearest to one seed.

use super::weld::edges;
use crate::reference::Vector;

/// The points x with normal·x ≤ offset.
#[derive(Clone, Copy)]
struct HalfSpace {
    normal: Vector,
    offset: f64,
}

impl HalfSpace {
    /// How far outside a point is. Within round-off it is on the plane, so that no edge which lies
    /// in the plane is cut.
    fn height(self, point: &Vector) -> f64 {
        let height = self.normal.dot(point) - self.offset;
        if height.abs() <= 4e-15 { 0.0 } else { height }
    }

    fn clip(self, polygon: Vec<Vector>) -> Vec<Vector> {
        let mut clipped = Vec::with_capacity(polygon.len() + 1);
        for [a, b] in edges(&polygon) {
            let (here, there) = (self.height(&a), self.height(&b));
            clipped.extend((here <= 0.0).then_some(a));
            clipped.extend((here * there < 0.0).then(|| a + (b - a) * (here / (here - there))));
        }
        clipped
    }

    /// A square in the plane that covers its part of the box.
    fn square(self) -> Vec<Vector> {
        let u = self.normal.cross(&Vector::ith(self.normal.iamin(), 1.0)).normalize() * 2.0;
        let v = self.normal.cross(&u);
        [u + v, v - u, -u - v, u - v].map(|corner| self.normal * self.offset + corner).into()
    }
}

/// A convex cell round the origin, in units of the box: a polygon, or the faces of a polyhedron.
pub(super) struct ConvexCell {
    pub polygons: Vec<Vec<Vector>>,
    /// The half-space of each face, in 3D.
    halves: Vec<HalfSpace>,
}

impl ConvexCell {
    pub fn of_box(dim: usize, corners: [Vector; 2]) -> Self {
        let wall = |wall: usize| {
            let normal = Vector::ith(wall / 2, [-1.0, 1.0][wall % 2]);
            HalfSpace { normal, offset: normal.dot(&corners[wall % 2]) }
        };
        let inside =
            |plane: HalfSpace| (0..2 * dim).map(wall).fold(plane.square(), |all, wall| wall.clip(all));
        if dim == 2 {
            return Self { polygons: vec![inside(wall(5))], halves: Vec::new() };
        }
        Self { polygons: (0..6).map(wall).map(inside).collect(), halves: (0..6).map(wall).collect() }
    }

    /// Keeps what is nearer to the origin than to `other`. False if no seed that far can matter.
    pub fn clip(&mut self, other: Vector) -> bool {
        let half = HalfSpace { normal: other.normalize(), offset: other.norm() / 2.0 };
        let vertices = || self.polygons.iter().flatten();
        if vertices().all(|vertex| half.height(vertex) <= 0.0) {
            return vertices().any(|vertex| vertex.norm_squared() > half.offset * half.offset);
        }
        self.polygons.iter_mut().for_each(|polygon| *polygon = half.clip(std::mem::take(polygon)));
        if !self.halves.is_empty() {
            self.polygons.push(self.halves.iter().fold(half.square(), |all, half| half.clip(all)));
            self.halves.push(half);
        }
        true
    }
}
