//! Reference cells, with their nodes, quadrature rules and polynomial bases.

mod lagrange;
mod shape;

pub use lagrange::Lagrange;
pub use shape::{Orientation, Point, Shape, Vector};
