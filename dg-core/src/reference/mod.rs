//! Reference cells, with their nodes, quadrature rules and polynomial bases.

mod lagrange;
mod polynomials;
mod quadrature;
mod shape;

pub use lagrange::Lagrange;
pub use quadrature::Rule;
pub use shape::{Orientation, Point, Shape, Vector};
