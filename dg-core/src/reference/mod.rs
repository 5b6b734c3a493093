//! Reference cells, with their nodes, quadrature rules and polynomial bases.

mod children;
mod element;
mod lagrange;
mod polynomials;
mod quadrature;
mod shape;

pub(crate) use children::{DIAGONALS, Midpoint};
pub(crate) use element::Argument;
pub use element::Basis;
pub(crate) use element::{Element, differentiate, lobatto_node};
pub(crate) use lagrange::Lagrange;
pub(crate) use quadrature::Rule;
pub(crate) use shape::Orientation;
pub use shape::{Point, Shape, Vector};
