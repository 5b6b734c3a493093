//! A rectangle in a plane, and the cells that its rows of points meet.

use std::ops::Range;

use crate::Result;
use crate::error::require;
use crate::mesh::{CellId, Mesh};
use crate::reference::{Point, Vector};

/// A cell, and reference coordinates in it.
pub(super) type Place = Option<(CellId, Point)>;

/// Points this far apart are located. Between two in one cell, the reference coordinates are interpolated.
const STRIDE: usize = 6;

pub(super) struct Window {
    origin: Point,
    /// To the right, and up.
    axes: [Vector; 2],
    pub ranges: [Range<f64>; 2],
}

impl Window {
    /// All of a mesh in a plane. If its normal is along an axis, the other two give its coordinates.
    pub fn on(mesh: &Mesh, point: Point, normal: Vector) -> Result<Self> {
        let normal = normal.normalize();
        require!(
            normal.iter().chain(point.iter()).all(|x| x.is_finite()),
            "a slice needs a finite point, and a normal that is not zero"
        );
        let [right, up] = [[1, 2], [0, 2], [0, 1]][normal.iamax()].map(|axis| Vector::ith(axis, 1.0));
        let right = (right - normal * normal.dot(&right)).normalize();
        let axes = [right, (up - normal * normal.dot(&up) - right * right.dot(&up)).normalize()];
        let nodes = || mesh.cells().flat_map(|cell| mesh.cell_nodes(cell));
        let range = |axis: Vector| {
            let along = nodes().map(|node| node.coords.dot(&axis));
            let (low, high) = along.fold((f64::MAX, f64::MIN), |(low, high), x| (low.min(x), high.max(x)));
            let bulge = if mesh.order() > 1 { 0.01 * (high - low) } else { 0.0 };
            low - bulge..high + bulge
        };
        Ok(Self { origin: (normal * normal.dot(&point.coords)).into(), axes, ranges: axes.map(range) })
    }

    /// The name of an axis, if it is one of space.
    pub fn name(&self, axis: usize) -> &'static str {
        (0..3).find(|&other| self.axes[axis][other] == 1.0).map_or("", |other| ["x", "y", "z"][other])
    }

    /// Height over width.
    pub fn aspect(&self) -> f64 {
        (self.ranges[1].end - self.ranges[1].start) / (self.ranges[0].end - self.ranges[0].start)
    }

    /// The places of the points in one row of an image, counted from the top.
    pub fn row(&self, mesh: &Mesh, row: usize, [columns, rows]: [usize; 2]) -> Vec<Place> {
        let offset = |axis: usize, index: usize, count: usize| {
            let Range { start, end } = self.ranges[axis];
            self.axes[axis] * (start + (end - start) * (index as f64 + 0.5) / count as f64)
        };
        let locate = |column| {
            mesh.locate(self.origin + offset(0, column, columns) + offset(1, rows - 1 - row, rows)).ok()
        };
        let mut places = vec![locate(0)];
        while places.len() < columns {
            let last = places.len() - 1;
            let next = (last + STRIDE).min(columns - 1);
            let (start, end) = (places[last], locate(next));
            places.extend((last + 1..next).map(|column| match (start, end) {
                (Some((cell, from)), Some((other, to))) if cell == other => {
                    Some((cell, from.lerp(&to, (column - last) as f64 / (next - last) as f64)))
                }
                (None, None) => None,
                _ => locate(column),
            }));
            places.push(end);
        }
        places
    }
}
