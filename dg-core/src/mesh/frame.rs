//! The affine coordinates of a cell that has no reference cell.

use nalgebra::Matrix3;

use crate::reference::{Point, Shape, Vector};

/// The map from the unit box to the parallelepiped with the centroid and the second moments of a cell.
///
/// These are the reference coordinates of a polytope. However thin or slanted it is, it is round in them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub centroid: Point,
    /// Lower triangular, and the identity beyond the dimension.
    pub jacobian: Matrix3<f64>,
}

impl Frame {
    pub(super) fn new(samples: &[(Point, f64)], dim: usize) -> Self {
        let (first, measure) = (samples[0].0, samples.iter().map(|sample| sample.1).sum::<f64>());
        let centroid =
            first + samples.iter().map(|(x, weight)| (x - first) * *weight).sum::<Vector>() / measure;
        let square = |&(x, weight): &(Point, f64)| (x - centroid) * (x - centroid).transpose() * weight;
        let mut moments = samples.iter().map(square).sum::<Matrix3<f64>>() * (12.0 / measure);
        // Rounding must not flatten a sliver.
        moments.set_diagonal(&Vector::from_fn(
            |i, _| if i < dim { moments[(i, i)] * (1.0 + 1e-15) } else { 1.0 },
        ));
        let along_axes = || Matrix3::from_diagonal(&moments.diagonal().map(|moment| moment.abs().sqrt()));
        Self { centroid, jacobian: moments.cholesky().map_or_else(along_axes, |factors| factors.l()) }
    }

    pub fn position(&self, dim: usize, reference: Point) -> Point {
        self.centroid + self.jacobian * (reference - Shape::unit_box(dim).centre())
    }

    pub(crate) fn reference(&self, dim: usize, position: Point) -> Point {
        Shape::unit_box(dim).centre()
            + self.jacobian.solve_lower_triangular_unchecked(&(position - self.centroid))
    }

    /// The extent of the box with the cell's second moment along a unit vector.
    pub fn width(&self, direction: Vector) -> f64 {
        self.jacobian.tr_mul(&direction).norm()
    }
}
